"""A swept spectrum analyser, on which each family puts its own commands."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from emcpost.simulators.leftovers import Leftover
from emcpost.simulators.receivers.base import DETECTORS, RARELY, SimulatedScpiReceiver, combine, ladder, nearest
from emcpost.simulators.scenes.scene import Look
from emcpost.simulators.scpi.syntax import ScpiError
from emcpost.simulators.scpi.values import BOOLEAN, Number
from emcpost.units import FloatArray

BANDWIDTH = "[SENSe<n>:]BANDwidth|BWIDth"
_BOTTOM_DBUV = -100.0  # where a first sweep has not been yet
_FASTEST_SWEEP_S = 1e-3
_FFT_S = 0.012  # typical
MATHEMATICS_DB = -20.0  # what trace mathematics or a normalisation stands for


class SimulatedAnalyser(SimulatedScpiReceiver):
    """A family also defines the settings "points", "preamplifier", "attenuation", "detector" and "trace mode"."""

    trace_numbers = range(1, 2)
    restarts_holds = True  # a single sweep clears a maximum hold

    def define_sweep(self, bandwidth: Number, sweep_time: Number) -> None:
        def centre_hz() -> float:
            return (self["start"] + self["stop"]) / 2

        def place(middle_hz: float, span_hz: float) -> None:
            half_hz = min(span_hz / 2, middle_hz, self.frequency.high - middle_hz)
            self["start"], self["stop"] = middle_hz - half_hz, middle_hz + half_hz

        def automatic_time_s() -> float:
            settled_s = 10 * self.span_hz / self.bandwidth_hz**2
            return min(max(settled_s, _FASTEST_SWEEP_S, sweep_time.low), sweep_time.high)

        self._forget()
        self.declare("corrections", False)
        self.declare("axis", "LIN")
        self.define_span(0.0, self.frequency.high)
        self.setting(
            "[SENSe<n>:]FREQuency:CENTer",
            "centre",
            self.frequency,
            None,
            store=lambda value_hz: place(value_hz, self.span_hz),
            read=centre_hz,
        )
        self.setting(
            "[SENSe<n>:]FREQuency:SPAN",
            "span",
            self.frequency,
            None,
            store=lambda value_hz: place(centre_hz(), value_hz),
            read=lambda: self.span_hz,
        )
        self.define_coupled(
            f"{BANDWIDTH}[:RESolution]",
            "bandwidth",
            replace(bandwidth, snap=self.round_bandwidth),
            self.automatic_bandwidth_hz,
            read=lambda: self.bandwidth_hz,
            fault_target=True,
        )
        video = replace(bandwidth, low=1.0, high=3 * bandwidth.high, snap=self.round_video_bandwidth)
        self.define_coupled(f"{BANDWIDTH}:VIDeo", "video", video, lambda: self.round_video_bandwidth(self.bandwidth_hz))
        self.define_coupled(
            "[SENSe<n>:]SWEep:TIME", "sweep time", sweep_time, automatic_time_s, read=self.reported_sweep_time_s
        )
        self.setting("INITiate<n>:CONTinuous", "continuous", BOOLEAN, True)
        self.action("INITiate<n>[:IMMediate]", lambda: self.sweep(restart=self.restarts_holds))
        self.action("ABORt", self.clock.abort)

    @property
    def span_hz(self) -> float:
        return self["stop"] - self["start"]

    @property
    def bandwidth_hz(self) -> float:
        # Rounded again, because a change of filter type changes the steps.
        return self.round_bandwidth(self.coupled("bandwidth"))

    @property
    def _six_db_hz(self) -> float:
        return self.bandwidth_hz * (1 if self.has_6_db_filter else math.sqrt(2))

    @property
    def haste_loss_db(self) -> float:
        """How low a sine wave reads because the sweep is too fast for the Gaussian filter."""
        if self.is_fft:
            return 0.0
        rate = 4 * math.log(2) / math.pi * self.span_hz / (self.coupled("sweep time") * self._six_db_hz**2)
        return 5 * math.log10(1 + rate**2)

    @property
    def is_fft(self) -> bool:
        """Then it takes its own time, whatever sweep time was set."""
        return False

    @property
    def sweep_time_s(self) -> float:
        return _FFT_S if self.is_fft else self.coupled("sweep time")

    @property
    @abstractmethod
    def has_6_db_filter(self) -> bool: ...

    @abstractmethod
    def round_bandwidth(self, value_hz: float) -> float: ...

    def automatic_bandwidth_hz(self) -> float:
        return self.round_bandwidth(min(self.span_hz / 100 or 3e6, 3e6))

    def round_video_bandwidth(self, value_hz: float) -> float:
        return nearest(value_hz, ladder((1, 3), 1, 100e6))

    def reported_sweep_time_s(self) -> float:
        return self.sweep_time_s

    def dwell_s(self, in_view_s: float) -> float:
        """How long the detector gets at a frequency that the sweep has in view for so long."""
        return in_view_s

    def leftovers(self) -> Iterator[Leftover]:
        yield from super().leftovers()
        yield Leftover("FREQ:SPAN 0", chance=0.2)
        yield Leftover("BWID 100 Hz", "BWID 1 MHz")
        yield Leftover("BWID:VID 10 Hz", "BWID:VID 300 Hz")
        yield Leftover("SWE:TIME 1 ms", "SWE:TIME 100 s")
        yield Leftover(self._switch_a_correction_on, chance=RARELY)

    def _switch_a_correction_on(self) -> None:
        self.transducer_db, self["corrections"] = self.transducer_db or 12.0, True

    def detector(self, trace: int) -> str:
        return self["detector", trace]

    def report_overload(self, overloaded: bool, highest_dbuv: float) -> None:
        """For the families that have a flag."""

    def reset(self) -> None:
        super().reset()
        self._forget()

    def _forget(self) -> None:
        self.frequency_hz: FloatArray = np.zeros(0)
        self._traces: dict[int, FloatArray] = {}
        self._before: dict[int, FloatArray] = {}
        self._sweeps = 0
        self._swept_with: Sequence[Any] = ()

    def set_trace_mode(self, mode: str, trace: int) -> None:
        self["trace mode", trace] = mode
        if mode not in ("WRIT", "VIEW"):
            self._traces.pop(trace, None)

    def define_correction_switch(self) -> None:
        """Rigol's and Siglent's one switch for all their correction tables."""
        pattern, left_on = "[SENSe:]CORRection:CSET:ALL[:STATe]", bool(self.transducer_db)
        self.setting(pattern, "corrections", BOOLEAN, left_on, survives_reset=True)

    def correction_db(self) -> float:
        return super().correction_db() + self.transducer_db * self["corrections"]

    def sweep(self, *, restart: bool, count: int = 1) -> None:
        duration_s = self.sweep_time_s
        spaced = np.geomspace if self["axis"] == "LOG" and self["start"] > 0 else np.linspace
        points_hz = spaced(self["start"], self["stop"], self["points"])
        six_db_hz = self._six_db_hz
        # A frequency is in view while the sweep crosses its bin or the filter, whichever is wider.
        in_view = max(1 / points_hz.size, six_db_hz / self.span_hz) if self.span_hz else 1.0
        look = Look(
            self.at_input_hz(points_hz),
            six_db_hz,
            self.dwell_s(duration_s * min(1.0, in_view)),
            swept=True,
            loss_db=self.haste_loss_db,
        )
        traces = [trace for trace in self.trace_numbers if self["trace mode", trace] != "BLAN"]
        detectors = {trace: DETECTORS[self.detector(trace)] for trace in traces}
        if self.coupled("video") <= self.bandwidth_hz / 10:  # so narrow a video filter leaves only the mean
            detectors = dict.fromkeys(traces, "average")
        settings = (self["start"], self["stop"], points_hz.size, six_db_hz, detectors)
        self._before = dict(self._traces)
        if restart or settings != self._swept_with:
            self._traces = {trace: old for trace, old in self._traces.items() if self["trace mode", trace] == "VIEW"}
            self._sweeps = 0
        self.frequency_hz, self._swept_with = points_hz, settings
        forced, overloaded, highest_dbuv = bool(self.faults.take("overload")), False, -math.inf
        shift_db = self.correction_db()
        for _ in range(count):
            readings = self.front_end.measure(
                look,
                ["peak", *detectors.values()],
                self.coupled("attenuation"),
                self["preamplifier"],
                overload=forced,
                path_loss_db=self.path_loss_db(look.frequency_hz),
            )
            self._sweeps += 1
            overloaded |= bool(readings.overload.any())
            highest_dbuv = np.fmax.reduce(readings.level_dbuv["peak"] + shift_db, initial=highest_dbuv)
            for trace, detector in detectors.items():
                new = readings.level_dbuv[detector] + shift_db
                self._traces[trace] = combine(self["trace mode", trace], self._traces.get(trace), new, self._sweeps)
        self.start_clock(duration_s * count)
        self.report_overload(overloaded, highest_dbuv)

    def trace(self, trace: int) -> FloatArray:
        """In the current unit. Beyond where the sweep has got to, the points are still those of the sweep before."""
        if self["trace mode", trace] == "BLAN":
            raise ScpiError(-221)
        if not self.clock.running and (self["continuous"] or not self.frequency_hz.size):
            self.sweep(restart=False)
            if self["trigger"] == "IMM":
                self.clock.wait()
        level = self._traces.get(trace, np.full(self.frequency_hz.shape, _BOTTOM_DBUV))
        before = self._before.get(trace, level[:0])
        stale = before if before.shape == level.shape else _BOTTOM_DBUV
        return self.in_unit(np.where(np.arange(level.size) < level.size * self.clock.progress, level, stale))
