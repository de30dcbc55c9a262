"""The general table reader: gives each block of numbers its headings, and finds its frequency column."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emcpost.errors import InputError
from emcpost.findings import Finding, caution
from emcpost.formats.document import CUT_SHORT, ROW_CURE, Block, ColumnCells, ParsedDocument, TextRow
from emcpost.formats.header import Header, setting_of
from emcpost.formats.heading_rows import find_headings, title_says
from emcpost.formats.headings import Heading, find_position, parse_heading
from emcpost.formats.numerals import looks_numeric
from emcpost.formats.unit_names import find_unit
from emcpost.units import FREQUENCY_UNITS, FloatArray

COLUMN_CURE = "Choose one by number or heading, with the key `column` or the flag --column."
_HIGHEST_DB = 300  # a column that goes higher is not in decibels
_BLOCK_TITLE = re.compile(r"(?:page|range|band|scan|trace|sweep|segment|block|channel|part)\b", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Field:
    number: int  # from 1, as a spreadsheet counts
    heading: Heading
    column: ColumnCells

    @property
    def quantity(self) -> str:
        return self.heading.quantity

    @property
    def label(self) -> str:
        return f"column {self.number} ({self.heading.text[:60]!r})" if self.heading.text else f"column {self.number}"

    def row_of(self, word: str) -> int:
        return int((self.column.words == word).argmax())  # type: ignore[union-attr]

    def as_quantity(self, quantity: str) -> "Field":
        return replace(self, heading=replace(self.heading, quantity=quantity))


@dataclass(frozen=True, eq=False)
class HeadedTable:
    document: ParsedDocument
    header: Header
    lines: NDArray[np.int32]
    fields: list[Field]
    title: str = ""
    notes: tuple[Finding, ...] = ()
    frequency_span: tuple[float, float] = (0.0, 0.0)  # of the whole file as written, to infer an unstated unit

    @classmethod
    def of(
        cls, document: ParsedDocument, block: Block, headings: list[str], header: Header, title: str = ""
    ) -> "HeadedTable":
        """For a format that knows its columns. Those past the last heading are left out."""
        pairs = enumerate(zip(headings, block.columns, strict=False), 1)
        fields = [Field(number, parse_heading(heading), column) for number, (heading, column) in pairs]
        if len(fields) < 2 or not any(field.quantity == "frequency" for field in fields):
            raise document.error("the rows have no levels", block.lines[0])
        return _with_span([cls(document, header, block.lines, fields, title)])[0]

    @property
    def values(self) -> list[Field]:
        """The columns of numbers other than frequency and row number."""
        return [
            field for field in self.fields if field.quantity not in ("frequency", "index") and field.column.has_numbers
        ]

    def holding(self, quantity: str) -> list[Field]:
        return [field for field in self.fields if field.quantity == quantity]

    def error(self, cause: str, row: Any = None, cure: str = "") -> InputError:
        return self.document.error(cause, None if row is None else self.lines[row], cure)

    def take(self, rows: Any) -> "HeadedTable":
        fields = [replace(field, column=field.column.take(rows)) for field in self.fields]
        return replace(self, lines=self.lines[rows], fields=fields)

    def numbers(self, field: Field) -> FloatArray:
        """Text where a number should be is an error. A unit with no number is an empty cell."""
        numbers, words = field.column.numbers, field.column.words
        if words is not None:
            for word in dict.fromkeys(words[np.isnan(numbers)].tolist()):
                if word and not find_unit(word):
                    cause = f"{word[:40]!r} in {field.label} is not a number"
                    raise self.error(cause, field.row_of(word), ROW_CURE)
        return numbers

    def about(self, field: Field) -> tuple["HeadedTable", Field, Field]:
        """The rows that concern one column, with its frequency column and itself.

        Tables side by side each have their own frequency column, and need not be of one length.
        """
        axes = self.holding("frequency")
        if len(axes) == 1:
            return self, axes[0], field
        on_left = [axis for axis in axes if axis.number < field.number]
        frequency_last = self.values[0].number < axes[0].number and self.values[-1].number < axes[-1].number
        axis = axes[min(len(on_left), len(axes) - 1)] if frequency_last or not on_left else on_left[-1]
        table = self.take(~(np.isnan(self.numbers(axis)) & np.isnan(self.numbers(field))))
        return table, table.fields[self.fields.index(axis)], table.fields[self.fields.index(field)]

    def find(self, column: int | str) -> list[Field]:
        """By number, else by whole heading, else by heading without its unit, else by detector or position."""
        if isinstance(column, int) or column.strip().isdecimal():
            return [field for field in self.values if str(field.number) == str(column).strip()]
        wanted = parse_heading(column.strip())
        for matches in (
            lambda heading: heading.text.lower().split() == wanted.text.lower().split(),
            lambda heading: wanted.words and "".join(heading.words) == "".join(wanted.words),
            lambda heading: (
                wanted.detector and (heading.detector, heading.quantity) == (wanted.detector, wanted.quantity)
            ),
            lambda heading: find_position(column) and heading.position == find_position(column),
        ):
            found = [field for field in self.values if matches(field.heading)]
            found = [field for field in found if wanted.position in (None, field.heading.position)]
            if found:
                return found
        return []

    def ambiguity(self, fields: list[Field], what: str) -> InputError:
        labels = ", ".join(field.label for field in fields[:12])
        cure = COLUMN_CURE
        if self.document.grid.delimiter == "," and not fields[-1].heading.text:
            cure += " If the commas are decimal marks too, save the file with semicolons between the columns."
        return self.error(f"it is not clear which column holds {what}: {labels}", None, cure)


def find_tables(document: ParsedDocument) -> list[HeadedTable]:
    if not document.blocks:
        seen = f"; it starts with {document.rows[0].text.strip()[:60]!r}" if document.rows else ""
        cure = "A table has one row a frequency, with the frequency and at least one value."
        raise document.error(f"holds no table of numbers{seen}", cure=cure)
    tables: list[HeadedTable] = []
    header, headings, title = Header(), [""], ""
    for block in document.blocks:
        own, rest = find_headings(block, document.grid.delimiter)
        if own:  # what lies between the headings and the numbers
            heading_line = max({row.line for row in block.above} - {row.line for row in rest})
            _refuse_stray_rows(document, [row for row in rest if row.line > heading_line])
        elif tables:
            _refuse_stray_rows(document, rest)
        header |= Header.of(rest, document.grid.decimal)
        if titles := [row for row in rest if not row.comment or title_says(row)]:
            title = " ".join(titles[-1].filled)
            header |= title_says(titles[-1])
        elif own:
            title = ""
        headings = own or headings
        tables.append(HeadedTable(document, header, block.lines, _fields(document, block, headings), title))
    return _with_span([_with_frequency(table) for table in _without_preamble(tables)])


def choose(tables: list[HeadedTable], column: int | str) -> list[tuple[HeadedTable, list[Field]]]:
    """What `column` names: columns of any table, or else a whole table by its title (with no columns given)."""
    chosen = [(table, fields) for table in tables if (fields := table.find(column))]
    wanted = str(column).strip().lower()
    chosen = chosen or [(table, []) for table in tables if wanted and wanted == table.title.lower()]
    if not chosen:
        labels = ", ".join(dict.fromkeys(field.label for table in tables for field in table.values))
        raise tables[0].error(f"has no column of values {column!r}; it has {labels or 'none'}", None, COLUMN_CURE)
    return chosen


def check_count(tables: list[HeadedTable], *, exact: bool = False) -> None:
    """Against the number of points that the header states."""
    stated = tables[0].header.number("points")
    found = sum(table.lines.size for table in tables)
    if stated is not None and (found < stated or (exact and found > stated)):
        cause = f"the header states {stated:.0f} points but there are {found}"
        raise tables[-1].error(cause + (": the file is cut short" if found < stated else ""), -1, CUT_SHORT)


def _refuse_stray_rows(document: ParsedDocument, rows: list[TextRow]) -> None:
    for row in rows:
        known = row.comment or setting_of(row.cells[0]) or _BLOCK_TITLE.match(row.text.strip('" '))
        if not known and len(row.filled) > 1 and any(map(looks_numeric, row.cells)):
            raise document.stray_row(row)


def _fields(document: ParsedDocument, block: Block, headings: list[str]) -> list[Field]:
    columns: dict[int, ColumnCells] = {}
    for number, column in enumerate(block.columns, 1):
        before = columns.get(number - 1)
        expected = len(columns) < number - 1 or "unit" in "".join(headings[number - 1 : number]).lower()
        if before and before.words is None and before.has_numbers and _holds_units(column, expected):
            columns[number - 1] = ColumnCells(before.numbers, column.words)
        elif column.has_numbers or column.words is not None:
            columns[number] = column
    names = [heading for heading in headings if heading]
    texts = [headings[number - 1] if number <= len(headings) else "" for number in columns]
    if len(names) == len(columns) and (not all(texts) or len(headings) < len(block.columns)):
        texts = names  # set out with spare tabs, or with no heading over the units
    elif len(names) == len(headings) == len(columns) - 1 and _counts_rows(block.columns[0]):
        texts = ["", *names] if _surely_frequency(Field(2, Heading(), [*columns.values()][1])) else texts  # as R writes
    fields = [Field(n, parse_heading(text), column) for (n, column), text in zip(columns.items(), texts, strict=True)]
    numeric = [field for field in fields if field.column.has_numbers]
    for field in numeric[2:]:
        gaps = np.isnan(field.column.numbers)
        if document.grid.delimiter == " " and (shifted := gaps & ~np.isnan(numeric[1].column.numbers)).any():
            if field.column.words is None:
                cure = "With only blanks between columns, write --- in an empty cell."
                raise document.error("the row has fewer numbers than others", block.lines[shifted.argmax()], cure)
        elif not field.heading.text and names and gaps.any():
            cure = "Check it for a decimal comma or a thousands separator."
            raise document.error("the row has more numbers than there are headings", block.lines[gaps.argmin()], cure)
    return _settle_quantities(fields)


def _holds_units(column: ColumnCells, expected: bool) -> bool:
    """By most of its first cells, so that one damaged unit is an error and does not lose the unit."""
    if column.words is None or column.has_numbers:
        return False
    if not expected and all(map(find_position, column.vocabulary)):
        return False  # V for vertical
    if not expected and set(column.vocabulary) <= {"P", "Q", "A"}:
        return False  # A for average
    first = column.words[:20].tolist()
    return 2 * sum(bool(find_unit(word)) for word in first) >= len(first)


def _counts_rows(column: ColumnCells) -> bool:
    numbers = column.numbers
    return bool(numbers[0] in (0, 1) and column.words is None and (np.diff(numbers) == 1).all())


def _settle_quantities(fields: list[Field]) -> list[Field]:
    """What the heading alone leaves open, the cells and the neighbours settle."""
    polarised = any(field.heading.position == "H" for field in fields)
    neutral = any(field.heading.position == "N" and field.quantity == "level" for field in fields)
    settled = []
    for at, field in enumerate(fields):
        heading, column = field.heading, field.column
        beside = {find_unit(word) for word in column.vocabulary[:20]}
        frequency_follows = any(later.quantity == "frequency" for later in fields[at + 1 :])
        if polarised and heading.unit == "V":
            heading = replace(heading, unit=None, position="V")
        if column.has_numbers and beside & set(FREQUENCY_UNITS) and not heading.quantity:
            heading = replace(heading, quantity="frequency")
        elif (
            at == 0
            and frequency_follows
            and heading.quantity != "frequency"
            and not heading.unit
            and _counts_rows(column)
        ):
            heading = replace(heading, quantity="index")
        elif (
            neutral
            and column.has_numbers
            and heading.has("line", "phase")
            and heading.quantity in ("position", "level")
        ):
            heading = replace(heading, quantity="level", position=heading.position or "L")
        elif heading.quantity == "frequency" and not column.has_numbers:
            heading = replace(heading, quantity="other")
        settled.append(replace(field, heading=heading))
    return settled


def _without_preamble(tables: list[HeadedTable]) -> list[HeadedTable]:
    """A row or two of bare numbers above a headed table are part of its title block."""
    first = next((at for at, table in enumerate(tables) if table.holding("frequency")), 0)
    if not first or any(table.lines.size > 2 for table in tables[:first]):
        return tables
    skipped = caution("row-not-read", f"the numbers on line {tables[0].lines[0]}, above the headings, were not read")
    return [replace(table, notes=(skipped,)) for table in tables[first:]]


def _with_frequency(table: HeadedTable) -> HeadedTable:
    """Finds the frequency column by its values where no heading names it."""
    if table.holding("frequency"):
        return table
    numeric = [field for field in table.fields if field.column.has_numbers and field.quantity != "index"]
    if len(numeric) < 2:
        cure = "Check the separator between the columns."
        raise table.error("the rows have one number each; a table needs a frequency and a value", 0, cure)
    candidates = [field for field in numeric if not field.quantity and not (field.column.numbers < 0).any()]
    quantities = {}
    row_numbers_first = len(numeric) > 2 and _counts_rows(numeric[0].column)
    if row_numbers_first and any(map(_surely_frequency, candidates[1:2])):
        quantities[candidates.pop(0).number] = "index"
    axes = _likely_frequencies(candidates, every_other=numeric[len(quantities) :: 2])
    if not axes:
        labels = ", ".join(field.label for field in numeric[:12])
        cure = "Put a heading such as 'Frequency (MHz)' over it."
        raise table.error(f"it is not clear which column holds the frequency: {labels}", None, cure)
    quantities |= {field.number: "frequency" for field in axes}
    notes = table.notes
    if axes[0] is not numeric[0]:
        text = f"no heading names the frequency; going by its values it is {axes[0].label}"
        notes += (caution("frequency-column-inferred", text),)
    fields = [field.as_quantity(quantities.get(field.number, field.quantity)) for field in table.fields]
    return replace(table, fields=fields, notes=notes)


def _likely_frequencies(candidates: list[Field], every_other: list[Field]) -> list[Field]:
    """The columns whose values show them to be frequencies; none if that is not clear."""
    too_high_for_db = [field for field in candidates if np.nanmax(field.column.numbers) > _HIGHEST_DB]
    if not too_high_for_db:
        in_order = [field for field in candidates[:2] if field.column.numbers.size > 4 and _is_sorted(field)]
        return (in_order or candidates)[:1]
    side_by_side = too_high_for_db == every_other  # frequency, level, frequency, level
    if len(too_high_for_db) == 1 or side_by_side:
        return too_high_for_db
    return candidates[:1] if too_high_for_db[0] is candidates[0] else []


def _is_sorted(field: Field) -> bool:
    numbers = field.column.numbers
    steps = np.diff(numbers)
    return bool(numbers[0] != numbers[-1] and ((steps >= 0).all() or (steps <= 0).all()))


def _surely_frequency(field: Field) -> bool:
    numbers = field.column.numbers
    return bool((numbers > _HIGHEST_DB).any() or (numbers.size > 4 and (np.diff(numbers) > 0).all()))


def _with_span(tables: list[HeadedTable]) -> list[HeadedTable]:
    axes = [field.column for table in tables for field in table.holding("frequency") if field.column.has_numbers]
    if not axes:
        raise tables[0].error("the rows have no frequencies", 0)
    span = (min(np.nanmin(axis.numbers) for axis in axes), max(np.nanmax(axis.numbers) for axis in axes))
    return [replace(table, frequency_span=(float(span[0]), float(span[1]))) for table in tables]
