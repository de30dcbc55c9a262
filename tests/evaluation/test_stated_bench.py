"""What a file says of its bench, against the set-up."""

from dataclasses import replace

import numpy as np
import pytest

from emcpost import evaluate, load_setup, read_scan

FINALS = "Frequency (MHz),Quasi-peak (dBuV),Average (dBuV)"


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


@pytest.mark.parametrize(("serial", "differs"), [("9999", True), ("S/N 1234", False)])
def test_a_table_of_another_part(saved, conducted, tmp_path, serial, differs):
    (tmp_path / "t.csv").write_text(f"Serial number: {serial}\nFrequency (MHz),Factor (dB)\n0.15,10\n30,10\n")
    setup = conducted(chain=[{"kind": "amn", "factor": str(tmp_path / "t.csv"), "serial": "1234"}])
    assert ("serial-differs" in {each.code for each in evaluate(saved("a.csv"), setup).findings}) == differs


@pytest.mark.parametrize(
    ("above", "code"),
    [
        ("Port: LAN", "method-differs"),
        ("Output: differential mode", "method-differs"),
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


def test_a_larger_chamber_and_no_stated_distance(saved, blocking):
    (trace,) = saved("a.csv", "Site: 10 m SAC", rows="Frequency (MHz),QP (dBuV/m)\n100,20")
    setup = load_setup({"measurement": {"method": "sac", "limit": "cispr32-b-3m"}})
    assert "distance-differs" in blocking(evaluate(trace, setup))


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


@pytest.mark.parametrize(
    ("above", "is_told"),
    [
        ("Test: Radiated emissions", True),
        ("Test type: conducted", False),
        ("Test: Ethernet port", True),
        ("Test: mains port", False),
        ("Test: Radiated and conducted", False),
    ],
)
def test_a_file_of_the_other_kind_of_test(saved, conducted, cautions, above, is_told):
    assert ("method-differs" in cautions(evaluate(saved("a.csv", above), conducted()))) == is_told


@pytest.mark.parametrize(
    ("name", "differs"),
    [
        ("SAC10m_3m_H.csv", False),
        ("SAC10m_H.csv", True),
        ("Farnell_10m_H_3m.csv", True),
        ("H_10m_LAN_cable.csv", False),
    ],
)
def test_a_chamber_and_a_distance_in_a_name(radiated, sweep, blocking, name, differs):
    assert ("distance-differs" in blocking(evaluate(sweep(source=name, source_sha256="0"), radiated()))) == differs


@pytest.mark.parametrize(
    ("value", "applied"),
    [
        ("not used", False),
        ("none (raw readings)", False),
        ("ENV216 (not applied)", False),
        ("ENV216", True),
        ("Cable (not applied), ENV216", True),
        ("none (except the LISN)", True),
        ("OK", True),
    ],
)
def test_a_transducer_that_was_not_applied(saved, value, applied):
    (trace,) = saved("a.csv", f"Transducer: {value}")
    assert trace.factors_applied is applied


@pytest.mark.parametrize(("supply", "is_told"), [("Battery", True), ("24 V DC", True), ("DC 5 V from adapter", False)])
def test_a_supply_that_is_no_mains(saved, conducted, cautions, supply, is_told):
    assert ("supply-differs" in cautions(evaluate(saved("a.csv", f"Supply: {supply}"), conducted()))) == is_told


@pytest.mark.parametrize(
    ("headings", "column", "is_told"),
    [
        ("Factor 2019 (dB),Factor 2026 (dB)", 2, True),
        ("Factor 2019 (dB),Factor 2026 (dB)", 3, False),
        ("Factor L1 (dB),Factor N (dB)", 2, False),
    ],
)
def test_a_column_that_would_add_more(saved, conducted, cautions, tmp_path, headings, column, is_told):
    (tmp_path / "t.csv").write_text(f"Frequency (MHz),{headings}\n0.15,10,12\n30,10.2,12.2\n")
    setup = conducted(chain=[{"kind": "amn", "factor": str(tmp_path / "t.csv"), "column": column}])
    assert ("column-passed-over" in cautions(evaluate(saved("a.csv"), setup))) == is_told


@pytest.mark.parametrize(
    ("above", "heading", "code"),
    [
        ("", "Average calculated", "text-to-check"),
        ("VBW: 10 Hz\nScale: Log", "Average", "log-average"),
        ("VBW: 10 Hz\nScale: Linear", "Average", None),
    ],
)
def test_an_average_that_is_not_cisprs(saved, above, heading, code):
    (trace,) = saved("a.csv", above, rows=f"Frequency (MHz),{heading} (dBuV)\n1.5,30")
    assert [each.code for each in trace.notes if each.level == "caution"] == [code] * bool(code)


@pytest.mark.parametrize(
    ("name", "above", "code"),
    [
        ("a.csv", "Stop frequency: 10 MHz", "axis-differs"),
        ("a.csv", "Span: 0 Hz", "axis-differs"),
        ("a.csv", "Stop: 30 MHz\nSpan: 29.85 MHz", None),
        ("a.csv", "Measurement uncertainty: 5.2 dB", "own-uncertainty-differs"),
        ("a.csv", "Uncertainty: 2.9 dB", None),
        ("a.csv", "Distance: 3 m", "method-differs"),
        ("a.csv", "Distance: 0.8 m", None),
        ("eut_ClassB.csv", "", "own-limit-differs"),
        ("eut-b.csv", "", None),
        ("a.csv", "Markers\nMarker,Frequency (MHz),Level (dBuV)\nM1,7,50\n", "markers-not-read"),
        ("a.csv", "Markers\nMarker,Frequency (MHz),Level (dBuV)\nM1,1.5,44\n", None),
    ],
)
def test_a_file_against_its_own_rows_and_the_set_up(saved, conducted, cautions, name, above, code):
    result = evaluate(saved(name, above), conducted(measurement={"limit": "cispr32-a-mains"}))
    watched = {"axis-differs", "own-uncertainty-differs", "method-differs", "own-limit-differs", "markers-not-read"}
    assert set(cautions(result)) & watched == {code} - {None}


@pytest.mark.parametrize(
    ("above", "column", "verdict"),
    [("", 0, "inconclusive"), ("", 358, "inconclusive"), ("", 90, "pass"), ("Azimuth: 0", None, "inconclusive")],
)
def test_a_final_at_the_angle_of_a_weaker_prescan(saved, radiated, sweep, above, column, verdict):
    rows = (
        "Frequency (MHz),QP (dBuV)\n100,22" if column is None else f"Frequency (MHz),QP (dBuV),Azimuth\n100,22,{column}"
    )
    (final,) = saved("f.csv", above, rows=rows, position="H", final=True, bandwidth_hz=120e3)
    prescans = [sweep("peak", {100e6: level}, position=f"H {angle}") for angle, level in ((0, 33.0), (90, 47.0))]
    assert evaluate([*prescans, final], radiated()).verdict == verdict


@pytest.mark.parametrize(("angles", "is_told"), [((0, 0, 0), True), ((0, 135, 0), False)])
def test_final_readings_that_all_have_one_angle(saved, radiated, sweep, cautions, angles, is_told):
    rows = "".join(f"\n{mhz},9,{angle}" for mhz, angle in zip((50, 120, 400), angles, strict=True))
    finals = saved("f.csv", rows=f"Frequency (MHz),QP (dBuV),Azimuth{rows}", final=True, bandwidth_hz=120e3)
    assert ("one-angle" in cautions(evaluate([sweep(), *finals], radiated()))) == is_told


@pytest.mark.parametrize(("angle", "is_told"), [(90, True), (270, False)])
def test_a_final_goes_with_the_peak_at_its_own_angle(saved, radiated, sweep, cautions, angle, is_told):
    rows = f"Frequency (MHz),Level (dBuV),Detector,Azimuth\n150,38,PK,270\n150,26,PK,90\n150,24,QP,{angle}"
    finals = saved("f.csv", rows=rows, final=True, bandwidth_hz=120e3)
    assert ("one-angle" in cautions(evaluate([sweep("peak", {150e6: 48.0}), *finals], radiated()))) == is_told


@pytest.mark.parametrize(("angle", "is_told"), [(90.0, True), (300.0, False)])
def test_a_final_far_from_the_angle_of_the_prescans_maximum(radiated, sweep, finals, cautions, angle, is_told):
    prescan = sweep("peak", {150e6: 48.0})
    prescan = replace(prescan, azimuth_deg=np.full(prescan.level.size, 270.0))
    final = finals("quasi-peak", {150e6: 34.0}, azimuth_deg=np.array([angle]))
    assert ("one-angle" in cautions(evaluate([prescan, final], radiated()))) == is_told


@pytest.mark.parametrize(("time", "codes"), [("5 ms", ["sweep-too-fast"]), ("1 s", [])])
def test_a_sweep_time_against_the_bandwidth_of_the_set_up(radiated, blocking, tmp_path, time, codes):
    rows = "".join(f"{mhz},10\n" for mhz in range(30, 1001))
    (tmp_path / "a.csv").write_text(f"Sweep time: {time}\nFrequency (MHz),Peak (dBuV)\n{rows}")
    setup = radiated(scan={"bandwidth": "120 kHz", "kind": "swept"})
    assert blocking(evaluate(read_scan(tmp_path / "a.csv"), setup)) == codes


@pytest.mark.parametrize(
    ("name", "is_told"), [("5 uH", True), ("LISN 1-30 MHz", True), ("LISN 50 uH, 9 kHz - 30 MHz", False)]
)
def test_a_file_that_names_a_network_for_another_test(saved, conducted, cautions, name, is_told):
    assert ("equipment-differs" in cautions(evaluate(saved("a.csv", f"LISN: {name}"), conducted()))) == is_told


@pytest.mark.parametrize(
    ("supply", "is_told"), [("230 V 50 Hz", True), ("120 V 60 Hz", False), ("100-240 V, 50/60 Hz", False)]
)
def test_the_fccs_limit_at_50_hz(saved, conducted, cautions, supply, is_told):
    result = evaluate(saved("a.csv", f"Supply: {supply}"), conducted(measurement={"limit": "fcc15b-b-mains"}))
    assert ("supply-differs" in cautions(result)) == is_told


@pytest.mark.parametrize(("span", "codes"), [("0 Hz", ["measuring-time"]), ("30 MHz", [])])
def test_the_sweep_time_of_a_zero_span(saved, conducted, blocking, span, codes):
    finals = saved("b.csv", f"Span: {span}\nSweep time: 10 ms", rows=f"{FINALS}\n1.5,42,30", final=True)
    assert blocking(evaluate(saved("a.csv") + finals, conducted()))[:1] == codes


@pytest.mark.parametrize(
    ("title", "is_told"), [("Emissions at 10 m", True), ("At 3 m", False), ("10 m chamber", False)]
)
def test_a_distance_in_the_reports_title(radiated, sweep, cautions, title, is_told):
    assert ("distance-differs" in cautions(evaluate(sweep(), radiated(report={"title": title})))) == is_told


@pytest.mark.parametrize(("site", "is_told"), [("shielded room", True), ("SAC in the shielded room", False)])
def test_a_room_that_is_no_site(radiated, sweep, cautions, site, is_told):
    assert ("method-differs" in cautions(evaluate(sweep(statements={"site": site}), radiated()))) == is_told
