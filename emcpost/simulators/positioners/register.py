"""The innco CO3000 and the Maturo NCD: ``LD`` loads a value, and the words after it say what becomes of it."""

import time
from typing import Any

from emcpost.simulators.faults import Reply
from emcpost.simulators.positioners.base import Refused, SimulatedController
from emcpost.simulators.positioners.mechanics import Motor

_SYNTAX, _VALUE, _DEVICE, _POWER = (f"E - {letter}" for letter in "SVDP")
_ADDRESSES = {"0": "mast", "1": "table"}


class _SimulatedRegisters(SimulatedController):
    words = tuple("*IDN? *OPT? LD DV CM DG NP GO CP BU ST P? PH PV LL UL CL WL".split())  # noqa: SIM905
    decimals = 1

    def __init__(self, product: str, **options: Any) -> None:
        super().__init__(product, **options)
        self._chosen = next(iter(self.motors.values()))
        self._targets: dict[bool, float] = {}  # of the mast, and of the table

    def execute(self, line: str) -> tuple[str, bool]:
        if line == "*IDN?":
            return self.identity, True
        if self.faults.take("power-lost"):
            raise Refused(_POWER)
        match line.split():
            case ["LD", address, "DV"]:
                if _ADDRESSES.get(address) not in self.motors:
                    raise Refused(_DEVICE)
                self._chosen = self.motors[_ADDRESSES[address]]
                return address, False
            case ["LD", value, "CM" | "DG" as unit, "NP", *then] if then in ([], ["GO"]):
                self._load_target(value, unit)
                return self.execute("GO") if then else (self.acknowledgement, False)
            case ["GO" | "ST" | "PH" | "PV" as word]:
                self._act(self._chosen, word)
                return self.acknowledgement, False
        return self.query(self._chosen, line), True

    def query(self, motor: Motor, word: str) -> str:
        match word, motor.is_mast:
            case "CP", _:
                return f"{self.mechanics.reading(motor):.{self.decimals}f}"
            case "BU", _:
                return str(int(self.mechanics.poll(motor)))
            case "P?", True:
                return "1" if self.mechanics.polarisation == "V" else "0"
            case ("LL" | "UL", True) | ("CL" | "WL", False):
                return f"{self.mechanics.limits(motor)[word in ('UL', 'WL')]:.0f}"
        raise Refused(_SYNTAX)

    def stopped_by_one_command(self, chosen: Motor) -> list[Motor]:
        return list(self.motors.values())

    def _load_target(self, value: str, unit: str) -> None:
        motor = self._chosen
        if (unit == "CM") != motor.is_mast or not value.lstrip("-").replace(".", "", 1).isdecimal():
            raise Refused(_SYNTAX)
        low, high = self.mechanics.limits(motor)
        if not low <= float(value) <= high or self.faults.take("refused-target"):
            raise Refused(_VALUE)
        self._targets[motor.is_mast] = float(value)

    def _act(self, motor: Motor, word: str) -> None:
        if word == "ST":
            for each in self.stopped_by_one_command(motor):
                self.mechanics.stop(each)
        elif word == "GO":
            self.mechanics.seek(motor, self._targets.get(motor.is_mast, self.mechanics.reading(motor)))
        elif not motor.is_mast:
            raise Refused(_SYNTAX)
        elif not self.mechanics.polarise(word[1]):
            raise Refused(_VALUE)


class SimulatedInnco(_SimulatedRegisters):
    def query(self, motor: Motor, word: str) -> str:
        if word != "*OPT?":
            return super().query(motor, word)
        names = ["MA1" if "mast" in self.motors else "0", "DT1" if "table" in self.motors else "0"]
        return ",".join(names + ["0"] * 14)


class SimulatedMaturo(_SimulatedRegisters):
    """As on LAN. In real time it loses a command that follows another too soon."""

    answers = False
    decimals = 0
    other_message_ends = b"\0"
    reply_end = b"\0"
    least_gap_s = 0.05
    _heard_at = 0.0

    def respond(self, message: str, link: str) -> Reply:
        gap_s, self._heard_at = time.monotonic() - self._heard_at, time.monotonic()
        if gap_s < self.least_gap_s * self.mechanics.time_scale:
            self.refused.append(message)
            return Reply()
        return super().respond(message, link)

    def query(self, motor: Motor, word: str) -> str:
        return super().query(motor, word).rjust(5)

    def stopped_by_one_command(self, chosen: Motor) -> list[Motor]:
        """No source says that it stops the others too."""
        return [chosen]
