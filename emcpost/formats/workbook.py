"""One sheet of an XLSX workbook as tab-separated text, so that it is read like any other table."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable
from contextlib import ExitStack
from datetime import date
from itertools import islice
from typing import Any

from emcpost.errors import InputError, suggest
from emcpost.formats.source import InputFile

MAX_UNPACKED_BYTES = 500 * 10**6
MAX_SHEET_ROWS = 2**20  # Excel's own
MAX_SHEET_CELLS = 10**8

_UNCALCULATED = re.compile(rb'<c (?![^>]*t="str")[^>]*><f[^<]*</f>(?:<v ?/>|<v></v>|</c>)')


def is_workbook(source: InputFile) -> bool:
    return source.data.startswith(b"PK\x03\x04")


def sheet_text(source: InputFile, sheet: str | int | None) -> str:
    """Line n is row n. `sheet` is a name, or else a number from 1."""
    import openpyxl

    try:
        uncalculated = _check_archive(source)
        with warnings.catch_warnings(), ExitStack() as stack:
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here

            def load(data_only: bool) -> Any:
                book = openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=data_only)
                stack.callback(book.close)
                for page in book.worksheets:
                    page.reset_dimensions()  # some programs state them wrongly, and rows would be lost
                return book

            page = _choose_sheet(load(True), sheet, source.name)
            rows = page.iter_rows(values_only=True)
            if uncalculated:
                rows = map(_mark_formulas, rows, load(False)[page.title].iter_rows(values_only=True))
            return _as_text(rows, source.name)
    except InputError:
        raise
    except Exception as error:  # zipfile, zlib, the XML parser and openpyxl each have their own
        cause = f"is a damaged workbook, or is cut short ({type(error).__name__})"
        raise InputError(cause, cure="Open it in a spreadsheet and save it again.", file=source.name) from None


def _check_archive(source: InputFile) -> bool:
    """Whether it has formulas that no spreadsheet has calculated, which would pass for empty cells."""
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        # zipfile never unpacks more than the size that an entry declares.
        if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
            cause = f"unpacks to more than {MAX_UNPACKED_BYTES // 10**6} MB"
            raise InputError(cause, cure="Save the sheet as CSV.", file=source.name)
        if "xl/workbook.xml" not in archive.namelist():
            cure = "Unpack it, or save it as .xlsx or CSV."
            raise InputError("is a ZIP archive but not an XLSX workbook", cure=cure, file=source.name)
        sheets = [name for name in archive.namelist() if name.startswith("xl/worksheets/")]
        return any(b"</f>" in xml and _UNCALCULATED.search(xml) for xml in map(archive.read, sheets))


def _mark_formulas(values: tuple[object, ...], formulas: tuple[object, ...]) -> tuple[object, ...]:
    pairs = zip(values, formulas, strict=True)
    return tuple("formula with no saved value" if value is None and formula else value for value, formula in pairs)


def _choose_sheet(book: Any, sheet: str | int | None, file: str) -> Any:
    pages = book.worksheets
    if sheet is not None:
        wanted = str(sheet).strip().lower()
        for page in pages:
            if page.title.strip().lower() == wanted:
                return page
        if wanted.isdecimal() and 1 <= int(wanted) <= len(pages):
            return pages[int(wanted) - 1]
        raise InputError(f"has no sheet {sheet!r}", cure=suggest(str(sheet), [page.title for page in pages]), file=file)
    tables = [page for page in pages if _holds_numbers(page)] if len(pages) > 1 else pages
    if len(tables) > 1:
        raise InputError(
            "has numbers on several sheets: " + ", ".join(repr(page.title) for page in tables),
            cure="Choose one with the key `sheet` or the flag --sheet.",
            file=file,
        )
    return (tables or pages)[0]


def _holds_numbers(page: Any) -> bool:
    """Whether some row has two numbers. A cover sheet has one to a row at most."""
    rows = islice(page.iter_rows(values_only=True), MAX_SHEET_ROWS)
    return any(sum(map(_count_numbers, row)) > 1 for row in rows)


def _count_numbers(value: object) -> int:
    if isinstance(value, str):
        parts = re.split(r"[;\t]|,(?=.*\.)|(?<=\d)\s+(?=[-\d])", value[:200])
        return sum(bool(re.fullmatch(r"\s*[-+−]?\d+([.,]\d+)?([eE][-+]?\d+)?\s*(\w?Hz|dB\S*)?\s*", p)) for p in parts)
    return type(value) in (int, float)


def _as_text(sheet: Iterable[tuple[object, ...]], file: str) -> str:
    rows: list[str] = []
    cells = 0
    for row in sheet:
        cells += len(row)
        if cells > MAX_SHEET_CELLS or len(rows) > MAX_SHEET_ROWS:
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
