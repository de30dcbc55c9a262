"""The transport through PyVISA, with a guard against each known trap of pyvisa-py 0.8."""

import io
import math
import os
import select
import socket
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, redirect_stdout, suppress
from typing import Any

from emcpost.drivers.address import ADDRESS_CURE, Address, explain_failure_to_open, parse_address
from emcpost.drivers.transcript import Listener
from emcpost.drivers.transport import DEFAULT_TIMEOUT_S, LinkError, LinkTimeoutError, Transport
from emcpost.errors import InputError, InstrumentError

_LINK_CURE = "Check the address, the cable, and that no other program holds the instrument."
_PYVISA_PY = "@py"
_LONGEST_TIMEOUT_MS = 2**31 - 1


class _WatchedSocket(socket.socket):
    """pyvisa-py takes a closed connection for silence, and spins until the timeout: hours, in a slow sweep."""

    def recv(self, size: int, flags: int = 0, /) -> bytes:
        data = super().recv(size, flags)
        if size and not data:
            raise ConnectionResetError("the instrument closed the connection")
        return data


class VisaTransport(Transport):
    """An open link. `address` is anything that `parse_address` takes, or an alias that a maker's VISA knows.

    `visa_library` is None for pyvisa-py, ``"vendor"`` for the installed VISA, or the path of a VISA library.
    """

    def __init__(
        self,
        address: str,
        *,
        visa_library: str | None = None,
        timeout_s: float = DEFAULT_TIMEOUT_S,
        on_exchange: Listener | None = None,
    ) -> None:
        if not 0 < timeout_s < math.inf:
            raise InputError(f"the timeout must be a positive number of seconds, not {timeout_s}")
        library = {None: _PYVISA_PY, "vendor": "@ivi"}.get(visa_library, visa_library or _PYVISA_PY)
        self._manager = _load_library(library)
        self._address = _checked(address) if library == _PYVISA_PY else _alias_or_parsed(address, self._manager)
        super().__init__(str(self._address), timeout_s=timeout_s, on_exchange=on_exchange)
        self._resource: Any = None
        self._socket: socket.socket | None = None
        self._port: Any = None  # pyvisa-py's own serial port
        self._reading = False
        self._mode: tuple[float, bool] | None = None
        self._open()

    def close(self) -> None:
        resource, self._resource = self._resource, None
        if resource is None:
            return
        if self._reading and self._socket is not None:
            # A VXI-11 server still busy with our read would keep a polite farewell waiting for seconds.
            with suppress(OSError):
                self._socket.shutdown(socket.SHUT_RDWR)
        with suppress(Exception):
            resource.close()
        if self._socket is not None:
            self._socket.close()
        self._socket, self._port, self._reading = None, None, False

    def _open(self) -> None:
        try:
            # pyvisa-py prints a line if a HiSLIP server prefers overlapped mode, which would spoil --json.
            with redirect_stdout(io.StringIO()) if self._address.link == "HiSLIP" else nullcontext():
                # Without open_timeout, VXI-11 allows 100 ms for the handshake.
                timeout_ms = math.ceil(self.timeout_s * 1000)
                with warnings.catch_warnings(action="ignore"):
                    self._resource = self._manager.open_resource(self._address.resource, open_timeout=timeout_ms)
            self._set_up_link()
        except Exception as error:  # pyvisa-py raises OSError, its own classes and bare Exception
            self.close()
            self.tell("event", f"cannot be opened: {_first_line(error)}")
            cause, cure = explain_failure_to_open(self._address, error) or (_first_line(error), _LINK_CURE)
            raise LinkError(f"cannot be opened: {cause}", cure=cure, file=self.address) from None
        except BaseException:
            self.close()
            raise

    def _set_up_link(self) -> None:
        from pyvisa import resources

        self._mode = None
        if isinstance(self._resource, resources.SerialInstrument):
            self.kind = "serial"
            if self._address.baud_rate is not None:
                self._resource.baud_rate = self._address.baud_rate
        else:
            self.kind = "socket" if isinstance(self._resource, resources.TCPIPSocket) else "message"
        session = getattr(self._resource.visalib, "sessions", {}).get(self._resource.session)
        self._port = getattr(session, "interface", None) if self.kind == "serial" else None
        for owner, name in ((session, "interface"), (getattr(session, "interface", None), "sock")):
            plain = getattr(owner, name, None)
            if isinstance(plain, socket.socket):
                self._socket = _WatchedSocket(plain.family, plain.type, plain.proto, plain.detach())
                setattr(owner, name, self._socket)
                # A closed port "opens", and would fail only at the first query.
                if code := self._socket.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
                    raise OSError(code, os.strerror(code))
                # VI_ATTR_TCPIP_NODELAY raises, and without this a write and then a query stall for 40 ms.
                self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def _reopen(self) -> None:
        self.close()
        self._open()
        # A device clear empties the instrument's output queue. A raw socket has none, and clear() can loop for ever.
        if self.kind == "message":
            with suppress(Exception):
                self._set_mode(self.timeout_s, line=True)
                self._resource.clear()

    def _send(self, data: bytes) -> None:
        with self._translated("took no command"):
            self._set_mode(self.timeout_s, line=self._mode is None or self._mode[1])
            self._resource.write_raw(data)

    def _receive(self, count: int, timeout_s: float, *, line: bool) -> tuple[bytes, bool]:
        from pyvisa.constants import StatusCode

        with self._translated("gave no reply", timeout_s):
            if self._port is not None and not line and count <= self._port.in_waiting:
                return self._port.read(count), False  # pyvisa-py would take a system call for each byte
            self._set_mode(timeout_s, line=line)
            self._reading = True
            with self._resource.ignore_warning(StatusCode.success_max_count_read):
                data, status = self._resource.visalib.read(self._resource.session, count)
            self._reading = False
        # Over USB, pyvisa-py reports plain success also for a read that stopped only because it was full.
        ended = status != StatusCode.success_max_count_read and len(data) < count
        return bytes(data), self.kind == "message" and ended

    def _waiting(self) -> int:
        with self._translated("gave no reply"):
            if self.kind == "serial":
                return int(self._resource.bytes_in_buffer)
            # A shell on a raw socket, which is how one is simulated where there is no pty.
            if self._socket is None or not select.select([self._socket], [], [], 0)[0]:
                return 0
            return len(self._socket.recv(4096, socket.MSG_PEEK))

    def _set_mode(self, timeout_s: float, *, line: bool) -> None:
        if self._mode != (timeout_s, line):
            self._resource.timeout = min(math.ceil(timeout_s * 1000), _LONGEST_TIMEOUT_MS)
            self._resource.read_termination = "\n" if line else None
            self._mode = (timeout_s, line)

    @contextmanager
    def _translated(self, what: str, timeout_s: float | None = None) -> Iterator[None]:
        from pyvisa import VisaIOError
        from pyvisa.constants import StatusCode

        try:
            yield
        except Exception as error:  # pyvisa-py raises OSError, its own classes and bare Exception
            if isinstance(error, VisaIOError) and error.error_code == StatusCode.error_timeout:
                kind: type[LinkError] = LinkTimeoutError
                cause = f"{what} within {timeout_s or self.timeout_s:.3g} s"
            elif self._resource is None and isinstance(error, AttributeError):
                kind, cause = LinkError, f"{what}: the link is closed"
            else:
                kind, cause = LinkError, f"{what}: {_first_line(error)}"
            self.tell("event", cause)
            raise kind(cause, cure=_LINK_CURE, file=self.address) from None


def _load_library(library: str) -> Any:
    """Its resource manager is shared by the whole process, so it is never closed here."""
    import pyvisa

    try:
        return pyvisa.ResourceManager(library)
    except Exception as error:
        raise InstrumentError(
            f"the VISA library cannot be loaded: {_first_line(error)}",
            cure="Install the maker's VISA for this Python's word size, or leave the option out to use pyvisa-py.",
        ) from None


def _checked(text: str) -> Address:
    from pyvisa.rname import parse_resource_name

    address = parse_address(text)
    try:
        parse_resource_name(address.resource)
    except ValueError:
        raise InputError(f"{text!r} is not a VISA address", cure=ADDRESS_CURE) from None
    return address


def _alias_or_parsed(text: str, manager: Any) -> Address:
    """A maker's VISA lets its user give instruments names, which look like host names."""
    with suppress(Exception):
        if "@" not in text and manager.resource_info(text.strip()).resource_name:
            return Address(text.strip())
    return parse_address(text)


def _first_line(error: Exception) -> str:
    text = (error.strerror if isinstance(error, OSError) else None) or str(error)
    return text.strip().splitlines()[0] if text.strip() else type(error).__name__
