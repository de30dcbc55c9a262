"""Whole scans through each family's simulator. The truth is the scene's."""

import os

import pytest

from emcpost.errors import InstrumentError
from emcpost.sessions.replay import replay
from emcpost.simulators import load_scene
from emcpost.simulators.scenes.sources import Pulses, Tone

POSIX = pytest.mark.skipif(os.name != "posix", reason="needs a pty")
FULL = ["rs-esr", "rs-esu", "rs-fsw", "keysight-mxe"]
WITHOUT_AVERAGE = ["rigol-dsa800", "siglent-ssa3000x"]
TINYSA = pytest.param("tinysa", marks=POSIX)
# Midway between two points of the prescan, where a stepped scan reads 1.5 dB low.
BETWEEN_HZ = 1e6 + 100.5 * 4500
RADIATED = """
[measurement]
method = "sac"
edition = "2003"
limit = "cispr32-b-3m"
distance = "3 m"
range = ["60 MHz", "72 MHz"]
[[chain]]
kind = "antenna"
factor = 10.0
"""


def top(result, detector, position=None):
    levels = [each.level.max() for each in result.series if (each.detector, each.position) == (detector, position)]
    return max(levels)


@pytest.mark.parametrize("model", FULL)
def test_peaks_over_both_limits_are_settled_by_true_finals(rig, model):
    pulses = Pulses(frequency_hz=1.5e6, width_hz=100e3, level=58.5, repetition_hz=100.0)
    bench = rig(pulses, model=model, band=("1.44 MHz", "1.56 MHz"))
    result = bench.scan()
    assert result.verdict == "pass"
    for detector in ("peak", "quasi-peak", "average"):
        assert top(result, detector) == pytest.approx(bench.served.scene.true_level(1.5e6, detector), abs=0.5)
    assert replay(bench.path).to_dict() == result.to_dict()


@pytest.mark.parametrize("model", WITHOUT_AVERAGE)
def test_quasi_peak_settles_a_radiated_scan(rig, model):
    bench = rig(Pulses(frequency_hz=66e6, width_hz=2e6, level=44.0, repetition_hz=100.0), model=model, text=RADIATED)
    result = bench.scan()
    assert result.verdict == "pass"
    assert top(result, "peak") > 40
    assert top(result, "quasi-peak") == pytest.approx(bench.served.scene.true_level(66e6, "quasi-peak"), abs=1.0)


@pytest.mark.parametrize("model", FULL + WITHOUT_AVERAGE)
def test_a_tone_that_is_just_over_the_limit_and_between_two_points_fails(rig, model):
    result = rig(Tone(frequency_hz=BETWEEN_HZ, level=56.5), model=model, live="margin = 0").scan()
    assert result.verdict == "fail"
    assert top(result, "quasi-peak") == pytest.approx(56.5, abs=0.2)
    assert result.worst["frequency_hz"] == pytest.approx(BETWEEN_HZ, abs=1200)


@pytest.mark.parametrize("model", [*WITHOUT_AVERAGE, TINYSA])
def test_without_an_average_detector_what_is_under_that_limit_passes(rig, model):
    result = rig(Tone(frequency_hz=BETWEEN_HZ, level=44.0), model=model).scan()
    assert result.verdict == "pass"
    assert top(result, "peak") == pytest.approx(44.0, abs=0.7)


@pytest.mark.parametrize(("model", "level"), [("rigol-dsa800", 50.0), pytest.param("tinysa", 63.0, marks=POSIX)])
def test_a_missing_detector_ends_inconclusive_and_is_named(rig, levels, model, level):
    result = rig(Tone(frequency_hz=BETWEEN_HZ, level=level), model=model).scan()
    assert result.verdict == "inconclusive"
    assert result.remeasure[0]["frequency_hz"] == pytest.approx(BETWEEN_HZ, abs=4500)
    assert "detector-missing" in levels(result)


@pytest.mark.parametrize(("name", "verdict"), [("conducted-pass", "pass"), ("radiated-fail", "fail")])
def test_a_shipped_scene_over_its_whole_range(rig, tmp_path, name, verdict):
    scene = load_scene(name)
    text = scene.write_bench(tmp_path)[-1].read_text(encoding="utf-8")
    bench = rig(scene=scene, text=text.replace("[measurement]", f"[measurement]\npositions = {list(scene.positions)}"))
    result = bench.scan()
    assert result.verdict == verdict
    weighted = [row for row in result.emissions if row["detector"] != "peak"]
    assert len(weighted) >= 4
    for row in weighted:
        truth = scene.true_level(row["frequency_hz"], row["detector"], row["position"])
        assert row["level"] == pytest.approx(truth, abs=0.7)
    assert all(row["detector"] != "peak" for row in result.emissions if row["margin_db"] <= 6)


def test_a_time_domain_scan(rig):
    bench = rig(Tone(frequency_hz=BETWEEN_HZ, level=46.5), live="time_domain = true")
    assert bench.scan().worst["level"] == pytest.approx(46.5, abs=0.2)
    assert bench.sweeps("prescan")[0].judged[0].scan_kind == "time-domain"
    with pytest.raises(InstrumentError, match="has no time-domain scan"):
        rig(model="rs-fsw", live="time_domain = true").scan()


def test_above_1_ghz_a_retuned_peak_proves_a_fail(rig):
    # The peak limit is 70 dBuV/m. The prescan, 250 kHz off tune, reads 1.5 dB low.
    text = RADIATED.replace('"sac"\nedition = "2003"', '"far"\nrule = "simple"').replace("b-3m", "b-1-6ghz")
    text = text.replace('"60 MHz", "72 MHz"', '"1 GHz", "1.1 GHz"')
    result = rig(Tone(frequency_hz=1050.25e6, level=70.5, repetition_hz=1e5, duty=0.01), text=text).scan()
    assert (result.verdict, result.worst["detector"], result.worst["limit"]) == ("fail", "peak", 70.0)
    assert result.worst["level"] == pytest.approx(70.5, abs=0.3)


@POSIX
def test_an_instrument_that_falls_short_of_the_range_says_so_first(rig):
    bench = rig(model="tinysa", text=RADIATED.replace("72 MHz", "1 GHz"))
    with pytest.raises(InstrumentError, match="measures only from"):
        bench.scan()
    assert [progress.purpose for progress in bench.progress] == ["check"]


def test_where_two_bands_meet_each_limit_is_read_in_its_own_bandwidth(rig):
    # At exactly 1 GHz the FCC's quasi-peak limit ends and its average limit begins, both 54 dBuV/m.
    text = RADIATED.replace('edition = "2003"', 'rule = "simple"').replace("cispr32-b-3m", "fcc15b-b-3m")
    text = text.replace('"60 MHz", "72 MHz"', '"990 MHz", "1.02 GHz"')
    result = rig(Tone(frequency_hz=1e9, level=58.0, repetition_hz=100.0, duty=0.001), text=text).scan()
    assert result.verdict == "pass"
    weighted = {(trace.detector, trace.bandwidth_hz) for trace in result.traces if trace.detector != "peak"}
    assert weighted == {("quasi-peak", 120e3), ("average", 1e6)}
