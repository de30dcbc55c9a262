"""The one interface of every receiver and analyser."""

import math
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, asdict, dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from emcpost.drivers.compression import InputGain, is_compressed
from emcpost.drivers.driver import Driver
from emcpost.drivers.identity import Identity
from emcpost.drivers.segments import join_segments
from emcpost.drivers.state import State
from emcpost.drivers.transport import LinkError, Transport
from emcpost.errors import InputError
from emcpost.findings import Finding, as_finding, caution, note
from emcpost.trace import Trace, parse_detector
from emcpost.units import FloatArray, format_band, format_frequency

# The least that a weighting detector gets. Its meter reads low until it has settled, and that could pass a failure.
SETTLED_DWELL_S = 1.0
_PEAK_DWELL_S = 1e-3
_TEST_DWELL_S = 0.1  # of a reading of the attenuator test


@dataclass(frozen=True)
class Capabilities:
    """What this very instrument proved able to do, with its options.

    >>> Capabilities(("peak",), max_points=501).cispr_filters
    False
    """

    detectors: tuple[str, ...]  # for sweeps and finals alike
    max_points: int  # in one sweep
    _: KW_ONLY
    simultaneous_detectors: int = 1  # further detectors take further sweeps
    cispr_filters: bool = False  # 6 dB bandwidths; otherwise a 3 dB filter stands in
    time_domain: bool = False
    reports_overload: bool = False
    quick_average: bool = False  # it takes a SweepRequest with `search`
    lines: tuple[str, ...] = ()  # of the AMN that it controls: "L", "N", or "L1", "L2", "L3", "N"


@dataclass(frozen=True)
class SweepRequest:
    """A sweep or scan of one span with one resolution bandwidth. Frequencies are in hertz, times in seconds.

    `attenuation_db` and `preamplifier` left at None never make the input more sensitive than it was found.

    >>> band_b = SweepRequest(150e3, 30e6, 9e3)
    >>> band_b.spacing_hz, band_b.points
    (4500.0, 6635)
    """

    start_hz: float
    stop_hz: float
    bandwidth_hz: float
    detectors: tuple[str, ...] = ("peak",)
    _: KW_ONLY
    step_hz: float | None = None  # the widest spacing of points; by default half the bandwidth
    dwell_s: float | None = None  # at each point; by default 1 ms for peak alone, else 1 s
    time_domain: bool = False
    search: bool = False  # by an average with no meter to settle: it shows steady signals, and must not be judged
    attenuation_db: float | None = None
    preamplifier: bool | None = None

    def __post_init__(self) -> None:
        _check(self, start_hz=self.start_hz, stop_hz=self.stop_hz, step_hz=self.step_hz)
        if self.stop_hz <= self.start_hz:
            raise InputError(f"a sweep must stop above its start, unlike {format_band(self.start_hz, self.stop_hz)}")
        if self.search and self.detectors != ("average",):
            raise InputError("a search takes the average detector alone")
        if self.detectors != ("peak",) and not self.search and self.point_time_s < SETTLED_DWELL_S:
            raise InputError(
                f"a dwell of {self.dwell_s:g} s is too short for a weighting detector, which would read low",
                cure=f"Dwell for {SETTLED_DWELL_S:g} s or more, or sweep with the peak detector and take finals.",
            )

    @property
    def spacing_hz(self) -> float:
        """The widest step from one point to the next."""
        return self.step_hz or self.bandwidth_hz / 2

    @property
    def points(self) -> int:
        """The fewest points that keep to the step."""
        return max(math.ceil((self.stop_hz - self.start_hz) / self.spacing_hz - 1e-9), 1) + 1

    @property
    def point_time_s(self) -> float:
        """The measuring time at each point."""
        return self.dwell_s or (_PEAK_DWELL_S if self.detectors == ("peak",) else SETTLED_DWELL_S)


@dataclass(frozen=True)
class FinalRequest:
    """A reading at one frequency. Frequencies are in hertz, times in seconds.

    >>> FinalRequest(742e3, 9e3, ("QP", "average"), dwell_s=0.1).time_s  # lengthened, for the meter to settle
    1.0
    """

    frequency_hz: float
    bandwidth_hz: float
    detectors: tuple[str, ...] = ("quasi-peak",)
    _: KW_ONLY
    dwell_s: float = SETTLED_DWELL_S
    attenuation_db: float | None = None
    preamplifier: bool | None = None

    def __post_init__(self) -> None:
        _check(self, frequency_hz=self.frequency_hz)

    @property
    def time_s(self) -> float:
        """The measuring time that the reading will get."""
        return self.dwell_s if self.detectors == ("peak",) else max(self.dwell_s, SETTLED_DWELL_S)


Request = SweepRequest | FinalRequest


def is_search(request: Request) -> bool:
    return isinstance(request, SweepRequest) and request.search


def span_hz(request: Request) -> tuple[float, float]:
    """Its lowest and its highest frequency."""
    if isinstance(request, FinalRequest):
        return request.frequency_hz, request.frequency_hz
    return request.start_hz, request.stop_hz


def _check(request: Request, **more: float | None) -> None:
    for name, value in {"bandwidth_hz": request.bandwidth_hz, "dwell_s": request.dwell_s, **more}.items():
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"{name} must be a positive number, not {value}")
    if request.attenuation_db is not None and not 0 <= request.attenuation_db < math.inf:
        raise InputError(f"attenuation_db must be zero or more, not {request.attenuation_db}")
    names = [request.detectors] if isinstance(request.detectors, str) else request.detectors
    if not names:
        raise InputError("a measurement needs at least one detector")
    object.__setattr__(request, "detectors", tuple(dict.fromkeys(map(parse_detector, names))))


class Receiver(Driver):
    """An EMI receiver or a spectrum analyser. `open_receiver` gives one, and has an example.

    A driver writes `matches`, `prepare`, `take_sweep` and `take_final`; this class checks, splits and retries.
    Each `take_...` must set all that it depends on, because after a LinkError it is simply called again.
    """

    state: ClassVar[tuple[State, ...]] = ()  # the table of a built-in family

    def __init__(self, transport: Transport, identity: Identity) -> None:
        super().__init__(transport, identity)
        self.line: str | None = None
        self.attenuation_db: float | None = None  # as last read back
        self._compressing_gain: InputGain | None = None

    @abstractmethod
    def prepare(self) -> Capabilities:
        """Puts the instrument in the right mode, without a preset, and finds what it can do."""

    @abstractmethod
    def take_sweep(self, request: SweepRequest) -> list[Trace]:
        """One sweep within `max_points` and `simultaneous_detectors`: a trace a detector, in the request's order."""

    @abstractmethod
    def take_final(self, request: FinalRequest) -> list[Trace]:
        """Likewise, of one point each."""

    def switch_line(self, line: str) -> None:
        """Called only with one of `capabilities.lines`."""
        raise NotImplementedError

    def gains_for_attenuator_test(self) -> tuple[InputGain, InputGain] | None:
        """The input's present gain and a lower one, if it has no overload flag."""
        return None

    def make_ready(self) -> None:
        self.capabilities  # noqa: B018

    @cached_property
    def capabilities(self) -> Capabilities:
        """Found once, on connection."""
        return self.retried(self.prepare)

    def split(self, request: SweepRequest) -> list[SweepRequest]:
        """As few equal segments as the instrument's points allow. Neighbours share their edge."""
        count = math.ceil((request.points - 1) / (self.capabilities.max_points - 1))
        inner = np.linspace(request.start_hz, request.stop_hz, count + 1)[1:-1]
        edges = [request.start_hz, *np.round(inner).tolist(), request.stop_hz]
        segments = [replace(request, start_hz=edges[i], stop_hz=edges[i + 1]) for i in range(count)]
        # Rounding an edge to whole hertz can add a point.
        return [part for segment in segments for part in (self.split(segment) if count > 1 else [segment])]

    def sweep(self, request: SweepRequest) -> list[Trace]:
        """One trace a detector, in the request's order. A request too wide for one sweep is split and joined."""
        if request.time_domain and not self.capabilities.time_domain:
            raise self.error("has no time-domain scan", "Use a stepped scan.")
        parts = [self._measure(self.take_sweep, segment) for segment in self.split(request)]
        traces = [join_segments(segments) for segments in zip(*parts, strict=True)]
        if request.detectors[0] == "peak" and traces[0].overload is None:
            self._test_for_compression(traces[0], request)
        return [self._with_compression(trace) for trace in traces]

    def final(self, request: FinalRequest) -> list[Trace]:
        """One trace of one point a detector, in the request's order."""
        traces = self._measure(self.take_final, replace(request, dwell_s=request.time_s))
        return [self._with_compression(_as_final(trace, request)) for trace in traces]

    def select_line(self, line: str) -> None:
        """Switches the AMN. Later traces carry the line as their position."""
        lines = self.capabilities.lines
        if line not in lines:
            cure = f"Choose from: {', '.join(lines)}." if lines else "Switch the line by hand."
            raise self.error(f"cannot switch an AMN to the line {line!r}", cure)
        self.line = None
        self.retried(lambda: self.switch_line(line))
        self.line = line

    def select_input(self, number: int) -> None:
        """Says which RF input the signal is on, counting from 1."""
        if number != 1:
            raise self.error(f"has no RF input {number} that can be chosen", "Leave out `input` under [live].")

    def expected_time_s(self, request: Request) -> float:
        """An estimate for a progress bar. An analyser may need longer to let its filter settle."""
        passes = math.ceil(len(request.detectors) / self.capabilities.simultaneous_detectors)
        return passes * (request.time_s if isinstance(request, FinalRequest) else self.sweep_time_s(request))

    def sweep_time_s(self, request: SweepRequest) -> float:
        """How long one pass over the span should take."""
        return request.points * request.point_time_s

    def make_trace(
        self,
        frequency_hz: FloatArray,
        level: FloatArray,
        unit: str,
        detector: str,
        *,
        settings: Mapping[str, str] | None = None,
        notes: Sequence[str] = (),
        **known: Any,
    ) -> Trace:
        """A Trace with the identity, date, line and standing notes filled in.

        `known` are its other fields, as the instrument reads them back: `bandwidth_hz`, `overload`, `scan_kind`,
        `measuring_time_s` and so on. `settings` are only printed. A note in plain text becomes a caution.
        """
        if len(frequency_hz) != len(level):
            cause = f"sent {len(level)} levels for {len(frequency_hz)} frequencies"
            raise LinkError(cause, file=self.transport.address)
        return Trace(
            frequency_hz,
            level,
            unit,
            detector,
            name=f"{detector} {format_band(frequency_hz[0], frequency_hz[-1])}",
            position=self.line,
            instrument=self.identity.text,
            simulated=self.identity.simulated,
            measured_on=date.today(),
            source=self.transport.address,
            settings={"instrument": self.identity.text, **(settings or {})},
            notes=tuple(dict.fromkeys(map(as_finding, [*self.notes, *notes]))),
            **{"trace_mode": "clear-write", **known},
        )

    def _test_for_compression(self, peak: Trace, request: SweepRequest) -> None:
        def read_peak(frequency_hz: float, gain: InputGain) -> float:
            dwell_s = max(request.point_time_s, _TEST_DWELL_S)
            final = FinalRequest(frequency_hz, request.bandwidth_hz, ("peak",), dwell_s=dwell_s, **asdict(gain))
            return float(self._measure(self.take_final, final)[0].level[0])

        gains = self.gains_for_attenuator_test()
        if gains and gains[0] != self._compressing_gain and is_compressed(peak, gains, read_peak):
            self._compressing_gain = gains[0]

    def _with_compression(self, trace: Trace) -> Trace:
        """Once the test has failed, every reading with that gain counts as overloaded."""
        gains = self.gains_for_attenuator_test()
        if gains is None or gains[0] != self._compressing_gain:
            return trace
        text = "a strong signal read higher with less gain, so the input is compressed"
        return replace(trace, overload=True, notes=(*trace.notes, note("input-compressed", text)))

    def _measure(self, take: Callable[[Any], list[Trace]], request: Request) -> list[Trace]:
        able = self.capabilities
        if is_search(request):
            if not able.quick_average:
                raise self.error("has no quick average detector to search with")
        elif missing := [detector for detector in request.detectors if detector not in able.detectors]:
            raise self.error(f"has no {missing[0]} detector that can be used", f"It has: {', '.join(able.detectors)}.")
        if isinstance(request, SweepRequest):
            request = replace(request, dwell_s=request.point_time_s)
        traces: list[Trace] = []
        for first in range(0, len(request.detectors), able.simultaneous_detectors):
            part = replace(request, detectors=request.detectors[first : first + able.simultaneous_detectors])
            traces += self.retried(lambda: take(part))  # noqa: B023
        if tuple(trace.detector for trace in traces) != request.detectors:
            raise self.error(f"driver did not return one trace for each of {', '.join(request.detectors)}")
        return traces


def three_db_caution(bandwidth_hz: float) -> Finding:
    return caution(
        "filter-3-db",
        f"the {format_frequency(bandwidth_hz)} filter is a 3 dB one, not CISPR's 6 dB one, so pulses read differently",
    )


def _as_final(trace: Trace, request: FinalRequest) -> Trace:
    notes = trace.notes
    if request.time_s > request.dwell_s:
        text = f"a dwell of {request.dwell_s:g} s was lengthened to {request.time_s:g} s, for the meter to settle"
        notes += (note("dwell-lengthened", text),)
    return replace(trace, final=True, notes=notes, name=f"{trace.detector} {format_frequency(request.frequency_hz)}")
