"""Keysight X-series analysers, and the MXE and PXE receivers, in spectrum analyser mode."""

from typing import Any

import numpy as np

from emcpost.simulators.receivers.analyser import BANDWIDTH, SimulatedAnalyser
from emcpost.simulators.receivers.base import CISPR_BANDWIDTHS_HZ, in_steps_of, ladder, nearest
from emcpost.simulators.scenes.detectors import cispr_bandwidth_hz
from emcpost.simulators.scpi.instrument import Call
from emcpost.simulators.scpi.syntax import ScpiError
from emcpost.simulators.scpi.values import BOOLEAN, Choice, Number, as_text, block, integer
from emcpost.units import DBM_TO_DBUV, FloatArray

_E24 = (
    1,
    1.1,
    1.2,
    1.3,
    1.5,
    1.6,
    1.8,
    2,
    2.2,
    2.4,
    2.7,
    3,
    3.3,
    3.6,
    3.9,
    4.3,
    4.7,
    5.1,
    5.6,
    6.2,
    6.8,
    7.5,
    8.2,
    9.1,
)
_BANDWIDTHS_HZ = (*ladder(_E24, 1, 3e6), 4e6, 5e6, 6e6, 8e6)
_CISPR_MODE_BANDWIDTHS_HZ = (*ladder((1, 3), 10, 3e6), *CISPR_BANDWIDTHS_HZ)
# Start, stop and points. The points of band E are unconfirmed; like the others they are half a bandwidth apart.
_CISPR_PRESETS = {
    "A": (9e3, 150e3, 1411),
    "B": (150e3, 30e6, 6635),
    "C": (30e6, 300e6, 4501),
    "CD": (30e6, 1e9, 16167),
    "D": (300e6, 1e9, 11667),
    "E": (1e9, 18e9, 34001),
}
_DETECTOR = Choice("NORMal AVERage POSitive SAMPle NEGative QPEak EAVerage RAVerage")
_EMI_DETECTORS = ("QPE", "EAV", "RAV")
_COUPLED = ("bandwidth auto", "video auto", "sweep time auto", "attenuation auto", "detector")
_OF_THE_MEASUREMENT = (*_COUPLED, "start", "stop", "points", "filter", "trace type", "reference", "preamplifier")
_UNCALIBRATED, _INPUT_OVERLOAD = 8, 16


class KeysightAnalyser(SimulatedAnalyser):
    no_error = '+0,"No error"'
    trace_numbers = range(1, 7)

    def __init__(self, product: str, **options: Any) -> None:
        super().__init__(f"Keysight Technologies,{product},SIM00001,A.01.00", 26.5e9, **options)
        self.options = ["EMC"] if self.emi_option else []
        self._integrity = self.status_register("STATus:QUEStionable:INTegrity", self.status.questionable, 9)
        modes = "SA" if product == "N9030B" else "SA EMI"
        self.setting("INSTrument[:SELect]", "mode", Choice(modes), "SA")
        self.command("INSTrument:CATalog", query=lambda call: f'"{modes.replace(" ", ",")}"')
        self.command("CONFigure", query=lambda call: "SAN")
        self.action("CONFigure:SANalyzer", lambda: self.restore(*_OF_THE_MEASUREMENT))
        self.action("CONFigure:SANalyzer:NDEFault", lambda: None)
        self.action("SYSTem:PRESet", self.reset, confirmed=False)
        self.define_sweep(Number("Hz", 1, 8e6), Number("s", 1e-6, 4000))
        self.define_unit("UNIT:POWer", "DBM", confirmed=False)
        self.define_reference_level("DISPlay:WINDow<n>:TRACe:Y[:SCALe]:RLEVel")
        self.setting("[SENSe:]SWEep:POINts", "points", integer(1, 40_001), 1001)
        attenuation = Number("dB", 0, 70, in_steps_of(2))
        self.define_coupled("[SENSe:]POWer[:RF]:ATTenuation", "attenuation", attenuation, lambda: 10.0)
        self.setting("[SENSe:]POWer[:RF]:GAIN[:STATe]", "preamplifier", BOOLEAN, False)
        self.setting(f"{BANDWIDTH}:TYPE", "filter", Choice("DB3 DB6"), "DB3")
        self.setting("[SENSe:]DETector:TRACe<1-6>", "detector", _DETECTOR, "NORM", store=self._set_detector)
        self.declare("standard", "NONE")
        if self.emi_option:
            self.setting("[SENSe:]EMC:STANdard[:SELect]", "standard", Choice("NONE CISPr"), "NONE", confirmed=False)
            bands = Choice(" ".join(_CISPR_PRESETS))
            self.setting("[SENSe:]FREQuency:CISPr:BAND", "band", bands, "B", store=self._preset_band)
        self._define_traces()
        self._define_corrections()

    def _define_traces(self) -> None:
        types = Choice("WRITe AVERage MAXHold MINHold")
        self.setting("TRACe<1-6>:TYPE", "trace type", types, "WRIT", store=self._set_trace_type, confirmed=False)
        self.setting("TRACe<1-6>:UPDate[:STATe]", "updates", BOOLEAN, lambda trace: trace == 1, confirmed=False)
        self.declare("trace mode", lambda trace: self["trace type", trace] if self["updates", trace] else "BLAN")
        self.declare("format", "ASC,8")
        self.command("FORMat[:TRACe][:DATA]", self._set_format, lambda call: self["format"])
        self.setting("FORMat:BORDer", "byte order", Choice("NORMal SWAPped"), "NORM")
        self.command("FETCh:SANalyzer<1-6>", query=self._fetch, fault_target=True)
        self.command("READ:SANalyzer<1-6>", query=self._sweep_and_fetch, fault_target=True)
        names = Choice(" ".join(f"TRACE{trace}" for trace in self.trace_numbers))
        self.command(
            "TRACe[:DATA]",
            query=lambda call: self._numbers(self._levels(int(call.value(names)[-1]))),
            fault_target=True,
        )

    def _define_corrections(self) -> None:
        root, left_on = "[SENSe:]CORRection", bool(self.transducer_db)
        self.setting(f"{root}:CSET:ALL[:STATe]", "corrections", BOOLEAN, left_on, survives_reset=True)
        self.setting(
            f"{root}:CSET<1-8>[:STATe]", "table", BOOLEAN, lambda number: left_on and number == 1, survives_reset=True
        )
        self.setting(f"{root}:SA[:RF]:GAIN", "external gain", Number("dB", -120, 120), 0.0, survives_reset=True)
        self.setting("DISPlay:WINDow<n>:TRACe:Y[:SCALe]:RLEVel:OFFSet", "offset", Number("dB", -327.6, 327.6), 0.0)

    @property
    def has_6_db_filter(self) -> bool:
        return self["standard"] == "CISP" or self["filter"] == "DB6"

    def round_bandwidth(self, value_hz: float) -> float:
        return nearest(value_hz, _CISPR_MODE_BANDWIDTHS_HZ if self["standard"] == "CISP" else _BANDWIDTHS_HZ)

    def round_video_bandwidth(self, value_hz: float) -> float:
        return nearest(value_hz, (*_BANDWIDTHS_HZ, 50e6))

    def automatic_bandwidth_hz(self) -> float:
        if self["standard"] == "CISP":
            return float(cispr_bandwidth_hz((self["start"] + self["stop"]) / 2))
        return super().automatic_bandwidth_hz()

    def correction_db(self) -> float:
        table_db = self.transducer_db * (self["corrections"] and self["table", 1])
        return self["offset"] + table_db - self["external gain"]

    def report_overload(self, overloaded: bool, highest_dbuv: float) -> None:
        self._integrity.set_condition(0)
        self._integrity.set_condition(_INPUT_OVERLOAD * overloaded | _UNCALIBRATED * (self.haste_loss_db > 1))

    def sweep(self, *, restart: bool, count: int = 1) -> None:
        if self["mode"] != "SA":
            raise ScpiError(-221)
        super().sweep(restart=restart, count=count)

    def _preset_band(self, band: str) -> None:
        self.restore(*_COUPLED)
        self["band"], self["standard"], self["unit"] = band, "CISP", "DBUV"
        self["start"], self["stop"], self["points"] = _CISPR_PRESETS[band]

    def _set_detector(self, word: str, trace: int) -> None:
        if word in _EMI_DETECTORS and (self.confirmed_only or not self.emi_option):
            raise ScpiError(-224)
        self["detector", trace] = word

    def _set_trace_type(self, word: str, trace: int) -> None:
        self["trace type", trace], self["updates", trace] = word, True

    def _set_format(self, call: Call) -> None:
        kinds: list[Any] = [Choice("ASCii REAL INTeger"), integer(0, 64)]
        word, *bits = call.values(*kinds[: max(1, len(call.arguments))])
        chosen = "ASC,8" if word == "ASC" else f"{word},{bits[0] if bits else 32}"
        if chosen not in ("ASC,8", "REAL,32", "REAL,64", "INT,32"):
            raise ScpiError(-224)
        self["format"] = chosen

    def _levels(self, trace: int) -> FloatArray:
        level = self.trace(trace)
        if self["format"] == "INT,32":  # thousandths of a dBm, whatever the unit
            return np.nan_to_num(np.rint(1000 * (level - self.in_unit(DBM_TO_DBUV))), nan=2**31 - 1)
        return level

    def _numbers(self, values: FloatArray) -> str | bytes:
        order = ">" if self["byte order"] == "NORM" else "<"
        if self["format"] == "ASC,8":
            return as_text(values, "%.5E")
        if self["format"] == "INT,32":
            return block(np.clip(values, -(2**31), 2**31 - 1).astype(f"{order}i4").tobytes())
        return block(self.binary(values, order + ("f4" if self["format"] == "REAL,32" else "f8")))

    def _fetch(self, call: Call) -> str | bytes:
        self.clock.wait()
        level = self._levels(call.suffix)
        return self._numbers(np.column_stack([self.frequency_hz[: level.size], level]).ravel())

    def _sweep_and_fetch(self, call: Call) -> str | bytes:
        self["continuous"] = False
        self.sweep(restart=True)
        return self._fetch(call)
