"""Keysight ENA and Copper Mountain, which speak one dialect."""

import re
from typing import ClassVar

from emcpost.drivers.identity import Identity
from emcpost.drivers.scpi import Setting, between, word
from emcpost.drivers.state import NO_SOURCE, Citation, Handled, Held, State
from emcpost.drivers.vna.analyser import Correction, Segment
from emcpost.drivers.vna.scpi_vna import ScpiVna, sweep_state
from emcpost.drivers.vna.state import fifty_ohm, source_on, switched_off

_DRIVERS = Citation("the drivers of PyMeasure, scikit-rf and QCoDeS")
_HELP = Citation("Keysight's E5071C Help")
_SCRIPTS = Citation("laboratories' published scripts for the ENA", models="E50")
# Seen in use, but with no page of a manual for what the replies mean.
_UNEXPLAINED = Citation("published scripts only", models=NO_SOURCE.models)
_TRACES = ("CALC1:PAR:COUN", *(f"CALC1:PAR{number}:DEF" for number in range(1, 5)))
_STATE = (
    switched_off("port extensions", "SENS1:CORR:EXT?", _UNEXPLAINED),
    switched_off("fixture simulator", "CALC1:FSIM:STAT?", _UNEXPLAINED, optional=True),
    switched_off("frequency offset", "SENS1:OFFS:STAT?", _UNEXPLAINED, optional=True),
    fifty_ohm("system impedance", "SENS1:CORR:IMP?", NO_SOURCE),
    source_on("OUTP?", Citation("PyMeasure's E5062A", models="E50")),
    sweep_state(_DRIVERS),
    Handled("traces", "CALC1:PAR:COUN, CALC1:PAR<n>:DEF", source=_DRIVERS, put_back=_TRACES),
    Handled("calibration", "SENS1:CORR:STAT?, SENS1:CORR:TYPE<n>?", source=_UNEXPLAINED, put_back=("SENS1:CORR:STAT",)),
    Held("averaging", Setting("SENS1:AVER", False), source=_DRIVERS),
    Held("trigger", Setting("TRIG:SOUR", "BUS"), source=_DRIVERS),
    Held("trigger on each point", Setting("TRIG:POIN", False), source=_SCRIPTS, optional=True),
    Held("held channel", Setting("INIT1:CONT", True), source=_DRIVERS),
)


class KeysightEna(ScpiVna):
    binary = True
    state: ClassVar[tuple[State, ...]] = (
        *_STATE,
        Handled("trace mathematics and gates", "CALC1:DATA:SDAT?, which comes before them", source=_HELP),
        # The byte order outlives a preset. REAL is 64 bits here, and REAL32 must not pass for it.
        Held("data format", Setting("FORM:DATA", "REAL", lambda reply: word(reply) == "REAL"), source=_DRIVERS),
        Held("byte order", Setting("FORM:BORD", "SWAP"), source=_DRIVERS),
    )
    power_state = (
        Held("coupling of the ports' power", Setting("SOUR1:POW:PORT:COUP", True), source=_SCRIPTS, put_back=False),
        Held("power slope", Setting("SOUR1:POW:SLOP:STAT", False), source=_SCRIPTS, put_back=False),
    )
    bandwidth = "SENS1:BAND"
    tells_calibration_kind = True
    trigger = "TRIG:SING"
    frequencies = "SENS1:FREQ:DATA?"
    data = "CALC1:DATA:SDAT?"

    @classmethod
    def matches(cls, identity: Identity) -> bool:
        return bool(re.match("keysight|agilent", identity.maker, re.I) and re.match(r"E50[67]", identity.model))

    def define_traces(self, parameters: tuple[str, ...]) -> None:
        traces = (Setting(f"CALC1:PAR{number}:DEF", parameter) for number, parameter in enumerate(parameters, 1))
        self.scpi.apply(Setting("CALC1:PAR:COUN", len(parameters)), *traces)

    def select_trace(self, number: int, parameter: str) -> None:
        check = "SERV:CHAN1:TRAC:ACT?"
        check = check if self.scpi.probe(check) is not None else ""
        self.scpi.apply(Setting(f"CALC1:PAR{number}:SEL", "", between(number, number), check))

    def read_correction(self, segment: Segment, number: int, parameter: str) -> Correction:
        on = self.probe_number("SENS1:CORR:STAT?")
        if not on:
            return Correction(None, "it does not tell") if on is None else Correction(False, "its correction is off")
        # The switch is on for any calibration at all, and each trace has its own kind.
        kind = word(self.scpi.probe(f"SENS1:CORR:TYPE{number}?") or "").partition(",")[0]
        is_one_way = kind == "SOLT1" and parameter[1] != parameter[2]
        if kind.startswith(("NONE", "RESP")) or is_one_way:
            return Correction(False, f"{parameter} has {'no' if kind == 'NONE' else 'no full'} calibration")
        if kind.startswith(("SOLT", "TRL")):
            return self.correction_of_untold_range(segment, "its correction is on")
        return Correction(None, f"its correction is on, but of a kind that is not known ({kind or 'no reply'})")


class CopperMountain(KeysightEna):
    compound = False
    binary = False  # its raw socket carries none
    state = (
        *_STATE,
        Handled("trace mathematics and gates", "SENS1:DATA:CORR?, which is of no trace", source=_DRIVERS),
        Held("data format", Setting("FORM:DATA", "ASC"), source=_DRIVERS),
    )
    bandwidth = "SENS1:BWID"
    data = "SENS1:DATA:CORR? {parameter}"  # unlike an ENA's, a trace's own data have been through its mathematics

    @classmethod
    def matches(cls, identity: Identity) -> bool:
        return identity.maker.lower().startswith(("cmt", "copper mountain"))

    def select_trace(self, number: int, parameter: str) -> None:
        """Each query names its parameter."""
