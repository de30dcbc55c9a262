"""Keysight PNA."""

from typing import Any

import numpy as np

from emcpost.simulators.scpi.instrument import Call
from emcpost.simulators.scpi.syntax import ScpiError
from emcpost.simulators.scpi.values import BOOLEAN, QUOTED, Choice, integer
from emcpost.simulators.vna.base import PARAMETERS, SENSE, NamedTraces


class SimulatedPna(NamedTraces):
    range_hz = (900.0, 26.5e9)  # with the low-frequency extension
    max_points = 100_001
    clamps = True
    quote = '"'
    no_error = '+0,"No error"'

    def __init__(self, product: str, **options: Any) -> None:
        super().__init__(f"Keysight Technologies,{product},SIM00001,A.13.95.09", **options)
        self.define_channel("BANDwidth|BWIDth[:RESolution]", correction_confirmed=True)
        self.define_format({"ASC": "ASC,+0", "ASC,0": "ASC,+0", "REAL,32": "REAL,+32", "REAL,64": "REAL,+64"})
        self.define_traces("CH1_S11_1", "S11")
        self.command("CALCulate<n>:PARameter[:DEFine]:EXTended", self._define)
        self.command("CALCulate<n>:PARameter:CATalog:EXTended", query=self.catalogue)
        self.command("CALCulate<n>:X", query=lambda call: self.array(self.frequency_hz))
        self.command("CALCulate<n>:DATA:SNP:PORTs", query=self._snp, fault_target=True)
        self.command("CALCulate<n>:CORRection:INDicator", query=self._indicator)
        self.setting(f"{SENSE}CORRection:EXTension[:STATe]", "extension", BOOLEAN, False, confirmed=False)
        self.setting("CALCulate<n>:FSIMulator:STATe", "fixture", BOOLEAN, False, confirmed=False)
        self.setting("TRIGger[:SEQuence]:SOURce", "source", Choice("IMMediate EXTernal MANual"), "IMM")
        modes = Choice("HOLD CONTinuous GROups SINGle")
        self.setting(f"{SENSE}SWEep:MODE", "mode", modes, "CONT", store=self._set_mode)
        self.setting(f"{SENSE}SWEep:GROups:COUNt", "groups", integer(1, 2_000_000), 1)
        self.setting(f"{SENSE}AVERage:MODE", "average mode", Choice("POINt SWEep"), "SWE")
        self.setting("MMEMory:STORe:TRACe:FORMat:SNP", "snp", Choice("MA DB RI AUTO"), "AUTO")
        self.declare("unlevelled", False)
        self.command(
            "STATus:QUEStionable:INTegrity:HARDware:CONDition", query=lambda call: f"+{4 * self['unlevelled']}"
        )
        self.command("SYSTem:ACTive:CHANnel", query=lambda call: "+1")
        self.command("SYSTem:ACTive:MEASurement", query=lambda call: self.quoted(self["selected"]))
        self.command("SYSTem:CAPability:HARDware:PORTs:COUNt", query=lambda call: "+2")
        self.command("DISPlay:WINDow<n>:TRACe<1-100>:FEED", self._existing)
        self.command(
            "DISPlay:WINDow<n>:CATalog",
            query=lambda call: self.quoted(",".join(str(n + 1) for n in range(len(self["traces"]))) or "EMPTY"),
        )

    @property
    def free_running(self) -> bool:
        return self["mode"] == "CONT"

    def _set_mode(self, mode: str) -> None:
        self["mode"] = "CONT" if mode == "CONT" else "HOLD"
        if mode in ("SING", "GRO") and self["source"] == "IMM":
            self.trigger()

    def _define(self, call: Call) -> None:
        if call.arguments and call.arguments[0].strip("'\"") in self["traces"]:
            raise ScpiError(-224)
        self.add_trace(call)

    def _indicator(self, call: Call) -> str:
        return ("INT" if self.interpolated else "MAST") if self.corrected else "NONE"

    def _snp(self, call: Call) -> str | bytes:
        """Column by column. What is neither on a trace nor measured for the correction comes as zeros."""
        names = {"1": ["S11"], "2": ["S22"], "1,2": list(PARAMETERS)}.get(call.value(QUOTED).replace(" ", ""))
        if names is None:
            raise ScpiError(-224)
        s, columns = self.s(), [self.frequency_hz]
        for name in names:
            values = s[:, *PARAMETERS[name]] * (self.corrected or name in self["traces"].values())
            size = np.abs(values) if self["snp"] == "MA" else 20 * np.log10(np.abs(values) + 1e-10)
            columns += [values.real, values.imag] if self["snp"] == "RI" else [size, np.angle(values, deg=True)]
        return self.array(np.concatenate(columns))
