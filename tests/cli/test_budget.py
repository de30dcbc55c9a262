import re
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import emcpost

EXAMPLES = Path(__file__).parents[2] / "examples" / "budgets"
MAINS = '[measurement]\nmethod = "amn"\nlimit = "cispr32-b-mains"\n'
SITE = '[measurement]\nmethod = "oats"\nedition = "2003"\nlimit = "cispr32-b-3m"\nrange = ["30 MHz", "1 GHz"]\n'


@pytest.fixture
def setup(tmp_path):
    def write(text):
        (tmp_path / "bench.toml").write_text(text, encoding="utf-8")
        return tmp_path / "bench.toml"

    return write


def test_json_of_a_template(cli):
    outcome = cli("budget", "2018-amn-150k", "--json")
    summary = outcome.json
    assert outcome.code == 0
    assert (summary["u_lab_db"], summary["interval_95_db"]) == approx((3.4344, 3.334), abs=5e-4)
    first = summary["rows"][0]
    assert (first["symbol"], first["distribution"], first["u_db"]) == ("dZ", "triangular", approx(2.65 / 6**0.5))
    assert first["origin"] == "CISPR 16-4-2:2018, table B.2"
    shares = [row["share"] for row in summary["rows"]]
    assert (len(shares), sum(shares), shares) == (11, approx(1), sorted(shares, reverse=True))
    assert summary["bands"] == [
        approx(
            {"start_hz": 150e3, "stop_hz": 30e6, "u_lab_db": 3.4344, "u_cispr_db": 3.4, "excess_db": 0.0344}, abs=1e-4
        )
    ]


def test_every_listed_id_prints_with_at_most_three_significant_digits(cli):
    ids = [each["id"] for each in cli("budget", "--list", "--json").json["budgets"]]
    assert len(ids) >= 28
    assert all(name in cli("budget", "--list").out for name in ids[:1] + ids[-1:])
    for name in ids:
        outcome = cli("budget", name)
        assert outcome.code == 0
        assert (
            max(len(number.replace(".", "").lstrip("0")) for number in re.findall(r"\d+\.\d+(?=\s|/)", outcome.out))
            == 3
        )


def test_the_table_holds_what_clause_7_asks_for(cli):
    out = cli("budget", "2003-amn-150k").out
    assert re.search(r"dZ +network impedance +B +\+2.6/-2.7 +triangular +2.45 +1.08 +1 +1.08 +36.3", out)
    for text in ("Measurand:", "Model: V = Vr", "uncertainty: 1.80 dB", "(k = 2): 3.59 dB", "Taken as zero: dVnf"):
        assert text in out


def test_a_set_up_shows_its_largest_budget_and_names_its_rule(cli, setup):
    path = setup(SITE + 'rule = "guarded"\ncoverage_factor = 1.64\n')
    summary = cli("budget", path, "--json").json
    assert (summary["u_lab_db"], summary["template"]) == (approx(5.1854, abs=1e-4), "2003-lpda-h-3m")
    assert (summary["rule"], summary["bands"][0]["u_cispr_db"]) == ("guarded", 5.2)
    assert re.search(r"Rule guarded: .*1\.64", cli("budget", path).out)
    assert cli("budget", path, "--at", "100 MHz", "--json").json["u_lab_db"] == approx(5.0552, abs=1e-4)
    assert cli("budget", path, "--at", "100MHz", "--position", "H", "--json").json["template"] == "2003-bicon-h-3m"


def test_each_band_is_compared_with_its_own_u_cispr(cli, setup):
    path = setup('[measurement]\nmethod = "amn"\nlimit = "cispr15-mains"\n')
    bands = cli("budget", path, "--json").json["bands"]
    assert [band["excess_db"] for band in bands] == approx([0.0203, 0.0344], abs=1e-4)


def test_a_range_without_u_cispr_says_so(cli, setup):
    path = setup('[measurement]\nmethod = "aan"\nedition = "2003"\nlimit = "cispr32-b-mains"\n')
    summary = cli("budget", path, "--json").json
    assert (summary["bands"][0]["u_cispr_db"], summary["bands"][0]["excess_db"]) == (None, None)
    assert summary["findings"][-1]["code"] == "no-u-cispr"


def test_the_benchs_mismatch_enters(cli, setup):
    path = setup(MAINS + '[[chain]]\nkind = "amn"\nfactor = 10\nreflection = 0.5\n[receiver]\nreflection = 0.2\n')
    rows = {row["symbol"]: row for row in cli("budget", path, "--json").json["rows"]}
    assert rows["dM"]["u_db"] == approx(20 * np.log10(1.1 / 0.9) / 8**0.5)


def test_each_position_of_the_chain_is_looked_at(cli, setup):
    parts = [f'[[chain]]\nkind = "amn"\nfactor = 10\nposition = "{p}"\nuncertainty = {u}\n' for p, u in ("L1", "N2")]
    rows = {row["symbol"]: row for row in cli("budget", setup(MAINS + "".join(parts)), "--json").json["rows"]}
    assert rows["F"]["u_db"] == 1


def test_a_rows_correction_and_width_reach_the_verdict(setup):
    frequency_hz = np.arange(1e6, 2e6 + 1, 4e3)
    trace = emcpost.Trace(frequency_hz, np.full(frequency_hz.size, 45.0), unit="dBuV", detector="peak")

    def points(row):
        text = MAINS + f'range = ["1 MHz", "2 MHz"]\n[budget.rows.dZ]\n{row}\n'
        return emcpost.evaluate([trace], emcpost.load_setup(setup(text))).points

    assert points("correction = 1.5").level.to_numpy() == approx(46.5)
    u_lab_db = 2 * np.sqrt(1.7172**2 - 2.65**2 / 6 + 6**2 / 6)
    assert points("plus_minus = 6").penalty_db.to_numpy() == approx(u_lab_db - 3.4, abs=1e-3)


def test_monte_carlo(cli):
    arguments = ("budget", "2018-amn-150k", "--trials", 200_000, "--seed", 5)
    run = cli(*arguments, "--json").json["monte_carlo"]
    assert run == cli(*arguments, "--json").json["monte_carlo"]
    assert run["interval_95_db"] == approx(3.334, abs=4 * run["standard_error_db"])
    assert "200000 trials, seed 5" in cli(*arguments).out


@pytest.mark.parametrize("name", ["chamber.toml", "immunity.toml", "mains.csv"])
def test_the_examples_run_without_a_warning(cli, name):
    summary = cli("budget", EXAMPLES / name, "--json").json
    assert summary["warnings"] == []
    assert not summary["lower_bound"]


def test_a_users_text_stays_text(cli, setup):
    path = setup('[budget.rows."[red]x"]\nplus_minus = 1\ndistribution = "k=2"\nquantity = "\\u001b[2J"\n')
    out = cli("budget", path).out
    assert "[red]x" in out and "\x1b" not in out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "either a budget or --list"),
        (("2018-amn-15k",), "2018-amn-150k"),
        (("absent.toml",), "no such file"),
        (("2018-amn-150k", "--at", "1 GHz"), "outside 150 kHz to 30 MHz"),
        (("2018-amn-150k", "--at", "soon"), "not a frequency"),
        (("2018-amn-150k", "--trials", "0"), "1000 to"),
    ],
)
def test_bad_arguments(cli, arguments, message):
    outcome = cli("budget", *arguments)
    assert outcome.code == 2
    assert message in outcome.err
