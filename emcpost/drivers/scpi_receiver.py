"""What the SCPI drivers share: guarding the input, keeping the table of state, and reading levels."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import ClassVar

import numpy as np

from emcpost.drivers.blocks import are_levels, proven_levels
from emcpost.drivers.compression import InputGain, gains_to_compare
from emcpost.drivers.identity import Identity
from emcpost.drivers.receiver import Receiver, Request, span_hz
from emcpost.drivers.scpi import Scpi, Setting, between, parse_bool, word
from emcpost.drivers.state import RF_INPUT, of_model
from emcpost.drivers.state_keeper import StateKeeper
from emcpost.drivers.transport import LinkError, Transport
from emcpost.findings import Finding, blocks, name_some
from emcpost.units import FloatArray, find_level_unit

# A reading in any other unit has been through a transducer factor.
_INPUT_UNITS = ("dBm", "dBuV", "dBmV", "dBV")
_AC_COUPLED_FROM_HZ = 10e6
_NAME_THE_INPUT = "Name the RF input that the cable is on under [live], as in input = 1. For doctor, add --input 1."
_BUG_REPORT = "`emcpost doctor` writes a transcript for a bug report."


class ScpiReceiver(Receiver):
    """No preset and no *RST is ever sent: either could lower the attenuation."""

    compound: ClassVar[bool] = True
    attenuation: ClassVar[str]  # the headers
    preamplifier: ClassVar[str]
    unit_setting: ClassVar[Setting]
    input_words: ClassVar[tuple[str, ...]] = ()  # of RF inputs 1 and 2
    has_coupling: ClassVar[bool] = False  # a choice of AC or DC

    def __init__(self, transport: Transport, identity: Identity) -> None:
        super().__init__(transport, identity)
        self.scpi = Scpi(transport, compound=self.compound)
        self.standing: dict[str, Setting] = {}  # sent and read back before every measurement
        self.keeper = StateKeeper(self.scpi, self.probe)
        self._preamplifier_on = True
        self._has_preamplifier = True
        self._input_headers: list[str] = []  # that choose the RF input of a measurement
        self._input_by_place: dict[str, int] = {}  # as found
        self._named_input: int | None = None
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

    def knows(self, setting: Setting) -> bool:
        """Sends the setting. Its query is tried only if the command itself raised no error, so none goes unanswered."""
        return self.scpi.accepts(setting.command) and self.scpi.probe(setting.query) is not None

    def take_over(self) -> None:
        """Goes through the family's table of state."""
        states = of_model(self.state, self.identity.model)
        self.keeper.take_over(states)
        if not self._input_by_place and any(state.what == RF_INPUT for state in states):
            self.keeper.unread[RF_INPUT] = None
        for finding in self.keeper.findings(states, self.identity.model):
            self.note(finding)

    def put_back(self) -> None:
        if refused := self.keeper.put_back():
            raise self.error(f"did not take back {name_some(refused)}", "Set them by hand.")

    def configure(self, request: Request, *settings: Setting) -> dict[str, str]:
        """Applies a measurement's settings, and checks all that is held. Returns the replies by header."""
        if self._named_input is None and len(set(self._input_by_place.values())) > 1:
            places = name_some([f"{place} on {number}" for place, number in self._input_by_place.items()])
            raise self.error(f"is set to more than one RF input: {places}", _NAME_THE_INPUT)
        return self.scpi.apply(*settings, held=self.keeper.held.values())

    def find_rf_inputs(self, used: Mapping[str, str], unused: Mapping[str, str] | None = None) -> None:
        """Takes the headers that choose an RF input, by what each governs. Those `unused` only show the user's aim."""
        for place, header in {**used, **(unused or {})}.items():
            if (reply := self.probe(f"{header}?")) is None:
                continue
            if word(reply) not in self.input_words:
                raise self.error(f"is set to the unknown RF input {reply!r}", "Choose input 1 or 2 on the instrument.")
            self._input_by_place[place] = self.input_words.index(word(reply)) + 1
            if place in used:
                self._input_headers.append(header)
                self.keeper.remember(header)
                self.keeper.hold(_input_setting(header, word(reply)))

    def select_input(self, number: int) -> None:
        if not self._input_headers or not 1 <= number <= len(self.input_words):
            return super().select_input(number)
        settings = [_input_setting(header, self.input_words[number - 1]) for header in self._input_headers]
        self.retried(lambda: self.scpi.apply(held=settings))
        self.keeper.hold(*settings)
        self._named_input = number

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
        read = {"preamplifier": ("on" if self._preamplifier_on else "off") if self._has_preamplifier else "none found"}
        if self._input_by_place:
            read["RF input"] = str(self._named_input or max(self._input_by_place.values()))
        return read

    def gains_for_attenuator_test(self) -> tuple[InputGain, InputGain] | None:
        if self.capabilities.reports_overload:
            return None
        return gains_to_compare(self.attenuation_db or 0.0, preamplifier_on=self._preamplifier_on)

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

    def measurement_notes(self, request: Request) -> list[Finding]:
        """What may keep the signal from the mixer, and is the user's to change."""
        found = []
        # Input 1 is the preset. Another may be this bench's, or may have been left by the last user.
        if self._named_input is None and (number := max(self._input_by_place.values(), default=1)) > 1:
            text = f"the instrument listened to RF input {number}, and the set-up does not say that the signal is there"
            found.append(blocks("rf-input-unnamed", text, _NAME_THE_INPUT))
        # Switching to DC could cost the mixer.
        is_low = span_hz(request)[0] < _AC_COUPLED_FROM_HZ
        if is_low and self.has_coupling and word(self.probe("INP:COUP?") or "") == "AC":
            cure = (
                "Make sure that no DC reaches the input, and switch it to DC coupling. "
                "If its data sheet specifies AC coupling at these frequencies, waive this finding."
            )
            found.append(blocks("input-ac-coupled", "the input is AC coupled, and may read low below 10 MHz", cure))
        return found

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

    def check_fresh(self, level: FloatArray, ends_hz: tuple[float, float]) -> None:
        """Noise never repeats, so the last trace over again means that no sweep ran."""
        (last_level, last_ends_hz), self._last = self._last, (level, ends_hz)
        replayed = self.identity.simulated and ends_hz == last_ends_hz  # a simulator may be serving a saved scan
        if np.array_equal(level, last_level) and np.ptp(level) > 0 and not replayed:
            self._last = (level, last_ends_hz)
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


def _input_setting(header: str, name: str) -> Setting:
    # One input's word may begin with another's.
    return Setting(header, name, lambda reply: word(reply) == name)


def _find_unit(reply: str) -> str | None:
    name = word(reply).replace("_", "")
    return find_level_unit(f"{name[:-1]}/m" if name in ("DBUVM", "DBUAM") else name)
