"""Emissions that drift, come and go, or are too many. None may end in a false PASS."""

from dataclasses import replace

import pytest

from emcpost.sessions.live import finals
from emcpost.sessions.replay import replay
from emcpost.simulators.scenes.sources import Pulses, Tone

ON_GRID_HZ = 1.45e6
LOUD = Tone(frequency_hz=ON_GRID_HZ, level=60.0)
BURSTS = Tone(frequency_hz=ON_GRID_HZ, level=51.0, repetition_hz=2e3, duty=0.2)  # 37 dBuV on average


def changing(bench, **sources_by_purpose):
    return lambda progress: bench.emit(*sources_by_purpose.get(progress.purpose, ()))


def test_the_default_dwell_catches_pulses_at_50_hz(rig, levels):
    result = rig(Pulses(frequency_hz=1.5e6, width_hz=5e3, level=75.0, repetition_hz=50.0)).scan()
    assert result.verdict == "fail"
    assert levels(result)["prescan-dwell"] == "note"


def test_a_short_dwell_is_owned_up_to_in_every_replay(rig):
    bench = rig(live='dwell = "0.1 ms"')
    bench.scan()
    found = {finding.code: finding for finding in replay(bench.path).findings}
    assert (found["prescan-dwell"].level, found["dwell-under-cispr"].level) == ("caution", "caution")
    assert "10 kHz" in found["prescan-dwell"].text
    assert "0.5 ms" in found["dwell-under-cispr"].text


@pytest.mark.parametrize(("live", "count"), [("", 1), ("margin = 2", 0)])
def test_a_passing_peak_near_the_limit_gets_finals_for_the_report(rig, live, count):
    bench = rig(replace(BURSTS, level=42.0), live=live)
    result = bench.scan()
    assert (result.verdict, len(bench.sweeps("final"))) == ("pass", count)
    assert {"quasi-peak", "average"} & {each.detector for each in result.series} == (
        {"quasi-peak", "average"} if count else set()
    )


def test_retuning_sweeps_are_kept_but_not_judged(rig):
    bench = rig(replace(BURSTS, frequency_hz=ON_GRID_HZ + 1125))
    result = bench.scan()
    (retune,) = bench.sweeps("retune")
    assert retune.unjudged[0].level.size == 9
    assert [trace.level.size for trace in result.traces if not trace.final] == [224]
    assert [sweep.request["frequency_hz"] for sweep in bench.sweeps("final")] == [ON_GRID_HZ + 1125]


def test_an_emission_that_has_drifted_is_read_where_it_is_and_where_it_was(rig):
    bench = rig(model="rs-fsw")
    moved = [replace(BURSTS, frequency_hz=ON_GRID_HZ + 2700)]
    result = bench.scan(changing(bench, prescan=[BURSTS], retune=moved, final=moved, recheck=moved))
    assert result.verdict == "pass"
    read_hz = [sweep.request["frequency_hz"] for sweep in bench.sweeps("final")]
    assert read_hz == [pytest.approx(ON_GRID_HZ + 2700, abs=400), pytest.approx(ON_GRID_HZ, abs=2250)]


def test_an_analysers_coarse_point_does_not_hide_the_top_beside_it(rig):
    # Its peak detector gives the whole level to a point 8 kHz off, where a final reading would be 19 dB low.
    tone = Tone(frequency_hz=1.508e6, level=57.0)
    result = rig(tone, model="rs-fsw", band=("1 MHz", "3 MHz"), live='bands.B.step = "20 kHz"').scan()
    assert result.verdict == "fail"
    assert result.worst["level"] == pytest.approx(57.0, abs=0.2)


@pytest.mark.parametrize("model", ["rs-esr", "rs-fsw"])
def test_an_emission_that_has_gone_is_not_settled_by_its_absence(rig, levels, model):
    bench = rig(model=model)
    result = bench.scan(changing(bench, prescan=[LOUD]))
    assert result.verdict == replay(bench.path).verdict == "inconclusive"
    assert [sweep.request["dwell_s"] for sweep in bench.sweeps("final")] == [15.0]
    assert levels(result)["emission-faded"] == "caution"


def test_one_that_goes_after_the_retune_neither(rig):
    bench = rig()
    assert bench.scan(changing(bench, prescan=[LOUD], retune=[LOUD])).verdict == "inconclusive"
    assert [sweep.request["dwell_s"] for sweep in bench.sweeps("final")] == [1.0, 15.0]


@pytest.mark.parametrize(("source", "verdict"), [(LOUD, "fail"), (BURSTS, "pass")])
def test_one_that_returns_while_it_is_watched_is_settled(rig, levels, source, verdict):
    bench = rig()
    result = bench.scan(changing(bench, prescan=[source], final=[source], recheck=[source]))
    assert result.verdict == verdict
    assert "emission-faded" not in levels(result)


def test_a_fail_stands_although_the_emission_has_weakened(rig):
    bench = rig()
    assert bench.scan(changing(bench, prescan=[LOUD], final=[replace(LOUD, level=50.0)])).verdict == "fail"


@pytest.mark.parametrize("model", ["rs-esr", "rs-fsw"])
def test_a_retune_far_above_the_prescan_is_judged_and_told(rig, levels, model):
    bench = rig(model=model)
    quiet = [replace(LOUD, level=43.0)]
    result = bench.scan(changing(bench, prescan=quiet, retune=[LOUD], final=quiet))
    assert result.verdict == "inconclusive"
    assert result.worst["level"] == pytest.approx(60.0, abs=0.2)
    assert "emission-rose" in levels(result)


def test_finals_stop_at_the_cap_and_are_taken_between_evaluations(rig, levels, monkeypatch):
    evaluations = []
    evaluate_on = finals.evaluate_on
    monkeypatch.setattr(finals, "evaluate_on", lambda *given: evaluations.append(1) or evaluate_on(*given))
    comb = replace(BURSTS, frequency_hz=110e3, harmonics=20, slope_db_per_decade=0.0)
    bench = rig(comb, live="max_finals = 5")
    result = bench.scan()
    assert result.verdict == "inconclusive"
    assert len({sweep.target_hz for sweep in bench.sweeps("final")}) == 5
    assert len(evaluations) <= 4
    assert "max-finals-reached" in levels(result)
    assert rig(comb).scan().verdict == "pass"


# Over the average limit in peak from 1 to 5 MHz, which is more than a dozen final readings reach.
BROAD = Pulses(frequency_hz=3e6, width_hz=8e6, level=54.0, repetition_hz=100.0)


@pytest.mark.parametrize(("hidden", "verdict"), [((), "pass"), ((Tone(frequency_hz=2.2e6, level=47.0),), "fail")])
def test_a_broad_emission_gets_one_sweep_with_the_limits_detectors(rig, levels, hidden, verdict):
    bench = rig(BROAD, *hidden, band=("1 MHz", "5 MHz"), live="margin = 0")
    result = bench.scan()
    (sweep,) = bench.sweeps("sweep")
    assert (result.verdict, {trace.detector for trace in sweep.judged}) == (verdict, {"quasi-peak", "average"})
    assert len(bench.sweeps("final")) <= 2
    assert "broad-emission" not in levels(result)
    assert replay(bench.path).to_dict() == result.to_dict()


def test_such_a_sweep_settles_nothing_if_the_emission_has_gone(rig):
    bench = rig(band=("1 MHz", "5 MHz"), live="max_finals = 1")
    result = bench.scan(changing(bench, prescan=[BROAD]))
    assert (result.verdict, bench.sweeps("sweep")[0].judged) == ("inconclusive", ())


@pytest.mark.parametrize(("sources", "verdict"), [((), "inconclusive"), ((replace(LOUD, level=70.0),), "fail")])
def test_the_receivers_own_noise_proves_no_fail(rig, levels, sources, verdict):
    result = rig(*sources, live="attenuation = 60").scan()
    assert (result.verdict, levels(result)["noise-excess"]) == (verdict, "blocks")


def test_a_flat_emission_above_any_receivers_noise_fails(rig):
    flat = Pulses(frequency_hz=1.5e6, width_hz=30e6, level=62.0, repetition_hz=1e3)
    assert rig(flat).scan().verdict == "fail"
