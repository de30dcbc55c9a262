"""R&S FSW, FSV and FPL in spectrum mode."""

from collections.abc import Iterator
from typing import Any

from emcpost.simulators.leftovers import Leftover
from emcpost.simulators.receivers import rs_common
from emcpost.simulators.receivers.analyser import BANDWIDTH, MATHEMATICS_DB, SimulatedAnalyser
from emcpost.simulators.receivers.base import CISPR_BANDWIDTHS_HZ, ladder, nearest
from emcpost.simulators.receivers.rs_common import IF_OVERLOAD, RF_OVERLOAD, WINDOW, RsInstrument
from emcpost.simulators.scpi.instrument import Call
from emcpost.simulators.scpi.syntax import ScpiError
from emcpost.simulators.scpi.values import BOOLEAN, Choice, Number, integer

_3_DB_BANDWIDTHS_HZ = ladder((1, 2, 3, 5), 1, 10e6)
_6_DB_BANDWIDTHS_HZ = (*ladder((1,), 10, 1e6), *CISPR_BANDWIDTHS_HZ)
_DETECTOR = Choice("APEak POSitive NEGative SAMPle RMS AVERage QPEak CAVerage CRMS")
_EMI_DETECTORS = ("QPE", "CAV", "CRMS")
_INPUT_DISCONNECTED = 8
_PROTECTION_DBUV = 137.0  # 1 W; typical, not from a data sheet


class SimulatedRsAnalyser(RsInstrument, SimulatedAnalyser):
    def __init__(self, product: str, **options: Any) -> None:
        super().__init__(rs_common.identity(product), rs_common.max_frequency_hz(product), **options)
        documented = not product.startswith("FSV")
        self._protects_input = product.startswith("FSW")
        self.options = ["K54"] if self.emi_option else []
        self.define_sweep(Number("Hz", 1, 10e6), Number("s", 1e-6, 16_000))
        self.define_rs_commands(product, traces=6, has_real_64=documented)
        self.define_unit("[CALCulate<n>:]UNIT<n>:POWer", "DBM")
        mode = Choice("SANalyzer", **{"'SPECTRUM'": "SAN", '"SPECTRUM"': "SAN"})
        self.setting("INSTrument[:SELect]", "mode", mode, "SAN")
        self.command("INSTrument:LIST", query=lambda call: "'SANALYZER','Spectrum'")
        points = (101, 100_001) if documented else (101, 32_001)
        self.setting("[SENSe<n>:]SWEep[:WINDow<n>]:POINts", "points", integer(*points), 1001 if documented else 691)
        self.define_coupled("INPut<n>:ATTenuation", "attenuation", Number("dB", 0, 75, round), lambda: 10.0)
        self.setting("INPut<n>:GAIN:STATe", "preamplifier", BOOLEAN, False)
        self.action("INPut<n>:ATTenuation:PROTection:RESet", self._reconnect_input)
        filters = Choice("NORMal PULSe", CISP="PULS", CISPR="PULS")  # so the query never answers CISP
        self.setting(f"{BANDWIDTH}[:RESolution]:TYPE", "filter", filters, "NORM", store=self._set_filter)
        detector = "[SENSe<n>:][WINDow<n>:]DETector<1-6>[:FUNCtion]"
        self.setting(detector, "detector", _DETECTOR, "APE", store=self._set_detector)
        self.action("INITiate<n>[:IMMediate]", lambda: self.sweep(restart=True, count=max(1, self["count"])))
        self.action("INITiate<n>:CONMeas", lambda: self.sweep(restart=False, count=max(1, self["count"])))
        self.command("TRACe<n>[:DATA]", query=lambda call: self.numbers(self._named(call)), fault_target=True)
        self.command("TRACe<n>[:DATA]:X", query=self._read_frequencies, confirmed=documented)
        self._define_state(is_fsw=product.startswith("FSW"))

    def _define_state(self, *, is_fsw: bool) -> None:
        sense = "[SENSe<n>:]"
        scales = Choice("LINear LOGarithmic")
        self.setting(f"{WINDOW}:TRACe<n>:X:SPACing", "axis", scales, "LIN")
        self.setting(f"{WINDOW}:TRACe<n>:Y:SPACing", "level axis", scales, "LOG", confirmed=is_fsw)
        self.setting(f"{sense}SWEep:TYPE", "sweep type", Choice("AUTO SWEep FFT"), "AUTO", confirmed=is_fsw)
        self.setting(f"{sense}POWer:NCORrection", "noise cancellation", BOOLEAN, False, confirmed=is_fsw)
        self.setting("SYSTem:SEQuencer", "sequencer", BOOLEAN, False, confirmed=is_fsw)
        self.command(f"{sense}SWEep:DURation", query=lambda call: f"{self.sweep_time_s:g}", confirmed=is_fsw)
        measurements = Choice("AUTO LIST ESPectrum")
        self.define_diversion(f"{sense}SWEep:MODE", "measurement", measurements, "AUTO", confirmed=is_fsw)
        self.define_diversion("INPut<n>:SELect", "source", Choice("RF FIQ"), "RF", confirmed=is_fsw)
        for pattern, name in ((f"{sense}MIXer[:STATe]", "mixer"), (f"{sense}SWEep:EGATe", "gate")):
            self.define_diversion(pattern, name, BOOLEAN, False, confirmed=is_fsw)
        for pattern, name in (("CALCulate<n>:MATH:STATe", "mathematics"), (f"{sense}CORRection[:STATe]", "normalised")):
            self.define_shift(pattern, name, BOOLEAN, False, MATHEMATICS_DB, confirmed=is_fsw)

    def leftovers(self) -> Iterator[Leftover]:
        yield from super().leftovers()
        for command in ("DISP:TRAC:X:SPAC LOG", "DISP:TRAC:Y:SPAC LIN", "SWE:TYPE FFT", "BAND:TYPE PULS"):
            yield Leftover(command)
        for command in ("SWE:MODE LIST", "INP:SEL FIQ", "MIX ON", "SWE:EGAT ON", "CALC:MATH:STAT ON", "CORR ON"):
            yield Leftover(command, chance=0.2)
        yield Leftover("DISP:TRAC:Y:RLEV -70 DBM")
        yield Leftover("SWE:POIN 101", "SWE:POIN 20001")

    @property
    def is_fft(self) -> bool:
        return self["sweep type"] == "FFT" and self.span_hz > 0

    def _switch_a_correction_on(self) -> None:
        self._switch_a_transducer_on()

    @property
    def has_6_db_filter(self) -> bool:
        return self["filter"] == "PULS"

    def round_bandwidth(self, value_hz: float) -> float:
        return nearest(value_hz, _6_DB_BANDWIDTHS_HZ if self.has_6_db_filter else _3_DB_BANDWIDTHS_HZ)

    def round_video_bandwidth(self, value_hz: float) -> float:
        return nearest(value_hz, _3_DB_BANDWIDTHS_HZ)

    def report_overload(self, overloaded: bool, highest_dbuv: float) -> None:
        self.power.set_condition(0)
        bits = RF_OVERLOAD * overloaded | IF_OVERLOAD * bool(highest_dbuv > self["reference"])
        self.power.set_condition(bits | _INPUT_DISCONNECTED * (not self.front_end.connected))

    def sweep(self, *, restart: bool, count: int = 1) -> None:
        if self._protects_input and self.front_end.strongest_dbuv > _PROTECTION_DBUV:
            self.front_end.connected = False
        super().sweep(restart=restart, count=count)

    def _reconnect_input(self) -> None:
        self.front_end.connected = True
        self.power.set_condition(0)

    def _set_filter(self, word: str) -> None:
        if word == "PULS" and not self.emi_option:
            raise ScpiError(-241)
        self["filter"] = word

    def _set_detector(self, word: str, trace: int) -> None:
        if word in _EMI_DETECTORS and not self.emi_option:
            raise ScpiError(-241)
        self["detector", trace] = word

    def _named(self, call: Call) -> Any:
        return self.trace(int(call.value(self.trace_name)[-1]))

    def _read_frequencies(self, call: Call) -> str | bytes:
        self._named(call)
        return self.numbers(self.frequency_hz)
