"""R&S ZNB, ZNL and ZVL."""

from typing import Any

from emcpost.simulators.scpi.instrument import Call
from emcpost.simulators.scpi.values import BOOLEAN, Choice
from emcpost.simulators.vna.base import SENSE, NamedTraces


class SimulatedRsVna(NamedTraces):
    range_hz = (9e3, 6e9)
    max_points = 4001
    quote = "'"

    def __init__(self, product: str, **options: Any) -> None:
        is_zvl = product.startswith("ZVL")
        super().__init__(f"{'Rohde&Schwarz' if is_zvl else 'Rohde-Schwarz'},{product},SIM00004,3.45", **options)
        self.define_channel(f"BANDwidth{'' if is_zvl else '|BWIDth'}[:RESolution]", correction_confirmed=False)
        self.define_format(
            {"ASC": "ASC,0", "ASC,0": "ASC,0", "REAL": "REAL,32", "REAL,32": "REAL,32", "REAL,64": "REAL,64"}
        )
        self.declare("order", "SWAP")
        self.define_traces("Trc1", "S21")
        self.command("CALCulate<n>:PARameter:SDEFine", self._define)
        self.command("CALCulate<n>:PARameter:CATalog", query=self.catalogue)
        self.command("CALCulate<n>:DATA:STIMulus", query=lambda call: self.array(self.frequency_hz))
        self.declare("label", "")
        self.command(f"{SENSE}CORRection:SSTate", query=lambda call: self.quoted(self._label()), confirmed=False)
        self.setting("INITiate<n>:CONTinuous", "continuous", BOOLEAN, True)
        self.action("INITiate<n>[:IMMediate]", self.trigger)
        if is_zvl:
            self.setting("INSTrument[:SELect]", "instrument", Choice("NWA"), "NWA", confirmed=False)

    @property
    def free_running(self) -> bool:
        return self["continuous"]

    def _define(self, call: Call) -> None:
        self["selected"] = self.add_trace(call)

    def _label(self) -> str:
        if not self.corrected:
            return "Cal Off" if self.calibrated else ""
        return self["label"] or ("Cal int" if self.interpolated else "Cal")
