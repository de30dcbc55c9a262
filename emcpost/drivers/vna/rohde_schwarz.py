"""R&S ZNB, ZNL and ZVL. Traces are read as text, since the maker's own documents disagree about the byte order."""

import re

from emcpost.drivers.identity import Identity
from emcpost.drivers.scpi import Setting, word
from emcpost.drivers.vna.analyser import Correction
from emcpost.drivers.vna.scpi_vna import NamedTraceVna

_LABELS = {
    "": Correction(False, "it shows no calibration label"),
    "CALOFF": Correction(False, "its correction is off"),
    "CAL": Correction(True, "its correction is on"),
    "CAI": Correction(True, "its correction is on", interpolated=True),
    "CALINT": Correction(True, "its correction is on", interpolated=True),
}


class RsVna(NamedTraceVna):
    standing = (
        Setting("FORM", "ASC"),
        Setting("SENS1:SWE:TYPE", "LIN"),
        Setting("SENS1:AVER:STAT", False),
        Setting("INIT1:CONT", False),
    )
    trigger = "INIT1:IMM"
    catalogue = "CALC1:PAR:CAT?"
    definition = "CALC1:PAR:SDEF '{name}','{parameter}'"
    frequencies = "CALC1:DATA:STIM?"
    data = "CALC1:DATA? SDAT"

    @classmethod
    def matches(cls, identity: Identity) -> bool:
        return bool(re.match("rohde.schwarz", identity.maker, re.I) and re.match("ZNB|ZNL|ZVL", identity.model))

    def prepare(self) -> None:
        if self.identity.model.startswith("ZVL"):
            self.bandwidth = "SENS1:BAND:RES"
            self.scpi.errors()
            self.scpi.accepts("INST NWA")  # it may have been left as a spectrum analyser
        super().prepare()
        self.note_unconfirmed("SENS1:CORR:SST? for its calibration")
        self.note_unread("port offsets and de-embedding")

    def read_correction(self, number: int, parameter: str) -> Correction:
        label = self.scpi.probe("SENS1:CORR:SST?")
        if label is not None:
            return _LABELS.get(word(label), Correction(None, f"its calibration label is {label[:20]}"))
        # On is no proof: the switch says nothing of what calibration there is.
        if self.probe_number("SENS1:CORR:STAT?") == 0:
            return _LABELS["CALOFF"]
        return Correction(None, "it does not tell")
