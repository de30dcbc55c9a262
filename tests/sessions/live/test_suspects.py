"""Emissions that the prescan reads low, that an overload takes away, or that lie under others."""

from dataclasses import replace

import pytest

from emcpost.drivers.rs_receiver import RsReceiver
from emcpost.sessions.replay import replay
from emcpost.simulators.scenes.sources import Pulses, Tone

# The average limit is 46 dBuV. Seven tones on the grid read higher than the one between two points, which fails.
ON_GRID = [Tone(frequency_hz=1e6 + 90e3 * number, level=45.6) for number in range(1, 8)]
BETWEEN = Tone(frequency_hz=1e6 + 200.5 * 4500, level=46.8)
HUMP = Pulses(frequency_hz=1.5e6, width_hz=300e3, level=61.0, repetition_hz=100.0)
ROUND_THE_TOP = ("1.45 MHz", "1.57 MHz")
HIDDEN = Tone(frequency_hz=1.5465e6, level=47.0)


def test_a_tone_between_two_points_is_retuned_though_it_is_not_listed(rig):
    result = rig(*ON_GRID, BETWEEN, live="margin = 0").scan()
    assert (result.verdict, result.worst["level"]) == ("fail", pytest.approx(46.8, abs=0.2))


def test_it_cannot_pass_if_the_cap_stops_that(rig):
    bench = rig(BETWEEN, live="max_finals = 0")
    for result in (bench.scan(), replay(bench.path)):
        assert result.verdict == "inconclusive"
        row = result.points.query("abs(frequency_hz - @BETWEEN.frequency_hz) < 4500 and limit_detector == 'average'")
        assert "inconclusive" in set(row.status)


def test_nor_if_it_has_gone_when_it_is_retuned(rig):
    bench = rig(BETWEEN, live="margin = 0")
    result = bench.scan(lambda progress: progress.purpose == "retune" and bench.emit())
    assert (result.verdict, bool(bench.sweeps("retune"))) == ("inconclusive", True)


def test_a_new_set_up_has_its_own_near_misses(rig, conducted):
    bench = rig(replace(BETWEEN, level=36.8))
    assert bench.scan().verdict == "pass"
    ten_more = conducted(measurement={"range": ["1 MHz", "2 MHz"]}, chain=[{"kind": "amn", "factor": 20.0}])
    assert replay(bench.path, ten_more).verdict == "inconclusive"


@pytest.mark.parametrize(("returns", "verdict"), [(False, "inconclusive"), (True, "fail")])
def test_what_an_overloaded_sweep_saw_is_watched_for(rig, levels, conducted, returns, verdict):
    burst = Tone(frequency_hz=1.45e6, level=125.0)
    bench = rig()

    def come_and_go(progress):
        there = "again" not in progress.text if progress.purpose == "prescan" else returns
        bench.emit(*[burst] * there)

    result = bench.scan(come_and_go)
    first = bench.sweeps("final")[0].request
    assert (first["frequency_hz"], first["dwell_s"]) == (1.45e6, 15.0)
    other = conducted(measurement={"range": ["1.2 MHz", "2 MHz"], "limit": "cispr32-a-mains"})
    for each in (result, replay(bench.path), replay(bench.path, other)):
        assert each.verdict == verdict
        assert ("emission-lost" in levels(each)) != returns


@pytest.mark.parametrize("model", ["rs-esr", "rs-fsw", "keysight-mxe"])
def test_a_steady_tone_under_a_pulsed_hump_is_measured(rig, model):
    bench = rig(HUMP, HIDDEN, model=model, band=ROUND_THE_TOP)
    result = bench.scan()
    assert (result.verdict, result.worst["detector"]) == ("fail", "average")
    assert result.worst["level"] == pytest.approx(47.0, abs=0.2)
    assert all(not sweep.judged for sweep in bench.sweeps("search"))


def test_a_steady_tone_that_was_found_but_not_read_cannot_pass(rig, levels):
    alone = rig(HUMP, live="margin = 0", band=ROUND_THE_TOP)
    searched = alone.scan()
    assert (searched.verdict, levels(searched)["steady-signal-search"]) == ("pass", "note")
    assert "broad-emission" not in levels(searched)
    needed = len({sweep.target_hz for sweep in alone.sweeps("retune") + alone.sweeps("final")})
    result = rig(HUMP, HIDDEN, live=f"margin = 0\nmax_finals = {needed}", band=ROUND_THE_TOP).scan()
    assert result.verdict == "inconclusive"
    assert levels(result)["steady-signal-unread"] == "blocks"


@pytest.mark.parametrize(("most", "verdict"), [(60, "fail"), (20, "pass")])
def test_without_a_quick_average_it_goes_point_by_point_or_says_that_it_did_not(
    rig, levels, monkeypatch, most, verdict
):
    prepare = RsReceiver.prepare
    monkeypatch.setattr(RsReceiver, "prepare", lambda self: replace(prepare(self), quick_average=False))
    result = rig(HUMP, HIDDEN, live=f"max_finals = {most}", band=ROUND_THE_TOP).scan()
    assert result.verdict == verdict
    assert ("steady-signal-search-missing" in levels(result)) == (verdict == "pass")


@pytest.mark.parametrize("model", ["rs-esr", "rs-fsw"])
@pytest.mark.parametrize(("apart_hz", "keyed_level"), [(5e3, 55.5), (8e3, 55.5), (-12e3, 56), (15e3, 56), (8e3, 65)])
def test_a_steady_tone_beside_a_keyed_one_is_measured(rig, model, apart_hz, keyed_level):
    keyed = Tone(frequency_hz=1.5e6 + apart_hz, level=keyed_level, repetition_hz=1e3, duty=0.05)
    result = rig(Tone(frequency_hz=1.5e6, level=48.0), keyed, model=model, band=ROUND_THE_TOP).scan()
    averages = result.points.query("detector == 'average' and status == 'fail'")
    assert averages.level.max() == pytest.approx(48.0, abs=0.5)


SLOW = Pulses(frequency_hz=1.55e6, width_hz=800e3, level=64.0, repetition_hz=10.0)
FAST = Pulses(frequency_hz=1.5e6, width_hz=20e3, level=60.0, repetition_hz=1e3)


@pytest.mark.parametrize("time_domain", ["true", "false"])
def test_fast_pulses_on_a_slow_hump_are_measured(rig, time_domain):
    result = rig(SLOW, FAST, live=f'dwell = "0.1 s"\ntime_domain = {time_domain}').scan()
    assert (result.verdict, result.worst["detector"]) == ("fail", "quasi-peak")
    assert result.worst["frequency_hz"] == pytest.approx(FAST.frequency_hz, abs=5e3)


@pytest.mark.parametrize(("time_domain", "told"), [("true", None), ("false", "caution")])
def test_a_hump_is_swept_with_quasi_peak_or_told_as_inferred(rig, levels, time_domain, told):
    bench = rig(SLOW, live=f'dwell = "0.1 s"\ntime_domain = {time_domain}')
    for result in (bench.scan(), replay(bench.path)):
        assert (result.verdict, levels(result).get("pulses-inferred")) == ("pass", told)
