"""Siglent SSA3000X."""

from typing import Any

from emcpost.simulators.receivers.analyser import SimulatedAnalyser
from emcpost.simulators.receivers.base import CISPR_BANDWIDTHS_HZ, first_trace_only, ladder, nearest
from emcpost.simulators.scpi.instrument import Call
from emcpost.simulators.scpi.syntax import ScpiError
from emcpost.simulators.scpi.values import BOOLEAN, Choice, Number, as_text, block, integer

_TELNET_PORT = 5024


class SiglentAnalyser(SimulatedAnalyser):
    trace_numbers = range(1, 5)
    restarts_holds = False

    def __init__(self, product: str, **options: Any) -> None:
        # Replies can carry a NUL, which a client has to strip.
        super().__init__(f"Siglent Technologies,{product},SIM00000000001,1.0.0.0\0", 2.1e9, **options)
        self.define_sweep(Number("Hz", 1, 1e6, clamps=True), Number("s", 1e-3, 3000, clamps=True))
        self.define_unit("UNIT:POWer", "DBM", confirmed=False)
        self.define_reference_level("DISPlay:WINDow:TRACe:Y[:SCALe]:RLEVel")
        offset = "DISPlay:WINDow:TRACe:Y:SCALe:RLEVel:OFFSet"
        self.setting(offset, "offset", Number("dB", -300, 300), 0.0, confirmed=False)
        self.declare("points", 751)
        attenuation = Number("dB", 0, 51, round, clamps=True)
        self.define_coupled("[SENSe:]POWer[:RF]:ATTenuation", "attenuation", attenuation, lambda: 10.0)
        self.setting("[SENSe:]POWer[:RF]:GAIN[:STATe]", "preamplifier", BOOLEAN, False)
        detectors = Choice("POSitive NEGative SAMPle AVERage NORMAL QUASi")
        self.setting("[SENSe:]DETector:TRACe<1-4>[:FUNCtion]", "detector", detectors, "POS", store=self._set_detector)
        self.declare("filter", "GAUS")
        if self.emi_option:
            self.setting("[SENSe:]FILTer:TYPE", "filter", Choice("EMI GAUSs"), "GAUS", confirmed=False)
        modes = Choice("WRITe MAXHold MINHold VIEW BLANk AVERage")
        self.setting("TRACe<1-4>:MODE", "trace mode", modes, first_trace_only, store=self.set_trace_mode)
        self.define_correction_switch()
        formats = Choice("REAL", ASC="ASCii", ASCII="ASCii")
        self.setting("FORMat[:TRACe][:DATA]", "format", formats, "ASCii")
        self.command("TRACe[:DATA]", query=self._read, fault_target=True)
        if self.confirmed_only:  # that it waits for the sweep is unconfirmed
            self.command("*OPC", query=lambda call: 1)

    @property
    def has_6_db_filter(self) -> bool:
        return self["filter"] == "EMI"

    def round_bandwidth(self, value_hz: float) -> float:
        return nearest(value_hz, CISPR_BANDWIDTHS_HZ if self.has_6_db_filter else ladder((1, 3), 1, 1e6))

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
