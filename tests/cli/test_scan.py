import io
import json
import os
import random
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

from emcpost.cli import console, scan
from emcpost.evaluation.result import RESULT_FILES
from emcpost.sessions.live.log import Log
from emcpost.sessions.record.reader import read_record
from emcpost.simulators.fixtures import simulator  # noqa: F401

# The scene's tone at 742 kHz is 63 dBuV on N, and the one at 1.37 MHz is over the average limit only in peak.
SETUP = """
[measurement]
method = "amn"
limit = "cispr32-b-mains"
range = ["0.7 MHz", "1.5 MHz"]
{more}
[[chain]]
kind = "amn"
factor = 10.0
"""
COMMAND = ("scan", "--setup", "bench.toml", "--out", "run.emc", "--receiver")


@pytest.fixture
def bench(simulator, tmp_path, monkeypatch):  # noqa: F811
    monkeypatch.chdir(tmp_path)

    def make(scene="conducted-pass", more="", **options):
        Path("bench.toml").write_text(SETUP.format(more=more))
        return simulator("rs-esr", scene=scene, **options)

    return make


@pytest.fixture
def no_report(monkeypatch):
    """Spares the time that the plots and the PDF take."""
    monkeypatch.setattr("emcpost.report.outputs.write_outputs", lambda *given, **more: [])


def test_a_scan_needs_no_live_section_and_no_terminal(bench, cli):
    outcome = cli(*COMMAND, bench().address, "--json")
    assert (outcome.code, outcome.json["verdict"]) == (0, "pass")
    assert "0:04 left  prescan 700 kHz to 1.5 MHz" in outcome.err  # 179 points of 20 ms
    assert json.loads(Path("run/result.json").read_text()) == outcome.json == cli("replay", "run.emc", "--json").json
    assert sorted(path.name for path in Path().iterdir()) == ["bench.toml", "run", "run.emc"]
    assert {path.name for path in Path("run").iterdir()} == set(RESULT_FILES)


def test_a_person_is_asked_at_a_terminal(bench, cli, monkeypatch, no_report):
    served = bench("conducted-fail", 'positions = ["L", "N"]')
    refused = cli(*COMMAND, served.address)
    assert (refused.code, "no terminal" in refused.err, served.busy_s) == (2, True, 0)
    monkeypatch.setattr(scan, "can_prompt", lambda: True)
    monkeypatch.setattr(sys, "stdin", io.StringIO("\n"))
    left = cli(*COMMAND, served.address)
    assert (left.code, left.out) == (2, "")
    assert "Select the line or position N. Then press Enter." in left.err
    assert "--resume" in left.err
    monkeypatch.setattr(scan, "wait_for_enter", lambda text: setattr(served, "position", text[-2]))  # L again, then N
    resumed = cli(*COMMAND, served.address, "--resume", "--json")
    assert (resumed.code, resumed.json["worst"]["position"]) == (1, "N")
    assert resumed.json["worst"]["level"] == pytest.approx(63.0, abs=0.3)


@pytest.mark.parametrize("name", ["run.emc", "run/report.pdf", "run"])
def test_nothing_is_overwritten_unasked(bench, cli, name):
    served = bench()
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text("precious")
    outcome = cli(*COMMAND, served.address)
    assert (outcome.code, served.commands, Path(name).read_text()) == (2, [], "precious")
    assert str(Path(name)) in outcome.err


def test_force_keeps_the_old_run_until_the_new_one_has_a_sweep(bench, cli):
    served = bench(faults=["dropped-connection,always,skip=1"])
    Path("run").mkdir()
    old = [Path(name) for name in ("run.emc", "run/result.json", "run/report.docx")]
    for path in old:
        path.write_text("old")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        assert cli(*COMMAND, f"TCPIP::127.0.0.1::{deaf.getsockname()[1]}::SOCKET", "--force").code == 2
    assert [path.read_text() for path in old] == ["old"] * 3
    assert cli(*COMMAND, served.address, "--force").code == 2
    assert len(read_record("run.emc").sweeps) == 1
    assert [path.name for path in Path("run").iterdir()] == ["report.docx"]


@pytest.mark.parametrize(
    ("more", "cause"),
    [(["--resume"], "no such file"), (["--timeout", "0"], "positive"), (["--out", "run.db"], "ends in .emc")],
)
def test_bad_options(bench, cli, more, cause):
    served = bench()
    out = [] if "--out" in more else ["--out", "run.emc"]
    outcome = cli("scan", "--setup", "bench.toml", "--receiver", served.address, *out, *more)
    assert (outcome.code, cause in outcome.err, served.commands) == (2, True, [])


@pytest.mark.parametrize(
    ("how", "seed"),
    [
        pytest.param("interrupt", 0, marks=pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")),
        ("kill", 1),
    ],
)
def test_every_finished_sweep_outlives_the_process(bench, cli, no_report, how, seed):
    # Two checks and a prescan, then three emissions. So that the run cannot end, the last final reading gets no reply.
    served = bench(more="[live]\nmargin = 12\nmax_finals = 6")
    served.inject("late-reply", on="SWE:TIME?", always=True, skip=2)
    chance = random.Random(seed)
    arguments = [sys.executable, "-m", "emcpost", *COMMAND, served.address, "--timeout", "20"]
    with subprocess.Popen(arguments, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as child:
        try:
            told = [child.stderr.readline() for _ in range(chance.randint(4, 7))]
            time.sleep(chance.uniform(0, 0.05))
            child.send_signal(signal.SIGINT) if how == "interrupt" else child.kill()
            told += child.stderr.readlines()
            assert (child.stdout.read(), child.wait() != 0) == (b"", True)
        finally:
            child.kill()
    if how == "interrupt":
        assert (child.returncode, told[-1].strip()) == (2, b"Error: interrupted")
    begun = sum(b" left " in line for line in told)
    kept = read_record("run.emc").sweeps
    assert len(kept) in (begun - 1, begun)
    assert cli("replay", "run.emc").code == 3
    served.clear_faults()
    assert cli(*COMMAND, served.address, "--resume").code == 0
    whole = read_record("run.emc").sweeps
    assert [each.traces[0].level.tolist() for each in whole[: len(kept)]] == [e.traces[0].level.tolist() for e in kept]
    assert [each.purpose for each in whole].count("prescan") == 1
    assert not Path("run.emc-journal").exists()


@pytest.mark.parametrize("is_console", [False, True])
def test_on_windows_only_a_console_can_be_asked(monkeypatch, is_console):
    # NUL answers isatty with True there.
    stdin = SimpleNamespace(isatty=lambda: True, fileno=lambda: 0)
    kernel32 = SimpleNamespace(GetConsoleMode=lambda handle, mode: int(is_console))
    monkeypatch.setattr(console, "sys", SimpleNamespace(platform="win32", stdin=stdin))
    monkeypatch.setattr("ctypes.windll", SimpleNamespace(kernel32=kernel32), raising=False)
    monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(get_osfhandle=lambda number: 3))
    assert console.can_prompt() is is_console


def test_a_locked_report_is_refused_before_anything_is_deleted(bench, cli, monkeypatch):
    Path("run").mkdir()
    old = [Path("run.emc"), *(Path("run", name) for name in RESULT_FILES)]
    for path in old:
        path.write_text("old")
    replace = Path.replace

    def move(source, target):
        if source.name == "report.pdf":
            raise PermissionError(13, "The file is open in another program")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", move)
    outcome = cli(*COMMAND, bench().address, "--force")
    assert (outcome.code, "report.pdf" in outcome.err) == (2, True)
    assert [path.read_text() for path in old] == ["old"] * len(old)


def test_the_loser_of_two_scans_is_not_told_to_resume_the_others(bench, cli, monkeypatch):
    begin = Log.begin

    def after_the_other(*given):
        Path("run.emc").write_text("the other's")
        begin(*given)

    monkeypatch.setattr(Log, "begin", after_the_other)
    outcome = cli(*COMMAND, bench().address)
    assert (outcome.code, "already exists" in outcome.err, "--resume" in outcome.err) == (2, True, False)
    assert Path("run.emc").read_text() == "the other's"


@pytest.mark.skipif(os.name != "posix", reason="sends SIGTERM")
def test_a_scan_that_is_told_to_end_stops_the_table(simulator, tmp_path, monkeypatch, cli):  # noqa: F811
    monkeypatch.chdir(tmp_path)
    # In real time, and with a first step that takes 15 s.
    served = simulator("rs-esr", scene="chamber-pass", positioner=simulator("maturo-ncd", time_scale=1))
    served.scene.write_bench(".")
    Path("bench.toml").write_text(Path("setup.toml").read_text() + "[positioner]\nazimuth_step = 90\n")
    command = [*COMMAND, served.address, "--positioner", served.positioner.address]
    refused = cli(*command)
    assert (refused.code, "--allow-motion" in refused.err, served.positioner.commands) == (2, True, [])
    mechanics = served.positioner.mechanics
    served.positioner.instrument.least_gap_s = 0.0  # a busy computer can deliver two commands at once
    arguments = [sys.executable, "-m", "emcpost", *command, "--allow-motion", "--timeout", "20"]
    with subprocess.Popen(arguments, stdin=subprocess.DEVNULL, stderr=subprocess.PIPE) as child:
        while child.poll() is None and mechanics.azimuth_deg == 0:
            time.sleep(0.02)
        child.terminate()
        assert (b"--resume" in child.stderr.read(), child.wait()) == (True, 2)
    assert (mechanics.is_moving, 0 < mechanics.azimuth_deg < 90) == (False, True)


def test_final_readings_can_be_added_and_dropped(cli, bench):
    told = cli(*COMMAND, bench().address, "--drop-final", "1.37 MHz", "--add-final", "1.06 MHz", "--json").json
    assert told["verdict"] == "inconclusive"
    assert {"frequency-added", "frequency-dropped"} <= {finding["code"] for finding in told["findings"]}
    assert told["remeasure"][0]["frequency_hz"] == pytest.approx(1.37e6, abs=9e3)
