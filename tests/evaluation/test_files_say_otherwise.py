"""What a scan or a table says of itself, against what the set-up makes of it. Sound work must not pay for that."""

import numpy as np
import openpyxl
import pytest

from emcpost import evaluate, load_setup
from emcpost.evaluation.scans import read_scans

GRID_MHZ = np.arange(1, 1.5001, 0.0025)  # where the limits are 56 (quasi-peak) and 46 (average)
AMN = {"kind": "amn", "factor": 10}
PAD = {"kind": "attenuator", "loss": 10}


def scan(top="", **columns):
    """Each column has a floor of 15 dBuV, and its figure at 1.25 MHz."""
    rows = [
        [round(mhz, 4), *(level if round(mhz, 4) == 1.25 else 15 for level in columns.values())] for mhz in GRID_MHZ
    ]
    return [[top], ["f (MHz)", *(f"{name.replace('_', ' ')} (dBuV)" for name in columns)], *rows]


def finals(**columns):
    return [["Final results"], ["f (MHz)", *(f"{name} (dBuV)" for name in columns)], [1.25, *columns.values()]]


@pytest.fixture
def judged(tmp_path, monkeypatch):
    """Gives the verdict and the level of one finding. A file is its rows, and a workbook has them by sheet."""
    monkeypatch.chdir(tmp_path)

    def call(code, arguments, files, chain=(AMN,), **sections):
        for name, rows in files.items():
            if isinstance(rows, dict):
                book = openpyxl.Workbook(write_only=True)
                for title, sheet_rows in rows.items():
                    list(map(book.create_sheet(title).append, sheet_rows))
                book.save(name)
            else:
                (tmp_path / name).write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
        measurement = {"method": "amn", "limit": "cispr32-b-mains", "rule": "simple", "range": ["1 MHz", "1.5 MHz"]}
        setup = load_setup({"measurement": measurement, "chain": list(chain), **sections})
        result = evaluate(read_scans(arguments.split(), setup), setup)
        return result.verdict, next((each.level for each in result.findings if each.code == code), None)

    return call


BLOCKED, CAUTIONED, PASSED = ("inconclusive", "blocks"), ("pass", "caution"), ("pass", None)


@pytest.mark.parametrize(
    ("arguments", "file", "expected"),
    [
        ("column:2=a", scan(Clear_Write=30, Max_Hold=50), BLOCKED),
        ("column:2=a", scan(Clear_Write=30, Max_Hold=35), PASSED),
        ("column:3=a", scan(Clear_Write=30, Max_Hold=35), PASSED),
        ("column:2=a", scan(Trace_1=30, Trace_2=50), CAUTIONED),  # perhaps before and after a change
        ("column:2=a", scan(Peak_L=30, Peak_N=50), CAUTIONED),
        ("column:2=a", scan(Peak=30, Ambient=50), PASSED),
        ("sheet:1=a", {"Scan": scan(Peak=30), "Finals": finals(QP=47, AV=30)}, BLOCKED),
        ("sheet:1=a", {"Scan": scan(Peak=30), "Finals": finals(QP=29, AV=20)}, PASSED),
        ("sheet:1=a", {"After": scan(Peak=30), "Before": scan(Peak=50)}, CAUTIONED),
        ("sheet:1=a", {"Scan": scan(Peak=30), "Limit": scan(QP=56, AV=46)}, PASSED),
        ("sheet:1=a sheet:2=a", {"Scan": scan(Peak=40), "Finals": finals(QP=38, AV=30)}, PASSED),
    ],
)
def test_levels_that_are_not_read(judged, arguments, file, expected):
    assert judged("levels-not-read", arguments, {"a": file}, scan={"detector": "peak"}) == expected


def test_a_column_for_the_scans_does_not_hide_a_final_reading(judged):
    files = {"a": scan(Peak=45, Average=30), "b": finals(QP=44, AV=38)}
    assert judged("levels-not-read", "a column:3=a b", files, scan={"column": 2}) == BLOCKED


@pytest.mark.parametrize(
    ("file", "chain", "applied", "expected"),
    [
        (scan(Peak_uncorrected=30), [], True, BLOCKED),
        (scan(Peak_reading=30), [AMN | {"applied": True}], None, BLOCKED),
        (scan(Peak_reading=30), [AMN], None, PASSED),
        (scan("Transducer: LISN", Peak_reading=30), [AMN | {"applied": True}], None, PASSED),
        (scan(Peak_level=30), [], True, PASSED),
    ],
)
def test_raw_readings_taken_as_corrected(judged, file, chain, applied, expected):
    assert judged("raw-as-corrected", "a", {"a": file}, chain, scan={"factors_applied": applied}) == expected


@pytest.mark.parametrize(
    ("more", "reading", "chain", "expected"),
    [
        ("", 30, [AMN], BLOCKED),
        ("", 30, [AMN, {"kind": "cable", "loss": 1}], BLOCKED),
        ("", 25, [AMN], CAUTIONED),  # it passes with 10 dB more
        ("", 25, [AMN, PAD], PASSED),
        ("", 25, [AMN | {"factor": 20}], PASSED),
        ("", 30, [AMN, {"kind": "attenuator", "applied": True}], PASSED),
        ("\nLevel offset: 10 dB", 30, [AMN], PASSED),
    ],
)
def test_an_external_attenuator(judged, more, reading, chain, expected):
    assert judged("external-attenuator", "a", {"a": scan(f"Ext Att: 10 dB{more}", Peak=reading)}, chain) == expected


def table(**columns):
    return [["f (MHz)", *columns], [0.1, *columns.values()], [1000, *columns.values()]]


@pytest.mark.parametrize(
    ("reading", "chain", "expected"),
    [
        (35, [{"factor": "both.csv", "column": "L"}], BLOCKED),
        (35, [{"gain": "s21.csv", "column": "L"}], BLOCKED),
        (34, [{"factor": "both.csv", "column": "L"}], CAUTIONED),  # it passes with either column
        (34, [{"factor": "both.csv", "column": "N"}], PASSED),
        (35, [{"factor": "lisn_L.csv"}], CAUTIONED),
        (35, [{"factor": "lisn_L.csv", "position": "N"}, {"factor": "lisn_N.csv", "position": "L"}], BLOCKED),
    ],
)
def test_a_table_for_another_line(judged, reading, chain, expected):
    files = {"a": scan(Peak=reading), "both.csv": table(L=10, N=11.5), "s21.csv": table(L=-10, N=-11.5)}
    files |= {"lisn_L.csv": table(dB=10), "lisn_N.csv": table(dB=11.5)}
    assert judged("table-for-elsewhere", "N=a", files, [{"kind": "amn", **part} for part in chain]) == expected


@pytest.mark.parametrize(
    ("headings", "expected"),
    [
        ("AF H,AF V", "blocks"),
        ("AF V,AF H", None),
        ("AF horizontal,U", "caution"),
        ("AF 1 m,AF 3 m", "blocks"),
        ("AF 1 m,U", "caution"),
        ("AF 10 m,U", None),
        ("AF H 3 m,AF V 1 m", "caution"),
    ],
)
def test_an_antenna_factor_for_another_place(tmp_path, radiated, sweep, headings, expected):
    (tmp_path / "af.csv").write_text(f"f (MHz),{headings}\n30,10,12\n1000,10,12\n")
    antenna = {"kind": "antenna", "factor": str(tmp_path / "af.csv"), "column": 2}
    setup = radiated(chain=[antenna], measurement={"rule": "simple"})
    result = evaluate(sweep("peak", {100e6: 39.0}, position="V 90"), setup)
    assert next((each.level for each in result.findings if each.code == "table-for-elsewhere"), None) == expected
    assert (result.verdict == "pass") == (expected != "blocks")


@pytest.mark.parametrize(
    ("top", "expected"),
    [
        ("Averaging: On", BLOCKED),
        ("Trace averaging: 100", BLOCKED),
        ("Averaging: Off\nAverage count: 100", PASSED),
        ("Averaging: On\nTrace mode: Max hold", PASSED),
    ],
)
def test_averaging_in_the_settings(judged, top, expected):
    assert judged("misses-peaks", "a", {"a": scan(top, Peak=30)}) == expected


@pytest.mark.parametrize(
    ("name", "file", "expected"),
    [
        ("scan_average.csv", scan(Level=30), BLOCKED),
        ("Quasi-Peak.csv", scan(Level=30), BLOCKED),
        ("scan_average.csv", scan(Peak=30), PASSED),
        ("peak_and_avg.csv", scan(Level=30), PASSED),
        ("AV_receiver.csv", scan(Level=30), PASSED),
    ],
)
def test_a_name_that_says_a_lower_detector(judged, name, file, expected):
    assert judged("label-differs", name, {name: file}, scan={"detector": "peak"}) == expected
