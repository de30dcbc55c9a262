"""Keysight PNA, PNA-L and PNA-X, and the analysers that run the same program."""

import re

from emcpost.drivers.identity import Identity
from emcpost.drivers.scpi import Setting, word
from emcpost.drivers.state import Citation, Handled, Held
from emcpost.drivers.vna.analyser import Correction, Reading, Segment
from emcpost.drivers.vna.scpi_vna import NamedTraceVna, sweep_state
from emcpost.drivers.vna.state import fifty_ohm, set_to, source_on, switched_off

_HELP = Citation("Keysight's VNA Help", models="(?!E83)")
_UNLEVELLED_BIT = 1 << 2
_INDICATORS = {
    "NONE": Correction(False, "its correction is off"),
    "INV": Correction(False, "its correction is marked invalid"),
    "DELT": Correction(None, "it is marked delta, which may mean that a setting has changed since the calibration"),
    "INT": Correction(True, "its correction is on", interpolated=True),
    "MAST": Correction(True, "its correction is on"),
}
_BINARY = Setting("FORM", "REAL,64", lambda reply: word(reply).replace("+", "") == "REAL,64")


class KeysightPna(NamedTraceVna):
    binary = True
    state = (
        set_to("measurement class", "SENS1:CLAS:NAME?", "Standard", _HELP),
        switched_off("port extensions", "SENS1:CORR:EXT?", _HELP),
        switched_off("fixture simulator", "CALC1:FSIM:STAT?", _HELP),
        switched_off("frequency offset", "SENS1:FOM:STAT?", _HELP, optional=True),
        set_to("pulse mode", "SENS1:SWE:PULS:MODE?", "OFF", _HELP),
        fifty_ohm("system impedance", "SENS:CORR:IMP:INP:MAGN?", _HELP),
        source_on("OUTP?", _HELP),
        *(set_to(f"source at port {port}", f"SOUR1:POW{port}:MODE?", "AUTO", _HELP) for port in (1, 2)),
        sweep_state(_HELP),
        Handled("calibration", "CALC1:CORR:IND?, CALC1:CORR:TYPE?", source=_HELP, put_back=("SENS1:CORR:STAT",)),
        Handled("single sweep", "SENS1:SWE:MODE", source=_HELP, put_back=("SENS1:SWE:MODE",)),
        Handled("trace mathematics and gates", "CALC1:PAR:EXT", source=_HELP),
        Handled("unlevelled source", "STAT:QUES:INT:HARD:COND?", source=_HELP),
        Held("interpolation", Setting("SENS1:CORR:INT", True), source=_HELP),
        Held("averaging", Setting("SENS1:AVER:STAT", False), source=_HELP),
        Held("trigger", Setting("TRIG:SOUR", "IMM"), source=_HELP),
        Held("trigger scope", Setting("TRIG:SCOP", "ALL"), source=_HELP),
        Held("data format", _BINARY, source=_HELP),
        Held("byte order", Setting("FORM:BORD", "SWAP"), source=_HELP),
    )
    power_state = (
        Held("coupling of the ports' power", Setting("SOUR1:POW:COUP", True), source=_HELP, put_back=False),
        Held("power slope", Setting("SOUR1:POW:SLOP:STAT", False), source=_HELP, put_back=False),
    )
    untried = "E5080|P50|P93|M98|M937|M9485"
    trigger = "SENS1:SWE:MODE SING"
    catalogue = "CALC1:PAR:CAT:EXT?"
    definition = "CALC1:PAR:EXT '{name}',{parameter}"
    frequencies = "CALC1:X?"
    data = "CALC1:DATA? SDATA"

    @classmethod
    def matches(cls, identity: Identity) -> bool:
        is_keysight = re.match("keysight|agilent", identity.maker, re.I)
        return bool(is_keysight and re.match(f"N52[2-9]|E83[56]|{cls.untried}", identity.model))

    def take_sweep(self, segment: Segment, parameters: tuple[str, ...]) -> Reading:
        reading = super().take_sweep(segment, parameters)
        if int(self.probe_number("STAT:QUES:INT:HARD:COND?") or 0) & _UNLEVELLED_BIT:
            raise self.error("reports that its source is unlevelled", "Lower the power, and calibrate again.")
        return reading

    def read_correction(self, segment: Segment, number: int, parameter: str) -> Correction:
        reply = word(self.scpi.probe("CALC1:CORR:IND?") or "")
        known = (state for label, state in _INDICATORS.items() if reply.startswith(label))
        state = next(known, Correction(None, f"CALC1:CORR:IND? gives {reply or 'no reply'}"))
        if reply.startswith("NONE") and not self.found_sweep_type.startswith("LIN"):
            found = "logarithmic" if self.found_sweep_type.startswith("LOG") else self.found_sweep_type
            return Correction(False, f"its sweep type was {found}, and a calibration made so is off in a linear one")
        if state.calibrated is False:
            return state
        # Such as "Full 2 Port(1,2)", "EnhancedResp(2,1)" or "Response(S21)".
        kind, _, ports = word(self.scpi.probe("CALC1:CORR:TYPE?") or "").rstrip(")").partition("(")
        self.tells_calibration_kind = kind.startswith(("FULL", "ENH", "RESP"))
        is_full = kind.startswith("FULL") and set(parameter[1:]) <= set(ports.split(","))
        is_enough = is_full or (kind.startswith("ENH") and parameter[1] == parameter[2])
        if self.tells_calibration_kind and not is_enough:
            return Correction(False, f"its calibration does not correct {parameter} in full")
        return state
