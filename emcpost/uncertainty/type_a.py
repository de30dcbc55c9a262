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
    """What turns an experimental standard deviation into a standard uncertainty (equation 34)."""
    if degrees_of_freedom < 1 or degrees_of_freedom % 1:
        raise InputError(f"the degrees of freedom must be a whole number of at least 1, not {degrees_of_freedom}")
    if degrees_of_freedom < 3:
        return figure(f"eta_{int(degrees_of_freedom)}")
    return math.sqrt(degrees_of_freedom / (degrees_of_freedom - 2))


def type_a_u(readings: ArrayLike, *, of_mean: bool = False) -> Values:
    """The standard uncertainty of one reading (equation 32), or of their mean (33). Rows of a matrix are repeats."""
    sample = as_sample(readings)
    u = eta(len(sample) - 1) * sample.std(axis=0, ddof=1)
    return u / math.sqrt(len(sample)) if of_mean else u


def repeats_agree(first: float, second: float, u: float) -> bool:
    """The check of two readings against the standard uncertainty `u` of one reading (example 1)."""
    return bool(abs(first - second) <= figure("repeatability_factor") * math.sqrt(2) * u)


def field_uniformity_u_db(field_v_m: ArrayLike) -> Values:
    """From the field strengths at the points of a uniform field area, usually 16 (example 2; B.5, comment 6)."""
    sample = as_sample(field_v_m)
    if sample.min() <= 0:
        raise InputError("a field strength is not positive", cure="Give each point in V/m, not in dB.")
    return type_a_u(20 * np.log10(sample))
