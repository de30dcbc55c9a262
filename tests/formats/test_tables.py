"""The general table reader, through read_scan."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from emcpost.errors import InputError
from emcpost.formats.scans import read_scan


@pytest.mark.parametrize(
    "text",
    [
        "Frequency (MHz),Level (dBuV)\n0.15,40.5\n30,-2.25\n",
        "LEVEL [DBΜV];FREQUENCY [MHZ]\n40,5;0,15\n-2,25;30\n",
        "FreqMHz,LevelDbuv\n0.15,40.5\n30,-2.25\n",
        "freq_khz,level_dbuv\n150,40.5\n30000,-2.25\n",
        "f/MHz|U/dB(μV)\n0.15|40.5\n30|−2.25\n",
        "Frequenz in MHz;Pegel in dB?V\n0,15;40,5\n30;-2,25\n",
        "Frequency\tLevel\nMHz\tdBµV\n----\t----\n0.15\t40.5\n30\t-2.25\n",
        '"Frequency\n(MHz)","Level\n(dBµV)"\n"0,15","40,5"\n"30","-2,25"\n',
        "mhz,dbuv\n0.15,40.5\n30,-2.25\n",
        "Frequency (MHz)   Level (dBuV)\n  0.15   40.5\n 30     -2.25\n",
        "Frequency [MHz] Level [dBuV]\n0,15 40,5\n30 -2,25\n",
        "Frequency (MHz)\t\tLevel (dBuV)\n0.15\t40.5\n30\t-2.25\n",
        "Frequency (MHz), Level (dBuV)\n0.15\t40.5\n30 -2.25\n",
        "# Frequency (Hz),Level (dBuV)\n1.5e5,40.5\n# 1e6,99\n3E+007,-2.25 # last\n",
        "150kHz,40.5dBuV\n30MHz,-2.25dBuV\n",
        "150 kHz;40,5 dBµV\n30 MHz;-2,25 dBµV\n",
        "150 kHz 40.5 dBuV\n30 MHz -2.25 dBuV\n",
        "150k,40.5,dBuV\n30M,-2.25,dBuV\n",
        "Frequency,Unit,Level,Unit\n150,kHz,40.5,dBuV\n30,MHz,-2.25,dBuV\n",
        "Frequency unit: MHz\nUnit: dBuV\n0.15,40.5\n30,-2.25\n",
        "Frequency in MHz, level in dBuV\n\n0.15\t40.5\n30\t-2.25\n",
        "Unit,dBuV\n40.5,150000\n-2.25,30000000\n",
        "Unit,dBuV\n1,150000,40.5\n2,30000000,-2.25\n",
        ",Frequency (MHz),Level (dBuV)\n0,0.15,40.5\n1,30,-2.25\n",
        "N,Frequency (MHz),Level (dBuV)\n1,0.15,40.5\n2,30,-2.25\nTotal,30.15,38.25\n",
        "Frequency (Hz),Level (dBuV)\n1,150000,40.5\n2,30000000,-2.25\n",
        "Name,Frequency (MHz),Level (dBuV)\nfirst,0.15,40.5\nsecond,30,-2.25\n",
        ",,\n,Frequency (MHz),Level (dBuV),\n,0.15,40.5,\n,,\n,30,-2.25,,,\n",
        "sep=;\nFrequency (Hz);Level (dBuV)\n150.000;40,5\n30.000.000;-2,25\n",
        'Frequency (Hz),Level (dBuV)\n"150,000",40.5\n"30,000,000",-2.25\n',
        "Frequency (Hz);Level (dBuV)\n150\xa0000;40,5\n30 000 000;-2,25\n",
        "Frequency (MHz);Level (dBuV)\n0,15;40.5\n30;-2.25\n",
        "3 m chamber, 2024\nOperator,A\n2024,3\nFrequency (MHz),Level (dBuV)\n0.15,40.5\n30,-2.25\nMax,40.5\nEnd\n",
        "Frequency (MHz),Level (dBuV)\n0.15,40.5\nPage 2\nFrequency (MHz),Level (dBuV)\n30,-2.25\n",
        "Frequency (MHz),Level (dBuV),Limit (dBuV),Margin (dB),Comment\n0.15,40.5,66,25.5,hum\n30,-2.25,60\n",
        "Frequency (MHz),Level (dBuV),Min (dBuV)\n0.15,40.5,20\n30,-2.25,-9\n",
        "Frequency (MHz),Frequency (Hz),Level (dBuV)\n0.15,150000,40.5\n30,30000000,-2.25",
    ],
)
def test_one_table_in_many_forms(saved, text):
    (trace,) = read_scan(saved(text))
    assert (trace.frequency_hz.tolist(), trace.level.tolist(), trace.unit) == ([150e3, 30e6], [40.5, -2.25], "dBuV")
    assert (trace.detector, trace.position) == (None, None)


@pytest.mark.parametrize(
    "text",
    [
        "f (MHz),MaxPeak (dBuV),CAverage (dBuV)\n1,50,30\n2,51,31\n",
        "f (MHz),PK,PK Limit,Delta PK,AV,AV Limit,Margin AV\n1,50,60,10,30,50,20\n2,51,60,9,31,50,19\n",
        "Frequency,Level,Level\nMHz,Peak,Avg\n1,50,30\n2,51,31\n",
        ",Peak,Average\nFrequency,Level,Level\nMHz,dBuV,dBuV\n1,50,30\n2,51,31\n",
        "f (MHz),Peak,f (MHz),Average\n1,50,1,30\n2,51,2,31\n",
        "Peak,f (MHz),Average,f (kHz)\n50,1,30,1000\n51,2,31,2000\n",
        "Peak\nf (MHz),Level\n1,50\n2,51\n\nAverage\nf (MHz),Level\n1,30\n2,31\n\nLimit\nf (MHz),Level\n1,60\n2,60\n",
        "f (MHz),Level\n# Detector: PK\n1,50\n2,51\n# Detector: AV\n1,30\n2,31\n",
        "f (MHz),Detector,Level\n1,PK,50\n1,AV,30\n2,PK,51\n2,AV,31\n",
        "f (MHz),Peak,QP,Average,RMS\n1,50,0,30,\n2,51,0,31,\n",
    ],
)
def test_several_detectors(saved, text):
    assert [(t.detector, t.frequency_hz.tolist(), t.level.tolist()) for t in read_scan(saved(text))] == [
        ("peak", [1e6, 2e6], [50, 51]),
        ("average", [1e6, 2e6], [30, 31]),
    ]


@pytest.mark.parametrize(
    ("text", "positions"),
    [
        ("f (MHz),Peak L1,Peak N\n1,50,30\n", ["L1", "N"]),
        ("f (MHz),Line,Neutral\n1,50,30\n", ["L", "N"]),
        ("f (MHz),Phase (dBuV),Neutral (dBuV)\n1,50,30\n", ["L", "N"]),
        ("f (MHz),Line 1,Line 2\n1,50,30\n", ["L1", "L2"]),
        ("f (MHz),Peak (H),Peak (V)\n1,50,30\n", ["H", "V"]),
        (",Horizontal,,Vertical,\nf (MHz),QP,Margin,QP,Margin\n1,50,1,30,1\n", ["H", "V"]),
        ("f (MHz),QP,Pol\n1,50,Horizontal\n2,30,V\n", ["H", "V"]),
        ("Line,f (MHz),QP\nL2,1,50\nN,2,30\n", ["L2", "N"]),
        ("Detector: QP\nLine L1\nf (MHz),Level\n1,50\nLine N\n1,30\n", ["L1", "N"]),
        ("Polarisation: H\nf (MHz),Level\n1,50\nPolarisation: V\n1,30\n", ["H", "V"]),
    ],
)
def test_positions(saved, text, positions):
    traces = read_scan(saved(text))
    assert [(trace.position, trace.level.tolist()) for trace in traces] == [(positions[0], [50]), (positions[1], [30])]
    assert traces[0].name != traces[1].name


@pytest.mark.parametrize(
    "headings",
    [
        "",
        "f (MHz),A,B\n",
        "f (MHz),Level\n",
        "f (MHz),Trace 1,Trace 2\n",
        "f (MHz),Reading (dBuV),Level (dBuV/m)\n",
        'f (MHz),"Peak, filter","Peak, no filter"\n',
        "f (MHz),QP reading,QP level\n",
        "f (MHz),Level (dBuV),Average (dBuV)\n",
    ],
)
def test_one_of_several_unnamed_columns_is_never_picked(saved, offered, headings):
    file = saved(headings + "0.15,50,30\n30,51,31\n")
    assert offered(read_scan, file) == [2, 3]
    assert [trace.level.tolist() for trace in read_scan(file, column=3)] == [[30, 31]]


@pytest.mark.parametrize("column", [3, "3", "quasipeak (dBµV)", "QuasiPeak", "qp"])
def test_column_by_number_heading_or_detector(saved, column):
    file = saved("f (MHz),Peak (dBµV),QuasiPeak (dBµV),QP limit (dBµV)\n1,50,45,56\n")
    assert [trace.level.tolist() for trace in read_scan(file, column=column)] == [[45]]


@pytest.mark.parametrize("column", [0, 1, 9, "Avg"])
def test_a_wrong_column_lists_those_there_are(saved, offered, column):
    assert offered(read_scan, saved("f (MHz),Peak,Margin\n1,50,6\n"), column=column) == [2]


def test_an_unknown_column_beside_named_detectors_is_reported(saved):
    (trace,) = read_scan(saved("f (MHz),Peak,Mittel\n1,50,30\n"))
    assert trace.notes[0].code == "column-not-read"


def test_order_repeats_and_gaps_are_kept(saved):
    peak, average = read_scan(saved("f (MHz),Peak,Avg\n3,,\n1,50,---\n3,52\n2\n4,53,33\n"))
    assert peak.frequency_hz.tolist() == [3e6, 1e6, 3e6, 2e6, 4e6]
    assert_array_equal(peak.level, [np.nan, 50, 52, np.nan, 53])
    assert_array_equal(average.level, [np.nan] * 4 + [33])


def test_a_table_of_final_results(saved):
    text = """Final_Result
Frequency (MHz);QuasiPeak (dBµV);CAverage (dBµV);Limit;Margin;Meas. Time (ms);Bandwidth (kHz);Line;Corr. (dB)
0,150000;---;35,10;56,00;20,90;1000,0;9,000;N;10,1
0,150000;52,30;---;66,00;13,70;1000,0;9,000;L1;10,1
"""
    traces = read_scan(saved(text))
    assert [(t.detector, t.position, t.level.tolist()) for t in traces] == [
        ("average", "N", [35.1]),
        ("quasi-peak", "L1", [52.3]),
    ]
    assert {(t.final, t.bandwidth_hz, t.factors_applied) for t in traces} == {(True, 9e3, True)}


def test_a_sweep_with_margins_is_not_a_final_list(saved):
    rows = "".join(f"{30 + step * 0.05:.2f},20,20\n" for step in range(50))
    assert not read_scan(saved("f (MHz),Peak,Margin\n" + rows))[0].final


def test_a_raw_reading_beside_its_correction_is_not_corrected(saved):
    assert read_scan(saved("f (MHz),Reading (dBuV),Correction (dB)\n1,40,10\n"))[0].factors_applied is False


def test_settings_in_a_title_block(saved):
    text = "Detector: Quasi Peak\nRBW = 9 kHz\nDate,2024-03-21\nTrace mode,Max Hold\nf (MHz),Level\n1,40\n"
    (trace,) = read_scan(saved(text))
    assert (trace.detector, trace.bandwidth_hz, trace.trace_mode) == ("quasi-peak", 9e3, "max-hold")
    assert str(trace.measured_on) == "2024-03-21"


@pytest.mark.parametrize(
    "text",
    [
        "f (MHz),Peak,Overload\n1,40,0\n2,90,1\n",
        "f (MHz),Peak,OVLD\n1,40,no\n2,90,yes\n",
        "f (MHz),Peak,Comment\n1,40,no overload\n2,90,IF overload\n",
        "f (MHz),Peak\n1,40\n2,OVLD\n",
    ],
)
def test_overload_marks(saved, text):
    assert read_scan(saved(text))[0].overload.tolist() == [False, True]


def test_a_title_block_is_not_taken_at_more_than_its_word(saved):
    (trace,) = read_scan(saved("Unit: Water heater\nLine: 230 V\nPeak list of problems\nf (MHz),Level 230 V\n1,40\n"))
    assert (trace.unit, trace.position, trace.detector) == (None, None, None)


def test_readings_that_mention_a_limit_are_still_readings(saved):
    traces = read_scan(saved("Scan\nf (MHz),Peak\n1,40\n2,41\nPeaks above limit\nf (MHz),QP\n1.5,70\n"))
    assert [trace.detector for trace in traces] == ["peak", "quasi-peak"]


@pytest.mark.parametrize(("row", "cut"), [("{};41.25;", "30;41"), ("{},41.{}125", "30,4"), ("{} 41.5 30.5", "30 41.5")])
def test_a_last_row_cut_short(saved, row, cut):
    text = "".join(row.format(n, n) + "\n" for n in range(1, 31))
    assert read_scan(saved(text.rstrip()), column=2)[0].level.size == 30
    with pytest.raises(InputError, match="line 31: is cut short"):
        read_scan(saved(text + cut), column=2)


def test_a_column_of_v_is_volts_only_where_a_unit_is_due(saved):
    assert read_scan(saved("1000000,Hz,0.001,V\n"))[0].level.tolist() == [60]
    assert read_scan(saved("f (MHz),Peak,Pol\n1,0.001,V\n"))[0].position == "V"


def test_an_ambient_column(saved):
    traces = read_scan(saved("f (MHz),Peak,Ambient peak\n1,50,30\n"))
    assert [trace.ambient for trace in traces] == [False, True]


@pytest.mark.parametrize(
    ("unit", "value", "expected"),
    [("µV", 1000, (60, "dBuV")), ("V", 1, (120, "dBuV")), ("mV/m", 10, (80, "dBuV/m")), ("mW", 100, (20, "dBm"))],
)
def test_linear_units_are_converted(saved, unit, value, expected):
    (trace,) = read_scan(saved(f"f (MHz),Level ({unit})\n1,{value}\n"))
    assert (trace.level[0], trace.unit) == expected
    assert trace.notes[0].code == "unit-converted"


@pytest.mark.parametrize(
    ("first", "last", "range_hz", "scale"),
    [
        (150000, 30000000, None, 1),
        (0.15, 30, None, 1e6),
        (9000, 40e9, None, 1),
        (30, 1000, (30e6, 1e9), 1e6),
        (30, 300, (30e6, 1e9), 1e6),
        (150, 30000, (150e3, 30e6), 1e3),
        (1, 18, (1e9, 6e9), 1e9),
        (18, 40, (18e9, 40e9), 1e9),
    ],
)
def test_an_unstated_frequency_unit_that_fits_one_way(saved, first, last, range_hz, scale):
    (trace,) = read_scan(saved(f"{first},-40.5\n{last},-41.5\n"), range_hz=range_hz)
    assert_allclose(trace.frequency_hz, [first * scale, last * scale])
    assert trace.notes[0].code == "frequency-unit-inferred"


@pytest.mark.parametrize(("first", "last", "range_hz"), [(30, 1000, None), (1, 6, None), (9000, 150000, (150e3, 30e6))])
def test_an_unstated_frequency_unit_that_fits_two_ways(saved, offered, first, last, range_hz):
    file = saved(f"{first},40.5\n{last},41.5\n")
    assert len(offered(read_scan, file, range_hz=range_hz)) == 2
    assert read_scan(file, frequency_unit="khz")[0].frequency_hz[0] == first * 1e3


def test_the_files_own_frequency_unit_wins(saved):
    (trace,) = read_scan(saved("f (MHz),Peak\n1,50\n"), frequency_unit="kHz")
    assert trace.frequency_hz[0] == 1e6
    assert trace.notes[0].code == "frequency-unit-overruled"


@pytest.mark.parametrize("row", ["2O.5,40", "about 2.5,40", "2.5,4O", "2.5;40", ",40", "#REF!,40", "2,5,40", "-2,40"])
@pytest.mark.parametrize("at", [0, 2, 4])
def test_a_damaged_row_is_never_dropped(saved, row, at):
    rows = ["1,40", "2,41", "3,42", "4,43"]
    rows.insert(at, row)
    with pytest.raises(InputError) as refusal:
        read_scan(saved("\n".join(["f (MHz),Peak", *rows, ""])))
    assert refusal.value.line == at + 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("f (MHz),Peak\n", "no table of numbers"),
        ("40.5\n41.5\n", "no table of numbers|not a row"),
        ("f (MHz),Limit,Margin\n1,56,3\n", "no column of measured levels"),
        ("f (MHz)\tPeak\n1,500\t40\n2,500\t41\n", "decimal mark or group thousands"),
        ("f (MHz);Peak\n900;40\n1.000;41\n", "decimal mark or group thousands"),
        ("f (MHz),Peak\n1,5,40,5\n2,5,41,5\n", "decimal marks too"),
        ("f(MHz) Peak Avg\n1 50 30\n2 31\n", "line 3: the row has fewer numbers"),
        ("f (MHz),Peak (dBuV)\n1,-50 dBm\n", "both dBm and dBuV"),
        ("f (MHz),Peak (dBuV/MHz)\n1,50\n", "dBuV/MHz"),
        ("f (MHz),Peak (dBFS)\n1,50\n", "dBFS"),
        ("f (MHz),Peak (V)\n1,50\n", "seems to be in V"),
        ("f (MHz),Peak\n1,5012\n", "not a level in dB"),
        ("Time (s),Level (dBm)\n0.1,-50\n0.2,-51\n", "which column holds the frequency"),
        ("Points: 3\nf (MHz),Peak\n1,50\n2,51\n", "states 3 points but there are 2"),
        ("f (MHz),Peak\n" + "".join(f"{n},50.25\n" for n in range(1, 30)) + "30,5", "cut short"),
    ],
)
def test_refusals(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_scan(saved(text))


@pytest.mark.parametrize("form", ["{},{}\n", "{};{};\n", "  {}  {}\n", '"{}", "{}"\n', "{},Hz,{},dBuV\n"])
@pytest.mark.parametrize("small_file", [0, 10**6], ids=["pandas", "numpy"])
def test_long_runs_read_as_short_ones_do(saved, form, small_file, monkeypatch):
    monkeypatch.setattr("emcpost.formats.bulk.SMALL_FILE_CHARACTERS", small_file)
    for module in ("document", "bulk"):
        monkeypatch.setattr(f"emcpost.formats.{module}.PIECE_CHARACTERS", range(200, 2000))
    frequency_hz, level = 30_000_000 + 1000 * np.arange(1000), np.arange(1000) % 50 - 10.25
    rows = [*map(form.format, frequency_hz, level)]
    rows[400] = form.format(frequency_hz[400], "---")
    rows[600] += "\n"
    rows[800] += "# a remark\n"
    level[400] = np.nan
    (trace,) = read_scan(saved("".join(rows)), frequency_unit="Hz")
    assert_array_equal([trace.frequency_hz, trace.level], [frequency_hz, level])
    rows[950] = form.format(frequency_hz[950], "4O.5")
    with pytest.raises(InputError, match="line 953"):
        read_scan(saved("".join(rows)), frequency_unit="Hz")


@pytest.mark.parametrize(
    ("limit", "text", "message"),
    [
        ("cells.MAX_ROWS", "1,2\n" * 11, "million rows"),
        ("cells.MAX_LINE_CHARACTERS", "1000,2000,3000\n", "characters"),
        ("document.MAX_COLUMNS", "1," * 11 + "\n", "cells"),
        ("document.MAX_CELLS", "1,2\n" * 6, "million cells"),
        ("document.MAX_TEXT_ROWS", "a\n" * 11, "not numbers"),
    ],
)
def test_size_limits(saved, monkeypatch, limit, text, message):
    monkeypatch.setattr(f"emcpost.formats.{limit}", 10)
    with pytest.raises(InputError, match=message):
        read_scan(saved(text))


@pytest.mark.parametrize(
    ("title", "position", "ambient", "distance_m"),
    [
        ("Radiated emission, horizontal", "H", False, None),
        ("# Kettle, full load, neutral conductor", "N", False, None),
        ("Comment: Störfeldstärke vertikal, 3 m", "V", False, 3),
        ("Ambient scan, EUT off", None, True, None),
        ("EUT switched off, vertical, 30 MHz to 1 GHz", "V", True, None),
        ("Maximum of horizontal and vertical", None, False, None),
        ("Worst of line and neutral", None, False, None),
        ("EUT vertical, with a 3 m cable", None, False, None),
        ("Vertical scale,10", None, False, None),
        ("Ambient temperature 23 °C", None, False, None),
        ("Operating mode,EUT off", None, True, None),
        ("Ambient: 23", None, False, None),
        ("Scan with ambient subtracted", None, False, None),
    ],
)
def test_what_a_title_says(saved, title, position, ambient, distance_m):
    (trace,) = read_scan(saved(f"{title}\nf (MHz),Peak\n30,40\n"))
    assert (trace.position, trace.ambient, trace.distance_m) == (position, ambient, distance_m)


@pytest.mark.parametrize(
    ("setting", "code"),
    [
        ("Ref offset,-20 dB", "offset-lowers-readings"),
        ("External gain,20", "offset-lowers-readings"),
        ("External gain,-10", "instrument-offset"),
        ("Sweep type,Swept\nSweep time,0.1", "sweep-too-fast"),  # 0.5 * 29 MHz / (9 kHz)^2 is 0.18 s
        ("Sweep type,Swept\nSweep time,0.2", None),
        ("Sweep type,FFT\nSweep time,0.1", None),
    ],
)
def test_settings_that_lower_the_readings(saved, setting, code):
    (trace,) = read_scan(saved(f"RBW,9 kHz\n{setting}\nf (MHz),Peak\n1,40\n30,41\n"))
    assert [note.code for note in trace.notes] == ([code] if code else [])


@pytest.mark.parametrize(
    ("reference", "last", "clipped"),
    [("-47 dBm", 60, True), ("60", 60, True), ("-40 dBm", 60, False), ("60", 59, False), ("0", 60, False)],
)
def test_a_flat_top_at_the_reference_level_is_an_overload(saved, reference, last, clipped):
    (trace,) = read_scan(saved(f"Ref level,{reference}\nf (MHz),Peak (dBuV)\n1,40\n2,60\n3,{last}\n"))
    assert trace.overload.tolist() == [False, True, True] if clipped else trace.overload is None
