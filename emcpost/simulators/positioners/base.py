"""What the simulated controllers share."""

import re
from abc import abstractmethod
from collections.abc import Sequence

from emcpost.errors import InputError
from emcpost.simulators.device import Device
from emcpost.simulators.faults import POSITIONER_FAULT_KINDS, Reply
from emcpost.simulators.positioners.mechanics import Mechanics, Motor


class Refused(Exception):
    """With the reply that says so."""


class SimulatedController(Device):
    """Limits are in metres and degrees. `answers` says whether a command that is no query gets a reply."""

    fault_kinds = ("late-reply", "dropped-connection", "ignored-setting", *POSITIONER_FAULT_KINDS)
    reply_end = b"\n"
    answers = True
    acknowledgement = "1"
    words: tuple[str, ...]  # of every command that it knows

    def __init__(
        self,
        product: str,
        *,
        axes: Sequence[str] = ("mast", "table"),
        answers: bool | None = None,
        height_limits_m: tuple[float, float] = (1.0, 4.0),
        azimuth_limits_deg: tuple[float, float] = (0.0, 360.0),
        lowest_vertical_m: float = 1.0,
    ) -> None:
        super().__init__()
        if not axes or not set(axes) <= {"mast", "table"}:
            raise InputError("a controller's axes are a mast, a table or both")
        self.product = product
        self.answers = self.answers if answers is None else answers
        self.mechanics = Mechanics(self.faults, lowest_vertical_cm=100 * lowest_vertical_m)
        self.mechanics.mast.limits = (100 * height_limits_m[0], 100 * height_limits_m[1])
        self.mechanics.table.limits = azimuth_limits_deg
        self.motors: dict[str, Motor] = {name: getattr(self.mechanics, name) for name in axes}

    @property
    def identity(self) -> str:
        """The mark tells a driver that this is a simulator, and how long its motors really take."""
        return f"{self.product} SIM x{self.mechanics.time_scale:f}"

    @abstractmethod
    def execute(self, line: str) -> tuple[str, bool]:
        """The reply, and whether the line was a query. It raises Refused."""

    def respond(self, message: str, link: str) -> Reply:
        line = message.strip("\r\0 ").upper()
        if not line:
            return Reply()

        def aims_here(on: str | None) -> bool:
            """By default a fault of the link strikes a poll, and so while a motor runs."""
            return any(word in _words(line) for word in ([on.upper()] if on else ["*OPC?", "BU"]))

        if self.faults.take("ignored-setting", lambda on: aims_here(on or "SK") or aims_here(on or "GO")):
            return Reply(self.acknowledgement.encode() + self.reply_end if self.answers else b"")
        try:
            text, is_query = self.execute(line)
        except Refused as refusal:
            self.refused.append(line)
            text, is_query = str(refusal), True
        if not (is_query or self.answers):
            return Reply()
        return self.faults.spoil(text.encode("latin-1"), self.reply_end, aims_here)

    def knows(self, command: str) -> bool:
        return command.upper() in self.words

    def power_cycle(self) -> None:
        for motor in self.motors.values():
            self.mechanics.stop(motor)


def _words(line: str) -> list[str]:
    return re.sub(r"^\d[AB]:?", "", line).split()
