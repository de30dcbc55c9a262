"""The statistics of small samples (IEC TR 61000-1-6, 5.4). Distributions are frozen scipy ones.

For random fields, `sigma` is the standard deviation of the in-phase or quadrature part of one component, and `axes`
is the number of components that the antenna or probe takes: 1, 2 or 3.
"""

import math
from typing import NamedTuple

from numpy.typing import ArrayLike

from emcpost.errors import InputError
from emcpost.uncertainty.distributions import Frozen, normal, require_positive, require_probability
from emcpost.uncertainty.rows import Values
from emcpost.uncertainty.type_a import as_sample


class SampleStatistics(NamedTuple):
    mean: Values
    std: Values
    standard_error: Values


def sample_statistics(readings: ArrayLike) -> SampleStatistics:
    """Equations 44 to 46."""
    sample = as_sample(readings)
    std = sample.std(axis=0, ddof=1)
    return SampleStatistics(sample.mean(axis=0), std, std / math.sqrt(len(sample)))


def coefficient_of_variation(readings: ArrayLike) -> tuple[float, float]:
    """Standard deviation over mean of linear readings (equation 47), and its own scatter if they are normal."""
    sample = as_sample(readings)
    if sample.ndim != 1 or sample.mean() == 0:
        raise InputError("a coefficient of variation needs one series of readings, whose mean is not zero")
    ratio = float(sample.std(ddof=1) / abs(sample.mean()))
    return ratio, ratio * math.sqrt((1 + 2 * ratio**2) / (2 * len(sample)))


def interval_end_scatter(n: int, probability: float = 0.95, distribution: Frozen = None) -> tuple[float, float]:
    """The standard errors of the lower and upper ends of an interval that is read from `n` samples (equation 48).

    They are in the unit of `distribution`, which is by default the standard normal one (equation 49).
    """
    require_positive(n=n)
    require_probability(probability)
    shape = normal(0, 1) if distribution is None else distribution
    tail = (1 - probability) / 2
    lower, upper = math.sqrt(tail * (1 - tail) / n) / shape.pdf(shape.interval(probability))
    return float(lower), float(upper)


def mean_of_field(n: int, sigma: float, mean: float = 0.0) -> Frozen:
    """The mean of `n` normal values (equation 50)."""
    require_positive(n=n)
    return normal(mean, sigma / math.sqrt(n))


def mean_of_power(n: int, sigma: float, axes: int = 1) -> Frozen:
    """The mean of `n` values of |E|^2 in a field without a steady part (equations 51 to 53)."""
    from scipy import stats

    require_positive(n=n, sigma=sigma, axes=axes)
    return stats.gamma(axes * n, scale=2 * sigma**2 / n)


def mean_of_amplitude(n: int, sigma: float, axes: int = 1) -> Frozen:
    """The root of that mean: the field strength that stands for `n` samples (equations 54 to 56)."""
    from scipy import stats

    require_positive(n=n, sigma=sigma, axes=axes)
    return stats.nakagami(axes * n, scale=sigma * math.sqrt(2 * axes))


def std_of_field(n: int, sigma: float) -> Frozen:
    """The experimental standard deviation of `n` normal values (5.4.6.2): a chi distribution."""
    from scipy import stats

    require_positive(degrees_of_freedom=n - 1, sigma=sigma)
    return stats.chi(n - 1, scale=sigma / math.sqrt(n - 1))


def std_of_power(n: int, sigma: float, axes: int = 1) -> Frozen:
    """The standard's model for the experimental standard deviation of `n` values of |E|^2 (equations 59 and 60)."""
    from scipy import stats

    require_positive(degrees_of_freedom=n - 1, sigma=sigma, axes=axes)
    shape = axes * n - 0.5
    return stats.gamma(shape, scale=2 * sigma**2 * math.sqrt(axes) / shape)
