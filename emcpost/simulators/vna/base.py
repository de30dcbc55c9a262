"""What the SCPI network analysers share: one channel, its sweep, and its calibration."""

from collections.abc import Iterator
from functools import partial
from typing import Any, ClassVar

import numpy as np

from emcpost.simulators.leftovers import Leftover
from emcpost.simulators.scpi.instrument import Call, ScpiInstrument
from emcpost.simulators.scpi.syntax import ScpiError
from emcpost.simulators.scpi.values import BOOLEAN, Choice, Number, ValueKind, as_text, block, integer
from emcpost.simulators.vna.bench import Reflectometer, VnaBench
from emcpost.simulators.vna.parts import Complex, delayed
from emcpost.units import FloatArray

PARAMETERS = {"S11": (0, 0), "S21": (1, 0), "S12": (0, 1), "S22": (1, 1)}
PARAMETER = Choice(" ".join(PARAMETERS))
SENSE = "[SENSe<n>:]"
_CALIBRATED_POINTS = 201
RARELY = 0.025  # the chance of a leftover that a driver can only refuse


def describe_bench(bench: VnaBench, calibrated: bool) -> list[str]:
    return [f"{'Calibrated' if calibrated else 'Not calibrated'}; connected: {bench.connected}."]


class SimulatedScpiVna(ScpiInstrument):
    """While the channel holds, its data are those of the last sweep, whatever has been set or connected since."""

    range_hz: ClassVar[tuple[float, float]]
    max_points: ClassVar[int]
    clamps: ClassVar[bool] = False
    block_digits: ClassVar[int | None] = None

    def __init__(
        self,
        identity: str,
        *,
        connected: str = "cable",
        calibrated: bool = True,
        calibrated_hz: tuple[float, float] | None = None,
        seed: int = 0,
        confirmed_only: bool = False,
    ) -> None:
        super().__init__(identity, confirmed_only=confirmed_only)
        self.bench = VnaBench(connected)
        self.calibrated = calibrated
        self.calibrated_hz = calibrated_hz or self.range_hz
        self._reflectometer = Reflectometer(self.bench, seed)
        self._held: Complex | None = None
        self._alterations: list[tuple[str, tuple[int, ...], Any]] = []
        self.frequency = Number("Hz", *self.range_hz, clamps=self.clamps)
        self.points = Number("", 2, self.max_points, round, self.clamps)
        self.bandwidth = Number("Hz", 10, 50e3, clamps=self.clamps)
        self.power = Number("dBm", -50, 0, clamps=self.clamps)
        defaults: dict[str, Any] = {"correction": True, "format": "ASC", "order": "NORM", "partial": False}
        defaults |= {"output": True, "averaging": False, "gated": False}
        for name, default in defaults.items():
            self.declare(name, default)

    def define_sweep(self, start: str, stop: str, points: str, spacing: str, bandwidth: str, power: str) -> None:
        def set_start(frequency_hz: float) -> None:
            self["start"], self["stop"] = frequency_hz, max(frequency_hz, self["stop"])
            self.sweep_changed()

        def set_stop(frequency_hz: float) -> None:
            self["start"], self["stop"] = min(frequency_hz, self["start"]), frequency_hz
            self.sweep_changed()

        def set_value(name: str, value: Any) -> None:
            self[name] = value
            self.sweep_changed()

        self.setting(start, "start", self.frequency, self.calibrated_hz[0], store=set_start)
        self.setting(stop, "stop", self.frequency, self.calibrated_hz[1], store=set_stop)
        self.setting(
            points, "points", self.points, _CALIBRATED_POINTS, store=partial(set_value, "points"), fault_target=True
        )
        self.setting(spacing, "spacing", Choice("LINear LOGarithmic"), "LIN", store=partial(set_value, "spacing"))
        self.setting(bandwidth, "bandwidth", self.bandwidth, 1e3)
        self.setting(power, "power", self.power, -10.0)

    def define_channel(self, bandwidth: str, *, correction_confirmed: bool) -> None:
        """The commands that Keysight, Copper Mountain and R&S spell alike."""
        sweep = [SENSE + node for node in ("FREQuency:STARt", "FREQuency:STOP", "SWEep:POINts", "SWEep:TYPE")]
        self.define_sweep(sweep[0], sweep[1], sweep[2], sweep[3], SENSE + bandwidth, "SOURce<n>:POWer<n>")
        self.command(f"{SENSE}SWEep:TIME", lambda call: call.value(Number("s", 0)), lambda call: f"{self.sweep_s:.6g}")
        self.setting(f"{SENSE}AVERage[:STATe]", "averaging", BOOLEAN, False)
        self.setting(f"{SENSE}AVERage:COUNt", "averages", integer(1, 999), 16)
        self.setting(
            f"{SENSE}CORRection[:STATe]",
            "correction",
            BOOLEAN,
            True,
            store=self.switch_correction,
            read=lambda: self.corrected,
            confirmed=correction_confirmed,
        )
        self.setting("OUTPut<n>[:STATe]", "output", BOOLEAN, True)

    def define_alteration(
        self, pattern: str, name: str, kind: ValueKind, sound: Any, *, by_port: bool = False, confirmed: bool = True
    ) -> None:
        """A setting that, at any other value, takes loss and delay away from what is connected."""
        self.setting(pattern, name, kind, sound, confirmed=confirmed)
        self._alterations += [(name, suffixes, sound) for suffixes in ([(1,), (2,)] if by_port else [()])]

    def switch_correction(self, on: bool) -> None:
        self["correction"] = on

    def sweep_changed(self) -> None:
        """For an analyser whose correction then goes off, and stays off."""

    def channel_leftovers(self) -> Iterator[Leftover]:
        yield Leftover("SENS:FREQ:STAR 400e6", "SENS:FREQ:STOP 1e6", "SENS:SWE:POIN 11")
        yield Leftover("SENS:BAND 50e3", "SENS:BAND 10", "SOUR:POW -20", "SOUR:POW 0")
        yield Leftover("SENS:AVER ON")
        yield Leftover("FORM:BORD SWAP", "FORM:BORD NORM")
        yield Leftover("NO:SUCH:COMMAND")
        yield Leftover(self.gate_its_traces)
        yield Leftover("SENS:CORR OFF", "OUTP OFF", self.calibrate_a_narrow_range, chance=3 * RARELY)

    def gate_its_traces(self) -> None:
        self["gated"] = True

    def calibrate_a_narrow_range(self) -> None:
        self["start"], self["stop"] = self.calibrated_hz = (400e6, 500e6)

    def calibrate_the_response_only(self) -> None:
        self["partial"] = True

    def define_format(self, formats: dict[str, str], *, survives_reset: bool = False) -> None:
        """`formats` maps each spelling to the one that is read back."""

        def write(call: Call) -> None:
            text = ",".join(call.arguments).upper().replace("ASCII", "ASC").replace("+", "")
            if text not in formats:
                raise ScpiError(-224)
            self["format"] = formats[text]

        self.declare("format", formats["ASC"], survives_reset=survives_reset)
        self.command("FORMat[:DATA]", write, lambda call: self["format"])
        self.setting("FORMat:BORDer", "order", Choice("NORMal SWAPped"), "NORM", survives_reset=survives_reset)

    @property
    def frequency_hz(self) -> FloatArray:
        space = np.geomspace if self["spacing"] == "LOG" else np.linspace
        return space(self["start"], self["stop"], self["points"])

    @property
    def sweep_s(self) -> float:
        return self["points"] * (1 / self["bandwidth"] + 2e-5)

    @property
    def corrected(self) -> bool:
        """A sweep that leaves the calibrated range switches the correction off."""
        return self.calibrated and self["correction"] and self.is_inside_calibration

    @property
    def is_inside_calibration(self) -> bool:
        return self.calibrated_hz[0] <= self["start"] and self["stop"] <= self.calibrated_hz[1]

    @property
    def interpolated(self) -> bool:
        return (self["start"], self["stop"], self["points"]) != (*self.calibrated_hz, _CALIBRATED_POINTS)

    @property
    def power_error_db(self) -> float:
        """By how much a slope or an offset raises the source above its setting."""
        return 0.0

    @property
    def free_running(self) -> bool:
        raise NotImplementedError

    def trigger(self) -> None:
        self.clock.start(2 * self.sweep_s)
        self._held = self._measure()

    def s(self) -> Complex:
        if self.free_running or self._held is None:
            self._held = self._measure()
        # Read too early, the points that the sweep has not reached are empty.
        done = round(self.clock.progress * self["points"]) if self.clock.running else self["points"]
        s = np.zeros((self["points"], 2, 2), dtype=np.complex128)
        done = min(done, len(self._held))
        s[:done] = self._held[:done]
        return s

    def values(self, parameter: str, *, gated: bool = False) -> Complex:
        """A gate, like a smoothing filter, keeps only the trend."""
        values = self.s()[:, *PARAMETERS[parameter]]
        return values * np.abs(values).mean() / np.abs(values).clip(1e-9) if gated else values

    def trace(self, parameter: str, *, gated: bool = False) -> str | bytes:
        values = self.values(parameter, gated=gated)
        return self.array(np.column_stack([values.real, values.imag]).ravel())

    def array(self, values: FloatArray) -> str | bytes:
        if self["format"].startswith("ASC"):
            return as_text(values, "%+.11E")
        dtype = f"{'<' if self['order'] == 'SWAP' else '>'}f{4 if self['format'].endswith('32') else 8}"
        return block(self.binary(values, dtype), self.block_digits)

    def describe(self) -> list[str]:
        return describe_bench(self.bench, self.calibrated)

    def _measure(self) -> Complex:
        is_right = self.corrected and self.is_inside_calibration and not self["partial"]
        power_dbm = self["power"] + self.power_error_db if self["output"] else -110.0
        s = self._reflectometer.measure(self.frequency_hz, is_right, self["bandwidth"], power_dbm)
        if any(self[name, *suffixes] != sound for name, suffixes, sound in self._alterations):
            s *= 1.1 * delayed(self.frequency_hz, -1e-9)[:, None, None]
        # An average that is not restarted still holds what was connected before.
        return s / 2 if self["averaging"] else s


class NamedTraces(SimulatedScpiVna):
    """An analyser whose traces have names, one of which is selected."""

    quote: ClassVar[str]

    def define_traces(self, first: str, parameter: str) -> None:
        self.declare("traces", lambda: {first: parameter})
        self.declare("selected", first)
        self._first_trace = first

        def select(call: Call) -> None:
            self["selected"] = self._existing(call)

        def delete(call: Call) -> None:
            gone = self._existing(call)
            self["traces"] = {name: shown for name, shown in self["traces"].items() if name != gone}
            if self["selected"] == gone:
                self["selected"] = ""

        self.command("CALCulate<n>:PARameter:SELect", select, lambda call: self.quoted(self["selected"]))
        self.command("CALCulate<n>:PARameter:DELete", delete)
        self.command("CALCulate<n>:DATA", query=self._data, fault_target=True)

    def add_trace(self, call: Call) -> str:
        if len(call.arguments) != 2:
            raise ScpiError(-109)
        name, parameter = (argument.strip("'\"") for argument in call.arguments)
        self["traces"] = {**self["traces"], name: PARAMETER.parse(parameter)}
        return name

    def catalogue(self, call: Call) -> str:
        return self.quoted(",".join(f"{name},{parameter}" for name, parameter in self["traces"].items()))

    def quoted(self, text: str) -> str:
        return f"{self.quote}{text}{self.quote}"

    def _existing(self, call: Call) -> str:
        if not call.arguments or (name := call.arguments[0].strip("'\"")) not in self["traces"]:
            raise ScpiError(-224)
        return name

    def _data(self, call: Call) -> str | bytes:
        call.value(Choice("SDATa"))
        if not self["selected"]:
            raise ScpiError(-221)
        return self.trace(
            self["traces"][self["selected"]], gated=self["gated"] and self["selected"] == self._first_trace
        )
