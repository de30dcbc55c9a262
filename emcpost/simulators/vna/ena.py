"""Keysight ENA and Copper Mountain, which speak one dialect."""

from collections.abc import Iterator
from typing import Any, ClassVar

from emcpost.simulators.faults import Reply
from emcpost.simulators.leftovers import Leftover
from emcpost.simulators.scpi.instrument import Call
from emcpost.simulators.scpi.syntax import ScpiError
from emcpost.simulators.scpi.values import BOOLEAN, Choice, Number, integer
from emcpost.simulators.vna.base import PARAMETER, RARELY, SENSE, SimulatedScpiVna


class SimulatedEna(SimulatedScpiVna):
    range_hz = (9e3, 8.5e9)
    max_points = 1601
    clamps = True
    block_digits: ClassVar[int | None] = 6
    no_error = '+0,"No error"'
    gates_data = False  # a trace's corrected data have been through its gate and mathematics
    identity_form = "Agilent Technologies,{},SIM00002,B.13.10"

    def __init__(self, product: str, **options: Any) -> None:
        super().__init__(self.identity_form.format(product), **options)
        self.define_channel("BANDwidth|BWIDth[:RESolution]", correction_confirmed=False)
        self.define_format({name: name for name in ("ASC", "REAL", "REAL32")}, survives_reset=True)
        self.declare("active", 1)
        self.setting("CALCulate<n>:PARameter:COUNt", "count", integer(1, 16), 1)
        self.setting("CALCulate<n>:PARameter<1-16>:DEFine", "shows", PARAMETER, "S11")
        self.command("CALCulate<n>:PARameter<1-16>:SELect", self._select)
        self.command("SERVice:CHANnel<n>:TRACe:ACTive", query=lambda call: self["active"])
        self.command(
            "CALCulate<n>[:SELected]:DATA:SDATa",
            query=lambda call: self.trace(self["shows", self["active"]], gated=self.gates_data and self["gated"]),
            fault_target=True,
        )
        self.command(f"{SENSE}DATA:CORRdata", query=lambda call: self.trace(call.value(PARAMETER)), fault_target=True)
        self.command(f"{SENSE}FREQuency:DATA", query=lambda call: self.array(self.frequency_hz))
        self.declare("correction type", "SOLT2,1,2,0,0")
        self.command(
            f"{SENSE}CORRection:TYPE<1-16>",
            query=lambda call: self["correction type"] if self.corrected else "NONE,0,0,0,0",
            confirmed=False,
        )
        self.define_alteration(f"{SENSE}CORRection:EXTension[:STATe]", "extension", BOOLEAN, False, confirmed=False)
        self.define_alteration(
            f"{SENSE}CORRection:IMPedance[:INPut][:MAGNitude]", "ohm", Number(), 50.0, confirmed=False
        )
        self.define_alteration(f"{SENSE}OFFSet[:STATe]", "frequency offset", BOOLEAN, False, confirmed=False)
        self.setting("SOURce<n>:POWer:PORT:COUPle", "coupled", BOOLEAN, True)
        self.setting("SOURce<n>:POWer[:LEVel]:SLOPe:STATe", "slope", BOOLEAN, False)
        self.setting("TRIGger[:SEQuence]:POINt", "by point", BOOLEAN, False)
        self.define_alteration("CALCulate<n>:FSIMulator:STATe", "fixture", BOOLEAN, False, confirmed=False)
        self.setting("TRIGger[:SEQuence]:SOURce", "source", Choice("INTernal EXTernal MANual BUS"), "INT")
        self.setting("INITiate<n>:CONTinuous", "continuous", BOOLEAN, True)
        self.action("TRIGger[:SEQuence]:SINGle", self._single)

    def leftovers(self) -> Iterator[Leftover]:
        yield from self.channel_leftovers()
        yield Leftover("FORM:DATA REAL32", "TRIG:SOUR MAN", "TRIG:POIN ON", "INIT:CONT OFF", "SENS:SWE:TYPE LOG")
        yield Leftover("CALC:PAR:COUN 6;:CALC:PAR1:DEF S22;:CALC:PAR5:SEL")
        yield Leftover("SOUR:POW:PORT:COUP OFF", "SOUR:POW:SLOP:STAT ON")
        for refused in ("SENS:CORR:EXT ON", "CALC:FSIM:STAT ON", "SENS:OFFS ON", "SENS:CORR:IMP 75"):
            yield Leftover(refused, chance=RARELY)
        yield Leftover(self.calibrate_the_response_only, chance=RARELY)

    def calibrate_the_response_only(self) -> None:
        self["partial"], self["correction type"] = True, "RESPT,2,1,0,0"

    @property
    def power_error_db(self) -> float:
        return 10.0 * (self["slope"] or not self["coupled"])

    @property
    def free_running(self) -> bool:
        return self["continuous"] and self["source"] == "INT"

    def _select(self, call: Call) -> None:
        if call.suffix > self["count"]:
            raise ScpiError(-221)
        self["active"] = call.suffix

    def _single(self) -> None:
        if self["source"] != "BUS" or not self["continuous"]:
            raise ScpiError(-221)
        if not self["by point"]:
            self.trigger()


class SimulatedCopperMountain(SimulatedEna):
    range_hz = (9e3, 6.5e9)
    max_points = 200_001
    block_digits = None
    no_error = '0,"No error"'
    gates_data = True
    identity_form = "CMT, {}, SIM00003, 25.3.1/2"

    def respond(self, message: str, link: str) -> Reply:
        # Binary data do not pass over its raw socket.
        if link == "socket":
            self["format"] = "ASC"
        return super().respond(message, link)
