"""An instrument's calibration against the tolerance of a basic standard (IEC TR 61000-1-6, clause 6)."""

import math
from typing import Literal, NamedTuple

from emcpost.errors import InputError


class ToleranceCheck(NamedTuple):
    outcome: Literal["suitable", "needs-correction", "unsuitable"]
    correction: float  # to add to what the instrument indicates


def check_tolerance(
    indicated: float, calibrated: float, lower: float, upper: float, *, uncertainty: float = 0.0
) -> ToleranceCheck:
    """Whether an instrument meets the tolerance from `lower` to `upper` (clause 6). All are in any one unit.

    `indicated` is what the instrument showed while the calibration laboratory realised `calibrated`. It is suitable
    as it is if both lie within the tolerance, and with its correction if only the calibrated value does. An expanded
    `uncertainty` narrows the tolerance at both ends.

    >>> check_tolerance(indicated=111, calibrated=100, lower=90, upper=110)
    ToleranceCheck(outcome='needs-correction', correction=-11)
    """
    if not all(map(math.isfinite, (indicated, calibrated, uncertainty))) or uncertainty < 0:
        raise InputError("the values must be numbers, and the uncertainty cannot be negative")
    if not lower < upper:
        raise InputError(f"the lower limit of the tolerance, {lower:g}, is not below the upper, {upper:g}")
    correction = calibrated - indicated
    if not lower + uncertainty <= calibrated <= upper - uncertainty:
        return ToleranceCheck("unsuitable", correction)
    within = lower + uncertainty <= indicated <= upper - uncertainty
    return ToleranceCheck("suitable" if within else "needs-correction", correction)
