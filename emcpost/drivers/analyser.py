"""The sweep of a spectrum analyser. A family gives its headers, and how it starts a sweep and reads the trace."""

import time
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from emcpost.drivers.receiver import Capabilities, FinalRequest, Request, SweepRequest, is_search, three_db_caution
from emcpost.drivers.scpi import Setting, between
from emcpost.drivers.scpi_receiver import ScpiReceiver, frequency_setting, near, time_setting
from emcpost.drivers.state import Citation, Handled
from emcpost.findings import Finding, caution
from emcpost.trace import Trace
from emcpost.units import FloatArray, format_frequency

_LADDER_HZ = tuple(step * 10.0**power for power in range(1, 8) for step in (1, 3))
_FEWEST_POINTS = 101
# A swept filter reads low unless the sweep takes a few times span / bandwidth².
_SETTLING_FACTOR = 5.0
_HEADROOM_DB = 10.0
_ABOVE_REFERENCE = caution(
    "above-reference-level", "a level is above the highest reference level", "Use more attenuation."
)


@dataclass(frozen=True)
class Dialect:
    """One family's headers."""

    frequency: str  # the branch of STAR, STOP, CENT and SPAN
    bandwidth: str
    video_bandwidth: str
    sweep_time: str
    points: str | None  # None where their number is fixed
    max_points: int
    reference_level: str
    detector: str
    detector_words: Mapping[str, str]
    cispr_filter: Setting
    plain_filter: tuple[Setting, ...]  # all that it takes to get Gaussian 3 dB filters; some may be an option's
    search_word: str = "AVER"  # an average with no meter
    cispr_bandwidths_hz: tuple[float, ...] = (200.0, 9e3, 120e3, 1e6)

    def state(self, source: Citation, *, filter_source: Citation, detector_source: Citation) -> tuple[Handled, ...]:
        """The sweep's own settings, with which an analyser's table of state begins."""
        ends = (f"{self.frequency}:STAR", f"{self.frequency}:STOP")
        filters = tuple(setting.header for setting in self.plain_filter)
        coupled = (self.bandwidth, self.video_bandwidth, self.sweep_time)
        sweep = (*(f"{header}:AUTO" for header in coupled), *filter(None, [self.points]))
        return (
            Handled("span and zero span", self.frequency, source=source, put_back=ends),
            Handled("CISPR filters", self.cispr_filter.header, source=filter_source, put_back=filters),
            Handled("detectors", self.detector, source=detector_source, put_back=(self.detector,)),
            Handled("bandwidths and sweep time", ", ".join(coupled), source=source, put_back=sweep),
        )


@dataclass(frozen=True)
class RawSweep:
    """What one sweep brought, before it is checked."""

    level: FloatArray
    frequency_hz: FloatArray | None = None  # None: evenly spaced
    overload: bool | None = None
    notes: tuple[Finding, ...] = ()


class Analyser(ScpiReceiver):
    dialect: Dialect
    _has_cispr_filter = False
    _plain_filter: tuple[Setting, ...] = ()
    _has_video_bandwidth = True
    _automatic_time: tuple[Setting, ...] = ()

    @abstractmethod
    def acquire(self, sweep_time_s: float) -> RawSweep:
        """Runs one sweep and reads trace 1."""

    def detector_settings(self, request: Request) -> list[Setting]:
        """Whatever else the request's detector depends on."""
        return []

    def take_over(self) -> None:
        # In zero span an analyser may refuse the settings of a sweep.
        branch = self.dialect.frequency
        start, stop = self.probe(f"{branch}:STAR?"), self.probe(f"{branch}:STOP?")
        if start is not None and start == stop:
            self.scpi.accepts(f"{branch}:SPAN 1e6")
        super().take_over()

    @contextmanager
    def lasting(self, sweep_time_s: float) -> Iterator[None]:
        """Waits out the sweep time. Where *OPC? answers too early, the trace would be partly the last sweep's."""
        started = time.monotonic()
        yield
        if not self.identity.simulated and (left_s := sweep_time_s - (time.monotonic() - started)) > 0:
            time.sleep(left_s + 0.02 * sweep_time_s)

    def find_capabilities(self, *, reports_overload: bool = False) -> Capabilities:
        """Tries the CISPR filter, and then the detectors."""
        dialect = self.dialect
        peak = Setting(dialect.detector, dialect.detector_words["peak"])
        self.scpi.apply(*self.standing.values(), peak)
        self._has_video_bandwidth = self.knows(Setting(dialect.video_bandwidth, 1e6))
        if not self._has_video_bandwidth:
            self.note(
                caution(
                    "video-bandwidth-unset",
                    "the video bandwidth could not be set, and a narrow one would hide peaks",
                    "Set it on the analyser to three times the resolution bandwidth.",
                )
            )
        automatic = Setting(f"{dialect.sweep_time}:AUTO", True, check="")
        self._automatic_time = (automatic,) if self.scpi.accepts(automatic.command) else ()
        # No ordinary ladder has 9 kHz, so the bandwidth confirms the filter.
        band_b = Setting(dialect.bandwidth, 9e3, between(8.8e3, 9.2e3))
        self._plain_filter = tuple(filter(self.knows, dialect.plain_filter))
        self._has_cispr_filter = self.knows(dialect.cispr_filter) and self.scpi.takes(dialect.cispr_filter, band_b)
        detectors = ["peak"]
        if self._has_cispr_filter:
            weighting = {name: text for name, text in dialect.detector_words.items() if name != "peak"}
            detectors += [name for name, text in weighting.items() if self.scpi.takes(Setting(dialect.detector, text))]
        quick_average = self.scpi.takes(Setting(dialect.detector, dialect.search_word))
        self.scpi.apply(*self.input_settings(None), peak)
        return Capabilities(
            tuple(detectors),
            dialect.max_points,
            cispr_filters=self._has_cispr_filter,
            reports_overload=reports_overload,
            quick_average=quick_average,
        )

    def sweep_time_s(self, request: SweepRequest) -> float:
        settling_s = _SETTLING_FACTOR * (request.stop_hz - request.start_hz) / request.bandwidth_hz**2
        return max(super().sweep_time_s(request), settling_s)

    def take_sweep(self, request: SweepRequest) -> list[Trace]:
        branch = self.dialect.frequency
        span = [
            frequency_setting(f"{branch}:STAR", request.start_hz),
            frequency_setting(f"{branch}:STOP", request.stop_hz),
        ]
        return [self._take(request, span, request.points, self.sweep_time_s(request))]

    def take_final(self, request: FinalRequest) -> list[Trace]:
        branch, tuned = self.dialect.frequency, near(request.frequency_hz)
        span = [
            Setting(f"{branch}:SPAN", 0.0, tuned, check=f"{branch}:STOP?"),
            Setting(f"{branch}:CENT", request.frequency_hz, tuned, check=f"{branch}:STAR?"),
        ]
        trace = self._take(request, span, _FEWEST_POINTS, request.dwell_s)
        # In zero span the trace is the meter against time, and CISPR's reading is its highest.
        return [replace(trace, frequency_hz=np.array([request.frequency_hz]), level=trace.level.max(keepdims=True))]

    def _take(self, request: Request, span: list[Setting], points: int, time_s: float) -> Trace:
        dialect, (detector,) = self.dialect, request.detectors
        swept = isinstance(request, SweepRequest)
        cispr = self._has_cispr_filter and request.bandwidth_hz in dialect.cispr_bandwidths_hz
        if detector != "peak" and not cispr and not is_search(request):
            raise self.error(f"has no {detector} detector at a bandwidth of {format_frequency(request.bandwidth_hz)}")
        settings = [*self.input_settings(request), *self.standing.values(), *span, *self._filters(request, cispr)]
        if dialect.points is not None:
            settings.append(Setting(dialect.points, max(points, _FEWEST_POINTS), between(points)))
        if swept:
            settings += self._automatic_time
        unit = self.read_unit()
        for attempts_left in (2, 1, 0):
            replies = self.configure(request, *settings)
            sweep_time_s = self._lengthen_sweep(time_s, swept)
            reading = self.acquire(sweep_time_s)
            self.scpi.check("during the sweep")
            # Above the reference level the IF may clip. The attenuation is fixed, so it can be raised safely.
            reference = self.scpi.query_number(f"{dialect.reference_level}?")
            highest = float(np.fmax.reduce(reading.level))
            above = highest > reference - 0.5
            if not (above and attempts_left and self._raise_reference(reference, highest + _HEADROOM_DB)):
                break
        bandwidth_hz = float(replies[dialect.bandwidth])
        notes = [*reading.notes, *self.measurement_notes(request), *([] if cispr else [three_db_caution(bandwidth_hz)])]
        if above and reading.overload is None:
            notes.append(_ABOVE_REFERENCE)
        read = {"filter": "6 dB" if cispr else "3 dB", "reference level": f"{reference:g} {unit}"}
        read |= self.input_as_read(replies)
        frequency_hz = self._axis(request, reading, replies)
        self.check_fresh(reading.level, (frequency_hz[0], frequency_hz[-1]))
        return self.make_trace(
            frequency_hz,
            reading.level,
            unit,
            detector,
            bandwidth_hz=bandwidth_hz,
            overload=True if above and reading.overload is None else reading.overload,
            factors_applied=self.factors_applied(unit),
            scan_kind="swept" if swept else None,
            video_bandwidth_hz=float(replies[dialect.video_bandwidth]) if self._has_video_bandwidth else None,
            sweep_time_s=sweep_time_s if swept else None,
            measuring_time_s=None if swept else sweep_time_s,  # in zero span the whole sweep is at one frequency
            attenuation_db=self.attenuation_db,
            settings=read,
            notes=notes,
        )

    def _filters(self, request: Request, cispr: bool) -> list[Setting]:
        dialect = self.dialect
        # A 3 dB filter is 1.4 times as wide at 6 dB, so one a little under the nominal figure misses nothing.
        bandwidth_hz = request.bandwidth_hz if cispr else _rung(0.8 * request.bandwidth_hz)
        settings = [dialect.cispr_filter] if cispr else list(self._plain_filter)
        detector = dialect.search_word if is_search(request) else dialect.detector_words[request.detectors[0]]
        settings += [
            Setting(dialect.detector, detector),
            *self.detector_settings(request),
            Setting(dialect.bandwidth, bandwidth_hz, between(0.98 * bandwidth_hz, 1.02 * bandwidth_hz)),
        ]
        if self._has_video_bandwidth:
            settings.append(Setting(dialect.video_bandwidth, _rung(3 * bandwidth_hz), between(bandwidth_hz)))
        return settings

    def _lengthen_sweep(self, time_s: float, swept: bool) -> float:
        """The time asked for, or the instrument's own choice if that is longer."""
        header = self.dialect.sweep_time
        if swept and self._automatic_time and (automatic_s := self.scpi.query_number(f"{header}?")) >= time_s:
            return automatic_s
        return float(self.scpi.apply(time_setting(header, time_s))[header])

    def _raise_reference(self, present: float, wanted: float) -> bool:
        header = self.dialect.reference_level
        self.scpi.accepts(f"{header} {np.ceil(wanted):g}")
        return self.scpi.query_number(f"{header}?") > present + 0.5

    def _axis(self, request: Request, reading: RawSweep, replies: Mapping[str, str]) -> FloatArray:
        count = int(float(replies[self.dialect.points])) if self.dialect.points else self.dialect.max_points
        if reading.level.size != count:
            raise self.scpi.garbled("the trace query", f"{reading.level.size} levels for {count} points")
        if isinstance(request, FinalRequest):
            return np.full(count, request.frequency_hz)
        # The read-back agreed with these ends, and may have fewer digits.
        even_hz = np.linspace(request.start_hz, request.stop_hz, count)
        if reading.frequency_hz is None:
            return even_hz
        sent_hz, step_hz = reading.frequency_hz, even_hz[1] - even_hz[0]
        if sent_hz.size != count or not np.all(np.diff(sent_hz) >= 0):
            raise self.scpi.garbled("the trace query", "frequencies that do not match its points")
        if not np.allclose(sent_hz[[0, -1]], even_hz[[0, -1]], rtol=1e-6, atol=step_hz):
            raise self.scpi.garbled("the trace query", "frequencies of another span")
        return sent_hz


def _rung(least_hz: float) -> float:
    """The narrowest bandwidth of the 1-3-10 ladder, which every family has, that is wide enough."""
    return next((rung for rung in _LADDER_HZ if rung >= least_hz), _LADDER_HZ[-1])
