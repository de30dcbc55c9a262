"""What R&S receivers and analysers have in common: overload, transducers and the AMN."""

import re
from collections.abc import Callable
from typing import ClassVar

from emcpost.drivers.identity import Identity
from emcpost.drivers.receiver import Request, span_hz
from emcpost.drivers.rs_state import HIGH_PASS
from emcpost.drivers.scpi import Setting, word
from emcpost.drivers.scpi_receiver import ScpiReceiver
from emcpost.findings import Finding, caution

# RF overload, IF overload, and an overload that is held or has disconnected the input. Bit 1 is underload.
# The ESU repeats them eight bits higher for its second screen.
_OVERLOAD_BITS = 0b1101 | 0b1101 << 8
_HIGH_PASS_HZ = 150e3
_WITH_HIGH_PASS = ("ENV216", "AMN6500")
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
    input_words = ("INPUT1", "INPUT2")
    has_coupling = True
    _high_pass_was_on: bool | None = None

    @classmethod
    def matches(cls, identity: Identity) -> bool:
        named = re.match(rf"({cls.models})(?![A-Z])", identity.model.upper())
        return identity.maker.lower().startswith("rohde") and named is not None

    def amn_lines(self) -> tuple[str, ...]:
        """The lines of the AMN that is chosen on the instrument."""
        return _LINES_BY_AMN.get(self._amn(), ())

    def find_amn_high_pass(self) -> None:
        self._high_pass_was_on = self.probe_bool(f"{HIGH_PASS}?")
        if self._high_pass_was_on:
            self.keeper.remember(HIGH_PASS)

    def configure(self, request: Request, *settings: Setting) -> dict[str, str]:
        if self._high_pass_was_on is not None:
            # It hides band A. Above that it shields the input from strong low frequencies, so it stays.
            self.keeper.hold(Setting(HIGH_PASS, self._high_pass_was_on and span_hz(request)[0] >= _HIGH_PASS_HZ))
        return super().configure(request, *settings)

    def measurement_notes(self, request: Request) -> list[Finding]:
        found = super().measurement_notes(request)
        if self._high_pass_was_on is None and span_hz(request)[0] < _HIGH_PASS_HZ and self._amn() in _WITH_HIGH_PASS:
            text = "the AMN's 150 kHz high-pass filter could not be read, and would hide what lies below"
            found.append(caution("amn-high-pass-unread", text, "Check on the AMN that it is off."))
        return found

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

    def _amn(self) -> str:
        return word(self.probe("INP:LISN:TYPE?") or "")

    def _overload_registers(self) -> list[int]:
        """The latched register, which reading clears, and the present one."""
        replies = self.scpi.query_each("STAT:QUES:POW?", "STAT:QUES:POW:COND?")
        return [int(self.scpi.number(reply, "STAT:QUES:POW?")) & _OVERLOAD_BITS for reply in replies]
