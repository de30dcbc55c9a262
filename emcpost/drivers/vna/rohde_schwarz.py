"""R&S ZNB, ZNL, ZVL and their kin. Traces are read as text, since the maker's documents disagree on the byte order."""

import re

from emcpost.drivers.blocks import parse_numbers
from emcpost.drivers.identity import Identity
from emcpost.drivers.scpi import Setting, word
from emcpost.drivers.state import Citation, Handled, Held
from emcpost.drivers.vna.analyser import Correction, Segment, covers
from emcpost.drivers.vna.scpi_vna import NamedTraceVna, sweep_state
from emcpost.drivers.vna.state import Required, fifty_ohm, set_to, source_on, switched_off, zero
from emcpost.units import format_band

_DRIVERS = Citation("the maker's examples, and the drivers of scikit-rf and QCoDeS")
_LISTS = Citation("the lists of commands of the ZNB, the ZNA and the ZVA", models="ZNB|ZNA|ZVA")
_NETWORKS = "CALC1:TRAN:VNET"
_LABELS = {
    "": Correction(False, "it shows no calibration label"),
    "CALOFF": Correction(False, "its correction is off"),
    "CAL": Correction(True, "its correction is on"),
    "CAI": Correction(True, "its correction is on", interpolated=True),
    "CALINT": Correction(True, "its correction is on", interpolated=True),
}


def _port_state(port: int) -> tuple[Required, ...]:
    return (
        zero(f"delay offset at port {port}", f"SENS1:CORR:EDEL{port}:TIME?", _LISTS),
        zero(f"loss offset at port {port}", f"SENS1:CORR:LOSS{port}?", _LISTS),
        zero(f"DC loss offset at port {port}", f"SENS1:CORR:LOSS{port}:OFFS?", _LISTS),
        switched_off(f"de-embedding at port {port}", f"{_NETWORKS}:SEND:DEEM{port}:STAT?", _LISTS, optional=True),
        switched_off(f"embedding at port {port}", f"{_NETWORKS}:SEND:EMB{port}:STAT?", _LISTS, optional=True),
        fifty_ohm(f"reference impedance at port {port}", f"SENS1:PORT{port}:ZREF?", _LISTS),
    )


class RsVna(NamedTraceVna):
    state = (
        *_port_state(1),
        *_port_state(2),
        switched_off("de-embedding of a port pair", f"{_NETWORKS}:PPA:DEEM1:STAT?", _LISTS, optional=True),
        switched_off("de-embedding of a ground loop", f"{_NETWORKS}:GLO:DEEM:STAT?", _LISTS, optional=True),
        switched_off("embedding of a ground loop", f"{_NETWORKS}:GLO:EMB:STAT?", _LISTS, optional=True),
        set_to("frequency conversion", "SENS1:FREQ:CONV?", "FUND", _LISTS),
        source_on("OUTP1:STAT?", _LISTS),
        sweep_state(_DRIVERS),
        Handled("calibration", "SENS1:CORR:SST?, SENS1:CORR:STIM?", source=_LISTS, put_back=("SENS1:CORR:STAT",)),
        Handled("trace mathematics and gates", "CALC1:PAR:SDEF", source=_DRIVERS),
        Held("averaging", Setting("SENS1:AVER:STAT", False), source=_DRIVERS),
        Held("trigger", Setting("TRIG1:SEQ:SOUR", "IMM"), source=_LISTS),
        Held("sweep count", Setting("SENS1:SWE:COUN", 1), source=_LISTS),
        Held("single sweep", Setting("INIT1:CONT", False), source=_DRIVERS),
        Held("data format", Setting("FORM", "ASC"), source=_DRIVERS),
    )
    power_state = tuple(
        zero(f"power {what} at port {port}", f"SOUR1:POW{port}:LEV:IMM:{node}?", _LISTS)
        for port in (1, 2)
        for what, node in (("offset", "OFFS"), ("slope", "SLOP"))
    )
    untried = "ZNA|ZNC|ZND|ZVA|ZVB|ZVT"
    trigger = "INIT1:IMM"
    catalogue = "CALC1:PAR:CAT?"
    definition = "CALC1:PAR:SDEF '{name}','{parameter}'"
    frequencies = "CALC1:DATA:STIM?"
    data = "CALC1:DATA? SDAT"
    _calibrated_hz: tuple[float, float] | None = None

    @classmethod
    def matches(cls, identity: Identity) -> bool:
        is_rs = re.match("rohde.schwarz", identity.maker, re.I)
        return bool(is_rs and re.match(f"ZNB|ZNL|ZVL|{cls.untried}", identity.model))

    def prepare(self) -> None:
        if self.identity.model.startswith("ZVL"):
            self.bandwidth = "SENS1:BAND:RES"
            self.scpi.errors()
            self.scpi.accepts("INST NWA")  # it may have been left as a spectrum analyser
        super().prepare()
        if reply := self.scpi.probe(query := "SENS1:CORR:STIM?"):
            with self.scpi.parsing(query):
                points_hz = parse_numbers(reply)
            self._calibrated_hz = float(points_hz.min()), float(points_hz.max())

    def read_correction(self, segment: Segment, number: int, parameter: str) -> Correction:
        label = self.scpi.probe("SENS1:CORR:SST?")
        if label is None:
            # On is no proof: the switch says nothing of what calibration there is.
            is_off = self.probe_number("SENS1:CORR:STAT?") == 0
            return _LABELS["CALOFF"] if is_off else Correction(None, "it does not tell")
        if self._calibrated_hz and not covers(self._calibrated_hz, segment):
            return Correction(False, f"its calibration covers only {format_band(*self._calibrated_hz)}")
        return _LABELS.get(word(label).rstrip("!"), Correction(None, f"its calibration label is {label[:20]}"))
