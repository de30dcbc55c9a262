"""The sheets of XLSX, XLS and ODS workbooks as rows of values.

A formula's error stays in its cell as text. python-calamine reads all three, but gives such a cell as empty.
"""

import io
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cache, partial
from itertools import repeat
from typing import Any

Values = tuple[object, ...]

NO_SAVED_VALUE = "formula with no saved value"
MAX_ROWS = 2**20  # Excel's own
_MAX_COLUMNS = 2**14

_UNCALCULATED = re.compile(rb'<c (?![^>]*t="str")[^>]*><f[^<]*</f>(?:<v ?/>|<v></v>|</c>)')
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})"')
_COMMENTS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/comments"
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"
_LIBREOFFICE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"


@dataclass(frozen=True)
class WorkbookSheet:
    title: str
    rows: Callable[[], Iterable[Values]]
    heights: dict[tuple[int, int], int]  # of each merged cell in rows, by its row and column from 0
    notes: tuple[str, ...] = ()  # that are pinned to its cells


def xlsx_sheets(archive: zipfile.ZipFile, data: bytes, stack: ExitStack) -> list[WorkbookSheet]:
    """They can be read until `stack` is closed."""
    import openpyxl
    from openpyxl.utils import range_boundaries

    @cache
    def book(*, values: bool) -> Any:
        opened = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values)
        stack.callback(opened.close)
        for page in opened.worksheets:
            page.reset_dimensions()  # some programs state them wrongly, and rows would be lost
        return opened

    def rows(title: str, uncalculated: bool) -> Iterable[Values]:
        values: Iterable[Values] = book(values=True)[title].iter_rows(values_only=True)
        if not uncalculated:
            return values
        return map(_mark_formulas, values, book(values=False)[title].iter_rows(values_only=True))

    sheets, fonts = [], book(values=True)._fonts
    struck = {number for number, font in enumerate(fonts) if font.strike}
    struck_styles = [number for number, style in enumerate(book(values=True)._cell_styles) if style.fontId in struck]
    for page in book(values=True).worksheets:
        xml = archive.read(page._worksheet_path)  # in its fast mode openpyxl tells neither of the two things below
        uncalculated = b"</f>" in xml and bool(_UNCALCULATED.search(xml))
        merged = [range_boundaries(cells.decode()) for cells in _MERGED.findall(xml)]
        heights = {(top - 1, left - 1): bottom - top + 1 for left, top, _, bottom in merged}
        notes = _xlsx_notes(archive, page._worksheet_path)
        if any(b' s="%d"' % style in xml for style in struck_styles):
            notes += ("warning: some cells are struck out, and were read like the others",)
        sheets.append(WorkbookSheet(page.title, partial(rows, page.title, uncalculated), heights, notes))
    return sheets


def _xlsx_notes(archive: zipfile.ZipFile, sheet_path: str) -> tuple[str, ...]:
    from defusedxml.ElementTree import fromstring
    from openpyxl.packaging.relationship import get_dependents, get_rels_path

    if get_rels_path(sheet_path) not in archive.namelist():
        return ()
    paths = [each.target for each in get_dependents(archive, get_rels_path(sheet_path)).find(_COMMENTS)]
    notes = (note for path in paths for note in fromstring(archive.read(path)).iterfind(".//{*}comment"))
    return tuple("".join(note.itertext()) for note in notes)


def _mark_formulas(values: Values, formulas: Values) -> Values:
    pairs = zip(values, formulas, strict=True)
    return tuple(NO_SAVED_VALUE if value is None and formula else value for value, formula in pairs)


def xls_sheets(data: bytes) -> list[WorkbookSheet]:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO())

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#VALUE!")
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else _whole_if_so(cell.value)

    def rows(page: Any) -> Iterator[Values]:
        return (tuple(map(value, row)) for row in page.get_rows())

    return [
        WorkbookSheet(
            page.name,
            partial(rows, page),
            {(top, left): end - top for top, end, left, _ in page.merged_cells},
            tuple(note.text for note in page.cell_note_map.values()),
        )
        for page in book.sheets()
    ]


def ods_sheets(archive: zipfile.ZipFile) -> list[WorkbookSheet]:
    from defusedxml.ElementTree import iterparse

    sheets = []
    runs: list[tuple[list[tuple[object, int]], int]] = []  # rows and their cells, each with how often it is repeated
    heights: dict[tuple[int, int], int] = {}
    notes: list[str] = []
    row_count = 0
    with archive.open("content.xml") as stream:
        for _, element in iterparse(stream):
            if element.tag == f"{_TABLE}table-row":
                cells, column = [], 0
                for cell in element:
                    if f"{_TABLE}number-rows-spanned" in cell.attrib:
                        heights[row_count, column] = _count(cell, "number-rows-spanned")
                    cells.append((_ods_value(cell), _count(cell, "number-columns-repeated")))
                    column += cells[-1][1]
                runs.append((cells, _count(element, "number-rows-repeated")))
                row_count += runs[-1][1]
                element.clear()
            elif element.tag == f"{_OFFICE}annotation":
                notes.append(" ".join(map(_ods_text, element.findall(f"{_TEXT}p"))))
            elif element.tag == f"{_TABLE}table":
                sheets.append(
                    WorkbookSheet(element.get(f"{_TABLE}name", ""), partial(_ods_rows, runs), heights, tuple(notes))
                )
                runs, heights, notes, row_count = [], {}, [], 0
    return sheets


def _ods_rows(runs: list[tuple[list[tuple[object, int]], int]]) -> Iterator[Values]:
    """A spreadsheet pads a sheet to its full size with empty cells, which are left out."""
    empty_rows = 0
    for cells, times in runs:
        filled = [at for at, (value, _) in enumerate(cells) if value is not None]
        if not filled:
            empty_rows += times
            continue
        cells = cells[: filled[-1] + 1]
        if sum(count for _, count in cells) > _MAX_COLUMNS:
            raise ValueError("a row is wider than any sheet")
        yield from repeat((), empty_rows)
        yield from repeat(tuple(value for value, count in cells for _ in range(count)), times)
        empty_rows = 0


def _ods_value(cell: Any) -> object:
    kind = cell.get(f"{_OFFICE}value-type")
    text = " ".join(map(_ods_text, cell.findall(f"{_TEXT}p")))
    if cell.get(f"{_LIBREOFFICE}value-type") == "error":
        return text or "#VALUE!"
    if kind in ("float", "currency"):
        return _whole_if_so(float(cell.get(f"{_OFFICE}value")))
    if kind is None and not text and cell.get(f"{_TABLE}formula"):
        return NO_SAVED_VALUE
    return cell.get(f"{_OFFICE}date-value") or text or cell.get(f"{_OFFICE}string-value") or None


def _ods_text(element: Any) -> str:
    """Blanks, tabs and line ends are elements with nothing in them."""
    return (element.text or "") + "".join((_ods_text(child) or " ") + (child.tail or "") for child in element)


def _count(element: Any, attribute: str) -> int:
    return min(max(int(element.get(f"{_TABLE}{attribute}", 1)), 1), MAX_ROWS + 1)


def _whole_if_so(value: object) -> object:
    """A heading of 2024 must not read 2024.0."""
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 1e15 else value
