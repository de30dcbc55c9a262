"""ETS-Lindgren's EMCenter with an EMControl card in slot 1, and the Model 2090."""

import re
from typing import Any

from emcpost.simulators.device import Device
from emcpost.simulators.faults import Reply
from emcpost.simulators.positioners.base import Refused, SimulatedController
from emcpost.simulators.positioners.mechanics import Motor

_WRONG_COMMAND, _TOO_HIGH, _TOO_LOW, _BAD_ARGUMENT, _NOT_CONNECTED = (f"ERROR {code}" for code in (1, 2, 3, 11, 305))
_PARAMETERS_LOST, _DOES_NOT_MOVE, _OUTSIDE_LIMITS = 2**1, 2**2, 2**6
_COMMAND = re.compile(r"(\*?[A-Z]+\d?\??)\s*(.*)")


class _SimulatedEts(SimulatedController):
    words = tuple("*IDN? *OPC? TYP? ERR? DIR? CP CP? P? PH PV SK SKP SKN ST LL? UL? CL? WL? N1 N2".split())  # noqa: SIM905
    acknowledgement = "OK"
    has_decimals = True

    def __init__(self, product: str, *, continuous: bool = False, **options: Any) -> None:
        super().__init__(product, **options)
        self._is_continuous = continuous
        self._fault_bits = {True: 0, False: 0}  # of the mast, and of the table

    def execute_on(self, motor: Motor, line: str) -> tuple[str, bool]:
        if not (match := _COMMAND.fullmatch(line)) or match[1] not in self.words:
            raise Refused(_WRONG_COMMAND)
        word, argument = match.groups()
        if word.endswith("?") or (word == "CP" and not argument):
            return self._query(motor, word), True
        self._act(motor, word, argument)
        return self.acknowledgement, False

    def _query(self, motor: Motor, word: str) -> str:
        mechanics = self.mechanics
        match word, motor.is_mast:
            case "*IDN?", _:
                return self.identity
            case "TYP?", _:
                return "TWR NRM" if motor.is_mast else f"TT NRM {'CONT' if self._is_continuous else 'NONCONT'}"
            case "*OPC?", _:
                return "0" if mechanics.poll(motor) else "1"
            case "DIR?", _:
                return ("1" if motor.end >= motor.start else "-1") if motor.is_running(mechanics.now_s) else "0"
            case "CP?", _:
                return f"{mechanics.reading(motor):.1f} {'CM' if motor.is_mast else 'DEGREES'}"
            case "CP", _:
                return f"{mechanics.reading(motor):.{int(self.has_decimals)}f}"
            case "ERR?", _:
                bits = self._bits(motor)
                self._fault_bits[motor.is_mast] = 0
                return str(bits)
            case "P?", True:
                return "1" if mechanics.polarisation == "H" else "0"
            case ("LL?" | "UL?", True) | ("CL?" | "WL?", False):
                return f"{mechanics.limits(motor)[word in ('UL?', 'WL?')]:.0f}"
        raise Refused(_WRONG_COMMAND)

    def _act(self, motor: Motor, word: str, argument: str) -> None:
        mechanics = self.mechanics
        if word == "ST":
            mechanics.stop(motor)
        elif word in ("N1", "N2"):
            self.has_decimals = word == "N2"
        elif word == "CP":
            motor.renamed_by += self._figure(argument) - mechanics.reading(motor)
        elif word in ("PH", "PV"):
            if not motor.is_mast:
                raise Refused(_WRONG_COMMAND)
            if not mechanics.polarise(word[1]):
                self._fault_bits[True] |= _OUTSIDE_LIMITS
        else:
            self._seek(motor, word, self._figure(argument))

    def _seek(self, motor: Motor, word: str, target: float) -> None:
        low, high = self.mechanics.limits(motor)
        if target > high or self.faults.take("refused-target"):
            raise Refused(_TOO_HIGH)
        if target < low:
            raise Refused(_TOO_LOW)
        way = target - self.mechanics.reading(motor)
        if word == "SK" and self._is_continuous and not motor.is_mast:
            target += (way + 180) % 360 - 180 - way  # the shorter way
        is_other_way = (word == "SKP" and way < 0) or (word == "SKN" and way > 0)
        # No motion is accepted until a fault has been read.
        if not is_other_way and not self._bits(motor):
            self.mechanics.seek(motor, target)

    def _bits(self, motor: Motor) -> int:
        if self.faults.take("power-lost"):
            self._fault_bits[motor.is_mast] |= _PARAMETERS_LOST
        return self._fault_bits[motor.is_mast] | _DOES_NOT_MOVE * motor.is_stalled

    def _figure(self, argument: str) -> float:
        if not re.fullmatch(r"[-+]?\d+(\.\d*)?", argument):
            raise Refused(_BAD_ARGUMENT)
        return float(argument) if self.has_decimals else int(float(argument))


class SimulatedEmCenter(_SimulatedEts):
    """Device A is the table here, as it is in some laboratories."""

    other_message_ends = b"\r"

    def execute(self, line: str) -> tuple[str, bool]:
        if line == "*IDN?":
            return self.identity, True
        if not (match := re.fullmatch(r"([1-7][AB]):?(.*)", line)):
            raise Refused(_WRONG_COMMAND)
        motor = self.motors.get({"1A": "table", "1B": "mast"}.get(match[1], ""))
        if motor is None:
            raise Refused(_NOT_CONNECTED)
        return self.execute_on(motor, match[2])


class Simulated2090(_SimulatedEts):
    """It serves its first axis. The other has an address of its own, and is `second_device`."""

    answers = False
    has_decimals = False

    def __init__(self, product: str, **options: Any) -> None:
        super().__init__(product, **options)
        self.addressed, *others = self.motors.values()
        self.second_device = _SecondDevice(self, others[0]) if others else None

    def execute(self, line: str) -> tuple[str, bool]:
        return self.execute_on(self.addressed, line)


class _SecondDevice(Device):
    def __init__(self, first: Simulated2090, motor: Motor) -> None:
        super().__init__()
        self._first, self._motor = first, motor
        self.lock, self.commands = first.lock, first.commands

    def respond(self, message: str, link: str) -> Reply:
        own, self._first.addressed = self._first.addressed, self._motor
        try:
            return self._first.respond(message, link)
        finally:
            self._first.addressed = own

    def knows(self, command: str) -> bool:
        return self._first.knows(command)

    def power_cycle(self) -> None:
        self._first.power_cycle()
