"""Siglent SSA3000X and SSA3000X Plus."""

from collections.abc import Iterator
from typing import Any

from emcpost.simulators.leftovers import Leftover
from emcpost.simulators.receivers.analyser import MATHEMATICS_DB, SimulatedAnalyser
from emcpost.simulators.receivers.base import CISPR_BANDWIDTHS_HZ, first_trace_only, ladder, nearest
from emcpost.simulators.scpi.instrument import Call
from emcpost.simulators.scpi.syntax import ScpiError
from emcpost.simulators.scpi.values import BOOLEAN, Choice, Number, as_text, block, integer

_TELNET_PORT = 5024
_FFT_UP_TO_HZ = 10e3


class SiglentAnalyser(SimulatedAnalyser):
    trace_numbers = range(1, 5)
    restarts_holds = False

    def __init__(self, product: str, **options: Any) -> None:
        # Replies can carry a NUL, which a client has to strip.
        super().__init__(f"Siglent Technologies,{product},SIM00000000001,1.0.0.0\0", 2.1e9, **options)
        self._is_plus = product.endswith("Plus")
        self.define_sweep(Number("Hz", 1, 1e6, clamps=True), Number("s", 1e-3, 3000, clamps=True))
        self.define_unit("UNIT:POWer", "DBM")
        self.define_reference_level("DISPlay:WINDow:TRACe:Y[:SCALe]:RLEVel")
        offset = "DISPlay:WINDow:TRACe:Y:SCALe:RLEVel:OFFSet"
        self.setting(offset, "offset", Number("dB", -300, 300), 0.0)
        self.declare("points", 751)
        attenuation = Number("dB", 0, 51, round, clamps=True)
        self.define_coupled("[SENSe:]POWer[:RF]:ATTenuation", "attenuation", attenuation, lambda: 10.0)
        self.setting("[SENSe:]POWer[:RF]:GAIN[:STATe]", "preamplifier", BOOLEAN, False)
        detectors = Choice("POSitive NEGative SAMPle AVERage NORMAL QUASi")
        self.setting("[SENSe:]DETector:TRACe<1-4>[:FUNCtion]", "detector", detectors, "POS", store=self._set_detector)
        self.declare("filter", "GAUSS")
        if self.emi_option:
            self.setting("[SENSe:]FILTer:TYPE", "filter", Choice("EMI GAUSS"), "GAUSS")
            self.setting("[SENSe:]QPD:DWELl:TIME", "quasi-peak dwell", Number("s", 0, 10), 0.05)
        modes = Choice("WRITe MAXHold MINHold VIEW BLANk AVERage")
        self.setting("TRACe<1-4>:MODE", "trace mode", modes, first_trace_only, store=self.set_trace_mode)
        self.define_correction_switch()
        formats = Choice("REAL", ASC="ASCii", ASCII="ASCii")
        self.setting("FORMat[:TRACe][:DATA]", "format", formats, "ASCii")
        self.command("TRACe[:DATA]", query=self._read, fault_target=True)
        if self.confirmed_only:  # that it waits for the sweep is unconfirmed
            self.command("*OPC", query=lambda call: 1)
        self._define_state()

    def _define_state(self) -> None:
        self.define_common_state("[SENSe:]CORRection:IMPedance[:INPut][:MAGNitude]", "OHM", confirmed=True)
        scales = Choice("LINear LOGarithmic")
        self.setting("DISPlay:WINDow:TRACe:X[:SCALe]:SPACing", "axis", scales, "LIN", confirmed=False)
        self.setting("DISPlay:WINDow:TRACe:Y[:SCALe]:SPACing", "level axis", scales, "LOG")
        self.setting("[SENSe:]SWEep:MODE", "sweep type", Choice("AUTO FFT SWEep"), "AUTO")
        self.setting("[SENSe:]SWEep:COUNt", "count", integer(1, 99_999), 1)
        self.setting("OUTPut[:STATe]", "tracking generator", BOOLEAN, False)
        self.setting("INSTrument:MEASure", "function", Choice("OFF CHPower OBW"), "OFF")
        self.define_shift("CALCulate:NTData[:STATe]", "normalised", BOOLEAN, False, MATHEMATICS_DB)
        functions = Choice("OFF PDIF PSUM LOFF LDIF")
        self.define_shift("CALCulate[:SELected]:MATH:FUNCtion", "mathematics", functions, "OFF", MATHEMATICS_DB)
        if self._is_plus:
            self.define_diversion("INSTrument[:SELect]", "mode", Choice("SA MA"), "SA")

    def leftovers(self) -> Iterator[Leftover]:
        yield from super().leftovers()
        yield Leftover("DISP:WIND:TRAC:Y:SCAL:RLEV:OFFS -20", "DISP:WIND:TRAC:Y:SCAL:RLEV:OFFS 6.5")
        yield Leftover("POW:ATT 0", "POW:ATT 20")
        yield Leftover("TRAC1:MODE MINH", "TRAC1:MODE VIEW", "TRAC1:MODE AVER", "TRAC1:MODE BLAN")
        yield Leftover("DET:TRAC1 NEG", "DET:TRAC1 SAMP", "FILT:TYPE EMI;:DET:TRAC1 QUAS")
        for command in ("CORR:IMP OHM75", "POW:GAIN ON", "SWE:MODE FFT", "QPD:DWEL:TIME 1 ms", "FORM REAL"):
            yield Leftover(command)
        for command in ("OUTP ON;:CALC:NTD ON", "CALC:MATH:FUNC LOFF", "INST:MEAS CHP", "INST MA"):
            yield Leftover(command, chance=0.2)
        yield Leftover("DISP:WIND:TRAC:X:SPAC LOG", "DISP:WIND:TRAC:Y:RLEV -70 DBM")

    @property
    def is_fft(self) -> bool:
        by_itself = self["sweep type"] == "AUTO" and self.bandwidth_hz <= _FFT_UP_TO_HZ and not self.has_6_db_filter
        return self.span_hz > 0 and (by_itself or self["sweep type"] == "FFT")

    def dwell_s(self, in_view_s: float) -> float:
        return min(in_view_s, self["quasi-peak dwell"]) if self["detector", 1] == "QUAS" else in_view_s

    @property
    def has_6_db_filter(self) -> bool:
        return self["filter"] == "EMI"

    def round_bandwidth(self, value_hz: float) -> float:
        emi_filters_hz = CISPR_BANDWIDTHS_HZ if self._is_plus else CISPR_BANDWIDTHS_HZ[:3]
        return nearest(value_hz, emi_filters_hz if self.has_6_db_filter else ladder((1, 3), 1, 1e6))

    def reported_sweep_time_s(self) -> float:
        """A client waits this out, so an automatic sweep time follows the time scale. One that was set reads back."""
        time_s = super().reported_sweep_time_s()
        return max(1e-3, time_s * self.clock.time_scale) if self["sweep time auto"] else time_s

    def greeting(self, port: int) -> bytes:
        return b"Welcome to the SCPI instrument 'Siglent SSA3000X'\r\n" if port == _TELNET_PORT else b""

    def _set_detector(self, word: str, trace: int) -> None:
        if word == "QUAS" and not self.emi_option:
            raise ScpiError(-241)
        self["detector", trace] = word

    def _read(self, call: Call) -> str | bytes:
        level = self.trace(call.value(integer(1, 4)))
        # The layout of REAL is not established; this one is a guess.
        return as_text(level, "%.6e") + "," if self["format"] == "ASCii" else block(self.binary(level, "<f4"))
