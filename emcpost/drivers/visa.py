"""The transport through PyVISA, with a guard against each known trap of pyvisa-py 0.8."""

import math
import select
import socket
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from emcpost.drivers.transcript import Listener
from emcpost.drivers.transport import DEFAULT_TIMEOUT_S, LinkError, LinkTimeoutError, Transport
from emcpost.errors import InputError, InstrumentError

_ADDRESS_CURE = (
    "Write a VISA address, such as TCPIP::192.0.2.7::INSTR, TCPIP::192.0.2.7::5025::SOCKET, GPIB0::20::INSTR "
    "or ASRL3::INSTR."
)
_LINK_CURE = "Check the address, the cable, and that no other program holds the instrument."
_LONGEST_TIMEOUT_MS = 2**31 - 1


class _WatchedSocket(socket.socket):
    """pyvisa-py takes a closed connection for silence, and spins until the timeout: hours, in a slow sweep."""

    def recv(self, size: int, flags: int = 0, /) -> bytes:
        data = super().recv(size, flags)
        if size and not data:
            raise ConnectionResetError("the instrument closed the connection")
        return data


class VisaTransport(Transport):
    """`visa_library` is None for pyvisa-py, ``"vendor"`` for the installed VISA, or the path of a VISA library."""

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
        super().__init__(address.strip(), timeout_s=timeout_s, on_exchange=on_exchange)
        self._library = {None: "@py", "vendor": "@ivi"}.get(visa_library, visa_library or "@py")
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
        import pyvisa

        if self._library == "@py":
            try:
                pyvisa.rname.parse_resource_name(self.address)
            except ValueError:
                raise InputError(f"{self.address!r} is not a VISA address", cure=_ADDRESS_CURE) from None
        try:
            # The manager is shared by the whole process, so it is never closed here.
            manager = pyvisa.ResourceManager(self._library)
        except Exception as error:
            raise InstrumentError(
                f"the VISA library cannot be loaded: {_first_line(error)}",
                cure="Install the maker's VISA for this Python's word size, or leave the option out to use pyvisa-py.",
            ) from None
        with self._translated("cannot be opened"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            # Without open_timeout, VXI-11 allows 100 ms for the handshake.
            self._resource = manager.open_resource(self.address, open_timeout=math.ceil(self.timeout_s * 1000))
        try:
            with self._translated("cannot be opened"):
                self._set_up_link()
        except BaseException:
            self.close()
            raise

    def _set_up_link(self) -> None:
        from pyvisa import resources

        self._mode = None
        if isinstance(self._resource, resources.SerialInstrument):
            self.kind = "serial"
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
                    raise OSError(code, "the connection was refused, or the host cannot be reached")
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
        return bytes(data), self.kind == "message" and status != StatusCode.success_max_count_read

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


def _first_line(error: Exception) -> str:
    text = (error.strerror if isinstance(error, OSError) else None) or str(error)
    return text.strip().splitlines()[0] if text.strip() else type(error).__name__
