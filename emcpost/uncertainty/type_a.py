"""Type A evaluation from repeated readings (IEC TR 61000-1-6, 5.3.2)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from emcpost.errors import InputError
from emcpost.uncertainty.figures import figure
from emcpost.uncertainty.rows import Values
from emcpost.units import FloatArray


def as_sample(readings: ArrayLike) -> FloatArray:
    """Readings along the first axis, enough of them to show a scatter."""
    sample = np.atleast_1d(np.asarray(readings, dtype=np.float64))
    if len(sample) < 2:
        raise InputError(
            f"a scatter needs at least two readings, and there {'is one' if len(sample) else 'are none'}",
            cure="Repeat the measurement; ten readings is usual.",
        )
    if not np.isfinite(sample).all():
        raise InputError("a repeated reading is not a number")
    return sample


def eta(degrees_of_freedom: int) -> float:
    """The factor from an experimental standard deviation to a standard uncertainty (5.3.2, equation 34).

    `degrees_of_freedom` is the number of readings less one.

    >>> round(eta(9), 2)
    1.13
    """
    if degrees_of_freedom < 1 or degrees_of_freedom % 1:
        raise InputError(f"the degrees of freedom must be a whole number of at least 1, not {degrees_of_freedom}")
    if degrees_of_freedom < 3:
        return figure(f"eta_{int(degrees_of_freedom)}")
    return math.sqrt(degrees_of_freedom / (degrees_of_freedom - 2))


def type_a_u(readings: ArrayLike, *, of_mean: bool = False) -> Values:
    """The standard uncertainty of one reading, or of their mean (5.3.2, equations 32 and 33).

    It is in the unit of the readings, usually dB. In a matrix, each row is one repeat.

    >>> round(float(type_a_u([40.0, 41.0, 42.0])), 2)  # 1 dB of scatter, times eta(2)
    2.2
    """
    sample = as_sample(readings)
    u = eta(len(sample) - 1) * sample.std(axis=0, ddof=1)
    return u / math.sqrt(len(sample)) if of_mean else u


def repeats_agree(first: float, second: float, u: float) -> bool:
    """Whether two new readings differ by no more than earlier repeats allow (5.3.2, example 1).

    `u` is the standard uncertainty of one reading, in the unit of the readings.

    >>> repeats_agree(40.0, 42.5, u=1.0), repeats_agree(40.0, 43.0, u=1.0)
    (True, False)
    """
    return bool(abs(first - second) <= figure("repeatability_factor") * math.sqrt(2) * u)


def field_uniformity_u_db(field_v_m: ArrayLike) -> Values:
    """The standard uncertainty in dB that a field's unevenness adds (5.3.2, example 2; B.5, comment 6).

    `field_v_m` are the field strengths in V/m at the points of the uniform field area, usually 16.

    >>> round(float(field_uniformity_u_db([10.0] * 8 + [20.0] * 8)), 2)
    3.34
    """
    sample = as_sample(field_v_m)
    if sample.min() <= 0:
        raise InputError("a field strength is not positive", cure="Give each point in V/m, not in dB.")
    return type_a_u(20 * np.log10(sample))
