"""LibreVNA, through the SCPI server of its PC program."""

import time

import numpy as np

from emcpost.drivers.blocks import parse_numbers
from emcpost.drivers.identity import Identity
from emcpost.drivers.scpi import Scpi, Setting, parse_bool, word
from emcpost.drivers.transport import LinkTimeoutError, Transport
from emcpost.drivers.vna.analyser import Correction, Reading, Segment
from emcpost.drivers.vna.scpi_vna import ScpiVna
from emcpost.units import FloatArray

_ERROR_BITS = 0b111100


class _EventScpi(Scpi):
    """There is no error queue, only the event status register."""

    def errors(self) -> list[str]:
        status = int(self.query_number("*ESR?"))
        return [f"an error (*ESR? gives {status})"] if status & _ERROR_BITS else []


class LibreVna(ScpiVna):
    low_cost = True
    tells_calibration_kind = True
    frequency_tolerance = 1e-5  # six digits
    standing = (Setting("VNA:SWEEP", "FREQUENCY"), Setting("VNA:SWEEPTYPE", "LIN"), Setting("VNA:ACQ:AVG", 1))
    start, stop, points = "VNA:FREQ:START", "VNA:FREQ:STOP", "VNA:ACQ:POINTS"
    bandwidth, power = "VNA:ACQ:IFBW", "VNA:STIM:LVL"

    def __init__(self, transport: Transport, identity: Identity) -> None:
        super().__init__(transport, identity)
        self.scpi = _EventScpi(transport, compound=False)

    @classmethod
    def matches(cls, identity: Identity) -> bool:
        return identity.maker == "LibreVNA"

    def prepare(self) -> None:
        if self.identity.serial.lower() == "not connected":
            raise self.error("program has no analyser connected", "Connect it in the program's Device menu.")
        self.scpi.errors()
        self.scpi.apply(Setting("DEV:MODE", "VNA"))
        super().prepare()
        self.note_range_untold()

    def switch_correction(self, on: bool) -> bool:
        # The only command would delete the user's calibration. A second one is sound on top of a full one alone.
        if (active := self._active()) not in ("NONE", "SOLT_12"):
            raise self.error(f"has the partial calibration {active} on", "Disable it in the program.")
        return False

    def take_sweep(self, segment: Segment, parameters: tuple[str, ...]) -> Reading:
        self.scpi.errors()
        self.set_sweep(segment)
        self.define_traces(parameters)
        self.scpi.write("VNA:ACQ:SINGLE TRUE")
        self._wait(self.bound_s(segment, None))
        tables = [self._table(f"VNA:TRAC:DATA? {parameter}") for parameter in parameters]
        if self._flag("DEV:STA:ADCOVER?"):
            raise self.error("reports an overload", "Lower the power. If an antenna is connected, screen it.")
        self.scpi.check("in the sweep")
        states = (self.read_correction(0, parameter) for parameter in parameters)
        return Reading(tables[0][:, 0], [table[:, 1] + 1j * table[:, 2] for table in tables], Correction.worst(states))

    def define_traces(self, parameters: tuple[str, ...]) -> None:
        """The program's default traces are used, if they are as it makes them."""
        cure = "Reset the traces in the program, to S11, S12, S21 and S22 with no hold, mathematics or de-embedding."
        listed = self.scpi.query("VNA:TRAC:LIST?").split(",")
        for name in parameters:
            if name not in listed:
                raise self.error(f"has no trace named {name}", cure)
            for node, sound in (("PARAM", name), ("TYPE", "OVERWRITE"), ("PAUSED", "FALSE"), ("DEEMB:ACT", "FALSE")):
                query = f"VNA:TRAC:{node}? {name}"
                if (reply := self.scpi.probe(query)) is not None and word(reply) != sound:
                    raise self.error(f"answers {query} with {reply[:20]}", cure)

    def select_trace(self, number: int, parameter: str) -> None:
        """Each query names its trace."""

    def read_correction(self, number: int, parameter: str) -> Correction:
        active = self._active()
        kind, _, ports = active.rpartition("_")
        if active == "NONE":
            return Correction(False, "it has no active calibration")
        if not kind:
            return Correction(None, f"its calibration is of a kind that is not known ({active[:20]})")
        if kind in ("SOLT", "TRL") and set(parameter[1:]) <= set(ports):
            return Correction(True, f"its calibration {active} is on")
        if kind == "OSL" and parameter[1] == parameter[2] and parameter[1] in ports:
            return Correction(True, f"its calibration {active} is on")
        return Correction(False, f"its calibration {active} does not correct {parameter} in full")

    def _active(self) -> str:
        # Not VNA:CAL:ACT?, which lists the kinds that could be switched on.
        return word(self.scpi.query("VNA:CAL:ACTIVE?"))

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

    def _table(self, query: str) -> FloatArray:
        reply = self.scpi.query(query)
        with self.scpi.parsing(query):
            numbers = parse_numbers(reply.replace("[", "").replace("]", ""))
            if not reply.endswith("]") or numbers.size != 3 * reply.count("["):
                raise ValueError("a list that is cut short")
        return np.reshape(numbers, (-1, 3))
