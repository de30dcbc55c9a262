import numpy as np
import openpyxl
import pytest

from emcpost.errors import InputError
from emcpost.sessions.limits.results import read_results

HEADINGS = "item,laboratory,method,frequency (MHz),level\n"


def read(tmp_path, text, encoding="utf-8", **options):
    path = tmp_path / "results.csv"
    path.write_bytes(text.encode(encoding))
    return read_results(path, by_laboratory=True, **options)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("item,lab,method,frequency_mhz,level_dbuv_m\n#1,A,ETM,30.5,41.25\n#1,B,ETM,30.5,-2\n", "utf-8"),
        ("Results\nEUT;Lab;Method;Freq [MHZ];Level (dBµV/m)\n#1;A;ETM;30,5;41,25\n#1;B;etm;30,5;-2\n", "cp1252"),
        (
            "Level\tUnit\tf/kHz\tItem\tLab\tMethod\n41.25\tdBuV/m\t30500\t#1\tA\tETM\n-62\tdBmV/m\t30500\t#1\tB\tETM\n",
            "utf-16",
        ),
        (
            "item,lab,method,frequency,level\n#1,A,ETM,30.5MHz,41.25 dBuV/m\n# note\n#1,B,ETM,3.05e7 Hz,-2 dBuV/m\n",
            "utf-8",
        ),
    ],
)
def test_any_dialect_reads_alike(tmp_path, text, encoding):
    results = read(tmp_path, text, encoding)
    assert (results.items, results.laboratories, results.units) == (("#1",), ("A", "B"), {"ETM": "dBuV/m"})
    assert results.frequency_hz.tolist() == [30.5e6]
    assert results.level_db["ETM"].ravel().tolist() == [41.25, -2]


def test_a_workbook_with_a_missing_result(tmp_path):
    book = openpyxl.Workbook()
    for row in (HEADINGS.strip().split(","), [1, "A", "ETM", 30, 41.5], [1, "A", "ETM", 60], [1, "B", "ETM", 60, 7]):
        book.active.append(row)
    book.save(tmp_path / "results.xlsx")
    results = read_results(tmp_path / "results.xlsx", by_laboratory=True)
    np.testing.assert_array_equal(results.level_db["ETM"], [[[41.5, np.nan], [np.nan, 7]]])


def test_an_unstated_frequency_unit_must_be_given(tmp_path):
    text = "item,lab,method,frequency,level\nx,A,ETM,30,40\n"
    with pytest.raises(InputError, match="--frequency-unit"):
        read(tmp_path, text)
    assert read(tmp_path, text, frequency_unit="mhz").frequency_hz.tolist() == [30e6]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("item,method,frequency,level\nx,ETM,30,40\n", "no row has the headings"),
        (HEADINGS, "no results"),
        (HEADINGS + "x,Lab A,ETM,30,40\nX,lab a,ETM,30,41\n", "line 3: line 2 already"),
        (HEADINGS + "x,A,ETM,30,40\nx,A,ETM,60,<20\n", "line 3: '<20' is not a level"),
        (HEADINGS + "x,A,ETM,30,40\nx,A,ETM,60,40,5\n", "line 3: .* more cells"),
        (HEADINGS + "x,A,ETM,30,40\n,A,ETM,60,40\n", "line 3: the row has no item"),
        (HEADINGS + "x,A,ETM,0,40\n", "line 2: '0' is not a frequency"),
        (HEADINGS + "x,A,ETM,30,40 dBuV\nx,A,ETM,60,40 dBuA\n", "line 3: ETM is in dBuA"),
        ("item,lab,method,f (MHz),level H,level V\nx,A,ETM,30,40,45\n", "could each be the level"),
        ("item,lab,method,f (MHz),level (uV/m)\nx,A,ETM,30,40\n", "not a level unit"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, text)
