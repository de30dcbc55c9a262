"""Which columns of a table are limit lines. None of them may be lost without a word."""

from collections.abc import Iterator
from itertools import permutations

import numpy as np

from emcpost.findings import Finding, caution, name_some
from emcpost.formats.choices import Choice, Request, UnclearFile
from emcpost.formats.fields import Field
from emcpost.formats.headings import parse_heading
from emcpost.formats.numerals import is_spreadsheet_error
from emcpost.formats.quantities import CORRECTIONS
from emcpost.formats.selection import choose, column_choices, which_column
from emcpost.formats.tables import STOP_WORDS, HeadedTable, band_edges

_COMMON_WORDS = ("limit", "limits", "line", "quasi", "cispr", "start", "stop")


def stop_column(table: HeadedTable, start: Field) -> Field | None:
    """The "QP stop" that goes with a "QP start"."""
    if not (band_edges(table) and start.heading.has("start", "from")):
        return None
    later = [field for field in table.values if field.number > start.number and field.heading.has(*STOP_WORDS)]
    return next((field for field in later if field.heading.detector == start.heading.detector), None)


def limit_columns(
    tables: list[HeadedTable], request: Request, notes: list[Finding]
) -> Iterator[tuple[HeadedTable, Field]]:
    chosen = choose(tables, request.column)
    if request.column is None:
        _refuse_columns_with_no_number(tables)
    for table, asked in chosen:
        table.check_settings()
        for field in asked:
            if field.quantity in (*CORRECTIONS, "margin", "uncertainty", "reflection", "phase"):
                choices = column_choices(table, _likely_limits(table.values))
                cause = f"{field.label} holds the {field.quantity}, not a limit"
                raise UnclearFile(cause, choices=choices, file=table.document.name)
        fields = asked or _likely_limits(table.values)
        stops = [stop_column(table, field) for field in fields]
        fields = [field for field in fields if field not in stops]
        detectors = [field.heading.detector for field in fields]
        if len(fields) > 1 and (None in detectors or len(set(detectors)) < len(fields)):
            raise _which_limit(table, fields)
        notes += [*_left_out(table, fields), *_empty_cells(table, fields)]
        named = [field for field in table.holding("detector") if field.column.vocabulary]
        for part in table.split_by(named[0], "Detector") if named else [table]:
            yield from ((part, part.field_like(field)) for field in fields)


def _which_limit(table: HeadedTable, fields: list[Field]) -> UnclearFile:
    """ "Class B" takes its quasi-peak and average columns together. A column's number would lose one of them."""
    groups: dict[str, list[Field]] = {}
    for field in fields:
        words = [word for word in field.heading.words if word not in _COMMON_WORDS and not parse_heading(word).detector]
        groups.setdefault(" ".join(words), []).append(field)
    unclear = which_column(table, fields, "the limit, or for which detector")
    if "" not in groups and 1 < len(groups) < len(fields):
        unclear.choices = tuple(
            Choice(name, " and ".join(repr(field.heading.text[:60]) for field in group))
            for name, group in groups.items()
        )
    return unclear


def _left_out(table: HeadedTable, read: list[Field]) -> Iterator[Finding]:
    detectors = {field.heading.detector for field in read}
    for field in table.values:
        detector = field.heading.detector
        is_other_line = detector and detector not in detectors and field in _likely_limits(table.values)
        is_unknown = not field.quantity and field.heading.text and field not in _likely_limits(table.values)
        if field.quantity == "bandwidth":
            yield caution("column-not-read", f"{field.label} was not read", "Check that the scans have that bandwidth.")
        elif (is_other_line or is_unknown) and field not in read:
            cure = "If it is a line of this limit, head it like the others, and let `column` name what they share."
            yield caution("limit-incomplete", f"{field.label} was not read as a limit", cure)


def _likely_limits(fields: list[Field]) -> list[Field]:
    fields = [field for field in fields if field.quantity in ("limit", "level", "")]
    # Beside a column headed "Limit", a level with no detector of its own is a reading.
    limits = [field for field in fields if field.quantity == "limit"]
    taken = {field.heading.detector for field in limits}
    if not limits or None in taken:
        return fields
    return [field for field in fields if field in limits or field.heading.detector not in (None, *taken)]


def _refuse_columns_with_no_number(tables: list[HeadedTable]) -> None:
    """Without its average line, a limit would pass what the standard fails."""
    drawn = {field.heading.detector for table in tables for field in _likely_limits(table.values)}
    for table in tables:
        for field in _likely_limits(table.fields):
            detector = field.heading.detector
            is_line = detector or field.quantity == "limit" or any(map(is_spreadsheet_error, field.column.vocabulary))
            if field.column.has_numbers or not is_line:
                continue
            table.numbers(field)  # names the cell, if there is text in it
            if detector is None or detector not in drawn:
                cure = "Fill it in. If there is no such limit, delete the column with its heading."
                raise table.error(f"{field.label} has no number", 0, cure)


def _empty_cells(table: HeadedTable, fields: list[Field]) -> Iterator[Finding]:
    """Where one of two lines that run together elsewhere is missing. Lines that take turns are no slip."""
    for field, other in permutations(fields if len(table.holding("frequency")) == 1 or band_edges(table) else [], 2):
        given, beside = ~np.isnan(field.column.numbers), ~np.isnan(other.column.numbers)
        if (given & beside).any() and (missing := beside & ~given).any():
            lines = name_some([str(line) for line in table.lines[missing]])
            text = f"{field.label} is empty on line {lines}, so no {field.heading.detector} limit holds there"
            yield caution("limit-incomplete", text, "Fill it in, unless the standard sets none there.")
