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
        (HEADING + "a,1,k=1\nb,2,\n", "no distribution"),
        ("quantity,plus_minus,distribution,unit\na,5,k=1,%\n", "in %"),
        ("quantity,plus_minus,distribution,ours\na,1,k=1,\nb,,,0.5\n", "line 3: the row has a figure only"),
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


@pytest.mark.parametrize(
    "heading",
    [
        "Input quantity,Xi,Uncertainty of xi (dB),Probability distribution function,u(xi) dB,ci,ci u(xi) dB",
        "Input quantity,X_i,Uncertainty of xi,,u(xi),ci,ci·u(xi)\n,,dB,Pr Dist or k,dB,,dB",
        "Error source,Symbol,Value (dB),Probability distribution,Standard uncertainty,Sensitivity,Contribution",
        "Contribution,Symbol,Uncertainty (±dB),Prob. distribution,Standard uncertainty,Sensitivity,ui(y)",
    ],
)
def test_the_standards_own_headings(write, heading):
    rows = (
        "Receiver reading,Vr,±0.1,k = 1,0.10,1,0.10\nReceiver corrections:,,,,,,\n"
        "Noise floor,δVnf,±0.0,—,0.00,1,0.00\n"
        "Mismatch,δM,+0.7/−0.8,U-shaped,0.53,1,0.53\nAMN impedance,δZ,+2.6/-2.7,Triangular distribution,1.08,1,1.08\n"
    )
    curve = open_budget(write("b.csv", f"{heading}\n{rows}")).curve()
    assert curve.budget.u_c_db == approx((0.1**2 + 0.75**2 / 2 + 2.65**2 / 6) ** 0.5)
    assert curve.findings == ()


@pytest.mark.parametrize(
    ("last", "u_lab_db", "codes"),
    [
        ("Expanded uncertainty,2.60,k = 2", 2.6, ["budget-total"]),
        ("Combined standard uncertainty uc,1.3,\nCoverage factor k,2,\nU_lab (95 %),2.6,", 2.6, ["budget-total"] * 2),
        ("Total,3.4,k = 2", 2.6, ["u-lab-lower-bound"]),
        ("Total,2.0,k = 2", 2.6, ["budget-total-differs"]),
        ("Erweiterte Messunsicherheit,2.6,k = 2", 2.6 * 2**0.5, ["budget-total-counted"]),
        ("Total mismatch,1,k = 2", (2.6**2 + 1) ** 0.5, []),
        ("Expanded uncertainty of the antenna factor,1,k = 2", (2.6**2 + 1) ** 0.5, []),
        ("#4 site,2,k = 2", 2.6, ["budget-rows-unread"]),
        ("Environment,,", 2.6, ["budget-titles"]),
        ("quantity,plus_minus,distribution", 2.6, []),
    ],
)
def test_no_line_is_counted_or_dropped_in_silence(write, last, u_lab_db, codes):
    text = f"quantity,plus_minus,distribution\na,0.3,k=1\nb,0.4,k=1\nc,1.2,k=1\n{last}\n"
    curve = open_budget(write("b.csv", text)).curve()
    assert (curve.budget.u_lab_db, [each.code for each in curve.findings]) == (approx(u_lab_db), codes)


def test_a_total_by_itself_is_a_budget(write):
    assert load_budget(write("b.csv", HEADING + "# from our certificate\ntotal,4.1,k=2\n")).u_lab_db == approx(4.1)


def test_a_divisor_completes_a_normal_row_and_checks_the_others(write):
    text = "quantity,value,distribution,divisor\na,3,Normal,2\nb,3.4641,rectangular,2\n"
    curve = open_budget(write("b.csv", text)).curve()
    assert curve.budget.u_c_db == approx(2.5, abs=1e-4)
    assert [each.code for each in curve.findings] == ["budget-row-differs"]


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
