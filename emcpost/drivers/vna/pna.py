"""Keysight PNA, PNA-L and PNA-X."""

import re

from emcpost.drivers.identity import Identity
from emcpost.drivers.scpi import Setting, word
from emcpost.drivers.vna.analyser import Correction, Reading, Segment
from emcpost.drivers.vna.scpi_vna import ALTERATIONS, NamedTraceVna

_UNLEVELLED_BIT = 1 << 2
_INDICATORS = {
    "NONE": Correction(False, "its correction is off"),
    "INV": Correction(False, "its correction is marked invalid"),
    "DELT": Correction(None, "a setting has changed since its calibration"),
    "INT": Correction(True, "its correction is on", interpolated=True),
    "MAST": Correction(True, "its correction is on"),
}


class KeysightPna(NamedTraceVna):
    binary = True
    standing = (
        Setting("FORM", "REAL,64", lambda reply: word(reply).replace("+", "") == "REAL,64"),
        Setting("FORM:BORD", "SWAP"),
        Setting("SENS1:SWE:TYPE", "LIN"),
        Setting("SENS1:AVER:STAT", False),
        Setting("TRIG:SOUR", "IMM"),
    )
    alterations = ALTERATIONS
    trigger = "SENS1:SWE:MODE SING"
    catalogue = "CALC1:PAR:CAT:EXT?"
    definition = "CALC1:PAR:EXT '{name}',{parameter}"
    frequencies = "CALC1:X?"
    data = "CALC1:DATA? SDATA"

    @classmethod
    def matches(cls, identity: Identity) -> bool:
        return bool(
            re.match("keysight|agilent", identity.maker, re.I) and re.match(r"N52[2-9]|E83[56]", identity.model)
        )

    def take_sweep(self, segment: Segment, parameters: tuple[str, ...]) -> Reading:
        reading = super().take_sweep(segment, parameters)
        if int(self.probe_number("STAT:QUES:INT:HARD:COND?") or 0) & _UNLEVELLED_BIT:
            raise self.error("reports that its source is unlevelled", "Lower the power, and calibrate again.")
        return reading

    def read_correction(self, number: int, parameter: str) -> Correction:
        reply = word(self.scpi.probe("CALC1:CORR:IND?") or "")
        known = (state for label, state in _INDICATORS.items() if reply.startswith(label))
        return next(known, Correction(None, f"CALC1:CORR:IND? gives {reply or 'no reply'}"))
