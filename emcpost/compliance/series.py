"""Corrected readings, ready to be judged. Sub-bands are joined, so that how a scan was split changes nothing."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, fields
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np

from emcpost.compliance.envelope import Envelope, find_envelope
from emcpost.compliance.limits import Limit
from emcpost.positions import Position, parse_position
from emcpost.trace import CISPR_DETECTORS, Trace
from emcpost.units import BoolArray, FloatArray, IndexArray

MODES_THAT_MISS_PEAKS = ("average", "min-hold")

# Only an analyser's peak detector holds what lies between its points. Its step may be wider than the bandwidth if it
# is like its neighbours on one side, and would divide the range into this many steps. Anything else is a hole.
_LEAST_STEPS_IN_RANGE = 40
_LIKE_NEIGHBOURS = 3
_LIKE_RATIO = 1.5
# Where a file does not say that it is an analyser's, a list of a clock's harmonics must not pass for a trace.
_LEAST_POINTS, _LEAST_POINTS_IF_HARMONIC, _MOST_HARMONICS = 100, 200, 400
# On steps wider than the bandwidth, a point this far above a neighbour is a narrow emission of its own.
_CLIFF_DB = 10.0
# A Gaussian filter is this far down at half its bandwidth off tune, and falls with the square of the offset.
_EDGE_OF_FILTER_DB = 6.0
_PLACEHOLDER_LEVEL = -150.0  # in any unit, far under any noise
# Long scans are worked through in blocks of this many points, so that what is temporary stays in the cache.
BLOCK = 1 << 17
SLACK = 1 + 1e-6  # for frequencies that were rounded when they were written


@dataclass(eq=False)
class Series:
    """Readings of one detector at one position, inside the range and by rising frequency. Each array is one a point."""

    traces: tuple[Trace, ...]  # each with a detector and a name of its own
    counts: tuple[int, ...]  # how many points each gave
    range_hz: tuple[float, float]
    frequency_hz: FloatArray
    reading: FloatArray
    correction_db: FloatArray
    u_lab_db: FloatArray
    u_cispr_db: FloatArray
    penalty_db: FloatArray
    bandwidth_hz: FloatArray  # as stated, or else CISPR's
    overload: BoolArray
    is_shared: bool = False  # its scan holds the maximum of several positions, as "L+N" does
    from_long_trace: bool = False  # it was cut from a trace with as many points as an analyser gives
    # By how much the readings may be too low, for each reason that a check has found.
    _low_by_db: dict[str, FloatArray] = field(default_factory=dict, init=False, repr=False)

    @property
    def detector(self) -> str:
        return str(self.traces[0].detector)

    @property
    def position(self) -> str | None:
        return self.traces[0].position

    @cached_property
    def place(self) -> Position:
        """The position as it is understood, with the operating mode."""
        return parse_position(self.position, self.traces[0].mode)

    @property
    def label(self) -> str:
        """The position and the mode, as the user wrote them."""
        return ", ".join(filter(None, [self.position, self.traces[0].mode]))

    @property
    def is_marked_final(self) -> bool:
        return self.traces[0].final

    @property
    def name(self) -> str:
        more = len(self.traces) - 1
        return self.traces[0].name + (f" (and {more} more)" if more else "")

    @cached_property
    def level(self) -> FloatArray:
        return self.reading + self.correction_db

    @cached_property
    def judged(self) -> FloatArray:
        """What is held against the limit."""
        return self.level + self.penalty_db

    @cached_property
    def missing(self) -> BoolArray:
        return ~((self.reading > _PLACEHOLDER_LEVEL) & (self.reading < np.inf) & np.isfinite(self.correction_db))

    @property
    def can_miss_peaks(self) -> bool:
        return _can_miss_peaks(self.traces[0])

    @cached_property
    def sound(self) -> BoolArray:
        """The readings that cannot be too low, and so may prove a pass."""
        return ~self.missing

    @cached_property
    def can_fail(self) -> BoolArray:
        """The readings that cannot be too high, and so may prove a fail."""
        can_fail = ~self.missing
        for trace, points in self.pieces():
            if trace.is_bound is not None:
                can_fail[points] &= ~trace.is_bound
        return can_fail

    @cached_property
    def spare(self) -> BoolArray:
        """Readings that are not sound, and that the proof does without."""
        return np.zeros(self.frequency_hz.shape, dtype=bool)

    @property
    def low_by_db(self) -> FloatArray | None:
        """The margin that each reading needs to pass, because it may be that much too low. None if none may."""
        return np.sum(list(self._low_by_db.values()), axis=0) if self._low_by_db else None

    def allow_for(self, reason: str, points: Any, low_by_db: FloatArray | float) -> None:
        """Different reasons add up; of one reason the largest figure holds."""
        known_db = self._low_by_db.setdefault(reason, np.zeros(self.frequency_hz.shape))
        known_db[points] = np.maximum(known_db[points], low_by_db)

    def has_limit(self, limit: Limit) -> BoolArray:
        return np.any([~np.isnan(limit.level(each, self.frequency_hz)) for each in limit.detectors], axis=0)

    def is_in_file_of(self, other: "Series") -> bool:
        return "" not in self.sources and self.sources <= other.sources

    @cached_property
    def envelope(self) -> Envelope | None:
        if not self.is_sweep:
            return None
        step_hz = max(np.median(self.step_hz), 1.0)
        return find_envelope(self.judged, float(np.median(self.bandwidth_hz) / step_hz))

    @cached_property
    def step_hz(self) -> FloatArray:
        """From each point to the next."""
        return np.diff(self.frequency_hz)

    @cached_property
    def widest_step_hz(self) -> float:
        starts = range(0, self.frequency_hz.size, BLOCK)
        return max(np.diff(self.frequency_hz[start : start + BLOCK + 1]).max(initial=0.0) for start in starts)

    @cached_property
    def narrowest_bandwidth_hz(self) -> float:
        return float(self.bandwidth_hz.min())

    @property
    def is_fine(self) -> bool:
        """Whether every step is within the bandwidth."""
        return self.widest_step_hz <= self.narrowest_bandwidth_hz

    @cached_property
    def swept(self) -> BoolArray:
        """For each step, whether the readings at its ends speak for what lies between them."""
        if self.is_marked_final or self.is_fine:
            return np.full(self.frequency_hz.size - 1, not self.is_marked_final)
        if not self._holds_between_points():
            return self._dense
        return self._dense | (self.evenly_spaced & self._fine_for_range())

    @cached_property
    def evenly_spaced(self) -> BoolArray:
        return _like_neighbours(self.step_hz)

    @cached_property
    def binned(self) -> BoolArray:
        """The points that stand for a bin wider than the bandwidth."""
        if self.is_fine:
            return np.zeros(self.frequency_hz.shape, dtype=bool)
        wide = self.swept & ~self._dense
        return np.append(wide, False) | np.append(False, wide)

    @cached_property
    def has_bins(self) -> bool:
        return not self.is_fine and bool(self.binned.any())

    def bin_edges_hz(self, points: IndexArray) -> tuple[FloatArray, FloatArray]:
        """Half way to each neighbour, within the range. At an end of a sweep, the bin is as wide on both sides."""
        at_hz, last = self.frequency_hz[points], self.frequency_hz.size - 1
        before, after = np.maximum(points - 1, 0), np.minimum(points + 1, last)
        below_hz = (at_hz - self.frequency_hz[before]) * self.swept[before]
        above_hz = (self.frequency_hz[after] - at_hz) * self.swept[after - 1]
        low_hz = at_hz - np.where(below_hz > 0, below_hz, above_hz) / 2
        high_hz = at_hz + np.where(above_hz > 0, above_hz, below_hz) / 2
        return np.clip(low_hz, *self.range_hz), np.clip(high_hz, *self.range_hz)

    @cached_property
    def linked(self) -> BoolArray:
        """For each step, whether a dip between two emissions would have shown, or both ends are of a broad one."""
        if self.is_fine:
            return self.swept
        rise_db = np.diff(np.where(self.missing, np.nan, self.reading))
        cliff = np.append(False, rise_db > _CLIFF_DB) | np.append(rise_db < -_CLIFF_DB, False)
        return self.swept & (self._dense | ~(cliff[:-1] | cliff[1:]))

    @cached_property
    def wider_step_hz(self) -> FloatArray:
        """Of the two beside each point, but not across a hole."""
        step_hz = np.pad(self.step_hz * self.swept if self.is_sweep else self.step_hz, 1)
        return np.maximum(step_hz[:-1], step_hz[1:])

    def step_at(self, at_hz: FloatArray) -> FloatArray:
        """The step that holds each frequency; on a point itself, the finer of the two. 0 where nothing was swept."""
        if not self.is_sweep:
            return np.zeros(at_hz.shape)
        grid_hz = self.frequency_hz
        below, above = grid_hz.searchsorted(at_hz) - 1, grid_hz.searchsorted(at_hz, "right") - 1
        steps = np.clip([below, above], 0, grid_hz.size - 2)
        step_hz = np.where(self.swept[steps], grid_hz[steps + 1] - grid_hz[steps], np.nan)
        return np.nan_to_num(np.fmin(*step_hz))

    @cached_property
    def step_loss_db(self) -> FloatArray:
        return step_loss_db(self.wider_step_hz, self.bandwidth_hz)

    @property
    def _dense(self) -> BoolArray:
        return self.step_hz <= SLACK * np.minimum(self.bandwidth_hz[:-1], self.bandwidth_hz[1:])

    @cached_property
    def is_sweep(self) -> bool:
        return bool(self.swept.any())

    @cached_property
    def sources(self) -> frozenset[str]:
        return frozenset(trace.source for trace in self.traces)

    def _holds_between_points(self) -> bool:
        if self.detector != "peak" or self.traces[0].is_stepped:
            return False
        if self.from_long_trace or all(trace.is_swept for trace in self.traces):
            return True
        return is_long_trace(self.frequency_hz, self.range_hz[0])

    def _fine_for_range(self) -> BoolArray:
        start_hz, stop_hz = self.range_hz
        linear_hz = (stop_hz - start_hz) / _LEAST_STEPS_IN_RANGE
        log_share = (stop_hz / start_hz) ** (1 / _LEAST_STEPS_IN_RANGE) - 1 if start_hz else 0.0
        return self.step_hz <= SLACK * np.maximum(linear_hz, log_share * self.frequency_hz[:-1])

    def pieces(self) -> Iterator[tuple[Trace, slice]]:
        for trace, stop, count in zip(self.traces, accumulate(self.counts), self.counts, strict=True):
            yield trace, slice(stop - count, stop)

    def stated_at(self, name: str, index: int) -> float | None:
        """A field of the trace that holds one number, or one a point."""
        trace, points = next(piece for piece in self.pieces() if index < piece[1].stop)
        stated = getattr(trace, name)
        value = stated[index - points.start] if isinstance(stated, np.ndarray) else stated
        return None if value is None or np.isnan(value) else float(value)

    def trace_at(self, index: int) -> Trace:
        return self.traces[int(np.searchsorted(np.cumsum(self.counts), index, "right"))]


def step_loss_db(step_hz: Any, bandwidth_hz: Any) -> Any:
    """How low a sine wave reads midway between two points of a stepped scan."""
    return _EDGE_OF_FILTER_DB * (step_hz / bandwidth_hz) ** 2


def is_long_trace(frequency_hz: FloatArray, range_start_hz: float) -> bool:
    """Whether these sorted frequencies are too many for a list of emissions."""
    if not _LEAST_POINTS <= frequency_hz.size < _MOST_HARMONICS:
        return frequency_hz.size >= _MOST_HARMONICS
    step_hz = max(np.median(np.diff(frequency_hz)), 1.0)
    first_harmonic = frequency_hz[0] / step_hz
    if frequency_hz[0] == 0 or abs(first_harmonic - round(first_harmonic)) > 0.01:
        return True
    return frequency_hz.size >= _LEAST_POINTS_IF_HARMONIC and frequency_hz[0] <= range_start_hz


def _can_miss_peaks(trace: Trace) -> bool:
    return trace.detector not in CISPR_DETECTORS or trace.trace_mode in MODES_THAT_MISS_PEAKS


def _like_neighbours(step_hz: FloatArray) -> BoolArray:
    # Where two sub-bands share a frequency the step is zero, which says nothing of their spacing.
    moves = step_hz > 0
    padded = np.pad(step_hz[moves], _LIKE_NEIGHBOURS)
    smallest = np.lib.stride_tricks.sliding_window_view(padded, _LIKE_NEIGHBOURS).min(axis=1)
    before, after = smallest[: -_LIKE_NEIGHBOURS - 1], smallest[_LIKE_NEIGHBOURS + 1 :]
    like = ~moves
    like[moves] = step_hz[moves] <= _LIKE_RATIO * np.maximum(before, after)
    return like


def join_sub_bands(pieces: Iterable[Series]) -> list[Series]:
    """Puts end to end the sweeps of one kind that do not overlap. The order given does not matter."""
    lanes: list[list[Series]] = []
    for piece in sorted(pieces, key=_order):
        for lane in lanes:
            if _continues(lane[-1], piece):
                lane.append(piece)
                break
        else:
            lanes.append([piece])
    return [_joined(lane) for lane in lanes]


def _order(piece: Series) -> tuple[object, ...]:
    trace = piece.traces[0]
    return piece.place.key, piece.frequency_hz[0], piece.frequency_hz[-1], trace.source, piece.reading[0]


def _continues(last: Series, piece: Series) -> bool:
    def kind(series: Series) -> tuple[object, ...]:
        stepped = series.traces[0].is_stepped
        return series.place, series.detector, series.can_miss_peaks, stepped, series.is_shared, _is_list(series)

    # Lists of final readings stay apart: without positions, their number is how lines are told apart.
    return kind(last) == kind(piece) and not _is_list(piece) and last.frequency_hz[-1] <= piece.frequency_hz[0]


def _is_list(piece: Series) -> bool:
    """Whether these are final readings. A peak trace is never needed as one, however short it is."""
    return piece.traces[0].final or (piece.detector != "peak" and not piece.is_sweep)


def _joined(lane: list[Series]) -> Series:
    if len(lane) == 1:
        return lane[0]
    arrays = {
        item.name: np.concatenate([getattr(piece, item.name) for piece in lane])
        for item in fields(Series)
        if isinstance(getattr(lane[0], item.name), np.ndarray)
    }
    traces = tuple(piece.traces[0] for piece in lane)
    return Series(
        traces,
        tuple(piece.counts[0] for piece in lane),
        lane[0].range_hz,
        **arrays,
        is_shared=lane[0].is_shared,
        from_long_trace=all(piece.from_long_trace for piece in lane),
    )
