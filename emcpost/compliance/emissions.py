"""Distinct emissions by margin, and the frequencies that still need a final reading."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from emcpost.compliance.comparison import FAIL, INCONCLUSIVE, PASS, Comparison
from emcpost.compliance.finals import NEW_EMISSION_RISE_DB, reach_hz
from emcpost.compliance.series import BLOCK, Series
from emcpost.units import BoolArray, FloatArray

LISTED_EACH = 6  # for each position and limit
MOST_LISTED_EACH = 25  # where more than that do not pass
MOST_TO_REMEASURE_EACH = 500
# Close to an emission a bump must stand this clear to be listed too, or the list fills with its ripple.
_NEIGHBOUR_RISE_DB = 6.0
# A hopping or bursty signal leaves a cluster of spikes. Those that pass are listed only this far from a worse one.
_CLUSTER_SHARE = 0.005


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
    def line(self) -> tuple[str, str]:
        return self.comparison.line

    def is_beside(self, other: "Point") -> bool:
        apart_hz = abs(self.frequency_hz - other.frequency_hz)
        return bool(apart_hz <= max(point.series.bandwidth_hz[point.index] for point in (self, other)))


def _rank(point: Point) -> tuple[object, ...]:
    other_detector = point.series.detector != point.comparison.limit_detector
    return point.margin_db, point.frequency_hz, other_detector, point.line, point.series.detector


def _ranked(comparison: Comparison, status: int) -> BoolArray:
    points = (comparison.status == status) & ~comparison.series.missing
    return points if status == FAIL else points & ~comparison.outranked


def find_worst(comparisons: Sequence[Comparison]) -> Point | None:
    """The deciding row: the worst proven fail, else the worst open excess, else the smallest margin."""

    def lowest(*statuses: int) -> Point | None:
        tops = [next(_tops(each, _ranked(each, status)), None) for each in comparisons for status in statuses]
        return min(filter(None, tops), key=_rank, default=None)

    return lowest(FAIL) or lowest(INCONCLUSIVE, PASS)


def find_emissions(comparisons: Sequence[Comparison]) -> list[Point]:
    """The top of each emission, by rising margin. Proven fails take their places in the list first."""
    candidates: list[Point] = []
    for comparison in comparisons:
        points = _ranked(comparison, FAIL) | _ranked(comparison, INCONCLUSIVE) | _ranked(comparison, PASS)
        for count, top in enumerate(_tops(comparison, points)):
            if not _has_room(count, top):
                break
            candidates.append(top)
    listed: list[Point] = []
    counts: Counter[tuple[str, str]] = Counter()
    for point in sorted(candidates, key=lambda point: (point.status != FAIL, _rank(point))):
        if _has_room(counts[point.line], point) and not any(_same_emission(point, other) for other in listed):
            listed.append(point)
            counts[point.line] += 1
    return sorted(listed, key=_rank)


def _has_room(count: int, point: Point) -> bool:
    return count < (LISTED_EACH if point.margin_db >= 0 else MOST_LISTED_EACH)


def _same_emission(one: Point, other: Point) -> bool:
    """One reading is listed once, against its tightest limit; and one limit once at a frequency."""
    same_kind = one.line == other.line or (one.line[0], one.series.detector) == (other.line[0], other.series.detector)
    return same_kind and one.is_beside(other)


def find_open(comparisons: Sequence[Comparison]) -> list[Point]:
    """Where to take final readings, worst first, so that together they speak for every open excess."""
    candidates: list[Point] = []
    for comparison in comparisons:
        tops = _tops(comparison, comparison.needs_final, as_a_final_speaks=True)
        candidates.extend(top for _, top in zip(range(MOST_TO_REMEASURE_EACH), tops, strict=False))
    found: dict[tuple[object, ...], Point] = {}
    for point in sorted(candidates, key=_rank):
        found.setdefault((point.line, point.frequency_hz), point)
    return list(found.values())


def _tops(comparison: Comparison, points: BoolArray, *, as_a_final_speaks: bool = False) -> Iterator[Point]:
    """Takes the smallest margin among `points`, strikes out the emission round it, and so on."""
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

    smallest = [smallest_in(block) for block in range(math.ceil(left.size / BLOCK))]
    while (best := min(smallest))[0] < np.inf:
        index = best[1]
        yield Point(comparison, index)
        below, above = (_extent(comparison, index, way, as_a_final_speaks) for way in (-1, 1))
        start, stop = index - below, index + above + 1
        left[start:stop] = False
        if comparison.series.is_sweep and not as_a_final_speaks:
            frequency_hz = comparison.series.frequency_hz
            low, high = frequency_hz.searchsorted(
                frequency_hz[index] * np.array([1 - _CLUSTER_SHARE, 1 + _CLUSTER_SHARE])
            )
            left[low:high] &= comparison.margin_db[low:high] < 0
            start, stop = min(start, low), max(stop, high)
        for block in range(start // BLOCK, (stop - 1) // BLOCK + 1):
            smallest[block] = smallest_in(block)


def _extent(comparison: Comparison, index: int, way: int, as_a_final_speaks: bool) -> int:
    """How many points on one side of `index` belong to its emission."""
    series = comparison.series
    steps = series.linked if as_a_final_speaks else series.swept
    swept = steps[index:] if way > 0 else steps[:index][::-1]
    if not swept.size or not swept[0]:
        return 0
    frequency_hz, margin_db = series.frequency_hz[index::way], comparison.margin_db[index::way]
    bandwidth_hz = series.bandwidth_hz[index]
    far_hz = reach_hz(frequency_hz[0], bandwidth_hz, abs(frequency_hz[1] - frequency_hz[0]))
    size = 256
    while True:
        # In growing windows, since most emissions are a few points of a very long scan.
        away_hz = np.abs(frequency_hz[:size] - frequency_hz[0])
        depth_db: FloatArray = margin_db[:size]
        rise_db = np.maximum.accumulate(depth_db) - depth_db
        if as_a_final_speaks:
            ends = (rise_db >= NEW_EMISSION_RISE_DB) | (away_hz > far_hz)
        else:
            needed_db = np.where(away_hz > far_hz, NEW_EMISSION_RISE_DB, _NEIGHBOUR_RISE_DB)
            ends = (rise_db >= needed_db) & (away_hz > bandwidth_hz)
        ends |= np.isnan(depth_db)
        ends[1:] |= ~swept[: size - 1]
        if ends.any():
            return int(ends.argmax()) - 1
        if size >= margin_db.size:
            return margin_db.size - 1
        size *= 8
