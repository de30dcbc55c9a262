"""How a part is to be measured, and what is assumed where the user says nothing."""

import math
from dataclasses import dataclass
from os import PathLike

from emcpost.errors import InputError
from emcpost.package_data import read_package_table

File = str | PathLike[str]

MAX_POINTS = 100_001
_MAX_REPEATS = 100


@dataclass(frozen=True, kw_only=True)
class Options:
    """How a part is measured. The names are those of the command's options.

    The uncertainties are what the calibration leaves, which repeated sweeps cannot show. They are expanded (k = 2):
    that of S21 in dB and in degrees, and that of a reflection as a linear figure.

    >>> Options(points=801, uncertainty_s21_db=0.05, name="cable 7").repeats
    5
    """

    points: int = 401  # at least
    repeats: int = 5
    calibrate: bool = False
    kit: File | None = None
    keep_calibration: File | None = None  # is replaced if it exists
    use_calibration: File | None = None
    allow_uncalibrated: bool = False
    uncertainty_s21_db: float | None = None
    uncertainty_s21_deg: float | None = None
    uncertainty_reflection: float | None = None
    name: str | None = None

    def __post_init__(self) -> None:
        if not 11 <= self.points <= MAX_POINTS:
            raise InputError(f"the points must be 11 to {MAX_POINTS}, not {self.points}")
        if not 2 <= self.repeats <= _MAX_REPEATS:
            raise InputError(f"the repeats must be 2 to {_MAX_REPEATS}, not {self.repeats}: one sweep shows no scatter")
        if self.calibrate and self.use_calibration is not None:
            raise InputError("a calibration is either made or kept from before", cure="Leave one of the two out.")
        if self.kit is not None and not self.calibrate:
            raise InputError("a kit is only for a prompted calibration", cure="Add --calibrate.")
        if self.keep_calibration is not None and not self.calibrate:
            raise InputError("only a prompted calibration can be kept", cure="Add --calibrate.")
        for name in ("uncertainty_s21_db", "uncertainty_s21_deg", "uncertainty_reflection"):
            given_or_assumed(name, getattr(self, name))
        if (self.uncertainty_reflection or 0) >= 1:
            raise InputError("uncertainty_reflection is linear, and must be below 1", cure="For -40 dB, give 0.01.")


def assumed(name: str, *, low_cost: bool = False) -> float:
    """emcpost's own figure, which is that of no standard and no maker."""
    row = next(row for row in read_package_table("emcpost.sessions.vna", "assumptions.csv") if row["name"] == name)
    return float((low_cost and row["low_cost_value"]) or row["value"])


def given_or_assumed(name: str, given: float | None, *, low_cost: bool = False) -> float:
    if given is not None and not 0 < given < math.inf:
        raise InputError(f"{name} must be a positive number, not {given}")
    return assumed(name, low_cost=low_cost) if given is None else given
