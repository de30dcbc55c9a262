"""A column that states a setting means what the same words mean above the table. Its worst row counts."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from emcpost.findings import Finding, caution
from emcpost.formats.document import TextRow
from emcpost.formats.fields import Field
from emcpost.formats.header import SECONDS, Header, said_in_heading
from emcpost.formats.headings import find_position, parse_heading
from emcpost.formats.languages import units_in_ascii
from emcpost.formats.patterns import lazy_pattern
from emcpost.formats.quantities import CORRECTIONS
from emcpost.formats.scan_formats.header_findings import findings_in
from emcpost.formats.scan_formats.own_figures import row_sums
from emcpost.formats.setting_names import setting_of
from emcpost.formats.statements import FAILED, is_understood, topic_of
from emcpost.formats.tables import HeadedTable
from emcpost.trace import LONGEST_LIST, find_detector
from emcpost.units import LEVEL_UNITS, BoolArray

# Each setting that is a figure, with the field of `Trace` that it gives, and the sign that makes the worst the least.
_FIGURES = {
    "VBW": ("video_bandwidth_hz", 1),
    "Measuring time": ("measuring_time_s", 1),
    "Sweep time": ("sweep_time_s", 1),
    "Attenuation": ("attenuation_db", 1),
    "Level offset": ("offset_db", 1),
    "External gain": ("offset_db", 1),
    "External attenuator": ("external_loss_db", -1),
}
_WORDED = ("Trace mode", "Averaging", "average type", "Trace math", "Transducer", "Scan type", "Serial number")
_READ_ELSEWHERE = ("frequency", "index", "bandwidth", "overload", "limit", "margin", "detector", "position", "mode")
_HARMLESS = lazy_pattern(
    r"\b(?:comment|remark|note|date|time|temp|humid|height|azimuth|turntable|table|angle|deg|distance|step|uncert|unit)"
)
_VERDICT = lazy_pattern(r"\W*(?:pass(?:ed)?|ok|p|f|compl(?:ies|iant)|n/?a|)\W*", re.IGNORECASE)
_OF_THE_PRODUCT = ("product", "operating condition", "supply")
_MOST_ENTRIES, _MOST_TURNS_OF_A_LIMIT = 100, 30


def with_setting_columns(table: HeadedTable) -> HeadedTable:
    """So that none is taken for a level, a frequency or the RBW. A correction may still be part of a row's sum."""
    fields = [
        field.as_quantity("setting")
        if _is_stated(field) and field.column.has_numbers and field.quantity not in CORRECTIONS
        else field
        for field in table.fields
    ]
    return replace(table, fields=fields)


def header_for(table: HeadedTable, level: Field) -> Header:
    """The table's header, with what its columns state of one column of levels."""
    header = table.header.for_detector(level.heading.detector or table.header.detector) | said_in_heading(
        level.heading.text
    )
    for field in filter(_is_stated, table.fields):
        if field.heading.detector not in (None, level.heading.detector) and _setting(field) in _FIGURES:
            continue
        if field.quantity in CORRECTIONS and any(field is term for each in row_sums(table) for _, term in each.terms):
            continue
        rows = ~np.isnan(level.column.numbers)
        setting = _setting(field)
        header |= _worst_figure(field, setting, rows) if setting in _FIGURES else _worst_words(field, rows)
    return header


def unread_columns(table: HeadedTable, levels: list[Field]) -> Iterator[Finding]:
    """Columns of numbers that may be levels are told of where the levels are chosen."""
    for field in table.fields:
        heading, column = field.heading, field.column
        if _is_a_level_after_all(field):
            yield caution("column-not-read", f"{field.label} was taken for a {field.quantity}", "If not, rename it.")
        if not heading.text or field in levels or field.quantity in (*_READ_ELSEWHERE, "uncertainty"):
            continue
        if topic_of(heading.text[:100]) in _OF_THE_PRODUCT and _is_stated(field) and len(column.vocabulary) > 1:
            text = f"{field.label} changes from row to row, and all rows were judged as one"
            yield caution("column-not-read", text, "Give each state of the product its own file and label.")
        if _HARMLESS.search(" ".join(heading.words)) or _is_stated(field):
            continue
        if column.has_numbers:
            is_unread = field.quantity not in ("level", "", *CORRECTIONS)
        else:
            is_unread = not all(map(is_read_anywhere, column.vocabulary[:_MOST_ENTRIES]))
        if is_unread:
            cure = "Check that it does not change the readings."
            yield caution("column-not-read", f"{field.label} was not read", cure)


def _is_a_level_after_all(field: Field) -> bool:
    """As "QP incl. uncertainty (dBuV)" is. A limit line does not go up and down from row to row."""
    if not (field.heading.detector and field.heading.unit in LEVEL_UNITS and field.column.has_numbers):
        return False
    if field.quantity != "limit":
        return field.quantity in ("margin", "uncertainty") and not field.heading.has("margin", "over")
    way = np.sign(np.diff(np.nan_to_num(field.column.numbers[:LONGEST_LIST], posinf=0.0, neginf=0.0)))
    return bool(np.count_nonzero(way[1:] * way[:-1] < 0) > max(way.size / 3, _MOST_TURNS_OF_A_LIMIT))


def is_read_anywhere(word: str) -> bool:
    word = word[:80]
    is_label = find_detector(word) or find_position(word) or parse_heading(word).quantity == "overload"
    return bool(is_label or FAILED.fullmatch(word) or _VERDICT.fullmatch(word))


def _unit(field: Field) -> str:
    of_time = re.search(r"[(\[/ _]([mu]?s|m?sec)[)\]]?$", units_in_ascii(field.heading.text).strip())
    return of_time[1] if of_time else field.heading.unit or field.heading.odd_word


def _setting(field: Field) -> str:
    words = [word for word in field.heading.words if word not in (*SECONDS, "µ", "μ", "µs", "μs", "in")]
    key = " ".join(word for word in words if not (field.heading.detector and find_detector(word)))
    if key == "time":  # with no unit it is the time of day
        units = [_unit(field), *(units_in_ascii(word).lstrip("0123456789., ") for word in field.column.vocabulary[:1])]
        return "Measuring time" if any(unit and unit.lower() in SECONDS for unit in units) else ""
    return setting_of(field.heading.text) or setting_of(key) or ""


def _is_stated(field: Field) -> bool:
    if field.heading.unit in LEVEL_UNITS:
        return False
    setting = _setting(field)
    if setting in _FIGURES:
        return field.column.has_numbers or any(word[:1].isdigit() for word in field.column.vocabulary[:_MOST_ENTRIES])
    topic = topic_of(field.heading.text[:100])
    if topic in ("outcome", "limit name") or not (setting in _WORDED or is_understood(topic)):
        return False
    if field.column.has_numbers:  # "Correction", "Preamp" and "Voltage" then head figures of the measurement
        return (
            field.quantity not in ("level", "limit", "margin", *CORRECTIONS)
            and setting != "Transducer"
            and topic != "product"
        )
    return not any(find_detector(word) in ("peak", "quasi-peak") for word in field.column.vocabulary[:_MOST_ENTRIES])


def _worst_figure(field: Field, setting: str, rows: BoolArray) -> Header:
    name, sign = _FIGURES[setting]
    numbers, words = field.column.numbers, field.column.words
    as_text = [] if words is None else field.column.take(rows & np.isnan(numbers)).vocabulary[:_MOST_ENTRIES]
    stated = [Header({setting: word.replace(",", ".")}) for word in as_text if word[:1].isdigit()]  # such as "5 ms"
    rows = rows & (numbers > 0 if name.endswith(("_hz", "_s")) else ~np.isnan(numbers))
    for word in ("", *field.column.vocabulary[:_MOST_ENTRIES]):
        alike = numbers[rows if words is None else rows & (words == word)]
        for number in (alike.min(), alike.max()) if alike.size else ():
            stated.append(Header({setting: f"{number:.12g} {word or _unit(field)}".strip()}))

    def rank(header: Header) -> float:
        return -math.inf if header.not_understood else float(sign * (header.trace_fields[name] or 0.0))

    return min(stated, key=rank, default=Header())


def _worst_words(field: Field, rows: BoolArray) -> Header:
    column, key = field.column.take(rows), field.heading.text
    figures = np.unique(column.numbers[~np.isnan(column.numbers)])
    cells = [f"{number:g} {_unit(field)}".strip() for number in figures[-_MOST_ENTRIES:]]
    cells = cells or column.vocabulary[:_MOST_ENTRIES]

    def said(cell: str) -> Header:
        return Header.of([TextRow(0, f"{key}: {cell}", [key, cell])], ".")

    harmful = (header for header in map(said, cells) if _does_harm(header))
    return next(harmful, said(" / ".join(cells))) if cells else Header()


def _does_harm(header: Header) -> bool:
    reads_low = header.trace_mode in ("average", "min-hold") or header.trace_fields["preamplifier_bypassed"]
    return bool(reads_low or findings_in(header) or header.factors_applied is False)
