"""R&S ZNB, ZNL and ZVL."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from emcpost.simulators.leftovers import Leftover
from emcpost.simulators.scpi.instrument import Call
from emcpost.simulators.scpi.syntax import ScpiError
from emcpost.simulators.scpi.values import BOOLEAN, Choice, Number, integer
from emcpost.simulators.vna.base import RARELY, SENSE, NamedTraces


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
        listed = product.startswith("ZNB")  # only its list of commands has been seen
        self.command(f"{SENSE}CORRection:SSTate", query=lambda call: self.quoted(self._label()), confirmed=listed)
        self.command(f"{SENSE}CORRection:STIMulus", query=self._calibrated_points, confirmed=listed)
        networks = "CALCulate<n>:TRANsform:VNETworks"
        by_port: dict[str, tuple[Any, Any]] = {
            f"{SENSE}CORRection:EDELay<1-2>:TIME": (Number("s"), 0.0),
            f"{SENSE}CORRection:LOSS<1-2>": (Number("dB"), 0.0),
            f"{SENSE}CORRection:LOSS<1-2>:OFFSet": (Number("dB"), 0.0),
            f"{SENSE}PORT<1-2>:ZREFerence": (Number(), 50.0),
            f"{networks}:SENDed:DEEMbedding<1-2>[:STATe]": (BOOLEAN, False),
            f"{networks}:SENDed:EMBedding<1-2>[:STATe]": (BOOLEAN, False),
        }
        for pattern, (kind, sound) in by_port.items():
            self.define_alteration(pattern, pattern, kind, sound, by_port=True, confirmed=listed)
        for node in ("PPAir:DEEMbedding<n>", "GLOop:DEEMbedding", "GLOop:EMBedding"):
            self.define_alteration(f"{networks}:{node}[:STATe]", node, BOOLEAN, False, confirmed=listed)
        conversions = Choice("FUNDamental ARBitrary MIXer")
        self.define_alteration(f"{SENSE}FREQuency:CONVersion", "conversion", conversions, "FUND", confirmed=listed)
        for name, node in (("power offset", "OFFSet"), ("power slope", "SLOPe")):
            self.setting(f"SOURce<n>:POWer<1-2>[:LEVel][:IMMediate]:{node}", name, Number(), 0.0, confirmed=listed)
        sources = Choice("IMMediate EXTernal MANual")
        self.setting("TRIGger<n>[:SEQuence]:SOURce", "source", sources, "IMM", confirmed=listed)
        self.setting(f"{SENSE}SWEep:COUNt", "count", integer(1, 999), 1, confirmed=listed)
        self.setting("INITiate<n>:CONTinuous", "continuous", BOOLEAN, True)
        self.action("INITiate<n>[:IMMediate]", self._initiate)
        if is_zvl:
            self.setting("INSTrument[:SELect]", "instrument", Choice("NWA"), "NWA", confirmed=False)

    def leftovers(self) -> Iterator[Leftover]:
        yield from self.channel_leftovers()
        yield Leftover("FORM REAL,32", "TRIG:SOUR EXT", "SENS:SWE:COUN 20", "INIT:CONT OFF", "SENS:SWE:TYPE LOG")
        yield Leftover("CALC:PAR:SDEF 'EMCPOST_S21','S12'")
        for refused in (
            *("SENS:CORR:EDEL2:TIME 1e-9", "SENS:CORR:LOSS1 0.5", "SENS:CORR:LOSS2:OFFS 1", "SENS:PORT2:ZREF 75"),
            *("CALC:TRAN:VNET:SEND:DEEM1 ON", "CALC:TRAN:VNET:GLO:EMB ON", "SENS:FREQ:CONV ARB"),
        ):
            yield Leftover(refused, chance=RARELY)

    @property
    def power_error_db(self) -> float:
        return self["power offset", 1] + self["power slope", 1]

    @property
    def free_running(self) -> bool:
        return self["continuous"]

    def _initiate(self) -> None:
        if self["source"] == "IMM":
            self.trigger()

    def _define(self, call: Call) -> None:
        self["selected"] = self.add_trace(call)

    def _calibrated_points(self, call: Call) -> str | bytes:
        if not self.calibrated:
            raise ScpiError(-221)
        return self.array(np.linspace(*self.calibrated_hz, 201))

    def _label(self) -> str:
        if not self.corrected:
            return "Cal Off!" if self.calibrated else ""
        return self["label"] or ("Cal int" if self.interpolated else "Cal")
