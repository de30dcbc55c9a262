"""What the SCPI analysers share. All use channel 1, and none is ever preset: that would drop its calibration."""

import re
from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from emcpost.drivers.blocks import parse_floats
from emcpost.drivers.identity import Identity
from emcpost.drivers.scpi import Scpi, Setting, between, parse_bool, word
from emcpost.drivers.scpi_receiver import frequency_setting
from emcpost.drivers.state import Citation, Handled, State, of_model
from emcpost.drivers.state_keeper import StateKeeper
from emcpost.drivers.transport import Transport
from emcpost.drivers.vna.analyser import ComplexArray, Correction, Reading, Segment, Vna
from emcpost.drivers.vna.state import Required
from emcpost.findings import caution, name_some, note
from emcpost.units import FloatArray

_ONE_POWER = ("LIN", "LOG")  # the sweep types that keep to the source's one power


def sweep_state(source: Citation) -> Handled:
    """In this order, since a calibration fits again only once its own sweep is back."""
    headers = "SENS1:SWE:TYPE", "SENS1:FREQ:STAR", "SENS1:FREQ:STOP", "SENS1:SWE:POIN"
    return Handled("sweep type, range and points", ", ".join(headers), source=source, put_back=headers)


class ScpiVna(Vna):
    compound: ClassVar[bool] = True
    binary: ClassVar[bool] = False  # 64-bit blocks, which `state` makes little-endian; otherwise text
    state: ClassVar[tuple[State, ...]]
    power_state: ClassVar[tuple[State, ...]] = ()  # what could make the true power higher than the one that is set
    untried: ClassVar[str] = "(?!)"  # models that should speak this dialect, and have no simulator
    sweep_type, start, stop, points = "SENS1:SWE:TYPE", "SENS1:FREQ:STAR", "SENS1:FREQ:STOP", "SENS1:SWE:POIN"
    bandwidth, power = "SENS1:BWID", "SOUR1:POW"
    correction_switch = "SENS1:CORR:STAT"
    trigger: ClassVar[str]
    deletion: ClassVar[str] = "CALC1:PAR:DEL '{name}'"  # of a trace
    frequencies: ClassVar[str]
    data: ClassVar[str]  # may name its {parameter}

    def __init__(self, transport: Transport, identity: Identity) -> None:
        super().__init__(transport, identity)
        self.scpi = self.make_scpi()
        self.keeper = StateKeeper(self.scpi, self.scpi.probe)
        self.found_sweep_type = ""
        self.added_traces: list[str] = []

    def make_scpi(self) -> Scpi:
        return Scpi(self.transport, compound=self.compound)

    @abstractmethod
    def define_traces(self, parameters: tuple[str, ...]) -> None: ...

    @abstractmethod
    def select_trace(self, number: int, parameter: str) -> None: ...

    @abstractmethod
    def read_correction(self, segment: Segment, number: int, parameter: str) -> Correction:
        """Of the selected trace, after its sweep: a change of the sweep can switch the correction off."""

    def remove_traces(self) -> None:
        added, self.added_traces = self.added_traces, []
        for name in dict.fromkeys(added):
            self.scpi.accepts(self.deletion.format(name=name))

    def prepare(self) -> None:
        self.scpi.errors()
        self.take_over(self.state)
        self.power_dbm = self.probe_number(f"{self.power}?")
        self.bandwidth_hz = self.scpi.query_number(f"{self.bandwidth}?")
        self.found_sweep_type = word(self.scpi.query(f"{self.sweep_type}?"))
        self.found_hz = self.scpi.query_number(f"{self.start}?"), self.scpi.query_number(f"{self.stop}?")
        if re.match(self.untried, self.identity.model):
            text = f"the {self.identity.model} is taken to speak as its kin do, and is untried even in simulation"
            self.note(caution("vna-model-untried", text, "Measure an attenuator of known value first."))

    def take_over(self, table: Sequence[State]) -> None:
        """Refuses what it may not change, before it changes anything."""
        states = of_model(table, self.identity.model)
        in_use = [state for state in states if not isinstance(state, Required) or self._require(state)]
        self.keeper.take_over(in_use)
        for finding in self.keeper.findings(in_use, self.identity.model):
            self.note(finding)

    def put_back(self) -> None:
        """The power and the bandwidth stay as they were set: an amplifier may still be connected."""
        self.remove_traces()
        if refused := self.keeper.put_back():
            raise self.error(f"did not take back {name_some(refused)}", "Set them by hand.")

    def probe_number(self, query: str) -> float | None:
        reply = self.scpi.probe(query)
        return None if reply is None else self.scpi.number(reply, query)

    def set_power(self, power_dbm: float) -> None:
        self.take_over(self.power_state)
        if not self.found_sweep_type.startswith(_ONE_POWER):
            self.keeper.forget(self.sweep_type)
            self.scpi.apply(Setting(self.sweep_type, "LIN"))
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
            values.append(self._complex(self.data.format(parameter=parameter)))
            states.append(self.read_correction(segment, number, parameter))
        frequency_hz = self._numbers(self.frequencies)
        self.scpi.check("while its traces were read")
        return Reading(frequency_hz, values, Correction.worst(states))

    def set_sweep(self, segment: Segment) -> None:
        self.scpi.apply(
            Setting(self.sweep_type, "LIN"),
            frequency_setting(self.start, segment.start_hz),
            frequency_setting(self.stop, segment.stop_hz),
            Setting(self.points, segment.points),
            held=self.keeper.held.values(),
        )

    def bound_s(self, segment: Segment, stated_s: float | None) -> float:
        """A two-port correction sweeps once each way, and retuning comes on top of the time that is stated."""
        one_way_s = max(stated_s or 0.0, segment.points / (self.bandwidth_hz or 10.0))
        return self.transport.timeout_s + 3 * 2 * one_way_s

    def _require(self, state: Required) -> bool:
        """Says whether the analyser has this at all."""
        reply = self.scpi.probe(state.query)
        if reply is None:
            if not state.optional:
                self.keeper.unread[state.what] = None
            return not state.optional
        with self.scpi.parsing(state.query):
            if not state.accept(reply):
                raise self.error(f"has its {state.what} set to {reply[:30]} ({state.query})", state.cure)
        return True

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
    _found_selected: str | None = None

    def prepare(self) -> None:
        super().prepare()
        self._found_selected = self.scpi.probe("CALC1:PAR:SEL?")

    def remove_traces(self) -> None:
        had_own = bool(self.added_traces)
        super().remove_traces()
        if had_own and word(self._found_selected or ""):
            self.scpi.accepts(f"CALC1:PAR:SEL {self._found_selected}")

    def define_traces(self, parameters: tuple[str, ...]) -> None:
        wanted = {trace_name(parameter): parameter for parameter in parameters}
        for attempts_left in (2, 1, 0):
            cells = word(self.scpi.query(self.catalogue)).split(",")
            found = dict(zip(cells[::2], cells[1::2], strict=False))
            if not (missing := [name for name in wanted if found.get(name) != wanted[name]]):
                return
            for name in missing if attempts_left else ():
                if name in found:
                    self.scpi.write(self.deletion.format(name=name))
                self.added_traces.append(name)
                self.scpi.write(self.definition.format(name=name, parameter=wanted[name]))
                self.scpi.check(f"when the trace {name} was defined")
        raise self.error(f"does not list the trace {missing[0]} that it was told to define")

    def select_trace(self, number: int, parameter: str) -> None:
        self.scpi.apply(Setting("CALC1:PAR:SEL", f"'{trace_name(parameter)}'"))


def trace_name(parameter: str) -> str:
    return f"EMCPOST_{parameter}"
