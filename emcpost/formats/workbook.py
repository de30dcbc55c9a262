"""One sheet of a workbook as tab-separated text, so that it is read like any other table."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from datetime import date
from itertools import islice
from typing import NamedTuple

from emcpost.errors import InputError
from emcpost.formats.choices import Choice, UnclearFile
from emcpost.formats.patterns import lazy_pattern
from emcpost.formats.sheets import MAX_ROWS, Values, WorkbookSheet, ods_sheets, xls_sheets, xlsx_sheets
from emcpost.formats.source import InputFile

MAX_UNPACKED_BYTES = 500 * 10**6
MAX_SHEET_CELLS = 10**8

_MOST_SETTINGS = 300
_SETTINGS_TITLE = lazy_pattern(r"settings?|set-?up|parameters?|info|einstellungen", re.IGNORECASE)
_SAVE = "Save the table as .xlsx or CSV."
# Other archives, by a name in them or in the older Office container: what each is, and the cure.
_OTHERS = (
    ("xl/workbook.bin", "a binary workbook (XLSB)", _SAVE),
    ("Index/Document.iwa", "an Apple Numbers document", _SAVE),
    ("word/document.xml", "a Word document", "Copy its table into a CSV file."),
    ("WordDocument", "a Word document", "Copy its table into a CSV file."),
    ("EncryptedPackage", "protected by a password", "Save it without one."),
)


def is_workbook(source: InputFile) -> bool:
    return workbook_format(source) is not None


def workbook_format(source: InputFile) -> str | None:
    if source.data.startswith(b"\xd0\xcf\x11\xe0"):
        return "XLS"
    if not source.data.startswith(b"PK\x03\x04"):
        return None
    return (
        "ODS" if b"opendocument.spreadsheet" in source.data[:200] or b"content.xml" in source.data[-4096:] else "XLSX"
    )


class SheetText(NamedTuple):
    text: str  # line n is row n
    title: str = ""
    other_sheets: tuple[tuple[str, ...], ...] = ()  # each row of the sheets that hold settings, and its cells' notes


def sheet_text(source: InputFile, sheet: str | int | None) -> SheetText:
    """`sheet` is a name, or else a number from 1."""
    try:
        with warnings.catch_warnings(), ExitStack() as stack:
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
            sheets = _sheets(source, stack)
            chosen = _choose_sheet(sheets, sheet, source.name)
            settings = tuple(row for other in sheets if other is not chosen for row in _rows_of_settings(other))
            settings += tuple(("Comment:", " ".join(note.split())) for note in chosen.notes[:_MOST_SETTINGS])
            return SheetText(_as_text(_with_merged_cells(chosen), source.name), chosen.title, settings)
    except InputError:
        raise
    except Exception as error:  # zipfile, zlib, the XML parser, openpyxl and xlrd each have their own
        cause = f"is a damaged workbook, is cut short or has a password ({type(error).__name__})"
        raise InputError(cause, cure="Open it in a spreadsheet and save it again.", file=source.name) from None


def _sheets(source: InputFile, stack: ExitStack) -> list[WorkbookSheet]:
    if workbook_format(source) == "XLS":
        if "Workbook".encode("utf-16-le") not in source.data:
            _refuse_others([name for name, *_ in _OTHERS if name.encode("utf-16-le") in source.data], source.name)
        return xls_sheets(source.data)
    archive = stack.enter_context(zipfile.ZipFile(io.BytesIO(source.data)))
    # zipfile never unpacks more than the size that an entry declares.
    if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
        cause = f"unpacks to more than {MAX_UNPACKED_BYTES // 10**6} MB"
        raise InputError(cause, cure="Save the sheet as CSV.", file=source.name)
    names = archive.namelist()
    if "xl/workbook.xml" in names:
        return xlsx_sheets(archive, source.data, stack)
    if "content.xml" in names and (sheets := ods_sheets(archive)):
        return sheets
    _refuse_others(names, source.name)
    raise InputError(
        "is a ZIP archive but not a workbook", cure="Unpack it, or export the data as CSV.", file=source.name
    )


def _refuse_others(names: list[str], file: str) -> None:
    for name, what, cure in _OTHERS:
        if name in names:
            raise InputError(f"is {what}", cure=cure, file=file)


def _choose_sheet(sheets: list[WorkbookSheet], asked: str | int | None, file: str) -> WorkbookSheet:
    if asked is None:
        tables = [sheet for sheet in sheets if _holds_numbers(sheet)] if len(sheets) > 1 else sheets
        if len(tables) < 2:
            return (tables or sheets)[0]
        cause = "has numbers on several sheets"
    else:
        wanted = str(asked).strip().lower()
        for sheet in sheets:
            if sheet.title.strip().lower() == wanted:
                return sheet
        if wanted.isdecimal() and 1 <= int(wanted) <= len(sheets):
            return sheets[int(wanted) - 1]
        tables, cause = sheets, f"has no sheet {asked!r}"
    raise UnclearFile(cause, key="sheet", choices=[Choice(sheet.title) for sheet in tables], file=file)


def _holds_numbers(sheet: WorkbookSheet) -> bool:
    """Whether some row has two numbers. A cover sheet has one to a row at most."""
    return any(sum(map(_count_numbers, row)) > 1 for row in islice(sheet.rows(), MAX_ROWS))


def _rows_of_settings(sheet: WorkbookSheet) -> list[tuple[str, ...]]:
    """None of a sheet that has a table of its own: its settings are that table's."""
    rows = list(islice(sheet.rows(), _MOST_SETTINGS))
    if any(sum(map(_count_numbers, row)) > 1 for row in rows) and not _SETTINGS_TITLE.fullmatch(sheet.title):
        return []
    return [cells for row in rows if (cells := tuple(filter(None, map(_cell_text, row))))]


def _with_merged_cells(sheet: WorkbookSheet) -> Iterator[Values]:
    """A cell merged down several rows of numbers, such as a line's name, belongs to each of them."""
    carried: dict[int, tuple[object, int]] = {}  # by column: the value, and the row after its last
    for number, row in enumerate(sheet.rows()):
        if not sheet.heights:
            yield row
            continue
        carried = {column: merged for column, merged in carried.items() if number < merged[1]}
        filled = [*row, *[None] * (max(carried, default=-1) + 1 - len(row))]
        if any(map(_count_numbers, row)):
            for column, (value, _) in carried.items():
                filled[column] = value
            for column, value in enumerate(row):
                if (number, column) in sheet.heights:
                    carried[column] = value, number + sheet.heights[number, column]
        yield tuple(filled)


def _count_numbers(value: object) -> int:
    if isinstance(value, str):
        parts = re.split(r"[;\t]|,(?=.*\.)|(?<=\d)\s+(?=[-\d])", value[:200])
        return sum(bool(re.fullmatch(r"\s*[-+−]?\d+([.,]\d+)?([eE][-+]?\d+)?\s*(\w?Hz|dB\S*)?\s*", p)) for p in parts)
    return type(value) in (int, float)


def _as_text(sheet: Iterable[Values], file: str) -> str:
    rows: list[str] = []
    cells = 0
    for row in sheet:
        cells += len(row)
        if cells > MAX_SHEET_CELLS or len(rows) > MAX_ROWS:
            raise InputError("has a sheet that is too large", cure="Save the table alone as CSV.", file=file)
        rows.append("\t".join(map(_cell_text, row)).rstrip("\t"))
    if not any("\t" in row for row in rows):
        # A CSV file opened in the wrong locale has each whole line in column A.
        rows = [row[1:-1].replace('""', '"') if row.startswith('"') else row for row in rows]
    return "\n".join(rows) + "\n"


def _cell_text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, float):
        # A stored 1.234 is never 1234, whatever the cells that hold text suggest.
        text = repr(value)
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    text = " ".join(str(value).split())
    return '"' + text.replace('"', '""') + '"' if '"' in text else text
