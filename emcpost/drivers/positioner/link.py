"""Lines to and from a positioner's controller. None speaks SCPI, and each ends its lines in its own way."""

import re
import time
from collections.abc import Iterator
from contextlib import contextmanager

from emcpost.drivers.identity import Identity
from emcpost.drivers.transport import LinkError, Transport

_REPLY = re.compile(rb"[\r\n\0]*([^\r\n\0]+)[\r\n\0]")
_NUMBER = re.compile(r"([-+]?\d+(?:\.\d*)?)\s*(?:CM|DEG\w*|DG)?", re.IGNORECASE)
_SIMULATED = re.compile(r" SIM x([\d.]+)$")
_LONGEST_REPLY_BYTES = 1024


class Link:
    """After an error or an interrupt the next command first reconnects, so no reply can answer the wrong query.

    `gap_s` is the least time between two commands.
    """

    def __init__(self, transport: Transport, line_end: bytes = b"\n") -> None:
        self.transport = transport
        self.line_end = line_end
        self.gap_s = 0.0
        self._sent_at = 0.0
        self._unread = b""
        self._in_step = True

    def send(self, command: str) -> None:
        """For a command that is not answered."""
        with self._exchange(command):
            pass

    def ask(self, command: str) -> str:
        """The reply, without padding."""
        with self._exchange(command):
            return self._read()

    def next_reply(self) -> str:
        """A further line, where one command too many was answered."""
        self._in_step = False
        reply = self._read()
        self._in_step = True
        return reply

    def number(self, reply: str, query: str) -> float:
        """The figure in a reply such as ``100.2 CM``."""
        if not (match := _NUMBER.fullmatch(reply)):
            raise self.garbled(query, reply)
        return float(match[1])

    def flag(self, reply: str, query: str) -> bool:
        if reply not in ("0", "1"):
            raise self.garbled(query, reply)
        return reply == "1"

    def garbled(self, query: str, reply: str) -> LinkError:
        self.forget_replies()
        return LinkError(f"answered {query} with {reply[:60]!r}", file=self.transport.address)

    def forget_replies(self) -> None:
        """For when a reply may still be on its way."""
        self._in_step = False

    @contextmanager
    def _exchange(self, command: str) -> Iterator[None]:
        if not self._in_step:
            self._unread = b""
            self.transport.reopen()
        if (wait_s := self._sent_at + self.gap_s - time.monotonic()) > 0:
            time.sleep(wait_s)
        self._in_step = False
        self.transport.write(command.encode("ascii") + self.line_end)
        self._sent_at = time.monotonic()
        yield
        self._in_step = True

    def _read(self) -> str:
        if self.transport.kind == "message":
            return self.transport.read_line().decode("latin-1").strip("\r\n\0 ")
        while not (match := _REPLY.match(self._unread)):
            if len(self._unread) > _LONGEST_REPLY_BYTES:
                raise LinkError("sent a reply that does not end", file=self.transport.address)
            self._unread += self.transport.read_some()
        self._unread = self._unread[match.end() :]
        self.transport.tell("received", match[0])
        return match[1].decode("latin-1").strip()


def identify_controller(transport: Transport) -> tuple[Link, Identity]:
    """Tries each line end in turn. A Maturo on its port 200 wants NUL, and ETS-Lindgren's manual says CR."""
    line_ends = [b"\0", b"\n", b"\r"] if "::200::" in transport.address else [b"\n", b"\r", b"\0"]
    while True:
        link = Link(transport, line_ends.pop(0))
        try:
            text = link.ask("*IDN?")
        except LinkError:
            if not line_ends:
                raise
            transport.reopen()
        else:
            return link, Identity("", "positioner", "", "", text, _SIMULATED.search(text) is not None)


def time_scale(identity: Identity) -> float:
    """1, but for emcpost's simulators, which say how fast their motors run. At 0 there is nothing to wait for."""
    match = _SIMULATED.search(identity.text)
    return float(match[1]) if match else 1.0
