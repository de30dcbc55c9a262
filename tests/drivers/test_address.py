"""Addresses as text, and failures as made-up exceptions: nothing here opens a link."""

import errno
import socket

import pytest

from emcpost.drivers.address import explain_failure_to_open, parse_address
from emcpost.errors import InputError


@pytest.mark.parametrize(
    ("text", "resource", "baud_rate"),
    [
        (" 192.0.2.7 ", "TCPIP::192.0.2.7::INSTR", None),
        ("ESR7-101234", "TCPIP::ESR7-101234::INSTR", None),
        ("usb-hub-esr.example:5555", "TCPIP::usb-hub-esr.example::5555::SOCKET", None),
        ("192.0.2.7:4880", "TCPIP::192.0.2.7::hislip0::INSTR", None),
        ("com12", "ASRL12::INSTR", None),
        (r"\\.\COM12", "ASRL12::INSTR", None),
        ("COM3@115200", "ASRL3::INSTR", 115200),
        ("/dev/ttyACM0", "ASRL/dev/ttyACM0::INSTR", None),
        ("ASRL3", "ASRL3", None),
        ("ASRL3::INSTR @ 19200", "ASRL3::INSTR", 19200),
        ("GPIB0::20::INSTR", "GPIB0::20::INSTR", None),
    ],
)
def test_what_people_write_becomes_a_visa_address(text, resource, baud_rate):
    address = parse_address(text)
    assert (address.resource, address.baud_rate) == (resource, baud_rate)
    assert parse_address(str(address)) == address


@pytest.mark.parametrize(
    "text",
    ["", "my receiver", "20", "192.0.2", "192.0.2.256", "192.0.2.010", "esr:0", "esr:70000", "esr@9600", "COM3@fast"],
)
def test_what_is_no_address_is_refused(text):
    with pytest.raises(InputError):
        parse_address(text)


def hidden_behind(cause):
    error = Exception("VI_ERROR_RSRC_NFOUND")
    error.__context__ = cause
    return error


@pytest.mark.parametrize(
    ("text", "error", "word"),
    [
        ("esr.example", hidden_behind(socket.gaierror(-2, "Name or service not known")), "named 'esr.example'"),
        ("192.0.2.7:4880", hidden_behind(ConnectionRefusedError()), "refused the HiSLIP"),
        ("192.0.2.7", hidden_behind(None), "nothing answers"),
        ("192.0.2.7:5025", Exception("could not connect: -1073807339"), "nothing answers"),
        ("COM3", OSError("could not open port 'COM3': PermissionError(13, 'Access is denied.', None, 5)"), "in use"),
        ("COM3", OSError("could not open port 'COM3': FileNotFoundError(2, '', None, 2)"), "no such"),
        ("/dev/ttyACM0", OSError(errno.EBUSY, "busy"), "in use"),
        ("GPIB0::20::INSTR", ValueError("Please install linux-gpib (Linux) or gpib-ctypes"), "no GPIB driver"),
    ],
)
def test_a_failure_to_open_is_told_in_plain_words(text, error, word):
    assert word in explain_failure_to_open(parse_address(text), error)[0]
