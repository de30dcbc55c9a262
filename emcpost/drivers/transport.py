"""Bytes to and from an instrument. `Scpi` and `Shell` give them meaning."""

from abc import ABC, abstractmethod
from typing import Literal, Self

from emcpost.drivers.blocks import block_extent
from emcpost.drivers.transcript import Exchange, Kind, Listener
from emcpost.errors import InstrumentError

# A "message" link (VXI-11, HiSLIP, GPIB, USB) marks the end of each reply; the other two are bare streams.
LinkKind = Literal["socket", "message", "serial"]

DEFAULT_TIMEOUT_S = 5.0
_CHUNK_BYTES = 65536
_LONGEST_REPLY_BYTES = 256 * 2**20


class LinkError(InstrumentError):
    """A reply that is late, cut or garbled, or a link that dropped. Reconnecting and starting again may cure it."""


class LinkTimeoutError(LinkError):
    """No reply in time. On most links that is also all that an unknown query gives."""


class Transport(ABC):
    """A subclass moves the bytes; this class frames replies and tells the listener of each."""

    kind: LinkKind

    def __init__(
        self, address: str, *, timeout_s: float = DEFAULT_TIMEOUT_S, on_exchange: Listener | None = None
    ) -> None:
        self.address = address
        self.timeout_s = timeout_s
        self.on_exchange = on_exchange
        self._terminator_may_follow = False

    @abstractmethod
    def _send(self, data: bytes) -> None: ...

    @abstractmethod
    def _receive(self, count: int, timeout_s: float, *, line: bool) -> tuple[bytes, bool]:
        """Up to `count` bytes, and whether they end a message. With `line`, LF ends the read."""

    @abstractmethod
    def _reopen(self) -> None: ...

    @abstractmethod
    def close(self) -> None:
        """Never raises, and may be called twice."""

    def _waiting(self) -> int:
        """How many bytes of a shell's link can be read at once."""
        return 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def tell(self, kind: Kind, data: bytes | str) -> None:
        if self.on_exchange is not None:
            self.on_exchange(Exchange(kind, data.encode("ascii", "replace") if isinstance(data, str) else data))

    def reopen(self) -> None:
        """The only safe cure for a timeout: on the old link the late reply would answer the next query."""
        self.tell("event", "reconnecting")
        self._terminator_may_follow = False
        self._reopen()

    def write(self, data: bytes) -> None:
        self.tell("sent", data)
        self._send(data)

    def read_line(self, timeout_s: float | None = None) -> bytes:
        """One reply in text, with its terminator."""
        reply = bytearray()
        while True:
            data, ended = self._next(reply, _CHUNK_BYTES, timeout_s, line=True)
            reply += data
            if ended or reply.endswith(b"\n"):
                stray, self._terminator_may_follow = self._terminator_may_follow, False
                if stray and not reply.strip(b"\r\n"):
                    reply.clear()
                    continue
                self.tell("received", bytes(reply))
                return bytes(reply)

    def read_block(self, timeout_s: float | None = None) -> bytes:
        """One definite-length block with its header, read by count: it may hold LF, and LF may not follow it."""
        reply = bytearray()
        stream = self.kind != "message"
        try:
            while True:
                extent = block_extent(bytes(reply[:12]))
                if extent is not None and len(reply) >= extent[1]:
                    break
                if extent is None:
                    count = 1 if stream else 1021
                else:
                    # Asking a message link for more than is left takes the terminator too, and keeps clear of
                    # pyvisa-py's missing the end of a reply that exactly fills a read.
                    left = extent[1] - len(reply)
                    count = _CHUNK_BYTES if left > _CHUNK_BYTES else left + (0 if stream else 8)
                data, ended = self._next(reply, count, timeout_s, line=False)
                reply += data if reply else data.lstrip(b"\r\n")
                if ended and not stream:
                    break
        except ValueError as error:
            self.tell("received", bytes(reply))
            raise LinkError(f"sent {error}", file=self.address) from None
        self._terminator_may_follow = stream
        self.tell("received", bytes(reply))
        return bytes(reply)

    def read_some(self, timeout_s: float | None = None) -> bytes:
        """At least one byte of a shell's link. The caller tells the listener, once it has a whole reply."""
        count = min(max(self._waiting(), 1), _CHUNK_BYTES)
        return self._receive(count, timeout_s or self.timeout_s, line=False)[0]

    def _next(self, so_far: bytearray, count: int, timeout_s: float | None, *, line: bool) -> tuple[bytes, bool]:
        if len(so_far) > _LONGEST_REPLY_BYTES:
            raise LinkError("sent a reply that does not end", file=self.address)
        try:
            # Only the first byte waits for a sweep.
            return self._receive(count, self.timeout_s if so_far else timeout_s or self.timeout_s, line=line)
        except LinkError as error:
            if so_far:
                self.tell("received", bytes(so_far))
                raise LinkError(f"broke off in the middle of a reply ({error.cause})", file=self.address) from None
            raise
