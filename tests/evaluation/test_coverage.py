"""The check of coverage: bins, steps, and what lies between points. The limit is 40 dBuV/m to 230 MHz, then 47."""

from dataclasses import replace

import numpy as np
import pytest

from emcpost import EmcpostError, Trace, evaluate

ABOVE_1_GHZ = {"method": "far", "edition": "2018", "limit": "cispr32-b-1-6ghz", "rule": "simple"}


def tone(trace, at_hz, level):
    """Adds a sine wave behind a Gaussian filter of 120 kHz."""
    return replace(trace, level=np.maximum(trace.level, level - 10 - 6.02 * ((trace.frequency_hz - at_hz) / 60e3) ** 2))


@pytest.mark.parametrize("points", [301, 401, 601, 751, 1001, 2001, 8001])
def test_a_tone_on_a_step_of_the_limit_never_passes_on_the_lenient_side(radiated, analyser, points):
    assert evaluate(analyser(points, {230e6: 40.5}), radiated()).verdict == "inconclusive"
    assert evaluate(analyser(points, {230e6: 39.5, 240e6: 46.5}), radiated()).verdict == "pass"


@pytest.mark.parametrize("start_hz", np.arange(30e6, 30.06e6, 7e3))
def test_nor_in_a_fine_scan(radiated, sweep, start_hz):
    scan = tone(sweep(band_hz=(start_hz, 1000.06e6), step_hz=60e3), 230e6, 40.3)
    assert evaluate(scan, radiated()).verdict == "inconclusive"


@pytest.mark.parametrize(
    ("level", "verdict", "limit"), [(70.0, "pass", 70), (72.0, "inconclusive", 70), (75.0, "fail", 74)]
)
def test_a_bin_passes_against_its_lowest_limit_and_fails_against_its_highest(
    radiated, analyser, finals, level, verdict, limit
):
    prescan = analyser(302, {3e9: level}, band_hz=(1e9, 6e9))
    result = evaluate([prescan, finals("average", {3e9: 45.0})], radiated(measurement=ABOVE_1_GHZ))
    row = result.points.query("limit_detector == 'peak' and level > 60")
    assert (result.verdict, row["limit"].item(), row["margin_db"].item()) == (verdict, limit, limit - level)


@pytest.mark.parametrize(("at_hz", "verdict"), [(230.9e6, "pass"), (230e6, "fail"), (None, "inconclusive")])
def test_a_retuned_final_shows_on_which_side_the_signal_is(radiated, analyser, finals, at_hz, verdict):
    prescan = analyser(601, {230e6: 45.0})
    at_hz = at_hz or prescan.frequency_hz[prescan.level.argmax()]
    assert evaluate([prescan, finals("quasi-peak", {at_hz: 44.0})], radiated()).verdict == verdict


@pytest.mark.parametrize(("at_hz", "verdict"), [(30.1e6, "inconclusive"), (25e6, "pass"), (999.9e6, "inconclusive")])
def test_a_bin_that_reaches_into_the_range_is_judged(radiated, analyser, at_hz, verdict):
    trace = analyser(401, {at_hz: 60.0}, band_hz=(9.4e6, 1010.8e6))
    assert not 30e6 <= trace.frequency_hz[trace.level.argmax()] <= 1e9
    assert evaluate(trace, radiated()).verdict == verdict


def test_but_it_cannot_fail(radiated, analyser):
    trace = analyser(401, {995e6: 90.0}, band_hz=(995e6, 6.1e9))
    assert evaluate(trace, radiated(measurement=ABOVE_1_GHZ)).verdict == "inconclusive"


@pytest.mark.parametrize(
    ("detector", "kind", "verdict"),
    [
        ("peak", "swept", "pass"),
        ("peak", None, "pass"),
        ("peak", "stepped", "inconclusive"),
        ("peak", "time-domain", "inconclusive"),
        ("quasi-peak", "swept", "inconclusive"),
        ("quasi-peak", None, "inconclusive"),
    ],
)
def test_only_a_swept_peak_detector_holds_what_lies_between_its_points(radiated, analyser, detector, kind, verdict):
    assert evaluate(analyser(4001, detector=detector, scan_kind=kind), radiated()).verdict == verdict
    assert evaluate(analyser(4001, detector=detector), radiated(scan={"kind": kind})).verdict == verdict


@pytest.mark.parametrize("clock_hz", [25e6, 12e6, 10e6, 8e6, 5e6, 4e6])
def test_a_list_of_harmonics_is_no_sweep(radiated, blocking, clock_hz):
    frequency_hz = clock_hz * np.arange(np.ceil(30e6 / clock_hz), 1e9 // clock_hz + 1)
    result = evaluate(Trace(frequency_hz, np.full(frequency_hz.size, 15.0), "dBuV", "peak"), radiated())
    assert blocking(result) == ["range-not-covered"]


def test_a_part_of_an_analysers_trace_is_still_a_sweep(radiated, analyser):
    assert evaluate(analyser(401), radiated(measurement={"range": ["30 MHz", "230 MHz"]})).verdict == "pass"


@pytest.mark.parametrize(("peak", "verdict"), [(49.0, "pass"), (58.0, "inconclusive")])
def test_a_coarse_average_trace_settles_nothing_and_spoils_nothing(radiated, analyser, cautions, peak, verdict):
    band = {"band_hz": (1e9, 6e9)}
    traces = [analyser(1001, {2e9: peak}, **band), analyser(1001, {2e9: 40.0}, floor=15.0, detector="average", **band)]
    result = evaluate(traces, radiated(measurement=ABOVE_1_GHZ))
    assert (result.verdict, "trace-too-coarse" in cautions(result)) == (verdict, True)


@pytest.mark.parametrize("step_hz", [40e3, 60e3, 120e3])
@pytest.mark.parametrize("share", [0.2, 0.35, 0.5, 0.8])
def test_a_tone_between_two_points_is_judged_by_its_top(radiated, sweep, finals, step_hz, share):
    empty = sweep(band_hz=(30e6, 1000.1e6), step_hz=step_hz)
    at_hz = 90e6 + share * step_hz
    assert evaluate(tone(empty, at_hz, 39.9), radiated()).verdict == "pass"
    over = tone(empty, at_hz, 40.1)
    (asked,) = evaluate(over, radiated()).remeasure
    unretuned = finals("quasi-peak", {asked["frequency_hz"]: over.level.max() + 10})
    assert evaluate([over, unretuned], radiated()).verdict == "inconclusive"
    assert evaluate([over, finals("quasi-peak", {at_hz: 39.9})], radiated()).verdict == "pass"


class TestBroadEmissions:
    """A hump at 3 MHz whose peak is over the average limit of 46 dBuV."""

    @pytest.fixture
    def hump(self, mains):
        def make(scatter_db, width=0.35, seed=0):
            trace = mains()
            level = 25 + 26 * np.exp(-((np.log(trace.frequency_hz / 3e6) / width) ** 2))
            return replace(trace, level=level - 10 + np.random.default_rng(seed).normal(0, scatter_db, level.size))

        return make

    @pytest.mark.parametrize("scatter_db", [0.0, 0.5, 1.0, 1.5])
    def test_scatter_does_not_multiply_the_final_readings(self, conducted, hump, finals, scatter_db):
        asked = evaluate(hump(scatter_db), conducted()).remeasure
        assert len(asked) <= 12
        readings = [
            finals(detector, {row["frequency_hz"]: 38.0 - number for row in asked})
            for number, detector in enumerate(["quasi-peak", "average"])
        ]
        assert evaluate([hump(scatter_db), *readings], conducted()).verdict == "pass"

    @pytest.mark.parametrize(("spare_db", "verdict"), [(1.0, "inconclusive"), (11.0, "pass")])
    def test_spare_margin_buys_reach(self, conducted, hump, finals, spare_db, verdict):
        assert evaluate([hump(0.5), finals("average", {3e6: 46 - spare_db})], conducted()).verdict == verdict

    @pytest.mark.parametrize(("scatter_db", "out_db"), [(0.2, 3.7), (1.0, 6.0), (1.5, 7.0), (3.0, 8.0)])
    def test_but_a_line_that_stands_out_needs_its_own(self, conducted, hump, finals, scatter_db, out_db):
        prescan = hump(scatter_db)
        at = prescan.frequency_hz == 3.2e6
        prescan = replace(prescan, level=np.where(at, hump(0).level + out_db, prescan.level))
        result = evaluate([prescan, finals("average", {2.7e6: 25.0, 3e6: 25.0, 3.3e6: 25.0})], conducted())
        assert 3.2e6 in [row["frequency_hz"] for row in result.remeasure]

    def test_nor_does_it_reach_over_a_dip(self, conducted, hump, finals):
        one = hump(0.5, 0.08)
        two = replace(one, level=np.maximum(one.level, np.roll(one.level, 200)))
        result = evaluate([two, finals("average", {3e6: 20.0})], conducted())
        assert result.remeasure and all(row["frequency_hz"] > 3.3e6 for row in result.remeasure)

    def test_past_a_dozen_it_asks_for_one_sweep(self, conducted, hump, sweep, blocking):
        prescan = hump(1.0, 2.0)
        result = evaluate(prescan, conducted())
        (asked,) = result.sweeps
        assert (blocking(result), asked["detector"]) == (["sweep-needed"], "average")
        average = sweep("average", band_hz=asked["range_hz"], step_hz=2500.0, floor=30.0)
        assert evaluate([prescan, average], conducted()).verdict == "pass"


class TestExclusions:
    CARRIER = ({"range": ["433 MHz", "435 MHz"], "reason": "the wanted carrier"},)

    @pytest.mark.parametrize(("at_hz", "verdict"), [(434e6, "pass"), (433e6, "fail"), (435.05e6, "fail")])
    def test_only_the_inside_of_a_band_is_left_out(self, radiated, sweep, cautions, at_hz, verdict):
        result = evaluate(sweep("quasi-peak", {at_hz: 80.0}), radiated(exclude=self.CARRIER))
        assert (result.verdict, "band-excluded" in cautions(result)) == (verdict, True)
        assert ("433 MHz to 435 MHz" in result.headline) == (verdict == "pass")
        assert result.to_dict()["excluded"] == [{"range_hz": [433e6, 435e6], "reason": "the wanted carrier"}]

    def test_a_final_reading_inside_it_contradicts_nothing(self, radiated, sweep, finals):
        traces = [sweep(), finals("quasi-peak", {434e6: 80.0})]
        assert evaluate(traces, radiated(exclude=self.CARRIER)).verdict == "pass"

    def test_a_sloping_limit_keeps_its_line(self, conducted, mains):
        setup = conducted(exclude=[{"range": ["200 kHz", "250 kHz"], "reason": "charger"}])
        rows = evaluate(mains(), setup).points.query("limit_detector == 'quasi-peak' and frequency_hz < 500e3")
        expected = 66 - 10 * np.log10(rows["frequency_hz"] / 150e3) / np.log10(500 / 150)
        assert rows["limit"].to_numpy() == pytest.approx(expected.to_numpy())
        assert not rows["frequency_hz"].between(201e3, 249e3).any()

    @pytest.mark.parametrize(
        "band", [{"range": ["9 kHz", "1 GHz"], "reason": "all"}, {"range": ["1 MHz", "2 MHz"], "reason": " "}, {}]
    )
    def test_it_needs_a_reason_and_must_leave_something(self, conducted, band):
        with pytest.raises(EmcpostError, match="exclude"):
            conducted(exclude=[band])
