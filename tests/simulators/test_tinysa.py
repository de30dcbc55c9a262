import os

import numpy as np
import pytest
import serial

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")


class Shell:
    def __init__(self, running):
        self.sim = running
        self.port = serial.Serial(running.address.removeprefix("ASRL").removesuffix("::INSTR"), timeout=20)

    def ask(self, command):
        self.port.write(command.encode() + b"\r")
        return self.port.read_until(b"ch> ")

    def lines(self, command):
        return self.ask(command).decode().split("\r\n")[1:-1]

    def raw_counts(self, command):
        payload = self.ask(command).split(b"\r\n", 1)[1]
        assert payload.startswith(b"{x")
        assert payload.endswith(b"}ch> ")
        return np.frombuffer(payload[1:-5], [("mark", "S1"), ("count", "<u2")])["count"]


@pytest.fixture
def shell(simulator, tone):
    opened = []

    def start(model="tinysa-ultra", **options):
        opened.append(Shell(simulator(model, scene=tone(1e6, 60.0), **options)))
        return opened[-1]

    yield start
    for each in opened:
        each.port.close()


def test_framing_errors_and_the_line_limit(shell):
    tiny = shell()
    assert tiny.ask("version") == b"version\r\ntinySA4_v1.4-SIM\r\nHW Version:V0.4.5.1\r\nch> "
    assert tiny.ask("") == b"\r\nch> "
    assert tiny.lines("x" * 60) == ["x" * 47 + "?"]
    assert tiny.lines("scan 1 2 3 4 5") == ["too many arguments, max 4"]
    assert tiny.lines("scan 1M 2M 451")[0].startswith("usage: scan")


def test_a_setting_reads_back_after_its_usage_line(shell):
    tiny = shell("tinysa")
    assert tiny.lines("rbw 9") == tiny.lines("attenuate 40") == tiny.lines("sweeptime 0.25") == []
    assert tiny.lines("rbw") == tiny.lines("rbw 850") == ["usage: rbw 2..600|auto", "10.0kHz"]
    assert [tiny.lines(word)[1] for word in ("attenuate", "sweeptime", "zero")] == ["31.00", "250.000ms", "128dBm"]
    assert len(tiny.lines("ext_gain")) == 1


def test_a_text_scan_follows_the_unit_and_the_external_gain_and_pauses(shell):
    tiny = shell(transducer_db=5.0)
    tiny.ask("trace dBuV")
    assert np.loadtxt(tiny.lines("scan 900k 1100k 3 3"))[1] == pytest.approx([1e6, 65, 0], abs=0.05)
    tiny.ask("ext_gain 0")
    assert np.loadtxt(tiny.lines("scan 900k 1100k 3 3"))[1] == pytest.approx([1e6, 60, 0], abs=0.05)
    assert tiny.lines("status") == ["Paused"]


@pytest.mark.parametrize(("model", "zero_db"), [("tinysa", 128), ("tinysa-ultra", 174)])
def test_a_binary_scan_does_not_reach_its_stop(shell, model, zero_db):
    tiny = shell(model)
    tiny.ask("rbw 10")
    counts = tiny.raw_counts("scanraw 100k 1100k 10")
    assert counts.argmax() == 9
    assert counts.max() / 32 - zero_db == pytest.approx(60 - 106.99, abs=0.04)


def test_faults_cut_a_binary_scan_put_line_feeds_in_it_and_ignore_a_setting(shell):
    tiny = shell(faults=["cut-block", "lf-in-block,skip=1", "ignored-setting"])
    assert tiny.raw_counts("scanraw 1M 2M 10").size == 5
    assert tiny.raw_counts("scanraw 1M 2M 10").min() % 256 == ord("\n")
    tiny.ask("rbw 10")
    assert tiny.lines("rbw")[1] != "10.0kHz"


def test_an_unplugged_device_comes_back_at_the_same_address(shell):
    tiny = shell(faults=["dropped-connection"])
    tiny.ask("attenuate 7")
    with pytest.raises(OSError):
        tiny.ask("scanraw 1M 2M 10")
    again = Shell(tiny.sim)
    with again.port:
        assert again.lines("attenuate")[1] == "7.00"
