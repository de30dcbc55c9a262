import io
import math
import re

import numpy as np
import pandas as pd
import pytest

import emcpost
from emcpost.report.points import csv_chunks, every_row, worst_of_each_run

ROWS = {
    "dSA": {"plus_minus": 3.0, "distribution": "triangular"},
    "dX": {"plus": 1.0, "minus": 2.0, "distribution": "normal-k1.96", "sensitivity": -0.5},
}
CORRELATIONS = [{"rows": ["dVpa", "dX"], "coefficient": 0.5}]


def calculate(sheet, address, known=None):
    """Works out a cell as a spreadsheet would, from the formulas alone. `known` keeps the cells already worked out."""
    known = {} if known is None else known
    if address in known:
        return known[address]
    value = sheet[address].value
    if not (isinstance(value, str) and value.startswith("=")):
        return value or 0
    names = {
        "at": lambda where: (
            [[calculate(sheet, cell.coordinate, known) for cell in row] for row in sheet[where]]
            if ":" in where
            else calculate(sheet, where, known)
        ),
        "SQRT": math.sqrt,
        "MAX": max,
        "FALSE": False,
        "IF": lambda condition, then, otherwise: then if condition else otherwise,
        "SUMSQ": lambda rows: sum(cell**2 for row in rows for cell in row),
        "VLOOKUP": lambda key, rows, column, _: next(row[column - 1] for row in rows if row[0] == key),
    }
    expression = re.sub(r"[A-Z]\d+(:[A-Z]\d+)?", r"at('\g<0>')", value[1:].replace("$", "")).replace("^", "**")
    known[address] = eval(expression, names)
    return known[address]


@pytest.fixture(scope="module")
def written(write, radiated, coarse):
    return write(
        [coarse(levels={100e6: 35})], radiated(budget={"rows": ROWS, "correlations": CORRELATIONS}), pictures="built"
    )


def test_the_stored_values_are_what_the_formulas_give(written):
    formulas, values = written.formulas()["Budget"], written.book["Budget"]
    addresses = [cell.coordinate for row in formulas for cell in row if cell.data_type == "f"]
    assert len(addresses) > 60
    known = {}
    assert [calculate(formulas, each, known) for each in addresses] == pytest.approx(
        [values[each].value for each in addresses]
    )


def test_the_budget_recomputes(written, radiated):
    sheet = written.formulas()["Budget"]
    row_of = {cell.value: cell.row for row in sheet["A:B"] for cell in row}
    for column, value in zip("DEF", (6.0, 6.0, "rectangular"), strict=True):
        sheet[f"{column}{row_of['dSA']}"] = value
    changed = {**ROWS, "dSA": {"plus_minus": 6.0, "distribution": "rectangular"}}
    u_lab_db = radiated(budget={"rows": changed, "correlations": CORRELATIONS}).budget_at(100e6).u_lab_db
    assert calculate(sheet, f"J{row_of['Expanded U_lab, dB']}") == pytest.approx(u_lab_db)
    assert calculate(sheet, f"J{row_of['Excess over U_cispr, dB']}") == pytest.approx(u_lab_db - 5.2)
    assert calculate(sheet, f"K{row_of['dSA']}") == pytest.approx(100 * (6**2 / 3) / (u_lab_db / 2) ** 2)


def test_too_many_points_are_thinned_and_the_sheet_says_so(write, radiated, sweep, monkeypatch):
    monkeypatch.setattr("emcpost.report.workbook.MOST_POINT_ROWS", 970)
    monkeypatch.setattr("emcpost.report.workbook.THINNED_POINT_ROWS", 100)
    monkeypatch.setattr("emcpost.report.points._ROWS_AT_ONCE", 40)
    written = write([sweep("quasi-peak", {229e6: 41, 231e6: 46}, band_hz=(200e6, 297e6), step_hz=1e5)], radiated())
    rows = list(written.book["Points"].values)
    assert all(words in rows[1][0] for words in ("Only 98 of the 971 rows", "points.csv"))
    assert len(rows) == 3 + 98
    assert [row[1] for row in rows if row[-1] == "fail"] == [229e6]
    assert pd.read_csv(written.folder / "points.csv")["frequency_hz"].tolist() == list(np.arange(2000, 2971) * 1e5)


def test_a_proven_fail_is_kept_before_an_overloaded_reading_that_looks_worse(radiated, sweep):
    overload = np.arange(19401) == 1400
    result = emcpost.evaluate(sweep("quasi-peak", {100e6: 49, 101e6: 41}, overload=overload), radiated())
    ((comparison, points),) = worst_of_each_run(every_row(result), 10)
    assert comparison.series.frequency_hz[points[0]] == 101e6


def test_the_csv_holds_what_the_table_of_points_holds(conducted, sweep, finals, monkeypatch):
    monkeypatch.setattr("emcpost.report.points._ROWS_AT_ONCE", 100)
    levels = {1e6: 10 + 1 / 3, 2e6: np.nan, 3e6: -np.inf, 4e6: 1e300, 4.5e6: 46 + 2e-7}
    traces = [
        sweep("peak", levels, band_hz=(150e3, 10e6), name='a,"b"'),
        sweep("peak", band_hz=(10e6, 30e6), name="nan"),
        finals("average", {1e6: 5}, final=True, name="f"),
    ]
    result = emcpost.evaluate(traces, conducted())
    data = b"".join(csv_chunks(every_row(result)))
    written = pd.read_csv(io.BytesIO(data), keep_default_na=False, na_values=[""])
    expected = result.points.replace([np.inf, -np.inf], np.nan)
    pd.testing.assert_frame_equal(written, expected, check_dtype=False, atol=1e-9, rtol=1e-12)
    assert b",1000000,peak,0.3333333333,10,10.3333333333,quasi-peak,56," in data
