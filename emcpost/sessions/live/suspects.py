"""Suspect frequencies: those of a live scan that pass as they were read, but must be measured again first.

They follow from the sweeps and a result alone, so a replay finds the same ones, and another set-up finds its own.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from emcpost.compliance.comparison import PASS, Comparison, compare
from emcpost.compliance.emissions import Point
from emcpost.compliance.envelope import local_maxima
from emcpost.compliance.inferred import SKIRT_BANDWIDTHS, find_inferred, inferred_bands_hz
from emcpost.compliance.series import SLACK
from emcpost.compliance.tuning import VARIATION_DB, highest_near
from emcpost.evaluation.readings import completed, corrected, in_range
from emcpost.evaluation.result import Result
from emcpost.sessions.live.jobs import highest_reading, place_at, top_index
from emcpost.sessions.record.contents import RecordedSweep, standing
from emcpost.setup.loaded import Setup
from emcpost.trace import Trace
from emcpost.units import BoolArray, IndexArray

# A steady signal this far under a limit can still lift the pulses on top of it over that limit.
_STEADY_MARGIN_DB = 10.0
# In a chamber the search is one turn at one height. At its own best height a signal can be this much higher.
_OTHER_HEIGHT_DB = 20.0
_ROUNDING_HZ = 2.0


@dataclass(frozen=True)
class BroadEmission:
    """A band over a limit that single final readings have settled. A steady signal could hide under it."""

    top: Point
    start_hz: float
    stop_hz: float


def near_misses(sweeps: Sequence[RecordedSweep], result: Result) -> list[Point]:
    """Maxima of a stepped prescan that pass by less than it can lose between two points, until they are retuned."""
    retuned: dict[tuple[str, float | None], float] = {}
    for sweep in standing(sweeps, "retune"):
        key = sweep.key, sweep.target_hz
        retuned[key] = max(retuned.get(key, -np.inf), highest_reading(sweep.traces[0]))
    points = []
    for each in peak_prescans(result):
        series = each.series
        # A swept analyser's peak detector holds what lies between its points.
        if all(trace.is_swept for trace in series.traces):
            continue
        near = _is_top(each) & (each.status == PASS) & (each.margin_db < series.step_loss_db)
        points += [Point(each, index) for index in np.flatnonzero(near).tolist()]
    return _worst_first(
        point
        for point in points
        if retuned.get((point.series.place.key, point.frequency_hz), -np.inf)
        < point.series.reading[point.index] - VARIATION_DB
    )


def lost_emissions(sweeps: Sequence[RecordedSweep], result: Result) -> list[Point]:
    """What was over a limit in a sweep that was replaced for an overload, and is in no reading that is judged."""
    replaced = [each for each in sweeps if each.replaced_by and each.purpose in ("prescan", "retune", "final", "sweep")]
    traces = [trace for each in replaced for trace in (each.judged if each.purpose == "prescan" else each.traces)]
    points = []
    for each in compared(traces, result.setup):
        series, over = each.series, np.flatnonzero(each.margin_db < 0)
        near_hz = SLACK * np.maximum(series.bandwidth_hz, series.wider_step_hz)[over] / 2
        again = np.full(over.size, -np.inf)
        for other in result.series:
            if (other.place.key, other.detector) == (series.place.key, series.detector):
                found = highest_near(other.frequency_hz, other.reading, series.frequency_hz[over], near_hz)
                again = np.fmax(again, found)
        lost = over[again < series.reading[over] - VARIATION_DB]
        points += [_top(each, run) for run in _groups(lost, np.diff(lost) > 1)]
    return _worst_first(points)


def broad_emissions(sweeps: Sequence[RecordedSweep], result: Result) -> list[BroadEmission]:
    """Those that are still to be searched for steady signals, the widest first."""
    found = []
    for prescan in peak_prescans(result):
        frequency_hz, inferred = prescan.series.frequency_hz, find_inferred(prescan, result.decision.comparisons)
        unsearched = inferred.settled.copy()
        for search in standing(sweeps, "search"):
            if search.key == prescan.series.place.key and search.target_hz is None:
                unsearched &= (frequency_hz < search.request["start_hz"]) | (frequency_hz > search.request["stop_hz"])
        found += [
            BroadEmission(_top(prescan, points), float(frequency_hz[points[0]]), float(frequency_hz[points[-1]]))
            for points in _emissions(prescan, unsearched)
            if inferred.unmeasured[points].any()
        ]
    return sorted(found, key=lambda emission: emission.stop_hz - emission.start_hz, reverse=True)


def _emissions(prescan: Comparison, chosen: BoolArray) -> list[IndexArray]:
    """Two points are of different emissions if the filter's skirts round them do not meet."""
    points = np.flatnonzero(chosen)
    skirt_hz = SKIRT_BANDWIDTHS * prescan.series.bandwidth_hz[points[1:]]
    return _groups(points, np.diff(prescan.series.frequency_hz[points]) > 2 * skirt_hz)


def pulsed_bands(result: Result) -> Iterator[tuple[Comparison, list[tuple[float, float]]]]:
    """Where faster pulses could hide under slower ones. The search's average shows them only for an average limit."""
    for prescan in _weighted_prescans(result):
        if bands_hz := inferred_bands_hz(result.decision.comparisons, prescan):
            yield prescan, bands_hz


def unread_tops(result: Result) -> list[Point]:
    """The local maxima in those bands. Each may be a source of its own, with faster pulses."""
    tops = []
    for prescan in _weighted_prescans(result):
        series, broad = prescan.series, find_inferred(prescan, result.decision.comparisons).broad
        if broad.any() and series.envelope:
            maxima = local_maxima(series.judged, series.envelope.least_rise_db)
            tops += [Point(prescan, index) for index in maxima if broad[index]]
    return _worst_first(tops)


def _weighted_prescans(result: Result) -> list[Comparison]:
    return [each for each in peak_prescans(result) if each.limit_detector not in ("peak", "average")]


def steady_signals(sweeps: Sequence[RecordedSweep], result: Result) -> list[Point]:
    """The maxima of the searches that could matter to a limit, until each has its final reading."""
    searches = [sweep.traces[0] for sweep in standing(sweeps, "search") if sweep.target_hz is None]
    finals = {(each.key, each.traces[0].frequency_hz[0]) for each in standing(sweeps, "final")}
    read = set()
    for sweep in standing(sweeps, "search"):
        trace = sweep.traces[0]
        top_hz = trace.frequency_hz[top_index(trace)]
        if any(key == sweep.key and abs(at_hz - top_hz) <= _ROUNDING_HZ for key, at_hz in finals):
            read.add((sweep.key, sweep.target_hz))
    points = []
    for each in compared(searches, result.setup):
        series = each.series
        near_db = _STEADY_MARGIN_DB + (_OTHER_HEIGHT_DB if place_at(series.traces[0], 0) else 0.0)
        tops = np.flatnonzero(_is_top(each) & (each.margin_db < near_db + series.step_loss_db))
        skirt_hz = SKIRT_BANDWIDTHS * series.bandwidth_hz[tops]
        floor = -highest_near(series.frequency_hz, -series.reading, series.frequency_hz[tops], skirt_hz)
        matters = (series.reading[tops] > floor + VARIATION_DB) | (each.margin_db < series.step_loss_db)[tops]
        points += [Point(each, index) for index in tops[matters].tolist()]
    return _worst_first(point for point in points if (point.series.place.key, point.frequency_hz) not in read)


def peak_prescans(result: Result) -> list[Comparison]:
    return [each for each in result.decision.comparisons if each.series.detector == "peak" and each.series.is_sweep]


def compared(traces: Sequence[Trace], setup: Setup) -> list[Comparison]:
    """Traces that are not judged, each held against the limits by itself."""
    inside = [cut for trace in completed(traces, setup) if (cut := in_range(trace, setup.measurement.range_hz))]
    pieces = corrected(inside, setup)[0] if inside else []
    return [each for series in pieces for each in compare(series, setup.limit, setup.measurement.range_hz)]


def _top(comparison: Comparison, points: IndexArray) -> Point:
    return Point(comparison, int(points[comparison.margin_db[points].argmin()]))


def _is_top(comparison: Comparison) -> BoolArray:
    margin_db = np.pad(np.nan_to_num(comparison.margin_db, nan=np.inf), 1, constant_values=np.inf)
    return (margin_db[1:-1] < margin_db[:-2]) & (margin_db[1:-1] <= margin_db[2:])


def _groups(indices: IndexArray, breaks: BoolArray) -> list[IndexArray]:
    return np.split(indices, np.flatnonzero(breaks) + 1) if indices.size else []


def _worst_first(points: Iterable[Point]) -> list[Point]:
    return sorted(points, key=lambda point: point.margin_db)
