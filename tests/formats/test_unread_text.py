"""A setting is known by its telling word, and text that is not understood is quoted."""

import openpyxl
import pytest
from openpyxl.comments import Comment

from emcpost.formats.scans import read_scan

TABLE = "Frequency (MHz),Peak (dBuV),QP (dBuV),Comment\n1,45,40,{}\n2,46,41,\n"


@pytest.mark.parametrize(
    ("above", "name", "values"),
    [
        ("Ant. Pol.: Vertical", "position", ["V", "V"]),
        ("Line under test;N", "position", ["N", "N"]),
        ("Line filter: N", "position", [None, None]),
        ("Quasi-peak measuring time: 1 s\nPeak dwell time: 10 ms", "measuring_time_s", [0.01, 1.0]),
        ("Messzeit: 10 ms", "measuring_time_s", [0.01, 0.01]),
        ("Total measurement time: 120 s", "measuring_time_s", [None, None]),
        ("Warning: ADC over range\nOverload: No", "overload", [True, True]),
        ("Overrange: No", "overload", [False, False]),
        ("Peak scan over range 1 to 2 MHz", "overload", [None, None]),
        ("Pulse limiter: ESH3-Z2, 10 dB", "external_loss_db", [10, 10]),
        ("Attenuator (ext.): 20 dB", "external_loss_db", [20, 20]),
        ("RF attenuator: 20 dB", "external_loss_db", [None, None]),
        ("Limit: EN 55032 Class B 10m", "distance_m", [10, 10]),
        ("Distance: 3 m\nLimit: EN 55032 Class B 10m", "distance_m", [3, 3]),
        ("RBW: 9 kHz\nBandwidth: 20 MHz", "bandwidth_hz", [9e3, 9e3]),
        ("RBW / VBW: 120 kHz / 10 Hz", "video_bandwidth_hz", [10, 10]),
        ("RBW/VBW: 120/300 kHz", "bandwidth_hz", [120e3, 120e3]),
        ("RBW: 9 kHz\nVBW/RBW: 0.01", "video_bandwidth_hz", [90, 90]),
        ("Class: B", "own_limit_name", ["class B", "class B"]),
        ("VBW;1;kHz", "video_bandwidth_hz", [1e3, 1e3]),
        ("Bandwidth: 9 kHz", "bandwidth_hz", [9e3, 9e3]),
    ],
)
def test_a_setting_is_known_by_its_word(saved, above, name, values):
    assert [getattr(each, name) for each in read_scan(saved(f"{above}\n{TABLE.format('')}"))] == values


@pytest.mark.parametrize("place", ["{}\n" + TABLE.format(""), TABLE, TABLE.format("") + "\n{}\n"])
@pytest.mark.parametrize(
    ("text", "level"),
    [
        ("INVALID - repeat", "caution"),
        ("motor was off", "caution"),
        ("LISN factor: 20 dB", "caution"),
        ("Scan status: Aborted", "caution"),
        ("Cable correction: off", "caution"),
        ("Factors applied: no", "caution"),
        ("with ferrite", "note"),
        ("Errors: none", "note"),
        ("Tracking generator: off", "note"),
    ],
)
def test_text_that_is_not_understood_is_quoted(saved, place, text, level):
    notes = read_scan(saved(place.format(text)))[0].notes
    assert [(each.level, repr(text) in each.text) for each in notes] == [(level, True)]


def test_what_is_understood_is_not_quoted(saved):
    above = "Final results\nRBW: 9 kHz\nPreamp: off\nAttenuation: 10 dB\nEUT: Kettle\nLISN path: N\nAzimuth: 180\n"
    assert read_scan(saved(above + TABLE.format("")))[0].notes == ()


def test_an_export_is_quoted_only_for_its_comments(layout):
    (notes,) = {each.notes for each in read_scan(layout("rs", "x-Axis;LIN;", "x-Axis;LIN;\nComment;invalid;"))}
    assert [each.code for each in notes] == ["text-to-check"]


def test_less_than_is_an_upper_bound(saved):
    traces = read_scan(saved("Frequency (MHz);QP (dBuV);AV (dBuV)\n1,5;40;<30,5\n2,5;< 35;<20\n"))
    assert [each.level.tolist() for each in traces] == [[40, 35], [30.5, 20]]


@pytest.mark.parametrize(
    ("heading", "name", "value"),
    [
        ("Peak (dBuV) RBW=1kHz", "bandwidth_hz", 1e3),
        ("Peak VBW 10 Hz (dBuV)", "video_bandwidth_hz", 10),
        ("QP 10 ms (dBuV)", "measuring_time_s", 0.01),
        ("Peak Max Hold 30 s (dBuV)", "measuring_time_s", None),
        ("Peak min (dBuV)", "trace_mode", "min-hold"),
        ("Peak (dBuV) after 5 min", "trace_mode", None),
    ],
)
def test_a_setting_in_the_heading_of_its_column(saved, heading, name, value):
    (trace,) = read_scan(saved(f"Frequency (MHz),{heading}\n1,45\n2,46\n"))
    assert getattr(trace, name) == value


def test_a_note_on_a_cell_is_quoted(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Frequency (MHz)", "Peak (dBuV)"], [1, 45], [2, 46]):
        book.active.append(row)
    book.active["B2"].comment = Comment("invalid,\nrepeat", "")
    book.save(tmp_path / "scan.xlsx")
    (finding,) = read_scan(tmp_path / "scan.xlsx")[0].notes
    assert (finding.code, "invalid, repeat" in finding.text) == ("text-to-check", True)


@pytest.mark.parametrize(
    ("words", "codes"),
    [("invalid", ["text-to-check"]), ("-6 dB", ["text-to-check"]), ("(L+N)/2", ["text-to-check"]), ("uncorrected", [])],
)
def test_a_warning_in_a_heading(saved, words, codes):
    (trace,) = read_scan(saved(f"Frequency (MHz),Peak {words} (dBuV)\n1,45\n2,46\n"))
    assert [each.code for each in trace.notes] == codes
