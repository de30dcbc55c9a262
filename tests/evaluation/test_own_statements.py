"""What files say in words must agree, from the saved file to the verdict."""

import numpy as np
import pytest

from emcpost import EmcpostError, evaluate
from emcpost.evaluation.scans import read_scans

FINALS = "Frequency (MHz),Quasi-peak (dBuV),Average (dBuV)"


@pytest.mark.parametrize(
    ("in_prescan", "in_finals", "codes"),
    [
        ("EUT: Router X1", "EUT: router-x1, neutral", []),
        ("EUT: Router X1", "", []),
        ("EUT: Router X1", "Equipment under test;Router X2", ["product-differs"]),
        ("Test voltage: AC 230V/50Hz", "Supply: 240 V", []),
        ("Test voltage: AC 230V/50Hz", "Power: 120 VAC", ["supply-differs"]),
        ("Supply: 230 V 50 Hz", "Supply: 230V/60Hz", ["supply-differs"]),
        ("Supply: 230 V 50/60 Hz", "Supply: 230V/60Hz", []),
        ("Supply voltage: 0 V", "", ["condition-differs"]),
        ("", "EUT state: switched off", ["condition-differs"]),
        ("Operating Conditions: Full load", "Op Cond;Standby", ["condition-differs"]),
        ("EUT status: 230 V, load", "EUT status: 230 V, no load", ["condition-differs"]),
        ("Operating mode: Printing", "Date: 2024-03-02, EUT state: idle", ["condition-differs"]),
        ("Operating conditions: full load, 23 °C", "Operating conditions: Full-Load, 24 °C", []),
    ],
)
def test_two_files_are_of_one_test(saved, conducted, blocking, in_prescan, in_finals, codes):
    traces = saved("a.csv", in_prescan) + saved("b.csv", in_finals, rows=f"{FINALS}\n1.5,42,30", final=True)
    assert blocking(evaluate(traces, conducted())) == codes


@pytest.mark.parametrize(
    ("in_prescan", "in_finals", "is_told"),
    [
        ("Serial number: 0017", "S/N: 0018", True),
        ("Sample: 1", "Sample: 2", True),
        ("Port: AC mains", "Port: DC input", True),
        ("Ferrite: fitted", "Ferrite: not fitted", True),
        ("Port: L1", "Port: L2", False),
        ("Temperature: 21\nOperator: Ann\nTime: 9:00", "Temperature: 22\nOperator: Bo\nTime: 9:30", False),
        ("Receiver: ESR\nSerial number: 1", "Receiver: ESW\nSerial number: 2", False),
    ],
)
def test_any_other_key_that_differs_is_quoted(saved, conducted, in_prescan, in_finals, is_told):
    traces = saved("a.csv", in_prescan) + saved("b.csv", rows=f"{FINALS}\n1.5,42,30\n\n{in_finals}", final=True)
    result = evaluate(traces, conducted())
    told = "".join(each for each in result.findings if each.code == "statements-differ")
    assert (result.verdict, bool(told)) == ("pass", is_told)
    assert not told or all(repr(row.split(": ")[1]) in told for row in (in_prescan, in_finals))


@pytest.mark.parametrize(
    ("above", "codes"),
    [
        ("Trace smoothing: On", ["trace-math"]),
        ("Smoothing;5 %", ["trace-math"]),
        ("Noise floor extension: Yes\nSmoothing: Off", ["trace-math"]),
        ("Comment: ambient subtracted", ["trace-math"]),
        ("Video Avg: On", ["misses-peaks"]),
        ("Smoothing: Off\nSmoothing aperture: 5 %", []),
        ("EUT: noise cancellation headset\nComment: with smoothing capacitor", []),
    ],
)
def test_processing_that_lowers_peaks(saved, conducted, blocking, above, codes):
    found = blocking(evaluate(saved("a.csv", above, peak=20), conducted()))
    assert found[:1] == codes


def test_two_supplies_are_two_modes(saved, conducted):
    traces = saved("a.csv", "Supply: 230 V", 20, mode="230") + saved("b.csv", "Supply: 120 V", 20, mode="120")
    assert evaluate(traces, conducted()).verdict == "pass"


@pytest.mark.parametrize(("name", "verdict"), [("line_finals.csv", "pass"), ("neutral_finals.csv", "inconclusive")])
def test_unlabelled_files_whose_names_say_two_lines(saved, conducted, name, verdict):
    traces = saved("line.csv") + saved(name, rows=f"{FINALS}\n1.5,42,30", final=True)
    assert evaluate(traces, conducted()).verdict == verdict


@pytest.mark.parametrize(("width", "verdict"), [(1, "pass"), (100, "inconclusive")])
def test_only_the_ambient_scan_has_an_emission(saved, conducted, width, verdict):
    result = evaluate(saved("a.csv", peak=15) + saved("b.csv", peak=60, width=width, ambient=True), conducted())
    assert (result.verdict, "ambient-above-product" in [each.code for each in result.findings]) == (verdict, True)


@pytest.mark.parametrize(
    ("in_prescan", "in_finals", "codes"),
    [
        ("Test conditions: 22 C, 45 % RH", "Test conditions: 23 C, 38 % RH", []),
        ("Environmental conditions: 22 C, 45 %", "Environmental conditions: 25 C, 30 %", []),
        ("Load: 64.8 W", "Load: 65.1 W", []),
        ("Operating condition: max. load", "Operating condition: maximum load", []),
        ("Operating condition: max. load", "Operating condition: minimum load", ["condition-differs"]),
        ("Operating condition: max. load", "Operating condition: same as prescan", []),
        ("Load: 64.8 W", "Load: 6.5 W", ["condition-differs"]),
        ("Test conditions: 23 C, 100 % load", "Test conditions: 23 C, 10 % load", ["condition-differs"]),
        ("Test ID: 101\nDevice: FSV7", "Test ID: 102\nDevice: ESR3", []),
    ],
)
def test_only_a_real_difference_is_told(saved, conducted, in_prescan, in_finals, codes):
    traces = saved("a.csv", in_prescan) + saved("b.csv", in_finals, rows=f"{FINALS}\n1.5,42,30", final=True)
    assert [each.code for each in evaluate(traces, conducted()).findings if "-differ" in each.code] == codes


@pytest.mark.parametrize(("mode", "differs"), [("full load", True), ("normal", False)])
def test_a_label_against_the_stated_condition(saved, conducted, mode, differs):
    result = evaluate(saved("a.csv", "Operating condition: Normal operation", 20, mode=mode), conducted())
    assert (result.verdict, "mode-differs" in {each.code for each in result.findings}) == ("pass", differs)


@pytest.mark.parametrize(("name", "differs"), [("b_idle.csv", True), ("b_load.csv", False), ("b.csv", False)])
def test_a_file_named_for_another_mode(saved, conducted, name, differs):
    result = evaluate(saved("a_idle.csv", peak=20, mode="idle") + saved(name, peak=20, mode="load"), conducted())
    assert ("label-differs" in {each.code for each in result.findings}) == differs


@pytest.mark.parametrize(("other", "is_one"), [("0°", True), ("180 deg", False), ("0 to 360 deg", False)])
def test_one_azimuth_in_the_headers(saved, conducted, other, is_one):
    traces = saved("a.csv", "Azimuth: 0 deg", 20, position="H") + saved("b.csv", f"Azimuth: {other}", 20, position="H")
    assert ("one-angle" in {each.code for each in evaluate(traces, conducted()).findings}) == is_one


@pytest.mark.parametrize(("name", "codes"), [("finals_230V.csv", []), ("finals_120VAC.csv", ["supply-differs"])])
def test_a_supply_in_the_names_of_the_files(saved, conducted, blocking, name, codes):
    traces = saved("scan_230V.csv") + saved(name, rows=f"{FINALS}\n1.5,42,30", final=True)
    assert blocking(evaluate(traces, conducted())) == codes


def test_one_short_label_does_not_join_two_stated_modes(saved, conducted, blocking, tmp_path):
    saved("a.csv", "Operating mode: print duplex")
    saved("b.csv", "Operating mode: print draft", rows=f"{FINALS}\n1.5,42,30")
    traces = read_scans([f"L,print={tmp_path / name}" for name in ("a.csv", "b.csv")], conducted())
    assert blocking(evaluate(traces, conducted())) == ["condition-differs"]


def test_each_half_of_the_range_at_one_azimuth(radiated, sweep, cautions):
    halves = [
        sweep(band_hz=band_hz, position="H", own_azimuth_deg=deg)
        for band_hz, deg in (((30e6, 4e8), 0), ((4e8, 1e9), 90))
    ]
    assert "one-angle" in cautions(evaluate(halves, radiated()))


@pytest.mark.parametrize(("scans", "verdict"), [("L230 N230 L120 N120", "pass"), ("L230 N230 L120", "inconclusive")])
def test_whole_sweeps_at_two_supplies(saved, conducted, scans, verdict):
    traces = [
        each for name in scans.split() for each in saved(f"{name}.csv", f"Supply: {name[1:]} V", 20, position=name[0])
    ]
    assert evaluate(traces, conducted()).verdict == verdict


@pytest.mark.parametrize(
    ("name", "above", "keys", "code"),
    [
        ("a.csv", "Supply: 230 V 50 Hz", {"mode": "120V"}, "supply-differs"),
        ("a.csv", "Supply: 12 V", {"mode": "120V"}, None),
        ("a.csv", "Supply: 400 V 3-phase", {"position": "L+N"}, "phase-missing"),
        ("a_neutral.csv", "", {"position": "L+N"}, "label-differs"),
        ("eut_N.csv", "", {"position": "L"}, "label-differs"),
        ("eut_L.csv", "", {}, "label-differs"),
        ("eut_L_N.csv", "", {}, None),
        ("line_L.csv", "", {"position": "N"}, "label-differs"),
        ("a.csv", "Azimuth: 0 to 90 deg", {}, "text-to-check"),
        ("a.csv", "Azimuth: 0 to 360 deg\nHeight: 1 to 4 m", {}, None),
        ("a.csv", "Height: 1 to 1.5 m", {}, "text-to-check"),
        ("a.csv", "Turntable range: 0 to 180 deg", {}, "text-to-check"),
        ("a.csv", "Height scan: 1 m to 2 m", {}, "text-to-check"),
        ("a.csv", "Azimuth: 0, 90, 180, 270", {}, None),
        ("a.csv", "Detector function: Sample", {}, "misses-peaks"),
        ("a.csv", "Unit: dBm/Hz", {}, "unit-differs"),
        ("L2.csv", "", {"position": "N"}, None),
        ("a.csv", "Pass/Fail: Pass\nUncertainty: 3.4 dB\nComment: no overload\nSigned off: QA", {}, None),
        ("background_a.csv", "", {}, "label-differs"),
        ("a_empty_chamber.csv", "", {}, "label-differs"),
        ("a.csv", "Trace mode: Mean", {}, "misses-peaks"),
        ("ambient/a.csv", "", {}, "label-differs"),
        ("a.csv", "Trace: Min Hold", {}, "misses-peaks"),
        ("a.csv", "Trace1 Mode: AVG", {}, "text-to-check"),
        ("a.csv", "Averages: 100", {}, "text-to-check"),
        ("a.csv", "Data reduction: Average", {}, "text-to-check"),
        ("a.csv", "RF input: Internal calibrator", {}, "text-to-check"),
        ("a.csv", "Demo mode: On", {}, "text-to-check"),
        ("a.csv", "Demo mode: Off", {}, None),
        ("a.csv", "Line: PE", {}, "text-to-check"),
        ("a.csv", "Line: L+N", {}, None),
        ("a.csv", "Input impedance: 1 MOhm", {}, "text-to-check"),
        ("a.csv", "Input impedance: 50 Ohm", {}, None),
        ("a.csv", "Filter: 200 Hz", {}, "text-to-check"),
        ("a.csv", "Range: 150 kHz - 30 MHz\nCable length: 3 m", {}, None),
        ("a.csv", "Min Hold: On", {}, "text-to-check"),
        ("a.csv", "Normalize: Off", {}, None),
        ("a.csv", "Range length: 10 m", {}, "text-to-check"),
        ("a.csv", "Unit: dBm", {}, "unit-differs"),
        ("a.csv", "Unit: dBµV", {}, None),
    ],
)
def test_more_that_a_file_may_say(saved, conducted, tmp_path, name, above, keys, code):
    (tmp_path / "ambient").mkdir()
    found = {
        each.code for each in evaluate(saved(name, above, 20, **{"position": "L+N", **keys}), conducted()).findings
    }
    watched = {"supply-differs", "phase-missing", "label-differs", "misses-peaks", "text-to-check", "unit-differs"}
    assert found & watched == {code} - {None}


def test_final_readings_from_before_the_prescan(saved, conducted, cautions):
    traces = saved("a.csv", "Date: 2026-03-09") + saved("b.csv", "Date: 2026-03-02", rows=f"{FINALS}\n1.5,42,30")
    assert "dates-differ" in cautions(evaluate(traces, conducted()))


def test_a_lower_detector_above_the_heading(saved):
    (trace,) = saved("a.csv", "Detector: Average", rows="Frequency (MHz),Quasi-peak (dBuV)\n1.5,42")
    assert trace.detector == "average"


def test_a_scan_from_before_the_item_came(saved, conducted, cautions):
    setup = conducted(report={"received": "2026-03-10"})
    assert "dates-differ" in cautions(evaluate(saved("a.csv", "Date: 2026-03-09"), setup))


@pytest.mark.parametrize(("reference", "is_told"), [(20, True), (80, False)])
def test_a_peak_above_the_reference_level(saved, conducted, cautions, reference, is_told):
    result = evaluate(saved("a.csv", f"Reference level: {reference} dBuV", 32), conducted())
    assert (result.verdict, "above-reference-level" in cautions(result)) == ("pass", is_told)


@pytest.mark.parametrize(
    ("value", "overloaded"),
    [
        ("not detected", False),
        ("no overload", False),
        ("None observed", False),
        ("OK", False),
        ("nein", False),
        ("No (checked with a 10 dB pad)", False),
        ("no (but at 150 kHz)", True),
        ("No (not checked)", True),
        ("not sure", True),
        ("None (apart from 1.5MHz)", True),
        ("No (unchecked)", True),
        ("Yes (not used)", True),
        ("detected", True),
    ],
)
def test_an_overload_must_be_plainly_denied(saved, value, overloaded):
    (trace,) = saved("a.csv", f"Overload: {value}")
    assert trace.overload is overloaded


@pytest.mark.parametrize(
    ("rbw", "bandwidths_hz"),
    [
        ("200 Hz (9-150 kHz), 9 kHz (0.15-30 MHz)", [200, 200, 9e3]),
        ("9 kHz / 200 Hz", [200] * 3),
        ("200 Hz (9 kHz to 2 MHz); 9 kHz (2-30 MHz)", [200] * 3),
        ("9 kHz, step 4.5 kHz", [9e3] * 3),
    ],
)
def test_several_bandwidths_in_one_setting(saved, rbw, bandwidths_hz):
    (trace,) = saved("a.csv", f"RBW: {rbw}", rows="Frequency (MHz),Peak (dBuV)\n0.1,20\n0.15,20\n1,20")
    assert np.broadcast_to(trace.bandwidth_hz, 3).tolist() == bandwidths_hz


@pytest.mark.parametrize("above", ["Detectors: PK, QP, AV", "Final results, AV, QP", "Lines: L1, L2, N"])
def test_a_list_in_a_title_labels_no_column(saved, above):
    traces = saved("a.csv", above, rows=f"{FINALS}\n1.5,42,30")
    assert [(each.detector, each.position) for each in traces] == [("quasi-peak", None), ("average", None)]


def test_settings_may_lie_between_a_table_and_its_title(saved):
    assert all(each.final for each in saved("a.csv", "Final results\nDwell time: 1 s", rows=f"{FINALS}\n1.5,42,30"))


@pytest.mark.parametrize("heading", ["Peak (dBµV rms)", "Peak (dBuVrms)"])
def test_rms_after_a_unit_is_no_detector(saved, heading):
    (trace,) = saved("a.csv", rows=f"Frequency (MHz),{heading}\n1.5,42")
    assert (trace.detector, trace.unit) == ("peak", "dBuV")


def test_the_column_that_lacks_a_detector_is_named(saved, conducted):
    with pytest.raises(EmcpostError, match="column 'Ambient'"):
        evaluate(saved("a.csv", rows=f"{FINALS},Ambient (dBuV)\n1.5,42,30,12"), conducted())


@pytest.mark.parametrize("label", ["EUT: Model H", "Line: L1"])
def test_a_row_of_detectors_may_begin_with_a_statement(saved, label):
    traces = saved("a.csv", rows=f"{label},Peak,Average\nFrequency (MHz),Level (dBuV),Level (dBuV)\n1.5,42,30")
    assert [each.detector for each in traces] == ["peak", "average"]


@pytest.mark.parametrize(
    ("levels", "is_told"), [((23.27, 23.27, 23.27), True), ((23.27, 23.27, 21.04), False), ((23, 23, 23), False)]
)
def test_one_reading_filled_down_a_list(saved, conducted, cautions, levels, is_told):
    rows = "".join(f"\n{mhz},{level}" for mhz, level in zip((1.5, 3, 4.5), levels, strict=True))
    traces = saved("a.csv", peak=30) + saved("b.csv", rows=f"Frequency (MHz),QP (dBuV){rows}", final=True)
    assert ("same-readings" in cautions(evaluate(traces, conducted()))) == is_told


@pytest.mark.parametrize(("second", "is_told"), [("off", True), ("on", False)])
def test_a_product_that_changes_from_row_to_row(saved, second, is_told):
    trace, _ = saved("a.csv", rows=f"{FINALS},EUT\n1.5,42,30,on\n2.5,40,28,{second}")
    assert ("column-not-read" in [each.code for each in trace.notes]) == is_told


@pytest.mark.parametrize(
    ("in_prescan", "in_finals", "is_told"), [("", "ferrite", True), ("ferrite", "ferrite", False), ("", "none", False)]
)
def test_a_modification_that_only_the_finals_state(saved, conducted, cautions, in_prescan, in_finals, is_told):
    traces = saved("a.csv", in_prescan and f"Modification: {in_prescan}")
    traces += saved("b.csv", f"Modification: {in_finals}", rows=f"{FINALS}\n1.5,42,30", final=True)
    assert ("statements-differ" in cautions(evaluate(traces, conducted()))) == is_told


@pytest.mark.parametrize(
    ("product", "is_told"), [("Comb generator CG-515", True), ("none", True), ("Terminal T1", False)]
)
def test_a_scan_of_no_product(saved, conducted, cautions, product, is_told):
    assert ("items-differ" in cautions(evaluate(saved("a.csv", f"EUT: {product}"), conducted()))) == is_told


@pytest.mark.parametrize(
    ("heading", "scatter_db", "is_told"),
    [
        ("QP incl. uncertainty", 1, True),
        ("QP in current limit", 1, True),
        ("QP limit", 0, False),
        ("QP margin", 1, False),
    ],
)
def test_levels_under_the_heading_of_something_else(saved, heading, scatter_db, is_told):
    levels = np.random.default_rng(0).normal(56, scatter_db, 200)
    rows = "".join(f"\n{1 + number / 100:.2f},{20 + number % 3},{level:.2f}" for number, level in enumerate(levels))
    (trace,) = saved("a.csv", rows=f"Frequency (MHz),Peak (dBuV),{heading} (dBuV){rows}")
    assert ("column-not-read" in [each.code for each in trace.notes]) == is_told
