"""An instrument's address as people write it, and plain words for a link that does not open."""

import errno
import re
import socket
from collections.abc import Iterator
from dataclasses import dataclass

from emcpost.errors import InputError

ADDRESS_CURE = (
    "Give a host name or IP address (192.0.2.7, or 192.0.2.7:5025 for a raw socket), a serial port (COM3, or "
    "COM3@115200 with a baud rate), or a VISA address such as GPIB0::20::INSTR."
)
_HOST_AND_PORT = re.compile(r"(\w[\w.-]*)(?::(\d+))?", re.ASCII)
_HISLIP_PORT = 4880
_HIGHEST_PORT = 65535


@dataclass(frozen=True)
class Address:
    resource: str  # as VISA spells it
    baud_rate: int | None = None

    def __str__(self) -> str:
        return self.resource if self.baud_rate is None else f"{self.resource}@{self.baud_rate}"

    @property
    def link(self) -> str:
        """Its kind, by its usual name; empty for an alias of a maker's VISA."""
        name = self.resource.upper()
        if name.startswith("TCPIP") and "::" in name:
            return "raw socket" if name.endswith("::SOCKET") else "HiSLIP" if "::HISLIP" in name else "VXI-11"
        kinds = {"ASRL": "serial", "USB": "USB", "GPIB": "GPIB"}
        return next((kind for start, kind in kinds.items() if name.startswith(start)), "")


def parse_address(text: str) -> Address:
    """A VISA address is kept. A host, a host and port, or a serial port is turned into one. `@` adds a baud rate.

    >>> [str(parse_address(text)) for text in ("192.0.2.7", "esr.lab:5025", "COM3@115200")]
    ['TCPIP::192.0.2.7::INSTR', 'TCPIP::esr.lab::5025::SOCKET', 'ASRL3::INSTR@115200']
    """
    name, has_rate, rate = (part.strip() for part in text.rpartition("@"))
    if not has_rate or "::" in rate:  # a VISA address may hold an @ of its own
        return Address(_resource(text.strip()))
    address = Address(_resource(name))
    if address.link != "serial":
        raise InputError(f"{text!r} has a baud rate, but is not a serial port", cure=ADDRESS_CURE)
    if not re.fullmatch(r"[1-9]\d{1,6}", rate, re.ASCII):
        raise InputError(f"{rate!r} is not a baud rate", cure="Write it as a number, as in COM3@115200.")
    return Address(address.resource, int(rate))


def _resource(name: str) -> str:
    if "::" in name or re.fullmatch(r"ASRL(\d+|/.+)", name, re.IGNORECASE):
        return name
    if port := re.fullmatch(r"(?:\\\\\.\\)?COM(\d+):?", name, re.IGNORECASE):
        return f"ASRL{port[1]}::INSTR"
    if name.startswith("/"):
        return f"ASRL{name}::INSTR"
    found = _HOST_AND_PORT.fullmatch(name)
    if found is None or _is_broken_ip_address(found[1]):
        raise InputError(f"{name!r} is not an instrument's address", cure=ADDRESS_CURE)
    host, number = found.groups()
    if number is None:
        return f"TCPIP::{host}::INSTR"
    if not 0 < int(number) <= _HIGHEST_PORT:
        raise InputError(f"{number} is not a port number", cure=ADDRESS_CURE)
    return f"TCPIP::{host}::hislip0::INSTR" if int(number) == _HISLIP_PORT else f"TCPIP::{host}::{int(number)}::SOCKET"


def _is_broken_ip_address(host: str) -> bool:
    # The system would read "20" or "192.168.7" as another computer's address, and 010 as 8.
    parts = host.split(".")
    if not all(part.isdecimal() or not part for part in parts):
        return False
    return len(parts) != 4 or not all(re.fullmatch(r"0|[1-9]\d*", part) and int(part) <= 255 for part in parts)


def explain_failure_to_open(address: Address, error: BaseException) -> tuple[str, str] | None:
    """The cause in plain words, and the cure; None if the library's own words are all there is."""
    chain = list(_causes(error))
    codes = {each.errno for each in chain if isinstance(each, OSError)}
    said = " ".join(map(str, chain)).lower()
    if address.link == "serial":
        # On Windows, pyserial passes the system's error on only as text.
        if errno.ENOENT in codes or "filenotfounderror" in said:
            return "there is no such serial port", "Check the USB cable, and the port's name in the Device Manager."
        if codes & {errno.EACCES, errno.EBUSY} or "permissionerror" in said:
            cure = "Close any other program that uses it. On Linux, join the group that owns the port."
            return "the serial port is in use, or not open to this user", cure
    elif address.link in ("USB", "GPIB"):
        if "install" in said or "backend" in said:
            cure = "Install the maker's VISA, and add --visa-library vendor."
            return f"no {address.link} driver is installed", cure
        if "no device found" in said or "rsrc_nfound" in said:
            return f"no {address.link} instrument has this address", "Check the cable, and the address on its screen."
    elif address.link:
        return _explain_network(address, chain, codes)
    return None


def _explain_network(address: Address, chain: list[BaseException], codes: set[int | None]) -> tuple[str, str]:
    host = address.resource.split("::")[1].partition(",")[0]
    if any(isinstance(each, socket.gaierror) for each in chain):
        return f"the network knows no instrument named {host!r}", "Check the spelling, or give its IP address."
    if address.link == "raw socket":
        other_link = f"The port is 5025 on most instruments, and 5555 on a Rigol. For VXI-11, give {host} alone."
    else:
        other_link = f"If it has no {address.link}, try its raw socket: {host}:5025."
    if errno.ECONNREFUSED in codes or any(isinstance(each, ConnectionRefusedError) for each in chain):
        cure = f"Switch its remote control on, and close any other program that holds it. {other_link}"
        return f"{host} refused the {address.link} connection", cure
    cure = f"Check that it is switched on, its LAN cable, and the IP address on its screen. {other_link}"
    return f"nothing answers at {host} over {address.link}", cure


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    """pyvisa-py raises a general error of its own while it handles the one that says what happened."""
    while error is not None:
        yield error
        error = error.__cause__ or error.__context__
