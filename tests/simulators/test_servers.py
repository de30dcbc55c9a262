import os
import re
import socket
import struct
import threading
import time
from contextlib import suppress

import numpy as np
import pytest
import pyvisa

from emcpost.errors import InputError
from emcpost.simulators import Simulator

LINKS = ["socket", "vxi11"]


def raw(running):
    port = int(re.search(r"127\.0\.0\.1[:,]+(\d+)", running.address)[1])
    return socket.create_connection(("127.0.0.1", port), timeout=20)


@pytest.mark.parametrize(
    ("link", "form"), [("socket", r"TCPIP::127.0.0.1::\d+::SOCKET"), ("vxi11", r"TCPIP::127.0.0.1,\d+::inst0::INSTR")]
)
def test_state_survives_a_reconnect(simulator, connect, link, form):
    running = simulator("rs-esr", link=link)
    assert re.fullmatch(form, running.address)
    first = connect(running)
    first.query("INP:ATT 25;*OPC?")
    first.close()
    assert connect(running).query("INP:ATT?") == "25"


@pytest.mark.parametrize("link", LINKS)
def test_a_large_block_equals_its_text_form(session, link):
    fsw = session("rs-fsw", link=link)
    text = fsw.query_ascii_values("INIT:CONT OFF;:SWE:POIN 20001;:INIT;:TRAC? TRACE1")
    assert len(text) == 20001
    assert fsw.query_binary_values("FORM REAL,64;:TRAC? TRACE1", "d") == pytest.approx(text, abs=1e-6)


@pytest.mark.parametrize("link", LINKS)
def test_garbage_and_vanishing_clients_leave_it_serving(simulator, connect, link):
    running = simulator("rs-esr", link=link)
    noise = np.random.default_rng(1).bytes(20_000)
    for garbage in (noise, b"\x80\x00\x00\x08" + bytes(8), b"\xff" * 4, b"INIT2;TRAC? TRACE1\n", b"INP:ATT 3"):
        with raw(running) as client, suppress(OSError):
            client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            client.sendall(garbage)
    assert connect(running).query("INP:ATT?") == "10"


def test_an_endless_line_is_dropped_whole(session):
    esr = session("rs-esr")
    esr.write(" " * 300_000 + "INP:ATT 30")
    assert (esr.error(), esr.query("INP:ATT?")) == (-363, "10")


def test_idle_clients_make_room_for_a_new_one(simulator, connect):
    running = simulator("rs-esr")
    idle = [raw(running) for _ in range(40)]
    assert "ESR" in connect(running).query("*IDN?")
    assert idle[0].recv(1) == b""
    for client in idle:
        client.close()


def test_vxi11_times_out_reports_unread_replies_and_clears_a_wait(session):
    esr = session("rs-esr", link="vxi11", time_scale=1)
    esr.write("*IDN?")
    while not esr.read_stb() & 16:
        pass
    assert esr.error() == -410
    esr.write("SCAN1:TIME 10 s;:INIT2;*OPC?")
    esr.timeout = 50
    with pytest.raises(pyvisa.VisaIOError, match="TMO"):
        esr.read()
    esr.timeout = 20_000
    esr.clear()
    assert esr.query("STAT:OPER:COND?") == "8"


def test_stopping_ends_a_waiting_client_and_every_thread_and_frees_the_port():
    before = set(threading.enumerate())
    with Simulator("rs-esr", time_scale=1) as running, raw(running) as client:
        client.sendall(b"SCAN1:TIME 10 s;:INIT2;*STB?\n*OPC?\n")
        assert client.recv(10) == b"0\n"
        running.stop()
        assert client.recv(10) == b""
    for thread in set(threading.enumerate()) - before:
        thread.join(5)
        assert not thread.is_alive()
    with Simulator("rs-esr", port=int(running.address.split("::")[2])) as again:
        assert again.address == running.address


@pytest.mark.parametrize(
    ("link", "question"),
    [("socket", b"*IDN?\n"), ("vxi11", struct.pack(">11I", 0x80000028, 1, 0, 2, 395183, 1, 0, 0, 0, 0, 0))],
    ids=LINKS,
)
def test_stopping_ends_the_thread_of_an_idle_client_where_a_shutdown_wakes_nobody(monkeypatch, link, question):
    before = set(threading.enumerate())
    with Simulator("rs-esr", link=link) as running, raw(running) as client:
        client.sendall(question)
        assert client.recv(100)
        monkeypatch.setattr(socket.socket, "shutdown", lambda *_: None)
        running.stop()
        assert set(threading.enumerate()) <= before


def test_a_client_that_stops_reading_loses_nothing_and_does_not_hold_up_the_end(monkeypatch):
    before = set(threading.enumerate())
    queries = b"TRAC? TRACE1\n" * 100  # 16 MB of replies, more than the system buffers
    with Simulator("rs-fsw") as running, raw(running) as client, client.makefile("rb") as replies:
        client.sendall(b"INIT:CONT OFF;:SWE:POIN 20001;:INIT;:FORM REAL,64\n" + queries)
        time.sleep(0.5)
        header = b"#6160008"
        blocks = {replies.read(len(header) + 160_008 + 1) for _ in range(100)}
        assert [block[: len(header)] for block in blocks] == [header]
        client.sendall(queries)
        assert replies.read(len(header)) == header
        monkeypatch.setattr(socket.socket, "shutdown", lambda *_: None)
        running.stop()
        assert set(threading.enumerate()) <= before


def test_a_port_in_use_is_a_clear_error(simulator):
    with pytest.raises(InputError, match="cannot listen on port"):
        simulator("rs-esr", port=int(simulator("rs-esr").address.split("::")[2]))


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_pyvisa_opens_the_pty_and_stopping_removes_it(simulator, connect):
    running = simulator("tinysa")
    port = connect(running)
    port.write_raw(b"version\r")
    assert port.read_bytes(30) == b"version\r\ntinySA_v1.4-SIM\r\nch> "
    running.stop()
    assert not os.path.lexists(running.address.removeprefix("ASRL").removesuffix("::INSTR"))


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("rsesr", {}, "Did you mean 'rs-esr'"),
        ("rs-esr", {"link": "gpib"}, "not a link"),
        ("rs-esr", {"port": 70_000}, "not a port"),
        ("rs-esr", {"time_scale": float("nan")}, "time scale"),
        ("rs-esr", {"sceen": "x"}, "Did you mean 'scene'"),
        ("rs-esr", {"scene": "conducted-pas"}, "Did you mean 'conducted-pass'"),
        ("rs-esr", {"scene": "conducted-pass", "position": "V"}, "no position 'V'"),
        ("rs-esr", {"seed": -1}, "seed"),
    ],
)
def test_bad_options_are_refused(model, options, message):
    with pytest.raises(InputError, match=message):
        Simulator(model, **options)
