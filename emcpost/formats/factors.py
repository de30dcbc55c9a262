"""Tables of antenna factor, loss or gain. The sign is left as the file has it: only the set-up knows what it means."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emcpost.errors import InputError
from emcpost.findings import Finding, caution, note
from emcpost.formats.axes import Request, frequencies_hz, stated_interpolation, stated_unit
from emcpost.formats.data import FactorTable
from emcpost.formats.document import ROW_CURE, ParsedDocument, load_document
from emcpost.formats.scan_formats import keysight_fieldfox
from emcpost.formats.source import load_file
from emcpost.formats.tables import COLUMN_CURE, Field, HeadedTable, check_count, choose, find_tables
from emcpost.formats.text import File
from emcpost.formats.touchstone import is_touchstone
from emcpost.units import FloatArray, format_frequency

_NOT_DB_WORDS = ("real", "imag", "re", "im", "lin", "linear", "ohm", "ohms", "%", "deg", "vswr")
_LARGEST_DB = 500.0


def read_factor_table(
    file: File,
    *,
    frequency_unit: str | None = None,
    column: int | str | None = None,
    sheet: str | int | None = None,
    range_hz: tuple[float, float] | None = None,
) -> FactorTable:
    source = load_file(file)
    if is_touchstone(source):
        raise InputError("is a Touchstone file, not a table", cure="Give it as the part's `network`.", file=source.name)
    return factor_table(load_document(source, sheet), Request(frequency_unit, column, range_hz))


def factor_format(document: ParsedDocument) -> str | None:
    """The name of a layout that is only ever used for factors."""
    if document.has_row("Amplitude Correction") and document.has_row("Antenna Unit|Frequency Unit"):
        return "Keysight correction"
    if document.has_row("FUNIT:.*"):
        return "mpylab DAT"
    if keysight_fieldfox.is_fieldfox(document):
        return keysight_fieldfox.NAME
    cells = {cell.lower() for row in document.rows[:300] for cell in row.cells}
    return "VNA trace" if "formatted data" in cells or document.has_row(r"BEGIN CH\d.*") else None


def factor_table(document: ParsedDocument, request: Request) -> FactorTable:
    tables = (keysight_fieldfox.tables_of if keysight_fieldfox.is_fieldfox(document) else find_tables)(document)
    check_count(tables)
    if request.column is None:
        tables = [table for table in tables if not all(map(_is_reflection, table.values))] or tables
    chosen = [(table, []) for table in tables] if request.column is None else choose(tables, request.column)
    pieces: list[list[NDArray[Any]]] = []
    units, notes = set(), [*document.notes]
    columns = [whole.about(field) for whole, asked in chosen for field in _value_fields(whole, asked, notes)]
    for table, axis, field in columns:
        frequency_hz, frequency_notes = frequencies_hz(table, axis, request)
        units.add(_unit(table, field))
        notes += [*table.notes, *frequency_notes]
        pieces.append([table.lines, frequency_hz, _values_db(table, field), _uncertainty_db(table, field, notes)])
    if len(units) > 1:
        raise document.error("has blocks in different units", cure="Keep one table to a file.")
    lines, frequency_hz, value_db, uncertainty_db = np.concatenate(pieces, axis=1)
    _, keep, inverse = np.unique(frequency_hz, return_index=True, return_inverse=True)
    differs = value_db != value_db[keep[inverse]]
    if differs.any():
        row = differs.argmax()
        first = keep[inverse[row]]
        cause = f"{format_frequency(frequency_hz[row])} has {value_db[row]:g} dB here"
        cure = (
            "Keep one of the rows." if len(columns) == 1 else "Give the title or the column of one table as `column`."
        )
        raise document.error(f"{cause} and {value_db[first]:g} dB on line {lines[first]:.0f}", lines[row], cure)
    largest_db = np.full(keep.size, np.nan)
    np.fmax.at(largest_db, inverse, uncertainty_db)
    stated = ~np.isnan(largest_db)
    if stated.any() and not stated.all():
        notes.append(
            note("table-uncertainty", "some rows state no uncertainty; they were given the largest in the table")
        )
    return FactorTable(
        document.name,
        frequency_hz[keep],
        value_db[keep],
        unit=units.pop(),
        interpolation=stated_interpolation(tables[0].header["interpolation"], document),
        uncertainty_db=np.where(stated, largest_db, largest_db[stated].max()) if stated.any() else None,
        notes=tuple(dict.fromkeys(notes)),
    )


def _value_fields(table: HeadedTable, asked: list[Field], notes: list[Finding]) -> list[Field]:
    """One column; or several of one heading, where a long table is set out side by side."""
    fields = asked
    if not fields:
        if _bounds(table):
            return table.values[:1]
        fields = [
            field
            for field in table.values
            if field.quantity not in ("uncertainty", "other", "position", "bandwidth", "phase")
        ]
        if fields and all(map(_is_reflection, fields)):
            raise table.error(f"{fields[0].label} is a reflection, not a factor, loss or gain", None, COLUMN_CURE)
        fields = [field for field in fields if not _is_reflection(field)]
        if len(table.values) == 1 and table.values[0].quantity == "uncertainty":
            fields = table.values
            notes.append(
                caution("uncertainty-column-as-values", f"the values are from {fields[0].label}, the only column")
            )
        # A network analyser fills the second half of a scalar trace with zeros.
        fields = [field for field in fields if np.nanmax(np.abs(field.column.numbers))] or fields[:1]
        factors = [field for field in fields if field.heading.unit not in ("dBi", "dBd")]
        if len(fields) > len(factors) == 1 and factors[0].heading.unit == "dB/m":
            notes.append(
                note("column-chosen", f"the antenna factor in {factors[0].label} was read, not the gain beside it")
            )
            fields = factors
    if not fields:
        raise table.error("has no column of values in dB", 0)
    side_by_side = len({table.about(field)[1].number for field in fields}) == len(fields)
    if not side_by_side or len({field.heading.text for field in fields}) > 1:
        raise table.ambiguity(fields, "the values")
    return fields


def _is_reflection(field: Field) -> bool:
    return field.quantity == "reflection"


def _unit(table: HeadedTable, field: Field) -> str | None:
    unit = stated_unit(table, field)
    if not unit.startswith("dB") if unit else field.heading.has(*_NOT_DB_WORDS):
        raise table.error(f"{field.label} is not in dB", None, "Give the table in dB.")
    return unit


def _values_db(table: HeadedTable, field: Field) -> FloatArray:
    values = table.numbers(field)
    bad = ~(np.abs(values) <= _LARGEST_DB)
    if bad.any():
        value = values[bad.argmax()]
        cause = f"{field.label} has no value" if np.isnan(value) else f"{value:g} in {field.label} is not in dB"
        raise table.error(cause, bad.argmax(), ROW_CURE)
    return values


def _bounds(table: HeadedTable) -> tuple[FloatArray, FloatArray] | None:
    """mpylab gives a lower and an upper bound after each value."""
    if len(table.values) != 3 or factor_format(table.document) != "mpylab DAT":
        return None
    return table.numbers(table.values[1]), table.numbers(table.values[2])


def _uncertainty_db(table: HeadedTable, field: Field, notes: list[Finding]) -> FloatArray:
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
        if other.heading.has("deg", "°", "phase") or (other.heading.has("%") and not other.heading.has("95")):
            notes.append(
                caution("table-uncertainty-not-read", f"the uncertainty in {other.label} is not in dB and was not read")
            )
            continue
        factor = re.search(r"\bk ?= ?([1-9](?:[.,]\d+)?)", other.heading.text, re.IGNORECASE)
        k = float(factor[1].replace(",", ".")) if factor else 1.0 if other.heading.has("standard", "std") else 2.0
        if not factor and not other.heading.has("standard", "std", "expanded"):
            notes.append(note("table-uncertainty", f"the uncertainty in {other.label} was taken as expanded (k = 2)"))
        expanded.append(np.abs(table.numbers(other)) * 2 / k)
    return np.asarray(np.fmax.reduce(expanded))
