import hashlib
from datetime import date

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from emcpost.errors import InputError
from emcpost.formats.scans import read_scan


def summary(traces):
    return [(trace.name, trace.detector, trace.unit, trace.level.tolist()) for trace in traces]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("rs", [("Trace 1", "peak", "dBuV", [51.5, 42.25, 44, -3.125]), ("Trace 3", "average", "dBuV", [31.5, 22.25])]),
        ("rs_autopeak", [("Trace 1", "peak", "dBm", [-50.5, -60.25])]),
        ("fsh", [("Magnitude", "peak", "dBuV", [40.5, 41.25, 39])]),
        ("x_series", [("Trace1", "peak", "dBuV", [25.5, 26.5]), ("Trace2", "average", "dBuV", [15.5, 16.5])]),
        ("signal_list", [("PEAK AMPL", "peak", None, [50.5, 40.5]), ("QPD AMPL", "quasi-peak", None, [45.5])]),
        ("esa", [("Trace 1", None, "dBm", [-50.5, -40.5]), ("Trace 3", None, "dBm", [-60, -61])]),
        ("n9340", [("Trace1", None, "dBuV", [43.5, 44.5, 42.5])]),
        ("tek_spectrum", [("Trace 1", "peak", "dBuV/m", [36.5, 49.25])]),
        ("tek_emc", [("Scan1", "average", "dBuV", [45.5, 13.5])]),
        ("rigol", [("Trace1", None, "dBm", [-15.5, -58.25])]),
        ("siglent", [("Trace A", "peak", "dBuV", [56.5, 54.5]), ("Trace C", "sample", "dBuV", [36.5, 34.5])]),
        ("report", [("Peak", "peak", "dBuV", [49.25, 10.25]), ("Avg", "average", "dBuV", [29.5, -1.5])]),
        ("tinysa", [("Level", None, None, [-80.5, -70.25])]),
    ],
)
def test_each_format(layout, name, expected):
    assert summary(read_scan(layout(name))) == expected


@pytest.mark.parametrize(
    ("name", "bandwidth_hz"),
    [
        ("rs", [9e3, 9e3, 120e3, 120e3]),
        ("signal_list", [9e3, 120e3]),
        ("tek_emc", [9e3, 120e3]),
        ("n9340", 10e3),
        ("esa", 100e3),
        ("report", None),
    ],
)
def test_bandwidth_follows_the_scan_ranges(layout, name, bandwidth_hz):
    assert_array_equal(read_scan(layout(name))[0].bandwidth_hz, bandwidth_hz)


def test_a_trace_says_where_it_came_from(layout):
    file = layout("rs")
    trace = read_scan(file)[0]
    assert (trace.source, trace.source_sha256) == (file.name, hashlib.sha256(file.data).hexdigest())
    assert (trace.measured_on, trace.trace_mode, trace.factors_applied) == (date(2024, 3, 2), "max-hold", False)
    assert (trace.settings["Instrument"], trace.settings["RBW"]) == ("ESR-7", "9 kHz / 120 kHz")
    assert trace.notes == ()


def test_the_model_in_a_report_is_the_receivers(layout):
    trace = read_scan(layout("report"))[0]
    assert (trace.settings["Instrument"], trace.measured_on) == ("R-1", date(2024, 3, 21))


def test_a_date_that_reads_two_ways_is_only_quoted(layout):
    trace = read_scan(layout("fsh", "21 / 3", "4 / 3"))[0]
    assert (trace.measured_on, trace.settings["Date"]) == (None, "4 / 3 / 2024")


def test_trace_averaging_offsets_and_transducers_are_kept(layout):
    (trace,) = read_scan(layout("rs_autopeak"))
    assert (trace.trace_mode, trace.factors_applied, trace.settings["Transducer"]) == ("average", True, "ENV216")
    assert trace.notes[0].code == "instrument-offset"


@pytest.mark.parametrize(
    ("changes", "applied"),
    [
        (["fsh"], False),
        (["fsh", "Primary Transducer;- - -", "Primary Transducer;HL562"], True),
        (["fsh", "Secondary Transducer;- - -", "Secondary Transducer;cable"], True),
        (["rs", "Transducer;;;", "Transducer;;LISN;"], True),
        (["tek_spectrum"], True),
        (["signal_list"], True),
        (["signal_list", "10.2", "0", "10.4", "0"], False),
        (["x_series"], None),
    ],
)
def test_signs_of_factors_already_applied(layout, changes, applied):
    assert read_scan(layout(*changes))[0].factors_applied is applied


@pytest.mark.parametrize(("scale", "detector"), [("Power (RMS)", "rms"), ("Log-Pwr (Video)", "sample")])
def test_an_analysers_average_is_cisprs_only_on_voltage(layout, scale, detector):
    assert read_scan(layout("x_series", "Voltage", scale))[1].detector == detector


def test_final_results_are_split_by_detector_and_phase(layout):
    traces = read_scan(layout("rs_final"))
    assert [(t.detector, t.position, t.frequency_hz.tolist(), t.level.tolist(), t.final) for t in traces] == [
        ("quasi-peak", "N", [170e3], [61.5], True),
        ("quasi-peak", "L1", [900e3], [50.25], True),
        ("average", "N", [160e3], [41.5], True),
    ]
    assert len({trace.name for trace in traces}) == 3


def test_final_rows_of_an_undescribed_trace_get_no_borrowed_detector(layout):
    with pytest.raises(InputError, match="final detector of trace 1 is not stated"):
        read_scan(layout("rs_final", "TRACE 1 FINAL:\nFinal Detector;QUASI PEAK;\n", ""))


@pytest.mark.parametrize(
    "changes",
    [("Type;ESR", "#3999Type;ESR", "\n", "\r\r\n"), (".000000", ",000000", ".5", ",5", ".25", ",25", ".1", ",1")],
)
def test_rs_over_the_remote_interface_and_with_decimal_commas(layout, changes):
    traces = read_scan(layout("rs", *changes))
    assert summary(traces) == summary(read_scan(layout("rs")))
    assert traces[0].bandwidth_hz.tolist() == [9e3, 9e3, 120e3, 120e3]


@pytest.mark.parametrize("cell", ["", "---", "9.91E37"])
@pytest.mark.parametrize(("old", "row"), [("51.500000", 0), ("42.250000", 1), ("-3.125000", 3)])
def test_a_missing_level_is_nan_not_a_dropped_row(layout, old, row, cell):
    assert np.flatnonzero(np.isnan(read_scan(layout("rs", old, cell))[0].level)).tolist() == [row]


@pytest.mark.parametrize("name", ["rs", "rs_autopeak", "fsh", "x_series", "esa", "n9340", "tek_emc", "siglent"])
def test_a_missing_last_row_is_an_error(layout, saved, name):
    rows = layout(name).data.decode().splitlines(keepends=True)
    with pytest.raises(InputError, match="cut short"):
        read_scan(saved("".join(rows[:-1])))


@pytest.mark.parametrize("last", ["TRA", "TRACE 3:\n", "CISPR AV;\n", "Values;2;\n"])
def test_a_trace_cut_off_before_its_rows_is_an_error(layout, saved, last):
    text = layout("rs").data.decode()
    with pytest.raises(InputError, match="cut short"):
        read_scan(saved(text[: text.rindex(last) + len(last)]))


@pytest.mark.parametrize(
    ("name", "column", "expected"),
    [
        ("rs", "average", "Trace 3"),
        ("rs", "trace 1", "Trace 1"),
        ("rs", 2, "Trace 3"),
        ("x_series", 3, "Trace2"),
        ("x_series", "AV", "Trace2"),
        ("esa", "Trace 3", "Trace 3"),
        ("report", "average", "Avg"),
    ],
)
def test_column_picks_one_trace(layout, name, column, expected):
    assert [trace.name for trace in read_scan(layout(name), column=column)] == [expected]


def test_a_tinysa_file_of_several_traces_needs_a_column(layout):
    file = layout("tinysa", " \n", " -90.000000\n")
    with pytest.raises(InputError, match="column=2"):
        read_scan(file)
    (trace,) = read_scan(file, column=2)
    assert (trace.frequency_hz.tolist(), trace.level.tolist(), trace.notes) == ([1e6, 2e6], [-80.5, -70.25], ())


def test_dbm_at_75_ohm_is_converted_there(layout):
    trace = read_scan(layout("fsh", "dBuV", "dBm", "RBW;", "RF Input;75 Ohm;\nRBW;"))[0]
    assert trace.unit == "dBuV"
    assert_allclose(trace.level[0], 40.5 + 108.75, atol=0.001)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (["correction"], "not a scan"),
        (["touchstone"], "network, not a scan"),
        (["n9340", "PSD Mode\0,OFF", "PSD Mode\0,ON"], "density"),
        (["rs", "y-Unit;dBµV", "y-Unit;dBm/Hz"], "dBm/Hz"),
        (["tek_spectrum", "dBuVPerMeter", "Tesla"], "is in Tesla"),
        (["rigol", "-15.50, dBm", "-15.50, dXm"], "line 3: 'dXm'"),
        (["rs", "x-Unit;Hz", "x-Unit;s"], "not a frequency"),
        (["rs", "Values;4", "Values;3"], "states 3 points"),
        (["rs", "42.250000", "4?.25"], r"line 22: '4\?.25'"),
        (["rs_autopeak", "-50.5", "-999", "-60.25", "-999"], "placeholder"),
    ],
)
def test_refusals(layout, changes, message):
    with pytest.raises(InputError, match=message):
        read_scan(layout(*changes))


def test_fieldfox(layout):
    highest, mean = read_scan(layout("fieldfox"))
    assert (highest.level.tolist(), highest.unit, highest.trace_mode) == ([-50.5, -60], "dBm", "max-hold")
    assert (mean.detector, mean.trace_mode, mean.notes) == (None, "average", ())
    assert (mean.settings["Instrument"], str(mean.measured_on)) == ("N9912A", "2024-03-02")
    with pytest.raises(InputError, match="cut short"):
        read_scan(layout("fieldfox", "END\n", ""))


def test_siglent_traces_side_by_side(saved):
    text = (
        "Machine Module,SSA3021X,2.1\nY Axis Unit,dBm\nNumber of Points,2\nTrace Name,Trace A,Trace Name,Trace B,\n"
        "Trace Type,Clear Write,Trace Type,Max Hold,\nTrace Detector,Sample,Trace Detector,Pos Peak,\n"
        "Trace Data,,Trace Data,,\n1000000,-70,1000000,-50,\n30000000,-71,30000000,-51,\n"
    )
    found = [(trace.name, trace.detector, *trace.level) for trace in read_scan(saved(text))]
    assert found == [("Trace A", "sample", -70, -71), ("Trace B", "peak", -50, -51)]
    with pytest.raises(InputError, match="more columns"):
        read_scan(saved(text.replace("Trace Name,Trace B,", "")))


def test_rs_trace_number_in_its_own_cell(layout):
    traces = read_scan(layout("rs", "TRACE 1:", "Trace;1;", "TRACE 2:", "Trace;2;", "TRACE 3:", "Trace;3;"))
    assert [(trace.name, trace.detector) for trace in traces] == [("Trace 1", "peak"), ("Trace 3", "average")]


def test_a_spectrogram_or_a_limit_line_is_no_scan(layout):
    with pytest.raises(InputError, match="spectrogram"):
        read_scan(layout("rs_autopeak", "Values;2;", "Values;2;\nFrames;2;", "30000000;", "Frame;-1;\n30000000;"))
    with pytest.raises(InputError, match="limit line"):
        read_scan(layout("rs_limit"))


@pytest.mark.parametrize(
    ("name", "changes", "expected"),
    [
        (
            "rs",
            (
                *("RBW;9000", "Step;4000;Hz\nMeas Time;0.05;s\nRF Att;10;dB\nRBW;9000"),
                *("RBW;120000", "Step;40000;Hz\nMeas Time;0.001;s\nRF Att;20;dB\nRBW;120000"),
            ),
            ("stepped", None, 0.001, None, 10),
        ),
        ("rs", ("Scan 1:", "Scan Type;TIME DOMAIN;\nScan 1:\nStep;2250;Hz"), ("time-domain", None, None, None, None)),
        ("rs_autopeak", ("RBW", "VBW;100;Hz\nSWT;2.5;s\nRf Att;0;dB\nRBW"), ("swept", 100, None, 2.5, 0)),
        ("rs_final", ("RBW", "Meas Time;0.001;s\nRBW"), (None, None, None, None, None)),
        ("siglent", ("RBW", "VBW,300.0,Auto\nSweep Time,2352000,Auto\nRBW"), ("swept", 300, None, None, None)),
        ("tek_emc", ("RBW", "VBW Enable,,true,true,\nVideo Bandwidth,,1000,10,Hz,\nRBW"), (None, 10, None, None, None)),
        ("tek_emc", ("RBW", "VBW Enable,,false,,\nVideo Bandwidth,,10,Hz,\nRBW"), (None, None, None, None, None)),
        ("table", ("No,", "Dwell: 20 ms\nNo,"), ("stepped", None, 0.02, None, None)),
        ("table", ("No,", "Dwell time (ms),20\nVBW: 30 kHz\nNo,"), (None, 30e3, 0.02, None, None)),
    ],
)
def test_settings_that_decide_something_are_typed(layout, name, changes, expected):
    trace = read_scan(layout(name, *changes))[0]
    times_s = (trace.measuring_time_s, trace.sweep_time_s)
    assert (trace.scan_kind, trace.video_bandwidth_hz, *times_s, trace.attenuation_db) == expected


@pytest.mark.parametrize("changes", [(), ("=", ",", " , ", ",", " MHz", ",MHz")])
def test_anritsu(layout, changes):
    (trace,) = read_scan(layout("anritsu", *changes))
    assert (*trace.frequency_hz, *trace.level, trace.unit, trace.scan_kind) == (
        150e3,
        30e6,
        -70.5,
        -69.25,
        "dBm",
        "swept",
    )


@pytest.mark.parametrize(
    "changes", [("# Data Done", ""), ("UNITS=0", "UNITS=3"), ("POINTS=2", "POINTS=3"), ("-69.25", "x")]
)
def test_anritsu_refusals(layout, changes):
    with pytest.raises(InputError):
        read_scan(layout("anritsu", *changes))


@pytest.mark.parametrize(("switch", "applied"), [("OFF", False), ("ON", True)])
def test_keysight_n934x_and_its_markers(layout, switch, applied):
    (trace,) = read_scan(layout("n934x", "Corrections,OFF", f"Corrections,{switch}"))
    assert (*trace.level, trace.unit, trace.detector, trace.factors_applied) == (41.5, 30.25, "dBuV", "peak", applied)


def test_markers_of_an_n9340_are_no_trace(layout):
    markers = "Marker,Marker Trace,Mode,X Axis,Amplitude\n1,1,Normal,0.3 MHz,42.50dBuV\nTrace Data"
    assert [trace.level.size for trace in read_scan(layout("n9340", "Trace Data", markers))] == [3]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Start Frequency: 9.0 kHz\nUnit: dBuV\n9,60\n31,71\n", "utf-8"),
        ("Частота, кГц\tУровень, дБмкВ\n9\t60\n31\t71\n", "cp1251"),
        ("f, кГц;U, дБмкВ\n9;60\n31;71\n", "cp1251"),
    ],
)
def test_kilohertz_that_could_pass_for_megahertz(saved, text, encoding):
    (trace,) = read_scan(saved(text, encoding=encoding))
    assert (*trace.frequency_hz, trace.unit, trace.notes) == (9e3, 31e3, "dBuV", ())
