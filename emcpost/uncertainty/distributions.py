"""The distributions of IEC TR 61000-1-6, 5.2, as frozen scipy ones with `mean`, `std`, `pdf` and `interval`."""

import math
from typing import Any

from emcpost.errors import InputError
from emcpost.uncertainty.rows import parse_distribution

Frozen = Any  # scipy names no public type for a frozen distribution


def require_positive(**values: float) -> None:
    for name, value in values.items():
        if not 0 < value < math.inf:
            raise InputError(f"{name} must be positive, not {value:g}")


def require_probability(probability: float) -> None:
    if not 0 < probability < 1:
        raise InputError(f"a probability lies between 0 and 1, not at {probability:g}", cure="95 % is 0.95.")


def rectangular(low: float, high: float) -> Frozen:
    """Equally likely from `low` to `high`, in any one unit (5.2.1, equations 2 to 5).

    >>> round(float(rectangular(6.38, 6.64).std()), 3)
    0.075
    """
    from scipy import stats

    require_positive(width=high - low)
    return stats.uniform(low, high - low)


def triangular(low: float, high: float, mode: float | None = None) -> Frozen:
    """From `low` to `high` and most likely at `mode`, in any one unit (5.2.2, equations 9 to 13).

    Without a mode it is symmetric.

    >>> round(float(triangular(-0.1, 0.1).std()), 3)
    0.041
    """
    from scipy import stats

    require_positive(width=high - low)
    if mode is not None and not low <= mode <= high:
        raise InputError(f"the mode {mode:g} lies outside {low:g} to {high:g}")
    return stats.triang(0.5 if mode is None else (mode - low) / (high - low), low, high - low)


def normal(mean: float, sigma: float) -> Frozen:
    """With the standard deviation `sigma`, in the unit of `mean` (5.2.3.1, equations 15 and 17).

    >>> round(float(normal(0, 1).ppf(0.975)), 2)
    1.96
    """
    from scipy import stats

    require_positive(sigma=sigma)
    return stats.norm(mean, sigma)


def u_shaped(low: float, high: float) -> Frozen:
    """Most likely at its two ends, in any one unit (5.2.4, equation 20).

    For a mismatch K, the ends are the power ratios (1 - K)^2 and (1 + K)^2.

    >>> round(float(u_shaped(-1, 1).std()), 3)
    0.707
    """
    from scipy import stats

    require_positive(width=high - low)
    return stats.arcsine(low, high - low)


def rayleigh(sigma: float) -> Frozen:
    """The magnitude of a field without a steady part (5.2.3.4).

    `sigma` is the standard deviation of its in-phase or quadrature part, in a linear unit such as V/m.

    >>> [round(float(end), 3) for end in rayleigh(1).interval(0.95)]
    [0.225, 2.716]
    """
    from scipy import stats

    require_positive(sigma=sigma)
    return stats.rayleigh(scale=sigma)


def rice(steady: float, sigma: float) -> Frozen:
    """As `rayleigh`, with a steady part of the magnitude `steady`, in the unit of `sigma` (5.2.3.4, equation 19).

    >>> [round(float(end), 1) for end in rice(10.54, 1).interval(0.95)]
    [8.6, 12.5]
    """
    from scipy import stats

    require_positive(sigma=sigma)
    if not steady >= 0:
        raise InputError(f"a magnitude cannot be {steady:g}")
    return stats.rice(steady / sigma, scale=sigma)


def mismatch_std_db(k: float) -> float:
    """The standard deviation in dB of a mismatch, 20 lg |1 - K exp(j phase)| (5.2.4).

    `k` is the product of the magnitudes of two reflection coefficients. Equation 21, 6.14 K, holds for small K.

    >>> round(mismatch_std_db(0.01), 4)
    0.0614
    """
    from scipy.special import spence

    if not 0 <= k <= 1:
        raise InputError(f"a product of reflection coefficients lies between 0 and 1, not at {k:g}")
    # ln |1 - K exp(j phase)| is a Fourier series with coefficients K^n/n, so its variance is a dilogarithm.
    return 20 / math.log(10) * math.sqrt(spence(1 - k * k) / 2)


def coverage_factor(distribution: str = "normal", probability: float = 0.95, *, one_sided: bool = False) -> float:
    """How many standard deviations hold `probability`, 0 to 1, of a symmetric distribution (5.1, step 8; 5.2).

    >>> round(coverage_factor("rectangular"), 2), round(coverage_factor(one_sided=True), 3)
    (1.65, 1.645)
    """
    require_probability(probability)
    name = "normal" if distribution == "normal" else parse_distribution(distribution)
    bounded = {"rectangular": rectangular, "triangular": triangular, "u-shaped": u_shaped}.get(name)
    shape = bounded(-1, 1) if bounded else normal(0, 1)
    return float(shape.ppf(probability if one_sided else (1 + probability) / 2) / shape.std())
