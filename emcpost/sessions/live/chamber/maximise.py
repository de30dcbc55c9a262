"""The search for the azimuth and height at which one emission is highest.

It reads at rest, in small steps uphill from the best places of the prescan. So each reading has the place that was
read back, and needs no meter that keeps up with a moving table.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from emcpost.drivers.positioner import Place
from emcpost.drivers.positioner.positioner import travel_time_s
from emcpost.drivers.receiver import Receiver, SweepRequest
from emcpost.sessions.live.chamber.grid import Grid, azimuths_over
from emcpost.sessions.live.chamber.loss import LIGHT_M_PER_S, USUAL_AXIS_LOSS_DB, GridLoss
from emcpost.sessions.live.jobs import Job, Read, place_at, top_reading
from emcpost.sessions.record.max_hold import any_overload
from emcpost.trace import Trace
from emcpost.units import format_frequency

_UPHILL_DB = 0.03  # less than this is taken for noise
_WORTH_GOING_DB = 0.3  # the least that another lobe must be likely to gain
_LIKELY_SHARE = 0.5  # of the worst that the grid can lose, which needs the worst azimuth and the worst height at once
_COARSE_GRID_DB = 1.0  # an axis that can lose more than this gets finer steps
_MOST_LOBES = {True: 5, False: 2}  # where the verdict waits for it, and where only the report does
_HEIGHT_STEPS_M = (0.1, 0.5)  # the finest and the widest
_SOURCE_HEIGHT_M = 1.2
_STEPS_IN_A_LOBE = 4
_USUAL_TRAVEL_DEG, _USUAL_READINGS = 90.0, 12  # for each lobe, in estimates of time


@dataclass(frozen=True, kw_only=True)
class Maximisation(Job):
    """Its traces are its readings, as points of one frequency; the prescan's pattern in the same form; the survey."""

    frequency_hz: float
    grid: Grid
    loss: GridLoss
    distance_m: float
    pattern: tuple[tuple[Place, float], ...] = ()  # of the prescan; empty if that cannot show this emission's lobes
    is_needed: bool
    # Taken at the maximum. A fast prescan shows a pulsed, broad emission as spikes, and this fills the gaps.
    survey: SweepRequest | None = None

    def run(self, read: Read) -> list[Trace]:
        search = _Search(self, read)
        search.run()
        traces = [search.as_trace()]
        if self.pattern:
            places, levels = zip(*self.pattern, strict=True)
            traces.append(replace(_at_places(traces[0], places, levels), name="prescan pattern"))
        return traces + (read(self.survey, search.best()) if self.survey else [])

    @property
    def trusts_pattern(self) -> bool:
        """A prescan that catches only some pulses may not show where the lobes are."""
        return bool(self.pattern) and (self.grid.catches_pulses or not self.is_needed)

    def expected_s(self, receiver: Receiver) -> float:
        reading_s = receiver.expected_time_s(self.request) + travel_time_s(Place(0.0), Place(5.0))
        lobes = 2 if self.is_needed else 1
        readings = lobes * _USUAL_READINGS + len(self.scan_heights_m()) + len(self.turn_azimuths_deg())
        return readings * reading_s + lobes * travel_time_s(Place(0.0), Place(_USUAL_TRAVEL_DEG))

    @property
    def text(self) -> str:
        return f"maximise {format_frequency(self.frequency_hz)}"

    @property
    def height_step_m(self) -> float:
        """A part of the distance between two lobes that the ground makes."""
        lobe_m = LIGHT_M_PER_S / self.frequency_hz * self.distance_m / (2 * _SOURCE_HEIGHT_M)
        return float(np.clip(lobe_m / _STEPS_IN_A_LOBE, *_HEIGHT_STEPS_M))

    def scan_heights_m(self) -> list[float]:
        """The whole mast, unless the prescan's heights are fine enough for this emission."""
        is_coarse = self.is_needed and self.loss.height_db(self.frequency_hz) > _COARSE_GRID_DB
        if len(self.grid.heights_m) < 2 or (self.trusts_pattern and (not is_coarse or "mast" in self.grid.by_hand)):
            return []
        low_m, high_m = self.grid.heights_m[0], self.grid.heights_m[-1]
        steps = math.ceil((high_m - low_m) / self.height_step_m - 1e-9)
        return [low_m + (high_m - low_m) * number / steps for number in range(steps + 1)]

    def turn_azimuths_deg(self) -> list[float]:
        """A whole turn, unless the prescan shows where the lobes are."""
        grid, loss_db = self.grid, self.loss.azimuth_db(self.frequency_hz)
        can_miss_a_lobe = self.is_needed and loss_db > USUAL_AXIS_LOSS_DB and "table" not in grid.by_hand
        if grid.azimuth_span_deg is None or not grid.azimuth_step_deg or (self.trusts_pattern and not can_miss_a_lobe):
            return []
        parts = 3 if can_miss_a_lobe else 2 if loss_db > _COARSE_GRID_DB else 1
        return list(azimuths_over(grid.azimuth_span_deg, max(grid.azimuth_step_deg / parts, 1.0)))


class _Search:
    def __init__(self, job: Maximisation, read: Read) -> None:
        self._job, self._grid, self._read = job, job.grid, read
        self._readings: dict[Place, Trace] = {}  # each of one point, by the place that was asked for

    def run(self) -> None:
        job = self._job
        assert job.place is not None
        first = self._inside(job.place)
        # Retuning has gained the same at every place.
        gain_db = self._level(first) - max((level for _, level in job.pattern), default=0.0)
        loss_db = float(job.loss.total_db(job.frequency_hz))
        gain_db += _LIKELY_SHARE * loss_db
        lobes = [(place, level + gain_db) for place, level in _lobes(job.pattern)]
        climbed = [first, self._climb_lobe(first)]
        for visits_left in range(_MOST_LOBES[job.is_needed] - 1, 0, -1):
            to_beat = self._level(self.best()) + _WORTH_GOING_DB
            hopeful = [place for place, level in lobes if level > to_beat]
            hopeful = [place for place in hopeful if not any(self._is_beside(place, other) for other in climbed)]
            if hopeful:
                nearest = min(hopeful[:visits_left], key=partial(travel_time_s, climbed[-1]))
                climbed += [nearest, self._climb_lobe(self._inside(nearest))]
        if self._level(self.best()) - self._level(first) > loss_db + _COARSE_GRID_DB:
            self._job = replace(job, pattern=())  # the prescan was no guide to this emission
        self._scan_heights(self.best())
        before_turning = self.best()
        self._turn()
        if self.best() != before_turning:
            self._scan_heights(self.best())
        self._refine()

    def as_trace(self) -> Trace:
        readings = list(self._readings.values())
        places = [place_at(each, 0) or Place() for each in readings]
        trace = _at_places(readings[0], places, [each.level[0] for each in readings])
        overload = any_overload(readings)
        return replace(trace, name=self._job.text, overload=None if overload is None else bool(np.any(overload)))

    def _turn(self) -> None:
        best = self.best()
        self._visit(
            Place(each, best.height_m) for each in _from_nearer_end(self._job.turn_azimuths_deg(), best.azimuth_deg)
        )

    def _scan_heights(self, start: Place) -> None:
        heights_m = _from_nearer_end(self._job.scan_heights_m(), start.height_m)
        self._visit(Place(start.azimuth_deg, height_m) for height_m in heights_m)

    def _climb_lobe(self, start: Place) -> Place:
        """Where whole lobes can lie between the prescan's heights, the mast is scanned at each lobe's azimuth."""
        top = self._climb(start)
        if self._job.loss.height_db(self._job.frequency_hz) > USUAL_AXIS_LOSS_DB:
            self._scan_heights(top)
        return top

    def _refine(self) -> None:
        """Half the steps, on each axis that has a motor and whose lobes are narrow."""
        job, best = self._job, self._climb(self.best())
        if "mast" not in self._grid.by_hand:
            best = self._uphill(best, 0.0, job.height_step_m / 2)
        if "table" not in self._grid.by_hand and job.loss.azimuth_db(job.frequency_hz) > _COARSE_GRID_DB:
            self._uphill(best, self._grid.azimuth_step_deg / 6, 0.0)

    def _climb(self, place: Place) -> Place:
        place = self._uphill(place, self._grid.azimuth_step_deg / 3, 0.0)
        return self._uphill(place, 0.0, self._job.height_step_m)

    def _uphill(self, start: Place, step_deg: float, step_m: float) -> Place:
        """Steps one way for as long as the level rises; the other way if it does not."""
        place = start
        for way in (1, -1):
            while (
                self._level(ahead := self._inside(place, way * step_deg, way * step_m))
                > self._level(place) + _UPHILL_DB
            ):
                place = ahead
            if place != start:
                break
        return place

    def _visit(self, places: Iterable[Place]) -> None:
        for place in places:
            self._level(self._inside(place))

    def _level(self, place: Place) -> float:
        """Read once for each place."""
        if place not in self._readings:
            (trace,) = self._read(self._job.request, place)
            self._readings[place] = top_reading(trace)
        return float(np.nan_to_num(self._readings[place].level[0], nan=-np.inf))

    def best(self) -> Place:
        return max(self._readings, key=self._level)

    def _inside(self, place: Place, step_deg: float = 0.0, step_m: float = 0.0) -> Place:
        """The place after those steps, within the grid's spans, and with None for an axis that does not move."""

        def moved(value: float | None, step: float, span: tuple[float, float] | None, digits: int) -> float | None:
            return None if value is None or span is None else round(min(max(value + step, span[0]), span[1]), digits)

        return Place(
            moved(place.azimuth_deg, step_deg, self._grid.azimuth_span_deg, 1),
            moved(place.height_m, step_m, self._grid.height_span_m, 2),
        )

    def _is_beside(self, one: Place, other: Place) -> bool:
        """Whether a climb from one would have gone over the other."""
        apart_deg = abs((one.azimuth_deg or 0.0) - (other.azimuth_deg or 0.0)) if self._grid.azimuths_deg else 0.0
        apart_m = abs((one.height_m or 0.0) - (other.height_m or 0.0)) if self._grid.heights_m else 0.0
        return apart_deg <= 0.7 * self._grid.azimuth_step_deg and apart_m <= 2 * self._job.height_step_m


def _lobes(pattern: Iterable[tuple[Place, float]]) -> list[tuple[Place, float]]:
    """The places that are higher than their neighbours in the order in which they were swept, the highest first."""
    cells = [cell for cell in pattern if not math.isnan(cell[1])]
    levels = np.pad([level for _, level in cells], 1, constant_values=-np.inf)
    is_top = (levels[1:-1] >= levels[:-2]) & (levels[1:-1] >= levels[2:])
    return sorted((cells[index] for index in np.flatnonzero(is_top)), key=lambda cell: -cell[1])


def _from_nearer_end(values: list[float], present: float | None) -> list[float]:
    return values[::-1] if values and (present or 0.0) > (values[0] + values[-1]) / 2 else values


def _at_places(like: Trace, places: Iterable[Place], levels: Iterable[float]) -> Trace:
    """One point for each place, all at the first frequency of `like`."""
    azimuths_deg, heights_m = zip(*((place.azimuth_deg, place.height_m) for place in places), strict=True)
    return replace(
        like.taken([0]),
        frequency_hz=np.full(len(azimuths_deg), like.frequency_hz[0]),
        level=np.array(list(levels)),
        azimuth_deg=None if None in azimuths_deg else np.array(azimuths_deg),
        height_m=None if None in heights_m else np.array(heights_m),
        bandwidth_hz=None if like.bandwidth_hz is None else float(np.min(like.bandwidth_hz)),
        overload=None,
        final=True,
    )
