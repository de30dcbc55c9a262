"""What lies beyond k = 2. It informs; the verdict stays with the rule."""

from dataclasses import dataclass
from statistics import NormalDist

from emcpost.uncertainty.budget import Budget
from emcpost.uncertainty.convolution import convolve, convolves_exactly

_POINTS = 1024  # enough for four decimal places of a probability
_POOR_APPROXIMATION = 0.02  # of the half-width; the standard's own budgets stay within 1.7 %, bar one


@dataclass(frozen=True)
class Interval:
    half_width_db: float
    method: str  # "convolution", or "monte-carlo" where correlated rows are not all normal
    warnings: tuple[str, ...]


def conformity_probability(budget: Budget, distance_db: float) -> float:
    """P(true level <= limit) for a budget at one frequency, where `distance_db` is the limit less the level."""
    return convolve(budget, _POINTS).cdf(distance_db)


def interval_95(budget: Budget) -> Interval:
    """The interval that holds 95 % of the error of a budget at one frequency, each row centred on zero."""
    if convolves_exactly(budget):
        half_width_db, method, warnings = convolve(budget).half_width_db(0.95), "convolution", []
    else:
        from emcpost.uncertainty.monte_carlo import monte_carlo

        run = monte_carlo(budget)
        half_width_db, method, warnings = run.interval_95_db, "monte-carlo", list(run.warnings)
    normal_db = NormalDist().inv_cdf(0.975) * float(budget.u_c_db)
    if abs(half_width_db - normal_db) > _POOR_APPROXIMATION * normal_db + 1e-9:
        largest, share = budget.ranked()[0]
        warnings.append(
            f"the normal approximation is poor: 95 % lies within {half_width_db:.3g} dB, where a normal distribution "
            f"would give {normal_db:.3g} dB; the largest row, {largest.symbol}, is {largest.distribution} and has "
            f"{100 * share:.3g} % of the variance"
        )
    return Interval(half_width_db, method, tuple(warnings))
