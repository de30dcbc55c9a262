"""innco and Maturo, which share a dialect: ``LD`` loads a value, the next word names its register, ``GO`` starts.

From the innco CO3000 manual (pages 40 to 45) and the Maturo NCD manual (pages 24 to 28). The CO3000's table commands
and the NCD's framing on LAN come from laboratories' scripts.
"""

import re

from emcpost.drivers.identity import Identity
from emcpost.drivers.positioner.controller import Axis, AxisKind, Controller
from emcpost.drivers.positioner.link import time_scale
from emcpost.findings import note

_REFUSAL = re.compile(r"E\W*.?\W*([SVDP])$")  # "E - V", which the NCD's manual prints with a long dash
_MEANINGS = {
    "S": "a syntax error",
    "V": "a value out of range",
    "D": "a motor is stuck, or there is no such device",
    "P": "the power was lost, so its positions may be wrong",
}
_INNCO_KINDS: dict[str, AxisKind] = {
    **dict.fromkeys(("MA", "MM", "TW", "TM"), "mast"),
    **dict.fromkeys(("DT", "DE", "DS", "CT", "MR"), "table"),
}
_MATURO_KINDS: dict[int, AxisKind] = {0: "mast", 1: "table"}
_MATURO_GAP_S = 0.1  # it loses commands that come sooner


class _RegisterController(Controller):
    answers_commands: bool

    def ask(self, query: str) -> str:
        reply = self.link.ask(query)
        if refusal := _REFUSAL.match(reply):
            # Where commands are not answered this may be the refusal of an earlier one, with our reply still to come.
            self.link.forget_replies()
            which = query if self.answers_commands else f"{query} or the command before it"
            cause = f"refused {which} with {reply}: {_MEANINGS[refusal[1]]}"
            raise self.error(cause, "Check the mast and the table, and that their positions read true.")
        return reply

    def command(self, command: str) -> None:
        if self.answers_commands:
            self.ask(command)
        else:
            self.link.send(command)


class InncoCo3000(_RegisterController):
    model = "CO3000"
    answers_commands = True

    @classmethod
    def matches(cls, identity: Identity) -> bool:
        return "CO3000" in identity.text.upper()

    def find_axes(self) -> list[Axis]:
        """A name's place in the list is its address."""
        names = [name.strip()[:2].upper() for name in self.ask("*OPT?").split(",")]
        text = "the CO3000's commands for a table, and its error replies, are taken from laboratories' scripts"
        self.note(note("positioner-unconfirmed", text))
        return [
            _RegisterAxis(self, address, _INNCO_KINDS[name])
            for address, name in enumerate(names)
            if name in _INNCO_KINDS
        ]


class MaturoNcd(_RegisterController):
    model = "NCD"
    answers_commands = False

    @classmethod
    def matches(cls, identity: Identity) -> bool:
        return re.search(r"MATURO.*NCD", identity.text.upper()) is not None

    def find_axes(self) -> list[Axis]:
        """It cannot list its devices. The mast was 0 and the table 1 in every set-up that is known."""
        self.link.gap_s = _MATURO_GAP_S * time_scale(self.identity)
        text = "the NCD's mast is taken to be device 0 and its table device 1, as in laboratories' scripts"
        self.note(note("positioner-unconfirmed", text))
        return [_RegisterAxis(self, address, kind) for address, kind in _MATURO_KINDS.items() if self._has(address)]

    def _has(self, address: int) -> bool:
        """Also finds out whether commands are answered: the reply to *IDN? cannot be mistaken for another."""
        self.link.send(f"LD {address} DV")
        if (reply := self.link.ask("*IDN?")) == self.identity.text:
            return True
        self.link.next_reply()
        refusal = _REFUSAL.match(reply)
        if refusal and refusal[1] != "D":
            raise self.error(f"reports {reply}: {_MEANINGS[refusal[1]]}", "Check that its positions read true.")
        self.answers_commands |= not refusal
        return not refusal


class _RegisterAxis(Axis):
    """Each group of commands chooses the device first, since another may have been chosen since."""

    def __init__(self, controller: _RegisterController, address: int, kind: AxisKind) -> None:
        self._controller, self._address, self.kind = controller, address, kind
        self._scale, self._unit = (100.0, "CM") if kind == "mast" else (1.0, "DG")

    def read_limits(self) -> tuple[float, float]:
        self._choose()
        low, high = ("LL", "UL") if self.kind == "mast" else ("CL", "WL")
        return self._number(low) / self._scale, self._number(high) / self._scale

    def read_position(self) -> float:
        self._choose()
        return self._number("CP") / self._scale

    def is_moving(self) -> bool:
        self._choose()
        return self._flag("BU")

    def start(self, target: float) -> None:
        self._choose()
        self._controller.command(f"LD {round(target * self._scale, 1):g} {self._unit} NP GO")

    def stop(self) -> None:
        self._choose()
        self._controller.command("ST")

    def read_polarisation(self) -> str | None:
        if self.kind == "table":
            return None
        self._choose()
        return "V" if self._flag("P?") else "H"  # the opposite of ETS-Lindgren

    def start_polarising(self, polarisation: str) -> None:
        self._choose()
        self._controller.command(f"P{polarisation}")

    def _choose(self) -> None:
        self._controller.command(f"LD {self._address} DV")

    def _number(self, query: str) -> float:
        return self._controller.link.number(self._controller.ask(query), query)

    def _flag(self, query: str) -> bool:
        return self._controller.link.flag(self._controller.ask(query), query)
