"""LibreVNA, through the SCPI server of its PC program."""

import re
import time

import numpy as np

from emcpost.drivers.blocks import parse_numbers
from emcpost.drivers.identity import Identity
from emcpost.drivers.scpi import Scpi, Setting, parse_bool, word
from emcpost.drivers.state import Citation, Handled, Held
from emcpost.drivers.transport import LinkTimeoutError
from emcpost.drivers.vna.analyser import Correction, Reading, Segment, covers
from emcpost.drivers.vna.scpi_vna import ScpiVna, trace_name
from emcpost.findings import caution
from emcpost.units import FloatArray, format_band

_SOURCE = Citation("the source of LibreVNA-GUI")
_ERROR_BITS = 0b111100
_FIRST_PROGRAM = (1, 6, 1)  # with *ESR? and VNA:SWEEPTYPE
# As specified. The program sweeps from 0 Hz without complaint.
_RANGE_HZ = (100e3, 6e9)
_SWEEP = ("VNA:SWEEPTYPE", "VNA:FREQ:START", "VNA:FREQ:STOP", "VNA:ACQ:POINTS")


class _EventScpi(Scpi):
    """There is no error queue, only the event status register."""

    def errors(self) -> list[str]:
        status = int(self.query_number("*ESR?"))
        return [f"an error (*ESR? gives {status})"] if status & _ERROR_BITS else []


class LibreVna(ScpiVna):
    low_cost = True
    tells_calibration_kind = True
    frequency_tolerance = 1e-5  # six digits
    state = (
        # A generator or a power sweep that came back could harm what is connected by then.
        Held("mode", Setting("DEV:MODE", "VNA"), source=_SOURCE, put_back=False),
        Held("swept quantity", Setting("VNA:SWEEP", "FREQUENCY"), source=_SOURCE, put_back=False),
        Held("averaging", Setting("VNA:ACQ:AVG", 1), source=_SOURCE),
        Handled("sweep type, range and points", ", ".join(_SWEEP), source=_SOURCE, put_back=_SWEEP),
        Handled("single sweep", "VNA:ACQ:SINGLE", source=_SOURCE, put_back=("VNA:ACQ:SINGLE",)),
        Handled("calibration", "VNA:CAL:ACTIVE?", source=_SOURCE),
        Handled("trace mathematics, holds and de-embedding", "VNA:TRAC:NEW", source=_SOURCE),
        Handled("overload, lock and level", "DEV:STA:ADCOVER?, DEV:STA:UNLO?, DEV:STA:UNLEV?", source=_SOURCE),
    )
    sweep_type, start, stop, points = _SWEEP
    bandwidth, power = "VNA:ACQ:IFBW", "VNA:STIM:LVL"
    deletion = "VNA:TRAC:DEL {name}"

    def make_scpi(self) -> Scpi:
        return _EventScpi(self.transport, compound=False)

    @classmethod
    def matches(cls, identity: Identity) -> bool:
        return identity.maker == "LibreVNA"

    def prepare(self) -> None:
        version = tuple(map(int, re.findall(r"\d+", self.identity.firmware)[:3]))
        if version and version < _FIRST_PROGRAM:
            needed = ".".join(map(str, _FIRST_PROGRAM))
            raise self.error(f"program is of version {self.identity.firmware}", f"Update it to {needed} or later.")
        if self.identity.serial.lower() == "not connected":
            raise self.error("program has no analyser connected", "Connect it in the program's Device menu.")
        super().prepare()

    def switch_correction(self, on: bool) -> bool:
        # The only command would delete the user's calibration. A second one is sound on top of a full one alone.
        if (active := self._active()) not in ("NONE", "SOLT_12"):
            raise self.error(f"has the partial calibration {active} on", "Disable it in the program.")
        return False

    def take_sweep(self, segment: Segment, parameters: tuple[str, ...]) -> Reading:
        if not covers(_RANGE_HZ, segment):
            raise self.error(f"is not used outside {format_band(*_RANGE_HZ)}", "Narrow the range.")
        self.scpi.errors()
        self.set_sweep(segment)
        self.define_traces(parameters)
        self.scpi.write("VNA:ACQ:SINGLE TRUE")
        self._wait(self.bound_s(segment, None))
        tables = [self._table(parameter) for parameter in parameters]
        self._check_health()
        self.scpi.check("in the sweep")
        states = (self.read_correction(segment, 0, parameter) for parameter in parameters)
        return Reading(tables[0][:, 0], [table[:, 1] + 1j * table[:, 2] for table in tables], Correction.worst(states))

    def define_traces(self, parameters: tuple[str, ...]) -> None:
        """New ones, since no query shows a trace's mathematics."""
        listed = word(self.scpi.query("VNA:TRAC:LIST?")).split(",")
        for parameter in parameters:
            name = trace_name(parameter)
            if name in listed and name in self.added_traces:
                continue
            if name in listed:
                self.scpi.write(self.deletion.format(name=name))
            self.scpi.write(f"VNA:TRAC:NEW {name}", f"VNA:TRAC:PARAM {name} {parameter}")
            self.scpi.check(f"when the trace {name} was made")
            self.added_traces.append(name)

    def select_trace(self, number: int, parameter: str) -> None:
        """Each query names its trace."""

    def read_correction(self, segment: Segment, number: int, parameter: str) -> Correction:
        active = self._active()
        kind, _, ports = active.rpartition("_")
        if active == "NONE":
            return Correction(False, "it has no active calibration")
        if not kind:
            return Correction(None, f"its calibration is of a kind that is not known ({active[:20]})")
        is_full = kind in ("SOLT", "TRL") or (kind == "OSL" and parameter[1] == parameter[2])
        if is_full and set(parameter[1:]) <= set(ports):
            return self.correction_of_untold_range(segment, f"its calibration {active} is on")
        return Correction(False, f"its calibration {active} does not correct {parameter} in full")

    def _active(self) -> str:
        # Not VNA:CAL:ACT?, which lists the kinds that could be switched on.
        return word(self.scpi.query("VNA:CAL:ACTIVE?"))

    def _check_health(self) -> None:
        if self._flag("DEV:STA:ADCOVER?"):
            raise self.error("reports an overload", "Lower the power. If an antenna is connected, screen it.")
        if self._flag("DEV:STA:UNLO?"):
            raise self.error("reports that its frequency is not locked", "Check its reference, or use its own.")
        if self._flag("DEV:STA:UNLEV?"):  # S-parameters are ratios, so they still hold
            self.note(caution("vna-source-unlevelled", "the source did not keep to its power over the whole sweep"))

    def _flag(self, query: str) -> bool:
        reply = self.scpi.query(query)
        with self.scpi.parsing(query):
            return parse_bool(reply)

    def _wait(self, bound_s: float) -> None:
        started = time.monotonic()
        while not self._flag("VNA:ACQ:FIN?"):
            if (elapsed_s := time.monotonic() - started) > bound_s:
                raise LinkTimeoutError(f"did not finish its sweep within {bound_s:.3g} s", file=self.transport.address)
            time.sleep(min(max(elapsed_s / 40, 0.002), 0.5))

    def _table(self, parameter: str) -> FloatArray:
        name = trace_name(parameter)
        for node, sound in (("PARAM", parameter), ("TYPE", "OVERWRITE"), ("PAUSED", "FALSE"), ("DEEMB:ACT", "FALSE")):
            query = f"VNA:TRAC:{node}? {name}"
            if (reply := self.scpi.probe(query)) is not None and word(reply) != sound:
                cure = "Switch de-embedding off in the program, and leave emcpost's traces alone."
                raise self.error(f"answers {query} with {reply[:20]}", cure)
        reply = self.scpi.query(query := f"VNA:TRAC:DATA? {name}")
        with self.scpi.parsing(query):
            numbers = parse_numbers(reply.replace("[", "").replace("]", ""))
            if not reply.endswith("]") or numbers.size != 3 * reply.count("["):
                raise ValueError("a list that is cut short")
        return np.reshape(numbers, (-1, 3))
