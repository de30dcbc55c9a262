"""A document and the rows of its result as a workbook."""

import io
import re
import zipfile
from itertools import chain
from typing import Any

from emcpost.evaluation.result import COLUMNS
from emcpost.report.budget_sheet import add_budget_sheet
from emcpost.report.colours import ACCENT, SOFT, STATUS_COLOURS
from emcpost.report.document import (
    END,
    Banner,
    Block,
    Chapter,
    Document,
    Facts,
    Heading,
    Photos,
    Picture,
    Remarks,
    Signatures,
    Table,
    Text,
)
from emcpost.report.points import TEXT_COLUMNS, Selection, count_of, sheet_chunks, worst_of_each_run
from emcpost.report.sheet import Sheet

# A sheet holds 1,048,576 rows, but takes a spreadsheet minutes to open well before that.
MOST_POINT_ROWS = 100_000
THINNED_POINT_ROWS = 20_000
# As in the report, a margin that is not zero never looks so.
_POINT_FORMATS = {"frequency_hz": "#,##0", "margin_db": "[<=-0.005]-0.00;[<0]-0.0E+00;+0.00"}
_BUDGET_SHEETS = ("Budget", "Largest budget")


def workbook_bytes(document: Document, points: Selection, unit: str) -> bytes:
    import xlsxwriter

    stream = io.BytesIO()
    book = xlsxwriter.Workbook(stream, {"in_memory": True})
    report = Sheet(book, "Report", document, [36, *[22] * 6])
    report.line(document.title, bold=True, font_size=16, font_color=ACCENT)
    emissions = Sheet(book, "Emissions", document, [6, 12, *[11] * 11, 24])  # in place of the tables by position
    budget_names = iter(_BUDGET_SHEETS)
    for chapter in document.chapters:
        if chapter.budget:
            add_budget_sheet(book, next(budget_names), document, chapter, chapter.budget)
        elif chapter.name == "readings":
            _add_chapter(emissions, chapter)
        elif chapter.name != "emissions" and not all(isinstance(each, Picture | Photos) for each in chapter.blocks):
            _add_chapter(report, chapter)
    report.heading(END)
    kept = points if count_of(points) <= MOST_POINT_ROWS else worst_of_each_run(points, THINNED_POINT_ROWS)
    first_row = _add_points_head(book, document, count_of(kept), count_of(points), unit)
    book.close()
    return _with_points(stream, f"xl/worksheets/sheet{len(book.worksheets())}.xml", kept, first_row)


def _add_chapter(sheet: Sheet, chapter: Chapter) -> None:
    sheet.heading(chapter.heading or "Verdict")
    for block in chapter.blocks:
        _add_block(sheet, block)


def _add_block(sheet: Sheet, block: Block) -> None:
    match block:
        case Banner(verdict, headline, reasons):
            sheet.text(0, verdict.upper(), bold=True, font_color="#ffffff", bg_color=STATUS_COLOURS[verdict])
            sheet.line(headline, 1, bold=True)
            for reason in reasons:
                sheet.line(str(reason), 1)
        case Heading(text):
            sheet.line(text, bold=True)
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


def _add_points_head(book: Any, document: Document, kept: int, count: int, unit: str) -> int:
    """Returns the number of the first row of points."""
    sheet = Sheet(book, "Points", document, [36, *[16] * (len(COLUMNS) - 1)])
    for index, name in enumerate(COLUMNS):
        if name not in TEXT_COLUMNS:
            sheet.cells.set_column(index, index, 16, sheet.style(num_format=_POINT_FORMATS.get(name, "0.00")))
    note = f"Each row is one reading against one limit. Level and limit are in {unit}. "
    if kept < count:
        note += (
            f"Only {kept} of the {count} rows are here: of each run of neighbouring rows, the one with the "
            "smallest margin, a proven fail first. points.csv has them all."
        )
    sheet.line(note.strip())
    sheet.column_heads([(name, name not in TEXT_COLUMNS) for name in COLUMNS])
    sheet.cells.freeze_panes(sheet.row, 0)
    sheet.cells.repeat_rows(sheet.row - 1)
    sheet.cells.autofilter(sheet.row - 1, 0, sheet.row - 1 + kept, len(COLUMNS) - 1)
    return sheet.row + 1


def _with_points(book: io.BytesIO, part: str, points: Selection, first_row: int) -> bytes:
    """The workbook with the rows put into its last sheet directly, which is ten times as quick as cell by cell."""
    stream = io.BytesIO()
    with zipfile.ZipFile(book) as source, zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target:
        for name in source.namelist():
            if name != part:
                target.writestr(name, source.read(name))
        head, end, tail = source.read(part).partition(b"</sheetData>")
        head = re.sub(rb'(<dimension ref="A1:[A-Z]+)\d+', rb"\g<1>%d" % (first_row - 1 + count_of(points)), head)
        # A cell does not take its column's format by itself.
        spans = re.findall(rb'<col min="(\d+)" max="(\d+)"[^>]* style="(\d+)"', head)
        styles = {name: int(style) for first, last, style in spans for name in COLUMNS[int(first) - 1 : int(last)]}
        with target.open(part, "w") as sheet:
            sheet.writelines(chain([head], sheet_chunks(points, first_row, styles), [end, tail]))
    return stream.getvalue()
