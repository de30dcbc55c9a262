"""Any table of frequencies and levels: CSV, text or a sheet of a workbook."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from emcpost.formats.choices import Request, UnclearFile
from emcpost.formats.document import ParsedDocument
from emcpost.formats.headings import parse_heading
from emcpost.formats.patterns import lazy_pattern
from emcpost.formats.scan_formats.row_settings import with_upper_bounds
from emcpost.formats.scan_formats.setting_columns import unread_columns, with_setting_columns
from emcpost.formats.scan_formats.settings_elsewhere import with_settings_elsewhere
from emcpost.formats.scan_formats.traces import level_fields, may_be_level, traces_of
from emcpost.formats.selection import choose, column_choices, which_column
from emcpost.formats.tables import HeadedTable, check_count, find_tables
from emcpost.trace import LONGEST_LIST, Trace, find_detector

NAME = "table"

_FINAL = lazy_pattern(
    r"\bfinal[ _]?(?:res|meas|read|data|$)|(?:signal|peak|suspect|marker) (?:list|table)", re.IGNORECASE
)
_ONLY_FINAL = lazy_pattern(r"\W*final[ _]?\w+\W*", re.IGNORECASE)
_ONE_A_POINT = (
    *("frequency_hz", "level", "bandwidth_hz", "overload", "azimuth_deg", "height_m", "is_bound"),
    *("own_factor_db", "own_level", "own_reading", "own_unplaced_db", "own_included_db", "own_limit", "own_margin_db"),
)


def recognises(document: ParsedDocument) -> bool:
    return True


def read(document: ParsedDocument, request: Request) -> list[Trace]:
    tables = with_settings_elsewhere(find_tables(document))
    for table in tables:
        table.check_settings()
    return read_tables(
        [replace(t, header=t.header | {"Operating mode": t.header.product_mode}) for t in tables], request
    )


def read_tables(tables: list[HeadedTable], request: Request, *, final: bool = False) -> list[Trace]:
    tables = [with_upper_bounds(with_setting_columns(table)) for table in tables]
    if not any(map(_is_final, tables)):
        check_count(tables)
    chosen = choose(
        [table for table in tables if not _is_limit(table)] if request.column is None else tables, request.column
    )
    runs: dict[tuple[object, ...], list[list[Trace]]] = {}
    for table, fields in chosen:
        if not fields:
            fields, notes = level_fields(table)
            table = replace(table, notes=(*table.notes, *notes))
        elif len({(field.heading.detector, field.heading.position) for field in fields}) < len(fields):
            raise which_column(table, fields, repr(request.column))
        table = replace(table, notes=(*table.notes, *unread_columns(table, fields)))
        for trace in traces_of(table, fields, request, final=final or _is_final(table)):
            _add(runs.setdefault(_identity(trace), []), trace, table.title if len(tables) > 1 else "")
    if not runs and request.column is None and not any(level_fields(table)[0] for table, _ in chosen):
        labels = ", ".join(field.label for field in tables[0].values) or "only frequencies"
        advice = "A column of levels has a heading such as Peak (dBuV)."
        choices = column_choices(tables[0], [field for field in tables[0].values if may_be_level(field)])
        cause = f"has no column of measured levels; it has {labels}"
        raise UnclearFile(cause, choices=choices, advice=advice, file=tables[0].document.name)
    return [_joined(pieces) for alike in runs.values() for pieces in alike]


def _is_limit(table: HeadedTable) -> bool:
    """A block titled "Limit" or "QP limit". "Peaks above the limit" are readings."""
    title = parse_heading(table.title)
    others = "".join(word for word in title.words if word not in ("limit", "line") and not word.isdigit())
    return len(table.document.blocks) > 1 and title.quantity == "limit" and (not others or bool(find_detector(others)))


def _is_final(table: HeadedTable) -> bool:
    """A short table, that says so or has margins at uneven frequencies."""
    if table.lines.size > LONGEST_LIST:
        return False
    titles = [table.title, *(text for text in table.above if _ONLY_FINAL.fullmatch(text))]  # settings may lie between
    if any(map(_FINAL.search, titles)) or any(field.heading.has("final") for field in table.values):
        return True
    if not table.holding("margin"):
        return False
    frequency = np.unique(table.holding("frequency")[0].column.numbers)
    frequency = frequency[frequency > 0]
    steps = np.diff(frequency)
    # A sweep changes its step at a few band edges at most.
    return steps.size < 10 or bool(np.mean(np.abs(np.diff(np.log(steps))) > 0.2) > 0.2)


def _identity(trace: Trace) -> tuple[object, ...]:
    return (
        *(trace.name, trace.unit, trace.detector, trace.position, trace.trace_mode, trace.final, trace.ambient),
        *(trace.factors_applied, trace.mode, trace.distance_m),
        *(trace.external_loss_db, trace.offset_db, trace.preamplifier_bypassed, trace.preamplifier_gain_db),
        *(getattr(trace, name) is None for name in _ONE_A_POINT),
    )


def _add(alike: list[list[Trace]], trace: Trace, title: str) -> None:
    """A block that carries on where the last one stopped, as after a page break, is the same trace."""
    if alike and trace.frequency_hz[0] >= alike[-1][-1].frequency_hz[-1]:
        alike[-1].append(trace)
    else:
        alike.append([replace(trace, name=f"{title[:30]} {trace.name}".strip()) if title else trace])


def _joined(pieces: list[Trace]) -> Trace:
    if len(pieces) == 1:
        return pieces[0]
    arrays: dict[str, Any] = {
        name: np.concatenate([np.broadcast_to(getattr(piece, name), piece.level.shape) for piece in pieces])
        for name in _ONE_A_POINT
        if getattr(pieces[0], name) is not None
    }
    notes = tuple(dict.fromkeys(note for piece in pieces for note in piece.notes))
    for name in ("video_bandwidth_hz", "measuring_time_s", "attenuation_db"):
        arrays[name] = min((value for piece in pieces if (value := getattr(piece, name)) is not None), default=None)
    return replace(pieces[0], notes=notes, **arrays)
