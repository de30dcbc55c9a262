"""The traps of pyvisa-py, on real loopback sockets."""

import socket

import pytest

from emcpost.drivers import open_receiver
from emcpost.drivers.transport import LinkError, LinkTimeoutError
from emcpost.drivers.visa import VisaTransport
from emcpost.errors import InputError, InstrumentError


@pytest.fixture
def linked():
    """A transport, and the socket at its other end."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"TCPIP::127.0.0.1::{server.getsockname()[1]}::SOCKET"
        with VisaTransport(address, timeout_s=20) as transport, server.accept()[0] as far_end:
            yield transport, far_end


def test_a_closed_connection_is_not_taken_for_silence(linked):
    transport, far_end = linked
    far_end.close()
    with pytest.raises(LinkError, match="closed the connection"):
        transport.read_line()


def test_silence_is_a_timeout(linked):
    with pytest.raises(LinkTimeoutError, match="no reply within 0.02 s"):
        linked[0].read_line(0.02)


def test_small_writes_are_not_held_back(linked):
    assert linked[0]._socket.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)


def test_a_block_of_line_feeds_without_a_terminator(linked):
    transport, far_end = linked
    far_end.sendall(b"#45000" + b"\n" * 5000)
    assert transport.read_block() == b"#45000" + b"\n" * 5000
    far_end.sendall(b"1\n")
    assert transport.read_line() == b"1\n"


def test_a_closed_transport_says_so(linked):
    transport, far_end = linked
    transport.close()
    assert far_end.recv(1) == b""
    with pytest.raises(LinkError, match="the link is closed"):
        transport.write(b"*IDN?\n")


@pytest.mark.parametrize("form", ["TCPIP::127.0.0.1::{}::SOCKET", "TCPIP::127.0.0.1,{}::inst0::INSTR"])
def test_a_closed_port_does_not_open(form):
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        with pytest.raises(InstrumentError, match="cannot be opened"):
            open_receiver(form.format(held.getsockname()[1]), timeout_s=1)


def test_a_missing_serial_port(tmp_path):
    with pytest.raises(InstrumentError, match="cannot be opened"):
        open_receiver(f"ASRL{tmp_path / 'none'}::INSTR")


@pytest.mark.parametrize("address", ["", "receiver", "127.0.0.1:5025"])
def test_what_is_not_an_address(address):
    with pytest.raises(InputError, match="not a VISA address"):
        open_receiver(address)


def test_a_missing_visa_library(tmp_path):
    with pytest.raises(InstrumentError, match="VISA library cannot be loaded"):
        open_receiver(f"ASRL{tmp_path / 'none'}::INSTR", visa_library=str(tmp_path / "visa.dll"))
