"""Limit lines: those that the package ships, and a user's own."""

import csv
import io
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np

from emcpost.compliance.bands import merged_hz
from emcpost.compliance.limit_names import as_in_ids
from emcpost.errors import InputError, suggest
from emcpost.findings import Finding, as_finding, caution
from emcpost.formats.data import Interpolation, LimitSegment, LimitTable
from emcpost.formats.limit_files import read_limit_table
from emcpost.formats.source import InputFile
from emcpost.package_data import read_package_table
from emcpost.trace import CISPR_DETECTORS
from emcpost.units import LEVEL_UNITS, FloatArray, format_band, format_frequency, parse_length_m

# 47 CFR 15.31(f): the field is taken to fall as 1/d from here up, and under Part 15 as 1/d^2 below.
_INVERSE_DISTANCE_FROM_HZ = 30e6
_FCC_PART_15 = re.compile(r"(47 ?CFR|FCC)[ ,§]*(part *)?15(?!\d)", re.IGNORECASE)
PRINTED_WITHIN_DB = 0.55  # laboratories print a limit of 43.52 as 43.5 or 44


@dataclass(frozen=True)
class Limit:
    """One line a detector. Every segment has its detector and its interpolation."""

    name: str
    unit: str
    segments: tuple[LimitSegment, ...]
    distance_m: float | None = None
    stated: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[Finding, ...] = ()

    @property
    def detectors(self) -> tuple[str, ...]:
        used = {segment.detector for segment in self.segments}
        return tuple(detector for detector in CISPR_DETECTORS if detector in used)

    @property
    def range_hz(self) -> tuple[float, float]:
        return min(segment.start_hz for segment in self.segments), max(segment.stop_hz for segment in self.segments)

    def level(self, detector: str, frequency_hz: FloatArray) -> FloatArray:
        """NaN where the detector has no limit. Where two segments meet, the lower one holds."""
        frequency_hz = np.atleast_1d(np.asarray(frequency_hz, dtype=np.float64))
        if np.any(frequency_hz[1:] < frequency_hz[:-1]):
            rising_hz, places = np.unique(frequency_hz, return_inverse=True)
            return self.level(detector, rising_hz)[places]
        level = np.full(frequency_hz.shape, np.nan)
        for segment in self.segments:
            if segment.detector == detector:
                span = slice(
                    frequency_hz.searchsorted(segment.start_hz), frequency_hz.searchsorted(segment.stop_hz, "right")
                )
                np.fmin(level[span], _along(segment, frequency_hz[span]), out=level[span])
        return level

    def spans_hz(self, range_hz: tuple[float, float], detector: str | None = None) -> list[tuple[float, float]]:
        """The unbroken stretches of `range_hz` in which `detector`, or any detector, has a limit."""
        own = (segment for segment in self.segments if detector in (None, segment.detector))
        cut = ((max(segment.start_hz, range_hz[0]), min(segment.stop_hz, range_hz[1])) for segment in own)
        return merged_hz(band_hz for band_hz in cut if band_hz[0] < band_hz[1])


def _along(segment: LimitSegment, frequency_hz: FloatArray) -> FloatArray | float:
    rise_db = segment.stop_level - segment.start_level
    if rise_db == 0 or segment.start_hz == segment.stop_hz:
        return min(segment.start_level, segment.stop_level)
    if segment.interpolation == "linear":
        return segment.start_level + rise_db * (frequency_hz - segment.start_hz) / (segment.stop_hz - segment.start_hz)
    decades = math.log10(segment.stop_hz / segment.start_hz)
    return segment.start_level + rise_db * np.log10(frequency_hz / segment.start_hz) / decades


def _shipped_rows() -> tuple[dict[str, str], ...]:
    return read_package_table("emcpost.compliance", "limits.csv")


def limit_ids() -> list[str]:
    return list(dict.fromkeys(row["id"] for row in _shipped_rows()))


@cache
def built_in_limit_file(limit_id: str) -> InputFile:
    """A shipped limit as a file of its own, so that a record can keep the very figures that it was judged by."""
    own_id = as_in_ids(limit_id)
    rows = [row for row in _shipped_rows() if row["id"] == own_id]
    if not rows:
        cure = suggest(own_id, limit_ids()) if len(limit_id) < 40 else ""
        raise InputError(
            f"there is no limit {limit_id!r}",
            cure=(cure + " " if cure.startswith("Did") else "") + "`emcpost limits list` shows them all.",
        )
    text = io.StringIO()
    writer = csv.DictWriter(text, rows[0].keys(), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return InputFile(own_id, text.getvalue().encode())


def built_in_limit(limit_id: str) -> Limit:
    return shipped_limit(built_in_limit_file(limit_id))


@cache
def shipped_limit(file: InputFile) -> Limit:
    """From `built_in_limit_file`, or from a record's copy of one."""
    return limit_from_table(read_limit_table(file))


def limit_from_table(
    table: LimitTable,
    *,
    detector: str | None = None,
    unit: str | None = None,
    interpolation: Interpolation | None = None,
) -> Limit:
    """The keywords supply what the file does not state."""
    if table.stated.get("format", "1") != "1":
        cause = f"is a limit file of format {table.stated['format']}, which this version of emcpost cannot read"
        raise InputError(cause, cure="Upgrade emcpost.", file=table.name)
    unit = table.unit or unit
    if unit is None:
        raise _unstated(table, "unit", "dBuV")
    judged_unit, offset_db = LEVEL_UNITS[unit]
    notes = list(map(as_finding, table.notes))
    segments = []
    for segment in table.segments:
        named = segment.detector or detector
        if named is None:
            raise _unstated(table, "detector", "quasi-peak")
        if named not in CISPR_DETECTORS:
            raise InputError(f"no limit can be judged for the detector {named!r}", file=table.name)
        slope = segment.interpolation or interpolation
        if segment.start_level != segment.stop_level:
            if slope is None:
                text = f"{table.name} does not say how it slopes; it is taken as straight against log frequency"
                notes.append(caution("limit-slope-assumed", text))
            if slope != "linear" and segment.start_hz <= 0:
                raise InputError("a slope against log frequency cannot start at 0 Hz", file=table.name)
        segments.append(replace(_shifted(segment, offset_db), detector=named, interpolation=slope or "log"))
    if not any(segment.stop_hz > segment.start_hz for segment in segments):
        raise InputError("a limit needs at least two frequencies", file=table.name)
    distance = table.stated.get("distance_m")
    distance_m = parse_length_m(distance) if distance else None
    return Limit(table.name, judged_unit, tuple(segments), distance_m, table.stated, tuple(dict.fromkeys(notes)))


def _unstated(table: LimitTable, key: str, example: str) -> InputError:
    return InputError(
        f"the limit does not state its {key}",
        cure=f'Name it in the heading, or write limit = {{ file = "...", {key} = "{example}" }} in the set-up.',
        file=table.name,
    )


def _shifted(segment: LimitSegment, offset_db: float) -> LimitSegment:
    return replace(segment, start_level=segment.start_level + offset_db, stop_level=segment.stop_level + offset_db)


def at_distance(limit: Limit, distance_m: float) -> Limit:
    """The limit moved to another distance, and labelled so. Refused where the standard has its own line there."""
    if limit.distance_m is None:
        raise InputError(f"{limit.name} states no distance, so it cannot be moved to another")
    if math.isclose(limit.distance_m, distance_m):
        return limit
    if distance_m <= 0:
        raise InputError("a distance must be more than zero")
    db_per_decade = _db_per_decade(limit, closer=distance_m < limit.distance_m)
    if tabulated := _tabulated_at(limit, distance_m):
        raise InputError(f"the standard has its own line for {distance_m:g} m", cure=f"Use the limit {tabulated}.")
    offset_db = db_per_decade * math.log10(limit.distance_m / distance_m)
    text = (
        f"{limit.name} is moved from {limit.distance_m:g} m to {distance_m:g} m by {db_per_decade} lg(d1/d2) = "
        f"{offset_db:+.2f} dB over {format_band(*limit.range_hz)}"
    )
    cure = "Check that the product standard allows this distance and this rule."
    if limit.range_hz[0] < _INVERSE_DISTANCE_FROM_HZ:
        cure = "47 CFR 15.31(f)(2) allows this, except for Access BPL. Avoid the near field as far as you can."
    moved = caution("limit-scaled", text, cure)
    return replace(
        limit,
        name=f"{limit.name} scaled to {distance_m:g} m",
        segments=tuple(_shifted(segment, offset_db) for segment in limit.segments),
        distance_m=distance_m,
        stated={**limit.stated, "distance_m": f"{distance_m:g}"},
        notes=(*limit.notes, moved),
    )


def _db_per_decade(limit: Limit, *, closer: bool) -> int:
    if limit.range_hz[0] >= _INVERSE_DISTANCE_FROM_HZ:
        return 20
    divide = format_frequency(_INVERSE_DISTANCE_FROM_HZ)
    if not _FCC_PART_15.search(limit.stated.get("standard", "")):
        raise InputError(
            f"{limit.name} reaches below {divide}, where a field does not fall as 1/d",
            cure="Write the limit for your distance to a file, by the rule of your product standard. "
            "If it is a limit of FCC Part 15, say so in its file with the line `# standard: 47 CFR 15`.",
        )
    if limit.range_hz[1] > _INVERSE_DISTANCE_FROM_HZ:
        cause = f"{limit.name} lies on both sides of {divide}, where FCC's rule for distance changes"
        raise InputError(cause, cure="Give each side a limit file and a set-up of its own.")
    if not closer:
        cause = f"below {divide}, 47 CFR 15.31(f)(2) allows only a shorter distance than that of {limit.name}"
        raise InputError(cause, cure=f"Measure at {limit.distance_m:g} m or less.")
    return 40


def _tabulated_at(limit: Limit, distance_m: float) -> str | None:
    for row in _shipped_rows():
        same_limit = all(row[key] == limit.stated.get(key, "") for key in ("standard", "class", "port"))
        if same_limit and row["distance_m"] == f"{distance_m:g}" and float(row["start_hz"]) == limit.range_hz[0]:
            return row["id"]
    return None
