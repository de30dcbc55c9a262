"""The peak readings that get a closer look, and how what is then read is held against them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from emcpost.compliance.detectors import can_prove_fail, is_above
from emcpost.compliance.emissions import Point
from emcpost.compliance.limits import Limit
from emcpost.compliance.tuning import VARIATION_DB
from emcpost.drivers.positioner import Place
from emcpost.evaluation.result import Result
from emcpost.sessions.live import suspects
from emcpost.sessions.live.chamber.reduction import grid_prescans, unmaximised
from emcpost.sessions.live.jobs import highest_reading, top_reading
from emcpost.sessions.live.plan import Step, Stretch
from emcpost.sessions.live.review import Changes
from emcpost.sessions.record.contents import RecordedSweep
from emcpost.trace import Trace
from emcpost.units import format_frequency

Suspicion = Literal["lost", "between", "steady", "unmaximised"]
_SUSPECTS: dict[Suspicion, Callable[[Sequence[RecordedSweep], Result], list[Point]]] = {
    "lost": suspects.lost_emissions,
    "between": suspects.near_misses,
    "steady": suspects.steady_signals,
    "unmaximised": unmaximised,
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
    place: Place | None  # of the table and the mast when it was read
    suspicion: Suspicion | None = None  # why it cannot pass as it was read
    is_added: bool = False  # by the operator

    @property
    def is_needed(self) -> bool:
        """Whether a PASS waits for it. The others are read only for the report."""
        return self.is_open or self.suspicion is not None

    @property
    def can_be_settled(self) -> bool:
        """A peak under its limits is open only for what the prescan lost between two points. Retuning tells that."""
        return bool(self.detectors) or all(self.reading <= limit for _, limit in self.limits)

    def excess_db(self, trace: Trace) -> float:
        """By how much the highest point of a later trace lies above this reading."""
        return highest_reading(trace) - self.reading

    def has_faded(self, traces: Sequence[Trace]) -> bool:
        """Whether a peak trace among these shows that the emission was no longer there."""
        return any(each.detector == "peak" and not self.excess_db(each) >= -VARIATION_DB for each in traces)

    def judged_top(self, traces: list[Trace], how: str) -> list[Trace]:
        """The top of a retuning or a maximisation, as a single reading, if it says more than what is known."""
        trace = traces[0]
        is_the_final = self.is_open and not self.detectors and not self.has_faded([trace])
        if not (self.excess_db(trace) > 0 or _overloaded(trace) or is_the_final):
            return []
        top = top_reading(trace)
        return [replace(top, final=True, name=f"{how} peak {format_frequency(top.frequency_hz[0])}")]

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


def find_targets(
    result: Result, sweeps: Sequence[RecordedSweep], step: Step, able: Sequence[str], changes: Changes
) -> list[Target]:
    """What is open and the detectors in `able` can settle, worst first; suspects; and what is only for the report."""

    def targets(points: Iterable[Point], *, is_open: bool = False) -> Iterator[Target]:
        for point in points:
            if stretch := stretch_of(point, step, result.setup.limit):
                yield target_of(point, stretch, is_open, able, result)

    opened = [each for each in targets(_open_peaks(result), is_open=True) if each.can_be_settled]
    suspected = [
        replace(target, suspicion=suspicion)
        for suspicion, find in _SUSPECTS.items()
        for target in targets(find(sweeps, result))
    ]
    added = [replace(target, is_added=True) for target in targets(_prescan_points(changes.added_hz, result))]
    reported = targets(_sound_peaks([*suspects.unread_tops(result), *_near_the_limit(sweeps, result)]))

    # Whether it is open, unmaximised or only to be reported, an emission is measured in the same way.
    distinct: dict[object, Target] = {}
    for target in (*opened, *suspected, *added, *reported):
        way = None if target.suspicion == "unmaximised" else target.suspicion
        if not changes.drops(target.frequency_hz, target.bandwidth_hz):
            distinct.setdefault((target.frequency_hz, target.stretch, way), target)
    return list(distinct.values())


def _sound_peaks(points: Iterable[Point]) -> list[Point]:
    return [point for point in points if point.series.detector == "peak" and point.series.sound[point.index]]


def _open_peaks(result: Result) -> Iterator[Point]:
    """What a sweep with a lower detector leaves open between its points is measured from the prescan's peak there."""
    for point in result.decision.open_points:
        if point.series.detector == "peak":
            yield from _sound_peaks([point])
        elif point.series.is_sweep:
            yield from (each for each in _prescan_points([point.frequency_hz], result) if each.group == point.group)


def _near_the_limit(sweeps: Sequence[RecordedSweep], result: Result) -> list[Point]:
    """Over a grid the margin is wider, by what the grid can miss."""
    margin_db = result.setup.sections.live.margin
    if prescans := list(grid_prescans(sweeps, result)):
        points = [point for prescan in prescans for point in prescan.near_the_limit(margin_db)]
        return sorted(points, key=lambda point: point.margin_db)
    return [point for point in result.decision.emissions if point.margin_db <= margin_db]


def _prescan_points(frequencies_hz: Sequence[float], result: Result) -> Iterator[Point]:
    for prescan in suspects.peak_prescans(result):
        for frequency_hz in frequencies_hz:
            apart_hz = np.abs(prescan.series.frequency_hz - frequency_hz)
            nearest = int(apart_hz.argmin())
            if apart_hz[nearest] <= prescan.series.wider_step_hz[nearest] and prescan.has_limit[nearest]:
                yield Point(prescan, nearest)


def stretch_of(point: Point, step: Step, limit: Limit) -> Stretch | None:
    series = point.series
    if series.place.key != step.key:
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


def target_of(point: Point, stretch: Stretch, is_open: bool, able: Sequence[str], result: Result) -> Target:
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
        place_of(point),
    )


def place_of(point: Point) -> Place | None:
    place = Place(*(point.series.stated_at(name, point.index) for name in ("azimuth_deg", "height_m")))
    return None if place == Place() else place


def _detectors(limit_detectors: Sequence[str], usable: Sequence[str]) -> Iterator[str]:
    """Each limit's own detector; failing that a higher one, which may still prove the limit met."""
    for detector in limit_detectors:
        if detector in usable:
            yield detector
        else:
            yield from [each for each in usable if is_above(each, detector)][:1]
