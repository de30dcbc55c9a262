"""The sections ``[measurement]`` and ``[scan]``."""

import datetime
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, StrictBool

from emcpost.errors import InputError
from emcpost.positions import split_positions
from emcpost.setup.section import (
    Band,
    Frequency,
    Length,
    Number,
    Section,
    TableKeys,
    TableSection,
    Text,
    number_or_table,
    one_of,
)
from emcpost.trace import SCAN_KINDS, parse_detector
from emcpost.units import parse_level_unit

Detector = Annotated[str, AfterValidator(parse_detector)]
LevelUnit = Annotated[str, AfterValidator(parse_level_unit)]


def _one_by_one(positions: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(each for position in positions for each in split_positions(position) if each)


class LimitSection(TableKeys):
    """An id or a file; or ``{ file = ..., ... }``, with what the file does not state."""

    file: str
    detector: Detector | None = None
    unit: LevelUnit | None = None
    interpolation: Annotated[str, one_of("log", "linear")] | None = None


def _u_lab(value: Any) -> str | float | TableSection:
    """How the budget is used, or else the laboratory's own figure in dB or its table."""
    if isinstance(value, str) and value.strip().lower() in ("per-frequency", "band-maximum"):
        return value.strip().lower()
    stated = number_or_table(value)
    is_sound = "." in stated.file if isinstance(stated, TableSection) else 0 < stated < 100
    if not is_sound:
        raise InputError(
            f"{value!r} is not a choice here",
            cure='Write U_lab in dB, such as 4.1; the name of its table; "per-frequency"; or "band-maximum".',
        )
    return stated


class MeasurementSection(Section):
    draft: StrictBool = False
    method: str
    edition: Annotated[str, one_of("2018", "2003")] = "2018"
    limit: Annotated[LimitSection, BeforeValidator(lambda value: {"file": value} if isinstance(value, str) else value)]
    distance: Annotated[Length, Field(gt=0)] | None = None
    scale_limit: StrictBool = False
    range: Band | None = None
    positions: Annotated[tuple[Text, ...], AfterValidator(_one_by_one)] = ()
    modes: tuple[Text, ...] = ()
    rule: Annotated[str, one_of("cispr", "simple", "guarded")] = "cispr"
    coverage_factor: Annotated[Number, Field(gt=0)] | None = None
    u_lab: Annotated[str | float | TableSection, PlainValidator(_u_lab)] = "per-frequency"


class ScanSection(TableKeys):
    """Only for what a scan file does not state."""

    detector: Detector | None = None
    unit: LevelUnit | None = None
    bandwidth: Annotated[Frequency, Field(gt=0)] | None = None
    kind: Annotated[str, one_of(*SCAN_KINDS)] | None = None
    overload: StrictBool | None = None
    factors_applied: StrictBool | None = None
    simulated: StrictBool = False
    date: datetime.date | None = None


@dataclass(frozen=True)
class Measurement:
    """What the other sections need to know of ``[measurement]``."""

    method: str  # an id of the U_cispr table; "sac" has become "oats"
    edition: str
    range_hz: tuple[float, float]
    unit: str  # the limit's
    distance_m: float | None = None
    positions: tuple[str, ...] = ()  # the lines or polarisations that a PASS needs; empty if not stated
