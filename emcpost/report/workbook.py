"""A document and the rows of its result as a workbook."""

import io
import re
import zipfile
from typing import TYPE_CHECKING, Any

from emcpost.report.budget_sheet import add_budget_sheet
from emcpost.report.colours import ACCENT, SOFT, STATUS_COLOURS
from emcpost.report.document import END, Banner, Block, Chapter, Document, Facts, Remarks, Signatures, Table, Text
from emcpost.report.points import sheet_chunks, worst_of_each_run
from emcpost.report.sheet import Sheet

if TYPE_CHECKING:
    import pandas as pd

# A sheet holds 1,048,576 rows, but takes a spreadsheet minutes to open well before that.
MOST_POINT_ROWS = 100_000
_BUDGET_SHEETS = ("Budget", "Largest budget")


def workbook_bytes(document: Document, points: "pd.DataFrame", unit: str) -> bytes:
    import xlsxwriter

    stream = io.BytesIO()
    book = xlsxwriter.Workbook(stream, {"in_memory": True})
    report = Sheet(book, "Report", document, [36, *[22] * 6])
    report.line(document.title, bold=True, font_size=16, font_color=ACCENT)
    budget_names = iter(_BUDGET_SHEETS)
    for chapter in document.chapters:
        if chapter.budget:
            add_budget_sheet(book, next(budget_names), document, chapter, chapter.budget)
        elif chapter.name == "emissions":
            _add_chapter(Sheet(book, "Emissions", document, [5, 12, *[11] * 11, 24]), chapter)
        elif chapter.name != "corrections":  # a picture alone; the sheet of points has its figures
            _add_chapter(report, chapter)
    report.heading(END)
    kept = worst_of_each_run(points, MOST_POINT_ROWS)
    first_row = _add_points_head(book, document, kept, len(points), unit)
    book.close()
    return _with_points(stream, f"xl/worksheets/sheet{len(book.worksheets())}.xml", kept, first_row)


def _add_chapter(sheet: Sheet, chapter: Chapter) -> None:
    sheet.heading(chapter.heading or "Verdict")
    for block in chapter.blocks:
        if not (chapter.name == "uncertainty" and isinstance(block, Text) and block.tone == "note"):  # a caption
            _add_block(sheet, block)


def _add_block(sheet: Sheet, block: Block) -> None:
    match block:
        case Banner(verdict, headline, reasons):
            sheet.text(0, verdict.upper(), bold=True, font_color="#ffffff", bg_color=STATUS_COLOURS[verdict])
            sheet.line(headline, 1, bold=True)
            for reason in reasons:
                sheet.line(str(reason), 1)
        case Text(text):
            sheet.line(text)
        case Remarks(items):
            for item in items:
                sheet.line(str(item))
        case Facts(pairs) | Signatures(pairs):
            for name, value in pairs:
                sheet.text(0, name, font_color=SOFT)
                sheet.line(value.strip(), 1)
        case Table(columns, rows):
            sheet.column_heads([(", ".join(filter(None, [each.heading, each.unit])), each.numeric) for each in columns])
            for row in rows:
                for index, cell in enumerate(row):
                    sheet.cell(index, cell, columns[index].numeric, last=index == len(row) - 1)
                sheet.row += 1


def _add_points_head(book: Any, document: Document, kept: "pd.DataFrame", count: int, unit: str) -> int:
    """Returns the number of the first row of points."""
    sheet = Sheet(book, "Points", document, [36, *[16] * (len(kept.columns) - 1)])
    note = f"Each row is one reading against one limit. Level and limit are in {unit}. "
    if len(kept) < count:
        note += (
            f"Only {len(kept)} of the {count} rows are here: of each run of neighbouring rows, the one with the "
            "smallest margin, a proven fail first. points.csv has them all."
        )
    sheet.line(note.strip())
    sheet.column_heads([(name, column.dtype.kind == "f") for name, column in kept.items()])
    sheet.cells.freeze_panes(sheet.row, 0)
    sheet.cells.repeat_rows(sheet.row - 1)
    sheet.cells.autofilter(sheet.row - 1, 0, sheet.row - 1 + len(kept), len(kept.columns) - 1)
    return sheet.row + 1


def _with_points(book: io.BytesIO, part: str, points: "pd.DataFrame", first_row: int) -> bytes:
    """The workbook with the rows put into its last sheet directly, which is ten times as quick as cell by cell."""
    stream = io.BytesIO()
    with zipfile.ZipFile(book) as source, zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target:
        for name in source.namelist():
            data = source.read(name)
            if name == part:
                data = re.sub(rb'(<dimension ref="A1:[A-Z]+)\d+', rb"\g<1>%d" % (first_row - 1 + len(points)), data)
                head, end, tail = data.partition(b"</sheetData>")
                data = b"".join([head, *sheet_chunks(points, first_row), end, tail])
            target.writestr(name, data)
    return stream.getvalue()
