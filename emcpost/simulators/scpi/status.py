"""IEEE 488.2 status reporting: the error queue, the event status register and SCPI's status registers."""

from collections import deque
from dataclasses import dataclass

from emcpost.simulators.scpi.syntax import ERROR_TEXTS

_QUEUE_LENGTH = 32
OPERATION_COMPLETE = 1
_EVENT_BIT_BY_HUNDREDS = {1: 32, 2: 16, 3: 8, 4: 4}  # command, execution, device and query errors


@dataclass
class Register:
    """`event` latches what passes the transition filters, until it is read."""

    parent: "Register | None" = None
    parent_bit: int = 0
    condition: int = 0
    event: int = 0
    enable: int = 0
    rising: int = 0x7FFF
    falling: int = 0

    def set_condition(self, bits: int) -> None:
        self.event |= (bits & ~self.condition & self.rising) | (~bits & self.condition & self.falling)
        self.condition = bits
        self.report()

    def read_event(self) -> int:
        event, self.event = self.event, 0
        self.report()
        return event

    @property
    def summary(self) -> bool:
        return bool(self.event & self.enable)

    def report(self) -> None:
        if self.parent:
            self.parent.set_condition(self.parent.condition & ~(1 << self.parent_bit) | self.summary << self.parent_bit)


class Status:
    def __init__(self) -> None:
        self.errors: deque[tuple[int, str]] = deque()
        self.standard = Register()
        self.questionable = Register()
        self.operation = Register()
        self.registers = [self.standard, self.questionable, self.operation]
        self.service_enable = 0
        self.awaits_completion = False

    def add_error(self, code: int, detail: str = "") -> None:
        self.standard.event |= _EVENT_BIT_BY_HUNDREDS[-code // 100]
        if len(self.errors) < _QUEUE_LENGTH:
            self.errors.append((code, f"{ERROR_TEXTS[code]};{detail}" if detail else ERROR_TEXTS[code]))
        else:
            self.errors[-1] = (-350, ERROR_TEXTS[-350])

    def clear(self) -> None:
        self.errors.clear()
        self.awaits_completion = False
        for register in reversed(self.registers):
            register.read_event()

    def byte(self) -> int:
        bits = (
            bool(self.errors) << 2
            | self.questionable.summary << 3
            | self.standard.summary << 5
            | self.operation.summary << 7
        )
        return bits | bool(bits & self.service_enable) << 6
