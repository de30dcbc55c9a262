"""Numbers as people write them: either decimal mark, grouped digits, a unit stuck on."""

import math
import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

from emcpost.errors import InputError
from emcpost.formats.languages import FULL_WIDTH
from emcpost.formats.patterns import lazy_pattern

CUT_IN_LAST_ROW = "Export or copy the file again. If the row is complete, put a line end after it."

_PLAIN = lazy_pattern(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_WRITTEN = lazy_pattern(
    r"(?P<number>[-+]?(?:[0-9]|[.,][0-9])(?:[0-9.,]|[ '’][0-9]{3}(?![0-9]))*+(?:[eE][-+]?[0-9]+)?) ?"
    r"(?P<word>(?i:[kmg]?hz|[kmg]|d[b][^\s,;]{0,12}(?: [uµμ]\S+)?|[munµμ]?[vwa](?:/m)?|\*))?(?: +[#!].*)?"
)
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9][0-9]{0,2}(?:[, '’][0-9]{3})+(?:\.[0-9]*)?"),
    ",": re.compile(r"[-+]?[1-9][0-9]{0,2}(?:[. '’][0-9]{3})+(?:,[0-9]*)?"),
}
_EITHER = lazy_pattern(r"\+?[1-9][0-9]{0,2}[.,][0-9]{3}")
_MISSING = lazy_pattern(r"[-–—. ]*|[-+]?(?:nan|inf|infinity)|n/?a|n\.a\.|null|none", re.IGNORECASE)
# What a spreadsheet shows for a formula that failed, in any of its languages, or for a number too wide for its column.
SPREADSHEET_ERROR = r"#{2,}|#[^\s#,;|\"!?]{2,12}[!?]|#N/?[AVDB]|#Н/Д|Err:\d{3}"
# "1." or "2)" before a word, or a bare number before a sentence.
_NUMBER_OF_A_NOTE = lazy_pattern(r'[\s",;]*\d\d?(?:[.)][\s",;]+(?=[^\W\d])| +(?=[^\W\d]{2,}(?: +\S+){5}))')
_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "‑": "-"}) | FULL_WIDTH


def parse_number(cell: str) -> float | None:
    """The value of a cell that holds one finite number with a decimal point, and nothing else."""
    cell = cell.strip().translate(_TYPOGRAPHY)
    if _PLAIN.fullmatch(cell) and math.isfinite(value := float(cell)):
        return value
    return None


def is_spreadsheet_error(cell: str) -> bool:
    return re.fullmatch(SPREADSHEET_ERROR, cell) is not None


def is_length(cell: str) -> bool:
    """ "3 m", which heads a column far more often than it means 3 MHz."""
    return re.fullmatch(r"\d+(?:[.,]\d+)? ?m", cell) is not None


def is_numbered_note(row: str) -> bool:
    """A sentence that starts with a number, such as "1. Only the worst 6 emissions are listed"."""
    number = _NUMBER_OF_A_NOTE.match(row)
    if number is None:
        return False
    figures = len(re.findall(r"(?<![\w.])\d[\d.]*", row[number.end() :]))
    words = len(re.findall(r"[^\W\d]{2,}", row))
    return words > 1 and (figures < 2 or words > 3 * figures)


def is_missing(cell: str) -> bool:
    """Empty, or one of the marks for no value, such as ``---``."""
    return _MISSING.fullmatch(cell) is not None


@lru_cache(maxsize=1024)  # finding the dialect asks about each cell many times
def looks_numeric(cell: str) -> bool:
    """A number under either decimal mark."""
    return bool(_PLAIN.fullmatch(cell) or split_number(cell, ".") or split_number(cell, ","))


def split_number(cell: str, decimal: str) -> tuple[str, str] | None:
    """The number rewritten with a decimal point, and the unit or mark after it; None if the cell is no number.

    `decimal` is the file's mark. The other one groups digits where it can, and is a decimal mark where it cannot.
    """
    if _PLAIN.fullmatch(cell) and (decimal == "." or "." not in cell):
        return cell, ""
    match = _WRITTEN.fullmatch(cell if cell.isascii() else cell.translate(_TYPOGRAPHY))
    if match is None:
        return None
    number = match["number"]
    if _GROUPED[decimal].fullmatch(number):
        number = re.sub(r"[, '’]" if decimal == "." else r"[. '’]", "", number)
    number = number.replace(",", ".")
    return (number, match["word"] or "") if _PLAIN.fullmatch(number) else None


def is_grouped(cell: str, decimal: str) -> bool:
    """Whether the cell, such as ``1,500``, is read as thousands only because of the rest of the file."""
    return _EITHER.fullmatch(_digits(cell)) is not None and decimal not in cell


def find_decimal_mark(rows: Iterable[tuple[int, Sequence[str]]], delimiter: str, file: str) -> str:
    """The file's decimal mark. ``1,500`` or ``1.500`` alone says nothing, and the other numbers must settle it."""
    votes = {".": 0, ",": 0}
    doubtful: dict[int, tuple[int, str]] = {}
    whole: set[int] = set()
    for line, cells in rows:
        numbers = {index: _digits(cell) for index, cell in enumerate(cells) if looks_numeric(cell)}
        either = {index: number for index, number in numbers.items() if _EITHER.fullmatch(number)}
        # In a row of a frequency and levels, they cannot all be thousands.
        if len(either) == len(numbers) > 1 and len({number[-4] for number in either.values()}) == 1:
            either = {}
        for index, number in numbers.items():
            if index in either:
                doubtful.setdefault(index, (line, number))
            elif mark := _mark_shown(number):
                # A lone number is a setting, and may have been left as it was when the table was converted.
                votes[mark] += 100 if len(numbers) > 1 else 1
            elif len(numbers) > 1:
                whole.add(index)
    if any(votes.values()):
        return max(votes, key=votes.__getitem__)
    usual = "," if delimiter == ";" else "."
    for index, (line, number) in doubtful.items():
        mark = number[-4]
        if mark != usual and (mark == "," or index in whole):
            raise InputError(
                f"the {'comma' if mark == ',' else 'point'} in {number!r} could be a decimal mark or group thousands",
                cure="Save the numbers with no thousands separator, or with more or fewer than three decimals.",
                file=file,
                line=line,
            )
    return next((number[-4] for _, number in doubtful.values()), ".")


def _digits(cell: str) -> str:
    if _PLAIN.fullmatch(cell):
        return cell
    match = _WRITTEN.fullmatch(cell.translate(_TYPOGRAPHY))
    return match["number"] if match else ""


def _mark_shown(number: str) -> str | None:
    marks = re.sub(r"[^.,]", "", number)
    if len(marks) > 1 and len(set(marks)) == 1:
        return "." if marks[0] == "," else ","
    return marks[-1:] or None


def last_number_is_cut(text: str) -> bool:
    """Whether the text stops, with no line end, in a row that falls short of the form of the 20 rows above it."""
    *above, last = text[-8000:].split("\n")[-21:]
    if len(above) < 20 or not re.fullmatch(r"\s*[-+]?\d[-+\d\s.,;|eE]*", last):
        return False
    separator = r"[;\t|]| +(?=[-+\d])" if re.search(r"\d *[;\t|]|\d +[-+\d]", above[-1]) else ","
    *rows, cells = (re.split(separator, row.strip(" ")) for row in (*above, last))
    if len({len(row) for row in rows}) > 1 or len(cells) > len(rows[0]):
        return False
    if len(cells) < len(rows[0]):
        return True
    # The length of what follows the units digit: 8 for -1.234e-05.
    *lengths, length = (len(row[-1].strip().lstrip("+-0123456789")) for row in (*rows, cells))
    return length < min(lengths) and (len(set(lengths)) == 1 or length <= 1 < min(lengths) - 2)
