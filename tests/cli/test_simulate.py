import json
import os
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager

import pytest

from emcpost.setup.load import load_setup


@contextmanager
def serving(*arguments):
    command = [sys.executable, "-m", "emcpost", "simulate", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process, process.stdout.readline().strip()
        finally:
            process.kill()


def ask(address, message):
    with socket.create_connection(("127.0.0.1", int(address.split("::")[2])), timeout=20) as client:
        client.sendall(message.encode() + b"\n")
        return client.makefile(encoding="latin-1").readline().strip()


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_it_prints_the_address_and_serves_until_it_is_stopped(stop):
    options = ["--scene", "conducted-fail", "--position", "N", "--fault", "ignored-setting,on=INP:ATT"]
    with serving("rs-esr", *options) as (process, address):
        attenuation, level = ask(address, "INP:ATT 30;ATT?;:FREQ:CENT 742e3;:BAND 9e3;:TRAC? SING").split(";")
        assert (attenuation, float(level)) == ("10", pytest.approx(63 - 10, abs=0.1))
        process.send_signal(stop)
        assert process.wait(30) == 0
        assert process.stdout.read() == ""


def test_it_serves_a_saved_scan(tmp_path):
    (tmp_path / "scan.csv").write_text("Frequency (MHz),Level\n1.000,30\n1.004,41.5\n1.008,32\n")
    with serving("rs-esr", "--scan", tmp_path / "scan.csv", "--unit", "dBuV", "--json") as (_, line):
        assert float(ask(json.loads(line)["address"], "FREQ:CENT 1.004 MHz;:TRAC? SING")) == 41.5


def test_it_lists_what_it_has(cli):
    assert "tinysa-ultra" in cli("simulate", "--list").out
    assert "radiated-quiet" in cli("simulate", "--list", "--json").json["scenes"]


def test_it_writes_a_bench_without_serving(cli, tmp_path):
    arguments = ("simulate", "--scene", "conducted-pass", "--write-bench", tmp_path)
    assert len(cli(*arguments, "--json").json["files"]) == 3
    assert (cli(*arguments).code, cli(*arguments, "--force").code) == (2, 0)


@pytest.mark.parametrize(("scene", "unit"), [("conducted-pass", "dBuV"), ("radiated-pass", "dBuV/m")])
def test_the_written_set_up_loads(cli, tmp_path, scene, unit):
    cli("simulate", "--scene", scene, "--write-bench", tmp_path)
    assert load_setup(tmp_path / "setup.toml").limit.unit == unit


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "no model"),
        (["rsesr"], "Did you mean 'rs-esr'"),
        (["rs-esr", "--scene", "missing.toml"], "no such file"),
        (["rs-esr", "--scene", "conducted-pass", "--scan", "a.csv"], "cannot be combined"),
        (["rs-esr", "--unit", "dBm"], "--scan"),
        (["rs-esr", "--fault", "cut"], "not a fault"),
    ],
)
def test_bad_arguments_exit_2(cli, arguments, message):
    outcome = cli("simulate", *arguments)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err
