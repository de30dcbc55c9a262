"""Free-standing budgets, from TOML, CSV and XLSX."""

import pytest
from openpyxl import Workbook
from pytest import approx

from emcpost.errors import InputError
from emcpost.sessions.budget import load_budget
from emcpost.sessions.budget.curve import open_budget

HEADING = "symbol,plus_minus,distribution\n"


@pytest.fixture
def write(tmp_path):
    def call(name, text, encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding=encoding)
        return tmp_path / name

    return call


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (
            "symbol,plus_db,minus_db,distribution,sensitivity\na,1.5,1.5,rectangular,1\nb,0.5,1.5,normal-k2,-1\n",
            "utf-8",
        ),
        ("Our budget\n\nSymbol;± (dB);PDF;c\na;±1,5;Rectangular;\nb;+0,5/-1,5;k = 2;-1\n", "cp1252"),
        ("Quantity\tPlus-minus [dB]\tDistribution\nReceiver:\t\t\na\t1.5\tuniform\nb\t1\tNormal (k=2)\n", "utf-16"),
    ],
)
def test_tables_as_people_write_them(write, text, encoding):
    budget = load_budget(write("budget.csv", text, encoding))
    assert {row.symbol: row.u_db for row in budget.rows} == approx({"a": 0.75**0.5, "b": 0.5})
    assert budget.u_lab_db == approx(2)


def test_a_workbook(tmp_path):
    book = Workbook()
    for sheet, width_db in ((book.active, 3), (book.create_sheet("Radiated"), 7.5)):
        for cells in (["Symbol", "Plus minus", "Distribution"], ["a", width_db, "normal-k1"], ["b", 4, "normal-k1"]):
            sheet.append(cells)
    book.save(tmp_path / "budget.xlsx")
    assert open_budget(tmp_path / "budget.xlsx", sheet="Radiated").curve().budget.u_c_db == approx(8.5)


def test_a_row_without_a_figure_and_a_column_that_is_not_read_are_reported(write):
    curve = open_budget(write("b.csv", "symbol,plus_minus,distribution,sensitivty\na,1,k=1,3\n# to do\nb,,,\n")).curve()
    assert curve.budget.is_lower_bound
    assert curve.findings[0].code == "budget-columns-unread"
    assert curve.findings[1].code == "u-lab-lower-bound"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADING + "a,1,k=1\nb,-1,k=1\n", "line 3: the row b has a negative width"),
        (HEADING + "a,1,bell\n", "line 2: 'bell' is not a distribution"),
        (HEADING + "a,one,k=1\n", "line 2: 'one' is not a number"),
        (HEADING + "a,5 %,k=1\n", "not a number"),
        (HEADING + "a,1,k=1\na,2,k=1\n", "line 3: the row a is there twice"),
        (HEADING + "a,1,k=1\nTotal,2,\n", "no distribution"),
        (HEADING + "a,1,5,k=1\n", "more cells"),
        (HEADING + ",1,k=1\n", "no symbol"),
        (HEADING, "no rows"),
        ("symbol,plus,minus,distribution\na,1,,k=1\n", "both plus and minus"),
        ("symbol,plus_minus,plus_minus,distribution\na,1,2,k=1\n", "two columns"),
        ("frequency,level\n1,2\n", "no heading row"),
    ],
)
def test_bad_tables(write, text, message):
    with pytest.raises(InputError, match=message):
        load_budget(write("budget.csv", text))


def test_toml_on_top_of_a_table(write):
    write("rows.csv", HEADING + "a,3,k=1\nb,1,k=1\n")
    text = """
        [budget]
        template = "rows.csv"
        correlations = [{ rows = ["a", "b"], coefficient = -1 }]
        rows.b = { plus_minus = 4 }
    """
    assert load_budget(write("budget.toml.txt", text)).u_lab_db == approx(2)


def test_a_budget_over_frequency_is_tabulated_at_its_peak(write):
    write("u.csv", "Frequency (MHz),Uncertainty (dB)\n10,1\n123.456,4\n123.457,1\n200,2\n")
    path = write("budget.toml", '[budget.rows.a]\nplus_minus = "u.csv"\ndistribution = "normal-k2"\n')
    curve = open_budget(path).curve()
    assert (curve.budget_hz, curve.budget.u_lab_db) == approx((123.456e6, 4))
    assert load_budget(path, "200 MHz").u_lab_db == approx(2)
    with pytest.raises(InputError, match="outside 10 MHz to 200 MHz"):
        load_budget(path, "201 MHz")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[budget]\n", "no rows"),
        ("[rows.a]\nplus_minus = 1\n", "neither a set-up nor a budget"),
        ("[budget]\n\n[budget.rows.a]\nplus_minus = 1\n", "line 3: budget.rows.a: the row needs a distribution"),
        ("[budget.rows.a]\nplus_minus = -1\n", "line 2: budget.rows.a.plus_minus: a width cannot be negative"),
        ("[budget.rows.dd]\ndistance_error = 0.1\n", "needs the distance"),
    ],
)
def test_bad_toml(write, text, message):
    with pytest.raises(InputError, match=message):
        load_budget(write("budget.toml", text))
