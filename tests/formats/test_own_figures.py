"""Laboratories' final tables: reading, factors, level, limit and margin side by side."""

import csv

import pytest
from numpy.testing import assert_allclose

from emcpost.errors import InputError
from emcpost.formats.scans import read_scan


def codes(trace, level):
    return [note.code for note in trace.notes if note.level == level]


@pytest.mark.parametrize(
    ("headings", "row"),
    [
        (
            "Detector,Received Signal (dBuV),Antenna Factor (dB/m),Cable Factor (dB),Pre-Amp (dB),Level (dBuV/m),"
            "Limit (dBuV/m),Margin (dB)",
            "QP,50,10,1,-30,31,40,9",
        ),
        (
            "Read Level dBuV,Antenna Factor dB/m,Cable Loss dB,Preamp Factor dB,Level dBuV/m,Limit Line dBuV/m,"
            "Over Limit dB,Remark",
            "50,10,1,30,31,40,-9,QP",
        ),
        (
            "Reading Level (dBuV),Correct Factor (dB/m),Measurement (dBuV/m),Limit (dBuV/m),Over (dB),Detector,"
            "Antenna Height (cm),Table Degree",
            "50,-19,31,40,-9,QP,100,270",
        ),
        (
            "Meter Reading (dBuV),Det,AF (dB/m),CL (dB),PA (dB),Corrected Reading (dBuV/m),Limit,Margin",
            "50,QP,10,1,30,31,40,9",
        ),
        (
            "QP reading (dBuV),AF (dB/m),Cable (dB),Gain (dB),Total factor (dB),QP level,Limit,Margin",
            "50,10,1,30,-19,31,40,9",
        ),
        ("QP (dBuV/m),Limit (dBuV/m),Margin (dB),Raw QP (dBuV),QP Corr. (dB)", "31,40,9,50,-19"),
        (
            "Показание (дБмкВ),Поправка (дБ),Результат (дБмкВ/м),Норма (дБмкВ/м),Запас (дБ),Детектор",
            "50,-19,31,40,9,QP",
        ),
    ],
)
def test_the_corrected_level_is_read_with_its_limit_and_margin(saved, headings, row):
    (trace,) = read_scan(saved(f"Frequency (MHz),{headings}\n60,{row}\n"))
    assert (trace.detector, *trace.level, trace.factors_applied) == ("quasi-peak", 31, True)
    assert (*trace.own_limit, *abs(trace.own_margin_db), trace.own_factor_db) == (40, 9, None)
    assert trace.own_reading.tolist() == [50]


def test_headings_on_three_lines(saved):
    text = """,,Read,LISN,Amp,,Limit,Over,
,Freq,Level,Factor,,Level,Line,Limit,Remark
,MHz,dBuV,dB,dB,dBuV,dBuV,dB,
1,0.158,60.25,9.75,20,50,65.5,-15.5,QP
2,0.158,42.25,9.75,20,32,55.5,-23.5,Average
"""
    found = [(t.detector, *t.level, *t.own_limit) for t in read_scan(saved(text))]
    assert found == [("quasi-peak", 50, 65.5), ("average", 32, 55.5)]


def test_two_detectors_side_by_side_each_get_their_own_limit(saved):
    headings = "f (MHz),QP reading,AV reading,Factor (dB),QP result,AV result,QP limit,AV limit,QP margin,AV margin"
    traces = read_scan(saved(f"{headings}\n1,40,30,10,50,40,56,46,6,6\n2,41,25,10,51,35,56,46,5,11\n"))
    assert [(t.detector, *t.level, *t.own_limit, *t.own_margin_db) for t in traces] == [
        ("quasi-peak", 50, 51, 56, 56, 6, 5),
        ("average", 40, 35, 46, 46, 6, 11),
    ]


@pytest.mark.parametrize(
    ("headings", "row", "applied", "factor_db"),
    [
        ("Reading (dBuV),Factor (dB),Limit (dBuV),Margin (dB)", "49.5,10.2,56,-3.7", False, 10.2),
        ("QP (dBuV),Factor (dB),Limit (dBuV),Margin (dB)", "49.5,10.2,56,-3.7", False, 10.2),
        ("QP (dBuV),Factor (dB),Limit (dBuV),Margin (dB)", "49.5,10.2,56,6.5", True, None),
        ("Reading (dBuV),AF (dB/m),Cable (dB),Preamp (dB)", "49.5,10,1,30", False, -19),
        ("Reading (dBuV),LISN (dB),Cable (dB),Total factor (dB)", "49.5,10,1,11", False, 11),
    ],
)
def test_a_reading_with_no_column_of_results(saved, headings, row, applied, factor_db):
    (trace,) = read_scan(saved(f"Frequency (MHz),{headings}\n1,{row}\n"))
    assert (trace.factors_applied, trace.own_factor_db and trace.own_factor_db[0]) == (applied, factor_db)


def test_a_raw_column_chosen_by_hand_brings_the_files_level(saved):
    (trace,) = read_scan(saved("f (MHz),Reading (dBm),Factor (dB),Result (dBm)\n1,-60,10,-50\n"), column="Reading")
    assert_allclose([*trace.level, *trace.own_factor_db, *trace.own_level], [-60, 10, 56.99], atol=0.005)


@pytest.mark.parametrize(
    ("result", "level", "code"), [(47, "blocks", "level-under-own-sum"), (57, "caution", "level-over-own-sum")]
)
def test_a_row_that_does_not_add_up(saved, result, level, code):
    (trace,) = read_scan(saved(f"f (MHz),Reading,Factor,Result\n1,40,10,50\n2,42,10,{result}\n3,41,10,51\n"))
    assert (trace.level[1], codes(trace, level)) == (result, [code])


def test_margins_are_never_levels(saved):
    with pytest.raises(InputError, match="margin"):
        read_scan(saved("f (MHz),QP (dBuV),Margin (dB)\n1,50,6\n"), column=3)
    margins, levels = read_scan(saved("f (MHz),QP (dB),AV (dB)\n1,-3.2,44\n"))
    assert (codes(margins, "blocks"), codes(levels, "caution")) == (["margins-as-levels"], ["level-in-plain-db"])


@pytest.mark.parametrize(
    "text",
    [
        "Distance: 10 m\nf (MHz),QP\n30,20\n",
        "Test distance (cm),1000\nf (MHz),QP\n30,20\n",
        "Messentfernung;10 m\nf (MHz);QP\n30;20\n",
        "Radiated emission 10m, horizontal\nf (MHz),QP\n30,20\n",
        "3 m chamber\nDistance: 10 m\nf (MHz),QP\n30,20\n",
        "Radiated emissions at 10 m\nf (MHz),QP\n30,20\n",
        "f (MHz),QP,Distance (m)\n30,20,10\n",
        "Distance: 3 m\nf (MHz),QP at 10 m (dBuV/m)\n30,20\n",
    ],
)
def test_the_distance_that_a_file_states(saved, text):
    assert read_scan(saved(text))[0].distance_m == 10


@pytest.mark.parametrize(
    ("text", "modes"),
    [
        ("Test mode: Charging\nf (MHz),QP\n30,20\n", ["Charging"]),
        ("Mode,Receiver\nf (MHz),QP\n30,20\n", [None]),
        ("f (MHz),QP,Mode\n30,20,idle\n40,20,load\n", ["idle", "load"]),
        ("Mode: idle\nf (MHz),QP\n30,20\nMode: load\n40,25\n", ["idle", "load"]),
    ],
)
def test_operating_modes_are_kept_apart(saved, text, modes):
    assert [trace.mode for trace in read_scan(saved(text))] == modes


def test_settings_in_columns(saved):
    text = "f (MHz),QP,Meas. Time (ms),Height (cm),Azimuth (deg)\n30,20,1000,150,90\n40,20,15,100,270\n"
    (trace,) = read_scan(saved(text))
    assert (trace.measuring_time_s, *trace.height_m, *trace.azimuth_deg) == (0.015, 1.5, 1, 90, 270)


def test_accredited_laboratories_rows_read_with_no_column(saved, samples):
    with (samples.parent / "reference/lab-rows.csv").open(encoding="utf-8") as stream:
        rows = [row for row in csv.DictReader(stream) if row["reading"] and row["factor"] and not row["note"]]
    keys = ("frequency_mhz", "detector", "reading", "factor", "level", "limit", "margin")
    text = "\n".join(",".join(cells) for cells in [keys, *([row[key] for key in keys] for row in rows)]) + "\n"
    traces = read_scan(saved(text))
    assert sorted(level for trace in traces for level in trace.level) == sorted(float(row["level"]) for row in rows)
    assert [(trace.factors_applied, codes(trace, "blocks")) for trace in traces] == [(True, [])] * len(traces)


def test_a_margin_that_fits_the_reading_with_one_sign_and_the_sum_with_the_other(saved):
    (trace,) = read_scan(saved("f (MHz),QP (dBuV),Factor (dB),Limit (dBuV),Margin (dB)\n12,55,10,60,-5\n"))
    assert (trace.factors_applied, trace.own_factor_db.tolist()) == (False, [10])
