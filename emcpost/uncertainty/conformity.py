"""What lies beyond k = 2. It informs; the verdict stays with the rule."""

from dataclasses import dataclass
from statistics import NormalDist

from emcpost.findings import Finding, caution
from emcpost.uncertainty.budget import Budget
from emcpost.uncertainty.convolution import convolve, convolves_exactly

_POINTS = 1024  # enough for four decimal places of a probability
_POOR_APPROXIMATION = 0.02  # of the half-width; the standard's own budgets stay within 1.7 %, bar one


@dataclass(frozen=True)
class Interval:
    half_width_db: float
    method: str  # "convolution", or "monte-carlo" where correlated rows are not all normal
    warnings: tuple[Finding, ...]


def conformity_probability(budget: Budget, distance_db: float) -> float:
    """P(true level <= limit), from 0 to 1, by convolution of the rows (IEC TR 61000-1-6, 4.3).

    `budget` is at one frequency. `distance_db` is the limit less the measured level, so positive under the limit.

    >>> from emcpost.uncertainty.rows import Row
    >>> budget = Budget("one row", [Row("x", "a tolerance", 2.0, 2.0, "rectangular", "data sheet")])
    >>> round(conformity_probability(budget, 1.0), 2)
    0.75
    """
    return convolve(budget, _POINTS).cdf(distance_db)


def interval_95(budget: Budget) -> Interval:
    """The half-width in dB that holds 95 % of a budget's error, without taking it as normal (IEC TR 61000-1-6, 4.3).

    `budget` is at one frequency. Each row is centred on zero.

    >>> from emcpost.uncertainty.rows import Row
    >>> budget = Budget("one row", [Row("x", "a tolerance", 2.0, 2.0, "rectangular", "data sheet")])
    >>> round(interval_95(budget).half_width_db, 2)  # where k = 2 gives 2.31
    1.9
    """
    if convolves_exactly(budget):
        half_width_db, method, warnings = convolve(budget).half_width_db(0.95), "convolution", []
    else:
        from emcpost.uncertainty.monte_carlo import monte_carlo

        run = monte_carlo(budget)
        half_width_db, method, warnings = run.interval_95_db, "monte-carlo", list(run.warnings)
    normal_db = NormalDist().inv_cdf(0.975) * float(budget.u_c_db)
    if abs(half_width_db - normal_db) > _POOR_APPROXIMATION * normal_db + 1e-9:
        largest, share = budget.ranked()[0]
        text = (
            f"the normal approximation is poor: 95 % lies within {half_width_db:.3g} dB, where a normal distribution "
            f"would give {normal_db:.3g} dB; the largest row, {largest.symbol}, is {largest.distribution} and has "
            f"{100 * share:.3g} % of the variance"
        )
        warnings.append(caution("normal-approximation-poor", text))
    return Interval(half_width_db, method, tuple(warnings))
