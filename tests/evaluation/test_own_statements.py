"""What files say in words must agree, from the saved file to the verdict."""

from dataclasses import replace

import numpy as np
import pytest

from emcpost import evaluate, load_setup, read_scan
from emcpost.evaluation.scans import read_scans

FINALS = "Frequency (MHz),Quasi-peak (dBuV),Average (dBuV)"


@pytest.fixture
def saved(tmp_path):
    """Raw readings on a noisy floor of 15 dBuV; the set-up adds 10 dB, and the limits at 1.5 MHz are 56 and 46."""

    def save(name, above="", peak=44.0, rows=None, width=1, **stated):
        mhz = 0.15 + 0.0045 * np.arange(6635)
        level = 15 + np.random.default_rng(list(name.encode())).normal(0, 0.5, mhz.size)
        level[300 : 300 + width] = peak
        sweep = "Frequency (MHz),Peak (dBuV)\n" + "".join(f"{f:.4f},{v:.2f}\n" for f, v in zip(mhz, level, strict=True))
        (tmp_path / name).write_text(f"RBW: 9 kHz\n{above}\n{rows or sweep}\n", encoding="utf-8")
        return [each.restated(**stated) for each in read_scan(tmp_path / name)]

    return save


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


@pytest.mark.parametrize(
    ("above", "is_out"),
    [
        ("External preamplifier: bypassed", True),
        ("Ext. LNA;Off", True),
        ("Ext preamp: On", False),
        ("Preamp: Off", False),
    ],
)
def test_a_gain_that_was_not_there(saved, conducted, blocking, above, is_out):
    setup = conducted(chain=[{"kind": "amn", "factor": 10.0}, {"kind": "preamplifier", "gain": 10.0}])
    assert ("preamplifier-bypassed" in blocking(evaluate(saved("a.csv", above, peak=20), setup))) == is_out


def test_two_supplies_are_two_modes(saved, conducted):
    traces = saved("a.csv", "Supply: 230 V", 20, mode="230") + saved("b.csv", "Supply: 120 V", 20, mode="120")
    assert evaluate(traces, conducted()).verdict == "pass"


@pytest.mark.parametrize(
    ("on_l", "on_n", "codes"),
    [
        ("ENV216_L, Limiter", "ENV216_N, Limiter", []),
        ("ENV216_L, Limiter", "ENV216_N", ["transducer-differs"]),
        ("Bilog", "Bilog", ["transducer-differs"]),
    ],
)
def test_the_tables_that_the_instrument_applied(saved, conducted, blocking, on_l, on_n, codes):
    traces = saved("a.csv", f"Transducer: {on_l}", position="L") + saved("b.csv", f"Transducer: {on_n}", position="N")
    assert set(blocking(evaluate(traces, conducted(chain=[{"kind": "amn", "applied": True}])))) == set(codes)


@pytest.mark.parametrize(
    ("name", "applied", "is_whole"),
    [
        ("Cable_3m", True, False),
        ("Limiter 10dB, Cable 2", True, False),
        ("Cable_3m", False, True),
        ("ENV216", True, True),
    ],
)
def test_a_cable_is_not_the_whole_correction(saved, conducted, blocking, name, applied, is_whole):
    setup = conducted(chain=[{"kind": "amn", "factor": 10.0, "applied": applied}])
    codes = blocking(evaluate(saved("a.csv", f"Transducer: {name}", peak=30), setup))
    assert codes == ([] if is_whole else ["only-losses-applied"])


@pytest.mark.parametrize(("peak", "codes"), [(30.0, ["own-verdict-differs"]), (44.0, [])])
def test_a_prescan_that_says_fail_has_a_peak_over_some_limit(saved, conducted, blocking, peak, codes):
    finals = saved("b.csv", rows=f"{FINALS}\n1.5,{peak - 2},20", final=True)
    assert blocking(evaluate(saved("a.csv", "Result: FAIL", peak) + finals, conducted())) == codes


@pytest.mark.parametrize(("mark", "codes"), [("Pass", set()), ("FAIL", {"own-verdict-differs"})])
def test_a_row_that_says_fail(saved, conducted, blocking, mark, codes):
    finals = saved("b.csv", rows=f"{FINALS},Result\n1.5,42,30,{mark}\n2.4,10,5,Pass", final=True)
    assert set(blocking(evaluate(saved("a.csv") + finals, conducted()))) == codes


@pytest.mark.parametrize("name", ["EN 55032 Class B", "EN55022B", "EN55032_B_QP", "EN 55032 Klasse B"])
def test_a_file_of_class_b_judged_as_class_a(saved, conducted, cautions, name):
    result = evaluate(saved("a.csv", f"Limit: {name}"), conducted(measurement={"limit": "cispr32-a-mains"}))
    assert (result.verdict, "own-limit-differs" in cautions(result)) == ("pass", True)


@pytest.mark.parametrize(("name", "verdict"), [("line_finals.csv", "pass"), ("neutral_finals.csv", "inconclusive")])
def test_unlabelled_files_whose_names_say_two_lines(saved, conducted, name, verdict):
    traces = saved("line.csv") + saved(name, rows=f"{FINALS}\n1.5,42,30", final=True)
    assert evaluate(traces, conducted()).verdict == verdict


@pytest.mark.parametrize(("width", "verdict"), [(1, "pass"), (100, "inconclusive")])
def test_only_the_ambient_scan_has_an_emission(saved, conducted, width, verdict):
    result = evaluate(saved("a.csv", peak=15) + saved("b.csv", peak=60, width=width, ambient=True), conducted())
    assert (result.verdict, "ambient-above-product" in [each.code for each in result.findings]) == (verdict, True)


def test_a_high_peak_does_not_explain_the_fail_of_its_row(saved, conducted, blocking):
    finals = saved("b.csv", rows=f"{FINALS},Peak (dBuV),Result\n1.5,42,30,44,FAIL", final=True)
    assert blocking(evaluate(saved("a.csv") + finals, conducted())) == ["own-verdict-differs"]


@pytest.mark.parametrize(
    ("in_prescan", "in_finals", "codes"),
    [
        ("Test conditions: 22 C, 45 % RH", "Test conditions: 23 C, 38 % RH", []),
        ("Environmental conditions: 22 C, 45 %", "Environmental conditions: 25 C, 30 %", []),
        ("Load: 64.8 W", "Load: 65.1 W", []),
        ("Load: 64.8 W", "Load: 6.5 W", ["condition-differs"]),
        ("Test conditions: 23 C, 100 % load", "Test conditions: 23 C, 10 % load", ["condition-differs"]),
        ("Test ID: 101\nDevice: FSV7", "Test ID: 102\nDevice: ESR3", []),
    ],
)
def test_only_a_real_difference_is_told(saved, conducted, in_prescan, in_finals, codes):
    traces = saved("a.csv", in_prescan) + saved("b.csv", in_finals, rows=f"{FINALS}\n1.5,42,30", final=True)
    assert [each.code for each in evaluate(traces, conducted()).findings if "-differ" in each.code] == codes


@pytest.mark.parametrize(
    ("above", "code"),
    [
        ("Preamplifier gain: 20 dB", "preamplifier-gain-differs"),
        ("Ext. LNA: 20,5 dB", "preamplifier-gain-differs"),
        ("Preamplifier gain: 30 dB", None),
        ("Preamp: 20 dB", None),
        ("Internal preamp gain: 20 dB", "text-to-check"),
        ("Peak scan with 10 dB pad", "text-to-check"),
    ],
)
def test_a_figure_in_db_is_used_or_quoted(saved, conducted, above, code):
    setup = conducted(chain=[{"kind": "amn", "factor": 10.0}, {"kind": "preamplifier", "gain": 30.0}])
    found = {each.code for each in evaluate(saved("a.csv", above), setup).findings}
    assert found & {"preamplifier-gain-differs", "text-to-check"} == {code} - {None}


@pytest.mark.parametrize(("mode", "differs"), [("full load", True), ("normal", False)])
def test_a_label_against_the_stated_condition(saved, conducted, mode, differs):
    result = evaluate(saved("a.csv", "Operating condition: Normal operation", 20, mode=mode), conducted())
    assert (result.verdict, "mode-differs" in {each.code for each in result.findings}) == ("pass", differs)


@pytest.mark.parametrize(("name", "differs"), [("b_idle.csv", True), ("b_load.csv", False), ("b.csv", False)])
def test_a_file_named_for_another_mode(saved, conducted, name, differs):
    result = evaluate(saved("a_idle.csv", peak=20, mode="idle") + saved(name, peak=20, mode="load"), conducted())
    assert ("label-differs" in {each.code for each in result.findings}) == differs


@pytest.mark.parametrize(("other", "is_one"), [("0°", True), ("90 deg", False), ("0 to 360 deg", False)])
def test_one_azimuth_in_the_headers(saved, conducted, other, is_one):
    traces = saved("a.csv", "Azimuth: 0 deg", 20, position="H") + saved("b.csv", f"Azimuth: {other}", 20, position="H")
    assert ("one-angle" in {each.code for each in evaluate(traces, conducted()).findings}) == is_one


@pytest.mark.parametrize(("serial", "differs"), [("9999", True), ("S/N 1234", False)])
def test_a_table_of_another_part(saved, conducted, tmp_path, serial, differs):
    (tmp_path / "t.csv").write_text(f"Serial number: {serial}\nFrequency (MHz),Factor (dB)\n0.15,10\n30,10\n")
    setup = conducted(chain=[{"kind": "amn", "factor": str(tmp_path / "t.csv"), "serial": "1234"}])
    assert ("serial-differs" in {each.code for each in evaluate(saved("a.csv"), setup).findings}) == differs


@pytest.mark.parametrize(
    ("above", "code"),
    [
        ("Port: LAN", "method-differs"),
        ("Port under test: AC mains, LAN active", None),
        ("Test site: FAR", None),
        ("LISN: ESH3-Z5 (836679)", None),
        ("LISN: R&S ENV216", "equipment-differs"),
        ("Pulse limiter: ESH3-Z2", "equipment-differs"),
        ("Pulse limiter: none", None),
        ("Limit: EN 55025 class 5", "own-limit-differs"),
        ("Limit: EN 55022 class B", None),
    ],
)
def test_the_bench_that_a_file_names(saved, conducted, above, code):
    setup = conducted(chain=[{"kind": "amn", "factor": 10.0, "model": "ESH3-Z5", "name": "Mains network 836679"}])
    found = {each.code for each in evaluate(saved("a.csv", above), setup).findings}
    assert found & {"method-differs", "equipment-differs", "own-limit-differs"} == {code} - {None}


@pytest.mark.parametrize(
    ("site", "codes"), [("FAR 2", ["method-differs"]), ("fully anechoic", ["method-differs"]), ("SAC, far wall", [])]
)
def test_the_site_that_a_file_names(radiated, sweep, blocking, site, codes):
    assert blocking(evaluate(sweep(statements={"test site": site}), radiated())) == codes


@pytest.mark.parametrize(("name", "codes"), [("finals_230V.csv", []), ("finals_120VAC.csv", ["supply-differs"])])
def test_a_supply_in_the_names_of_the_files(saved, conducted, blocking, name, codes):
    traces = saved("scan_230V.csv") + saved(name, rows=f"{FINALS}\n1.5,42,30", final=True)
    assert blocking(evaluate(traces, conducted())) == codes


def test_one_short_label_does_not_join_two_stated_modes(saved, conducted, blocking, tmp_path):
    saved("a.csv", "Operating mode: print duplex")
    saved("b.csv", "Operating mode: print draft", rows=f"{FINALS}\n1.5,42,30")
    traces = read_scans([f"L,print={tmp_path / name}" for name in ("a.csv", "b.csv")], conducted())
    assert blocking(evaluate(traces, conducted())) == ["condition-differs"]


@pytest.mark.parametrize(("level", "verdict"), [(49, "inconclusive"), (45, "pass")])
def test_a_level_may_lack_the_factor_beside_it(saved, conducted, level, verdict):
    table = f"Frequency (MHz),Rx level (dBuV),Factor (dB),Detector\n1.5,{level},10,QP\n1.5,30,10,AV"
    traces = saved("a.csv", peak=58) + saved("b.csv", rows=table, final=True)
    assert evaluate(traces, conducted(chain=[{"kind": "amn", "applied": True}])).verdict == verdict


@pytest.mark.parametrize(("average", "verdict"), [("<30", "pass"), ("<40", "inconclusive"), ("40", "fail")])
def test_a_bound_proves_no_fail(saved, conducted, average, verdict):
    traces = saved("a.csv") + saved("b.csv", rows=f"{FINALS}\n1.5,42,{average}\n2.4,<15,9", final=True)
    assert evaluate(traces, conducted()).verdict == verdict


@pytest.mark.parametrize(
    ("title", "is_told"),
    [("Mains port, line L", False), ("LAN port prescan", True), ("Test mode,Ping on LAN port", False)],
)
def test_a_port_in_a_title_is_only_a_caution(saved, conducted, cautions, title, is_told):
    result = evaluate(saved("a.csv", f"{title}\n8-port LAN switch", peak=20), conducted())
    assert (result.verdict, "method-differs" in cautions(result)) == ("pass", is_told)


@pytest.mark.parametrize(
    ("above", "codes"),
    [
        ("Cable correction: Off", ["raw-as-corrected"]),
        ("LISN factor applied: no", ["raw-as-corrected"]),
        ("Cable loss: 0", []),
    ],
)
def test_an_applied_part_that_the_file_denies(saved, conducted, blocking, above, codes):
    setup = conducted(chain=[{"kind": kind, "applied": True} for kind in ("amn", "cable")])
    assert blocking(evaluate(saved("a.csv", above), setup)) == codes


@pytest.mark.parametrize(
    ("name", "codes"),
    [
        ("Bicon 30-300 MHz", ["antenna-out-of-band"]),
        ("Bicon 30-300MHz, LPDA 300 MHz to 1 GHz", []),
        ("HL562-3", []),
        ("Bilog 30-1GHz", []),
        ("CBL6112 - 1GHz", []),
        ("Bicon 30-200 MHz, HL223", []),
    ],
)
def test_the_band_in_a_transducers_name(radiated, sweep, blocking, name, codes):
    trace = replace(sweep(floor=30.0, transducers=name), unit="dBuV/m")
    assert blocking(evaluate(trace, radiated(chain=[{"kind": "antenna", "applied": True}]))) == codes


def test_each_half_of_the_range_at_one_azimuth(radiated, sweep, cautions):
    halves = [
        sweep(band_hz=band_hz, position="H", own_azimuth_deg=deg)
        for band_hz, deg in (((30e6, 4e8), 0), ((4e8, 1e9), 90))
    ]
    assert "one-angle" in cautions(evaluate(halves, radiated()))


@pytest.mark.parametrize(
    ("above", "level"),
    [
        ("Site: 10m chamber", "caution"),
        ("Chamber: 10 m", "caution"),
        ("Radiated emission 10m SAC, horizontal", "caution"),
        ("10 m semi-anechoic chamber", "caution"),
        ("Site: 10 m SAC\nDistance: 3 m", None),
        ("Antenna at 1 m to 4 m", None),
        ("SAC, measured at 10 m", "blocks"),
    ],
)
def test_a_chambers_name_is_no_distance(saved, radiated, above, level):
    (trace,) = saved("a.csv", above, rows="Frequency (MHz),QP (dBuV)\n100,20")
    assert (
        next((each.level for each in evaluate(trace, radiated()).findings if each.code == "distance-differs"), None)
        == level
    )


@pytest.mark.parametrize(("scans", "verdict"), [("L230 N230 L120 N120", "pass"), ("L230 N230 L120", "inconclusive")])
def test_whole_sweeps_at_two_supplies(saved, conducted, scans, verdict):
    traces = [
        each for name in scans.split() for each in saved(f"{name}.csv", f"Supply: {name[1:]} V", 20, position=name[0])
    ]
    assert evaluate(traces, conducted()).verdict == verdict


def test_a_larger_chamber_and_no_stated_distance(saved, blocking):
    (trace,) = saved("a.csv", "Site: 10 m SAC", rows="Frequency (MHz),QP (dBuV/m)\n100,20")
    setup = load_setup({"measurement": {"method": "sac", "limit": "cispr32-b-3m"}})
    assert "distance-differs" in blocking(evaluate(trace, setup))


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


@pytest.mark.parametrize(
    ("added_db", "average", "verdict"), [(0.2, 40, "inconclusive"), (0.2, 30, "pass"), (10, 40, "pass")]
)
def test_the_instrument_applied_less_than_the_table(saved, conducted, tmp_path, added_db, average, verdict):
    (tmp_path / "t.csv").write_text("Frequency (MHz),Factor (dB)\n0.15,10\n30,10.4\n")
    setup = conducted(chain=[{"kind": "amn", "factor": str(tmp_path / "t.csv"), "applied": True}])
    traces = saved("a.csv", peak=50) + saved(
        "b.csv", rows=f"{FINALS},Corr. (dB)\n1.5,45,{average},{added_db}", final=True
    )
    assert evaluate(traces, setup).verdict == verdict


@pytest.mark.parametrize(
    ("remark", "is_told"),
    [
        ("NOTE: add 10 dB for the attenuator", True),
        ("Result: FAILED", True),
        ("Loss in dB per metre", True),
        ("Uncertainty: 0.3 dB", False),
    ],
)
def test_a_warning_in_a_calibration_table(saved, conducted, cautions, tmp_path, remark, is_told):
    (tmp_path / "t.csv").write_text(f"{remark}\nFrequency (MHz),Factor (dB)\n0.15,10\n30,10\n")
    setup = conducted(chain=[{"kind": "amn", "factor": str(tmp_path / "t.csv")}])
    assert ("text-to-check" in cautions(evaluate(saved("a.csv"), setup))) == is_told


def test_the_outputs_of_a_mode_separator(saved, conducted, blocking):
    traces = saved("a.csv", peak=30, position="CM") + saved("b.csv", peak=30, position="DM")
    assert blocking(evaluate(traces, conducted())) == ["method-differs"]


@pytest.mark.parametrize(("reference", "is_told"), [(20, True), (80, False)])
def test_a_peak_above_the_reference_level(saved, conducted, cautions, reference, is_told):
    result = evaluate(saved("a.csv", f"Reference level: {reference} dBuV", 32), conducted())
    assert (result.verdict, "above-reference-level" in cautions(result)) == ("pass", is_told)


@pytest.mark.parametrize(("due", "is_told"), [("2026-03-01", True), ("2026-04-01", False)])
def test_a_table_that_says_when_it_is_due(saved, conducted, cautions, tmp_path, due, is_told):
    (tmp_path / "t.csv").write_text(f"Valid until: {due}\nFrequency (MHz),Factor (dB)\n0.15,10\n30,10\n")
    setup = conducted(chain=[{"kind": "amn", "factor": str(tmp_path / "t.csv")}])
    assert ("calibration-overdue" in cautions(evaluate(saved("a.csv", "Date: 2026-03-09"), setup))) == is_told


@pytest.mark.parametrize(
    ("name", "above", "heading", "code"),
    [
        ("a.csv", "Antenna height: 100 cm", "Peak", "one-height"),
        ("a.csv", "Height: 1.5 m", "Peak", "one-height"),
        ("a.csv", "Height: 1 - 4 m", "Peak", None),
        ("10m/a.csv", "", "Peak", "distance-differs"),
        ("a.csv", "Detector: Peak", "Trace1-Trace2", "text-to-check"),
        ("a.csv", "", "Peak estimated", "text-to-check"),
    ],
)
def test_what_a_radiated_file_may_say(radiated, cautions, tmp_path, name, above, heading, code):
    (tmp_path / "10m").mkdir()
    rows = "".join(f"{mhz},10\n" for mhz in range(30, 1001))
    (tmp_path / name).write_text(f"{above}\nFrequency (MHz),{heading} (dBuV)\n{rows}")
    found = cautions(evaluate([each.restated(position="H") for each in read_scan(tmp_path / name)], radiated()))
    assert set(found) & {"one-height", "distance-differs", "text-to-check"} == {code} - {None}


@pytest.mark.parametrize(("name", "is_blocked"), [("b_3m.csv", True), ("b_10m.csv", False), ("30M-1G.csv", False)])
def test_an_own_limit_named_for_a_shorter_distance(radiated, sweep, blocking, tmp_path, name, is_blocked):
    (tmp_path / name).write_text("Frequency (MHz),QP (dBuV/m)\n30,40\n1000,40")
    setup = radiated(measurement={"limit": str(tmp_path / name), "distance": "10 m"})
    assert ("distance-differs" in blocking(evaluate(sweep(), setup))) == is_blocked
