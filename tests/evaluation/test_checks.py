"""The checks of settings, physics, consistency, fit and uncertainty, on each side of their thresholds; and waivers."""

from dataclasses import replace

import numpy as np
import pytest

from emcpost import EmcpostError, Trace, evaluate
from emcpost.compliance.bands import cispr_bands
from emcpost.simulators.scenes import detectors

KTB_DBUV = 10 * np.log10(1.380649e-23 * 290 * 120e3 * 50) + 120
PREAMPLIFIER = {"kind": "preamplifier", "gain": 30.0}
ANTENNA = {"kind": "antenna", "factor": 10.0}


def noisy(trace, seed):
    return replace(trace, level=trace.level + np.random.default_rng(seed).normal(0, 0.5, trace.level.size))


def test_a_pass_shows_all_seven_checks(conducted, mains):
    known = {"bandwidth_hz": 9e3, "overload": False, "factors_applied": False}
    result = evaluate([mains(position=line, **known) for line in "LN"], conducted(measurement={"u_lab": 3.0}))
    assert {each["id"]: each["status"] for each in result.to_dict()["checks"]} == {
        **dict.fromkeys(["coverage", "settings", "physics", "consistency", "scope"], "shown"),
        **dict.fromkeys(["fit", "uncertainty"], "declared"),
    }


def test_reasons_come_in_the_order_in_which_to_act(conducted, mains, blocking):
    setup = conducted(measurement={"limit": "cispr32-b-wired-voltage", "positions": ["L", "N"]})
    traces = [mains("peak", {1e6: 80.0}, position="L"), mains(position="L", overload=True)]
    assert blocking(evaluate(traces, setup)) == [
        "limit-for-other-method",
        "overload",
        "position-missing",
        "final-needed",
    ]


class TestSettings:
    @pytest.mark.parametrize(
        ("stated", "codes"),
        [
            ({"video_bandwidth_hz": 91e3}, []),
            ({"video_bandwidth_hz": 60e3}, []),
            ({"video_bandwidth_hz": 30e3}, ["video-bandwidth"]),
            ({"video_bandwidth_hz": 300e3, "bandwidth_hz": 1e6}, []),
            ({"video_bandwidth_hz": 1e3, "detector": "quasi-peak"}, ["video-bandwidth"]),
            ({"measuring_time_s": 1e-4}, []),
            ({"measuring_time_s": 1e-6}, ["measuring-time"]),
            ({"measuring_time_s": 0.2, "detector": "quasi-peak"}, []),
            ({"measuring_time_s": 0.1, "detector": "quasi-peak"}, ["measuring-time"]),
            ({"sweep_time_s": 0.03}, []),
            ({"sweep_time_s": 2000.0, "detector": "quasi-peak"}, []),
            ({"sweep_time_s": 60.0, "detector": "quasi-peak"}, ["measuring-time"]),
        ],
    )
    def test_each_setting(self, radiated, sweep, blocking, status, stated, codes):
        result = evaluate(sweep(**stated), radiated())
        assert (blocking(result), status(result, "settings") == "failed") == (codes, bool(codes))
        assert set(result.points["status"][1:]) == {"inconclusive" if codes else "pass"}

    def test_a_narrow_video_filter_suits_an_average(self, conducted, mains, finals):
        average = finals("average", {1e6: 40.0}, video_bandwidth_hz=10.0)
        assert evaluate([mains("peak", {1e6: 50.0}), average], conducted()).verdict == "pass"

    def test_text_under_settings_decides_nothing(self, radiated, sweep):
        assert evaluate(sweep(settings={"VBW": "10 Hz", "scan": "stepped"}, step_hz=1e6), radiated()).verdict == "pass"

    @pytest.mark.parametrize("unfit", [{"trace_mode": "average"}, {"detector": "quasi-peak", "measuring_time_s": 1e-3}])
    @pytest.mark.parametrize(
        ("source", "peak", "verdict"), [("a", 30, "pass"), ("b", 30, "inconclusive"), ("a", 45, "inconclusive")]
    )
    def test_an_unfit_trace_is_spare_only_in_the_file_of_a_fit_one(self, radiated, sweep, unfit, source, peak, verdict):
        traces = [sweep("peak", {100e6: peak}, source="a"), sweep(floor=15.0, source=source, **unfit)]
        assert evaluate(traces, radiated()).verdict == verdict


class TestPhysics:
    @pytest.mark.parametrize(("under_db", "verdict"), [(-1.0, "pass"), (0.9, "pass"), (1.1, "inconclusive")])
    def test_noise_is_referred_back_through_the_chain(self, radiated, sweep, under_db, verdict):
        chain = [ANTENNA, {"kind": "cable", "loss": 2.0}, PREAMPLIFIER]
        trace = sweep(floor=KTB_DBUV - under_db - 2 + 30 + 10)
        assert evaluate(trace, radiated(chain=chain)).verdict == verdict

    def test_a_gain_that_is_wrong_in_a_part_of_the_range(self, radiated, sweep, blocking):
        chain = [ANTENNA, {**PREAMPLIFIER, "range": ["800 MHz", "1 GHz"]}]
        result = evaluate(sweep(floor=12.0), radiated(chain=chain))
        passed = result.points.query("status == 'pass'")["frequency_hz"]
        assert (blocking(result), 700e6 < passed.max() < 850e6) == (["under-thermal-noise"], True)

    @pytest.mark.parametrize(("floor", "verdict"), [(0.0, "pass"), (-75.0, "inconclusive")])
    def test_a_corrected_scan_has_a_floor_too(self, radiated, sweep, floor, verdict):
        assert evaluate(replace(sweep(floor=floor + 10), unit="dBuV/m"), radiated(chain=[])).verdict == verdict

    @pytest.mark.parametrize("band", cispr_bands(), ids=lambda band: band.name)
    def test_the_lone_pulse_follows_from_the_time_constants(self, band):
        simulated = detectors.bands()[detectors.band_index(band.start_hz)]
        width_s = 1 / (detectors.IMPULSE_BANDWIDTH * band.bandwidth_hz)
        weight = detectors.pulse_weight("quasi-peak", simulated, 0.1, width_s, True)
        assert band.lone_pulse_db == pytest.approx(-20 * np.log10(weight), abs=0.06)

    @pytest.mark.parametrize(
        ("under_db", "codes"), [(30.0, []), (33.0, []), (34.0, ["quasi-peak-too-low", "final-needed"])]
    )
    def test_slow_pulses_pass_but_nothing_slower_than_one_pulse(
        self, conducted, mains, finals, blocking, under_db, codes
    ):
        traces = [mains("peak", {1e6: 75.0}), finals("quasi-peak", {1e6: 75 - under_db})]
        assert blocking(evaluate(traces, conducted())) == codes

    @pytest.mark.parametrize("reading", [0.0, -60.0])
    def test_a_zero_or_a_figure_in_dbm_settles_nothing(self, conducted, mains, finals, reading):
        traces = [mains("peak", {1e6: 50.0}), finals("average", {1e6: reading + 10})]
        assert len(evaluate(traces, conducted()).remeasure) == 1


class TestConsistency:
    @pytest.mark.parametrize(
        ("gain_db", "other", "codes"),
        [
            (0.9, 39.9, []),
            (4.0, 35.9, []),
            (4.0, 36.1, ["prescan-low", "final-needed"]),
            (9.9, 20.0, []),
            (10.1, 20.0, ["detector-order"]),
        ],
    )
    def test_a_shortfall_counts_against_the_rest_of_the_prescan(
        self, radiated, sweep, finals, blocking, gain_db, other, codes
    ):
        traces = [sweep("peak", {100e6: 28.0, 200e6: other}), finals("quasi-peak", {100e6: 28 + gain_db})]
        assert blocking(evaluate(traces, radiated())) == codes
        if "prescan-low" in codes:
            assert evaluate([*traces, finals("quasi-peak", {200e6: 38.0})], radiated()).verdict == "pass"

    def test_only_against_its_own_position(self, radiated, sweep, finals):
        traces = [sweep("peak", {100e6: 30.0}, position="H"), sweep("peak", {200e6: 39.0}, position="V")]
        lists = [finals("quasi-peak", {100e6: 35.0}, position="H"), finals("quasi-peak", {300e6: 15.0}, position="V")]
        assert evaluate([*traces, *lists], radiated()).verdict == "pass"

    def test_a_fail_stands_though_its_prescan_is_too_low(self, radiated, sweep, finals):
        assert evaluate([sweep(), finals("quasi-peak", {100e6: 45.0})], radiated()).verdict == "fail"

    def test_a_lower_sweep_above_the_peak_sweep(self, conducted, mains, blocking):
        assert blocking(evaluate([mains(floor=15.0), mains("average", floor=30.0)], conducted())) == ["detector-order"]

    def test_swapped_columns(self, conducted, mains, finals, blocking):
        columns = [finals(each, {1e6: level}, source="f") for each, level in (("quasi-peak", 35.0), ("average", 44.0))]
        assert blocking(evaluate([mains("peak", {1e6: 50.0}), *columns], conducted()))[0] == "detector-order"

    @pytest.mark.parametrize("other", [{"position": "V"}, {"position": "H", "mode": "load"}, {"ambient": True}])
    def test_two_measurements_differ(self, radiated, sweep, blocking, other):
        one = noisy(sweep(position="H"), 1)
        in_dbm = replace(one, level=np.round(one.level - 106.99, 1), unit="dBm", **other)
        assert blocking(evaluate([one, in_dbm], radiated())) == ["same-readings"]
        assert blocking(evaluate([one, noisy(replace(sweep(position="H"), **other), 2)], radiated())) == []

    @pytest.mark.parametrize(
        ("own", "codes", "told"),
        [
            ({"own_factor_db": [10.3]}, [], []),
            ({"own_factor_db": [12.0]}, ["own-level-differs"], []),
            ({"own_factor_db": [7.0]}, [], ["own-level-differs"]),
            ({"own_level": [41.0]}, ["own-level-differs"], []),
            ({"own_limit": [40.0], "own_margin_db": [-5.0]}, [], []),
            ({"own_limit": [40.0], "own_margin_db": [5.0]}, [], []),
            ({"own_limit": [40.0], "own_margin_db": [1.0]}, ["own-level-differs"], []),
            ({"own_limit": [30.0]}, ["own-limit-differs"], []),
            ({"own_limit": [50.0]}, [], ["own-limit-differs"]),
            ({"own_margin_db": [15.0]}, [], ["own-margin-differs"]),
            ({"distance_m": 3.0}, [], []),
            ({"distance_m": 10.0}, ["distance-differs"], []),
        ],
    )
    def test_a_files_own_figures(self, radiated, sweep, finals, blocking, cautions, own, codes, told):
        result = evaluate([sweep("peak", {100e6: 36.0}), finals("quasi-peak", {100e6: 35.0}, **own)], radiated())
        assert (blocking(result), [code for code in cautions(result) if code.startswith("own")]) == (codes, told)

    @pytest.mark.parametrize(("distance_m", "verdict"), [(10.0, "fail"), (1.0, "inconclusive")])
    def test_an_excess_from_too_near_is_no_fail(self, radiated, sweep, distance_m, verdict):
        assert evaluate(sweep("quasi-peak", {100e6: 45.0}, distance_m=distance_m), radiated()).verdict == verdict

    @pytest.mark.parametrize(
        ("level", "ambient", "verdict"),
        [(60.0, 60.0, "inconclusive"), (60.0, 57.5, "inconclusive"), (60.0, 55.0, "fail"), (41.0, 30.0, "fail")],
    )
    def test_an_excess_that_is_there_with_the_product_off(self, radiated, sweep, level, ambient, verdict):
        traces = [sweep("quasi-peak", {100e6: level}), sweep("peak", {100e6: ambient}, ambient=True)]
        assert evaluate(traces, radiated()).verdict == verdict
        traces[0] = sweep("quasi-peak", {100e6: level, 200e6: 41.0})
        assert evaluate(traces, radiated()).verdict == "fail"


class TestFit:
    def test_a_limit_for_another_method(self, radiated, sweep, blocking):
        result = evaluate(sweep(), radiated(measurement={"method": "far"}))
        assert (blocking(result), set(result.points["status"])) == (["limit-for-other-method"], {"inconclusive"})

    @pytest.mark.parametrize(
        ("method", "limit", "verdict"), [("amn", "mains", "pass"), ("aan", "wired-voltage", "inconclusive")]
    )
    def test_only_an_amn_can_do_without_its_factor(self, conducted, mains, method, limit, verdict):
        setup = conducted(chain=[], measurement={"method": method, "edition": "2018", "limit": f"cispr32-b-{limit}"})
        assert evaluate(mains(factors_applied=False), setup).verdict == verdict

    @pytest.mark.parametrize(("rows", "codes"), [((18, 9, 23), []), ((-15, 4, 7), ["antenna-factor-too-low"])])
    def test_a_gain_is_no_antenna_factor(self, radiated, sweep, blocking, tmp_path, rows, codes):
        (tmp_path / "af.csv").write_text("Frequency (MHz),dB\n30,{}\n150,{}\n1000,{}\n".format(*rows))
        setup = radiated(chain=[{"kind": "antenna", "factor": str(tmp_path / "af.csv")}])
        assert blocking(evaluate(sweep(), setup)) == codes


class TestUncertainty:
    @pytest.mark.parametrize(
        ("rule", "expected"), [("guarded", "failed"), ("cispr", "assumed"), ("simple", "declared")]
    )
    def test_a_lower_bound_never_narrows_a_guard_band(self, radiated, sweep, status, rule, expected):
        result = evaluate(sweep(), radiated(measurement={"edition": "2018", "rule": rule}))
        assert (status(result, "uncertainty"), result.verdict == "pass") == (expected, rule != "guarded")

    @pytest.mark.parametrize(
        ("limit", "level", "told"), [("fcc15b", 55.99, True), ("fcc15b", 56.1, False), ("cispr32", 55.99, False)]
    )
    def test_a_fail_by_the_penalty_alone_names_the_other_rule(self, conducted, mains, cautions, limit, level, told):
        setup = conducted(measurement={"edition": "2018", "limit": f"{limit}-b-mains"})
        result = evaluate(mains("quasi-peak", {1e6: level}), setup)
        assert (result.verdict, "fails-by-penalty" in cautions(result)) == ("fail", told)


class TestWaivers:
    def test_a_waived_finding_becomes_a_caution_and_a_deviation(self, radiated, sweep, cautions, status):
        result = evaluate(sweep(video_bandwidth_hz=10.0), radiated(waive={"Video-Bandwidth": "steady carriers only"}))
        assert (result.verdict, status(result, "settings"), set(result.points["status"])) == (
            "pass",
            "waived",
            {"pass"},
        )
        assert "video-bandwidth" in cautions(result)
        assert [(each["code"], each["reason"]) for each in result.waivers] == [
            ("video-bandwidth", "steady carriers only")
        ]

    def test_what_is_missing_or_unsettled_cannot_be_waived(self, radiated, sweep, blocking, cautions):
        traces = [
            sweep("peak", {100e6: 45.0, 110e6: np.nan}, band_hz=(30e6, 500e6), position="H"),
            Trace([200e6], [35.0], "dBuV", "quasi-peak", position="H"),
        ]
        measurement = {"positions": ["H", "V"], "draft": True}
        codes = blocking(evaluate(traces, radiated(measurement=measurement)))
        result = evaluate(traces, radiated(measurement=measurement, waive=dict.fromkeys(codes, "no time")))
        never = {"limit-exceeded", "draft", "position-missing", "reading-missing", "range-not-covered", "final-needed"}
        assert set(blocking(result)) == never
        assert "waiver-refused" in cautions(result)

    def test_a_waiver_needs_its_code_and_a_reason(self, radiated, sweep, blocking, cautions):
        result = evaluate(sweep(overload=True), radiated(waive={"overlaod": "it was a click"}))
        assert (blocking(result), "waiver-unused" in cautions(result)) == (["overload"], True)
        with pytest.raises(EmcpostError, match="waive"):
            radiated(waive={"overload": ""})
