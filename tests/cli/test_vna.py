"""``emcpost cable``, ``reflection`` and ``amn``, and ``doctor`` on a network analyser."""

import os
import subprocess
import sys
from types import SimpleNamespace

import pytest

from emcpost.cli import vna_options
from emcpost.formats.touchstone import read_network
from emcpost.simulators import Simulator

POSIX = pytest.mark.skipif(os.name != "posix", reason="needs a pty")
BAND = "--start", "500 MHz", "--stop", "700 MHz", "--points", "51"


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def no_plot(monkeypatch):
    """Spares the time that drawing takes. The plots have their own tests."""
    monkeypatch.setattr("emcpost.report.network_plot.plot_characterisation", lambda result: None)
    monkeypatch.setattr("emcpost.report.figure.save_figure", lambda *given, **more: None)


def test_a_cable_from_a_simulator_that_another_process_serves(cli, tmp_path):
    command = [sys.executable, "-m", "emcpost", "simulate", "keysight-pna", "--connect", "attenuator"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            arguments = "cable", "--vna", server.stdout.readline().strip(), *BAND, "--out", "cable.s2p"
            done = cli(*arguments, "--name", "$x^{ [red]")
            before = (tmp_path / "cable.s2p").read_bytes()
            again = cli(*arguments)
        finally:
            server.terminate()
    assert done.code == 0
    assert " to 10.0" in done.out
    assert "Every check passed" in done.out
    assert "emcpost's assumption" in done.out
    assert (tmp_path / "cable.png").read_bytes().startswith(b"\x89PNG")
    assert read_network("cable.s2p").stated["name"] == "$x^{ [red]"
    assert (again.code, (tmp_path / "cable.s2p").read_bytes()) == (2, before)
    assert "--force" in again.err


def test_a_damaged_cable_exits_with_1_and_its_file_says_so(cli, no_plot):
    with Simulator("nanovna") as served:
        arguments = "cable", "--vna", served.address, *BAND, "--repeats", "3"
        assert cli(*arguments, "--out", "2025.s2p").code == 0
        served.bench.connect("damaged-cable")
        done = cli(*arguments, "--out", "2026.s2p", "--previous", "2025.s2p", "--json")
    assert (done.code, done.json["status"]) == (1, "fail")
    assert {"notches", "drift of loss"} <= {check["name"] for check in done.json["checks"] if check["status"] == "fail"}
    assert done.json["files"] == ["2026.s2p", "2026.png"]
    assert read_network("2026.s2p").stated["checks"].startswith("fail")


def test_a_prompted_calibration_at_a_terminal(cli, monkeypatch, no_plot):
    steps = iter(["receiver", "short", "open", "load", "receiver"])
    with Simulator("rs-znb", calibrated=False) as served:
        keyboard = SimpleNamespace(readline=lambda: served.bench.connect(next(steps)) or "\n")
        arguments = "reflection", "receiver", "--vna", served.address, *BAND, "--out", "receiver.s1p"
        assert "not calibrated" in cli(*arguments).err
        assert "terminal" in cli(*arguments, "--calibrate").err
        monkeypatch.setattr(vna_options, "can_prompt", lambda: True)
        monkeypatch.setattr(sys, "stdin", keyboard)
        monkeypatch.setattr("emcpost.cli.console._drop_typed_ahead", lambda: None)
        done = cli(*arguments, "--calibrate", "--power", "-20", "--json")
    assert (done.code, done.json["calibration"]) == (0, "prompted, ideal standards")
    assert "(-20 dBm) goes straight into the receiver" in done.err
    assert done.json["setup"] == '[receiver]\nreflection = "receiver.s1p"'


def test_an_amn(cli, no_plot):
    with Simulator("copper-mountain", connected="amn") as served:
        arguments = "amn", "--vna", served.address, "--points", "51", "--repeats", "3"
        good = cli(*arguments, "--out", "L.s1p", "--json")
        served.bench.connect("damaged-amn")
        bad = cli(*arguments, "--out", "N.s1p", "--previous", "L.csv", "--previous", "L.s1p")
    assert (good.code, good.json["files"]) == (0, ["L.s1p", "L.csv", "L.png"])
    assert {"code": "vna-hazard", "level": "caution"}.items() <= good.json["findings"][1].items()
    assert len(good.json["warnings"]) == 3
    assert bad.code == 1
    assert "the AMN is out of tolerance within 150 kHz" in bad.out
    assert "In a set-up" not in bad.out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--out", "cable.csv"], "End it in .s2p"),
        (["--start", "2 GHz"], "stop above its start"),
        (["--start", "30"], "Give units"),
        (["--repeats", "1"], "one sweep shows no scatter"),
        (["--uncertainty-s21-db", "0"], "positive"),
        (["--uncertainty-reflection", "40"], "below 1"),
        (["--max-notch", "nan"], "positive"),
        (["--kit", "kit"], "--calibrate"),
        (["--previous", "lost.s2p"], "no such file"),
        (["--out", "taken.s2p"], "taken.png: already exists"),
    ],
)
def test_bad_arguments_measure_and_write_nothing(cli, tmp_path, arguments, message):
    (tmp_path / "taken.png").touch()
    words = [*BAND, "--out", "cable.s2p", *arguments]
    options = dict(zip(words[::2], words[1::2], strict=True))  # each once, and the case's own value wins
    with Simulator("keysight-ena") as served:
        done = cli("cable", "--vna", served.address, *(word for pair in options.items() for word in pair))
        assert not served.busy_s
    assert done.code == 2
    assert message in done.err
    assert [path.name for path in tmp_path.iterdir()] == ["taken.png"]


def test_a_link_that_keeps_dropping_writes_nothing(cli, tmp_path):
    with Simulator("rs-znb", faults=["dropped-connection,always,skip=6"]) as served:
        done = cli("cable", "--vna", served.address, *BAND, "--out", "cable.s2p")
    assert (done.code, list(tmp_path.iterdir())) == (2, [])
    assert "CALC1:DATA? SDAT" in done.err


@pytest.mark.parametrize(("model", "driver"), [("rs-zvl", "RsVna"), pytest.param("nanovna", "NanoVna", marks=POSIX)])
def test_doctor(cli, model, driver):
    with Simulator(model) as served:
        done = cli("doctor", served.address, "--json")
    assert (done.code, done.json["driver"]) == (0, driver)
    assert "calibrated yes" in done.json["steps"][-2]["detail"]
    assert done.json["notes"]


@pytest.mark.parametrize(("out", "cause"), [("file/cable.s2p", "cannot be written"), ("folder.s2p", "is a folder")])
def test_a_place_that_cannot_be_written_is_refused_before_measuring(cli, tmp_path, out, cause):
    (tmp_path / "file").touch()
    (tmp_path / "folder.s2p").mkdir()
    with Simulator("keysight-pna") as served:
        done = cli("cable", "--vna", served.address, *BAND, "--out", out, "--force")
        assert (done.code, cause in done.err, served.commands) == (2, True, [])
