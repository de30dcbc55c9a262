"""ETS-Lindgren: the EMCenter with EMControl cards, and the Model 2090.

From the EMControl 7006-001 manual (part 399348, revision B) and the Model 2090 manual (part 399199, revision G).
``CP`` with a number is never sent: it does not move, but renames the present position.
"""

import re

from emcpost.drivers.identity import Identity
from emcpost.drivers.positioner.controller import Axis, Controller
from emcpost.drivers.transport import LinkTimeoutError
from emcpost.findings import note

_SLOTS = range(1, 8)
_KIND = re.compile(r"(TWR|TT)\b", re.IGNORECASE)
_REFUSAL = re.compile(r"ERROR", re.IGNORECASE)
_FAULT_BITS = {
    1: "its parameters are lost",
    2: "the motor does not move",
    3: "the motor does not stop",
    4: "the motor runs the wrong way",
    5: "a hard limit was hit",
    6: "the height is outside the limits of that polarisation",
    7: "the link to the motor base is lost",
    8: "a flotation fault",
    9: "an encoder fault",
}
# A continuous table reads 0 again after a whole turn.
_CONTINUOUS_LIMITS_DEG = (0.0, 359.0)


class _Ets(Controller):
    position_query = "CP?"
    has_direction = True  # DIR?
    has_faults = True  # ERR?
    has_table_limits = True  # CL? and WL?
    answers_commands = False

    def ask(self, query: str) -> str:
        reply = self.link.ask(query)
        if _REFUSAL.match(reply):
            # Where commands are not answered this may be the refusal of an earlier one, with our reply still to come.
            self.link.forget_replies()
            which = query if self.answers_commands else f"{query} or the command before it"
            raise self.error(f"refused {which} with {reply}", "Its manual explains that number.")
        return reply

    def command(self, command: str) -> None:
        if not self.answers_commands:
            self.link.send(command)
        elif (reply := self.ask(command)).upper() != "OK":
            raise self.link.garbled(command, reply)

    def find_out_if_commands_are_answered(self, prefix: str) -> None:
        """Firmware differs. A stop is harmless, and the reply to TYP? cannot be mistaken for the one to it."""
        self.link.send(f"{prefix}ST")
        try:
            reply = self.link.next_reply() if self.transport.kind == "message" else self.link.ask(f"{prefix}TYP?")
        except LinkTimeoutError:
            if self.transport.kind != "message":
                raise
            return  # on such a link a second command would displace the reply, so only waiting can tell
        self.answers_commands = not _KIND.match(reply)
        if self.answers_commands and self.transport.kind != "message":
            self.link.next_reply()


class EmCenter(_Ets):
    model = "EMCenter"

    @classmethod
    def matches(cls, identity: Identity) -> bool:
        return "EMCENTER" in identity.text.upper()

    def find_axes(self) -> list[Axis]:
        """Either device of a card, in any slot, may be the mast."""
        axes = []
        for prefix in (f"{slot}{device}:" for slot in _SLOTS for device in "AB"):
            try:
                kind = self.link.ask(f"{prefix}TYP?")
            except LinkTimeoutError:
                continue
            if _KIND.match(kind):
                axes.append(_EtsAxis(self, prefix, kind))
            if len({axis.kind for axis in axes}) == 2:
                break
        if axes:
            self.find_out_if_commands_are_answered(axes[0].prefix)
        return list(axes)


class Ets2090(_Ets):
    """Each device has an address of its own."""

    model = "Model 2090"
    position_query = "CP"
    has_direction = False  # only from firmware 3.00, and it passes through 0 at a reversal

    @classmethod
    def matches(cls, identity: Identity) -> bool:
        return re.search(r"\b2090\b", identity.text) is not None

    def find_axes(self) -> list[Axis]:
        self.find_out_if_commands_are_answered("")
        self.command("N2")  # or decimals would be ignored
        if not _KIND.match(kind := self.ask("TYP?")):
            raise self.link.garbled("TYP?", kind)
        axis = _EtsAxis(self, "", kind)
        self.has_faults = self._knows("ERR?", axis)
        self.has_table_limits = axis.kind == "table" and self._knows("CL?", axis)
        text = "the Model 2090's stop (ST), its fault query and a table's limits are taken from its successor's manual"
        self.note(note("positioner-unconfirmed", text, "Try once that Ctrl-C stops the motors."))
        return [axis]

    def _knows(self, query: str, axis: "_EtsAxis") -> bool:
        try:
            reply = self.link.ask(query)
        except LinkTimeoutError:
            return False
        if _REFUSAL.match(reply):
            return False
        if query == "ERR?":  # reading has cleared it
            axis.raise_faults(self.link.number(reply, query))
        return True


class _EtsAxis(Axis):
    def __init__(self, controller: _Ets, prefix: str, kind: str) -> None:
        self._controller, self.prefix = controller, prefix
        words = kind.upper().replace(",", " ").split()
        self.kind = "mast" if words[0] == "TWR" else "table"
        self._is_continuous = "CONT" in words
        self._scale = 100.0 if self.kind == "mast" else 1.0  # it counts in centimetres

    def read_limits(self) -> tuple[float, float]:
        if self.kind == "mast":
            return self._number("LL?") / self._scale, self._number("UL?") / self._scale
        if self._is_continuous or not self._controller.has_table_limits:
            return _CONTINUOUS_LIMITS_DEG
        return self._number("CL?"), self._number("WL?")

    def read_position(self) -> float:
        return self._number(self._controller.position_query) / self._scale

    def is_moving(self) -> bool:
        # *OPC? alone has said "done" of a table that was still turning.
        return not self._flag("*OPC?") or (self._controller.has_direction and self._number("DIR?") != 0)

    def start(self, target: float) -> None:
        seek = "SK"
        if self._is_continuous:  # SK would take the shorter way, and wind the product's cables up
            seek = "SKP" if target > self.read_position() else "SKN"
        self._controller.command(f"{self.prefix}{seek} {round(target * self._scale, 1):g}")

    def stop(self) -> None:
        self._controller.command(f"{self.prefix}ST")

    def check_faults(self) -> None:
        if self._controller.has_faults:
            self.raise_faults(self._number("ERR?"))

    def raise_faults(self, bits: float) -> None:
        if bits:
            named = [text for bit, text in _FAULT_BITS.items() if int(bits) >> bit & 1]
            cause = f"reports a fault of the {self.kind}: {', '.join([*named, f'ERR? is {bits:g}'])}"
            raise self._controller.error(cause, f"Check the {self.kind}, and that its position reads true.")

    def read_polarisation(self) -> str | None:
        if self.kind == "table":
            return None
        return "H" if self._flag("P?") else "V"  # the opposite of innco and Maturo

    def start_polarising(self, polarisation: str) -> None:
        self._controller.command(f"{self.prefix}P{polarisation}")

    def _number(self, query: str) -> float:
        return self._controller.link.number(self._controller.ask(self.prefix + query), query)

    def _flag(self, query: str) -> bool:
        return self._controller.link.flag(self._controller.ask(self.prefix + query), query)
