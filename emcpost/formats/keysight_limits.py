"""Keysight X-series limit files: the CSV of corners, and the older ``.lim`` of segments, X1 Y1 X2 Y2 in each row."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from emcpost.findings import Finding, caution
from emcpost.formats.axes import frequencies_hz, levels_db, stated_interpolation, stated_unit
from emcpost.formats.choices import Request
from emcpost.formats.data import LimitSegment
from emcpost.formats.document import ROW_CURE, ColumnCells, ParsedDocument
from emcpost.formats.fields import Field
from emcpost.formats.header import Header
from emcpost.formats.tables import HeadedTable
from emcpost.units import FloatArray

NAME = "Keysight limit"

_NO_LIMIT = 999.0  # the manual has +1000 for a stretch with no upper limit


def recognises(document: ParsedDocument) -> bool:
    is_csv = (
        document.has_row("Limit") and document.has_row("DATA") and document.has_row("Type|X Axis Unit|Amplitude Unit")
    )
    return is_csv or (document.has_row(r"\[DATA\]") and document.has_row(r"(?:Type|Limit Line Name) *=.*"))


def segments(
    document: ParsedDocument, request: Request, notes: list[Finding]
) -> Iterator[tuple[LimitSegment, str | None]]:
    """Each with its unit."""
    table = _table(document)
    levels, units = zip(*(_levels(table, field, notes) for field in table.values), strict=True)
    axes = []
    for axis in table.holding("frequency"):
        frequency_hz, frequency_notes = frequencies_hz(table, axis, request)
        axes.append(frequency_hz)
        notes += frequency_notes
    if len(axes) == 1:
        axes, levels = [axes[0][:-1], axes[0][1:]], (levels[0][:-1], levels[0][1:])
    if (axes[1] < axes[0]).any():
        raise table.error("the frequency falls", (axes[1] < axes[0]).argmax(), "Put the rows in order of frequency.")
    interpolation = stated_interpolation(table.header["interpolation"], document)
    straight_in_volts = table.header["amplitude interpolation"].lower().startswith("lin")
    for row, (start_hz, stop_hz, start, stop) in enumerate(np.column_stack([*axes, *levels]).tolist()):
        if start_hz == stop_hz or np.isnan(start + stop):
            continue
        if straight_in_volts and start != stop:
            cure = "If the standard draws it straight in dB, set Amplitude Interpolation to Logarithmic."
            raise table.error("the limit slopes straight in volts, not in dB", row, cure)
        yield LimitSegment(table.header.detector, start_hz, stop_hz, start, stop, interpolation), units[0]


def _table(document: ParsedDocument) -> HeadedTable:
    if len(document.blocks) != 1 or len(document.blocks[0].columns) not in (2, 4):
        cure = "Each row after DATA has a frequency and a level, or two of each. Export the limit again."
        raise document.error("is not laid out as a Keysight limit", cure=cure)
    (block,) = document.blocks
    header = Header.of(block.above, document.grid.decimal)
    if any(re.match(r"(?i)time unit|domain\W+time", row.text.strip()) for row in block.above):
        raise document.error("is a limit against time, not frequency", cure="Export a limit of the frequency domain.")
    table = HeadedTable.of(document, block, ["Frequency", "Limit"] * (len(block.columns) // 2), header)
    replace(table, header=header | {"y offset": ""}).check_settings()
    for field in table.fields:
        if (empty := np.isnan(table.numbers(field))).any():
            raise table.error("the row has an empty cell", empty.argmax(), ROW_CURE)
    return table


def _levels(table: HeadedTable, field: Field, notes: list[Finding]) -> tuple[FloatArray, str | None]:
    """NaN where there is no limit."""
    numbers = np.where(field.column.numbers >= _NO_LIMIT, np.nan, field.column.numbers)
    level, unit, level_notes = levels_db(table, replace(field, column=ColumnCells(numbers, field.column.words)))
    notes += level_notes
    if offset_db := table.header.number("y offset"):
        if not (stated_unit(table, field) or "dB").startswith("dB"):
            table.check_settings()  # in a linear unit it could be decibels or volts
        notes.append(caution("limit-offset", f"the file's Y offset of {offset_db:+g} dB was added to its levels"))
        level = level + offset_db
    return level, unit
