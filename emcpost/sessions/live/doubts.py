"""What the judged readings of a live run cannot show by themselves.

All follows from the sweeps and a result, so a replay finds the same doubts, and a new set-up finds its own.
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from emcpost.compliance.comparison import PASS, SUPERSEDED, Comparison, compare
from emcpost.compliance.emissions import Point
from emcpost.compliance.finals import SKIRT_BANDWIDTHS
from emcpost.compliance.reach import VARIATION_DB, highest_in
from emcpost.compliance.series import SLACK
from emcpost.evaluation.readings import completed, corrected, in_range
from emcpost.evaluation.result import Result
from emcpost.findings import Finding, blocks, name_some
from emcpost.positions import position_key
from emcpost.sessions.record.contents import Sweep
from emcpost.trace import Trace
from emcpost.units import LEVEL_UNITS, BoolArray, FloatArray, IndexArray, format_frequency

# A steady signal this far under a limit can still lift the pulses on top of it over that limit.
_STEADY_MARGIN_DB = 10.0
_ROUNDING_HZ = 2.0


def find_gaps(sweeps: Sequence[Sweep], result: Result) -> Iterator[Finding]:
    """The doubts that keep a run from passing."""
    for points, text in (
        (
            lost_emissions(sweeps, result),
            "an overloaded sweep showed an emission over a limit at {}, which was not found again: if it comes and "
            "goes, lengthen watch_dwell under [live]; if the overload made it, start with more attenuation",
        ),
        (
            near_misses(sweeps, result),
            "the peak at {} may exceed a limit between two points of the prescan, and was not found by retuning: "
            "raise max_finals or watch_dwell, or take a finer step, under [live]",
        ),
        (
            steady_signals(sweeps, result),
            "a steady signal under a broad emission, at {}, has no final reading: raise max_finals under [live]",
        ),
    ):
        for position in dict.fromkeys(point.series.position for point in points):
            names = [format_frequency(each.frequency_hz) for each in points if each.series.position == position]
            yield blocks("emission-unsettled", text.format(name_some(list(dict.fromkeys(names))))).about(position or "")


def near_misses(sweeps: Sequence[Sweep], result: Result) -> list[Point]:
    """Maxima of a stepped prescan that pass by less than it can lose between two points, until they are retuned."""
    if not any(sweep.purpose == "prescan" for sweep in sweeps):
        return []
    retuned: dict[tuple[str, float | None], float] = {}
    for sweep in _standing(sweeps, "retune"):
        key = position_key(sweep.traces[0].position), sweep.target_hz
        retuned[key] = max(retuned.get(key, -np.inf), highest_reading(sweep.traces[0]))
    points = []
    for each in _prescans(result):
        series = each.series
        # A swept analyser's peak detector holds what lies between its points.
        if all(trace.settings.get("scan") == "swept" for trace in series.traces):
            continue
        near = _is_top(each) & (each.status == PASS) & (each.margin_db < series.step_loss_db)
        points += [Point(each, index) for index in np.flatnonzero(near).tolist()]
    return _worst_first(
        point
        for point in points
        if retuned.get((point.group[0], point.frequency_hz), -np.inf) < point.series.reading[point.index] - VARIATION_DB
    )


def lost_emissions(sweeps: Sequence[Sweep], result: Result) -> list[Point]:
    """What was over a limit in a sweep that was replaced for an overload, and is in no reading that is judged."""
    replaced = [each for each in sweeps if each.replaced_by and each.purpose in ("prescan", "retune", "final")]
    points = []
    for each in _compared([trace for sweep in replaced for trace in sweep.traces], result):
        series, over = each.series, np.flatnonzero(each.margin_db < 0)
        near_hz = SLACK * np.maximum(series.bandwidth_hz, series.wider_step_hz)[over] / 2
        again = np.full(over.size, -np.inf)
        for other in result.series:
            if (position_key(other.position), other.detector) == (each.group[0], series.detector):
                found = _highest_near(other.frequency_hz, other.reading, series.frequency_hz[over], near_hz)
                again = np.fmax(again, found)
        lost = over[again < series.reading[over] - VARIATION_DB]
        for run in _groups(lost, np.diff(lost) > 1):
            points.append(Point(each, int(run[each.margin_db[run].argmin()])))
    return _worst_first(points)


def broad_stretches(sweeps: Sequence[Sweep], result: Result) -> list[tuple[Point, tuple[float, float]]]:
    """Bands over a limit that single final readings settle, each with its top, until they are searched."""
    found = []
    for each in _prescans(result):
        series, over = each.series, np.flatnonzero(each.status == SUPERSEDED)
        skirt_hz = SKIRT_BANDWIDTHS * series.bandwidth_hz
        own = [sweep for sweep in sweeps if position_key(sweep.traces[0].position) == each.group[0]]
        read_hz = np.sort([sweep.traces[0].frequency_hz[0] for sweep in _standing(own, "final")])
        unseen = np.isinf(_highest_near(read_hz, read_hz, series.frequency_hz[over], skirt_hz[over]))
        left = np.ones(over.size, dtype=bool)
        for sweep in _standing(own, "search"):
            at_hz = series.frequency_hz[over]
            left &= (at_hz < sweep.request["start_hz"]) | (at_hz > sweep.request["stop_hz"])
        over, unseen = over[left], over[unseen]
        for run in _groups(over, np.diff(series.frequency_hz[over]) > 2 * skirt_hz[over[1:]]):
            start_hz, stop_hz = series.frequency_hz[run[[0, -1]]].tolist()
            if stop_hz - start_hz > 2 * skirt_hz[run[0]] or np.isin(run, unseen).any():
                found.append((Point(each, int(run[each.margin_db[run].argmin()])), (start_hz, stop_hz)))
    return sorted(found, key=lambda item: item[1][0] - item[1][1])


def steady_signals(sweeps: Sequence[Sweep], result: Result) -> list[Point]:
    """The maxima of the searches that could matter to a limit, until each has its final reading."""
    searches = [sweep.traces[0] for sweep in _standing(sweeps, "search") if sweep.target_hz is None]
    finals = {(each.traces[0].position, each.traces[0].frequency_hz[0]) for each in _standing(sweeps, "final")}
    read = set()
    for sweep in _standing(sweeps, "search"):
        trace = sweep.traces[0]
        top_hz = trace.frequency_hz[top_index(trace)]
        if any(position == trace.position and abs(at_hz - top_hz) <= _ROUNDING_HZ for position, at_hz in finals):
            read.add((position_key(trace.position), sweep.target_hz))
    points = []
    for each in _compared(searches, result):
        series = each.series
        tops = np.flatnonzero(_is_top(each) & (each.margin_db < _STEADY_MARGIN_DB + series.step_loss_db))
        skirt_hz = SKIRT_BANDWIDTHS * series.bandwidth_hz[tops]
        floor = -_highest_near(series.frequency_hz, -series.reading, series.frequency_hz[tops], skirt_hz)
        matters = (series.reading[tops] > floor + VARIATION_DB) | (each.margin_db < series.step_loss_db)[tops]
        points += [Point(each, index) for index in tops[matters].tolist()]
    return _worst_first(point for point in points if (point.group[0], point.frequency_hz) not in read)


def highest_reading(trace: Trace) -> float:
    return float(trace.level[top_index(trace)]) + LEVEL_UNITS[str(trace.unit)][1]


def top_index(trace: Trace) -> int:
    return int(np.nan_to_num(trace.level, nan=-np.inf).argmax())


def _standing(sweeps: Sequence[Sweep], purpose: str) -> list[Sweep]:
    return [sweep for sweep in sweeps if sweep.purpose == purpose and sweep.replaced_by is None]


def _prescans(result: Result) -> list[Comparison]:
    return [each for each in result.decision.comparisons if each.series.detector == "peak" and each.series.is_sweep]


def _compared(traces: Sequence[Trace], result: Result) -> list[Comparison]:
    """Traces that are not judged, each held against the limits by itself."""
    setup = result.setup
    inside = [cut for trace in completed(traces, setup) if (cut := in_range(trace, setup.measurement.range_hz))]
    return [each for series in corrected(inside, setup)[0] for each in compare(series, setup.limit)] if inside else []


def _is_top(comparison: Comparison) -> BoolArray:
    margin_db = np.pad(np.nan_to_num(comparison.margin_db, nan=np.inf), 1, constant_values=np.inf)
    return (margin_db[1:-1] < margin_db[:-2]) & (margin_db[1:-1] <= margin_db[2:])


def _highest_near(grid_hz: FloatArray, level: FloatArray, at_hz: FloatArray, near_hz: FloatArray) -> FloatArray:
    """The highest level within `near_hz` of each frequency; -inf where there is none."""
    return highest_in(level, grid_hz.searchsorted(at_hz - near_hz), grid_hz.searchsorted(at_hz + near_hz, "right"))


def _groups(indices: IndexArray, breaks: BoolArray) -> list[IndexArray]:
    return np.split(indices, np.flatnonzero(breaks) + 1) if indices.size else []


def _worst_first(points: Iterable[Point]) -> list[Point]:
    return sorted(points, key=lambda point: point.margin_db)
