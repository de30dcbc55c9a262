"""Which emissions of a prescan over a grid are to be maximised. It follows from the sweeps and a result alone."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from emcpost.compliance.comparison import Comparison
from emcpost.compliance.emissions import Point
from emcpost.compliance.tuning import VARIATION_DB
from emcpost.evaluation.result import Result
from emcpost.sessions.live.chamber.grid import Grid, recorded_grid
from emcpost.sessions.live.chamber.loss import GridLoss, grid_loss
from emcpost.sessions.live.chamber.passes import coarse_traces
from emcpost.sessions.live.jobs import highest_reading, place_at, readings, top_index
from emcpost.sessions.record.contents import RecordedSweep, standing
from emcpost.setup.loaded import Setup
from emcpost.units import BoolArray, FloatArray

# Added to the loss of the model: for a product that is unlike it, and for sweeps that catch only some pulses.
_UNLIKE_MODEL_DB = 1.0
_MISSED_PULSES_DB = 3.0
# Over a whole prescan, about one point of Rayleigh noise lies this far above a usual sweep; more where sweeps are fast.
_NOISE_DB = {True: 3.0, False: 5.0}
_RARE_NOISE_DB = 1.5  # further still, in fewer than one prescan of a thousand
_STANDS_OUT_DB = 6.0  # laboratories' practice, for the emissions that are maximised only for the report
_FLOOR_SUBRANGES = 5  # to each side
# A maximisation speaks for the rest of a broad emission this far. The rays of a table-top product differ by up to 2 m,
# so they turn against each other by a third of a radian, and the top of a lobe falls by about 0.1 dB.
SAME_LOBES_HZ = 8e6
_SAME_TOP_DB = 1.0


@dataclass(frozen=True)
class GridPrescan:
    """One sub-band of one polarisation's prescan, against one limit."""

    comparison: Comparison
    points: slice  # in the comparison's series
    sweeps: Sequence[RecordedSweep]  # all of that polarisation
    grid: Grid
    setup: Setup

    @cached_property
    def loss(self) -> GridLoss:
        return grid_loss(self.grid, self.comparison.series.position, self.setup)

    @property
    def highest_hz(self) -> float:
        return float(self._frequency_hz[-1])

    @cached_property
    def can_miss_db(self) -> FloatArray:
        """At each point, how far the true maximum may lie above the prescan."""
        series, loss = self.comparison.series, self.loss
        allowance_db = _UNLIKE_MODEL_DB + (0.0 if self.grid.catches_pulses else _MISSED_PULSES_DB)
        # A product that gained more at one frequency than the model allows may do so at any.
        beyond_db = [
            _gain_db(each) - float(loss.total_db(each.traces[0].frequency_hz[0])) for each in self._maximisations
        ]
        in_frequency_db = 0.0 if series.trace_at(self.points.start).is_swept else series.step_loss_db[self.points]
        return loss.total_db(self._frequency_hz) + allowance_db + max([0.0, *beyond_db]) + in_frequency_db

    def needed(self) -> list[Point]:
        """The emissions that could exceed the limit at their maximum, and whose maximum is not yet read."""
        could_exceed = self._margin_db < self.can_miss_db
        return self._tops_left(could_exceed & (self._over_floor_db >= _NOISE_DB[self.grid.catches_pulses]))

    def near_the_limit(self, margin_db: float) -> list[Point]:
        """Likewise, those that could come within `margin_db` of it."""
        is_near = self._margin_db < self.can_miss_db + margin_db
        return self._tops_left(is_near & (self._over_floor_db >= _STANDS_OUT_DB))

    def noise_near_the_limit_hz(self) -> FloatArray:
        """Where an emission could stay under the noise at every place of the grid, and yet exceed the limit."""
        floor_margin_db = self._margin_db + self._over_floor_db
        is_noise = self._over_floor_db < _NOISE_DB[self.grid.catches_pulses]
        return self._frequency_hz[is_noise & (floor_margin_db < self.can_miss_db - _UNLIKE_MODEL_DB)]

    @property
    def _frequency_hz(self) -> FloatArray:
        return self.comparison.series.frequency_hz[self.points]

    @property
    def _margin_db(self) -> FloatArray:
        return self.comparison.margin_db[self.points]

    @cached_property
    def _over_floor_db(self) -> FloatArray:
        """Noise is the same at every place and at neighbouring frequencies, so it has no maximum to search for."""
        coarse = coarse_traces(standing(self.sweeps, "prescan"), float(self._frequency_hz[[0, -1]].mean()))
        usual = np.median([readings(trace) for trace in coarse], axis=0)
        padded = np.pad(usual, _FLOOR_SUBRANGES, mode="edge")
        floor = np.lib.stride_tricks.sliding_window_view(padded, 2 * _FLOOR_SUBRANGES + 1).min(axis=1)
        subrange = coarse[0].frequency_hz.searchsorted(self._frequency_hz, "right") - 1
        return np.nan_to_num(self.comparison.series.reading[self.points] - floor[subrange], nan=np.inf)

    @cached_property
    def _maximisations(self) -> list[RecordedSweep]:
        return [each for each in standing(self.sweeps, "maximise") if each.traces[0].detector == "peak"]

    def _tops_left(self, candidates: BoolArray) -> list[Point]:
        """Takes the smallest margin, strikes out the emission round it, and so on."""
        tops = []
        left = candidates & self.comparison.series.sound[self.points]
        while left.any():
            top = int(np.where(left, self._margin_db, np.inf).argmin())
            emission = slice(top - self._extent(top, -1), top + self._extent(top, 1) + 1)
            left[emission] = False
            if not (self._was_noise(top) or any(self._speaks_for(each, top, emission) for each in self._maximisations)):
                tops.append(Point(self.comparison, self.points.start + top))
        return tops

    def _was_noise(self, top: int) -> bool:
        """A point that noise could have made, and that was gone when it was retuned."""
        if self._over_floor_db[top] >= _NOISE_DB[self.grid.catches_pulses] + _RARE_NOISE_DB:
            return False
        reading = self.comparison.series.reading[self.points.start + top]
        again = [each for each in self.sweeps if each.target_hz == self._frequency_hz[top] and each.purpose != "final"]
        return any(highest_reading(each.traces[0]) < reading - VARIATION_DB for each in again)

    def _extent(self, top: int, way: int) -> int:
        """How many points on one side belong to the emission: up to where the level rises again."""
        is_near = np.abs(self._frequency_hz[top::way] - self._frequency_hz[top]) <= SAME_LOBES_HZ
        margin_db = self._margin_db[top::way][is_near]
        is_another = ~(np.maximum.accumulate(margin_db) - margin_db < VARIATION_DB)
        return int(is_another.argmax() if is_another.any() else margin_db.size) - 1

    def _speaks_for(self, maximisation: RecordedSweep, top: int, emission: slice) -> bool:
        searched, series, index = maximisation.traces[0], self.comparison.series, self.points.start + top
        tuned_hz = searched.frequency_hz[0]
        tuned = int(np.abs(self._frequency_hz - tuned_hz).argmin())
        is_at_top = abs(tuned_hz - self._frequency_hz[top]) <= series.bandwidth_hz[index]
        is_as_high = (
            emission.start <= tuned < emission.stop and self._margin_db[tuned] <= self._margin_db[top] + _SAME_TOP_DB
        )
        if not (is_at_top or is_as_high or maximisation.target_hz == self._frequency_hz[top]):
            return False
        gain_db = highest_reading(searched) - series.reading[index]
        if gain_db < -VARIATION_DB:  # it had gone
            return False
        # A final reading from before the search would settle the maximum falsely.
        return bool(
            self._margin_db[top] >= gain_db
            or not any(each.final for each in maximisation.judged)
            or self._has_final(maximisation)
        )

    def _has_final(self, maximisation: RecordedSweep) -> bool:
        searched = maximisation.traces[0]
        place = place_at(searched, top_index(searched))
        return any(
            each.id > maximisation.id and each.request.get("place") == vars(place)
            for each in standing(self.sweeps, "final")
        )


def grid_prescans(sweeps: Sequence[RecordedSweep], result: Result) -> Iterator[GridPrescan]:
    for comparison in result.decision.comparisons:
        series = comparison.series
        if series.detector != "peak" or not series.is_sweep or not comparison.can_pass:
            continue
        own = [sweep for sweep in sweeps if sweep.key == series.place.key]
        for trace, points in series.pieces():
            middle_hz = trace.frequency_hz[[0, -1]].mean()
            if grid := recorded_grid(each for each in standing(own, "prescan") if each.holds(middle_hz)):
                yield GridPrescan(comparison, points, own, grid, result.setup)


def unmaximised(sweeps: Sequence[RecordedSweep], result: Result) -> list[Point]:
    """The emissions that could exceed a limit at their maximum, worst first, until that is searched and read."""
    points = [point for prescan in grid_prescans(sweeps, result) for point in prescan.needed()]
    return sorted(points, key=lambda point: point.margin_db)


def _gain_db(maximisation: RecordedSweep) -> float:
    """Its first reading is at the best place of the prescan."""
    level = maximisation.traces[0].level
    return float(np.nan_to_num(np.nanmax(level, initial=-np.inf) - level[0], neginf=0.0))
