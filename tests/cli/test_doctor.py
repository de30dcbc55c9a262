import socket

import pytest

from emcpost.drivers import registry
from emcpost.simulators.fixtures import simulator  # noqa: F401


@pytest.fixture
def serve(simulator, tmp_path, monkeypatch):  # noqa: F811
    monkeypatch.chdir(tmp_path)
    return simulator


@pytest.mark.parametrize("model", ["rs-esr", "keysight-xseries", "rigol-dsa800", "siglent-ssa3000x"])
def test_every_step_passes_and_every_command_is_in_the_transcript(cli, serve, tmp_path, model):
    served = serve(model)
    outcome = cli("doctor", served.address, "--json")
    report = outcome.json
    assert (outcome.code, report["ok"]) == (0, True)
    statuses = {step["name"]: step["status"] for step in report["steps"]}
    assert statuses["quasi-peak final"] == statuses["search for steady signals"] == "ok"
    transcript = (tmp_path / report["transcript"]).read_text(encoding="utf-8")
    assert f"Identity: {report['identity']}" in transcript
    assert transcript.count(" > ") >= len(served.commands)


@pytest.mark.parametrize(("model", "driver"), [("tinysa", "TinySa"), ("nanovna", "NanoVna")])
def test_a_shell_over_a_socket_as_on_windows(cli, serve, model, driver):
    report = cli("doctor", serve(model, link="socket").address, "--json").json
    assert (report["ok"], report["driver"]) == (True, driver)


def test_it_goes_on_after_a_failed_step(cli, serve, tmp_path):
    served = serve("rs-esr", faults=["ignored-setting,always,on=SCAN1:BAND:RES"])
    outcome = cli("doctor", served.address, "--out", "esr.txt")
    assert outcome.code == 2
    assert "failed  sweep at 120 kHz: was sent SCAN1:BAND:RES 120000" in outcome.out
    assert "ok      quasi-peak final" in outcome.out
    assert "failed" in (tmp_path / "esr.txt").read_text(encoding="utf-8")


def test_an_unknown_instrument_is_named(cli, serve, monkeypatch):
    monkeypatch.setattr(registry.RECEIVERS, "built_in", ())
    report = cli("doctor", serve("rs-fsw").address, "--json").json
    assert (report["ok"], report["driver"]) == (False, None)
    assert "FSW-26" in report["steps"][-1]["detail"]


def test_a_closed_port_still_leaves_a_transcript(cli, tmp_path):
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        address = f"TCPIP::127.0.0.1::{held.getsockname()[1]}::SOCKET"
        outcome = cli("doctor", address, "--out", tmp_path / "out.txt", "--timeout", 1)
    assert outcome.code == 2
    assert "failed  connect" in (tmp_path / "out.txt").read_text(encoding="utf-8")


def test_a_file_is_not_overwritten_unasked(cli, serve, tmp_path):
    served, path = serve("rs-fsw"), tmp_path / "out.txt"
    path.write_text("mine", encoding="utf-8")
    assert cli("doctor", served.address, "--out", path).code == 2
    assert (path.read_text(encoding="utf-8"), served.commands) == ("mine", [])
    assert cli("doctor", served.address, "--out", path, "--force").code == 0
    assert "*IDN?" in path.read_text(encoding="utf-8")


def test_a_bad_address_writes_nothing(cli, serve, tmp_path):
    outcome = cli("doctor", "my receiver")
    assert (outcome.code, list(tmp_path.iterdir())) == (2, [])
    assert "address" in outcome.err
