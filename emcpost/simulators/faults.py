"""Faults on demand, and what they do to a reply.

- `late-reply`, by default on a trace read: The reply comes after `delay`; without one, when the client sends its next
  message
- `dropped-connection`, by default on a trace read: Half the reply, then the connection closes. A pty is unplugged and
  comes back
- `cut-block`, by default on a trace read: Half the reply. A tinySA closes it properly, but early
- `no-terminator`, by default on a trace read: No final LF, or no prompt
- `lf-in-block`, by default on a binary trace: LF bytes in the payload. Levels move by under 0.004 dB; on a tinySA the
  lowest point drops by up to 8 dB
- `ignored-setting`, by default on the bandwidth: No effect and no error
- `overload`, by default on a sweep or final: Readings 5.5 dB low, and the flag if the model has one
- `transducer-break`, by default on an R&S receiver's scan: It halts halfway until `INIT2:CONM`
"""

import math
import threading
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace

from emcpost.errors import InputError, suggest
from emcpost.units import parse_time_s

POSITIONER_FAULT_KINDS = (
    "late-start",
    "stops-short",
    "stall",
    "wrong-way",
    "refused-target",
    "antenna-stuck",
    "power-lost",
)
FAULT_KINDS = (
    "late-reply",
    "dropped-connection",
    "cut-block",
    "lf-in-block",
    "no-terminator",
    "ignored-setting",
    "overload",
    "transducer-break",
    *POSITIONER_FAULT_KINDS,
)
_OF_A_SWEEP = ("overload", "transducer-break")


@dataclass(frozen=True)
class Fault:
    kind: str
    _: KW_ONLY
    on: str | None = None  # a command in any spelling; by default a trace read, or for a setting the bandwidth
    always: bool = False
    skip: int = 0  # how many chances to let go by first
    delay_s: float | None = None  # of a late reply; by default it comes when the client sends its next message

    def __post_init__(self) -> None:
        if self.kind not in FAULT_KINDS:
            raise InputError(f"{self.kind!r} is not a fault", cure=suggest(self.kind, FAULT_KINDS))
        if self.on is not None and self.kind in (*_OF_A_SWEEP, *POSITIONER_FAULT_KINDS, "lf-in-block"):
            raise InputError(f"the fault {self.kind} cannot be tied to a command", cure="Leave out 'on'.")
        if self.delay_s is not None and not (self.kind == "late-reply" and 0 <= self.delay_s < math.inf):
            raise InputError("only a late-reply takes a delay, of 0 s or more")
        if self.skip < 0:
            raise InputError("a fault's skip cannot be negative")


def parse_fault(text: str) -> Fault:
    """``late-reply,always,on=*OPC?,skip=2,delay=3s``"""
    kind, *words = (word.strip() for word in text.split(","))
    fault = Fault(kind)
    for word in words:
        key, _, value = (part.strip() for part in word.partition("="))
        if word in ("once", "always"):
            fault = replace(fault, always=word == "always")
        elif key == "on" and value:
            fault = replace(fault, on=value)
        elif key == "skip" and value.isdecimal():
            fault = replace(fault, skip=int(value))
        elif key == "delay":
            fault = replace(fault, delay_s=parse_time_s(value))
        else:
            cure = "After the kind come once, always, on=COMMAND, skip=N or delay=TIME, with commas between."
            raise InputError(f"{word!r} is not understood in the fault {text!r}", cure=cure)
    return fault


@dataclass(frozen=True)
class Reply:
    data: bytes = b""
    delay_s: float = 0.0
    withheld: bool = False  # until the client's next message
    hang_up: bool = False


class Faults:
    """The faults that are waiting for their chance, and those that have struck."""

    def __init__(self) -> None:
        self.struck: list[str] = []
        self._waiting: list[Fault] = []
        self._lock = threading.Lock()

    def add(self, fault: Fault) -> None:
        with self._lock:
            self._waiting.append(fault)

    def clear(self) -> None:
        with self._lock:
            self._waiting.clear()

    def take(self, kind: str, aims_here: Callable[[str | None], bool] = lambda on: True) -> Fault | None:
        """The fault of this kind that strikes now, if any."""
        with self._lock:
            for index, fault in enumerate(self._waiting):
                if fault.kind != kind or not aims_here(fault.on):
                    continue
                if fault.skip:
                    self._waiting[index] = replace(fault, skip=fault.skip - 1)
                    continue
                if not fault.always:
                    del self._waiting[index]
                self.struck.append(kind)
                return fault
        return None

    def spoil(
        self, body: bytes, terminator: bytes, aims_here: Callable[[str | None], bool], cut: bytes | None = None
    ) -> Reply:
        """The reply as it is sent. `cut` is what a cut block leaves, if that is not just the first half."""
        half = body[: len(body) // 2]
        if self.take("dropped-connection", aims_here):
            return Reply(half, hang_up=True)
        data = body + terminator
        if not data:
            return Reply()
        if self.take("cut-block", aims_here):
            data = half if cut is None else cut
        elif self.take("no-terminator", aims_here):
            data = body
        late = self.take("late-reply", aims_here)
        return Reply(data, late.delay_s or 0.0, withheld=late.delay_s is None) if late else Reply(data)
