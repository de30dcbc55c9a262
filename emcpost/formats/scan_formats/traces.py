"""A table's level columns as traces. Every scan format ends here."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from emcpost.findings import Finding, blocks, caution, note
from emcpost.formats.axes import frequencies_hz, levels_db, stated_unit
from emcpost.formats.choices import Choice, Request, UnclearFile
from emcpost.formats.document import CUT_SHORT, ColumnCells, ParsedDocument
from emcpost.formats.fields import Field
from emcpost.formats.header import Header
from emcpost.formats.headings import find_position, parse_heading
from emcpost.formats.numerals import is_spreadsheet_error
from emcpost.formats.quantities import CORRECTIONS
from emcpost.formats.scan_formats.analyser_faults import with_faults
from emcpost.formats.scan_formats.header_findings import findings_in
from emcpost.formats.scan_formats.own_figures import is_raw, own_corrections, own_limit_and_margin, row_sums
from emcpost.formats.scan_formats.row_settings import (
    bandwidth_hz,
    overload_marks,
    stated_in_columns,
    without_overload_marks,
)
from emcpost.formats.scan_formats.setting_columns import header_for
from emcpost.formats.scan_formats.unread_text import alarms_in_heading
from emcpost.formats.selection import choose, column_choices, which_column
from emcpost.formats.statements import lowers_peaks
from emcpost.formats.tables import HeadedTable
from emcpost.formats.unit_names import find_unit, in_decibels
from emcpost.trace import CISPR_DETECTORS, LONGEST_LIST, Trace, find_detector
from emcpost.units import LEVEL_UNITS, FloatArray, format_frequency

_LARGEST_MARGIN_DB = 30.0
_FLOOR_DB = -200.0  # a trace that never leaves it was not measured
_MAX_GROUPS = 100
_MOST_BEYOND_RATIO, _LEAST_SWEEP_POINTS = 1.1, 100  # final readings keep the header of the last sweep
_AVERAGING_VIDEO_HZ = 100.0  # a video filter this narrow stands in for an average detector
_CISPR_WORDS = ("c", "cispr", "emi", "cav", "cavg", "caverage", "eavg")


def level_fields(table: HeadedTable) -> tuple[list[Field], list[Finding]]:
    """Every column of levels, or an error if one could be mistaken for another; and what was passed over."""
    for field in table.holding("level"):
        has_errors = any(map(is_spreadsheet_error, field.column.vocabulary[:_MAX_GROUPS]))
        if not field.column.has_numbers and (field.heading.detector or has_errors):
            table.numbers(without_overload_marks(field)[0])
    fields = [field for field in table.values if field.quantity in ("level", "")]
    measured = [field for field in fields if not _is_filler(field.column.numbers)] or fields[:1]
    notes = [
        note("column-chosen", f"{field.label} is all zero and was not read")
        for field in fields
        if field not in measured and _zero(field)
    ]
    empty = [field for field in table.holding("level") if not (field.column.has_numbers or field.column.vocabulary)]
    notes += [note("column-chosen", f"{field.label} is empty") for field in empty]
    # The minimum that an auto-peak detector gives beside its maximum is no trace.
    measured = [field for field in measured if field.heading.words not in (("min",), ("minimum",))] or measured
    sums = row_sums(table)
    pairs = [(row_sum.reading, row_sum.result) for row_sum in sums]
    measured = [field for field in measured if not any(term is field for each in sums for _, term in each.terms)]
    for field in measured[:]:
        if reason := _why_passed_over(field, measured, pairs):
            notes.append(note("column-chosen", f"{field.label} was not read: {reason}"))
            measured.remove(field)
    results = [result for _, result in pairs]
    levels = [field for field in measured if field.quantity == "level" or field in results]
    if levels and all(field.heading.detector for field in levels):
        unknown = [field for field in measured if not field.quantity and field.heading.text]
        notes += [
            caution("column-not-read", f"{field.label} was not read: its heading does not say what it is")
            for field in unknown
        ]
        measured = [field for field in measured if field not in unknown]
    kinds = [_kind(field) for field in measured]
    if len(measured) > 1 and (len(set(kinds)) < len(kinds) or kinds.count((None, None, None, False)) > _ambient(kinds)):
        raise which_column(table, measured, "the level, or with which detector")
    return measured, notes


def _why_passed_over(field: Field, measured: list[Field], pairs: list[tuple[Field, Field]]) -> str | None:
    for other in measured:
        if other is field:
            continue
        stands_in = _kind(other) == _kind(field) and _covers(other, field)
        names_less = not any(_kind(field)) and _covers(other, field)  # "Reading" beside "QP level"
        if (stands_in or names_less) and (field, other) in pairs:
            return f"{other.label} has the same readings with their corrections"
        if field.heading.unit == "dB" and field.heading.detector and other.heading.unit in LEVEL_UNITS:
            return f"it is in dB beside levels in {other.heading.unit}, like a margin"
        cispr = [one.heading.has(*_CISPR_WORDS) for one in (field, other)]
        if field.heading.detector == "average" and stands_in and cispr == [False, True]:
            return f"{other.label} is CISPR's average"
    return None


def _covers(one: Field, other: Field) -> bool:
    return not (np.isnan(one.column.numbers) & ~np.isnan(other.column.numbers)).any()


def _zero(field: Field) -> bool:
    return not np.nanmax(np.abs(field.column.numbers))


def _kind(field: Field) -> tuple[Any, ...]:
    heading = field.heading
    return heading.detector, heading.position, heading.trace_mode, heading.has("ambient")


def _ambient(kinds: list[tuple[Any, ...]]) -> bool:
    """Whether all columns but one are ambient, which leaves no doubt about that one."""
    return sum(not kind[-1] for kind in kinds) == 1


def _is_filler(numbers: FloatArray) -> bool:
    highest = np.nanmax(numbers)
    return bool(highest <= _FLOOR_DB or (highest == 0 and numbers.size > 1 and np.nanmin(numbers) == 0))


def traces_of(table: HeadedTable, fields: list[Field], request: Request, *, final: bool = False) -> list[Trace]:
    """One trace for each of these columns, and for each line, polarisation or detector that a column of text names."""
    traces = []
    for field in fields:
        if not may_be_level(field):
            choices = column_choices(table, [*filter(may_be_level, table.values)])
            cause = f"{field.label} holds the {field.quantity}, not a measured level"
            raise UnclearFile(cause, choices=choices, file=table.document.name)
    for part in _groups(table):
        for field in fields:
            if trace := _trace(part, part.field_like(field), request, final):
                traces.append(trace)
    return traces


def may_be_level(field: Field) -> bool:
    """Not even `column` makes a level of a margin. "Cable 2 (dBuV)" is a level, for all that it names a correction."""
    if field.quantity in CORRECTIONS:
        return in_decibels(field.heading.unit) in LEVEL_UNITS
    return field.quantity not in ("margin", "limit", "uncertainty", "reflection", "phase", "bandwidth")


def all_traces(table: HeadedTable, request: Request) -> list[Trace]:
    """For an instrument's own export, in which every column of values is a trace."""
    return traces_of(table, choose([table], request.column)[0][1] or table.values, request)


def pick(document: ParsedDocument, traces: list[Trace], column: int | str | None) -> list[Trace]:
    """For formats that store one trace after another: `column` counts the traces, or names one or its detector."""
    if column is None or not traces:
        return traces
    wanted = str(column).lower().replace(" ", "")
    picked = [
        trace
        for number, trace in enumerate(traces, 1)
        if wanted in (str(number), trace.name.lower().replace(" ", ""))
        or (trace.detector and trace.detector == find_detector(wanted))
    ]
    if not picked:
        choices = [Choice(n, f"{trace.name!r} {trace.detector or ''}".strip()) for n, trace in enumerate(traces, 1)]
        raise UnclearFile(f"has no trace {column!r}", choices=choices, file=document.name)
    return picked


def check_stop(table: HeadedTable, traces: list[Trace], stop_hz: float | None) -> None:
    """For formats that state no count: the rows must reach the stated stop frequency."""
    for trace in traces:
        last_hz = trace.frequency_hz.max()
        half_step_hz = np.ptp(trace.frequency_hz) / max(trace.frequency_hz.size - 1, 1) / 2
        if stop_hz and stop_hz - last_hz > half_step_hz + 1:
            cause = f"the sweep goes to {format_frequency(stop_hz)} but the rows stop at {format_frequency(last_hz)}"
            raise table.error(f"{cause}: the file is cut short", -1, CUT_SHORT)


def _groups(table: HeadedTable) -> list[HeadedTable]:
    parts = [table]
    for at, field in enumerate(table.fields):
        words = field.column.vocabulary
        if not words or field.column.has_numbers:
            continue
        if field.quantity == "detector" or (
            field.quantity in ("", "other", "level", "mode") and _names_detectors(field, words)
        ):
            setting = "Detector"
        elif field.quantity == "position" or (not field.quantity and all(map(find_position, words))):
            setting = "named position"
        elif field.quantity == "mode":
            setting = "Operating mode"
        else:
            continue
        parts = [piece for part in parts for piece in part.split_by(part.fields[at], setting)]
    return parts


def _names_detectors(field: Field, words: list[str]) -> bool:
    """A column of remarks often does, with other remarks among them. P, Q and A alone could be anything."""
    if len(words) > _MAX_GROUPS:
        return False
    named = words if field.heading.has("type") else [word for word in words if len(word) > 1]
    found = [Header({"Detector": word[:80]}).detector for word in named if len(word.split()) == 1]
    return all(map(find_detector, words)) or any(one in CISPR_DETECTORS for one in found)


def _detector_and_mode(table: HeadedTable, field: Field, notes: list[Finding]) -> tuple[str | None, str | None]:
    """Where a heading and the rest of the file disagree, the reading that proves less."""
    heading, header = field.heading, table.header
    detector, mode = heading.detector or header.detector, heading.trace_mode or header.trace_mode
    others = [other.heading for other in table.holding("level") if other.number != field.number]
    plain_average = heading.detector == "average" and not heading.has(*_CISPR_WORDS)
    scale = "log" if heading.has("log", "logarithmic") else header["average type"]
    if plain_average and (averaged := Header({"Detector": "average", "average type": scale})).detector != "average":
        detector = averaged.detector
        notes += findings_in(averaged)
    has_narrow_video = 0 < (header.hertz("VBW") or 0) <= _AVERAGING_VIDEO_HZ
    if detector == "average" and has_narrow_video and not header.said.get("scale", "").lower().startswith("lin"):
        text = "on a log scale, a narrow video filter averages dB values, which reads pulses lower than CISPR's average"
        notes.append(caution("log-average", text, "Check that the scale was linear, or the signal steady."))
    if lowers_peaks("trace", heading.text):
        notes += findings_in(Header({"processing": heading.text}))
    if any(other.detector for other in others):
        return detector, mode
    if plain_average and (header.detector not in (None, "average") or any(other.trace_mode for other in others)):
        text = f"{field.label} was taken for a mean of sweeps, not for the average detector"
        notes.append(caution("detector-from-settings", text))
        return header.detector, "average"
    if heading.detector in ("peak", "quasi-peak") and header.detector not in (None, "peak", heading.detector):
        text = f"{field.label} was read with the detector that the file states for it, {header['Detector']}"
        notes.append(caution("detector-from-settings", text))
        return header.detector, mode
    return detector, mode


def _trace(table: HeadedTable, field: Field, request: Request, final: bool) -> Trace | None:
    field, marked = without_overload_marks(field)
    table = replace(table, fields=[field if other.number == field.number else other for other in table.fields])
    if not field.column.has_numbers:
        table.numbers(field)
        return None
    if marked is not None:
        table = replace(
            table, fields=[*table.fields, Field(0, parse_heading("overload"), ColumnCells(marked.astype(float)))]
        )
    table, axis, field = table.about(field)
    table = replace(table, header=header_for(table, field))
    if setting := table.header.not_understood:
        cure = "Write it as a number and a usual unit, such as 9 kHz, 20 ms or 3 m."
        raise table.error(f"states the {setting} {table.header[setting][:40]!r}, which is not understood", None, cure)
    frequency_hz, notes = frequencies_hz(table, axis, request)
    level, unit, level_notes = levels_db(table, field)
    if not (level > _FLOOR_DB).any():
        return None
    header, heading = table.header, field.heading
    overload = overload_marks(table)
    own = own_corrections(table, field, unit)
    named = header["named position"]
    if "*" in field.column.vocabulary:
        text = f"some readings in {field.label} are marked with *, which emcpost does not interpret"
        notes.append(caution("marked-readings", text))
    if stated_unit(table, field) == "dB":
        notes.append(_in_plain_db(field, level))
    notes += [
        *_beyond_the_stated_sweep(header, frequency_hz),
        *_two_units(table, field),
        *alarms_in_heading(heading.text),
    ]
    detector, trace_mode = _detector_and_mode(table, field, notes)
    if header["Detector"] and not detector:
        text = f"the detector {header['Detector'][:40]!r} is not one that emcpost knows"
        notes.append(blocks("detector-not-understood", text, "Write peak, quasi-peak, average or rms-average for it."))
    more: dict[str, Any] = header.trace_fields | own_limit_and_margin(table, field) | stated_in_columns(table, field)
    trace = Trace(
        frequency_hz,
        level,
        unit,
        detector,
        name=_without_units(heading.text),
        position=heading.position or find_position(named) or named or header.position,
        bandwidth_hz=bandwidth_hz(table, frequency_hz),
        overload=header.is_on("overload") if overload is None else overload | bool(header.is_on("overload")),
        factors_applied=own.factors_applied,
        headed_raw=own.factors_applied is None and is_raw(field),
        own_factor_db=own.own_factor_db,
        own_level=own.own_level,
        own_reading=own.own_reading,
        own_included_db=own.own_included_db,
        own_unplaced_db=own.own_unplaced_db,
        is_bound=field.column.is_bound,
        final=final,
        ambient=heading.has("ambient") or bool(header["ambient"]),
        trace_mode=trace_mode,
        measured_on=header.measured_on,
        source=table.document.name,
        settings=header.settings,
        notes=(*table.document.notes, *table.notes, *notes, *level_notes, *findings_in(header), *own.notes),
        **more,
    )
    if not final:
        return with_faults(trace, header)
    # In a list of final readings, an empty cell is a detector that was not used at that frequency.
    return trace.taken(~np.isnan(level) | (False if overload is None else overload))


def _beyond_the_stated_sweep(header: Header, frequency_hz: FloatArray) -> Iterator[Finding]:
    """Of a sweep whose frequencies may have been filled in by hand."""
    for setting, found_hz in (("stop", frequency_hz.max()), ("span", np.ptp(frequency_hz))):
        stated_hz = header.hertz(setting) if re.fullmatch(r"(?i)[\d.e+]+ ?[kmg]?hz", header[setting]) else None
        if (
            stated_hz is not None
            and found_hz > _MOST_BEYOND_RATIO * stated_hz
            and frequency_hz.size >= _LEAST_SWEEP_POINTS
        ):
            text = f"its rows go to {format_frequency(frequency_hz.max())}, but its {setting} is {header[setting]}"
            yield caution("axis-differs", text, "Check its column of frequencies.")


def _two_units(table: HeadedTable, field: Field) -> list[Finding]:
    """The unit above a table may be that of another of its columns."""
    above, own = find_unit(table.header["unit"]), stated_unit(table, field)
    is_a_density = (above or "").lower().endswith("/hz")
    if not (above in LEVEL_UNITS or is_a_density) or above in (own, *(other.heading.unit for other in table.values)):
        return []
    text = f"{field.label} is in {own}, but the file states the unit {above}"
    return [blocks("unit-differs", text, "Correct the one that is wrong.")]


def _in_plain_db(field: Field, level: FloatArray) -> Finding:
    """A short list of small figures, headed only "QP (dB)", is how margins are printed."""
    text = f"{field.label} is in plain dB, which is a difference and not a level"
    cure = "If it holds levels, write their unit in the heading, such as (dBuV). If it holds margins, give the levels."
    says_level = field.heading.has("level", "reading", "amplitude", "magnitude", "result", "trace")
    like_margins = level.size <= LONGEST_LIST and np.nanmax(level) < _LARGEST_MARGIN_DB and not says_level
    return blocks("margins-as-levels", text, cure) if like_margins else caution("level-in-plain-db", text, cure)


def _without_units(heading: str) -> str:
    words = [
        word for word in re.sub(r"(?<=\d)\(\w+\)", "", heading[:80]).split() if len(word) < 2 or not find_unit(word)
    ]
    return re.sub(r"(?: in| /|,)$", "", " ".join(words))
