"""Which points of a prescan one final reading speaks for.

It speaks for the point that it was tuned to, and from there outwards until the prescan rises again to another emission
or the reach ends. Where the prescan is higher than at the tuned point, the difference is added to the final reading, so
a reading on the skirt of an emission does not settle its top. So is the shortfall of a peak that was read with it,
which shows that the emission was missed or had faded.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from emcpost.compliance.bins import lost_between_points_db
from emcpost.compliance.comparison import ZERO_MARGIN_DB, Comparison
from emcpost.compliance.series import SLACK, Series
from emcpost.units import BoolArray, FloatArray, IndexArray

NEW_EMISSION_RISE_DB = 3.0
# Emissions vary: a later reading may be this far above or below the prescan of its own line.
VARIATION_DB = 3.0
NO_FINAL = -1
_REACH_SHARE = 0.05
_REACH_BANDWIDTHS = 3.0
_REACH_STEPS = 2.0
# On a broad emission, each 3 dB that a final reading has to spare adds one more reach, up to five in all.
_SPARE_DB_PER_REACH = 3.0
_MOST_REACHES = 5.0
# Half of the accepted step, so no more mistuning than any stepped scan has.
_TUNED_BANDWIDTHS = 0.25
_ON_A_POINT_STEPS = 0.01
_MANY_FINALS = 500


@dataclass(frozen=True, eq=False)
class FinalReadings:
    """Sound readings of one detector against one limit, by rising frequency."""

    detector: str
    frequency_hz: FloatArray
    bandwidth_hz: FloatArray
    judged: FloatArray
    limit: FloatArray
    failed: BoolArray
    peak: FloatArray  # judged, and read with it; inf where none was
    listed: BoolArray  # read at a frequency that was chosen, rather than on the way of a sweep

    @property
    def least_peak(self) -> FloatArray:
        """The peak that the emission had at least when it was read."""
        return np.fmax(self.judged, np.where(np.isinf(self.peak), np.nan, self.peak))


@dataclass(frozen=True)
class Tuning:
    """For each final reading, the prescan points first:stop that it was tuned to, and the highest of them."""

    first: IndexArray
    stop: IndexArray
    top: FloatArray  # -inf where there is no such point
    reach_hz: FloatArray
    nearest: IndexArray
    retuned: BoolArray  # it is not simply at a point of the prescan


@dataclass(frozen=True)
class _Claim:
    """Points of the prescan, the final reading that speaks for each, and the prescan level which that stands for."""

    points: IndexArray
    final: IndexArray
    stands_for: FloatArray
    is_tuned: bool = False


def reach_hz(frequency_hz: FloatArray, bandwidth_hz: FloatArray, step_hz: FloatArray | float) -> FloatArray:
    """How far from its frequency one reading may speak for a broad emission, with no margin to spare."""
    return np.maximum(np.maximum(_REACH_SHARE * frequency_hz, _REACH_BANDWIDTHS * bandwidth_hz), _REACH_STEPS * step_hz)


def highest_in(level: FloatArray, first: IndexArray, stop: IndexArray) -> FloatArray:
    """The highest level of each stretch first:stop; -inf where it is empty."""
    highest = np.fmax.reduceat(np.append(level, -np.inf), np.column_stack([first, stop]).ravel())[::2]
    return np.where(stop > first, highest, -np.inf)


def highest_near(grid_hz: FloatArray, level: FloatArray, at_hz: FloatArray, near_hz: FloatArray) -> FloatArray:
    """The highest level within `near_hz` of each frequency; -inf where there is none."""
    return highest_in(level, grid_hz.searchsorted(at_hz - near_hz), grid_hz.searchsorted(at_hz + near_hz, "right"))


def tuned_within_hz(prescan: Series, at_hz: FloatArray, bandwidth_hz: FloatArray) -> FloatArray:
    """How near a prescan point must be to count as the one that a reading was tuned to."""
    return SLACK * np.maximum(prescan.step_at(at_hz) / 2, _TUNED_BANDWIDTHS * bandwidth_hz)


def count_before(ends: BoolArray) -> int:
    """How many items come before the first true one."""
    return int(ends.argmax()) if ends.any() else ends.size


def tune(prescan: Series, finals: FinalReadings) -> Tuning:
    grid_hz, at_hz = prescan.frequency_hz, finals.frequency_hz
    level = np.where(prescan.sound, prescan.judged, -np.inf)
    step_hz = prescan.step_at(at_hz)
    tuned_hz = tuned_within_hz(prescan, at_hz, finals.bandwidth_hz)
    if prescan.has_bins:
        tuned_hz = _with_next_bin_hz(grid_hz, level, finals, tuned_hz, step_hz)
    first, stop = grid_hz.searchsorted(at_hz - tuned_hz), grid_hz.searchsorted(at_hz + tuned_hz, "right")
    nearest = np.rint(np.interp(at_hz, grid_hz, np.arange(grid_hz.size))).astype(np.intp)
    retuned = np.abs(grid_hz[nearest] - at_hz) > _ON_A_POINT_STEPS * step_hz
    far_hz = reach_hz(at_hz, finals.bandwidth_hz, step_hz)
    return Tuning(first, stop, highest_in(level, first, stop), far_hz, nearest, retuned)


def _with_next_bin_hz(
    grid_hz: FloatArray, level: FloatArray, finals: FinalReadings, tuned_hz: FloatArray, step_hz: FloatArray
) -> FloatArray:
    """An analyser can show a signal in the bin beside its own, or in both if it lies near their border."""
    at_hz, least_peak = finals.frequency_hz, finals.least_peak
    is_coarse = step_hz > SLACK * finals.bandwidth_hz
    own_bin = highest_near(grid_hz, level, at_hz, tuned_hz)
    one_step_hz = step_hz * (1 - _ON_A_POINT_STEPS)
    border_hz = np.minimum(step_hz / 2 + finals.bandwidth_hz, one_step_hz)
    met = np.maximum(own_bin, least_peak) + VARIATION_DB
    fills_both = is_coarse & (highest_near(grid_hz, level, at_hz, border_hz) <= met)
    not_in_own_bin = is_coarse & (own_bin < least_peak - VARIATION_DB)
    return np.select([not_in_own_bin, fills_both], [one_step_hz, border_hz], tuned_hz)


def settled_by(prescan: Comparison, finals: FinalReadings) -> IndexArray:
    """For each point of the prescan, the number of the final reading that settles it, or NO_FINAL."""
    series, tuning = prescan.series, tune(prescan.series, finals)
    # A final reading at the prescan's own frequency is as far off tune as the prescan was.
    off_tune_db = np.where(tuning.retuned | ~finals.listed, 0.0, lost_between_points_db(series, tuning.nearest))
    # One that was tuned to the signal of a wide bin shows on which side of a step in the limit that signal is.
    locates = tuning.retuned & finals.listed & (finals.least_peak >= tuning.top - VARIATION_DB)
    final_of_point = np.full(series.frequency_hz.size, NO_FINAL)
    for claim in _claims(prescan, finals, tuning):
        points, final = claim.points, claim.final
        has_faded = finals.peak[final] < claim.stands_for - VARIATION_DB
        above_db = series.judged[points] - np.where(has_faded, finals.peak[final], claim.stands_for)
        estimate = finals.judged[final] + off_tune_db[final] + np.maximum(above_db, 0.0)
        if finals.detector == series.detector:
            # It can only show that the prescan was not too low.
            met = finals.judged[final] >= claim.stands_for - VARIATION_DB
            gain_db = np.maximum(finals.judged[final] + off_tune_db[final] - claim.stands_for, 0.0)
            estimate = np.where(met, series.judged[points] + gain_db, np.inf)
        limit = prescan.limit[points]
        if claim.is_tuned and series.has_bins:
            limit = np.where(locates[final] & series.binned[points], np.fmax(finals.limit[final], limit), limit)
        decided = series.sound[points] & ((estimate <= limit + ZERO_MARGIN_DB) | finals.failed[final])
        final_of_point[points[decided]] = final[decided]
    return final_of_point


def _claims(prescan: Comparison, finals: FinalReadings, tuning: Tuning) -> Iterator[_Claim]:
    usable = np.flatnonzero(np.isfinite(tuning.top))
    if not usable.size:
        return
    first, stop = tuning.first[usable], tuning.stop[usable]
    # The first tuned point of every final reading, then the second, and so on.
    widths = stop - first
    for offset in range(widths.max()):
        final = usable[widths > offset]
        yield _Claim(tuning.first[final] + offset, final, tuning.top[final], is_tuned=True)

    # Each gap between tuned points is walked from both sides. Gap 0 lies below the first final reading.
    gap_starts, gap_stops = np.append(0, stop), np.append(first, prescan.status.size)
    open_before = np.append(0, np.cumsum(prescan.needs_final))
    has_open_points = open_before[gap_starts] < open_before[gap_stops]
    worth_walking = has_open_points if usable.size > _MANY_FINALS else gap_starts < gap_stops
    for gap in np.flatnonzero(worth_walking).tolist():
        upwards = np.arange(gap_starts[gap], gap_stops[gap])
        for neighbour, path in ((gap - 1, upwards), (gap, upwards[::-1])):
            if 0 <= neighbour < usable.size:
                final = usable[neighbour]
                yield _down_the_skirt(prescan.series, path, finals, tuning, final)
                if has_open_points[gap] and finals.listed[final]:
                    yield from _along_the_envelope(prescan, path, finals, tuning, final)


def _down_the_skirt(series: Series, path: IndexArray, finals: FinalReadings, tuning: Tuning, final: int) -> _Claim:
    """The start of `path`, which leads away from a final reading, as far as the prescan does not rise again."""
    path = unbroken_path(series, path, finals.frequency_hz[final], tuning.reach_hz[final], series.linked)
    points = path[: count_until_rise(series.judged[path], tuning.top[final])]
    return _Claim(points, np.full(points.size, final), np.full(points.size, tuning.top[final]))


def _along_the_envelope(
    prescan: Comparison, path: IndexArray, finals: FinalReadings, tuning: Tuning, final: int
) -> Iterator[_Claim]:
    """Likewise as far as the envelope does not rise again, whatever the scatter, but for what stands out of it."""
    series, envelope = prescan.series, prescan.series.envelope
    if envelope is None:
        return
    spare_db = max(np.nan_to_num(finals.limit[final] - finals.judged[final]), 0.0)
    reaches = min(1 + spare_db / _SPARE_DB_PER_REACH, _MOST_REACHES)
    far_hz = max(tuning.reach_hz[final], reaches * _REACH_SHARE * finals.frequency_hz[final])
    path = unbroken_path(series, path, finals.frequency_hz[final], far_hz, series.swept)
    at_final = envelope.level[tuning.nearest[final]]
    path = path[: count_until_rise(envelope.level[path], at_final)]
    points = path[prescan.needs_final[path] & ~envelope.stands_out[path]]
    # A reading of a narrow signal holds the broad emission under it too, but that is only as high as the envelope.
    on_narrow_signal = envelope.stands_out[tuning.first[final] : tuning.stop[final]].any()
    stands_for = at_final if on_narrow_signal else tuning.top[final]
    # Scatter must not hide a rise of the envelope.
    envelope_rise_db = envelope.level[points] - at_final
    yield _Claim(points, np.full(points.size, final), np.minimum(stands_for, series.judged[points] - envelope_rise_db))


def unbroken_path(series: Series, path: IndexArray, from_hz: float, far_hz: float, joined: BoolArray) -> IndexArray:
    """The start of a path away from `from_hz`: sound points within `far_hz`, along steps that are `joined`."""
    path = path[: count_before(np.abs(series.frequency_hz[path] - from_hz) > far_hz)]
    step_behind = np.where(series.frequency_hz[path] > from_hz, path - 1, path)
    return path[: count_before(~joined[step_behind] | ~series.sound[path])]


def count_until_rise(level: FloatArray, start_level: float) -> int:
    """How many levels come before the first that has risen to another emission."""
    lowest_so_far = np.minimum(np.minimum.accumulate(level), start_level)
    return count_before(level - lowest_so_far >= NEW_EMISSION_RISE_DB)
