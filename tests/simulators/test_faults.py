import socket

import numpy as np
import pytest
import pyvisa

from emcpost.errors import InputError
from emcpost.simulators.faults import Fault, parse_fault

SWEEP = b"INIT:CONT OFF;:FREQ:STAR 900 kHz;STOP 1100 kHz;:FORM REAL,32;:INIT\n"
READ = b"TRAC? TRACE1\n"
WHOLE = len("#44004") + 4004 + 1


@pytest.fixture
def exchange(simulator, tone):
    """Everything that a swept FSW sends back for some messages on one connection."""
    running = simulator("rs-fsw", scene=tone(1e6, 60.0))

    def send(*messages):
        with socket.create_connection(("127.0.0.1", int(running.address.split("::")[2])), timeout=20) as client:
            client.sendall(b"".join(messages))
            client.shutdown(socket.SHUT_WR)
            return client.makefile("rb").read()

    send(SWEEP)
    send.sim = running
    return send


def test_a_late_reply_arrives_in_place_of_the_next(exchange):
    exchange.sim.inject("late-reply", on="*OPC?", always=True)
    assert exchange(b"*OPC?\n") == b""
    assert exchange(b"*OPC?\nINP:ATT?\n") == b"1\n10\n"


def test_a_late_reply_with_a_delay_comes_by_itself(exchange):
    exchange.sim.inject("late-reply", delay_s=0.01)
    assert len(exchange(READ)) == WHOLE
    assert exchange.sim.faults_struck == ["late-reply"]


def test_a_dropped_connection_strikes_once(exchange):
    exchange.sim.inject("dropped-connection")
    assert len(exchange(b"INP:ATT?\n", READ, b"*IDN?\n")) == len("10\n") + (WHOLE - 1) // 2
    assert len(exchange(READ)) == WHOLE


def test_a_cut_block_keeps_its_header_and_the_connection(exchange):
    whole = exchange(READ)
    exchange.sim.inject("cut-block", skip=1)
    assert exchange(READ, READ, b"*OPC?\n") == whole + whole[: (WHOLE - 1) // 2] + b"1\n"


def test_no_terminator_always_until_cleared(exchange):
    whole = exchange(READ)
    exchange.sim.inject("no-terminator", always=True)
    assert exchange(READ, READ) == whole[:-1] * 2
    exchange.sim.clear_faults()
    assert exchange(READ) == whole


def test_line_feeds_in_a_block_leave_the_levels(exchange):
    clean = exchange(READ)[6:-1]
    exchange.sim.inject("lf-in-block")
    marked = exchange(READ)[6:-1]
    assert marked.count(b"\n") >= 1001 // 16 > clean.count(b"\n")
    assert np.frombuffer(marked, "<f4") == pytest.approx(np.frombuffer(clean, "<f4"), abs=0.004)


def test_an_ignored_setting_gives_no_error(exchange):
    exchange(b"BAND 1 kHz\n")
    exchange.sim.inject("ignored-setting")
    exchange.sim.inject("ignored-setting", on="input:attenuation")
    assert exchange(b"BAND 10 kHz;:INP:ATT 20;ATT?;:BAND?;:SYST:ERR?\n") == b'10;1000;0,"No error"\n'
    assert exchange(b"BAND 10 kHz;:INP:ATT 20;ATT?;:BAND?\n") == b"20;10000\n"


def test_a_forced_overload_compresses_one_sweep_and_stays_latched(session):
    fsw = session("rs-fsw", faults=["overload"])
    fsw.write(SWEEP.decode() + "UNIT:POW DBUV")
    assert max(fsw.query_binary_values("TRAC? TRACE1")) < 56
    assert max(fsw.query_binary_values("INIT;:TRAC? TRACE1")) == pytest.approx(60, abs=0.05)
    assert fsw.query("STAT:QUES:POW:COND?;EVEN?;EVEN?") == "0;1;0"


def test_a_dropped_vxi11_connection_can_be_made_again(session, connect):
    fsw = session("rs-fsw", link="vxi11", faults=["dropped-connection"])
    fsw.timeout = 100
    core = fsw.visalib.sessions[fsw.session].interface
    with pytest.raises((pyvisa.VisaIOError, OSError, EOFError)):
        fsw.query("TRAC? TRACE1")
    core.close()
    assert len(connect(fsw.sim).query_ascii_values("TRAC? TRACE1")) == 1001


def test_faults_as_text():
    expected = Fault("late-reply", on="*OPC?", always=True, skip=2, delay_s=0.25)
    assert parse_fault("late-reply, always, on=*OPC?, skip=2, delay=250 ms") == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("late", "not a fault"),
        ("overload,twice", "not understood"),
        ("overload,on=INIT", "cannot be tied"),
        ("cut-block,delay=1s", "only a late-reply"),
        ("cut-block,on=TARC?", "would never strike"),
        ("transducer-break", "this model has no fault"),
    ],
)
def test_a_fault_that_could_not_strike_is_refused(simulator, text, message):
    with pytest.raises(InputError, match=message):
        simulator("rs-fsw", faults=[text])
