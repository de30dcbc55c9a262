"""The traps of pyvisa-py, on real loopback sockets."""

import os
import socket
from types import SimpleNamespace

import pytest
from pyvisa.constants import StatusCode

from emcpost.drivers import open_receiver
from emcpost.drivers.transport import LinkError, LinkTimeoutError
from emcpost.drivers.visa import VisaTransport, _alias_or_parsed
from emcpost.errors import InputError, InstrumentError
from emcpost.simulators.servers.hislip import HislipServer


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


@pytest.mark.parametrize(
    "form", ["TCPIP::127.0.0.1::{}::SOCKET", "TCPIP::127.0.0.1,{}::inst0::INSTR", "TCPIP::127.0.0.1::hislip0,{}::INSTR"]
)
def test_a_closed_port_does_not_open(form):
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        with pytest.raises(InstrumentError, match="refused the|nothing answers"):
            open_receiver(form.format(held.getsockname()[1]), timeout_s=1)


def test_a_missing_serial_port(tmp_path):
    try:
        import pyvisa_py.serial  # noqa: F401
    except AttributeError:
        pytest.skip("pyserial's list of ports needs CM_MapCrToWin32Err; Wine lacks it")
    with pytest.raises(InstrumentError, match="no such serial port"):
        open_receiver(f"ASRL{tmp_path / 'none'}::INSTR")


@pytest.mark.parametrize("address", ["", "my receiver", "LAN::esr"])
def test_what_is_not_an_address(address):
    with pytest.raises(InputError, match="address"):
        open_receiver(address)


def test_a_missing_visa_library(tmp_path):
    with pytest.raises(InstrumentError, match="VISA library cannot be loaded"):
        open_receiver(f"ASRL{tmp_path / 'none'}::INSTR", visa_library=str(tmp_path / "visa.dll"))


def test_a_host_and_port_are_an_address(simulator):
    served = simulator("rs-esr")
    with open_receiver(f"127.0.0.1:{served.address.split('::')[2]}") as receiver:
        assert (receiver.identity.model, receiver.transport.address) == ("ESR-7", served.address)


@pytest.mark.skipif(os.name != "posix", reason="needs a pty")
def test_a_serial_port_takes_a_baud_rate(simulator):
    port = simulator("tinysa").address.removeprefix("ASRL").removesuffix("::INSTR")
    with open_receiver(f"{port}@115200") as receiver:
        receiver.transport.reopen()
        assert receiver.transport._port.baudrate == 115200


def test_an_alias_of_a_makers_visa_is_no_host_name():
    known = {"MyReceiver": SimpleNamespace(resource_name="GPIB0::20::INSTR")}
    manager = SimpleNamespace(resource_info=known.__getitem__)
    assert _alias_or_parsed("MyReceiver", manager).resource == "MyReceiver"
    assert _alias_or_parsed("COM3@9600", manager).resource == "ASRL3::INSTR"


def test_hislip_prints_nothing_of_its_own(simulator, monkeypatch, capsys):
    monkeypatch.setattr(HislipServer, "prefers_overlap", True)
    with VisaTransport(simulator("rs-esr", link="hislip").address) as transport:
        transport.write(b"*IDN?\n")
        assert b"ESR" in transport.read_line()
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize("size", [4, 1012, 1014, 1016, 8848, 66552, 200_000])
def test_a_block_over_usb_where_every_read_reports_plain_success(linked, monkeypatch, size):
    transport, message = linked[0], b"#%d%d%s\n" % (len(str(size)), size, bytes(size))
    unread = bytearray(message)

    def read(session, count):
        data, unread[:count] = bytes(unread[:count]), b""
        return data, StatusCode.success

    transport.kind = "message"
    monkeypatch.setattr(transport._resource.visalib, "read", read)
    assert (transport.read_block(), unread) == (message, b"")
