"""The peak readings that get a closer look, and how what is then read is held against them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from emcpost.compliance.detectors import can_prove_fail, is_above
from emcpost.compliance.emissions import Point
from emcpost.compliance.limits import Limit
from emcpost.compliance.reach import VARIATION_DB
from emcpost.evaluation.result import Result
from emcpost.positions import position_key
from emcpost.sessions.live import suspects
from emcpost.sessions.live.plan import Step, Stretch
from emcpost.sessions.live.suspects import highest_reading, top_index
from emcpost.sessions.record.contents import RecordedSweep
from emcpost.trace import Trace
from emcpost.units import format_frequency

Suspicion = Literal["lost", "between", "steady"]
_SUSPECTS: dict[Suspicion, Callable[[Sequence[RecordedSweep], Result], list[Point]]] = {
    "lost": suspects.lost_emissions,
    "between": suspects.near_misses,
    "steady": suspects.steady_signals,
}


@dataclass(frozen=True)
class Target:
    frequency_hz: float
    stretch: Stretch
    reading: float  # the peak, before any correction
    bandwidth_hz: float  # that it was read with
    swept: bool  # a point of the prescan, rather than a single reading
    is_open: bool  # the verdict waits for it
    detectors: tuple[str, ...]  # for its final reading; none if the instrument has none that would help
    limits: tuple[tuple[str, float], ...]  # each limit here, as a reading before correction
    suspicion: Suspicion | None = None  # why it cannot pass as it was read

    @property
    def is_needed(self) -> bool:
        """Whether a PASS waits for it. The others are read only for the report."""
        return self.is_open or self.suspicion is not None

    def excess_db(self, trace: Trace) -> float:
        """By how much the highest point of a later trace lies above this reading."""
        return highest_reading(trace) - self.reading

    def has_faded(self, traces: Sequence[Trace]) -> bool:
        """Whether a peak trace among these shows that the emission was no longer there."""
        return any(each.detector == "peak" and not self.excess_db(each) >= -VARIATION_DB for each in traces)

    def judged_of_retune(self, traces: list[Trace]) -> list[Trace]:
        """The top of the sweep, as a single reading, if it says more than the prescan."""
        (trace,) = traces
        if not (self.excess_db(trace) > 0 or _overloaded(trace)):
            return []
        top = trace.taken([top_index(trace)])
        name = f"retuned peak {format_frequency(top.frequency_hz[0])}"
        return [replace(top, final=True, name=name, overload=_overloaded(trace) or top.overload)]

    def judged_of_final(self, traces: list[Trace]) -> list[Trace]:
        """Readings taken while the emission was away would settle it falsely, so they count only to prove a fail."""
        faded = self.has_faded(traces)

        def counts(trace: Trace) -> bool:
            if trace.detector == "peak":
                return self.excess_db(trace) > 0
            return not faded or _overloaded(trace) or self._fails(trace)

        return [trace for trace in traces if counts(trace)]

    def judged_of_watch(self, traces: list[Trace]) -> list[Trace]:
        """No judged reading shows a lost emission, so its peak counts as soon as it is back."""
        return self.judged_of_final(traces) if self.has_faded(traces) else traces

    def _fails(self, trace: Trace) -> bool:
        reading = highest_reading(trace)
        return any(can_prove_fail(str(trace.detector), detector) and reading > limit for detector, limit in self.limits)


def _overloaded(trace: Trace) -> bool:
    return trace.overload is not None and bool(np.any(trace.overload))


def find_targets(result: Result, sweeps: Sequence[RecordedSweep], step: Step, able: Sequence[str]) -> list[Target]:
    """What is open and the detectors in `able` can settle, worst first; suspects; listed peaks near a limit."""
    margin_db = result.setup.sections.live.margin
    listed = [point for point in result.decision.emissions if point.margin_db <= margin_db]
    targets: dict[tuple[float, Stretch], Target] = {}
    for points, is_open in ((result.decision.open_points, True), (listed, False)):
        for point in points:
            if point.series.detector != "peak" or not point.series.sound[point.index]:
                continue
            stretch = stretch_of(point, step, result.setup.limit)
            if stretch is None or (point.frequency_hz, stretch) in targets:
                continue
            target = _target(point, stretch, is_open, able, result)
            if target.detectors or not is_open:
                targets[point.frequency_hz, stretch] = target
    suspected = [
        replace(_target(point, stretch, False, able, result), suspicion=suspicion)
        for suspicion, find in _SUSPECTS.items()
        for point in find(sweeps, result)
        if (stretch := stretch_of(point, step, result.setup.limit))
    ]
    return sorted([*suspected, *targets.values()], key=lambda target: not target.is_open)


def stretch_of(point: Point, step: Step, limit: Limit) -> Stretch | None:
    series = point.series
    if position_key(series.position) != position_key(step.position):
        return None
    # A frequency on an edge belongs to two stretches; the sweep that read it lay in one.
    middle_hz = float(series.trace_at(point.index).frequency_hz[[0, -1]].mean())
    if not any(each.holds(middle_hz) for each in step.stretches):
        return None
    return max(
        (each for each in step.stretches if each.holds(point.frequency_hz)),
        key=lambda each: (_runs_in(each, limit, point.comparison.limit_detector), each.holds(middle_hz)),
        default=None,
    )


def _runs_in(stretch: Stretch, limit: Limit, detector: str) -> bool:
    """A limit that only touches the stretch's edge is meant for the neighbouring band's bandwidth."""
    return bool(limit.spans_hz((stretch.start_hz, stretch.stop_hz), detector))


def _target(point: Point, stretch: Stretch, is_open: bool, able: Sequence[str], result: Result) -> Target:
    series, index, limit = point.series, point.index, result.setup.limit
    added_db = series.judged[index] - series.reading[index]
    levels = {detector: limit.level(detector, series.frequency_hz[[index]])[0] for detector in limit.detectors}
    limits = {detector: float(level - added_db) for detector, level in levels.items() if not np.isnan(level)}
    usable = [each for each in able if each != "peak" and (stretch.has_quasi_peak or each != "quasi-peak")]
    wanted = [each for each in limits if each == point.comparison.limit_detector or _runs_in(stretch, limit, each)]
    return Target(
        point.frequency_hz,
        stretch,
        float(series.reading[index]),
        float(series.bandwidth_hz[index]),
        not series.trace_at(index).final,
        is_open,
        tuple(dict.fromkeys(_detectors(wanted, usable))),
        tuple(limits.items()),
    )


def _detectors(limit_detectors: Sequence[str], usable: Sequence[str]) -> Iterator[str]:
    """Each limit's own detector; failing that a higher one, which may still prove the limit met."""
    for detector in limit_detectors:
        if detector in usable:
            yield detector
        else:
            yield from [each for each in usable if is_above(each, detector)][:1]
