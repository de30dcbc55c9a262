"""Any CSV or text dialect, or a sheet of a workbook, as rows of cells."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass

from emcpost.errors import InputError
from emcpost.formats.numerals import (
    SPREADSHEET_ERROR,
    find_decimal_mark,
    is_numbered_note,
    looks_numeric,
    parse_number,
    split_number,
)
from emcpost.formats.other_formats import refuse_other_text
from emcpost.formats.patterns import lazy_pattern
from emcpost.formats.source import InputFile, load_file
from emcpost.formats.text import File, decode_text
from emcpost.formats.workbook import SheetText, is_workbook, sheet_text

__all__ = ["COMMENT", "MAX_COLUMNS", "MAX_ROWS", "TextGrid", "load_grid", "parse_number", "read_rows", "split_cells"]

MAX_ROWS = 20_000_000
MAX_COLUMNS = 1000
MAX_LINE_CHARACTERS = 100_000
# A row that starts with a spreadsheet's error value is a damaged row, and so is "#####" before further numbers.
_DAMAGED = (
    rf"""(?=#[^#])(?:{SPREADSHEET_ERROR})(?:["\s,;|]|$)"""
    r"""|#{2,}"? *[,;\t|](?:[^\d]{0,40}\d|\W*##)|#{4,} +[-+]?\d[-+\d.,\s]*$"""
)
COMMENT = lazy_pattern(rf"""\s*"?(?!{_DAMAGED})(?:#|!|//|%)+\s*""")

_SAMPLE_CHARACTERS = 40_000
_COMMA_THEN_BLANKS = lazy_pattern(r"\d+,(?: +-?\d+\.\d+(?:e[-+]?\d+)?){2,} *")
_MARKED_ROW = lazy_pattern(r"^#(?=\d+ *[,;\t|])", re.MULTILINE)
_SEP_LINE = lazy_pattern(r'"?sep=(.)"?[,;\t ]*(?=\n)', re.IGNORECASE)
_SPACES = str.maketrans({"\xa0": " ", "\u202f": " ", "\u2009": " ", "\u200b": None, "\ufeff": None})
_RUN_TOGETHER = lazy_pattern(r"[-+\d.,;|\t eE]*\d[;|\t ]+[-+]?\d[-+\d.,;|\t eE]*")
_SIGNED_PAIR = lazy_pattern(r"[-+±/ ]*\d+,\d+(?:[-+/ ]+\d+(?:,\d+)?)? ?(?:%|dB)?")


@dataclass(frozen=True)
class TextGrid:
    """A file's text and its dialect. A delimiter of one space stands for any run of blanks."""

    source: InputFile
    text: str
    delimiter: str
    decimal: str
    sheet_title: str = ""
    other_sheets: tuple[tuple[str, ...], ...] = ()  # rows of settings

    def row_at(self, start: int, line: int) -> tuple[str, list[str], int]:
        """The text and the cells of the row that starts at this offset, and the offset of the next."""
        end = _line_end(self.text, start)
        if end - start > MAX_LINE_CHARACTERS:
            cause = f"a line has more than {MAX_LINE_CHARACTERS} characters"
            raise InputError(cause, cure="A table needs one row a frequency.", file=self.source.name, line=line)
        text = self.text[start:end]
        if text.count('"') % 2 and self.delimiter != " ":
            end = self._end_of_quote(start, end)
            text = self.text[start:end]
        return text, split_cells(text, self.delimiter), end + 1

    def rows(self) -> Iterator[tuple[int, str, list[str]]]:
        """The line number, text and cells of each row that is not empty."""
        start, line = 0, 1
        while start < len(self.text):
            text, cells, start = self.row_at(start, line)
            if any(cells):
                yield line, text, cells
            line += 1 + text.count("\n")

    def _end_of_quote(self, start: int, end: int) -> int:
        """A quoted cell may hold line ends. A stray quote must not swallow the rows of numbers after it."""
        opening = self.text.rfind('"', start, end)
        if opening > start and self.text[opening - 1] != self.delimiter:
            return end
        stop = end
        for _ in range(10):
            following = self.text[stop + 1 : _line_end(self.text, stop + 1)][:MAX_LINE_CHARACTERS]
            if sum(map(looks_numeric, split_cells(following.partition('"')[0], self.delimiter))) > 1:
                break
            stop += 1 + len(following)
            if following.count('"') % 2:
                return stop
        return end


def load_grid(file: File, sheet: str | int | None = None, *, keep_marks: bool = False) -> TextGrid:
    """`sheet` means nothing to a text file, so that one set-up serves scans of both kinds."""
    source = load_file(file)
    text, title, other_sheets = sheet_text(source, sheet) if is_workbook(source) else SheetText(decode_text(source))
    if len(text) > 2 * MAX_ROWS and text.count("\n") > MAX_ROWS:
        raise InputError(f"has more than {MAX_ROWS // 10**6} million rows", cure="Split it up.", file=source.name)
    if not text or text.isspace():
        raise InputError("is empty", file=source.name)
    refuse_other_text(text, source.name)
    if not keep_marks:
        text = _without_row_marks(text)
    if declared := _SEP_LINE.match(text):
        text = text[declared.end() :]
    sample = _sample(text)
    delimiter = declared[1] if declared and declared[1] in ",;\t|: " else _find_delimiter(sample)
    rows = [(line, split_cells(row, delimiter)) for line, row in sample]
    return TextGrid(source, text, delimiter, find_decimal_mark(rows, delimiter, source.name), title, other_sheets)


def read_rows(file: File, *, sheet: str | int | None = None, keep_marks: bool = False) -> list[tuple[int, list[str]]]:
    """The line number and the trimmed cells of each row that is not empty. Numbers come with a decimal point.

    `keep_marks` leaves a first cell such as "#1" as it is, for tables in which that is a name.
    """
    grid = load_grid(file, sheet, keep_marks=keep_marks)
    return [(line, [with_point(cell, grid.decimal) for cell in cells]) for line, _, cells in grid.rows()]


def _without_row_marks(text: str) -> str:
    """Rows numbered "#1", "#2" are no comments, if the file has no other row that starts with a number."""
    if _MARKED_ROW.search(text, 0, _SAMPLE_CHARACTERS) and not re.search(r'^[ "]*[-+.]?\d', text, re.MULTILINE):
        return _MARKED_ROW.sub("", text)
    return text


def with_point(cell: str, decimal: str) -> str:
    # "10.000,5" is a number under one mark only, whichever the rest of the file has.
    number = split_number(cell, decimal) or split_number(cell, "," if decimal == "." else ".")
    if number is None:
        return cell.replace(",", ".") if _SIGNED_PAIR.fullmatch(cell) else cell
    return cell if cell.startswith(number[0]) and number[1] else " ".join(number).strip()


def _line_end(text: str, start: int) -> int:
    end = text.find("\n", start)
    return len(text) if end < 0 else end


def split_cells(text: str, delimiter: str) -> list[str]:
    if not text.isascii():
        text = re.sub(r"(?<=\d)[\xa0\u202f\u2009](?=\d{3})", "'", text).translate(_SPACES)
    if delimiter == " ":
        text = text.replace(",", "") if _COMMA_THEN_BLANKS.fullmatch(text) else text  # as a tinySA writes
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', text)]
    if '"' in text:
        cells = next(csv.reader([text.replace("\n", " ")], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = text.split(delimiter)
    return [cell.strip() for cell in cells]


def _sample(text: str) -> list[tuple[int, str]]:
    """The first lines, and some from all the way through, whose line numbers are given as 0."""
    head = text[:_SAMPLE_CHARACTERS].split("\n")
    if len(text) > _SAMPLE_CHARACTERS:
        numbered = [at for at, row in enumerate(head[:300]) if row.lstrip()[:1].isdigit()]
        head = head[: numbered[30]] if len(numbered) > 30 else head[:-1]
    lines = list(enumerate(head[:300], 1))
    seen = max(sum(len(row) + 1 for _, row in lines), 1)
    step = max((len(text) - seen) // 40, 1)
    starts = {text.find("\n", offset, offset + step) + 1 for offset in range(seen - 1, len(text), step)}
    lines += [(0, text[start : start + 2000].partition("\n")[0]) for start in sorted(starts - {0})]
    return [(line, row) for line, row in lines if row.strip() and not (COMMENT.match(row) or is_numbered_note(row))]


def _find_delimiter(sample: list[tuple[int, str]]) -> str:
    scores = {
        delimiter: sum(_score(row, delimiter) for _, row in sample if delimiter == " " or delimiter in row)
        for delimiter in ";\t|, "
    }
    best = max(scores.values())
    if not best:
        return max(",;\t|", key=lambda delimiter: sum(delimiter in row for _, row in sample))
    # Commas and spaces also occur inside cells, so the others win unless they are far behind.
    strong = max(";\t|", key=scores.__getitem__)
    if scores[strong] * 2 > best and not (strong == "\t" and _tabs_only_align(sample, scores)):
        return strong
    return "," if scores[","] >= scores[" "] else " "


def _tabs_only_align(sample: list[tuple[int, str]], scores: dict[str, int]) -> bool:
    """Typed by hand with tabs in some rows and spaces in others."""
    return scores[" "] > scores["\t"] and any(
        "\t" not in row.strip() and len(cells := row.split()) > 1 and all(map(looks_numeric, cells))
        for _, row in sample
    )


def _score(row: str, delimiter: str) -> int:
    cells = split_cells(row, delimiter)
    words = [cell for cell in cells if not looks_numeric(cell)]
    if len(cells) < 2 or len(words) == len(cells):
        return 0
    if any(re.search("[,;|]", word) if delimiter == " " else _RUN_TOGETHER.fullmatch(word[:80]) for word in words):
        return 0
    if len(cells) - len(words) == 1:
        return 1
    return 20 if delimiter != " " or looks_numeric(cells[0]) else 2
