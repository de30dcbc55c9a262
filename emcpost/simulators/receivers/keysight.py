"""Keysight X-series analysers, and the MXE and PXE receivers, in spectrum analyser mode."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from emcpost.simulators.leftovers import Leftover
from emcpost.simulators.receivers.analyser import BANDWIDTH, MATHEMATICS_DB, SimulatedAnalyser
from emcpost.simulators.receivers.base import CISPR_BANDWIDTHS_HZ, RARELY, in_steps_of, ladder, nearest
from emcpost.simulators.receivers.front_end import NO_SIGNAL_DB
from emcpost.simulators.scenes.detectors import cispr_bandwidth_hz
from emcpost.simulators.scpi.instrument import Call
from emcpost.simulators.scpi.syntax import ScpiError
from emcpost.simulators.scpi.values import BOOLEAN, Choice, Number, as_text, block, integer
from emcpost.units import DBM_TO_DBUV, FloatArray

_E24 = [1.0, 1.1, 1.2, 1.3, 1.5, 1.6, 1.8, 2.0, 2.2, 2.4, 2.7, 3.0, 3.3, 3.6, 3.9]
_E24 += [4.3, 4.7, 5.1, 5.6, 6.2, 6.8, 7.5, 8.2, 9.1]
_BANDWIDTHS_HZ = (*ladder(_E24, 1, 3e6), 4e6, 5e6, 6e6, 8e6)
# Under BAND:TYPE DB6 the same filters are named by their width at 6 dB.
_6_DB_NAMES_HZ = tuple(float(f"{1.408 * width_hz:.3g}") for width_hz in _BANDWIDTHS_HZ)
_FFT_UP_TO_HZ = 210.0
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
_TRACE_NAME = Choice("TRACE1 TRACE2 TRACE3 TRACE4 TRACE5 TRACE6")
_EMI_DETECTORS = ("QPE", "EAV", "RAV")
_COUPLED = ("bandwidth auto", "video auto", "sweep time auto", "attenuation auto", "detector")
_OF_THE_MEASUREMENT = (*_COUPLED, "start", "stop", "points", "filter", "trace type", "reference", "preamplifier")
_UNCALIBRATED, _INPUT_OVERLOAD = 8, 16


class KeysightAnalyser(SimulatedAnalyser):
    no_error = '+0,"No error"'
    trace_numbers = range(1, 7)

    def __init__(self, product: str, **options: Any) -> None:
        self.has_two_inputs = product != "N9030B"
        super().__init__(f"Keysight Technologies,{product},SIM00001,A.01.00", 26.5e9, **options)
        self.options = ["526", "EMC"] if self.emi_option else ["526"]
        self.command("*OPT", query=lambda call: f'"{",".join(self.options)}"')
        self._integrity = self.status_register("STATus:QUEStionable:INTegrity", self.status.questionable, 9)
        modes = "SA" if product == "N9030B" else "SA EMI"
        self.setting("INSTrument[:SELect]", "mode", Choice(modes), "SA")
        self.command("INSTrument:CATalog", query=lambda call: f'"{modes.replace(" ", ", ")}"')
        self.command("CONFigure:CATalog", query=lambda call: '"SAN"')
        self.command("CONFigure", query=lambda call: "SAN")
        self.action("CONFigure:SANalyzer", lambda: self.restore(*_OF_THE_MEASUREMENT))
        self.action("CONFigure:SANalyzer:NDEFault", lambda: None)
        self.action("SYSTem:PRESet", self.reset, confirmed=False)
        self.define_sweep(Number("Hz", 1, 8e6), Number("s", 1e-6, 4000))
        self.define_unit("UNIT:POWer", "DBM")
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
        self._define_state()

    def _define_state(self) -> None:
        self.define_common_state("[SENSe:]CORRection:IMPedance[:INPut][:MAGNitude]", confirmed=False)
        self.setting("INPut:COUPling", "coupling", Choice("AC DC"), "DC", confirmed=False)
        self.setting("[SENSe:]POWer[:RF]:GAIN:BAND", "preamplifier band", Choice("LOW FULL"), "LOW")
        self.setting("[SENSe:]AVERage[:STATe]", "averaging", BOOLEAN, False)
        self.setting("[SENSe:]AVERage:TYPE", "average type", Choice("LOG RMS SCALar"), "LOG")
        self.setting(f"{BANDWIDTH}:SHAPe", "shape", Choice("GAUSsian FLATtop"), "GAUS")
        self.setting("[SENSe:]CORRection:NOISe:FLOor", "noise floor extension", BOOLEAN, False)
        self.define_coupled("[SENSe:]SWEep:TYPE", "sweep type", Choice("SWEep FFT"), self._automatic_sweep_type)
        self.declare("mathematics", False)
        self.command("CALCulate:MATH", self._set_mathematics)
        for pattern, name, words, value in (
            ("[SENSe:]FEED", "source", "RF AIQ", "RF"),
            ("[SENSe:]FEED:AREFerence", "calibrator", "OFF REF50", "OFF"),
            ("[SENSe:]FEED:DATA", "data source", "INPut STORed", "INP"),
        ):
            self.define_diversion(pattern, name, Choice(words), value, confirmed=False)
        self.define_diversion("[SENSe:]SWEep:EGATe[:STATe]", "gate", BOOLEAN, False, confirmed=False)
        self.declare("port", "RFIN")
        if self.has_two_inputs:
            self.setting("[SENSe:]FEED:RF:PORT[:INPut]", "port", Choice("RFIN RFIN2"), "RFIN", confirmed=False)

    def leftovers(self) -> Iterator[Leftover]:
        yield from super().leftovers()
        yield Leftover("DISP:WIND:TRAC:Y:RLEV:OFFS -20", "CORR:SA:GAIN 17")
        yield Leftover("POW:ATT 0", "POW:ATT 20")
        yield Leftover("TRAC1:TYPE MINH", "TRAC1:TYPE AVER", "TRAC1:UPD OFF")
        yield Leftover("DET:TRAC1 NEG", "DET:TRAC1 SAMP", "DET:TRAC1 QPE")
        yield Leftover("BAND:TYPE DB6", "EMC:STAN CISP", "BAND:SHAP FLAT")
        yield Leftover("FORM INT,32", "FORM REAL,32")
        yield Leftover("SWE:POIN 11", "SWE:POIN 40001")
        for command in ("CORR:IMP 75", "POW:GAIN ON", "SWE:TYPE FFT", "TRAC3:TYPE MAXH;:DET:TRAC3 QPE"):
            yield Leftover(command)
        for command in ("FEED AIQ", "FEED:AREF REF50", "FEED:DATA STOR", "SWE:EGAT ON", "INST EMI"):
            yield Leftover(command, chance=0.2)
        yield Leftover("CALC:MATH TRACE1,LOFF,TRACE2,TRACE3,-20,0", chance=0.2)
        yield Leftover("INP:COUP AC", "FEED:RF:PORT RFIN2", chance=2 * RARELY)

    def _define_traces(self) -> None:
        types = Choice("WRITe AVERage MAXHold MINHold")
        self.setting("TRACe<1-6>:TYPE", "trace type", types, "WRIT", store=self._set_trace_type)
        self.setting("TRACe<1-6>:UPDate[:STATe]", "updates", BOOLEAN, lambda trace: trace == 1)
        self.declare("trace mode", lambda trace: self["trace type", trace] if self["updates", trace] else "BLAN")
        self.declare("format", "ASC,8")
        self.command("FORMat[:TRACe][:DATA]", self._set_format, lambda call: self["format"])
        self.setting("FORMat:BORDer", "byte order", Choice("NORMal SWAPped"), "NORM")
        self.command("FETCh:SANalyzer<1-6>", query=self._fetch, fault_target=True)
        self.command("READ:SANalyzer<1-6>", query=self._sweep_and_fetch, fault_target=True)
        self.command(
            "TRACe[:DATA]",
            query=lambda call: self._numbers(self._levels(int(call.value(_TRACE_NAME)[-1]))),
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
        if self["standard"] == "CISP":
            return nearest(value_hz, _CISPR_MODE_BANDWIDTHS_HZ)
        return nearest(value_hz, _6_DB_NAMES_HZ if self["filter"] == "DB6" else _BANDWIDTHS_HZ)

    @property
    def is_fft(self) -> bool:
        return self.span_hz > 0 and self.coupled("sweep type") == "FFT"

    def path_loss_db(self, frequency_hz: FloatArray) -> FloatArray:
        listens_to = 2 if self["port"] == "RFIN2" else 1
        return super().path_loss_db(frequency_hz) + NO_SIGNAL_DB * (listens_to != self.rf_input)

    def round_video_bandwidth(self, value_hz: float) -> float:
        return nearest(value_hz, (*_BANDWIDTHS_HZ, 50e6))

    def automatic_bandwidth_hz(self) -> float:
        if self["standard"] == "CISP":
            return float(cispr_bandwidth_hz((self["start"] + self["stop"]) / 2))
        return super().automatic_bandwidth_hz()

    def correction_db(self) -> float:
        unused_table_db = self.transducer_db * (self["corrections"] and not self["table", 1])
        return super().correction_db() - unused_table_db - self["external gain"] + MATHEMATICS_DB * self["mathematics"]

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
        if word in _EMI_DETECTORS and not self.emi_option:
            raise ScpiError(-224)
        if word in _EMI_DETECTORS and self["sweep type"] == "FFT" and not self["sweep type auto"]:
            raise ScpiError(-221)
        self["detector", trace] = word

    def _automatic_sweep_type(self) -> str:
        return "FFT" if self.bandwidth_hz <= _FFT_UP_TO_HZ and self["detector", 1] not in _EMI_DETECTORS else "SWE"

    def _set_mathematics(self, call: Call) -> None:
        """Only that of trace 1 has an effect, and always the same one."""
        functions, offset = Choice("OFF PDIFference PSUM LOFFset LDIFference"), Number("dB")
        trace, function, *_ = call.values(_TRACE_NAME, functions, _TRACE_NAME, _TRACE_NAME, offset, offset)
        if trace == "TRACE1":
            self["mathematics"] = function != "OFF"

    def _switch_a_correction_on(self) -> None:
        super()._switch_a_correction_on()
        self["table", 1] = True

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
