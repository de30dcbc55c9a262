"""What R&S receivers and analysers have in common: overload, transducers and the AMN."""

import re
from collections.abc import Callable
from typing import ClassVar

from emcpost.drivers.identity import Identity
from emcpost.drivers.scpi import Setting, word
from emcpost.drivers.scpi_receiver import ScpiReceiver

# RF overload, IF overload, and an overload that is held or has disconnected the input. Bit 1 is underload.
# The ESU repeats them eight bits higher for its second screen.
_OVERLOAD_BITS = 0b1101 | 0b1101 << 8
_TWO_LINES = ("L", "N")
_FOUR_LINES = ("L1", "L2", "L3", "N")
_LINES_BY_AMN = {
    "ENV216": _TWO_LINES,
    "ESH3Z5": _TWO_LINES,
    "AMN6500": _TWO_LINES,
    "TWOP": _TWO_LINES,
    "ENV432": _FOUR_LINES,
    "ENV4200": _FOUR_LINES,
    "ESH2Z5": _FOUR_LINES,
    "FOUR": _FOUR_LINES,
}


class RohdeSchwarz(ScpiReceiver):
    models: ClassVar[str]  # a pattern for the letters that begin the model's name
    attenuation = "INP:ATT"
    preamplifier = "INP:GAIN:STAT"
    unit_setting = Setting("CALC:UNIT:POW", "DBUV")

    @classmethod
    def matches(cls, identity: Identity) -> bool:
        named = re.match(rf"({cls.models})(?![A-Z])", identity.model.upper())
        return identity.maker.lower().startswith("rohde") and named is not None

    def amn_lines(self) -> tuple[str, ...]:
        """The lines of the AMN that is chosen on the instrument."""
        return _LINES_BY_AMN.get(word(self.probe("INP:LISN:TYPE?") or ""), ())

    def switch_line(self, line: str) -> None:
        self.standing.pop("INP:LISN:PHAS", None)
        setting = Setting("INP:LISN:PHAS", "L1" if line == "L" else line)
        self.scpi.apply(setting)
        self.require(setting)

    def abort(self) -> None:
        self.scpi.write("ABOR")

    def run(self, command: str, expected_s: float, watch: Callable[[], object] | None = None) -> bool | None:
        """Runs a measurement, and says whether it was overloaded."""
        before = self._overload_registers()[1]
        self.scpi.run(command, self.bound_s(expected_s), watch)
        if any(self._overload_registers()):
            return True
        # An overload that was there at the start and ended on the way makes no transition to latch.
        return None if before else False

    def read_factors(self) -> bool | None:
        # CORR:TRAN:SEL is never sent: selecting a name creates it.
        active = self.probe("CORR:TRAN:ACT?")
        if active is None:
            return True if self.probe_bool("CORR:TRAN?") else None
        names = re.sub(r"""['",\s]""", "", active)
        return None if names.upper() in ("0", "OFF", "NONE") else bool(names)

    def _overload_registers(self) -> list[int]:
        """The latched register, which reading clears, and the present one."""
        replies = self.scpi.query_each("STAT:QUES:POW?", "STAT:QUES:POW:COND?")
        return [int(self.scpi.number(reply, "STAT:QUES:POW?")) & _OVERLOAD_BITS for reply in replies]
