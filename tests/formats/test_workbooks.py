"""XLSX, XLS and ODS read alike: merged cells, errors of formulas, and damage."""

import io
import random
import zipfile
from contextlib import suppress
from xml.sax.saxutils import escape

import openpyxl
import pytest
import xlwt

from emcpost.errors import InputError
from emcpost.formats.scans import read_scan
from emcpost.formats.source import InputFile
from emcpost.sessions.inspect import inspect_file


def xlsx(sheets, merged=()):
    """`merged` has the top and bottom row and the left and right column of each merged cell, from 0."""
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
        for top, bottom, left, right in merged:
            page.merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
    book.save(stream)
    return stream.getvalue()


def xls(sheets, merged=()):
    book, stream = xlwt.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        page = book.add_sheet(title, cell_overwrite_ok=True)
        for cells in merged:
            page.merge(*cells)
        for number, row in enumerate(rows):
            for column, value in enumerate(row):
                if value == "#DIV/0!":
                    page.row(number).set_cell_error(column, value)
                elif value is not None:
                    page.write(number, column, value)
    book.save(stream)
    return stream.getvalue()


def ods(sheets, merged=()):
    """Padded with repeated empty cells, as LibreOffice does."""
    spans = {(top, left): f' t:number-rows-spanned="{bottom - top + 1}"' for top, bottom, left, _ in merged}

    def cell(value, span):
        if value is None:
            return "<t:covered-table-cell/>"
        kind = 'o:value-type="string"' if isinstance(value, str) else f'o:value-type="float" o:value="{value}"'
        if value == "#DIV/0!":
            kind = 'o:value-type="float" o:value="0" c:value-type="error"'
        return f"<t:table-cell {kind}{span}><x:p>{escape(str(value)).replace(' ', '<x:s/>')}</x:p></t:table-cell>"

    padding = '<t:table-cell t:number-columns-repeated="16000"/>'

    def row(number, values):
        cells = "".join(cell(value, spans.get((number, at), "")) for at, value in enumerate(values))
        return f"<t:table-row>{cells}{padding}</t:table-row>"

    rest = f'<t:table-row t:number-rows-repeated="1048000">{padding}</t:table-row>'
    tables = "".join(
        f'<t:table t:name="{title}">{"".join(row(*each) for each in enumerate(rows))}{rest}</t:table>'
        for title, rows in sheets.items()
    )
    spaces = " ".join(
        f'xmlns:{short}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for short, name in (("o", "office"), ("t", "table"), ("x", "text"))
    )
    spaces += ' xmlns:c="urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"'
    body = f"<o:document-content {spaces}><o:body><o:spreadsheet>{tables}</o:spreadsheet></o:body></o:document-content>"
    return archive({"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "content.xml": body})


def archive(entries):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as opened:
        for name, text in entries.items():
            opened.writestr(name, text)
    return stream.getvalue()


FINALS = [
    ["Frequency (MHz)", "Line", "Level (dBµV)", None, "Limit", None],
    [None, None, "QP", "AV", "QP", "AV"],
    [0.15, "L", 50.5, 40.5, 66, 56],
    [1.234, None, 48, 38.25, 56, 46],
    [30, "N", 41, 31, 60, 50],
]
MERGED = [(0, 1, 0, 0), (0, 1, 1, 1), (0, 0, 2, 3), (0, 0, 4, 5), (2, 3, 1, 1)]
each_kind = pytest.mark.parametrize("write", [xlsx, xls, ods])


@each_kind
def test_merged_cells_belong_to_every_row_and_column_under_them(write):
    file = InputFile("book", write({"Finals": FINALS}, MERGED))
    assert [(t.position, t.detector, t.unit, *t.frequency_hz, *t.level, *t.own_limit) for t in read_scan(file)] == [
        ("L", "quasi-peak", "dBuV", 150e3, 1.234e6, 50.5, 48, 66, 56),
        ("L", "average", "dBuV", 150e3, 1.234e6, 40.5, 38.25, 56, 46),
        ("N", "quasi-peak", "dBuV", 30e6, 41, 60),
        ("N", "average", "dBuV", 30e6, 31, 50),
    ]
    assert inspect_file(file).format == write.__name__.upper()


@each_kind
@pytest.mark.parametrize("row", [[2, "#DIV/0!"], ["#DIV/0!", 41], ["#DIV/0!", "#DIV/0!"]])
def test_an_error_value_is_refused_with_its_row(write, row):
    file = InputFile("book", write({"Cover": [["Report", 12]], "Scan": [[], ["MHz", "QP"], [1, 40], row]}))
    with pytest.raises(InputError, match="#DIV/0!") as refusal:
        read_scan(file)
    assert refusal.value.line == 4


@each_kind
def test_damaged_workbooks_give_only_our_own_errors(write):
    data, dice = write({"Finals": FINALS}, MERGED), random.Random(14)
    for _ in range(25):
        at = dice.randrange(8, len(data))
        with suppress(InputError):
            assert read_scan(InputFile("book", data[:at] + dice.randbytes(2) + data[at + dice.choice([2, 2, 9999]) :]))


@pytest.mark.parametrize(
    ("data", "name"),
    [
        (archive({"word/document.xml": ""}), "Word"),
        (archive({"xl/workbook.bin": ""}), "XLSB"),
        (b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"), "protected by a password"),
        (b"2026-01-05, 10:00:00, 100000000, 105000000, 1000000.00, 20, -70.1, -71.2\n", "rtl_power"),
        (b"MATLAB 5.0 MAT-file, Platform", "MATLAB"),
        (b"<html><table><tr><td>1</td><td>2</td>", "HTML"),
        (b'{"frequency": [1, 2]}', "JSON"),
        (b"CITIFILE A.01.00\nNAME DATA\n", "CITIfile"),
    ],
)
def test_a_known_format_is_refused_by_name(data, name):
    with pytest.raises(InputError, match=name):
        read_scan(InputFile("file", data))


@pytest.mark.parametrize(
    ("title", "expected"),
    [
        ("Ambient", (None, True, None)),
        ("N", ("N", False, None)),
        ("V 10 m", ("V", False, 10)),
        ("Sheet1", (None, False, None)),
    ],
)
def test_a_sheets_name_is_a_title_and_a_sheet_of_settings_counts(title, expected):
    sheets = {
        "Settings": [["Model", "Kettle"], ["RBW", "200 Hz"], ["Overload", "yes"]],
        title: [["Run 2"], ["MHz", "QP"], [1, 40]],
    }
    (trace,) = read_scan(InputFile("book", xlsx(sheets)))
    assert (trace.position, trace.ambient, trace.distance_m) == expected
    assert (trace.bandwidth_hz, trace.overload, "Instrument" in trace.settings) == (200, True, False)


@pytest.mark.parametrize("is_struck", [True, False])
def test_a_row_that_is_struck_out_is_told(is_struck):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for row in (("Frequency (MHz)", "QP (dBuV)"), (1.5, 42), (2.5, 40)):
        book.active.append(row)
    book.active["B2"].font = openpyxl.styles.Font(strike=is_struck, bold=True)
    book.save(data)
    (trace,) = read_scan(InputFile("finals.xlsx", data.getvalue()))
    assert ("text-to-check" in [each.code for each in trace.notes]) == is_struck
