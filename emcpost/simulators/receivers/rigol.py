"""Rigol DSA800, as a DSA815 is reported to behave, and a DSA832E as the programming guide has it."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from emcpost.simulators.faults import Reply
from emcpost.simulators.leftovers import Leftover
from emcpost.simulators.receivers.analyser import BANDWIDTH, MATHEMATICS_DB, SimulatedAnalyser
from emcpost.simulators.receivers.base import first_trace_only, ladder
from emcpost.simulators.scpi.instrument import Call
from emcpost.simulators.scpi.values import BOOLEAN, Choice, Number, as_text, block, integer
from emcpost.units import DBM_TO_DBUV

_EMI_BANDWIDTHS_HZ = (200.0, 9e3, 120e3)
_LIMIT_LINES_DBM = {2: 0.0, 3: -100.0}


def _round_down(value: float, steps: Sequence[float]) -> float:
    return max((step for step in steps if step <= value), default=steps[0])


class RigolAnalyser(SimulatedAnalyser):
    trace_numbers = range(1, 4)
    restarts_holds = False

    def __init__(self, product: str, **options: Any) -> None:
        self._is_dsa815 = product == "DSA815"
        identity = f"Rigol Technologies,{product},SIM0000000001,00.01.19.00.02"
        super().__init__(identity, 1.5e9 if self._is_dsa815 else 3.2e9, **options)
        self.pass_fail = False  # a front-panel switch: traces 2 and 3 then return the limit lines
        self._raw_port_dead = False
        self.define_sweep(Number("Hz", 10, 1e6, clamps=True), Number("s", 20e-6, 1500, clamps=True))
        self.define_unit("UNIT:POWer", "DBM")
        self.define_reference_level("DISPlay:WINdow:TRACe:Y[:SCALe]:RLEVel")
        offset = "DISPlay:WINdow:TRACe:Y[:SCALe]:RLEVel:OFFSet"
        self.setting(offset, "offset", Number("dB", -300, 300), 0.0)
        self.declare("points", 601)
        attenuation = Number("dB", 0, 30, round, clamps=True)
        self.define_coupled("[SENSe:]POWer[:RF]:ATTenuation", "attenuation", attenuation, lambda: 10.0)
        self.setting("[SENSe:]POWer[:RF]:GAIN[:STATe]", "preamplifier", BOOLEAN, False)
        self.setting("OUTPut[:STATe]", "tracking generator", BOOLEAN, False)
        detectors = Choice("POSitive NEGative SAMPle RMS VAVerage NORMal QPEak")
        self.setting("[SENSe:]DETector[:FUNCtion]", "detector", detectors, "POS", store=self._set_detector)
        self.declare("emi filter", False)
        if self.emi_option:
            emi_filter = f"{BANDWIDTH}:EMIFilter:STATe"
            self.setting(emi_filter, "emi filter", BOOLEAN, False, store=self._set_filter)
        modes = Choice("WRITe MAXHold MINHold VIEW BLANk VIDeoavg POWeravg")
        self.setting("TRACe<1-3>:MODE", "trace mode", modes, first_trace_only, store=self.set_trace_mode)
        self.define_correction_switch()
        self.declare("format", "ASCII")
        self.command("FORMat[:TRACe][:DATA]", self._set_format, lambda call: self["format"])
        self.setting("FORMat:BORDer", "byte order", Choice("NORMal SWAPped"), "SWAP")
        self.command("TRACe[:DATA]", query=self._read, fault_target=True)
        self._define_state()

    def _define_state(self) -> None:
        self.define_common_state("INPut:IMPedance", confirmed=True)
        scales = Choice("LINear LOGarithmic")
        self.setting("DISPlay:WINdow:TRACe:X[:SCALe]:SPACing", "axis", scales, "LIN")
        self.setting("DISPlay:WINdow:TRACe:Y[:SCALe]:SPACing", "level axis", scales, "LOG")
        self.setting("[SENSe:]SWEep:COUNt", "count", integer(1, 9999), 1)
        self.define_shift("CALCulate:NTData[:STATe]", "normalised", BOOLEAN, False, MATHEMATICS_DB)
        self.define_diversion("[SENSe:]SIGCapture[:STATe]", "signal capture", BOOLEAN, False)
        self.declare("function", "OFF")
        self.command("CONFigure", query=lambda call: self["function"])
        self.action("CONFigure:SANalyzer", lambda: self.__setitem__("function", "OFF"))
        self.action("CONFigure:CHPower", lambda: self.__setitem__("function", "CHP"))
        if not self._is_dsa815:
            self.setting("[SENSe:]SWEep:POINts", "points", integer(101, 3001), 601)
            self.command("*OPC", query=lambda call: int(not self.clock.running))

    def leftovers(self) -> Iterator[Leftover]:
        yield from super().leftovers()
        yield Leftover("DISP:WIN:TRAC:Y:RLEV:OFFS -20", "DISP:WIN:TRAC:Y:RLEV:OFFS 6.5")
        yield Leftover("POW:ATT 0", "POW:ATT 20")
        yield Leftover("TRAC1:MODE MINH", "TRAC1:MODE VIEW", "TRAC1:MODE VID", "TRAC1:MODE BLAN")
        yield Leftover("DET NEG", "DET SAMP", "BAND:EMIF:STAT ON;:DET QPE")
        for command in ("INP:IMP 75", "POW:GAIN ON", "DISP:WIN:TRAC:X:SPAC LOG", "SWE:POIN 3001", "FORM:BORD NORM"):
            yield Leftover(command)
        for command in ("OUTP ON;:CALC:NTD ON", "SIGC ON", "CONF:CHP", "DISP:WIN:TRAC:Y:RLEV -70 DBM"):
            yield Leftover(command, chance=0.2)

    @property
    def has_6_db_filter(self) -> bool:
        return self["emi filter"]

    def round_bandwidth(self, value_hz: float) -> float:
        return _round_down(value_hz, _EMI_BANDWIDTHS_HZ if self["emi filter"] else ladder((1, 3), 10, 1e6))

    def round_video_bandwidth(self, value_hz: float) -> float:
        return _round_down(value_hz, ladder((1, 3), 1, 3e6))

    def detector(self, trace: int) -> str:
        return self["detector"]

    def respond(self, message: str, link: str) -> Reply:
        if link == "socket" and self._raw_port_dead:
            return Reply()
        if "?" in message and self._is_dsa815:
            self.clock.wait()  # no replies during a sweep
        return super().respond(message, link)

    def note_unanswered_query(self, link: str) -> None:
        self._raw_port_dead |= link == "socket"

    def power_cycle(self) -> None:
        super().power_cycle()
        self._raw_port_dead = False

    def _set_detector(self, word: str) -> None:
        if word != "QPE" or self["emi filter"]:
            self["detector"] = word

    def _set_filter(self, on: bool) -> None:
        self["emi filter"] = on
        if not on and self["detector"] == "QPE":
            self["detector"] = "POS"

    def _set_format(self, call: Call) -> None:
        kinds: list[Any] = [Choice("ASCii REAL"), integer(32, 32)]
        self["format"] = "ASCII" if call.values(*kinds[: max(1, len(call.arguments))])[0] == "ASC" else "REAL,32"

    def _read(self, call: Call) -> bytes:
        trace = int(call.value(Choice("TRACE1 TRACE2 TRACE3"))[-1])
        if self.pass_fail and trace in _LIMIT_LINES_DBM:
            level = np.full(self["points"], self.in_unit(_LIMIT_LINES_DBM[trace] + DBM_TO_DBUV))
        else:
            level = self.trace(trace)
        if self["format"] == "ASCII":
            return block(b" " + as_text(level, "%.6e", ", ").encode(), digits=9)
        return block(self.binary(level, ">f4" if self["byte order"] == "NORM" else "<f4"), digits=9)
