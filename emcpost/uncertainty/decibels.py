"""Between decibels and linear quantities (IEC TR 61000-1-6, 5.5 and clause 7).

A quantity is a field or a voltage, 20 lg, unless `power` makes it 10 lg. Distributions are frozen scipy ones.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from emcpost.errors import InputError
from emcpost.uncertainty.distributions import Frozen
from emcpost.uncertainty.rows import Values

_NEGLIGIBLE = 1e-6  # of the probability, below zero
_TAIL = 1e-14


def _db_per_neper(power: bool) -> float:
    return (10 if power else 20) / math.log(10)


def _require_positive_values(distribution: Frozen) -> None:
    if distribution.cdf(0) > _NEGLIGIBLE:
        raise InputError("a quantity that can be negative has no level in dB")


def pdf_in_db(distribution: Frozen, level_db: ArrayLike, *, power: bool = False) -> Values:
    """The density, per dB, of the level of a linear quantity (5.5, equations 65, 67, 72, 74, 79, 81 and 82).

    `level_db` is relative to one unit of `distribution`.

    >>> from emcpost.uncertainty.distributions import rectangular
    >>> round(float(pdf_in_db(rectangular(1, 3), 6.02)), 3)  # at the value 2
    0.115
    """
    _require_positive_values(distribution)
    value = np.exp(np.asarray(level_db, dtype=np.float64) / _db_per_neper(power))
    return distribution.pdf(value) * value / _db_per_neper(power)


def pdf_from_db(distribution_db: Frozen, value: ArrayLike, *, power: bool = False) -> Values:
    """The density, per linear unit, of a quantity whose level has this distribution (5.5, equations 69, 76 and 83).

    >>> from emcpost.uncertainty.distributions import rectangular
    >>> round(float(pdf_from_db(rectangular(0, 6), 1.5)), 3)
    0.965
    """
    values = np.asarray(value, dtype=np.float64)
    if not np.all(values > 0):
        raise InputError("only a positive value has a level in dB")
    return distribution_db.pdf(_db_per_neper(power) * np.log(values)) * _db_per_neper(power) / values


def mean_in_db(distribution: Frozen, *, power: bool = False) -> float:
    """The mean in dB of the level of a linear quantity: what averaging in dB reads (5.5, equations 68, 75 and 80).

    >>> from emcpost.uncertainty.distributions import rayleigh
    >>> round(mean_in_db(rayleigh(0.5**0.5)), 2)  # noise whose r.m.s. value is 0 dB
    -2.51
    """
    from scipy.integrate import quad

    _require_positive_values(distribution)
    # Over probability, the integral does not depend on the scale of the quantity.
    start = max(float(distribution.cdf(0)), _TAIL)
    return _db_per_neper(power) * quad(lambda p: math.log(distribution.ppf(p)), start, 1 - _TAIL, limit=200)[0]


def mean_from_db(distribution_db: Frozen, *, power: bool = False) -> float:
    """The linear mean of a quantity whose level in dB has this distribution (5.5, equations 70 and 77).

    >>> from emcpost.uncertainty.distributions import normal
    >>> round(mean_from_db(normal(40, 4)), 1)  # 40 dBuV is 100 uV
    111.2
    """
    from scipy.integrate import quad

    scale, middle_db = _db_per_neper(power), float(distribution_db.median())
    ends_db = distribution_db.ppf(_TAIL), distribution_db.isf(_TAIL)
    ratio = quad(lambda db: math.exp((db - middle_db) / scale) * distribution_db.pdf(db), *ends_db, limit=200)[0]
    return ratio * math.exp(middle_db / scale)


def db_to_percent(deviation_db: ArrayLike, *, power: bool = False) -> Values:
    """A deviation in dB as one in percent (clause 7, note).

    >>> db_to_percent([1, -1]).round(1).tolist()
    [12.2, -10.9]
    """
    return 100 * np.expm1(np.asarray(deviation_db, dtype=np.float64) / _db_per_neper(power))


def percent_to_db(deviation_percent: ArrayLike, *, power: bool = False) -> Values:
    """A deviation in percent as one in dB (clause 7, note).

    >>> round(float(percent_to_db(100, power=True)), 2)
    3.01
    """
    deviation = np.asarray(deviation_percent, dtype=np.float64) / 100
    if not np.all(deviation > -1):
        raise InputError("a deviation of -100 % or more has no value in dB")
    return _db_per_neper(power) * np.log1p(deviation)
