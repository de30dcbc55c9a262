"""When it may say PASS: each rule, on each side of its boundary."""

import math
from dataclasses import replace

import numpy as np
import pytest

from emcpost import Trace, evaluate

MAINS = {"band_hz": (150e3, 30e6), "step_hz": 2500.0}
ABOVE_1_GHZ = {"measurement": {"method": "far", "edition": "2018", "limit": "cispr32-b-1-6ghz", "rule": "simple"}}


def said(result):
    return " | ".join(result.reasons)


def told(result, level="blocks"):
    return [finding.code for finding in result.findings if finding.level == level]


def without(trace, start_hz, stop_hz):
    return trace.taken((trace.frequency_hz < start_hz) | (trace.frequency_hz > stop_hz))


@pytest.mark.parametrize(
    ("detector", "level", "verdict"),
    [
        ("peak", 40.0, "pass"),
        ("peak", 40.001, "inconclusive"),
        ("quasi-peak", 40.0, "pass"),
        ("quasi-peak", 40.001, "fail"),
        ("average", 40.0, "inconclusive"),
        ("average", 40.001, "fail"),
        ("rms-average", 40.0, "inconclusive"),
        ("rms-average", 45.0, "inconclusive"),
        ("sample", 40.0, "inconclusive"),
        ("sample", 45.0, "inconclusive"),
    ],
)
def test_each_detector_against_a_quasi_peak_limit(radiated, sweep, detector, level, verdict):
    result = evaluate([sweep(detector, {100e6: level})], radiated())
    assert result.verdict == verdict
    assert result.worst["frequency_hz"] == 100e6
    assert result.worst["margin_db"] == pytest.approx(40.0 - level)


@pytest.mark.parametrize(
    ("detector", "level", "verdict"),
    [
        ("peak", 46.0, "pass"),
        ("peak", 46.01, "inconclusive"),
        ("peak", 70.0, "inconclusive"),
        ("quasi-peak", 46.0, "pass"),
        ("quasi-peak", 46.01, "inconclusive"),
        ("quasi-peak", 56.0, "inconclusive"),
        ("quasi-peak", 56.01, "fail"),
        ("average", 46.0, "inconclusive"),
        ("average", 46.01, "fail"),
        ("rms-average", 50.0, "inconclusive"),
    ],
)
def test_each_detector_against_quasi_peak_and_average_limits(conducted, sweep, detector, level, verdict):
    assert evaluate([sweep(detector, {1e6: level}, **MAINS)], conducted()).verdict == verdict


@pytest.mark.parametrize(
    "detector", ["peak", "quasi-peak", "average", "rms-average", "sample", "rms", "normal", "negative-peak"]
)
def test_any_detector_above_a_peak_limit_fails(radiated, sweep, detector):
    trace = sweep(detector, {2e9: 70.01}, band_hz=(1e9, 6e9), step_hz=500e3)
    result = evaluate([trace], radiated(**ABOVE_1_GHZ))
    assert result.verdict == "fail"
    assert ("peak", "fail") in zip(result.points["limit_detector"], result.points["status"], strict=True)


def test_rms_average_proves_an_average_limit_met(radiated, sweep):
    band = {"band_hz": (1e9, 6e9), "step_hz": 500e3}
    peak = sweep("peak", {2e9: 65.0}, **band)
    assert evaluate([peak, sweep("rms-average", {2e9: 50.0}, **band)], radiated(**ABOVE_1_GHZ)).verdict == "pass"
    assert evaluate([peak], radiated(**ABOVE_1_GHZ)).verdict == "inconclusive"


def test_zero_margin_complies_despite_rounding(radiated, sweep):
    chain = [{"kind": "antenna", "factor": 0.1}, {"kind": "cable", "loss": 0.2}]
    trace = replace(sweep("quasi-peak"), level=np.full(19401, 39.7 + 1e-14))
    result = evaluate([trace], radiated(chain=chain))
    assert (result.verdict, result.worst["margin_db"]) == ("pass", 0.0)


@pytest.mark.parametrize(("at_hz", "verdict"), [(230e6, "fail"), (230.05e6, "pass")])
def test_the_lower_limit_holds_where_two_meet(radiated, sweep, at_hz, verdict):
    assert evaluate([sweep("quasi-peak", {at_hz: 45.0})], radiated()).verdict == verdict


class TestCoverage:
    @pytest.mark.parametrize(
        ("band_hz", "verdict"),
        [
            ((30.05e6, 999.95e6), "pass"),
            ((30.10e6, 1000e6), "inconclusive"),
            ((30e6, 999.90e6), "inconclusive"),
            ((30.06e6, 1000e6), "inconclusive"),
        ],
    )
    def test_to_within_one_step_at_the_ends(self, radiated, sweep, band_hz, verdict):
        assert evaluate([sweep(band_hz=band_hz)], radiated()).verdict == verdict

    def test_a_missing_band_is_named(self, radiated, sweep):
        result = evaluate([sweep(band_hz=(30e6, 300e6))], radiated())
        assert result.verdict == "inconclusive"
        assert told(result) == ["range-not-covered"]
        assert "300 MHz to 1 GHz" in said(result)

    def test_a_narrower_range_needs_less_and_says_so(self, radiated, sweep):
        result = evaluate([sweep(band_hz=(30e6, 300e6))], radiated(measurement={"range": ["30 MHz", "300 MHz"]}))
        assert result.verdict == "pass"
        assert "range-narrowed" in told(result, "caution")

    @pytest.mark.parametrize(("last_missing_hz", "verdict"), [(500e6, "pass"), (500.05e6, "inconclusive")])
    def test_a_hole_is_a_gap_wider_than_the_bandwidth(self, radiated, sweep, last_missing_hz, verdict):
        assert evaluate([without(sweep(), 500e6, last_missing_hz)], radiated()).verdict == verdict

    def test_one_missing_point_of_a_coarse_sweep_is_a_hole(self, radiated, sweep):
        result = evaluate([without(sweep(step_hz=1e6), 500e6, 500e6)], radiated())
        assert result.verdict == "inconclusive"
        assert "499 MHz to 501 MHz" in said(result)

    def test_a_point_in_a_hole_does_not_close_it(self, radiated, sweep):
        trace = without(without(sweep(), 500.01e6, 509.99e6), 510.01e6, 519.99e6)
        assert evaluate([trace], radiated()).verdict == "inconclusive"

    @pytest.mark.parametrize(
        ("second_starts_hz", "verdict"), [(200e6, "pass"), (201e6, "pass"), (202e6, "inconclusive")]
    )
    def test_sub_bands_may_be_one_step_apart(self, radiated, sweep, second_starts_hz, verdict):
        low = sweep(band_hz=(30e6, 200e6))
        high = sweep(band_hz=(second_starts_hz, 1e9), step_hz=1e6)
        assert evaluate([low, high], radiated()).verdict == verdict

    @pytest.mark.parametrize("spacing", [np.linspace, np.geomspace])
    @pytest.mark.parametrize(("kind", "fewest"), [("swept", 41), (None, 100)])
    def test_a_few_points_are_no_sweep(self, radiated, spacing, kind, fewest):
        def verdict(points):
            trace = Trace(spacing(30e6, 1e9, points), np.zeros(points), "dBuV", "peak", scan_kind=kind)
            return evaluate([trace], radiated()).verdict

        assert [verdict(points) for points in (2, 12, fewest - 1, fewest)] == ["inconclusive"] * 3 + ["pass"]

    def test_a_list_of_harmonics_is_no_sweep(self, radiated, finals):
        harmonics = finals("quasi-peak", {12e6 * number: 30.0 for number in range(3, 84)})
        assert evaluate([harmonics], radiated()).verdict == "inconclusive"

    @pytest.mark.parametrize(("start", "verdict"), [("75 kHz", "pass"), ("74 kHz", "inconclusive")])
    def test_one_step_never_stands_for_more_than_an_octave(self, conducted, sweep, start, verdict):
        setup = conducted(measurement={"limit": "cispr15-mains", "range": [start, "30 MHz"]})
        assert evaluate([sweep(band_hz=(150e3, 30e6), step_hz=150e3, scan_kind="swept")], setup).verdict == verdict

    def test_final_readings_cover_nothing_however_many(self, radiated, sweep):
        assert evaluate([sweep("quasi-peak", final=True)], radiated()).verdict == "inconclusive"

    def test_each_position_must_cover_the_range(self, radiated, sweep):
        result = evaluate([sweep(position="H"), sweep(position="V", band_hz=(30e6, 300e6))], radiated())
        assert result.verdict == "inconclusive"
        assert said(result).startswith("V: ")

    def test_a_position_measured_only_outside_the_range_is_missed(self, radiated, sweep):
        assert (
            evaluate(
                [
                    sweep(position="H"),
                    sweep(
                        position="V",
                        **MAINS,
                    ).taken(slice(100)),
                ],
                radiated(),
            ).verdict
            == "inconclusive"
        )

    def test_a_position_measured_only_with_the_average_detector_is_open(self, conducted, sweep):
        traces = [sweep(position="L", **MAINS), sweep("average", position="N", **MAINS)]
        assert evaluate(traces, conducted()).verdict == "inconclusive"

    @pytest.mark.parametrize(("measured", "verdict"), [("hv", "pass"), ("h", "inconclusive"), ([None], "inconclusive")])
    def test_the_set_up_can_demand_positions(self, radiated, sweep, measured, verdict):
        setup = radiated(measurement={"positions": ["H", "V"]})
        assert evaluate([sweep(position=position) for position in measured], setup).verdict == verdict

    def test_a_scan_wholly_outside_the_range_is_inconclusive(self, radiated, sweep):
        result = evaluate([sweep(band_hz=(1e6, 20e6))], radiated())
        assert (result.verdict, result.worst, result.u_lab_max_db, len(result.points)) == (
            "inconclusive",
            None,
            None,
            0,
        )

    @pytest.mark.parametrize(
        ("at_hz", "verdict"), [(29.95e6, "pass"), (30e6, "fail"), (1e9, "fail"), (1000.05e6, "pass")]
    )
    def test_points_outside_the_range_are_left_out(self, radiated, sweep, at_hz, verdict):
        result = evaluate([sweep("quasi-peak", {at_hz: 90.0}, band_hz=(20e6, 1100e6))], radiated())
        assert result.verdict == verdict
        assert len(result.points) == 19401

    def test_between_the_bands_of_a_limit_nothing_is_needed_or_judged(self, conducted, sweep):
        setup = conducted(measurement={"limit": "cispr25-5-voltage", "range": ["150 kHz", "1.8 MHz"]})
        whole = sweep("peak", {400e3: 99.0, 450e3: math.nan}, **MAINS)
        assert evaluate([whole], setup).verdict == "pass"
        assert evaluate([without(whole, 301e3, 529e3)], setup).verdict == "pass"
        assert evaluate([without(whole, 290e3, 529e3)], setup).verdict == "inconclusive"


class TestUnsoundReadings:
    @pytest.mark.parametrize("value", [math.nan, math.inf, -math.inf, -140.0])
    def test_a_nan_is_inconclusive(self, radiated, sweep, value):
        result = evaluate([sweep("quasi-peak", {100e6: value})], radiated())
        assert result.verdict == "inconclusive"
        assert told(result) == ["reading-missing"]
        assert "at 100 MHz" in said(result)

    # Thermal noise in 120 kHz is -16.2 dBuV, and the antenna adds 10 dB.
    @pytest.mark.parametrize(("floor", "verdict"), [(-7.1, "pass"), (-7.3, "inconclusive")])
    def test_readings_far_under_thermal_noise(self, radiated, sweep, floor, verdict):
        result = evaluate([sweep(floor=floor)], radiated())
        assert (result.verdict, "under-thermal-noise" in told(result)) == (verdict, verdict != "pass")
        assert set(result.points["status"]) == {verdict}

    def test_one_sub_band_far_under_thermal_noise(self, radiated, sweep):
        assert (
            evaluate([sweep(band_hz=(30e6, 300e6), floor=-40.0), sweep(band_hz=(300e6, 1e9))], radiated()).verdict
            == "inconclusive"
        )

    def test_a_nan_outside_the_range_is_left_out(self, radiated, sweep):
        assert evaluate([sweep("peak", {25e6: math.nan}, band_hz=(20e6, 1e9))], radiated()).verdict == "pass"

    @pytest.mark.parametrize(("overload", "verdict"), [(False, "pass"), (None, "pass"), (True, "inconclusive")])
    def test_overload(self, radiated, sweep, overload, verdict):
        result = evaluate([sweep(overload=overload)], radiated())
        assert result.verdict == verdict
        assert ("overload" in told(result)) == (overload is True)
        assert ("overload-unknown" in told(result, "caution")) == (overload is None)

    @pytest.mark.parametrize(("bandwidth_hz", "verdict"), [(96e3, "pass"), (95.9e3, "inconclusive")])
    def test_a_bandwidth_under_80_percent(self, radiated, sweep, bandwidth_hz, verdict):
        result = evaluate([sweep(bandwidth_hz=bandwidth_hz)], radiated())
        assert result.verdict == verdict
        assert ("bandwidth-narrow" in told(result)) == (verdict != "pass")

    @pytest.mark.parametrize(("bandwidth_hz", "verdict"), [(7200, "pass"), (7190, "inconclusive")])
    def test_band_b_keeps_its_bandwidth_up_to_30_mhz(self, conducted, sweep, bandwidth_hz, verdict):
        assert evaluate([sweep(bandwidth_hz=bandwidth_hz, **MAINS)], conducted()).verdict == verdict

    @pytest.mark.parametrize(
        ("mode", "verdict"),
        [("max-hold", "pass"), ("clear-write", "pass"), ("average", "inconclusive"), ("min-hold", "inconclusive")],
    )
    def test_a_trace_mode_that_can_miss_peaks(self, radiated, sweep, mode, verdict):
        result = evaluate([sweep(trace_mode=mode)], radiated())
        assert result.verdict == verdict
        assert ("misses-peaks" in told(result)) == (verdict != "pass")

    def test_a_detector_that_can_miss_peaks_is_named(self, radiated, sweep):
        assert "misses-peaks" in told(evaluate([sweep("sample")], radiated()))

    @pytest.mark.parametrize(
        "fault", [{"overload": True}, {"bandwidth_hz": 10e3}, {"trace_mode": "average"}, {"detector": "sample"}]
    )
    def test_a_sound_scan_does_not_excuse_an_unsound_one(self, radiated, sweep, fault):
        assert evaluate([sweep(), sweep(**fault)], radiated()).verdict == "inconclusive"

    @pytest.mark.parametrize("fault", [{"band_hz": (30e6, 300e6)}, {"bandwidth_hz": 10e3}, {"trace_mode": "average"}])
    def test_a_proven_fail_stands(self, radiated, sweep, fault):
        result = evaluate([sweep("quasi-peak", {100e6: 41.0, 200e6: math.nan}, **fault)], radiated())
        assert result.verdict == "fail"
        assert (told(result)[0], result.worst["margin_db"]) == ("limit-exceeded", -1.0)

    @pytest.mark.parametrize(("overloaded_hz", "verdict"), [(100e6, "inconclusive"), (100.05e6, "fail")])
    def test_unless_that_reading_was_overloaded(self, radiated, sweep, overloaded_hz, verdict):
        trace = sweep("quasi-peak", {100e6: 41.0})
        assert evaluate([replace(trace, overload=trace.frequency_hz == overloaded_hz)], radiated()).verdict == verdict

    @pytest.mark.parametrize(("second", "verdict"), [(39.0, "pass"), (41.0, "fail"), (math.nan, "inconclusive")])
    @pytest.mark.parametrize("order", [1, -1])
    def test_a_repeated_frequency_keeps_the_higher_reading(self, radiated, sweep, second, verdict, order):
        trace = sweep("quasi-peak")
        repeated = Trace(
            np.append(trace.frequency_hz, 100e6)[::order], np.append(trace.level, second - 10)[::order], "dBuV", "qp"
        )
        result = evaluate([repeated], radiated())
        assert (result.verdict, len(result.points)) == (verdict, 19401)


class TestRules:
    # CISPR 16-4-2:2018 table B.2 comes to 3.4344 dB, against a U_cispr of 3.4 dB.
    U_LAB_DB = 3.4344

    @pytest.mark.parametrize(
        ("keys", "penalty_db"),
        [
            ({}, U_LAB_DB - 3.4),
            ({"rule": "simple"}, 0.0),
            ({"rule": "guarded"}, U_LAB_DB),
            ({"rule": "guarded", "coverage_factor": 1.64}, U_LAB_DB / 2 * 1.64),
        ],
    )
    def test_the_penalty_decides(self, conducted, sweep, keys, penalty_db):
        setup = conducted(measurement={"edition": "2018", **keys})
        for offset_db, verdict in ((-0.001, "pass"), (0.001, "fail")):
            traces = [sweep("quasi-peak", {1e6: 56 - penalty_db + offset_db}, **MAINS), sweep("average", **MAINS)]
            result = evaluate(traces, setup)
            assert result.verdict == verdict
            assert result.worst["penalty_db"] == pytest.approx(penalty_db, abs=1e-4)
            assert result.worst["u_lab_db"] == pytest.approx(self.U_LAB_DB, abs=1e-4)
            assert result.to_dict()["rule"] == keys.get("rule", "cispr")

    def test_a_u_lab_under_u_cispr_earns_no_bonus(self, conducted, sweep):
        result = evaluate([sweep(**MAINS)], conducted())
        assert (result.points["u_lab_db"] < result.points["u_cispr_db"]).any()
        assert result.points["penalty_db"].min() == 0.0

    def test_each_band_can_take_its_largest_u_lab(self, radiated, sweep):
        traces = [sweep(band_hz=(30e6, 100e6)), sweep(band_hz=(100e6, 1e9))]
        each = evaluate(traces, radiated()).points["u_lab_db"]
        largest = evaluate(traces, radiated(measurement={"u_lab": "band-maximum"})).points["u_lab_db"]
        assert (each.min(), each.max()) == pytest.approx((5.0552, 5.1854), abs=1e-4)
        assert largest.to_numpy() == pytest.approx(5.1854, abs=1e-4)
