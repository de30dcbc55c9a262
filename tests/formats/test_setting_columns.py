"""A setting means the same in a column as above the table, and no column is dropped unseen."""

import pytest

from emcpost import read_scan
from emcpost.errors import InputError


@pytest.fixture
def read(saved):
    def with_column(heading, first, second):
        (trace,) = read_scan(saved(f"Frequency (MHz),QP (dBuV),{heading}\n1,40,{first}\n2,41,{second}\n"))
        return trace

    return with_column


@pytest.mark.parametrize(
    ("heading", "cells", "name", "worst"),
    [
        ("VBW (kHz)", (300, 0.1), "video_bandwidth_hz", 100),
        ("Video BW (kHz)", (5, 30), "video_bandwidth_hz", 5e3),
        ("Video BW (kHz)", (5, 30), "bandwidth_hz", None),
        ("Video filter", ("1 MHz", "300 Hz"), "video_bandwidth_hz", 300),
        ("Meas Time", ("1 s", "5 ms"), "measuring_time_s", 0.005),
        ("Time", ("1 s", "5 ms"), "measuring_time_s", 0.005),
        ("Time (ms)", (5, 1000), "measuring_time_s", 0.005),
        ("Dwell [µs]", (500, 1000), "measuring_time_s", 0.0005),
        ("QP meas. time/ms", (5, 1000), "measuring_time_s", 0.005),
        ("AV meas. time (ms)", (5, 1000), "measuring_time_s", None),
        ("Time", ("12:30:05", "12:30:09"), "measuring_time_s", None),
        ("Ext. Att (dB)", (10, 20), "external_loss_db", 20),
        ("Ref offset (dB)", (0, -10), "offset_db", -10),
        ("Trace mode", ("Max hold", "Min hold"), "trace_mode", "min-hold"),
        ("Averaging", ("Off", "On"), "trace_mode", "average"),
        ("Ext. preamp", ("On", "Bypassed"), "preamplifier_bypassed", True),
        ("EUT status", ("Standby", "Standby"), "statements", {"operating condition": "Standby"}),
    ],
)
def test_the_worst_row_counts(read, heading, cells, name, worst):
    assert getattr(read(heading, *cells), name) == (pytest.approx(worst) if isinstance(worst, float) else worst)


def test_a_unit_that_a_setting_cannot_have_is_refused(read):
    with pytest.raises(InputError, match="not understood"):
        read("Dwell", "1 s", "5 cycles")


@pytest.mark.parametrize(
    ("heading", "cells", "codes"),
    [
        ("Smoothing", ("Off", "On"), ["trace-math"]),
        ("Ferrite", ("fitted", "none"), ["column-not-read", "text-not-read"]),
        ("Cable loss (dB)", (1, 2), ["column-not-read"]),
        ("Delay", (1, 2), ["column-not-read"]),
        ("Comment", ("clock", "fan"), ["text-not-read"]),
        ("Result", ("Pass", "Pass"), []),
        ("Height (cm)", (100, 150), []),
    ],
)
def test_no_column_is_dropped_unseen(read, heading, cells, codes):
    assert [each.code for each in read(heading, *cells).notes] == codes


@pytest.mark.parametrize(
    ("above", "heading", "detector"),
    [
        ("", "Log Average", "sample"),
        ("Average type: Log", "Average", "sample"),
        ("Average type: Log", "CAV", "average"),
    ],
)
def test_a_mean_of_decibels_is_not_the_average_detector(saved, above, heading, detector):
    traces = read_scan(saved(f"{above}\nFrequency (MHz),Peak (dBuV),{heading} (dBuV)\n1,50,30\n"))
    assert traces[1].detector == detector
