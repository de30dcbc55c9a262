"""The settings of an R&S receiver in receiver mode: its meters, its scan table, and what a user may leave set."""

from collections.abc import Iterable, Iterator
from typing import Any

from emcpost.simulators.leftovers import Leftover
from emcpost.simulators.receivers import rs_common
from emcpost.simulators.receivers.base import (
    CISPR_BANDWIDTHS_HZ,
    RARELY,
    in_steps_of,
    ladder,
    nearest,
)
from emcpost.simulators.receivers.rs_common import RsInstrument
from emcpost.simulators.scpi.instrument import Call
from emcpost.simulators.scpi.syntax import ScpiError
from emcpost.simulators.scpi.values import BOOLEAN, Choice, Number, integer
from emcpost.units import FloatArray

DETECTOR = Choice("POSitive NEGative QPEak AVERage RMS CAVerage CRMS")
# Where the ESR puts CAV and CRMS is unconfirmed.
_ESR_ORDER = ("POS", "NEG", "QPE", "AVER", "RMS", "CAV", "CRMS")
_ESU_ORDER = ("POS", "NEG", "QPE", "AVER", "CAV", "RMS", "CRMS")
_BANDWIDTHS_HZ = sorted({*ladder((1, 2, 3, 5), 10, 10e6), *CISPR_BANDWIDTHS_HZ})
_BANDWIDTH = Number("Hz", 10, 10e6, lambda value: nearest(value, _BANDWIDTHS_HZ))
_DWELL = Number("s", 10e-6, 100)
_CISPR_DETECTORS = {"QPE", "CAV", "CRMS"}
_NOTCHES_HZ = ((2400e6, 2483.5e6), (5725e6, 5875e6))  # the ESW's; taken to be these two ISM bands
_NOTCH_LOSS_DB = 30.0  # typical


class RsReceiverSettings(RsInstrument):
    def __init__(self, product: str, **options: Any) -> None:
        self.has_two_inputs = not product.startswith("ESRP")
        self.notches = [False, False] if product.startswith("ESW") else []  # front-panel switches
        super().__init__(rs_common.identity(product), rs_common.max_frequency_hz(product), **options)
        self._is_esu = product.startswith("ESU")

    def leftovers(self) -> Iterator[Leftover]:
        yield from super().leftovers()
        yield Leftover("SCAN:RANG:COUN 1", "SCAN:RANG:COUN 4")
        yield Leftover("SCAN1:STAR 9 kHz;STOP 150 kHz;STEP 80 Hz;BAND:RES 200 Hz", "SCAN1:STEP 1 MHz;TIME 10 us")
        yield Leftover("SCAN1:INP:ATT 0", "SCAN2:INP:ATT 20", "SCAN1:INP:ATT:AUTO ON")
        yield Leftover("SCAN1:INP:GAIN:STAT ON", "SCAN1:INP:GAIN:AUTO ON")
        yield Leftover("FREQ:MODE TDOM", "FREQ:MODE CW", "SWE:SPAC LOG")
        yield Leftover("DET:REC NEG,AVER", "DET:REC QPE;:SWE:TIME 1 ms")
        for command in ("BAND:TYPE NORM", "INIT2:CONT ON", "INST SAN", "BAND:AUTO OFF;:BAND 1 MHz"):
            yield Leftover(command)
        yield Leftover(*(f"{place}INP:TYPE INPUT2" for place in ("", "SCAN1:", "SCAN2:")), chance=2 * RARELY)
        yield Leftover("INP:TYPE INPUT2;:SCAN1:INP:TYPE INPUT2;:SCAN2:INP:TYPE INPUT2", chance=RARELY)
        if self.notches:
            yield Leftover(self._switch_a_notch_filter_on, chance=0.2)

    def _switch_a_notch_filter_on(self) -> None:
        self.notches[0] = True

    def path_loss_db(self, frequency_hz: FloatArray) -> FloatArray:
        loss_db = super().path_loss_db(frequency_hz)
        for is_on, (low_hz, high_hz) in zip(self.notches, _NOTCHES_HZ, strict=False):
            loss_db += _NOTCH_LOSS_DB * is_on * ((frequency_hz >= low_hz) & (frequency_hz <= high_hz))
        return loss_db

    def _define_single_frequency(self, traces: int) -> None:
        sense = "[SENSe<n>:]"
        self.setting(f"{sense}FREQuency:CENTer", "centre", self.frequency, 100e6)
        resolution = f"{sense}BANDwidth|BWIDth[:RESolution]"
        self.setting(resolution, "bandwidth", _BANDWIDTH, 120e3, read=self._meter_bandwidth_hz, fault_target=True)
        self.setting(f"{resolution}:AUTO", "bandwidth auto", BOOLEAN, True)
        self.setting(f"{sense}BANDwidth|BWIDth:VIDeo", "video", Number("Hz", 1, 10e6), 10e6, confirmed=False)
        self.setting("DISPlay:BARGraph:TCOupling[:STATe]", "meters follow traces", BOOLEAN, False)
        self.setting(f"{resolution}:TYPE", "filter", Choice("NORMal PULSe", CISP="PULS"), "PULS")
        self.setting(f"{sense}SWEep:TIME", "dwell", _DWELL, 0.1)
        self._define_input("INPut<n>", "")
        self.setting("INPut<n>:ATTenuation:PROTection[:STATe]", "protection", BOOLEAN, False)
        self.declare("bargraph", ("POS",))
        self.command(
            f"{sense}DETector<1-{traces}>:RECeiver[:FUNCtion]",
            self._set_bargraph,
            lambda call: ",".join(self["bargraph"]),
        )

    def _define_input(self, root: str, prefix: str) -> None:
        def automatic(*suffixes: int) -> float:
            return min(75.0, self.front_end.safe_attenuation_db(self[f"{prefix}preamplifier", *suffixes]))

        self.define_coupled(
            f"{root}:ATTenuation",
            f"{prefix}attenuation",
            Number("dB", 0, 75, in_steps_of(5)),
            automatic,
            starts_automatic=False,
            default=10.0,
            read=lambda *suffixes: self._attenuation_db(prefix, *suffixes),
        )
        self.setting(f"{root}:GAIN:STATe", f"{prefix}preamplifier", BOOLEAN, False)
        self.setting(f"{root}:GAIN:AUTO", f"{prefix}preamplifier auto", BOOLEAN, False)
        self.declare(f"{prefix}input", "INPUT1")
        if self.has_two_inputs:
            self.setting(f"{root}:TYPE", f"{prefix}input", Choice("INPUT1 INPUT2"), "INPUT1")

    def _meter_bandwidth_hz(self) -> float:
        return self._coupled_bandwidth_hz(self["bandwidth"], self["centre"], self["bargraph"])

    def _coupled_bandwidth_hz(self, set_hz: float, frequency_hz: float, detectors: Iterable[str]) -> float:
        """Under a CISPR detector it follows the frequency, until BAND:AUTO OFF. 30 MHz itself is in band B."""
        if not (self["bandwidth auto"] and _CISPR_DETECTORS.intersection(detectors)):
            return set_hz
        return CISPR_BANDWIDTHS_HZ[(frequency_hz >= 150e3) + (frequency_hz > 30e6) + (frequency_hz > 1e9)]

    def _attenuation_db(self, prefix: str, *suffixes: int) -> float:
        return max(self.coupled(f"{prefix}attenuation", *suffixes), 10.0 * self["protection"])

    def _set_bargraph(self, call: Call) -> None:
        words = call.values(*[DETECTOR] * max(1, len(call.arguments)))
        self["bargraph"] = tuple(word for word in (_ESU_ORDER if self._is_esu else _ESR_ORDER) if word in words)

    def _define_scan_table(self) -> None:
        def band_b_then_c(first: float, others: float) -> Any:
            return lambda number: first if number == 1 else others

        def set_mode(mode: str) -> None:
            if mode == "TDOM" and not self.emi_option:
                raise ScpiError(-241)
            self["scan type"] = mode

        scan = "[SENSe<n>:]SCAN<1-10>"
        self.define_span(150e3, 1e9)
        modes = Choice("SCAN TDOMain CW", FIX="CW", FIXED="CW")
        self.setting("[SENSe<n>:]FREQuency:MODE", "scan type", modes, "SCAN", store=set_mode)
        self.setting("[SENSe<n>:]SWEep:SPACing", "spacing", Choice("LINear LOGarithmic"), "LIN")
        self.setting("[SENSe<n>:]SCAN<n>:RANGes[:COUNt]", "ranges", integer(1, 10), 2)
        self.setting(f"{scan}:STARt", "range start", self.frequency, band_b_then_c(150e3, 30e6))
        self.setting(f"{scan}:STOP", "range stop", self.frequency, band_b_then_c(30e6, 1e9))
        self.setting(f"{scan}:STEP", "range step", Number("Hz", 1, 1e9), band_b_then_c(4e3, 40e3), read=self._step_hz)
        bandwidth = f"{scan}:BANDwidth|BWIDth:RESolution"
        self.setting(bandwidth, "range bandwidth", _BANDWIDTH, band_b_then_c(9e3, 120e3), fault_target=True)
        self.setting(f"{scan}:TIME", "range dwell", _DWELL, band_b_then_c(1e-3, 100e-6))
        self._define_input(f"{scan}:INPut", "range ")

    def _step_hz(self, number: int) -> float:
        return self["range bandwidth", number] / 4 if self["scan type"] == "TDOM" else self["range step", number]
