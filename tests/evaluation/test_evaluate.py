"""Refusals, warnings and the rows of a result."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from scipy.stats import norm

from emcpost import EmcpostError, Trace, evaluate, read_scan
from emcpost.evaluation.evaluate import evaluate_on

MAINS = {"band_hz": (150e3, 30e6), "step_hz": 2500.0}
KNOWN = {"bandwidth_hz": 120e3, "overload": False, "factors_applied": False}


def table(tmp_path, text, name="table.csv"):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return str(tmp_path / name)


def warned(result, code):
    return any((finding.code, finding.level) == (code, "caution") for finding in result.findings)


def test_a_row_adds_up(radiated, sweep):
    chain = [
        {"kind": "antenna", "factor": 12.0},
        {"kind": "preamplifier", "gain": 20.0},
        {"kind": "cable", "loss": 3.0},
    ]
    result = evaluate(sweep("peak", {100e6: 50.0}, name="eut"), radiated(chain=chain, measurement={"rule": "guarded"}))
    points = result.points
    assert " ".join(points) == (
        "scan frequency_hz detector reading correction_db level limit_detector limit "
        "u_lab_db u_cispr_db penalty_db margin_db status"
    )
    row = points.set_index("frequency_hz", drop=False).loc[100e6].to_dict()
    assert (row["scan"], row["reading"], row["correction_db"], row["level"], row["limit"], row["u_cispr_db"]) == (
        "eut",
        40,
        -5,
        35,
        40,
        5.2,
    )
    assert row["margin_db"] == pytest.approx(5 - row["u_lab_db"])
    assert row.items() <= result.worst.items()
    assert result.u_lab_max_db == points["u_lab_db"].max()


def test_the_probability_of_conformity(conducted, sweep):
    rows = {symbol: {"plus_minus": 0} for symbol in ("Vr", "ac", "F", "dVpa", "dVpr", "dM", "dZ")}
    setup = conducted(budget={"rows": {**rows, "dVsw": {"plus_minus": 2.0, "distribution": "normal-k2"}}})
    result = evaluate([sweep("quasi-peak", {1e6: 44.5}, **MAINS)], setup)
    assert result.worst["probability"] == pytest.approx(norm.cdf(1.5), abs=1e-3)
    assert evaluate([sweep("quasi-peak", {1e6: 44.5}, overload=True, **MAINS)], setup).worst["probability"] is None


def test_the_traces_are_left_as_they_were(radiated, sweep):
    trace = sweep("peak", {100e6: 50.0})
    before = trace.level.copy()
    points = evaluate([trace], radiated()).points
    points.loc[0, "reading"] = 99.0
    assert np.array_equal(trace.level, before)


class TestRefusals:
    @pytest.mark.parametrize(
        ("last_mhz", "extrapolate", "refused"),
        [(1000, "refuse", False), (999.99, "refuse", True), (900, "hold", False)],
    )
    def test_a_point_outside_a_calibration_table(self, radiated, sweep, tmp_path, last_mhz, extrapolate, refused):
        factor = table(tmp_path, f"Frequency (MHz),AF (dB/m)\n30,10\n{last_mhz},10\n")
        setup = radiated(chain=[{"kind": "antenna", "factor": factor, "extrapolate": extrapolate}])
        trace = sweep(band_hz=(20e6, 1100e6))
        if refused:
            with pytest.raises(EmcpostError, match="a value is needed at 1 GHz"):
                evaluate([trace], setup)
        else:
            result = evaluate([trace], setup)
            assert (result.verdict, warned(result, "table-end-held")) == ("pass", extrapolate == "hold")

    @pytest.mark.parametrize(
        ("unit", "antenna", "refused"),
        [
            ("dBuV", True, False),
            ("dBuV", False, True),
            ("dBuV/m", False, False),
            ("dBuV/m", True, True),
            ("dBuA", True, True),
            ("dBpW", False, True),
        ],
    )
    def test_units_that_do_not_add_up(self, radiated, sweep, unit, antenna, refused):
        setup, trace = radiated() if antenna else radiated(chain=[]), replace(sweep(), unit=unit)
        if refused:
            with pytest.raises(EmcpostError, match=f"reading is (already )?in {unit}"):
                evaluate([trace], setup)
        else:
            assert evaluate([trace], setup).verdict == "pass"

    def test_a_factor_that_the_instrument_has_applied(self, conducted, sweep):
        with pytest.raises(EmcpostError, match="applied twice"):
            evaluate([sweep(factors_applied=True, **MAINS)], conducted())
        assert evaluate([sweep(factors_applied=False, **MAINS)], conducted()).verdict == "pass"

    @pytest.mark.parametrize(("key", "value"), [("unit", "dBuV"), ("detector", "peak")])
    def test_an_unstated_unit_or_detector(self, radiated, sweep, key, value):
        trace = replace(sweep(), **{key: None})
        with pytest.raises(EmcpostError, match=f"does not state its {key}"):
            evaluate([trace], radiated())
        assert evaluate([trace], radiated(scan={key: value})).verdict == "pass"

    def test_the_file_s_own_word_beats_the_set_up(self, radiated, sweep):
        setup = radiated(scan={"detector": "average", "unit": "dBm", "overload": False, "bandwidth": "1 MHz"})
        result = evaluate([sweep("peak", {100e6: 45.0}, overload=True, bandwidth_hz=9e3)], setup)
        assert (result.worst["detector"], result.worst["level"], len(result.reasons)) == ("peak", 45.0, 2)

    @pytest.mark.parametrize(
        ("key", "values", "pointer"), [("loss", (-1, -2, 0.1), "gain"), ("gain", (1, 2, -0.1), "loss")]
    )
    def test_a_table_of_the_wrong_sign(self, radiated, sweep, tmp_path, key, values, pointer):
        name = table(tmp_path, "Frequency (MHz),dB\n30,{}\n500,{}\n1000,{}\n".format(*values))
        with pytest.raises(EmcpostError, match=pointer):
            radiated(chain=[{"kind": "antenna", "factor": 10}, {"kind": "cable", key: name}])
        result = evaluate(
            [sweep()], radiated(chain=[{"kind": "antenna", "factor": 10}, {"kind": "cable", pointer: name}])
        )
        assert result.points["correction_db"].max() == pytest.approx(12)

    def test_a_frequency_unit_is_inferred_only_where_one_fits(self, radiated, tmp_path):
        hertz = table(tmp_path, "".join(f"{mhz * 10**6},10\n" for mhz in range(30, 1001)))
        result = evaluate(read_scan(hertz), radiated(scan={"unit": "dBuV", "detector": "peak"}))
        assert result.verdict == "pass"
        assert warned(result, "frequency-unit-inferred")
        with pytest.raises(EmcpostError, match="frequency_unit"):
            read_scan(table(tmp_path, "".join(f"{number},10\n" for number in range(30, 1001))))

    @pytest.mark.parametrize(
        ("rule", "stop_hz", "refused"), [("cispr", 1e9, False), ("cispr", 1.1e9, True), ("simple", 1.1e9, False)]
    )
    def test_no_u_cispr_is_never_taken_as_zero(self, radiated, sweep, rule, stop_hz, refused):
        setup = radiated(measurement={"limit": "fcc15b-b-3m", "rule": rule, "range": [30e6, stop_hz]})
        if refused:
            with pytest.raises(EmcpostError, match="gives no U_cispr for the method oats from 1.00005 GHz to 1.1 GHz"):
                evaluate([sweep(band_hz=(30e6, stop_hz))], setup)
        else:
            assert evaluate([sweep(band_hz=(30e6, stop_hz))], setup).verdict == "pass"

    def test_a_guard_band_needs_a_budget(self, radiated, sweep):
        with pytest.raises(EmcpostError, match="no budget covers"):
            evaluate([sweep(band_hz=(30e6, 1.1e9))], radiated(measurement={"limit": "fcc15b-b-3m", "rule": "guarded"}))

    def test_nothing_to_evaluate(self, radiated, sweep):
        for traces in ([], [sweep(ambient=True)], ["scan.dat"]):
            with pytest.raises(EmcpostError, match="no scan of the product|list of traces"):
                evaluate(traces, radiated())

    @pytest.mark.parametrize(
        "arguments",
        [
            ([1, 2], [1]),
            ([], []),
            ([np.nan], [1]),
            ([-1], [1]),
            (["a"], [1]),
            ([1], [1j]),
            ([[1]], [[1]]),
            ([1], [1], "volt"),
            ([1], [1], "dBm", "pique"),
        ],
    )
    def test_a_trace_that_is_none(self, arguments):
        with pytest.raises(EmcpostError):
            Trace(*arguments)


class TestWarnings:
    def test_a_sound_scan_on_a_known_bench_has_none(self, conducted, sweep):
        lines = [sweep(**{**KNOWN, "bandwidth_hz": 9e3}, **MAINS, position=line) for line in "LN"]
        assert evaluate(lines, conducted(measurement={"u_lab": 3.2})).warnings == []
        assert warned(evaluate(lines[:1], conducted()), "partial-scope")

    @pytest.mark.parametrize("keys", [{"range": ["1 GHz", "6 GHz"]}, {"position": "Horizontal"}])
    def test_a_part_that_is_never_applied(self, radiated, sweep, keys):
        chain = [{"kind": "antenna", "factor": 10}, {"kind": "cable", "loss": 1, "position": "V"}]
        chain.append({"kind": "limiter", "loss": 10, **keys})
        assert warned(evaluate([sweep(position="V")], radiated(chain=chain)), "part-unused")

    @pytest.mark.parametrize(
        ("stated", "code", "expected"),
        [
            ({"step_hz": 50e3, "bandwidth_hz": 100e3}, "coarse-step", False),
            ({"step_hz": 50e3, "bandwidth_hz": 99e3}, "coarse-step", True),
            ({"bandwidth_hz": 150e3}, "bandwidth-wide", False),
            ({"bandwidth_hz": 151e3}, "bandwidth-wide", True),
            ({"bandwidth_hz": None}, "bandwidth-unknown", True),
            ({"factors_applied": None}, "factors-unknown", True),
            ({"simulated": True}, "simulated", True),
            ({"notes": ("a guess",)}, "remark", True),
        ],
    )
    def test_a_departure_does_not_change_the_verdict(self, radiated, sweep, stated, code, expected):
        result = evaluate([sweep(**{**KNOWN, **stated})], radiated())
        assert (result.verdict, warned(result, code)) == ("pass", expected)

    @pytest.mark.parametrize(("start", "expected"), [("499 kHz", True), ("500 kHz", False)])
    def test_an_unconfirmed_limit(self, conducted, sweep, start, expected):
        result = evaluate(
            [sweep(**MAINS)], conducted(measurement={"limit": "cispr14-1-mains", "range": [start, "30 MHz"]})
        )
        assert (result.verdict, warned(result, "limit-unconfirmed")) == ("pass", expected)

    @pytest.mark.parametrize(
        ("measured_on", "today", "expected"),
        [
            (date(2025, 6, 1), date(2030, 1, 1), False),
            (date(2025, 6, 2), date(2030, 1, 1), True),
            (None, date(2025, 6, 1), False),
            (None, date(2025, 6, 2), True),
        ],
    )
    @pytest.mark.parametrize("what", ["antenna", "receiver"])
    def test_a_calibration_past_its_date(self, radiated, sweep, what, measured_on, today, expected):
        due = {"calibration_due": date(2025, 6, 1)}
        setup = (
            radiated(receiver=due) if what == "receiver" else radiated(chain=[{"kind": "antenna", "factor": 10, **due}])
        )
        result = evaluate_on(today, [sweep(measured_on=measured_on)], setup)
        assert (result.verdict, warned(result, "calibration-overdue")) == ("pass", expected)

    @pytest.mark.parametrize(("positions", "expected"), [("HV", False), ([None, None], True), ([None], False)])
    def test_lines_without_labels(self, radiated, sweep, positions, expected):
        assert (
            warned(evaluate([sweep(position=each) for each in positions], radiated()), "scans-unlabelled") == expected
        )


class TestRealFiles:
    def test_one_laboratory_s_radiated_scan(self, radiated, samples):
        chain = [
            {"kind": "antenna", "factor": str(samples / "factors/rs_hl562_af.txt")},
            {"kind": "cable", "gain": str(samples / "factors/cable_lmk11_decimal_comma.TXT")},
        ]
        result = evaluate(
            read_scan(samples / "scans/rs_espi3_30m_1g_peak.txt"),
            radiated(chain=chain, measurement={"edition": "2018"}),
        )
        assert (result.verdict, len(result.points)) == ("inconclusive", 8085)
        assert (result.worst["frequency_hz"], result.worst["level"]) == (843.48e6, pytest.approx(47.49, abs=0.005))
        assert (result.remeasure[0]["frequency_hz"], result.remeasure[0]["detector"]) == (843.48e6, "quasi-peak")

    def test_three_detectors(self, conducted, samples):
        result = evaluate(
            read_scan(samples / "scans/rs_esrp7_150k_30m_pk_av_qp.DAT"), conducted(measurement={"edition": "2018"})
        )
        assert result.verdict == "pass"
        assert result.points["level"].max() == pytest.approx(19.286, abs=1e-3)
        assert result.points.groupby(["detector", "limit_detector"]).size().tolist() == [13268] * 5

    def test_the_applyaf_field_strengths(self, radiated, samples):
        chain = [
            {"kind": "antenna", "factor": str(samples / "factors/applyaf_antenna_factor.csv")},
            {"kind": "cable", "loss": str(samples / "factors/applyaf_cable_loss.csv")},
        ]
        result = evaluate(
            read_scan(samples / "scans/applyaf_readings.csv"), radiated(chain=chain, scan={"detector": "peak"})
        )
        expected = [44.200117, 43.704956, 44.423452, 44.224091, 43.717930, 43.557791]
        assert result.points["level"].tolist() == pytest.approx(expected, abs=1e-6)
        assert result.verdict == "inconclusive"

    def test_an_instrument_s_own_verdict(self, conducted, samples, tmp_path):
        limit = table(tmp_path, "Frequency (MHz),Peak (dBuV)\n1,66.5\n11,66.5\n")
        setup = conducted(chain=[], measurement={"limit": limit, "rule": "simple"})
        result = evaluate(read_scan(samples / "scans/tek_signalvu_emc_1m_11m_fail.csv"), setup)
        assert result.verdict == "fail"
        assert (result.worst["margin_db"], result.worst["frequency_hz"]) == (
            pytest.approx(-0.896, abs=5e-4),
            pytest.approx(1341667, abs=1),
        )
