"""A limit typed as a standard prints it: "0.15 to 0.5" in one cell, and "66 to 56" in the next."""

import csv
import io
import re
from dataclasses import replace
from itertools import zip_longest

from emcpost.errors import InputError
from emcpost.formats.cells import COMMENT, TextGrid, load_grid, split_cells
from emcpost.formats.headings import parse_heading
from emcpost.formats.languages import FULL_WIDTH
from emcpost.formats.numerals import looks_numeric
from emcpost.formats.patterns import lazy_pattern
from emcpost.formats.source import InputFile

_END = r"(\d(?:[\d.,]|[ '’]\d{3})*+)(?: ?([kmg]?hz))?"
# A hyphen with a blank only before it is a minus sign.
_RANGE = lazy_pattern(rf"{_END}(?:-| - | ?(?:[–—~至]|to|bis) ?){_END}\*?", re.IGNORECASE)
_HEAD_LINES = 60


def with_ranges_split(grid: TextGrid) -> TextGrid | None:
    """The same table with a start and a stop column for each column; None if its rows do not start with ranges."""
    head = grid.text[:20_000].split("\n")[:_HEAD_LINES]
    for delimiter in ";\t|,":
        rows = _rows(head, delimiter)
        first = next((at for at, row in enumerate(rows) if len(row) > 1 and _RANGE.fullmatch(row[0])), 0)
        named = [at for at in range(first) if _is_heading(rows[at])]
        # A row of numbers above the first range makes it an ordinary table, with a slip in one row.
        if named and not any(looks_numeric(row[0]) for row in rows[named[0] : first] if row):
            return _rewritten(grid, delimiter, named[0], first)
    return None


def _is_heading(row: list[str]) -> bool:
    return len(row) > 1 and parse_heading(row[0]).quantity == "frequency" and not re.match(r"\d", row[1])


def _rows(lines: list[str], delimiter: str) -> list[list[str]]:
    """Without the empty columns on the left of the ranges."""
    rows = [_cells(line, delimiter) for line in lines]
    firsts = (next((at, cell) for at, cell in enumerate(row) if cell) for row in rows if sum(map(bool, row)) > 1)
    margin = next((at for at, cell in firsts if _RANGE.fullmatch(cell)), 0)
    return [row if any(row[:margin]) else row[margin:] for row in rows]


def _cells(line: str, delimiter: str) -> list[str]:
    return [] if COMMENT.match(line) else [cell.translate(FULL_WIDTH) for cell in split_cells(line[:2000], delimiter)]


def _rewritten(grid: TextGrid, delimiter: str, heading_at: int, first: int) -> TextGrid:
    lines = grid.text.split("\n")
    rows = _rows(lines, delimiter)
    headings = [" ".join(filter(None, parts)) for parts in zip_longest(*rows[heading_at:first], fillvalue="")]
    stream = io.StringIO()
    stream.write(f"sep={delimiter}\n")
    writer = csv.writer(stream, delimiter=delimiter, lineterminator="\n")
    for at, (line, row) in enumerate(zip(lines, rows, strict=True)):
        if at < heading_at or not any(row):
            stream.write(line + "\n")
        elif at == heading_at:
            writer.writerow(heading and f"{end} {heading}" for heading in headings for end in ("start", "stop"))
        elif at < first and not any(looks_numeric(cell) for cell in row[1:]):
            stream.write("\n")
        elif _RANGE.fullmatch(row[0]):
            writer.writerow(end for cell in row for end in _ends(cell))
        elif any(looks_numeric(cell) or _RANGE.fullmatch(cell) for cell in row):
            cure = "Give each band both its ends, such as 960 to 6000."
            raise InputError(f"{row[0][:40]!r} is not a range", cure=cure, file=grid.source.name, line=at + 1)
        else:
            stream.write("\n")  # a footnote
    split = load_grid(InputFile(grid.source.name, stream.getvalue().encode()))
    return replace(
        split, text=split.text[1:], sheet_title=grid.sheet_title
    )  # without the sep= line, so that line numbers stay as they are


def _ends(cell: str) -> tuple[str, str]:
    match = _RANGE.fullmatch(cell)
    if match is None:
        return cell, cell
    start, start_unit, stop, stop_unit = match.groups("")
    return start + (start_unit or stop_unit), stop + stop_unit
