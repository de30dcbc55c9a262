"""Tables of antenna factor, loss or gain. The sign is left as the file has it: only the set-up knows what it means."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import cache, partial
from pathlib import PureWindowsPath

import numpy as np

from emcpost.errors import InputError
from emcpost.findings import Finding, blocks, caution, note
from emcpost.formats.axes import converted, frequencies_hz, stated_interpolation
from emcpost.formats.choices import Request, UnclearFile, read_or_offer
from emcpost.formats.coverage import coverage_factor, heads_coverage_factors, refuse_u_cispr
from emcpost.formats.data import FactorTable
from emcpost.formats.document import ROW_CURE, ParsedDocument, load_document
from emcpost.formats.factor_columns import FactorColumn, Use, describe, with_magnitudes
from emcpost.formats.fields import Field
from emcpost.formats.header import Header
from emcpost.formats.headings import find_position, parse_heading
from emcpost.formats.scan_formats import keysight_fieldfox
from emcpost.formats.scan_formats.unread_text import alarms_in_table
from emcpost.formats.selection import Chosen, block_choices, choose, column_choices, refuse_rival_blocks, which_column
from emcpost.formats.source import load_file
from emcpost.formats.tables import HeadedTable, band_edges, check_count, find_tables
from emcpost.formats.text import File
from emcpost.formats.titles import distance_in
from emcpost.formats.touchstone import is_touchstone
from emcpost.formats.unit_names import conversion_of, in_decibels
from emcpost.units import FloatArray, format_frequency

_LARGEST_DB = 500.0
_KEYSIGHT = "Keysight correction"
_MPYLAB = "mpylab DAT"


@dataclass(frozen=True, eq=False)
class _Piece:
    """The rows of one block, or of one of the parts that a certificate sets side by side."""

    column: FactorColumn
    unit: str | None
    lines: FloatArray
    frequency_hz: FloatArray
    value_db: FloatArray
    uncertainty_db: FloatArray


def read_factor_table(
    file: File,
    *,
    frequency_unit: str | None = None,
    column: int | str | None = None,
    sheet: str | int | None = None,
    range_hz: tuple[float, float] | None = None,
    use: Use | None = None,
) -> FactorTable:
    """A linear unit is converted to decibels. With `use`, only a column that suits it is read, or offered."""
    source = load_file(file)
    if is_touchstone(source):
        cure = "Give it as `network`." if use and use.has_network else "Give a table, with one row a frequency."
        raise InputError("is a Touchstone file, not a table", cure=cure, file=source.name)
    document_of = cache(partial(load_document, source))
    request = Request(frequency_unit, column, range_hz, sheet)
    return read_or_offer(lambda asked: factor_table(document_of(asked.sheet), asked, use), request)


def factor_format(document: ParsedDocument) -> str | None:
    """The name of a layout that is only ever used for factors."""
    if document.has_row("Amplitude Correction") and document.has_row("Antenna Unit|Frequency Unit"):
        return _KEYSIGHT
    if document.has_row("FUNIT:.*"):
        return _MPYLAB
    if keysight_fieldfox.is_fieldfox(document):
        return keysight_fieldfox.NAME
    cells = {cell.lower() for row in document.rows[:300] for cell in row.cells}
    is_vna = "formatted data" in cells or document.has_row(r"BEGIN CH\d.*")
    return "VNA trace" if is_vna or any(re.search(r"trc\d+_s\d\d", cell) for cell in cells) else None


def factor_table(document: ParsedDocument, request: Request, use: Use | None = None) -> FactorTable:
    tables = (keysight_fieldfox.tables_of if keysight_fieldfox.is_fieldfox(document) else find_tables)(document)
    check_count(tables)
    tables = [part for table in tables for part in _by_position(with_magnitudes(table))]
    notes = [*document.notes, *alarms_in_table(document)]
    columns = _columns(tables, choose(tables, request.column), use, notes)
    table = _joined(document, columns, request, use, notes)
    is_one_of_several = use and (table.position or table.distance_m or request.column is not None)
    return replace(table, others=tuple(_others(tables, columns, request, use))) if is_one_of_several else table


def _others(
    tables: list[HeadedTable], taken: list[FactorColumn], request: Request, use: Use | None
) -> Iterator[FactorTable]:
    for table in tables:
        for field in _candidates(table, use, []):
            if not any(column.table is table and column.field is field for column in taken):
                with suppress(InputError):
                    yield _joined(table.document, _columns(tables, [(table, [field])], use, []), request, use, [])


def _joined(
    document: ParsedDocument, columns: list[FactorColumn], request: Request, use: Use | None, notes: list[Finding]
) -> FactorTable:
    pieces = [_piece(column, request, use, notes) for column in columns]
    blocks = [(piece.column.table, piece.frequency_hz, piece.value_db) for piece in pieces]
    refuse_rival_blocks(blocks, columns[0].field if len(columns[0].table.values) > 1 else None)
    if len({piece.unit for piece in pieces}) > 1:
        choices = block_choices(column.table for column in columns)
        raise UnclearFile("has blocks in different units", choices=choices, file=document.name)
    frequency_hz, value_db, uncertainty_db = _each_frequency_once(document, pieces)
    stated = ~np.isnan(uncertainty_db)
    if stated.any() and not stated.all():
        text = "some rows state no uncertainty; they were given the largest in the table"
        notes.append(note("table-uncertainty", text))
    return FactorTable(
        document.name,
        frequency_hz,
        value_db,
        unit=pieces[0].unit,
        interpolation=stated_interpolation(columns[0].table.header["interpolation"], document),
        uncertainty_db=np.where(stated, uncertainty_db, uncertainty_db[stated].max()) if stated.any() else None,
        notes=tuple(dict.fromkeys(notes)),
        quantity=columns[0].quantity,
        position=_position(columns[0].table, columns[0].field),
        distance_m=_distance_m(columns[0].table, columns[0].field),
        includes=_included(columns[0].field),
        column=columns[0].field.label,
        serial=columns[0].table.header.statements.get("serial number", ""),
        calibration_due=_due(columns[0].table.header),
    )


def _due(header: Header) -> date | None:
    stated = (value for key, value in header.said.items() if re.search(r"\bdue\b|valid (?:until|to)|expir", key))
    return Header({"Date": next(stated, "")}).measured_on


def _position(table: HeadedTable, field: Field) -> str | None:
    """By the heading, else by the rest of the file, else by the file's name."""
    name = re.sub(r"[_-]", " ", PureWindowsPath(table.document.name).stem)
    return field.heading.position or table.header.position or parse_heading(name).position


def _distance_m(table: HeadedTable, field: Field) -> float | None:
    return distance_in(field.heading.text, also_m=1.0) or table.header.distance_m


def _included(field: Field) -> frozenset[str]:
    """The words after "incl." or "with", up to any "without"."""
    found = re.search(
        r"\b(?:incl\w*|with|mit|plus) (.*?)(?: (?:without|excl\w*) |$)",
        " ".join(parse_heading(field.heading.text.replace("+", " plus ")).words),
    )
    return frozenset(found[1].split() if found else ())


def _by_position(table: HeadedTable) -> Iterator[HeadedTable]:
    """A column that names each row's line or polarisation makes a block of each."""
    for field in table.holding("position"):
        if len(field.column.vocabulary) > 1 and all(map(find_position, field.column.vocabulary)):
            for part in table.split_by(field, "position"):
                yield replace(part, names=(part.header["position"] or "unnamed", *table.names))
            return
    yield table


def _columns(tables: list[HeadedTable], chosen: Chosen, use: Use | None, notes: list[Finding]) -> list[FactorColumn]:
    """One of each block; or several of one heading, where a long table is set out side by side."""
    is_correction_file = factor_format(tables[0].document) == _KEYSIGHT
    taken: list[FactorColumn] = []
    refused: list[tuple[FactorColumn, InputError]] = []
    for table, asked in chosen:
        usable = []
        for field in asked or _candidates(table, use, notes):
            column = describe(table, field, is_correction_file=is_correction_file)
            objection = column.objection(use)
            if not objection and column.quantity == "reflection" and not asked:
                objection = table.error(f"{field.label} is a reflection, not a factor, loss or gain")
            if objection:
                refused.append((column, objection))
            else:
                usable.append(column)
        taken += _the_one_meant(table, usable, tables)
    if not taken:
        if not refused:
            raise tables[0].error("has no column of values in dB", 0)
        others = [choice for table in tables for choice in column_choices(table, _candidates(table, use, []))]
        first = refused[0][1]
        raise UnclearFile(first.cause, choices=[*others, *block_choices(tables)], advice=first.cure, file=first.file)
    for column, objection in refused:
        text = f"{objection.cause}, so it was not read"
        could_be_meant = column.unit and not in_decibels(column.unit) and column.quantity in ("", taken[0].quantity)
        notes.append(caution("column-not-read", text) if could_be_meant else note("column-chosen", text))
    return taken


def _candidates(table: HeadedTable, use: Use | None, notes: list[Finding]) -> list[Field]:
    """The columns that may be meant where `column` names none."""
    uncertainties = [field for field in table.values if field.quantity == "uncertainty"]
    if use and "uncertainty" in use.quantities and uncertainties:
        return uncertainties
    if _bounds(table):
        return table.values[:1]
    if len(uncertainties) == len(table.values) == 1 and not use:
        notes.append(
            caution("uncertainty-column-as-values", f"the values are from {uncertainties[0].label}, the only column")
        )
        return uncertainties
    fields = [field for field in table.values if field.quantity not in ("uncertainty", "other", "bandwidth")]
    fields = [
        field for field in fields if not (_holds_coverage_factors(field) and len(fields) + len(uncertainties) > 1)
    ]
    # A network analyser fills the second half of a scalar trace with zeros.
    is_filler = [
        not field.column.numbers.any() and (not field.quantity or field.heading.has("formatted")) for field in fields
    ]
    return [field for field, filler in zip(fields, is_filler, strict=True) if not filler] or fields[:1] or table.values


def _the_one_meant(table: HeadedTable, columns: list[FactorColumn], blocks: list[HeadedTable]) -> list[FactorColumn]:
    if any(column.quantity == "antenna factor" for column in columns):
        columns = [column for column in columns if column.quantity != "antenna gain"]
    fields = [column.field for column in columns]
    side_by_side = len({table.about(field)[1].number for field in fields}) == len(fields)
    if not side_by_side or len({field.heading.text for field in fields}) > 1:
        raise which_column(table, fields, "the values", blocks)
    return columns


def _piece(column: FactorColumn, request: Request, use: Use | None, notes: list[Finding]) -> _Piece:
    column.table.check_settings()
    edges = band_edges(column.table)
    if edges and not np.array_equal(edges[0].column.numbers, edges[1].column.numbers):
        cure = "Give each band a row for its start and one for its stop. Where two bands meet, write 29.99 and 30, say."
        raise column.table.error("has a band in each row", 0, cure)
    table, axis, field = _without_empty_ends(column, notes).about(column.field)
    frequency_hz, frequency_notes = frequencies_hz(table, axis, request)
    value_db, unit = table.numbers(field), column.unit
    if unit:
        value_db, unit, unit_notes = converted(table, field, value_db, unit)
        notes += unit_notes
    if (bad := ~(np.abs(value_db) <= _LARGEST_DB)).any():
        written = field.column.numbers[bad.argmax()]
        cause = (
            f"{field.label} has no value"
            if np.isnan(written)
            else f"{written:g} in {field.label} is not a value in {column.unit or 'dB'}"
        )
        raise table.error(cause, bad.argmax(), ROW_CURE)
    if not unit and column.quantity in ("impedance", "admittance") and value_db.min() > 0:
        text = f"{field.label} states no unit, and was taken to be in dB"
        cure = "Write the unit in its heading, such as (dBohm) or (ohm)."
        # If 0.1 is in ohms, it is -20 dBohm, and every level is 20 dB too low. From 1 ohm on the slip is small or safe.
        may_read_low = column.quantity == "impedance" and value_db.min() < 1
        notes.append(blocks("unit-assumed", text, cure) if may_read_low else caution("unit-assumed", text, cure))
    if use and "uncertainty" in use.quantities:
        refuse_u_cispr(field.heading.text, table.document.name)
        value_db = _expanded(table, field, value_db)
    notes += [*table.notes, *frequency_notes]
    uncertainty_db = _uncertainty_db(table, field, column.unit, notes)
    return _Piece(column, unit, table.lines.astype(float), frequency_hz, value_db, uncertainty_db)


def _without_empty_ends(column: FactorColumn, notes: list[Finding]) -> HeadedTable:
    """A column may start later or end sooner than those beside it. A hole inside it stays, to be refused."""
    table, field = column.table, column.field
    given = ~np.isnan(table.numbers(field))
    inside = np.maximum.accumulate(given) & np.maximum.accumulate(given[::-1])[::-1]
    others = [~np.isnan(other.column.numbers) for other in table.values if other.quantity != "uncertainty"]
    left_out = ~inside & np.any(others, axis=0)
    if not left_out.any() or len(table.holding("frequency")) > 1:
        return table
    lines = table.lines[inside]
    notes.append(note("column-shorter", f"{field.label} has values from line {lines[0]} to line {lines[-1]} only"))
    return table.take(~left_out)


def _each_frequency_once(document: ParsedDocument, pieces: list[_Piece]) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Rising frequencies, with their values and their largest uncertainties."""
    lines, frequency_hz, value_db, uncertainty_db = np.concatenate(
        [[piece.lines, piece.frequency_hz, piece.value_db, piece.uncertainty_db] for piece in pieces], axis=1
    )
    _, keep, inverse = np.unique(frequency_hz, return_index=True, return_inverse=True)
    differs = value_db != value_db[keep[inverse]]
    if differs.any():
        row = differs.argmax()
        first = keep[inverse[row]]
        cause = f"{format_frequency(frequency_hz[row])} has {value_db[row]:g} dB here"
        raise document.error(
            f"{cause} and {value_db[first]:g} dB on line {lines[first]:.0f}", lines[row], "Keep one of the rows."
        )
    largest_db = np.full(keep.size, np.nan)
    np.fmax.at(largest_db, inverse, uncertainty_db)
    return frequency_hz[keep], value_db[keep], largest_db


def _bounds(table: HeadedTable) -> tuple[FloatArray, FloatArray] | None:
    """mpylab gives a lower and an upper bound after each value."""
    if len(table.values) != 3 or factor_format(table.document) != _MPYLAB:
        return None
    return table.numbers(table.values[1]), table.numbers(table.values[2])


def _uncertainty_db(table: HeadedTable, field: Field, unit: str | None, notes: list[Finding]) -> FloatArray:
    """Expanded, k = 2; NaN where none is stated."""
    if (bounds := _bounds(table)) and field is table.values[0]:
        notes.append(
            note("table-uncertainty", "the bounds beside each value were taken as its expanded uncertainty (k = 2)")
        )
        return np.abs(np.array(bounds) - field.column.numbers).max(axis=0)
    stated = [other for other in table.values if other.quantity == "uncertainty" and other is not field]
    if len(stated) > 1:  # each follows its own column, and a plus and a minus follow the same one
        others = [
            other.number for other in table.values if other.quantity != "uncertainty" and other.number > field.number
        ]
        stated = [other for other in stated if field.number < other.number < min(others, default=np.inf)] or stated
    expanded = [np.full(table.lines.size, np.nan)]
    for other in stated:
        # With no unit of its own it is in that of the values.
        conversion = conversion_of(other.heading.unit or unit or "dB")
        in_per_cent = other.heading.has("%") and not other.heading.has("95", "68")
        if not conversion or conversion.per_decade_db or in_per_cent or other.heading.has("deg", "°", "phase"):
            text = f"the uncertainty in {other.label} is not in dB and was not read"
            notes.append(caution("table-uncertainty-not-read", text))
            continue
        if _coverage_factor(table, other) is None:
            notes.append(note("table-uncertainty", f"the uncertainty in {other.label} was taken as expanded (k = 2)"))
        expanded.append(_expanded(table, other, np.abs(table.numbers(other))))
    return np.asarray(np.fmax.reduce(expanded))


def _coverage_factor(table: HeadedTable, uncertainty: Field) -> float | FloatArray | None:
    """As a column beside it states it, else its heading, else a row above the table."""
    for field in filter(_holds_coverage_factors, table.values):
        return np.nan_to_num(field.column.numbers, nan=np.nanmin(field.column.numbers))
    above = [coverage_factor(text, is_title=True) for text in table.above]
    return coverage_factor(uncertainty.heading.text) or min(filter(None, above), default=None)


def _holds_coverage_factors(field: Field) -> bool:
    numbers = field.column.numbers
    return heads_coverage_factors(field.heading.text) and bool(1 <= np.nanmin(numbers) <= np.nanmax(numbers) <= 4)


def _expanded(table: HeadedTable, uncertainty: Field, figures_db: FloatArray) -> FloatArray:
    """To k = 2, which is also what an uncertainty is taken to be if nothing says."""
    factor = _coverage_factor(table, uncertainty)
    return figures_db if factor is None else figures_db * 2 / factor
