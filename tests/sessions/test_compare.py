import numpy as np
import pytest

import emcpost
from emcpost.sessions.compare.change import Change
from emcpost.sessions.compare.runs import run_of


@pytest.fixture
def compare(radiated):
    def call(before, after, **changes):
        results = emcpost.evaluate(before, radiated()), emcpost.evaluate(after, radiated(**changes))
        return Change(*map(run_of, results, ("before", "after")))

    return call


def codes(change):
    return [finding.code for finding in change.findings]


def rows_at(change, frequency_hz):
    return [row for row in change.emissions if abs(row["frequency_hz"] - frequency_hz) < 200e3]


def test_the_change_at_old_and_new_emissions(compare, sweep):
    change = compare(sweep("quasi-peak", {100e6: 45, 300e6: 44}), sweep("quasi-peak", {100.05e6: 37, 500e6: 48}))
    (fixed,), (gone,), (new,) = (rows_at(change, each) for each in (100e6, 300e6, 500e6))
    assert [row["change_db"] for row in (fixed, gone, new)] == pytest.approx([-8, -24, 28])
    assert [(row["before"]["status"], row["after"]["status"]) for row in (fixed, new)] == [
        ("fail", "pass"),
        ("pass", "fail"),
    ]
    assert (fixed["after"]["frequency_hz"], fixed["after"]["margin_db"]) == (100.05e6, pytest.approx(3))
    assert change.warnings == []


def test_each_line_is_held_against_itself(compare, sweep):
    def run(horizontal, vertical):
        return [sweep(levels={100e6: horizontal}, position="H"), sweep(levels={100e6: vertical}, position="V")]

    change = compare(run(38, 30), run(31, 36))
    assert {row["position"]: row["change_db"] for row in rows_at(change, 100e6)} == {"H": -7, "V": 6}


def test_a_run_without_lines_is_held_against_the_worst_of_them(compare, sweep):
    after = [sweep(levels={100e6: 25}, position="H"), sweep(levels={100e6: 36}, position="V")]
    change = compare(sweep(levels={100e6: 38}), after)
    assert rows_at(change, 100e6)[0]["change_db"] == -2
    assert "positions-differ" in codes(change)


def test_another_detector_is_no_improvement(compare, sweep, finals):
    peak = sweep(levels={100e6: 44})
    (row,) = rows_at(compare(peak, [peak, finals("quasi-peak", {100e6: 36})]), 100e6)
    assert (row["change_db"], row["change_detector"]) == (0, "peak")
    assert (row["after"]["detector"], row["after"]["status"]) == ("quasi-peak", "pass")
    (row,) = rows_at(compare(peak, sweep("quasi-peak", {100e6: 36})), 100e6)
    assert row["change_db"] is None


@pytest.mark.parametrize("after", [{"band_hz": (200e6, 1e9)}, {"levels": {100e6: np.nan}}])
def test_no_reading_is_no_improvement(compare, sweep, after):
    change = compare(sweep(levels={100e6: 44}), sweep(**after))
    row = change.emissions[0]
    assert (row["frequency_hz"], row["after"], row["change_db"]) == (100e6, None, None)
    assert "no-reading-to-compare" in codes(change)


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"measurement": {"limit": "cispr32-a-3m"}}, "limit-differs"),
        ({"measurement": {"rule": "guarded"}}, "method-differs"),
        ({"measurement": {"edition": "2018"}}, "method-differs"),
        ({"measurement": {"range": ["30 MHz", "300 MHz"]}}, "range-differs"),
        ({"chain": [{"kind": "antenna", "factor": 7.0}]}, "bench-differs"),
        ({"budget": {"rows": {"dSA": {"plus_minus": 1.0, "distribution": "triangular"}}}}, "bench-differs"),
    ],
)
def test_what_differs_is_a_warning(compare, sweep, changes, code):
    assert code in [finding.code for finding in compare(sweep(), sweep(), **changes).warnings]


def test_another_grid_is_not_another_bench(compare, sweep):
    assert compare(sweep(step_hz=970e3), sweep()).warnings == []


def test_a_limit_file_that_was_edited(radiated, sweep, tmp_path):
    def run(level):
        (tmp_path / "own.csv").write_text(f"Frequency (MHz),Quasi-peak (dBuV/m)\n30,{level}\n1000,{level}\n")
        return run_of(emcpost.evaluate(sweep(), radiated(measurement={"limit": str(tmp_path / "own.csv")})), "run")

    (finding,) = Change(run(40), run(45)).findings
    assert (finding.code, "5.00 dB" in finding.text) == ("limit-differs", True)


def test_levels_in_different_units_are_not_subtracted(radiated, conducted, sweep):
    results = (
        emcpost.evaluate(sweep(band_hz=(20e6, 40e6), levels={30e6: 35}), each()) for each in (radiated, conducted)
    )
    change = Change(*(run_of(result, "run") for result in results))
    assert "method-differs" in codes(change)
    assert {row["change_db"] for row in change.emissions} == {None}


def test_each_mode_is_held_against_itself(compare, sweep):
    def run(idle, busy):
        return [
            sweep(levels={100e6: level}, position="H", mode=mode) for mode, level in (("idle", idle), ("busy", busy))
        ]

    assert {row["mode"]: row["change_db"] for row in rows_at(compare(run(38, 30), run(31, 36)), 100e6)} == {
        "idle": -7,
        "busy": 6,
    }
    dropped = compare(run(30, 45), run(31, 36)[:1])
    assert {row["mode"]: row["change_db"] for row in rows_at(dropped, 100e6)} == {"idle": 1, "busy": None}
    assert "modes-differ" in codes(dropped)
