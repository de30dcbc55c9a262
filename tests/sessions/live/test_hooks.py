"""What a front end sees of a scan, and how it changes one."""

import threading

import numpy as np
import pytest

from emcpost.errors import InputError
from emcpost.sessions.live.hooks import ScanControl, ScanStopped
from emcpost.simulators.scenes.sources import Tone

BURSTS = Tone(frequency_hz=1.45e6, level=51.0, repetition_hz=2e3, duty=0.2)  # over the average limit only in peak


def test_the_trace_arrives_in_pieces_and_again_when_it_is_resumed(rig):
    bench, control, arrivals = rig(BURSTS, band=("1 MHz", "3 MHz")), ScanControl(), []
    with pytest.raises(ScanStopped):
        bench.scan(
            lambda progress: progress.purpose == "retune" and control.stop(), on_sweep=arrivals.append, control=control
        )
    pieces = [each for each in arrivals if each.purpose == "prescan"]
    assert (len(pieces), len(bench.sweeps("prescan"))) == (3, 1)  # 9 s in all
    assert max(each.level.max() for each in pieces) == pytest.approx(51.0, abs=0.2)
    arrivals.clear()
    assert bench.scan(resume=True, on_sweep=arrivals.append).verdict == "pass"
    assert (arrivals[0].purpose, *arrivals[0].frequency_hz[[0, -1]]) == ("prescan", 1e6, 3e6)
    (final,) = (each for each in arrivals if each.purpose == "final")
    assert final.levels["average"] == pytest.approx(51 + 20 * np.log10(0.2), abs=0.3)


def test_a_paused_scan_waits(rig):
    bench, control = rig(), ScanControl()
    control.pause()
    begun = []
    timer = threading.Timer(0.3, lambda: (begun.append(len(bench.progress)), control.resume()))
    assert bench.scan(control=control, on_estimate=lambda estimate: timer.start()).verdict == "pass"
    assert begun == [0]


@pytest.mark.parametrize(("keep", "verdict"), [(True, "pass"), (False, "inconclusive")])
def test_frequencies_are_added_and_dropped(rig, levels, keep, verdict):
    bench, reviews = rig(BURSTS), []

    def review(offered):
        reviews.append(offered)
        return [*offered.frequencies_hz[: int(keep)], 1.9e6, 5e6]

    result = bench.scan(on_review=review)
    assert [(each.frequencies_hz, each.needed_hz) for each in reviews] == [((1.45e6,), (1.45e6,))]
    assert (result.verdict, "frequency-dropped" in levels(result)) == (verdict, not keep)
    assert levels(result)["frequency-not-added"] == "caution"
    read = [sweep.request for sweep in bench.sweeps("final")]
    assert {round(each["frequency_hz"], -5) for each in read} == ({1.9e6, 1.4e6} if keep else {1.9e6})
    assert {"quasi-peak", "average"} <= set(read[-1]["detectors"])


def test_a_review_is_kept_for_the_resumed_run(rig):
    bench, control = rig(BURSTS), ScanControl()
    with pytest.raises(ScanStopped):
        bench.scan(on_review=lambda offered: control.stop() or [1.9e6], control=control)
    assert bench.scan(resume=True, on_review=lambda offered: pytest.fail("asked twice")).verdict == "inconclusive"


def test_a_plan_of_49_hours_is_told_and_one_of_millions_of_points_refused(rig):
    def stop(estimate):
        assert (estimate.is_long, round(estimate.prescan_s / 3600), "49 h" in estimate.text) == (True, 49, True)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        rig(band=("150 kHz", "30 MHz"), live="dwell = 20").scan(on_estimate=stop)
    bench = rig(band=("150 kHz", "30 MHz"), live="bands.B.step = 1")
    with pytest.raises(InputError, match="live.bands.B.step: .* 29,850,001 points"):
        bench.scan()
    assert bench.served.commands == []
