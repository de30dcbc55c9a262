"""What a server needs of an instrument, and one client's conversation with it."""

import threading
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterable, Iterator

from emcpost.errors import InputError
from emcpost.simulators.clock import Abandoned, Clock
from emcpost.simulators.faults import Fault, Faults, Reply
from emcpost.simulators.leftovers import Leftover, draw

MAX_MESSAGE_BYTES = 65536
_LOG_LENGTH = 100_000


class Device(ABC):
    """An instrument's state, which outlives every connection. `respond` runs with `lock` held."""

    message_end = b"\n"
    other_message_ends = b""  # each of these bytes ends a message too
    fault_kinds: tuple[str, ...] = (
        "late-reply",
        "dropped-connection",
        "cut-block",
        "lf-in-block",
        "no-terminator",
        "ignored-setting",
    )

    def __init__(self) -> None:
        self.lock = threading.Condition()
        self.clock = Clock(self.lock)
        self.faults = Faults()
        self.commands: deque[str] = deque(maxlen=_LOG_LENGTH)
        self.refused: deque[str] = deque(maxlen=_LOG_LENGTH)

    @abstractmethod
    def respond(self, message: str, link: str) -> Reply:
        """Carries out one message, which came over the link "socket", "vxi11", "hislip" or "pty"."""

    @abstractmethod
    def knows(self, command: str) -> bool:
        """Whether a fault can be tied to this command."""

    @abstractmethod
    def power_cycle(self) -> None: ...

    def leftovers(self) -> Iterable[Leftover]:
        """What its last user may have left set, in the order in which it would have been set."""
        return ()

    def leave_state(self, seed: int) -> list[str]:
        """Makes a random choice of `leftovers`, and names them. What it refused stays in its error queue."""
        made = []
        with self.lock:
            self.clock.client.cancelled = threading.Event()
            for change in draw(self.leftovers(), seed):
                if isinstance(change, str):
                    self.respond(change, "vxi11")
                else:
                    change()
                made.append(change if isinstance(change, str) else change.__name__.strip("_").replace("_", " "))
            self.refused.clear()
            self.clock.busy_s = 0.0
        return made

    def refuse_overlong(self) -> None:
        self.refused.append("a message that was too long")

    def describe(self) -> list[str]:
        """Lines for the person who started it."""
        return []

    def greeting(self, port: int) -> bytes:
        """What a raw socket sends unasked."""
        return b""

    def echo(self, message: str) -> bytes:
        """What it sends back before it starts on a message."""
        return b""

    def status_byte(self) -> int:
        return 0

    def note_unread_reply(self) -> None:
        """A new message has displaced a reply, which only a link with explicit reads can tell."""
        self.refused.append("a reply was left unread")

    def add_fault(self, fault: Fault) -> None:
        if fault.kind not in self.fault_kinds:
            raise InputError(f"this model has no fault {fault.kind}", cure=f"It has {', '.join(self.fault_kinds)}.")
        if fault.on is not None and not self.knows(fault.on):
            raise InputError(f"this model has no command {fault.on!r}, so the fault would never strike")
        self.faults.add(fault)


class HangUp(Exception):
    """The instrument drops the connection."""


class Conversation:
    """Cuts one client's bytes into messages and yields the bytes of each reply when they are due."""

    def __init__(self, device: Device, link: str, cancelled: threading.Event) -> None:
        self._device = device
        self._link = link
        self._cancelled = cancelled
        self._partial = b""
        self._overlong = False
        self._withheld = b""

    def feed(self, data: bytes) -> Iterator[bytes]:
        others = self._device.other_message_ends
        data = data.translate(bytes.maketrans(others, self._device.message_end * len(others)))
        *messages, self._partial = (self._partial + data).split(self._device.message_end)
        for message in messages:
            if self._withheld:
                late, self._withheld = self._withheld, b""
                yield late
            if echo := self._device.echo(message.decode("latin-1")):
                yield echo
            try:
                reply = self._respond(message)
            except Abandoned:
                return
            if self._cancelled.wait(reply.delay_s):
                return
            if reply.withheld:
                self._withheld = reply.data
            elif reply.data:
                yield reply.data
            if reply.hang_up:
                raise HangUp
        if len(self._partial) > MAX_MESSAGE_BYTES:
            self._partial, self._overlong = b"", True

    def _respond(self, message: bytes) -> Reply:
        device = self._device
        with device.lock:
            if self._overlong or len(message) > MAX_MESSAGE_BYTES:
                self._overlong = False
                device.refuse_overlong()
                return Reply()
            text = message.decode("latin-1")
            device.commands.append(text.strip()[:500])
            device.clock.client.cancelled = self._cancelled
            return device.respond(text, self._link)
