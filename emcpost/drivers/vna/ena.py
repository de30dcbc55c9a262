"""Keysight ENA and Copper Mountain, which speak one dialect."""

import re
from typing import ClassVar

from emcpost.drivers.identity import Identity
from emcpost.drivers.scpi import Setting, between, word
from emcpost.drivers.vna.analyser import Correction
from emcpost.drivers.vna.scpi_vna import ALTERATIONS, ScpiVna
from emcpost.units import REFERENCE_OHM

_SWEEP = (
    Setting("SENS1:SWE:TYPE", "LIN"),
    Setting("SENS1:AVER", False),
    Setting("TRIG:SOUR", "BUS"),
    Setting("INIT1:CONT", True),
)


class KeysightEna(ScpiVna):
    binary = True
    # The byte order outlives a preset. REAL is 64 bits here, and REAL32 must not pass for it.
    standing: ClassVar[tuple[Setting, ...]] = (
        Setting("FORM:DATA", "REAL", lambda reply: word(reply) == "REAL"),
        Setting("FORM:BORD", "SWAP"),
        *_SWEEP,
    )
    alterations = ALTERATIONS
    bandwidth = "SENS1:BAND"
    tells_calibration_kind = True
    trigger = "TRIG:SING"
    frequencies = "SENS1:FREQ:DATA?"
    data = "CALC1:SEL:DATA:SDAT?"
    unconfirmed: tuple[str, ...] = (data, "SENS1:CORR:STAT? and SENS1:CORR:TYPE? for its calibration")

    @classmethod
    def matches(cls, identity: Identity) -> bool:
        return bool(re.match("keysight|agilent", identity.maker, re.I) and re.match(r"E50[67]", identity.model))

    def prepare(self) -> None:
        super().prepare()
        self.note_unconfirmed(*self.unconfirmed)
        self.note_range_untold()
        if (ohm := self.probe_number("SENS1:CORR:IMP?")) not in (None, REFERENCE_OHM):
            raise self.error(f"is set to a system impedance of {ohm:g} ohm", "Set it to 50 ohm, and calibrate again.")

    def define_traces(self, parameters: tuple[str, ...]) -> None:
        traces = (Setting(f"CALC1:PAR{number}:DEF", parameter) for number, parameter in enumerate(parameters, 1))
        self.scpi.apply(Setting("CALC1:PAR:COUN", len(parameters)), *traces)

    def select_trace(self, number: int, parameter: str) -> None:
        check = "SERV:CHAN1:TRAC:ACT?"
        check = check if self.scpi.probe(check) is not None else ""
        self.scpi.apply(Setting(f"CALC1:PAR{number}:SEL", "", between(number, number), check))

    def read_correction(self, number: int, parameter: str) -> Correction:
        on = self.probe_number("SENS1:CORR:STAT?")
        if not on:
            return Correction(None, "it does not tell") if on is None else Correction(False, "its correction is off")
        # The switch is on for any calibration at all, and each trace has its own kind.
        kind = word(self.scpi.probe(f"SENS1:CORR:TYPE{number}?") or "").partition(",")[0]
        if kind.startswith(("SOLT", "TRL")):
            return Correction(True, "its correction is on")
        if kind.startswith(("NONE", "RESP")):
            return Correction(False, f"{parameter} has {'no' if kind == 'NONE' else 'only a response'} calibration")
        return Correction(None, f"its correction is on, but of a kind that is not known ({kind or 'no reply'})")


class CopperMountain(KeysightEna):
    compound = False
    binary = False  # its raw socket carries none
    standing = (Setting("FORM:DATA", "ASC"), *_SWEEP)
    bandwidth = "SENS1:BWID"
    unconfirmed = KeysightEna.unconfirmed[1:]

    @classmethod
    def matches(cls, identity: Identity) -> bool:
        return identity.maker.lower().startswith(("cmt", "copper mountain"))
