import dataclasses
import hashlib
import json
import math
import os
import shutil
import sqlite3
import threading
from contextlib import closing
from datetime import date
from pathlib import Path

import numpy as np
import pytest

import emcpost
from emcpost.errors import InputError
from emcpost.evaluation.evaluate import evaluate_on
from emcpost.findings import blocks, note
from emcpost.sessions.record import details, format_1
from emcpost.sessions.record.contents import Event, RecordedSweep
from emcpost.sessions.record.reader import read_record
from emcpost.sessions.record.writer import RecordTakenOver, RecordWriter, create_record, save_evaluation
from emcpost.sessions.replay import replay

FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "format-1.emc"
FORMAT_2 = FORMAT_1.with_name("format-2.emc")
DAY = date(2020, 5, 1)
SETUP = """
[measurement]
method = "oats"
edition = "2003"
limit = "cispr32-b-3m"
distance = "3 m"
range = ["30 MHz", "40 MHz"]
[[chain]]
kind = "antenna"
factor = "antenna.csv"
calibration_due = 2021-01-01
"""


@pytest.fixture
def setup(tmp_path):
    folder = tmp_path / "bench"
    folder.mkdir()
    (folder / "antenna.csv").write_text("Frequency (MHz),Factor (dB/m)\n30,10\n1000,10\n")
    (folder / "bench.toml").write_text(SETUP)
    return emcpost.load_setup(folder / "bench.toml")


@pytest.fixture
def scan(sweep):
    """Against a limit of 40 dBuV/m."""
    return lambda level=35.0: sweep("quasi-peak", {35e6: level}, band_hz=(30e6, 40e6))


@pytest.fixture
def saved(setup, scan, tmp_path):
    """Makes a record. `restate` gives it another result than its traces lead to, as an older emcpost might have."""

    def save(trace=None, restate=lambda result: result):
        result = evaluate_on(DAY, [trace or scan()], setup)
        path = tmp_path / "a run #1 100%.emc"
        save_evaluation(path, dataclasses.replace(restate(result), traces=result.traces), DAY, [], overwrite=False)
        return path

    return save


def codes(result):
    return {finding.code: finding for finding in result.findings}


def alter(path, script):
    with closing(sqlite3.connect(path)) as db:
        db.executescript(script)


def test_the_committed_record_of_format_1():
    """A live scan of a simulated 40 dBuV tone, keyed on for a fifth of the time. It must never be made anew."""
    result = replay(FORMAT_1)
    assert result.verdict == "pass"
    assert "figures-differ" not in codes(result)
    # CISPR 16-4-2:2003, table A.2, with the set-up's 3 dB for the receiver's sine-wave accuracy.
    rows_db = [0.1, 0.05, 0.1, 1.5, 1.5 / 3**0.5, 1.5 / 3**0.5, 0.75 / 2**0.5, 2.65 / 6**0.5]
    u_lab_db = 2 * math.hypot(*rows_db)
    factor_db = 9 + 2 * (1.045 - 0.5)
    for detector, limit, true_reading in (("quasi-peak", 56, 40.0), ("average", 46, 40 + 20 * math.log10(0.2))):
        (reading,) = (trace.level[0] for trace in result.traces if trace.detector == detector)
        row = result.points.query("detector == @detector and limit_detector == @detector").iloc[0]
        assert reading == pytest.approx(true_reading, abs=0.6)  # the quasi-peak sags a little between bursts
        assert (row.frequency_hz, row.u_lab_db) == (1.045e6, pytest.approx(u_lab_db, abs=1e-9))
        assert row.margin_db == pytest.approx(limit - reading - factor_db - (u_lab_db - 3.6), abs=1e-9)
    record = read_record(FORMAT_1)
    assert [sweep.replaced_by for sweep in record.sweeps if sweep.purpose == "prescan"] == [4, None]
    assert set(record.named_files) == {"cispr32-b-mains", "amn.csv"}


def test_the_committed_record_of_format_2():
    """A simulated chamber with a tone of 38 dBuV/m at 300 degrees and 1 m. It must never be made anew."""
    result = replay(FORMAT_2)
    worst = result.worst
    assert (result.verdict, worst["detector"], worst["azimuth_deg"], worst["height_m"]) == (
        "pass",
        "quasi-peak",
        300,
        1,
    )
    assert (worst["level"], worst["margin_db"]) == pytest.approx((38.0, 2.0), abs=0.05)
    assert (codes(result)["frequency-added"].level, "figures-differ" in codes(result)) == ("note", False)
    assert (result.traces[0].scan_kind, result.traces[0].azimuth_deg.shape) == ("time-domain", (68,))
    assert [event.facts["added_hz"] for event in read_record(FORMAT_2).events] == [[100.5e6]]


@pytest.mark.parametrize(("path", "newer"), [(FORMAT_1, ()), (FORMAT_2, ("details", "events"))])
def test_the_format_can_be_checked_as_the_manual_says_without_emcpost(path, newer):
    with closing(sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True)) as db:
        assert db.execute("PRAGMA application_id").fetchone() == (0x454D4350,)
        assert db.execute("SELECT data FROM transcript WHERE id = 1").fetchone()[0].startswith(b"*")
        checksums = ""
        for table in ("sittings", "files", "sweeps", "traces", "remarks", "transcript", *newer):
            for *values, checksum in db.execute(f"SELECT * FROM {table} ORDER BY id"):
                plain = [hashlib.sha256(each).hexdigest() if isinstance(each, bytes) else each for each in values]
                assert hashlib.sha256(json.dumps(plain, separators=(",", ":")).encode()).hexdigest() == checksum
                checksums += checksum
        assert db.execute("SELECT seal FROM result").fetchone() == (hashlib.sha256(checksums.encode()).hexdigest(),)


def test_a_record_needs_no_other_file_and_is_not_touched(saved, setup, scan, tmp_path):
    path = saved()
    shutil.rmtree(tmp_path / "bench")
    before = path.read_bytes()
    path.chmod(0o444)
    tmp_path.chmod(0o555)
    try:
        result = replay(path)
    finally:
        tmp_path.chmod(0o755)
    first = evaluate_on(DAY, [scan()], setup)
    assert result.to_dict() == first.to_dict()
    assert result.points.equals(first.points)
    assert not any("overdue" in code for code in codes(result))  # it was not, on the day
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], before)


def test_every_field_of_a_trace_is_kept(saved):
    trace = emcpost.Trace(
        [35e6, 31e6, 35e6],
        [-80.1, np.nan, -np.inf],
        "dBm",
        "quasi-peak",
        name="µ'; DROP",
        position="V 90",
        bandwidth_hz=[120e3, 9e3, 1e6],
        overload=[False, True, False],
        factors_applied=False,
        final=True,
        simulated=True,
        trace_mode="max-hold",
        measured_on=DAY,
        source="a.dat",
        source_sha256="00",
        settings={"b": "1", "a": "2"},
        notes=("one", note("two", "second", "A cure.").about("a.dat")),
        scan_kind="time-domain",
        video_bandwidth_hz=3e5,
        measuring_time_s=0.02,
        sweep_time_s=1.5,
        attenuation_db=0.0,
    )
    ((kept,),) = (sweep.traces for sweep in read_record(saved(trace)).sweeps)
    for field in dataclasses.fields(trace):
        np.testing.assert_equal(getattr(kept, field.name), getattr(trace, field.name))
        assert type(getattr(kept, field.name)) is type(getattr(trace, field.name))
    assert list(map(vars, kept.notes)) == list(map(vars, trace.notes))


def test_a_field_of_any_plain_type_can_be_kept():
    values = {
        "columns": {"limit": np.array([40.0, np.nan]), "numbers": np.array([-np.inf]), "marked": np.array([True])},
        "words": np.array(["H", "V"]),
        "days": (DAY, None, np.float64(2.5)),
    }
    kept = details.decode(*details.encode(values))
    np.testing.assert_equal(kept, values)
    assert kept["columns"]["marked"].dtype == bool


def test_a_field_from_a_later_emcpost_is_not_dropped(saved, monkeypatch):
    monkeypatch.setattr("emcpost.sessions.record.writer.trace_details", lambda trace: {"tilt_deg": 5.0})
    with pytest.raises(InputError, match="tilt_deg"):
        read_record(saved())


def test_format_1_gives_typed_fields_and_findings():
    record = read_record(FORMAT_1)
    fields = {
        (sweep.purpose, trace.scan_kind, trace.measuring_time_s, trace.attenuation_db)
        for sweep in record.sweeps[2:]
        for trace in sweep.unjudged or sweep.judged
    }
    assert {
        ("prescan", "stepped", 0.02, 10.0),
        ("prescan", "stepped", 0.02, 20.0),
        ("final", "stepped", 1.0, 20.0),
    } < fields
    assert [(remark.code, remark.level) for remark in record.remarks] == [
        ("attenuation-raised", "note"),
        ("final-dwell", "note"),
    ]


@pytest.mark.parametrize(
    ("settings", "final", "expected"),
    [
        ({"scan": "swept", "sweep time": "2 s", "video bandwidth": "300 kHz, 30 kHz"}, False, ("swept", 3e4, None, 2)),
        ({"sweep time": "1 s"}, True, ("stepped", None, 1, None)),
        ({"scan": "time domain", "dwell": "0.02 s"}, False, ("time-domain", None, 0.02, None)),
        ({"Step": "4 kHz", "VBW": "10 Hz", "Measuring time": "1 ms / 50 ms"}, False, ("stepped", 10, 1e-3, None)),
        ({"scan": "no. 7"}, False, (None, None, None, None)),
    ],
)
def test_the_settings_of_format_1_as_fields(settings, final, expected):
    found = format_1.trace_details(settings, ["our cable is worn"], final=final)
    names = ("scan_kind", "video_bandwidth_hz", "measuring_time_s", "sweep_time_s")
    assert tuple(found[name] for name in names) == expected
    assert found["notes"][0].level == "caution"


def test_an_unfinished_record_of_format_1_can_be_added_to(tmp_path):
    path = shutil.copyfile(FORMAT_1, tmp_path / "run.emc")
    alter(path, "DELETE FROM result")
    result = replay(FORMAT_1)
    with closing(RecordWriter(path)) as writer:
        writer.add_sitting("here", "this")
        writer.add_remark(note("new", "of format 2"))
        writer.add_event(Event("review", {"added_hz": [1e6]}))
        writer.finish(result, DAY)
    record = read_record(path)
    assert [remark.code for remark in record.remarks[-2:]] == ["final-dwell", "new"]
    assert record.events == (Event("review", {"added_hz": [1e6]}),)
    assert replay(path).worst == result.worst


def test_another_set_up_judges_the_raw_readings_and_says_so(saved, radiated, setup):
    path = saved()
    other = radiated(measurement={"range": ["30 MHz", "40 MHz"]}, chain=[{"kind": "antenna", "factor": 16.0}])
    result = replay(path, other)
    assert (result.verdict, result.worst["level"]) == ("fail", 41.0)
    assert "PASS under bench.toml" in codes(result)["other-setup"]
    assert replay(path, setup.source.name).to_dict() == replay(path).to_dict()


def test_a_record_keeps_its_method(saved, radiated):
    measurement = {"range": ["30 MHz", "40 MHz"], "method": "far", "limit": "cispr32-b-far-3m"}
    result = replay(saved(), radiated(measurement=measurement))
    assert (result.verdict, codes(result)["method-differs"].level) == ("inconclusive", "blocks")


@pytest.mark.parametrize(
    ("then", "now", "verdict"), [(45.0, 35.0, "inconclusive"), (35.0, 45.0, "fail"), (35.01, 35.0, "pass")]
)
def test_a_result_that_comes_out_otherwise_is_told(saved, setup, scan, then, now, verdict):
    result = replay(saved(scan(now), lambda _: evaluate_on(DAY, [scan(then)], setup)))
    assert result.verdict == verdict
    assert codes(result)["figures-differ"].level == "caution"
    assert ("verdict-differs" in codes(result)) == (verdict != "pass")


def test_a_recorded_inconclusive_does_not_become_a_pass(saved):
    result = replay(saved(restate=lambda result: result.qualified([blocks("old", "an old doubt")])))
    assert result.verdict == "inconclusive"
    assert codes(result)["verdict-differs"].level == "blocks"


def test_a_change_far_from_every_emission_shows_too(saved, setup, scan):
    older = scan()
    older.level[-1] -= 1.0
    result = replay(saved(restate=lambda _: evaluate_on(DAY, [older], setup)))
    assert "means.level" in codes(result)["figures-differ"]


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("PRAGMA user_version = 3", "format 3"),
        ("PRAGMA user_version = 2", "no table details"),
        ("PRAGMA application_id = 7", "another program's SQLite file"),
        ("UPDATE traces SET level = zeroblob(length(level))", "row 1 of traces .* does not match"),
        ("UPDATE files SET data = x'00' WHERE key = 'amn.csv'", r"files \(amn.csv\) does not match"),
        ("UPDATE result SET verdict = 'fail'", "row 1 of result"),
        ("UPDATE sweeps SET replaced_by = 1 WHERE id = 4", "row 4 of sweeps"),
        ("DELETE FROM traces WHERE detector = 'average'", "rows have been removed"),
        ("DELETE FROM remarks", "rows have been removed"),
        ("DROP TABLE transcript", "no table transcript"),
    ],
)
def test_an_altered_or_foreign_record_is_refused(tmp_path, script, message):
    path = shutil.copyfile(FORMAT_1, tmp_path / "run.emc")
    alter(path, script)
    with pytest.raises(InputError, match=message):
        replay(path)


@pytest.mark.parametrize(("size", "message"), [(0, "no SQLite file"), (50, "damaged"), (30_000, "damaged")])
def test_a_cut_file_is_refused(tmp_path, size, message):
    path = tmp_path / "run.emc"
    path.write_bytes(FORMAT_1.read_bytes()[:size])
    with pytest.raises(InputError, match=message):
        replay(path)


@pytest.fixture
def unfinished(setup, scan, tmp_path):
    path = tmp_path / "open.emc"
    create_record(path, setup, overwrite=False, address="here", instrument="this")
    with closing(RecordWriter(path)) as writer:
        writer.add_sweep(RecordedSweep("prescan", (scan(),)))
    return path


def test_an_unfinished_record_does_not_pass_under_any_set_up(unfinished, radiated):
    for setup in (None, radiated(measurement={"range": ["30 MHz", "40 MHz"]})):
        result = replay(unfinished, setup)
        assert result.verdict == "inconclusive"
        assert [finding.code for finding in result.findings if finding.level == "blocks"] == ["scan-unfinished"]


def test_a_commit_that_was_cut_off_is_undone(unfinished, setup, tmp_path):
    killed, journal = tmp_path / "killed.emc", tmp_path / "killed.emc-journal"
    with closing(sqlite3.connect(unfinished)) as db:
        db.execute("PRAGMA cache_size = 1")  # so that the change reaches the file before its commit
        db.execute("UPDATE traces SET level = zeroblob(1000000)")
        shutil.copyfile(unfinished, killed)
        shutil.copyfile(f"{unfinished}-journal", journal)
    before = killed.read_bytes()
    assert len(before) > 500_000
    assert replay(killed).worst["level"] == 35.0
    assert killed.read_bytes() == before
    create_record(killed, setup, overwrite=True, address="there", instrument="that")
    assert not journal.exists()
    assert read_record(killed).sweeps == ()


def test_of_two_writers_the_earlier_is_stopped(unfinished, scan):
    with closing(RecordWriter(unfinished)) as first, closing(RecordWriter(unfinished)) as second:
        second.add_sitting("here", "this")
        with pytest.raises(InputError, match="another emcpost"):
            first.add_sweep(RecordedSweep("prescan", (scan(),)))


def test_a_writer_waits_for_a_reader_and_then_says_who_holds_it(unfinished, scan, monkeypatch):
    with closing(sqlite3.connect(unfinished, isolation_level=None, check_same_thread=False)) as reader:
        patient = RecordWriter(unfinished)
        monkeypatch.setattr("emcpost.sessions.record.writer._WAIT_FOR_READER_S", 0.01)
        hasty = RecordWriter(unfinished)
        reader.execute("BEGIN")
        reader.execute("SELECT * FROM sweeps").fetchall()
        with closing(hasty), pytest.raises(InputError, match="another program"):
            hasty.add_sweep(RecordedSweep("prescan", (scan(),)))
        threading.Timer(0.1, reader.rollback).start()
        with closing(patient):
            patient.add_sweep(RecordedSweep("prescan", (scan(),)))
    assert len(read_record(unfinished).sweeps) == 2


@pytest.mark.skipif(os.name != "posix", reason="Windows does not let an open file be replaced")
def test_a_record_that_is_replaced_under_a_scan_is_not_offered_for_resuming(unfinished, setup, scan):
    with closing(RecordWriter(unfinished)) as writer:
        create_record(unfinished, setup, overwrite=True, address="there", instrument="that")
        with pytest.raises(RecordTakenOver):
            writer.add_sweep(RecordedSweep("prescan", (scan(),)))
    assert read_record(unfinished).sweeps == ()
