"""What the SCPI drivers share: guarding the input, clearing what the last user left, and reading levels."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import ClassVar

import numpy as np

from emcpost.drivers.blocks import are_levels, proven_levels
from emcpost.drivers.identity import Identity
from emcpost.drivers.receiver import Receiver, Request
from emcpost.drivers.scpi import Scpi, Setting, between, parse_bool, word
from emcpost.drivers.transport import LinkError, Transport
from emcpost.findings import Finding, caution, note
from emcpost.units import FloatArray, find_level_unit

# A reading in any other unit has been through a transducer factor.
_INPUT_UNITS = ("dBm", "dBuV", "dBmV", "dBV")
_AC_COUPLED_FROM_HZ = 10e6
_BUG_REPORT = "`emcpost doctor` writes a transcript for a bug report."


class ScpiReceiver(Receiver):
    """No preset and no *RST is ever sent: either could lower the attenuation."""

    compound: ClassVar[bool] = True
    attenuation: ClassVar[str]  # the headers
    preamplifier: ClassVar[str]
    unit_setting: ClassVar[Setting]

    def __init__(self, transport: Transport, identity: Identity) -> None:
        super().__init__(transport, identity)
        self.scpi = Scpi(transport, compound=self.compound)
        self.standing: dict[str, Setting] = {}  # sent and read back before every measurement
        self._known: dict[str, bool] = {}  # of the settings that it may lack
        self._preamplifier_on = True
        self._has_preamplifier = True
        self._last: tuple[FloatArray, tuple[float, float] | None] = (np.zeros(0), None)

    def probe(self, query: str) -> str | None:
        """A query that the instrument may not know."""
        return self.scpi.probe(query)

    def probe_bool(self, query: str) -> bool | None:
        reply = self.probe(query)
        with self.scpi.parsing(query):
            return None if reply is None else parse_bool(reply)

    def require(self, *settings: Setting) -> None:
        self.standing.update({setting.header: setting for setting in settings})

    def require_if_known(self, *settings: Setting) -> None:
        """A setting that the instrument knows must then hold. Only one that it refuses outright is let go."""
        self._known |= {setting.header: self.knows(setting) for setting in settings}
        self.require(*(setting for setting in settings if self._known[setting.header]))

    def knows(self, setting: Setting) -> bool:
        """Sends the setting. Its query is tried only if the command itself raised no error."""
        return self.scpi.accepts(setting.command) and (not setting.query or self.probe(setting.query) is not None)

    def zero_offset(self, header: str, what: str) -> None:
        reply = self.probe(f"{header}?")
        if reply is None:
            self.note(
                note(
                    "state-unread",
                    f"the {self.identity.model}'s {what} could not be read",
                    "Check on its screen that it is 0 dB.",
                )
            )
            return
        if offset_db := self.scpi.number(reply, f"{header}?"):
            self.note(
                caution(
                    "level-offset-cleared",
                    f"the {self.identity.model}'s {what} of {offset_db:g} dB was set to 0",
                    "Put the part that it stood for in the set-up's chain.",
                )
            )
        self.require(Setting(header, 0.0))

    def note_unconfirmed(self, *commands: str) -> None:
        """To be called after `require_if_known`, whose settings it adds."""
        taken, refused = ([name for name, known in self._known.items() if known is state] for state in (True, False))
        if taken:
            commands += (f"{', '.join(taken)}, which clear what was left set",)
        if refused:
            commands += (f"that nothing was left set under {', '.join(refused)}, which it refused",)
        text = f"these levels rest on what is not confirmed for the {self.identity.model}: {'; '.join(commands)}"
        self.note(note("commands-unconfirmed", text))

    def enter_mode(self, *commands: Setting | str) -> None:
        """Each mode has its own attenuation and preamplifier, so the safer of the two modes' is kept."""
        self.abort()  # a run that was killed may have left its sweep going
        self.scpi.errors()
        before = self.probe(f"{self.attenuation}?"), self.probe_bool(f"{self.preamplifier}?")
        if before[0] is not None:
            self.remember_input([before[0]], [])
        self._preamplifier_on &= before[1] is not False
        for command in commands:
            if isinstance(command, Setting):
                self.scpi.apply(command)
            else:
                self.scpi.accepts(command)
        self.scpi.forget_probes()
        self._has_preamplifier = self.probe(f"{self.preamplifier}?") is not None
        self.scpi.apply(*self.input_settings(None))

    def remember_input(self, attenuations: Sequence[str], preamplifiers: Sequence[str]) -> None:
        """Takes replies that tell how the input is set somewhere, and keeps the least sensitive."""
        found_db = [self.scpi.number(reply, f"{self.attenuation}?") for reply in attenuations]
        self.attenuation_db = max([self.attenuation_db or 0.0, *found_db])
        with self.scpi.parsing(f"{self.preamplifier}?"):
            self._preamplifier_on &= all(map(parse_bool, preamplifiers))

    def input_settings(self, request: Request | None, prefix: str = "") -> list[Setting]:
        """The attenuation as a fixed value, which ends its coupling, and the preamplifier.

        They are read anew each time, since someone may have turned the knob between sweeps.
        """
        headers = [prefix + self.attenuation, *([prefix + self.preamplifier] if self._has_preamplifier else [])]
        replies = self.scpi.query_each(*(f"{header}?" for header in headers))
        self.remember_input(replies[:1], replies[1:])
        attenuation_db, preamplifier_on = self.attenuation_db or 0.0, self._preamplifier_on
        if request is not None and request.attenuation_db is not None:
            attenuation_db = request.attenuation_db
        if request is not None and request.preamplifier is not None:
            if request.preamplifier and not self._has_preamplifier:
                raise self.error("has no preamplifier")
            preamplifier_on = request.preamplifier
        # More than was asked is the input's protection, or the attenuator's step. The trace says what it was.
        settings = [Setting(headers[0], attenuation_db, between(attenuation_db - 0.01))]
        return settings + [Setting(header, preamplifier_on) for header in headers[1:]]

    def input_as_read(self, replies: Mapping[str, str], prefix: str = "") -> dict[str, str]:
        """For a trace's settings. What was asked for holds from here on, now that it has taken."""
        self.attenuation_db = float(replies[prefix + self.attenuation])
        self._preamplifier_on = parse_bool(replies.get(prefix + self.preamplifier, "0"))
        preamplifier = ("on" if self._preamplifier_on else "off") if self._has_preamplifier else "none found"
        return {"attenuation": f"{self.attenuation_db:g} dB", "preamplifier": preamplifier}

    def read_unit(self) -> str:
        """The unit of the levels. One that a transducer has set is left alone."""
        query = self.unit_setting.query
        if (reply := self.probe(query)) is None:
            raise self.error(f"does not know {query}, so the unit of its levels is unknown", _BUG_REPORT)
        unit = _find_unit(reply)
        if unit is None or not (unit in _INPUT_UNITS or unit.endswith("/m")):
            self.scpi.accepts(self.unit_setting.command)
            unit = _find_unit(reply := self.scpi.query(query))
            if unit is None:
                raise self.error(f"stays in the level unit {reply!r}", "Choose dBµV or dBm on the instrument.")
        return unit

    def factors_applied(self, unit: str) -> bool | None:
        return True if unit not in _INPUT_UNITS else self.read_factors()

    def read_factors(self) -> bool | None:
        """Whether the instrument adds a transducer factor or a correction table."""
        return None

    def coupling_notes(self, start_hz: float) -> list[Finding]:
        # Switching to DC could cost the mixer, so that is left to the user.
        if start_hz < _AC_COUPLED_FROM_HZ and word(self.probe("INP:COUP?") or "") == "AC":
            return [
                caution(
                    "input-ac-coupled",
                    "the input is AC coupled, and may read low below 10 MHz",
                    "Check the lowest frequency for AC coupling in its data sheet.",
                )
            ]
        return []

    def read_levels(self, query: str) -> FloatArray:
        """32-bit levels in a byte order that the data themselves prove, or else text."""
        self.scpi.write("FORM REAL,32")
        payload = self.scpi.query_block(query)
        with self.scpi.parsing(query):
            level = proven_levels(payload)
        if level is None:
            self.scpi.write("FORM ASC")
            level = self.scpi.query_numbers(query)
        return self.checked_levels(level, query)

    def checked_levels(self, level: FloatArray, query: str) -> FloatArray:
        if not are_levels(level):
            raise self.scpi.garbled(query, "numbers that cannot be levels in dB")
        return level

    def check_fresh(self, level: FloatArray, span_hz: tuple[float, float]) -> None:
        """Noise never repeats, so the last trace over again means that no sweep ran."""
        (last_level, last_span_hz), self._last = self._last, (level, span_hz)
        replayed = self.identity.simulated and span_hz == last_span_hz  # a simulator may be serving a saved scan
        if np.array_equal(level, last_level) and np.ptp(level) > 0 and not replayed:
            self._last = (level, last_span_hz)
            raise LinkError("sent its last trace again, so it did not sweep", file=self.transport.address)

    def bound_s(self, expected_s: float) -> float:
        """How long to wait for a sweep: retuning and band changes come on top of the time that it states."""
        return self.transport.timeout_s + 3 * expected_s


def near(frequency_hz: float) -> Callable[[str], bool]:
    """Frequencies are rounded to hertz, and some replies have only seven digits."""
    return lambda reply: math.isclose(float(reply), frequency_hz, rel_tol=1e-6, abs_tol=1.0)


def frequency_setting(header: str, frequency_hz: float) -> Setting:
    return Setting(header, frequency_hz, near(frequency_hz))


def time_setting(header: str, time_s: float) -> Setting:
    """A time may be rounded or lengthened, but a shorter one would miss pulses."""
    return Setting(header, time_s, between(0.9 * time_s))


def _find_unit(reply: str) -> str | None:
    name = word(reply).replace("_", "")
    return find_level_unit(f"{name[:-1]}/m" if name in ("DBUVM", "DBUAM") else name)
