"""The settings that a table states row by row: overload, bandwidth, distance, height, azimuth and FAIL."""

import re
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from emcpost.errors import InputError
from emcpost.findings import note
from emcpost.formats.document import ColumnCells
from emcpost.formats.fields import Field
from emcpost.formats.header import METRES
from emcpost.formats.numerals import split_number
from emcpost.formats.patterns import lazy_pattern
from emcpost.formats.statements import FAILED, says_overload
from emcpost.formats.tables import HeadedTable
from emcpost.formats.titles import distance_in
from emcpost.formats.unit_names import find_unit
from emcpost.trace import LONGEST_LIST
from emcpost.units import FREQUENCY_UNITS, BoolArray, FloatArray, find_frequency_unit, parse_frequency_hz

_OVERLOAD = lazy_pattern(r"(?<!no )(?<!not )\b(?:if ?|rf ?)?(?:ovl\w*|over ?load\w*|over ?range)\b", re.IGNORECASE)
_NO, _YES = lazy_pattern(r"no?|false|nein", re.IGNORECASE), lazy_pattern(r"y|yes|true|ja", re.IGNORECASE)
_ASKS_FOR_A_PASS = lazy_pattern(r"(?:within|under|below|meets) (?:the )?limits?|pass(?:ed|es)?|ok|compli(?:es|ant)")
_ASKS_FOR_A_FAIL = lazy_pattern(r"(?:over|above|exceeds) (?:the )?limits?|(?:limit )?exceeded|fail(?:ed|s)?")
_MARKS_BY_HEADING = (
    (_ASKS_FOR_A_PASS, _NO),
    (_ASKS_FOR_A_FAIL, _YES),
    (lazy_pattern(r"pass fail|p f|result|verdict"), lazy_pattern(r"F")),
)
# One of several bandwidths, as in "200 Hz / 9 kHz" or "200 Hz (9-150 kHz), 9 kHz (0.15-30 MHz)".
_ONE_RBW = lazy_pattern(
    r"(\d[\d.]* ?[km]?hz)(?: ?\((\d[\d.]*) ?([kmg]hz)? ?(?:-|to) ?(\d[\d.]*) ?([kmg]hz)\))?[ /,;]*", re.IGNORECASE
)
_MAX_UNITS = 100


def stated_in_columns(table: HeadedTable, level: Field) -> dict[str, Any]:
    """Under their names in `Trace`."""
    stated: dict[str, Any] = {"distance_m": stated_distance_m(table, level.heading.text)}
    for field in _settings(table):
        heading, numbers, unit = field.heading, field.column.numbers, _unit(field)
        if heading.has("height") and unit in METRES and numbers.any() and not np.isnan(numbers).any():
            stated["height_m"] = numbers * METRES[unit]
        elif heading.has("azimuth", "turntable", "table", "degree") and not np.isnan(numbers).any():
            stated["azimuth_deg"] = numbers
    for field in table.holding("uncertainty"):
        if field.heading.unit == "dB":
            stated["own_uncertainty_db"] = float(np.nan_to_num(np.abs(field.column.numbers), posinf=0.0).max())
    if (failed := _fail_marks(table)).any():
        stated["own_failed"] = failed
    return stated


def _fail_marks(table: HeadedTable) -> BoolArray:
    failed = np.zeros(table.lines.shape, dtype=bool)
    for field in table.fields:
        column, words = field.column, " ".join(field.heading.words)
        fails = next((mark for heading, mark in _MARKS_BY_HEADING if heading.fullmatch(words)), FAILED)
        marks = [
            word for word in column.vocabulary[:_MAX_UNITS] if FAILED.fullmatch(word[:80]) or fails.fullmatch(word)
        ]
        if marks and column.words is not None:
            failed |= np.isin(column.words, marks)
    return failed


def stated_distance_m(table: HeadedTable, heading: str) -> float | None:
    """A column's own heading comes first: it may hold levels that were worked out for another distance."""
    if distance_m := distance_in(heading):
        return distance_m
    for field in _settings(table):
        numbers = field.column.numbers
        if field.heading.has("distance") and np.nanmax(numbers) > 0 and not field.heading.has("factor", "correction"):
            if np.nanmin(numbers) != np.nanmax(numbers):
                cure = "Keep one distance to a file."
                raise table.error(f"{field.label} has more than one distance", np.nanargmax(numbers), cure)
            return float(np.nanmax(numbers)) * METRES.get(_unit(field), 1.0)
    return table.header.distance_m or distance_in(table.header.said.get("limit name", ""))


def _settings(table: HeadedTable) -> list[Field]:
    return [field for field in table.values if field.quantity == "other" and field.heading.unit != "dB"]


def _unit(field: Field) -> str:
    """Beside the numbers, else the heading's last word."""
    return next(iter(field.column.vocabulary), field.heading.words[-1] if field.heading.words else "").lower()


def without_overload_marks(field: Field) -> tuple[Field, BoolArray | None]:
    """``OVLD`` in place of a level, or after it."""
    marks = [word for word in field.column.vocabulary if _OVERLOAD.search(word[:80])]
    if not marks or field.column.words is None:
        return field, None
    marked = np.isin(field.column.words, marks)
    return replace(field, column=ColumnCells(field.column.numbers, np.where(marked, "", field.column.words))), marked


def with_upper_bounds(table: HeadedTable) -> HeadedTable:
    """A final reading of "<30" is read as 30, which can prove a pass but no fail."""
    if table.lines.size > LONGEST_LIST:
        return table
    fields, notes = [], []
    for field in table.fields:
        numbers, words = field.column.numbers, field.column.words
        for word in field.column.vocabulary if field.quantity == "level" else ():
            if (
                words is not None
                and word[0] in "<≤"
                and (bound := split_number(word[1:].strip(), table.document.grid.decimal))
            ):
                numbers = np.where(words == word, float(bound[0]), numbers)
                words = np.where(words == word, bound[1], words)
                notes.append(note("marked-readings", f"{word!r} in {field.label} was read as {bound[0]}"))
        is_bound = np.isnan(field.column.numbers) & ~np.isnan(numbers)
        fields.append(replace(field, column=ColumnCells(numbers, words, is_bound if is_bound.any() else None)))
    return replace(table, fields=fields, notes=(*table.notes, *notes))


def overload_marks(table: HeadedTable) -> BoolArray | None:
    marks = []
    for field in table.fields:
        column = field.column
        if field.quantity == "overload":
            marks.append(np.nan_to_num(column.numbers) != 0)
            words = [word for word in column.vocabulary if says_overload(word)]
        else:
            words = [word for word in column.vocabulary if _OVERLOAD.search(word[:200])]
        if words and column.words is not None:
            flagged = set(words)
            marks.append(np.array([word in flagged for word in column.words.tolist()]))
    return np.any(marks, axis=0) if marks else None


def bandwidth_hz(table: HeadedTable, frequency_hz: FloatArray) -> float | FloatArray | None:
    for field in table.holding("bandwidth"):
        if field.column.has_numbers:
            hertz = field.column.numbers * FREQUENCY_UNITS.get(field.heading.unit or "", 1.0)
            for word in field.column.vocabulary[:_MAX_UNITS]:
                scale = FREQUENCY_UNITS.get(find_unit(word) or find_frequency_unit(word + "Hz") or "", np.nan)
                hertz = np.where(field.column.words == word, field.column.numbers * scale, hertz)
            stated = hertz[hertz > 0]
            if stated.size:
                # Where a row gives none, the narrowest is the one that cannot flatter it.
                return float(stated[0]) if np.ptp(stated) == 0 else np.where(hertz > 0, hertz, stated.min())
    text = table.header["RBW"][:200]
    if len(listed := _ONE_RBW.findall(text)) > 1 and not _ONE_RBW.sub("", text):
        with suppress(InputError):
            return _by_range_hz(listed, frequency_hz)
    stated_hz = table.header.hertz("RBW")
    return stated_hz if stated_hz and stated_hz > 0 else None


def _by_range_hz(listed: list[tuple[str, ...]], frequency_hz: FloatArray) -> FloatArray:
    """Where no range is stated, or two overlap, the narrowest holds."""
    hertz = np.full(frequency_hz.shape, np.nan)
    for width, low, low_unit, high, unit in (each for each in listed if each[1]):
        low_hz, high_hz = parse_frequency_hz(low + (low_unit or unit)), parse_frequency_hz(high + unit)
        inside = (frequency_hz > low_hz) & (frequency_hz <= high_hz)
        hertz[inside] = np.fmin(hertz[inside], parse_frequency_hz(width))
    return np.nan_to_num(hertz, nan=min(parse_frequency_hz(each[0]) for each in listed))
