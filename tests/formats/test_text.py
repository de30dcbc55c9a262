"""Encodings, cells, workbooks and TOML."""

import io
import zipfile

import openpyxl
import pytest

from emcpost.errors import InputError
from emcpost.formats.cells import parse_number, read_rows
from emcpost.formats.scans import read_scan
from emcpost.formats.source import InputFile
from emcpost.formats.text import decode_text
from emcpost.formats.toml import read_toml


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_encodings_and_line_ends(saved, encoding, line_end):
    text = "Level (dBµV)\n\n1.5\n"
    assert decode_text(saved(text.replace("\n", line_end), encoding=encoding)) == text


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"%PDF-1.7", "PDF"),
        (b"\xd0\xcf\x11\xe0", "Office"),
        (bytes(range(256)), "not a text file"),
        (b"1,2\n3,4\x00\x005,6\n", "line 2: is damaged"),
        ("1,2".encode("utf-16")[:-1], "cut short"),
    ],
)
def test_what_is_not_text(data, message):
    with pytest.raises(InputError, match=message):
        decode_text(InputFile("a", data))


@pytest.mark.parametrize(
    "text",
    [
        'Row,Value\n\n"Site, imperfect",4.5\nLab 2,-1\n',
        "Row;Value\n;\nSite, imperfect;4,5\nLab 2;−1\n",
        "Row\tValue\n\nSite, imperfect\t 4,5\nLab 2\t-1\n",
        'Row,Value\n\n"Site, imperfect","4,5"\nLab 2,-1',
    ],
)
def test_rows_of_any_dialect(saved, text):
    assert read_rows(saved(text)) == [(1, ["Row", "Value"]), (3, ["Site, imperfect", "4.5"]), (4, ["Lab 2", "-1"])]


def test_a_stray_quote_swallows_no_rows(saved):
    assert [line for line, _ in read_rows(saved('1,2,"odd\n3,4,x\n5,6,y"\n'))] == [1, 2, 3]


def test_parse_number():
    assert [parse_number(cell) for cell in (" -1.5e1 ", "+.5", "7.")] == [-15, 0.5, 7]
    assert {parse_number(cell) for cell in ("", "nan", "inf", "1e999", "1_0", "1,5", "3 dB")} == {None}


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    stream = io.BytesIO()
    book.save(stream)
    return InputFile("book.xlsx", stream.getvalue())


TABLE = [["Frequency\n(MHz)", "Peak (dBµV)"], [1.125, 40.5], [30, 41]]


@pytest.mark.parametrize(
    "sheets",
    [
        {"Cover": [["Report", 12], ["Date", "today"]], "Scan": [["Title"], [], *TABLE]},
        {"Scan": [[None, *row] for row in TABLE]},
        {"Scan": [TABLE[0], [1.125, "40,5"], ["30", "41,0"]]},
        {"Scan": [["Frequency (MHz);Peak (dBµV)"], ["1,125;40,5"], ["30;41"]]},
    ],
)
def test_workbooks(sheets):
    (trace,) = read_scan(workbook(**sheets))
    assert (trace.frequency_hz.tolist(), trace.level.tolist(), trace.unit) == ([1.125e6, 30e6], [40.5, 41], "dBuV")


def test_one_of_several_sheets_is_never_picked(offered):
    file = workbook(L=TABLE, N=[TABLE[0], [2, 50]])
    assert offered(read_scan, file) == ["L", "N"]
    assert [read_scan(file, sheet=sheet)[0].level.tolist() for sheet in ("n", "2", 2)] == [[50]] * 3
    with pytest.raises(InputError, match="no sheet 'PE'"):
        read_scan(file, sheet="PE")


def test_a_formula_with_no_saved_value_is_not_an_empty_cell():
    with pytest.raises(InputError, match="formula"):
        read_scan(workbook(Scan=[["f (MHz)", "Peak", "QP"], [1, 40, "=B2-1"]]))


def test_broken_and_oversized_workbooks(monkeypatch):
    file = workbook(Scan=TABLE)
    with pytest.raises(InputError, match="cut short"):
        read_scan(InputFile("a.xlsx", file.data[:-200]))
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("scan.csv", "1,2")
    with pytest.raises(InputError, match="not a workbook"):
        read_scan(InputFile("a.zip", stream.getvalue()))
    monkeypatch.setattr("emcpost.formats.workbook.MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to more than"):
        read_scan(file)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        (r'"C:\Users\new\table.csv"', r"C:\Users\new\table.csv"),
        (r'"cal\new.csv"', r"cal\new.csv"),
        (r'"cal\\new.csv"', r"cal\new.csv"),
        (r'"\\server\cal\af.csv"', r"\\server\cal\af.csv"),
        (r"'cal\new.csv'", r"cal\new.csv"),
        (r'"\u00b5.csv"', "µ.csv"),
        (r'"two\nlines" # it’s "so', "two\nlines"),
        ("“3 m”", "3 m"),
        ('"the “big” one – µ"', "the “big” one – µ"),
        ("\xa0−1.5", -1.5),
    ],
)
def test_toml_as_typed(saved, typed, meant):
    assert read_toml(saved(f"key = {typed}\r\n", encoding="utf-16")) == {"key": meant}


@pytest.mark.parametrize(
    ("line", "cure"),
    [
        ("loss = 0,5", "decimal point"),
        ("distance = 3 m", "quotes"),
        ("on = True", "lower case"),
        ("a = 2", "only once"),
    ],
)
def test_toml_errors_name_the_line_and_the_cure(saved, line, cure):
    with pytest.raises(InputError, match=f"(?s)line 2: .*{cure}"):
        read_toml(saved(f"a = 1\n{line}\n"))
