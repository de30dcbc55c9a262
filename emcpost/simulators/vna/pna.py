"""Keysight PNA."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from emcpost.simulators.leftovers import Leftover
from emcpost.simulators.scpi.instrument import Call
from emcpost.simulators.scpi.syntax import ScpiError
from emcpost.simulators.scpi.values import BOOLEAN, QUOTED, Choice, Number, integer
from emcpost.simulators.vna.base import PARAMETERS, RARELY, SENSE, NamedTraces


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
        self.command("CALCulate<n>:CORRection:TYPE", query=self._correction_type)
        self.setting(f"{SENSE}CORRection:INTerpolate[:STATe]", "interpolation", BOOLEAN, True)
        self.declare("calibrated spacing", "LIN")
        self.declare("class", "Standard")
        self.command(f"{SENSE}CLASs:NAME", query=lambda call: self.quoted(self["class"]))
        self.define_alteration(f"{SENSE}CORRection:EXTension[:STATe]", "extension", BOOLEAN, False)
        self.define_alteration("CALCulate<n>:FSIMulator:STATe", "fixture", BOOLEAN, False)
        self.define_alteration(f"{SENSE}FOM[:STATe]", "frequency offset", BOOLEAN, False)
        self.define_alteration(f"{SENSE}SWEep:PULSe:MODE", "pulse", Choice("OFF STD PROFILE"), "OFF")
        self.define_alteration("SENSe:CORRection:IMPedance:INPut:MAGNitude", "ohm", Number(), 50.0)
        self.define_alteration("SOURce<n>:POWer<1-2>:MODE", "port", Choice("AUTO ON OFF"), "AUTO", by_port=True)
        self.setting("SOURce<n>:POWer<n>:COUPle", "coupled", BOOLEAN, True)
        self.setting("SOURce<n>:POWer[:LEVel]:SLOPe:STATe", "slope", BOOLEAN, False)
        self.setting("TRIGger[:SEQuence]:SCOPe", "scope", Choice("ALL CURRent ACTive"), "ALL")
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

    def leftovers(self) -> Iterator[Leftover]:
        yield from self.channel_leftovers()
        yield Leftover("FORM REAL,32", "TRIG:SOUR MAN", "TRIG:SCOP ACT", "SENS:SWE:MODE HOLD", "SENS:CORR:INT OFF")
        yield Leftover("CALC:PAR:EXT 'EMCPOST_S21',S12")
        yield Leftover("SOUR:POW:COUP OFF", "SOUR:POW:SLOP:STAT ON")
        for refused in (
            *("SENS:CORR:EXT ON", "CALC:FSIM:STAT ON", "SENS:FOM ON", "SENS:SWE:PULS:MODE STD"),
            *("SENS:CORR:IMP:INP:MAGN 75", "SOUR:POW2:MODE ON"),
        ):
            yield Leftover(refused, chance=RARELY)
        yield Leftover(self.calibrate_the_response_only, self.calibrate_in_a_log_sweep, chance=2 * RARELY)

    def calibrate_in_a_log_sweep(self) -> None:
        self["spacing"] = self["calibrated spacing"] = "LOG"

    def switch_correction(self, on: bool) -> None:
        if on and not (self.calibrated and self._calibration_fits):
            raise ScpiError(-221)
        self["correction"] = on

    def sweep_changed(self) -> None:
        self["correction"] = self["correction"] and self._calibration_fits

    @property
    def _calibration_fits(self) -> bool:
        is_same_type = self["spacing"] == self["calibrated spacing"]
        return self.is_inside_calibration and is_same_type and (self["interpolation"] or not self.interpolated)

    @property
    def power_error_db(self) -> float:
        return 10.0 * (self["slope"] or not self["coupled"])

    @property
    def free_running(self) -> bool:
        return self["mode"] == "CONT"

    def _set_mode(self, mode: str) -> None:
        self["mode"] = "CONT" if mode == "CONT" else "HOLD"
        if mode in ("SING", "GRO") and self["source"] == "IMM" and self["scope"] != "ACT":
            self.trigger()

    def _define(self, call: Call) -> None:
        if call.arguments and call.arguments[0].strip("'\"") in self["traces"]:
            raise ScpiError(-224)
        self.add_trace(call)

    def _correction_type(self, call: Call) -> str:
        return self.quoted("Response(S21)" if self["partial"] else "Full 2 Port(1,2)")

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
