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
    """Mean, standard deviation and standard error, in the unit of the readings (5.4.1, 5.4.2, equations 44 to 46).

    >>> [round(float(figure), 3) for figure in sample_statistics([9, 10, 11])]
    [10.0, 1.0, 0.577]
    """
    sample = as_sample(readings)
    std = sample.std(axis=0, ddof=1)
    return SampleStatistics(sample.mean(axis=0), std, std / math.sqrt(len(sample)))


def coefficient_of_variation(readings: ArrayLike) -> tuple[float, float]:
    """Standard deviation over mean (5.4.3, equation 47), and its own scatter if the readings are normal.

    The readings are in a linear unit, not in dB. Both results are ratios.

    >>> [round(ratio, 3) for ratio in coefficient_of_variation([9, 10, 11])]
    [0.1, 0.041]
    """
    sample = as_sample(readings)
    if sample.ndim != 1 or sample.mean() == 0:
        raise InputError("a coefficient of variation needs one series of readings, whose mean is not zero")
    ratio = float(sample.std(ddof=1) / abs(sample.mean()))
    return ratio, ratio * math.sqrt((1 + 2 * ratio**2) / (2 * len(sample)))


def interval_end_scatter(n: int, probability: float = 0.95, distribution: Frozen = None) -> tuple[float, float]:
    """The standard errors of the lower and upper ends of an interval read from `n` samples (5.4.4, equation 48).

    They are in the unit of `distribution`, which is by default the standard normal one (equation 49).

    >>> lower, upper = interval_end_scatter(100)
    >>> round(100 * upper / 1.96, 1)  # in percent of the end itself
    13.6
    """
    require_positive(n=n)
    require_probability(probability)
    shape = normal(0, 1) if distribution is None else distribution
    tail = (1 - probability) / 2
    lower, upper = math.sqrt(tail * (1 - tail) / n) / shape.pdf(shape.interval(probability))
    return float(lower), float(upper)


def mean_of_field(n: int, sigma: float, mean: float = 0.0) -> Frozen:
    """The distribution of the mean of `n` normal values, in the unit of `sigma` (5.4.5, equation 50).

    >>> float(mean_of_field(16, sigma=2.0).std())
    0.5
    """
    require_positive(n=n)
    return normal(mean, sigma / math.sqrt(n))


def mean_of_power(n: int, sigma: float, axes: int = 1) -> Frozen:
    """The distribution of the mean of `n` values of |E|^2, with no steady part (5.4.5, equations 51 to 53).

    Its unit is the square of that of `sigma`.

    >>> float(mean_of_power(16, sigma=1.0, axes=3).mean())
    6.0
    """
    from scipy import stats

    require_positive(n=n, sigma=sigma, axes=axes)
    return stats.gamma(axes * n, scale=2 * sigma**2 / n)


def mean_of_amplitude(n: int, sigma: float, axes: int = 1) -> Frozen:
    """The root of `mean_of_power`: the field strength that stands for `n` samples (5.4.5, equations 54 to 56).

    It is in the unit of `sigma`. One sample of one component has a Rayleigh distribution:

    >>> round(float(mean_of_amplitude(1, sigma=1.0).ppf(0.975)), 3)
    2.716
    """
    from scipy import stats

    require_positive(n=n, sigma=sigma, axes=axes)
    return stats.nakagami(axes * n, scale=sigma * math.sqrt(2 * axes))


def std_of_field(n: int, sigma: float) -> Frozen:
    """The distribution of the experimental standard deviation of `n` normal values (5.4.6.2).

    It is a chi distribution, in the unit of `sigma`.

    >>> round(float(std_of_field(2, sigma=1.0).mean()), 3)  # the root of 2/pi
    0.798
    """
    from scipy import stats

    require_positive(degrees_of_freedom=n - 1, sigma=sigma)
    return stats.chi(n - 1, scale=sigma / math.sqrt(n - 1))


def std_of_power(n: int, sigma: float, axes: int = 1) -> Frozen:
    """The standard's model for the standard deviation of `n` values of |E|^2 (5.4.6.3, equations 59 and 60).

    Its unit is the square of that of `sigma`.

    >>> round(float(std_of_power(10, sigma=1.0).mean()), 3)
    2.0
    """
    from scipy import stats

    require_positive(degrees_of_freedom=n - 1, sigma=sigma, axes=axes)
    shape = axes * n - 0.5
    return stats.gamma(shape, scale=2 * sigma**2 * math.sqrt(axes) / shape)
