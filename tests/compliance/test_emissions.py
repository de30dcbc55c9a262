from dataclasses import replace

import numpy as np
import pytest

from emcpost import evaluate


def with_humps(trace, humps, noise_db=0.0):
    mhz = trace.frequency_hz / 1e6
    level = np.max([trace.level + 10, *(top - 6 * ((mhz - at) / width) ** 2 for at, top, width in humps)], axis=0)
    return replace(trace, level=level - 10 + np.random.default_rng(1).normal(0, noise_db, mhz.size))


def listed_mhz(result):
    return [row["frequency_hz"] / 1e6 for row in result.emissions]


@pytest.mark.parametrize("noise_db", [0.0, 0.5])
def test_one_broad_peak_is_listed_once(radiated, sweep, noise_db):
    trace = with_humps(sweep("quasi-peak"), [(100, 38, 2), (150, 32, 0.06), (500, 42, 0.06)], noise_db)
    assert listed_mhz(evaluate([trace], radiated()))[:3] == pytest.approx([100, 500, 150], abs=0.6)


def test_six_are_listed_by_margin_not_by_level(radiated, sweep):
    levels = {50e6: 39.0, 60e6: 37.0, 70e6: 35.0, 300e6: 45.0, 400e6: 43.0, 500e6: 41.0, 600e6: 40.0}
    result = evaluate([sweep("quasi-peak", levels)], radiated())
    assert listed_mhz(result) == [50, 300, 60, 400, 70, 500]
    assert [row["margin_db"] for row in result.emissions] == [1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize(("failing", "listed"), [(10, 10), (40, 25)])
def test_more_are_listed_where_more_fail(radiated, sweep, failing, listed):
    levels = {40e6 + 2e6 * index: 45.0 for index in range(failing)}
    assert len(evaluate([sweep("quasi-peak", levels)], radiated()).emissions) == listed


@pytest.mark.parametrize(
    ("at_hz", "bump_db", "listed"),
    [
        (102e6, 5.9, False),
        (102e6, 6.0, True),
        (110e6, 2.9, False),
        (110e6, 3.0, True),
        (98e6, 6.0, True),
        (90e6, 3.0, True),
    ],
)
def test_a_bump_must_stand_clearer_near_an_emission(radiated, sweep, at_hz, bump_db, listed):
    result = evaluate([sweep("quasi-peak", {100e6: 38.0, at_hz: 20 + bump_db})], radiated())
    assert (at_hz / 1e6 in listed_mhz(result)) == listed


def test_each_position_has_its_own_list(radiated, sweep):
    traces = [sweep("peak", {100e6: 38.0}, position="H"), sweep("peak", {100e6: 39.0}, position="V")]
    assert [(row["position"], row["margin_db"]) for row in evaluate(traces, radiated()).emissions[:2]] == [
        ("V", 1),
        ("H", 2),
    ]


def test_without_positions_an_emission_is_listed_at_its_worst(radiated, sweep):
    result = evaluate([sweep("peak", {100e6: 38.0}), sweep("peak", {100.05e6: 39.0})], radiated())
    assert [mhz for mhz in listed_mhz(result) if 99 < mhz < 101] == [100.05]


def test_a_reading_is_listed_against_its_tightest_limit(conducted, sweep):
    result = evaluate([sweep("peak", {1e6: 44.0}, band_hz=(150e3, 30e6), step_hz=2500.0)], conducted())
    assert [(row["limit_detector"], row["margin_db"]) for row in result.emissions if row["frequency_hz"] == 1e6] == [
        ("average", 2)
    ]


def test_the_deciding_row_of_a_fail_is_the_proven_one(radiated, sweep, finals):
    peaks = {40e6 + 2e6 * index: 60.0 for index in range(40)}
    result = evaluate([sweep("peak", peaks), finals("quasi-peak", {500e6: 48.0})], radiated())
    assert (result.worst["frequency_hz"], result.worst["status"]) == (500e6, "fail")
    assert result.worst in result.emissions


@pytest.mark.parametrize(("ambient_level", "marked"), [(39.0, True), (38.9, False)])
def test_an_ambient_signal_is_marked_and_never_subtracted(radiated, sweep, ambient_level, marked):
    traces = [sweep("quasi-peak", {100e6: 45.0}), sweep("peak", {100e6: ambient_level, 200e6: 80.0}, ambient=True)]
    result = evaluate(traces, radiated())
    assert (result.verdict, result.worst["level"], result.worst["ambient"]) == (
        "inconclusive" if marked else "fail",
        45.0,
        marked,
    )
    assert result.points["level"].max() == 45.0


@pytest.mark.parametrize(
    ("at_hz", "level", "listed"),
    [
        (502.45e6, 46.0, False),
        (497.55e6, 47.0, False),
        (502.55e6, 46.0, True),
        (497.45e6, 46.0, True),
        (501e6, 47.1, True),
    ],
)
def test_of_a_cluster_of_spikes_only_the_worst_and_those_over_the_limit_are_listed(
    radiated, sweep, at_hz, level, listed
):
    result = evaluate([sweep("quasi-peak", {500e6: 50.0, at_hz: level})], radiated())
    assert (at_hz / 1e6 in listed_mhz(result)) == listed
