"""``limits round-robin`` and ``limits reference``."""

import csv
import math
import statistics
from pathlib import Path

import numpy as np
import pytest

from emcpost.setup.limits import find_limit

K_DB = {30: -24.0, 100: -21.0, 230: -18.0, 300: -17.0}
ROUND_ROBIN = ("limits", "round-robin", "results.csv", "--established", "oats-10m")
TO_CDNE = ("--limit", "cispr32-b-10m", "--to", "cdne")
EXAMPLES = Path(__file__).parents[2] / "examples" / "conversion"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(headings, rows):
    with Path("results.csv").open("w", newline="", encoding="utf-8") as stream:
        csv.writer(stream).writerows([headings.split(","), *rows])


def write_round_robin(biases_db=(-2, -1, 0, 1, 2), own_db=0.0, off_db=0.0, second="lamp"):
    """The site has each laboratory's bias; the CDNE has each item's own K, and `off_db` in one series."""
    rows = []
    for item, field_db, sign in (("comb", 25, 1), (second, 28, -1)):
        for laboratory, bias_db in zip("ABCDEFG", biases_db, strict=False):
            for mhz, k_db in K_DB.items():
                voltage_db = field_db - k_db + sign * own_db + off_db * (laboratory + item == "Acomb")
                rows.append([item, laboratory, "oats-10m", mhz, field_db + bias_db, "dBuV/m"])
                rows.append([item, laboratory, "CDNE", mhz, voltage_db, "dBuV"])
    write("item,laboratory,method,frequency_mhz,level,unit", rows)


def derived_levels():
    return find_limit("derived.csv").level("quasi-peak", np.array(list(K_DB)) * 1e6)


def test_a_product_has_the_same_margin_by_both_methods(cli):
    write_round_robin()
    done = cli(*ROUND_ROBIN, *TO_CDNE, "--out", "derived.csv", "--plot", "derived.png")
    voltage_db = 25 - np.array(list(K_DB.values()))
    assert derived_levels() - voltage_db == pytest.approx(np.array([30, 30, 30, 37]) - 25)
    limit = find_limit("derived.csv")
    assert (limit.unit, limit.distance_m, limit.range_hz) == ("dBuV", None, (30e6, 300e6))
    assert "covers only 30 MHz to 300 MHz" in done.out


def test_the_spread_between_items_tightens_the_limit(cli):
    write_round_robin(own_db=3.0)
    done = cli(*ROUND_ROBIN, *TO_CDNE, "--out", "derived.csv", "--json").json
    u_eut_db, u_sc_db = 2 * statistics.stdev([3, -3] * 4), 2 * statistics.stdev([-2, -1, 0, 1, 2] * 8)
    assert (done["u_atm_db"], done["u_sc_established_db"]) == pytest.approx((u_eut_db, u_sc_db))
    assert derived_levels()[0] == pytest.approx(54 - (u_eut_db - u_sc_db), abs=0.001)
    done = cli(*ROUND_ROBIN, *TO_CDNE, "--out", "derived.csv", "--force", "--established-scu", "10")
    assert derived_levels()[0] == pytest.approx(54)
    assert "taken as 10 dB" in find_limit("derived.csv").stated["derivation"]


def test_fewer_than_five_laboratories_need_a_flag_and_are_recorded(cli):
    write_round_robin(biases_db=(-1, 0, 0, 1))
    assert "comb in 4" in cli(*ROUND_ROBIN).err
    cli(*ROUND_ROBIN, *TO_CDNE, "--out", "derived.csv", "--allow-few-laboratories")
    assert "does not meet the standard" in find_limit("derived.csv").stated["derivation"]


def test_an_outlier_is_flagged_and_left_out_only_on_request(cli):
    write_round_robin(biases_db=(0, -2, -1, 0, 1, 2), off_db=10)
    kept = cli(*ROUND_ROBIN, "--json").json
    assert kept["outliers"] == [
        {"laboratory": "A", "item": "comb", "method": "CDNE", "frequency_hz": None, "offset_db": 10}
    ]
    assert kept["factors"][0]["k_db"] == pytest.approx(-24 - 10 / 12)
    assert "conversion-outlier" in [each["code"] for each in kept["findings"]]
    assert all(warning[0].islower() and not warning.endswith(".") for warning in kept["warnings"])
    assert cli(*ROUND_ROBIN, "--drop-outliers", "--json").json["factors"][0]["k_db"] == pytest.approx(-24)


def test_five_laboratories_less_an_outlier_are_too_few(cli):
    write_round_robin(off_db=10)
    assert "without the outliers" in cli(*ROUND_ROBIN, "--drop-outliers").err


def test_a_missing_cell_is_reported(cli):
    write_round_robin()
    Path("results.csv").write_text(Path("results.csv").read_text().replace("comb,C,CDNE,100,46.0", "comb,C,CDNE,100,"))
    done = cli(*ROUND_ROBIN, "--json").json
    assert done["factors"][1]["k_db"] == pytest.approx(-21)
    assert any(each["code"] == "conversion-few-results" and "100 MHz" in each["text"] for each in done["findings"])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("", "--established NAME"),
        ("--established oats", "oats-10m"),
        ("--established cdne --alternative cdne", "cannot be both"),
        ("--established cdne --limit cispr32-b-10m --to cdne", "the limit is for oats-10m"),
        ("--established oats-10m --limit cispr32-b-3m --to cdne", "the limit is for oats-3m"),
        ("--established oats-10m --limit cispr32-b-10m --to far-3m", "--to is for far-3m"),
        ("--established oats-10m --limit cispr32-b-mains --to cdne", "must be in dBuV"),
        ("--established oats-10m --limit cispr32-b-10m", "go together"),
        ("--established oats-10m --out derived.csv", "need a limit"),
    ],
)
def test_methods_that_do_not_match_the_limit_are_refused(cli, arguments, words):
    write_round_robin()
    done = cli("limits", "round-robin", "results.csv", *arguments.split())
    assert (done.code, words in done.err) == (2, True), done.err


def test_an_items_name_stays_text_in_the_limit_file(cli):
    write_round_robin(second='=1+1,"x\u2028quasi-peak,dBuV,1,2e9,99,99,log')
    assert cli(*ROUND_ROBIN, *TO_CDNE, "--out", "derived.csv").code == 0
    assert find_limit("derived.csv").range_hz == (30e6, 300e6)
    rows = csv.reader(Path("derived.csv").read_text(encoding="utf-8").splitlines())
    assert not any(cell.strip().startswith("=") for row in rows for cell in row)


def test_the_example_gives_the_factor_that_it_was_made_with(cli):
    flags = "--established", "oats-10m", "--trend", "--drop-outliers", "--json"
    done = cli("limits", "round-robin", EXAMPLES / "round-robin.csv", *flags).json
    assert [(each["laboratory"], each["item"]) for each in done["outliers"]] == [("F", "driver")]
    assert [done["factors"][at]["k_db"] for at in (0, -1)] == pytest.approx([-24, -17], abs=2)


def write_reference():
    """Against the reference, the site reads 4 +- 1 dB high, and the room 10 +- 3 dB high."""
    rows = [
        [item, method, f"{mhz} MHz", 30 + item + offset_db + spread_db * (item - 2)]
        for item in (1, 2, 3)
        for method, offset_db, spread_db in (("reference", 0, 0), ("ETM", 4, 1), ("room", 10, 3))
        for mhz in (30, 300)
    ]
    write("EUT,Method,Frequency,Level (dBµV/m)", rows)


def test_clause_6_ends_in_a_limit(cli):
    write_reference()
    flags = "--budget", "6", "--established-budget", "4", "--intrinsic", "1", "--coverage-factor", "2.2"
    target = "--limit", "cispr32-b-10m", "--to", "far-5m", "--out", "derived.csv"
    assert cli("limits", "reference", "results.csv", *flags, *target).code == 0
    tightening_db = 2.2 * (math.hypot(3, 1, 3) - math.hypot(2, 1))
    assert derived_levels() == pytest.approx(np.array([30, 30, 30, 37]) + 6 - tightening_db, abs=0.001)
    assert find_limit("derived.csv").distance_m == 5


def test_clause_6_takes_annex_bs_budgets_or_asks_for_them(cli):
    write_reference()
    done = cli("limits", "reference", "results.csv", "--limit", "cispr32-b-10m", "--to", "far-3m", "--json").json
    assert done["factors"][1]["u_alternative_db"] == pytest.approx(math.hypot(5.0446, 6), abs=0.001)
    assert "--established-budget" in cli("limits", "reference", "results.csv", "--budget", "5").err
    flags = "--budget", "5", "--established-budget", "5", "--one-sided"
    assert "two deviations above" in cli("limits", "reference", "results.csv", *flags).err
