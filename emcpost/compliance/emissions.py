"""Distinct emissions by margin, and the frequencies that still need a final reading.

An emission ends where the trace rises again by 3 dB, or by 6 dB within 5 % of its frequency. A passing point within
0.5 % of a worse one is left out. Of a repeated frequency the higher reading counts.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from emcpost.compliance.comparison import FAIL, INCONCLUSIVE, PASS, Comparison
from emcpost.compliance.reach import NEW_EMISSION_RISE_DB, Start, count_before, reach_hz, walk
from emcpost.compliance.series import BLOCK, Series
from emcpost.units import BoolArray, FloatArray, IndexArray

LISTED_EACH = 6  # for each position and limit
MOST_LISTED_EACH = 25  # where more than that do not pass
MOST_TO_REMEASURE_EACH = 500
# Close to an emission a bump must stand this clear to be listed too, or the list fills with its ripple.
_NEIGHBOUR_RISE_DB = 6.0
# A hopping or bursty signal leaves a cluster of spikes. Those that pass are listed only this far from a worse one.
_CLUSTER_SHARE = 0.005

# Whether an emission has ended, from the distance to its top, the rise since its lowest point, and the reach.
Ends = Callable[[FloatArray, FloatArray, FloatArray], BoolArray]


@dataclass(frozen=True)
class Point:
    """One reading against one limit."""

    comparison: Comparison
    index: int

    @property
    def series(self) -> Series:
        return self.comparison.series

    @property
    def frequency_hz(self) -> float:
        return float(self.series.frequency_hz[self.index])

    @property
    def step_hz(self) -> float:
        """The step of the sweep that leads to it; 0 for a single reading."""
        step = max(self.index - 1, 0)
        return float(np.diff(self.series.frequency_hz[step : step + 2])[self.series.swept[step : step + 1]].sum())

    @property
    def margin_db(self) -> float:
        return float(self.comparison.margin_db[self.index])

    @property
    def status(self) -> int:
        return int(self.comparison.status[self.index])

    @property
    def group(self) -> tuple[str, str]:
        return self.comparison.group

    def is_beside(self, other: "Point") -> bool:
        apart_hz = abs(self.frequency_hz - other.frequency_hz)
        return bool(apart_hz <= max(point.series.bandwidth_hz[point.index] for point in (self, other)))


def _rank(point: Point) -> tuple[object, ...]:
    other_detector = point.series.detector != point.comparison.limit_detector
    return point.margin_db, point.frequency_hz, other_detector, point.group, point.series.detector


def _ranked(comparison: Comparison, status: int) -> BoolArray:
    points = (comparison.status == status) & ~comparison.series.missing
    return points if status == FAIL else points & ~comparison.outranked


def find_worst(comparisons: Sequence[Comparison]) -> Point | None:
    """The deciding row: the worst proven fail, else the worst open excess, else the smallest margin."""

    def lowest(*statuses: int) -> Point | None:
        tops = [
            next(_tops(each, _ranked(each, status), _emission_round), None)
            for each in comparisons
            for status in statuses
        ]
        return min(filter(None, tops), key=_rank, default=None)

    return lowest(FAIL) or lowest(INCONCLUSIVE, PASS)


def find_emissions(comparisons: Sequence[Comparison]) -> list[Point]:
    """The top of each emission, by rising margin. Proven fails take their places in the list first."""
    candidates: list[Point] = []
    for comparison in comparisons:
        points = _ranked(comparison, FAIL) | _ranked(comparison, INCONCLUSIVE) | _ranked(comparison, PASS)
        for count, top in enumerate(_tops(comparison, points, _emission_round)):
            if not _has_room(count, top):
                break
            candidates.append(top)
    listed: list[Point] = []
    counts: Counter[tuple[str, str]] = Counter()
    for point in sorted(candidates, key=lambda point: (point.status != FAIL, _rank(point))):
        if _has_room(counts[point.group], point) and not any(_same_emission(point, other) for other in listed):
            listed.append(point)
            counts[point.group] += 1
    return sorted(listed, key=_rank)


def _has_room(count: int, point: Point) -> bool:
    return count < (LISTED_EACH if point.margin_db >= 0 else MOST_LISTED_EACH)


def _same_emission(one: Point, other: Point) -> bool:
    """One reading is listed once, against its tightest limit; and one limit once at a frequency."""
    same_kind = one.group == other.group or (one.group[0], one.series.detector) == (
        other.group[0],
        other.series.detector,
    )
    return same_kind and one.is_beside(other)


def find_open(comparisons: Sequence[Comparison]) -> list[Point]:
    """Where to take final readings, worst first, so that together they speak for every open excess."""
    candidates: list[Point] = []
    for comparison in comparisons:
        tops = _tops(comparison, comparison.needs_final, _settled_with)
        candidates.extend(top for _, top in zip(range(MOST_TO_REMEASURE_EACH), tops, strict=False))
    found: dict[tuple[object, ...], Point] = {}
    for point in sorted(candidates, key=_rank):
        found.setdefault((point.group, point.frequency_hz), point)
    return list(found.values())


def _tops(comparison: Comparison, points: BoolArray, round_top: Callable[[Point], IndexArray]) -> Iterator[Point]:
    """Takes the smallest margin among `points`, strikes out the points that `round_top` gives for it, and so on."""
    if not points.any():
        return
    left = points.copy()

    def smallest_in(block: int) -> tuple[float, int]:
        span = slice(block * BLOCK, (block + 1) * BLOCK)
        if not left[span].any():
            return np.inf, 0
        margin_db = np.where(left[span], comparison.margin_db[span], np.inf)
        index = int(margin_db.argmin())
        return margin_db[index], span.start + index

    # The smallest margin of each block is kept, so that a long scan is not searched whole for every top.
    smallest = [smallest_in(block) for block in range(math.ceil(left.size / BLOCK))]
    while (best := min(smallest))[0] < np.inf:
        top = Point(comparison, best[1])
        yield top
        struck = round_top(top)
        left[struck] = False
        for block in range(struck.min() // BLOCK, struck.max() // BLOCK + 1):
            smallest[block] = smallest_in(block)


def _emission_round(top: Point) -> IndexArray:
    """The points that are not listed beside `top`: those of its emission, and passing spikes very near it."""
    series, margin_db = top.series, top.comparison.margin_db
    if not series.is_sweep:
        return np.array([top.index])
    bandwidth_hz = series.bandwidth_hz[top.index]

    def is_another(away_hz: FloatArray, rise_db: FloatArray, far_hz: FloatArray) -> BoolArray:
        needed_db = np.where(away_hz > far_hz, NEW_EMISSION_RISE_DB, _NEIGHBOUR_RISE_DB)
        return (rise_db >= needed_db) & (away_hz > bandwidth_hz)

    cluster_hz = top.frequency_hz * np.array([1 - _CLUSTER_SHARE, 1 + _CLUSTER_SHARE])
    cluster = np.arange(*series.frequency_hz.searchsorted(cluster_hz))
    return np.append(_stretch(top, series.swept, is_another), cluster[margin_db[cluster] >= 0])


def _settled_with(top: Point) -> IndexArray:
    """The points that a final reading at `top` would speak for."""

    def is_beyond(away_hz: FloatArray, rise_db: FloatArray, far_hz: FloatArray) -> BoolArray:
        return (rise_db >= NEW_EMISSION_RISE_DB) | (away_hz > far_hz)

    series, envelope = top.series, top.series.envelope
    points = _stretch(top, series.linked, is_beyond)
    if envelope is None or envelope.stands_out[top.index]:
        return points
    far_hz = float(reach_hz(series.frequency_hz[top.index], series.bandwidth_hz[top.index], top.step_hz))
    first, stop = series.frequency_hz.searchsorted([top.frequency_hz - far_hz, top.frequency_hz + far_hz])
    start = Start(top.frequency_hz, far_hz)
    for path in (np.arange(top.index + 1, stop), np.arange(first, top.index)[::-1]):
        path = walk(series, path, envelope.level, series.swept, start, envelope.level[top.index])
        points = np.append(points, path[~envelope.stands_out[path]])
    return points


def _stretch(top: Point, joined: BoolArray, ends: Ends) -> IndexArray:
    """The points on both sides of `top`, along the steps that are `joined`, up to the first for which `ends` holds."""
    index, frequency_hz, margin_db = top.index, top.series.frequency_hz, top.comparison.margin_db
    bandwidth_hz = top.series.bandwidth_hz[index]
    below = _count_along(frequency_hz[index::-1], margin_db[index::-1], joined[:index][::-1], bandwidth_hz, ends)
    above = _count_along(frequency_hz[index:], margin_db[index:], joined[index:], bandwidth_hz, ends)
    return np.arange(index - below, index + above + 1)


def _count_along(
    frequency_hz: FloatArray, margin_db: FloatArray, joined: BoolArray, bandwidth_hz: FloatArray, ends: Ends
) -> int:
    """How many points after the first belong to it. The arrays lead away from that first point."""
    if not joined.size:
        return 0
    far_hz = reach_hz(frequency_hz[0], bandwidth_hz, abs(frequency_hz[1] - frequency_hz[0]))
    # Most emissions are a few points of a very long scan, so look at a short window first.
    window = 256
    while True:
        away_hz = np.abs(frequency_hz[1 : window + 1] - frequency_hz[0])
        deepest_db = np.maximum.accumulate(margin_db[: window + 1])
        rise_db = (deepest_db - margin_db[: window + 1])[1:]
        count = count_before(ends(away_hz, rise_db, far_hz) | np.isnan(rise_db) | ~joined[:window])
        if count < window:
            return count
        window *= 8
