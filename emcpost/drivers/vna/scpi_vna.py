"""What the SCPI analysers share. All use channel 1, and none is ever preset: that would drop its calibration."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np

from emcpost.drivers.blocks import parse_floats
from emcpost.drivers.identity import Identity
from emcpost.drivers.scpi import Scpi, Setting, between, parse_bool, word
from emcpost.drivers.scpi_receiver import frequency_setting
from emcpost.drivers.transport import Transport
from emcpost.drivers.vna.analyser import ComplexArray, Correction, Reading, Segment, Vna
from emcpost.findings import note
from emcpost.units import FloatArray

# Either would move the ends of the part, or take some of its loss away, and leave no sign in the data.
ALTERATIONS = {"SENS1:CORR:EXT?": "port extensions", "CALC1:FSIM:STAT?": "fixture simulator"}


class ScpiVna(Vna):
    compound: ClassVar[bool] = True
    binary: ClassVar[bool] = False  # 64-bit blocks, which `standing` makes little-endian; otherwise text
    standing: ClassVar[tuple[Setting, ...]]  # sent and read back before every sweep
    alterations: ClassVar[dict[str, str]] = {}
    start, stop, points = "SENS1:FREQ:STAR", "SENS1:FREQ:STOP", "SENS1:SWE:POIN"
    bandwidth, power = "SENS1:BWID", "SOUR1:POW"
    correction_switch = "SENS1:CORR:STAT"
    trigger: ClassVar[str]
    frequencies: ClassVar[str]
    data: ClassVar[str]

    def __init__(self, transport: Transport, identity: Identity) -> None:
        super().__init__(transport, identity)
        self.scpi = Scpi(transport, compound=self.compound)

    @abstractmethod
    def define_traces(self, parameters: tuple[str, ...]) -> None: ...

    @abstractmethod
    def select_trace(self, number: int, parameter: str) -> None: ...

    @abstractmethod
    def read_correction(self, number: int, parameter: str) -> Correction:
        """Of the selected trace, after its sweep: a change of the sweep can switch the correction off."""

    def prepare(self) -> None:
        self.scpi.errors()
        self.power_dbm = self.probe_number(f"{self.power}?")
        self.bandwidth_hz = self.scpi.query_number(f"{self.bandwidth}?")
        for query, what in self.alterations.items():
            on = self.probe_number(query)
            if on is None:
                self.note_unread(what)
            elif on:
                raise self.error(f"has its {what} on, which alters the part's figures", "Switch that off.")

    def probe_number(self, query: str) -> float | None:
        reply = self.scpi.probe(query)
        return None if reply is None else self.scpi.number(reply, query)

    def note_unconfirmed(self, *commands: str) -> None:
        text = f"these figures rest on what is not confirmed for the {self.identity.model}: {'; '.join(commands)}"
        self.note(note("vna-command-unconfirmed", text))

    def note_unread(self, what: str) -> None:
        text = f"the {self.identity.model}'s {what} could not be read"
        self.note(note("vna-state-unread", text, "Check on its screen that this is off."))

    def set_power(self, power_dbm: float) -> None:
        setting = Setting(self.power, power_dbm, between(power_dbm - 0.3, power_dbm + 0.05))
        self.power_dbm = float(self.scpi.apply(setting)[self.power])

    def set_bandwidth(self, bandwidth_hz: float) -> None:
        setting = Setting(self.bandwidth, bandwidth_hz, between(bandwidth_hz / 3, bandwidth_hz * 3))
        self.bandwidth_hz = float(self.scpi.apply(setting)[self.bandwidth])

    def switch_correction(self, on: bool) -> bool:
        reply = self.scpi.probe(query := f"{self.correction_switch}?")
        if reply is None:
            text = f"the {self.identity.model}'s own correction could not be switched off ({query})"
            self.note(note("vna-correction-left-on", text))
            return False
        with self.scpi.parsing(query):
            if parse_bool(reply) == on:
                return False
        self.scpi.apply(Setting(self.correction_switch, on))
        return True

    def take_sweep(self, segment: Segment, parameters: tuple[str, ...]) -> Reading:
        self.scpi.errors()
        self.set_sweep(segment)
        self.define_traces(parameters)
        self.scpi.run_blocking(self.trigger, self.bound_s(segment, self.probe_number("SENS1:SWE:TIME?")))
        self.scpi.check("in the sweep")
        values, states = [], []
        for number, parameter in enumerate(parameters, 1):
            self.select_trace(number, parameter)
            values.append(self._complex(self.data))
            states.append(self.read_correction(number, parameter))
        frequency_hz = self._numbers(self.frequencies)
        self.scpi.check("while its traces were read")
        return Reading(frequency_hz, values, Correction.worst(states))

    def set_sweep(self, segment: Segment) -> None:
        self.scpi.apply(
            *self.standing,
            frequency_setting(self.start, segment.start_hz),
            frequency_setting(self.stop, segment.stop_hz),
            Setting(self.points, segment.points),
        )

    def bound_s(self, segment: Segment, stated_s: float | None) -> float:
        """A two-port correction sweeps once each way, and retuning comes on top of the time that is stated."""
        one_way_s = max(stated_s or 0.0, segment.points / (self.bandwidth_hz or 10.0))
        return self.transport.timeout_s + 3 * 2 * one_way_s

    def _numbers(self, query: str) -> FloatArray:
        if not self.binary:
            return self.scpi.query_numbers(query)
        payload = self.scpi.query_block(query)
        with self.scpi.parsing(query):
            return parse_floats(payload, 64, "little")

    def _complex(self, query: str) -> ComplexArray:
        numbers = self._numbers(query)
        if numbers.size % 2:
            raise self.scpi.garbled(query, "an odd count of numbers")
        return np.ascontiguousarray(numbers).view(np.complex128)


class NamedTraceVna(ScpiVna):
    """It measures on traces of its own, so the mathematics and gates of the user's traces stay out of the data."""

    catalogue: ClassVar[str]
    definition: ClassVar[str]

    def define_traces(self, parameters: tuple[str, ...]) -> None:
        wanted = {_name(parameter): parameter for parameter in parameters}
        for attempts_left in (2, 1, 0):
            cells = word(self.scpi.query(self.catalogue)).split(",")
            found = dict(zip(cells[::2], cells[1::2], strict=False))
            if not (missing := [name for name in wanted if found.get(name) != wanted[name]]):
                return
            for name in missing if attempts_left else ():
                if name in found:
                    self.scpi.write(f"CALC1:PAR:DEL '{name}'")
                self.scpi.write(self.definition.format(name=name, parameter=wanted[name]))
                self.scpi.check(f"when the trace {name} was defined")
        raise self.error(f"does not list the trace {missing[0]} that it was told to define")

    def select_trace(self, number: int, parameter: str) -> None:
        self.scpi.apply(Setting("CALC1:PAR:SEL", f"'{_name(parameter)}'"))


def _name(parameter: str) -> str:
    return f"EMCPOST_{parameter}"
