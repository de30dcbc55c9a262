"""Tables as laboratories type them: other languages, report columns, limits copied from a standard."""

import pytest
from numpy.testing import assert_allclose

from emcpost.errors import InputError
from emcpost.formats.factors import read_factor_table
from emcpost.formats.limit_files import read_limit_table
from emcpost.formats.scans import read_scan
from emcpost.sessions.inspect import inspect_file


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Frequenz [MHz];Spitzenwert [dBµV];Quasispitzenwert [dBµV];Mittelwert [dBµV]\n0,15;60,5;55;40\n", "cp1252"),
        ("序号,频率（MHz）,峰值（dBμV）,准峰值（dBμV）,平均值（dBμV）\n1,0.15,60．5,55,40\n", "gbk"),
        ("頻率(MHz),峰值(dBuV),準峰值(dBuV),平均值(dBuV)\n0.15,60.5,55,40\n", "cp950"),
        ("Frequency (MHz),Level (dBuV),Reading type\n0.15,60.5,P\n0.15,55,Q\n0.15,40,A\n", "utf-8"),
        ("Frequency (MHz),Peak (dBuV),Det\n0.15,60.5,PK\n0.15,55,QP\n0.15,40,AV\n", "utf-8"),
        ("Frequency (MHz),Level (dBuV),Remark\n0.15,60.5,Peak (clock)\n0.15,55,QP\n0.15,40,AVG\n", "utf-8"),
        ("Frequency (MHz),Peak (dBuV),QP (dBuV),Avg (dBuV),C-Avg (dBuV)\n0.15,60.5,55,39,40\n", "utf-8"),
        ("Frequency (MHz),PK (dBuV),QP (dBuV),AV (dBuV),▲QP (dB),AV to go (dB)\n0.15,60.5,55,40,-11,-16\n", "utf-8"),
    ],
)
def test_each_reading_keeps_its_detector(saved, text, encoding):
    found = [(t.detector, t.unit, *t.frequency_hz, *t.level) for t in read_scan(saved(text, encoding=encoding))]
    assert found == [("peak", "dBuV", 150e3, 60.5), ("quasi-peak", "dBuV", 150e3, 55), ("average", "dBuV", 150e3, 40)]


@pytest.mark.parametrize("settings", ["Detektor:;Mittelwert\nMessbandbreite:;9 kHz", "检波器：平均值\n带宽：9kHz"])
def test_settings_in_other_languages(saved, settings):
    (trace,) = read_scan(saved(f"{settings}\nf (MHz);Pegel (dBµV)\n0,15;40\n"))
    assert (trace.detector, trace.bandwidth_hz) == ("average", 9e3)


def test_a_chinese_limit_is_no_scan(saved):
    with pytest.raises(InputError, match="no column of measured levels"):
        read_scan(saved("频率(MHz),限值(dBμV)\n0.15,66\n30,60\n", encoding="gbk"))


@pytest.mark.parametrize(
    ("text", "detector", "mode"),
    [
        ("Detector: Peak\nf (MHz),Trace1 Average (dBm)\n30,-70\n", "peak", "average"),
        ("f (MHz),Max Hold (dBm),Average (dBm)\n30,-60,-70\n", None, "average"),
        ("Trace mode: RMS Avg 10\nf (MHz),Peak (dBm)\n30,-70\n", "peak", "average"),
        ("Detector: Peak\nf (MHz),Min (dBm)\n30,-70\n", "peak", "min-hold"),
        ("Detector: Peak\nf (MHz),Peak (dBm),Average (dBm)\n30,-60,-70\n", "average", None),
    ],
)
def test_a_mean_or_minimum_of_sweeps_is_marked(saved, text, detector, mode):
    trace = read_scan(saved(text))[-1]
    assert (trace.detector, trace.trace_mode, trace.level[0]) == (detector, mode, -70)


@pytest.mark.parametrize(
    ("headings", "row", "applied"),
    [
        ("Reading (dBuV),Factor (dB),Result (dBuV)", "40.1,9.8,50", True),
        ("QP reading (dBuV),LISN factor (dB),Cable (dB),Preamp (dB),QP level (dBuV)", "59,10,1,20,50", True),
        ("读数(dBμV),修正因子(dB),结果(dBμV)", "40,10,50", True),
        ("QP (dBuV),Korrektur (dB)", "50,10", True),
        ("Pegel korrigiert (dBuV)", "50", True),
        ("Peak corrected no filter (dBuV)", "50", True),
        ("Peak incl. LISN (dBuV)", "50", True),
        ("Peak not corrected (dBuV),Correction (dB)", "50,10", False),
    ],
)
def test_factors_already_in_the_levels(saved, headings, row, applied):
    (trace,) = read_scan(saved(f"Frequency (MHz),{headings}\n0.15,{row}\n"))
    assert (trace.level[0], trace.factors_applied) == (50, applied)


def test_a_reading_beside_its_total_is_not_taken_for_corrected(saved):
    file = saved("Frequency (MHz),Peak (dBuV),Correction (dB),Total\n0.15,40,10,50\n")
    with pytest.raises(InputError, match="not clear which column"):
        read_scan(file)
    (raw,), (total,) = read_scan(file, column="Peak"), read_scan(file, column="Total")
    assert (raw.factors_applied, total.factors_applied) == (False, True)
    assert raw.notes[0].code == "file-corrections"


@pytest.mark.parametrize("result", ["45", ""])
def test_columns_that_do_not_add_up_are_not_guessed_at(saved, result):
    with pytest.raises(InputError, match="not clear which column"):
        read_scan(saved(f"f (MHz),Reading (dBuV),Factor (dB),Result (dBuV)\n0.15,40,10,50\n30,40,10,{result}\n"))


def test_detectors_among_other_remarks(saved):
    traces = read_scan(saved("f (MHz),Level (dBuV),Remark\n1,50,QP\n1,40,AV\n2,45,clock\n3,45,radio\n"))
    assert [trace.detector for trace in traces] == ["quasi-peak", "average", None]


@pytest.mark.parametrize(
    ("text", "rbw_hz", "doubtful"),
    [
        ("RBW,120,000,Hz\nf (MHz),Peak (dBuV)\n30,40.5\n", 120e3, False),
        ("RBW 1 000 000 Hz\nf(MHz) Peak(dBuV)\n30 40.5\n", 1e6, False),
        ("RBW: 120.000 kHz\nf (MHz),Peak (dBuV)\n30,40.5\n", 120e3, False),
        ("RBW: 120.000 Hz\nf (MHz);Peak (dBuV)\n30;40,5\n", 120e3, False),
        ("RBW: 120,000 Hz\nf (MHz);Peak (dBuV)\n30;40,5\n", 120, True),
        ("RBW: 1.000 kHz\nf (MHz);Peak (dBuV)\n30;40,5\n", 1e6, True),
    ],
)
def test_a_grouped_bandwidth(saved, text, rbw_hz, doubtful):
    (trace,) = read_scan(saved(text))
    assert (trace.bandwidth_hz, any(note.code == "thousands-separator" for note in trace.notes)) == (rbw_hz, doubtful)


def test_a_table_of_uncertainties_alone(saved):
    table = read_factor_table(saved("Frequency (MHz),Uncertainty (dB)\n30,1.2\n1000,1.4\n"))
    assert (table.value_db.tolist(), table.uncertainty_db) == ([1.2, 1.4], None)


def test_a_return_loss_is_a_factor_only_on_request(saved):
    both = saved("Frequency (MHz),Return loss (dB),Insertion loss (dB)\n30,35,0.2\n")
    assert read_factor_table(both).value_db[0] == 0.2
    alone = saved("Frequency (MHz),S11 (dB)\n30,-35\n")
    with pytest.raises(InputError, match="reflection"):
        read_factor_table(alone)
    assert read_factor_table(alone, column="S11").value_db[0] == -35


@pytest.mark.parametrize(
    "text",
    [
        "Frequency (MHz),QP limit (dBuV),AV limit (dBuV)\n0.15-0.5,66 to 56*,56 to 46*\n0.5-5,56,46\n* sloping\n",
        "Frequency\tClass B\nMHz\tQP dBuV\tAV dBuV\n0.15 - 0.50\t66-56\t56-46\n0.50 - 5.0\t56\t46\n",
        "Frequenz;Quasispitze dBµV;Mittelwert dBµV\n150 bis 500 kHz;66–56;56–46\n0,5 bis 5 MHz;56;46\n",
        "频率范围(MHz),准峰值限值(dBμV),平均值限值(dBμV)\n0.15～0.5,66～56,56～46\n0.5～5,56,46\n",
    ],
)
def test_a_limit_with_ranges_in_its_cells(saved, text):
    table = read_limit_table(saved(text))
    assert [(s.detector, s.start_hz, s.stop_hz, s.start_level, s.stop_level) for s in table.segments] == [
        ("quasi-peak", 150e3, 500e3, 66, 56),
        ("quasi-peak", 500e3, 5e6, 56, 56),
        ("average", 150e3, 500e3, 56, 46),
        ("average", 500e3, 5e6, 46, 46),
    ]
    assert (table.unit, inspect_file(saved(text)).kind) == ("dBuV", "limit")


def test_ranges_in_microvolts(saved):
    table = read_limit_table(saved("Frequency (MHz),Limit (uV/m)\n30-88,100\n88-216,1000\n"))
    assert table.unit == "dBuV/m"
    assert_allclose([segment.stop_level for segment in table.segments], [40, 60])


@pytest.mark.parametrize(
    ("rows", "line"),
    [("30-88,40\nAbove 88,54", 3), ("Below 30,50\n30-88,40", 2), ("30-88,40\n216-88,43", 3), ("30-88,40\n88-216,x", 3)],
)
def test_a_band_is_never_dropped(saved, rows, line):
    with pytest.raises(InputError) as refusal:
        read_limit_table(saved(f"Frequency (MHz),Limit (dBuV/m)\n{rows}\n"))
    assert refusal.value.line == line


def test_ranges_need_not_start_in_the_first_column(saved):
    table = read_limit_table(saved("Class B,,\n,Frequency,QP\n,MHz,dBuV\n,0.15-0.5,66 to 56\n"))
    assert [(each.start_hz, each.start_level, each.stop_level) for each in table.segments] == [(150e3, 66, 56)]


@pytest.mark.parametrize("unit", ["Np", "%"])
def test_a_column_of_unknown_units_is_not_taken_for_db(saved, unit):
    with pytest.raises(InputError, match=unit):
        read_factor_table(saved(f"f (MHz),Loss,Unit\n1,10,{unit}\n2,10,{unit}\n"))


def test_a_remark_after_an_empty_column_is_no_unit(saved):
    (trace,) = read_scan(saved("f (MHz),Limit,QP (dBuV),Remark\n1,,30,on/off\n2,,31,on/off\n"))
    assert trace.unit == "dBuV"


@pytest.mark.parametrize("written", ["10 000,0", "10.000,0"])
def test_a_setting_may_have_the_other_decimal_mark(saved, written):
    (trace,) = read_scan(saved(f"RBW;{written}\nf (MHz);QP (dBuV)\n1.5;30.5\n2.5;31.5\n"))
    assert trace.bandwidth_hz == 10e3
