"""A file as blocks of numbers and the rows of text between them. Every reader of tables starts from this."""

import re
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise, zip_longest
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emcpost.errors import InputError
from emcpost.findings import Finding, caution
from emcpost.formats.bulk import PIECE_CHARACTERS, THREADS, ReadAhead, piece_end, read_columns
from emcpost.formats.cells import COMMENT, MAX_COLUMNS, TextGrid, load_grid, split_cells
from emcpost.formats.headings import parse_heading
from emcpost.formats.numerals import (
    CUT_IN_LAST_ROW,
    is_grouped,
    is_length,
    is_missing,
    is_numbered_note,
    is_spreadsheet_error,
    last_number_is_cut,
    looks_numeric,
    split_number,
)
from emcpost.formats.patterns import lazy_pattern
from emcpost.formats.text import File
from emcpost.formats.unit_names import find_unit
from emcpost.units import FloatArray

MAX_CELLS = 200_000_000
MAX_TEXT_ROWS = 100_000
ROW_CURE = "Correct the row."  # never "leave it out": it may be the highest reading, or a corner of a limit
_ERROR_VALUE_CURE = "In the spreadsheet, widen the column or mend the formula, and save the file again."
CUT_SHORT = "Export or copy the file again."

_END_OF_RUN = lazy_pattern(r'\n(?=[^0-9])(?![ "]*[-+.]?(?:[0-9]|\Z))')
_MISTYPED = lazy_pattern(r"[-+.,]?\d.*|\D+\d*[.,]\d+|\D+\d{3,}|\W+\d*|(?i:nan|inf|n/a)")
_SUMMARY = lazy_pattern(r"total|sum|max|min|mean|av|count|points|values|marker|peak", re.IGNORECASE)
_ONLY_DIGITS = lazy_pattern(r"[-+]?\d[-+\d.,;|\t eE]*[;|\t ,][-+\d.,;|\t eE]*")
_DATE = lazy_pattern(r"\d{1,4}([-./])\d\d?\1\d{2,4}\b.*")


@dataclass(frozen=True)
class TextRow:
    """A row of text. A comment's mark has been taken off."""

    line: int
    text: str
    cells: list[str]
    comment: bool = False

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]


@dataclass(frozen=True, eq=False)
class ColumnCells:
    numbers: FloatArray  # NaN where a cell holds no number
    words: NDArray[np.object_] | None = None  # the rest of each cell: a number's unit, or its whole text
    is_bound: NDArray[np.bool_] | None = None  # the cells that are written as "<30", if any are

    @property
    def has_numbers(self) -> bool:
        return not (np.isnan(self.numbers[:1]).all() and np.isnan(self.numbers).all())

    @cached_property
    def vocabulary(self) -> list[str]:
        """The different words, in order of appearance."""
        return [] if self.words is None else [word for word in dict.fromkeys(self.words.tolist()) if word]

    def take(self, rows: Any) -> "ColumnCells":
        words, is_bound = (None if each is None else each[rows] for each in (self.words, self.is_bound))
        return ColumnCells(self.numbers[rows], words, is_bound)


@dataclass(frozen=True, eq=False)
class Block:
    above: list[TextRow]  # the text since the block before
    lines: NDArray[np.int32]
    columns: list[ColumnCells]


@dataclass(eq=False)
class ParsedDocument:
    grid: TextGrid
    blocks: list[Block] = field(default_factory=list)
    footer: list[TextRow] = field(default_factory=list)
    notes: list[Finding] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.grid.source.name

    @cached_property
    def rows(self) -> list[TextRow]:
        """Every row of text."""
        return [row for block in self.blocks for row in block.above] + self.footer

    def has_row(self, pattern: str) -> bool:
        """Whether the first cell of one of the first rows of text is this, in any letter case."""
        return any(re.fullmatch(pattern, row.cells[0], re.IGNORECASE) for row in self.rows[:300])

    def error(self, cause: str, line: Any = None, cure: str = "") -> InputError:
        return InputError(cause, cure=cure, file=self.name, line=None if line is None else int(line))

    def stray_row(self, row: TextRow) -> InputError:
        cause = f"{row.text.strip()[:60]!r} is not a row of numbers like the others"
        return self.error(cause, row.line, f"{ROW_CURE} If it is a remark, put # before it.")


def load_document(file: File, sheet: str | int | None = None) -> ParsedDocument:
    return scan_grid(load_grid(file, sheet))


def scan_grid(grid: TextGrid) -> ParsedDocument:
    document = ParsedDocument(grid)
    with ThreadPoolExecutor(THREADS) as pool:
        _Scanner(document, pool).scan()
    if document.blocks and not document.footer and last_number_is_cut(document.grid.text):
        raise document.error("is cut short in its last row", document.blocks[-1].lines[-1], CUT_IN_LAST_ROW)
    for at, block in enumerate(document.blocks, 1):
        after = document.blocks[at].above if at < len(document.blocks) else document.footer
        _refuse_damaged(document, block, [*block.above[-1:], *after[:1]])
    if document.blocks:
        _refuse_table_in_text(document)
    return document


def _refuse_table_in_text(document: ParsedDocument) -> None:
    """A table with another separator than the rest of the file would pass for text, and its readings be lost."""
    for above, row in pairwise(document.rows):
        if row.comment or not row.cells[0][:1].isdigit() or _DATE.fullmatch(row.cells[0]):
            continue
        for delimiter in ",;\t| ":
            if sum(map(looks_numeric, split_cells(row.text, delimiter))) < 2:
                continue
            headings = [*map(parse_heading, split_cells(above.text, delimiter)[:50])]
            has_levels = any(heading.quantity == "level" for heading in headings)
            if has_levels and any(heading.quantity == "frequency" for heading in headings):
                cure = "Use one separator for all the tables of a file."
                raise document.error("this table is not separated like the other rows of numbers", row.line, cure)


def _refuse_damaged(document: ParsedDocument, block: Block, neighbours: list[TextRow]) -> None:
    """A row of data with a slip in it must not pass for a title or a footer."""
    width = sum(column.has_numbers for column in block.columns)
    for row in neighbours:
        cells = row.filled
        if row.comment or _DATE.fullmatch(cells[0]):
            continue
        if is_spreadsheet_error(cells[0]) and len(cells) > 1:
            raise document.error(f"{cells[0]!r} stands where a number should", row.line, _ERROR_VALUE_CURE)
        alike = width <= len(cells) <= len(block.columns) and any(map(looks_numeric, cells))
        if _ONLY_DIGITS.fullmatch(row.text.strip()[:200]) or (alike and _MISTYPED.fullmatch(cells[0][:200])):
            raise document.stray_row(row)
        if alike and row.line > block.lines[-1] and not _SUMMARY.match(cells[0]) and all(map(looks_numeric, cells[1:])):
            text = f"line {row.line}, {row.text.strip()[:40]!r}, was taken for a footer"
            document.notes.append(caution("row-not-read", text, "If it is a row of data, correct its frequency."))


class _Scanner:
    def __init__(self, document: ParsedDocument, pool: Executor) -> None:
        self._document = document
        self._pool = pool
        self._ahead = ReadAhead(document.grid, pool)
        self._grid = document.grid
        self._above: list[TextRow] = []
        self._pending: list[tuple[int, list[str]]] = []
        self._pieces: list[tuple[NDArray[np.int32], list[ColumnCells]]] = []
        self._number_first = True  # whether the rows of this block start with a number
        self._frequency_at: int | None = None  # where the last row of headings named the frequency
        self._long_run = len(self._grid.text) > 2 * PIECE_CHARACTERS.stop
        self._grouping_noted = False
        self._text_rows = 0
        self._cells = 0

    @property
    def _in_block(self) -> bool:
        return bool(self._pending or self._pieces)

    def scan(self) -> None:
        start, line, slow_until = 0, 1, 0
        text = self._grid.text
        while start < len(text):
            if start >= slow_until and self._in_block and self._number_first:
                slow_until, count = self._read_run(start, line)
                if count:
                    start, line = slow_until, line + count
                    continue
            row_text, cells, start = self._grid.row_at(start, line)
            if any(cells):
                self._add(TextRow(line, row_text, cells))
            line += 1 + row_text.count("\n")
        self._close_block()
        self._document.footer = self._above

    def _add(self, row: TextRow) -> None:
        while not row.cells[-1] and len(row.cells) > MAX_COLUMNS:
            row.cells.pop()
        if len(row.cells) > MAX_COLUMNS:
            cause = f"a row has more than {MAX_COLUMNS} cells"
            raise self._document.error(cause, row.line, "A table needs one row a frequency.")
        if self._is_marked_reading(row):
            self._add_data(replace(row, cells=["", *row.cells[1:]]))
        elif mark := COMMENT.match(row.text):
            cells = [COMMENT.sub("", row.cells[0], count=1), *row.cells[1:]]
            if not cells[0] and self._grid.delimiter == " ":
                cells.pop(0)
            if any(cells):
                self._add_text(TextRow(row.line, row.text[mark.end() :], cells, comment=True))
        elif is_numbered_note(row.text):
            self._add_text(TextRow(row.line, row.text, [" ".join(row.filled)], comment=True))
        elif self._is_data(row):
            self._add_data(row)
        elif any(character.isalnum() or character == "#" for character in row.text):  # else a ruled line
            self._add_text(row)

    def _is_marked_reading(self, row: TextRow) -> bool:
        """Test programs put "!" before a reading near or over the limit: the last row that may pass for a comment."""
        if not row.cells[0].startswith("!") or (self._frequency_at is None and not self._in_block):
            return False
        cells = [*filter(None, (row.cells[0].lstrip("! "), *row.cells[1:]))]
        if not row.cells[0].strip("!") and self._frequency_at and _has_number_at(row, self._frequency_at):
            return sum(map(looks_numeric, cells)) > 1
        if len(cells) > 1 and all(map(looks_numeric, cells[:2])):
            cure = "If it is a reading, delete the mark. If it is a comment, start it with #."
            raise self._document.error("a row of numbers starts with '!'", row.line, cure)
        return False

    def _is_data(self, row: TextRow) -> bool:
        if self._in_block:
            return _continues_block(row, self._frequency_at, self._number_first)
        return _opens_block(row, self._frequency_at, self._grid.delimiter)

    def _add_text(self, row: TextRow) -> None:
        self._close_block()
        self._above.append(row)
        self._text_rows += 1
        if self._text_rows > MAX_TEXT_ROWS:
            raise self._document.error(f"has more than {MAX_TEXT_ROWS} rows that are not numbers", row.line)
        if len(row.filled) > 1 and not any(map(looks_numeric, row.cells)):
            named = [at for at, cell in enumerate(row.cells[:50]) if parse_heading(cell).quantity == "frequency"]
            if named and (named[0] == 0 or len(row.filled) > 2):
                self._frequency_at = named[0]
        elif not row.comment and self._frequency_at and not self._document.blocks:
            self._frequency_at = None  # that was a setting, not a heading

    def _add_data(self, row: TextRow) -> None:
        if not self._in_block:
            self._number_first = looks_numeric(row.filled[0])
            # Rows with a frequency and no level, just above the first full row.
            while self._above and _is_lone_number(self._above[-1]):
                lone = self._above.pop()
                self._pending.append((lone.line, lone.cells))
            self._pending.reverse()
        self._pending.append((row.line, row.cells))
        if len(self._pending) >= 10_000:
            self._convert_pending()

    def _read_run(self, start: int, line: int) -> tuple[int, int]:
        """Where this piece of a run of numbers ends, and the rows read from it; 0 if none were."""
        text = self._grid.text
        stop = piece_end(text, start)
        # A run that is already long usually goes on, and trying is cheaper than looking for its end.
        if self._long_run and (count := self._bulk(self._ahead.columns_at(start), line)):
            return stop, count
        end = _END_OF_RUN.search(text, start - 1, stop)
        stop = end.end() if end else stop
        count = self._bulk(read_columns(self._grid, start, stop), line) if stop - start >= PIECE_CHARACTERS.start else 0
        self._long_run = bool(count) and end is None
        return stop, count

    def _bulk(self, series: list[Any], line: int) -> int:
        """The number of rows read, or 0 if they must be read one at a time."""
        columns = [*map(self._from_series, series[:1])]
        if not columns or np.isnan(columns[0].numbers.min()):
            return 0
        count = columns[0].numbers.size
        self._convert_pending()
        self._keep(np.arange(line, line + count, dtype=np.int32), [*columns, *map(self._from_series, series[1:])])
        return count

    def _from_series(self, series: Any) -> ColumnCells:
        if series.dtype.kind in "iu":
            return ColumnCells(np.asarray(series))  # they become floats when the pieces are joined
        if series.dtype.kind == "f":
            numbers = np.asarray(series, dtype=np.float64)
            return ColumnCells(np.where(np.isinf(numbers), np.nan, numbers) if np.isinf(numbers).any() else numbers)
        codes, cells = series.factorize()
        return self._column([*(str(cell).strip() for cell in cells.tolist()), ""]).take(codes)

    def _column(self, cells: Any) -> ColumnCells:
        decimal = self._grid.decimal
        numbers, words = [], []
        for cell in cells:
            number, word = split_number(cell, decimal) or ("nan", "" if is_missing(cell) else cell)
            numbers.append(float(number))
            words.append(word)
            if number != cell and not self._grouping_noted and is_grouped(cell, decimal):
                self._grouping_noted = True
                text = f"{cell!r} was read as {number}, going by the file's other numbers"
                self._document.notes.append(caution("thousands-separator", text))
        array = np.array(numbers)
        array[np.isinf(array)] = np.nan
        return ColumnCells(array, np.array(words, dtype=object) if any(words) else None)

    def _convert_pending(self) -> None:
        if self._pending:
            lines, rows = zip(*self._pending, strict=True)
            self._pending = []
            self._keep(
                np.array(lines, dtype=np.int32), [self._column(cells) for cells in zip_longest(*rows, fillvalue="")]
            )

    def _keep(self, lines: NDArray[np.int32], columns: list[ColumnCells]) -> None:
        while columns and columns[-1].words is None and not columns[-1].has_numbers:
            columns.pop()
        self._pieces.append((lines, columns))
        self._count(lines.size * len(columns))

    def _count(self, cells: int) -> None:
        self._cells += cells
        if self._cells > MAX_CELLS:
            raise self._document.error(f"has more than {MAX_CELLS // 10**6} million cells", cure="Split it up.")

    def _close_block(self) -> None:
        self._convert_pending()
        if not self._pieces:
            return
        pieces, self._pieces = self._pieces, []
        width = max(len(columns) for _, columns in pieces)
        self._count(sum(lines.size * (width - len(columns)) for lines, columns in pieces))
        parts = (
            [part[at] if at < len(part) else ColumnCells(np.full(lines.size, np.nan)) for lines, part in pieces]
            for at in range(width)
        )
        columns = list(self._pool.map(_join, parts) if len(pieces) > THREADS else map(_join, parts))
        if columns:
            self._document.blocks.append(Block(self._above, np.concatenate([lines for lines, _ in pieces]), columns))
            self._above = []


def _opens_block(row: TextRow, frequency_at: int | None, delimiter: str) -> bool:
    """Whether a row under text is the first row of numbers, and not a title or a setting."""
    cells = _given(row)
    if _has_number_at(row, frequency_at):
        return looks_numeric(cells[0]) or sum(map(looks_numeric, cells)) > 1
    if not cells or not looks_numeric(cells[0]):
        return False
    if not row.cells[0] and all(map(is_length, cells)):
        return False  # a second row of headings: "3 m", "10 m"
    values = [cell for cell in cells[1:] if not find_unit(cell)]
    if delimiter == " ":
        values = values[:1]  # a title such as "3115 horn at 1 m" has numbers too
    return any(map(looks_numeric, values))


def _continues_block(row: TextRow, frequency_at: int | None, number_first: bool) -> bool:
    """Whether a row is like the rows of numbers above it, which start with a number or else with a label."""
    if any(map(looks_numeric, _given(row)[:1])):
        return True
    return not number_first and _has_number_at(row, frequency_at)


def _given(row: TextRow) -> list[str]:
    return [cell for cell in row.cells if not is_missing(cell)]


def _has_number_at(row: TextRow, at: int | None) -> bool:
    return at is not None and at < len(row.cells) and looks_numeric(row.cells[at])


def _is_lone_number(row: TextRow) -> bool:
    cells = _given(row)
    return not row.comment and len(row.cells) > len(cells) == 1 and looks_numeric(cells[0])


def _join(parts: list[ColumnCells]) -> ColumnCells:
    numbers = np.concatenate([part.numbers for part in parts], dtype=np.float64)
    if all(part.words is None for part in parts):
        return ColumnCells(numbers)
    blanks = [np.full(part.numbers.size, "", dtype=object) if part.words is None else part.words for part in parts]
    return ColumnCells(numbers, np.concatenate(blanks))
