"""Puts each heading over its column, and refuses a row whose cells have slipped."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from emcpost.formats.document import Block, ColumnCells, ParsedDocument
from emcpost.formats.headings import ColumnHeading, find_position, parse_heading
from emcpost.formats.quantities import CORRECTIONS
from emcpost.formats.unit_names import find_unit
from emcpost.units import FREQUENCY_UNITS

HIGHEST_DB = 300  # a column that goes higher is not in decibels
_COMMA_CURE = "Check it for a decimal comma or a thousands separator, and give every column a heading."


@dataclass(frozen=True, eq=False)
class Field:
    """A column with its heading."""

    number: int  # from 1, as a spreadsheet counts
    heading: ColumnHeading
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


def make_fields(document: ParsedDocument, block: Block, headings: list[str]) -> list[Field]:
    """One for each column that has a heading or holds anything. A column of units joins the numbers before it."""
    columns, unit_columns = _filled_columns(block, headings)
    names = [heading for heading in headings if heading]
    by_number = dict(enumerate(headings, 1))
    loosely_set = unit_columns or document.grid.delimiter in "\t "
    misplaced = not all(map(by_number.get, columns)) or len(headings) < len(block.columns)
    if loosely_set and misplaced and len(names) == len(columns):
        by_number = dict(zip(columns, names, strict=True))  # spare tabs, or no heading over the units
    elif len(names) == len(headings) == len(columns) - 1 and _starts_with_row_numbers([*columns.values()]):
        by_number = dict(zip(columns, ["", *names], strict=True))  # as R writes
    empty = ColumnCells(np.broadcast_to(np.nan, block.lines.shape))
    numbers = sorted({*columns, *(number for number, text in by_number.items() if text)} - unit_columns)
    fields = [Field(n, parse_heading(by_number.get(n, "")), columns.get(n, empty)) for n in numbers]
    if document.grid.delimiter == " ":
        _refuse_short_rows(document, block, fields)
    if len(names) > 1:
        _refuse_long_rows(document, block, fields, max(by_number))
    if document.grid.delimiter == ",":
        _refuse_split_numbers(document, block, fields)
    return [_settled(field, fields) for field in fields]


def counts_rows(column: ColumnCells) -> bool:
    numbers = column.numbers
    return bool(numbers[0] in (0, 1) and column.words is None and (np.diff(numbers) == 1).all())


def is_surely_frequency(column: ColumnCells) -> bool:
    numbers = column.numbers
    return bool((numbers > HIGHEST_DB).any() or (numbers.size > 4 and (np.diff(numbers) > 0).all()))


def _starts_with_row_numbers(columns: list[ColumnCells]) -> bool:
    return counts_rows(columns[0]) and is_surely_frequency(columns[1])


def _filled_columns(block: Block, headings: list[str]) -> tuple[dict[int, ColumnCells], set[int]]:
    """By their numbers; and the numbers of the columns that held only units."""
    columns: dict[int, ColumnCells] = {}
    unit_columns = set()
    for number, column in enumerate(block.columns, 1):
        before = columns.get(number - 1)
        headed_unit = "unit" in "".join(headings[number - 1 : number]).lower()
        expected = headed_unit or len(columns) < number - 1
        if before and before.words is None and before.has_numbers and _holds_units(column, expected, headed_unit):
            columns[number - 1] = ColumnCells(before.numbers, column.words)
            unit_columns.add(number)
        elif column.has_numbers or column.words is not None:
            columns[number] = column
    return columns, unit_columns


def _holds_units(column: ColumnCells, expected: bool, headed_unit: bool) -> bool:
    """By most of its first cells, so that one damaged unit is an error and does not lose the unit."""
    if column.words is None or column.has_numbers:
        return False
    if not expected and all(map(find_position, column.vocabulary)):
        return False  # V for vertical
    if not expected and set(column.vocabulary) <= {"P", "Q", "A", "S"}:
        return False  # A for average
    first = column.words[:20].tolist()
    return 2 * sum(_is_unit(word, headed_unit) for word in first) >= len(first)


def _is_unit(word: str, headed_unit: bool) -> bool:
    """Under the heading "Unit", one that is not known counts too, such as Np or %: it will be refused."""
    return bool(find_unit(word) or (headed_unit and word and parse_heading(f"unit ({word})").unit))


def _refuse_short_rows(document: ParsedDocument, block: Block, fields: list[Field]) -> None:
    """With only blanks between the columns, nothing shows which cell is the missing one."""
    numeric = [field.column for field in fields if field.column.has_numbers]
    for column in numeric[2:]:
        short = np.isnan(column.numbers) & ~np.isnan(numeric[1].numbers)
        if column.words is None and short.any():
            cure = "With only blanks between columns, write --- in an empty cell."
            raise document.error("the row has fewer numbers than others", block.lines[short.argmax()], cure)


def _refuse_long_rows(document: ParsedDocument, block: Block, fields: list[Field], heading_cells: int) -> None:
    """A whole further column of numbers is no slip: it is left for `column` to settle."""
    numeric = [field for field in fields if field.column.has_numbers]
    for field in (field for field in fields if not field.heading.text):
        has_number = ~np.isnan(field.column.numbers)
        is_whole = has_number.all() and (has_number.size > 1 or field.number <= heading_cells)
        if not is_whole and (field.number > heading_cells or field in numeric[2:]):
            filled = has_number if field.column.words is None else has_number | (field.column.words != "")
            raise document.error(
                "the row has more cells than there are headings", block.lines[filled.argmax()], _COMMA_CURE
            )


def _refuse_split_numbers(document: ParsedDocument, block: Block, fields: list[Field]) -> None:
    """A decimal comma in ``40,2`` makes two whole numbers, and pushes the row's last number into a column of text."""
    for at, field in enumerate(fields):
        is_remark = field.quantity == "other" and field.heading.has(
            "comment", "comments", "remark", "remarks", "note", "notes"
        )
        is_label = field.quantity == "detector" or (field.quantity == "position" and bool(field.column.vocabulary))
        if not (is_remark or is_label) or not field.column.has_numbers:
            continue
        for one, other in pairwise(earlier.column.numbers for earlier in fields[:at] if earlier.quantity != "index"):
            split = (one % 1 == 0) & (other % 1 == 0) & (other >= 0) & ~np.isnan(field.column.numbers)
            if split.any():
                cause = f"the row has a number in {field.label}, which is for text"
                raise document.error(cause, block.lines[split.argmax()], "Check it for a decimal comma.")


def _settled(field: Field, fields: list[Field]) -> Field:
    """What the heading alone leaves open, the cells and the neighbours settle."""
    heading, column = field.heading, field.column
    if heading.unit == "V" and any(other.heading.position == "H" for other in fields):
        heading = replace(heading, unit=None, position="V")
    if not column.has_numbers:
        return replace(field, heading=heading).as_quantity(
            "other" if heading.quantity == "frequency" else heading.quantity
        )
    has_neutral = any(other.heading.position == "N" and other.quantity in ("level", *CORRECTIONS) for other in fields)
    frequency_follows = field is fields[0] and any(other.quantity == "frequency" for other in fields[1:])
    if not heading.quantity and any(find_unit(word) in FREQUENCY_UNITS for word in column.vocabulary[:20]):
        heading = replace(heading, quantity="frequency")
    elif frequency_follows and heading.quantity != "frequency" and not heading.unit and counts_rows(column):
        heading = replace(heading, quantity="index")
    elif has_neutral and heading.has("line", "phase") and heading.quantity in ("position", "level"):
        heading = replace(heading, quantity="level", position=heading.position or "L")
    elif heading.has("phase") and not (heading.unit or heading.detector or heading.position or has_neutral):
        heading = replace(heading, quantity="phase")
    return replace(field, heading=heading)
