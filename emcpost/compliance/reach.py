"""Which points of a prescan one final reading speaks for.

A reading on the skirt of an emission must not settle its top. One final reading speaks for:

1. The points that it was tuned to, within a quarter of the bandwidth or half a step. An analyser's next bin counts too
  if the reading is near their border, or is too high for its own bin. So does a signal that has drifted by up to 1.5
  %, if the reading's own peak matches it.
2. The points from there outwards, until the prescan rises again by 3 dB. Between bins, a point 10 dB above its
  neighbour needs its own reading, and a reading of it speaks for no other, since a signal can hide in its skirt.
3. A broad emission, until its smoothed envelope rises again by 3 dB. A point needs its own reading if it stands out by
  six times the scatter (at least 0.7 dB, at most 6 dB); or by four times, where the signal that would explain that is
  near the limit.

One reach is 5 % of the frequency, three bandwidths or two steps, whichever is most. Each 3 dB of spare margin, up to
12 dB, adds a reach, and so does each 1.5 dB that the prescan has fallen. One octave is the end.

Three things are added to the final reading before it settles a point: how much higher the prescan is there; how much
its own peak was under the prescan's, if that is over 3 dB (1 dB for a steady signal), with any shortfall of that
prescan; and what the step lost, if it was not retuned. It settles nothing if it is exactly 0, or if its own peak is
10 dB under the prescan's or down at the floor. Nor does a later sweep that shows none of the prescan's strong lines.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from emcpost.compliance.bins import lost_between_points_db
from emcpost.compliance.comparison import ZERO_MARGIN_DB, Comparison
from emcpost.compliance.envelope import Envelope
from emcpost.compliance.series import Series
from emcpost.compliance.tuning import VARIATION_DB, FinalReadings, Tuning, tune
from emcpost.units import BoolArray, FloatArray, IndexArray

NEW_EMISSION_RISE_DB = 3.0
NO_FINAL = -1
_REACH_SHARE = 0.05
_REACH_BANDWIDTHS = 3.0
_REACH_STEPS = 2.0
# Each 3 dB that a final reading has to spare, up to 12 dB, adds one more reach. So does each 1.5 dB that the prescan
# has fallen. It never goes further than an octave.
_SPARE_DB_PER_REACH, _MOST_SPARE_DB = 3.0, 12.0
_FALL_DB_PER_REACH = 1.5
_FURTHEST_RATIO = 2.0
# A peak this far under the prescan's is of something else, such as the noise.
_MOST_FADED_DB = 10.0
# A steady signal reads the same on every detector, within this; and the same again, within this too.
_STEADY_DB = 1.0
_BUMP_DB = 0.5
_MANY_FINALS = 500


@dataclass(frozen=True)
class _Claim:
    """Points of the prescan, the final reading that speaks for each, and the prescan level which that stands for."""

    points: IndexArray
    final: IndexArray
    stands_for: FloatArray
    is_tuned: bool = False


@dataclass(frozen=True)
class Start:
    """Where a walk along the prescan begins."""

    at_hz: float
    reach_hz: float
    spare_db: float | None = None  # None keeps to the plain reach


def reach_hz(frequency_hz: FloatArray, bandwidth_hz: FloatArray, step_hz: FloatArray | float) -> FloatArray:
    """How far from its frequency one reading may speak for a broad emission, with no margin to spare."""
    return np.maximum(np.maximum(_REACH_SHARE * frequency_hz, _REACH_BANDWIDTHS * bandwidth_hz), _REACH_STEPS * step_hz)


def count_before(ends: BoolArray) -> int:
    """How many items come before the first true one."""
    return int(ends.argmax()) if ends.any() else ends.size


def settled_by(prescan: Comparison, finals: FinalReadings) -> IndexArray:
    """For each point of the prescan, the number of the final reading that settles it, or NO_FINAL."""
    series, tuning = prescan.series, tune(prescan.series, finals)
    # A final reading at the prescan's own frequency is as far off tune as the prescan was.
    off_tune_db = np.where(tuning.retuned | ~finals.listed, 0.0, lost_between_points_db(series, tuning.nearest))
    judged = finals.judged + off_tune_db
    # One that was tuned to the signal of a wide bin shows on which side of a step in the limit that signal is.
    locates = tuning.retuned & finals.listed & (finals.least_peak >= tuning.top - VARIATION_DB)
    forgiven_db = np.where(finals.peak - finals.judged <= _STEADY_DB, _STEADY_DB, VARIATION_DB)
    final_of_point, low_by_db = np.full(series.frequency_hz.size, NO_FINAL), series.low_by_db
    for claim in _claims(prescan, finals, tuning):
        points, final = claim.points, claim.final
        if finals.detector == series.detector:
            # It can only show that the prescan was not too low.
            gain_db = judged[final] - claim.stands_for
            estimate = np.where(gain_db >= -VARIATION_DB, series.judged[points] + np.maximum(gain_db, 0.0), np.inf)
        else:
            # A low peak beside it shows that the emission had faded, so the final reading stands for no more than that.
            has_faded = finals.peak[final] < claim.stands_for - forgiven_db[final]
            above_db = series.judged[points] - np.where(has_faded, finals.peak[final], claim.stands_for)
            estimate = judged[final] + np.maximum(above_db, 0.0)
            if low_by_db is not None:  # such a reading rests on the prescan, and so may be as low
                estimate += np.where(has_faded, low_by_db[points], 0.0)
        limit = prescan.limit[points]
        if claim.is_tuned and series.has_bins:
            limit = np.where(locates[final] & series.binned[points], np.fmax(finals.limit[final], limit), limit)
        decided = series.sound[points] & ((estimate <= limit + ZERO_MARGIN_DB) | finals.failed[final])
        final_of_point[points[decided]] = final[decided]
    return final_of_point


def _missed(series: Series, finals: FinalReadings, tuning: Tuning) -> BoolArray:
    """The final readings whose own peak shows that the emission was not there."""
    missed = finals.peak < tuning.top - _MOST_FADED_DB
    has_faded = finals.peak < tuning.top - VARIATION_DB
    if has_faded.any() and (envelope := series.envelope):
        only_the_floor = finals.peak < envelope.level[tuning.nearest] + VARIATION_DB
        missed |= has_faded & envelope.stands_out[tuning.nearest] & only_the_floor
    return missed & ~finals.failed


def _claims(prescan: Comparison, finals: FinalReadings, tuning: Tuning) -> Iterator[_Claim]:
    series = prescan.series
    usable = np.flatnonzero(np.isfinite(tuning.top) & ~_missed(series, finals, tuning))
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
    is_open = prescan.needs_final
    open_before = np.append(0, np.cumsum(is_open))
    has_open_points = open_before[gap_starts] < open_before[gap_stops]
    worth_walking = has_open_points if usable.size > _MANY_FINALS else gap_starts < gap_stops
    far_hz = reach_hz(tuning.at_hz, finals.bandwidth_hz, tuning.step_hz)
    for gap in np.flatnonzero(worth_walking).tolist():
        upwards = np.arange(gap_starts[gap], gap_stops[gap])
        for neighbour, path in ((gap - 1, upwards), (gap, upwards[::-1])):
            if not 0 <= neighbour < usable.size:
                continue
            final = usable[neighbour]
            if not series.linked[tuning.first[final] : tuning.stop[final] - 1].all():
                continue  # it is of a narrow signal on the border of two bins
            # A point of a sweep speaks only as far as the next one would lie.
            start = Start(tuning.at_hz[final], far_hz[final] if finals.listed[final] else finals.bandwidth_hz[final])
            points = walk(series, path, series.judged, series.linked, start, tuning.top[final])
            yield _Claim(points, np.full(points.size, final), np.full(points.size, tuning.top[final]))
            if has_open_points[gap] and finals.listed[final]:
                spare_db = np.nan_to_num(finals.limit[final] - finals.judged[final])
                further = Start(start.at_hz, start.reach_hz, float(np.clip(spare_db, 0.0, _MOST_SPARE_DB)))
                yield from _further(prescan, path, is_open, further, tuning, final)


def _further(
    prescan: Comparison, path: IndexArray, is_open: BoolArray, start: Start, tuning: Tuning, final: int
) -> Iterator[_Claim]:
    """The open points that spare margin and a falling prescan bring within reach."""
    series, top = prescan.series, tuning.top[final]
    points = walk(series, path, series.judged, series.linked, start, top)
    points = path[: points.size + _has_foot(series, path, points.size, start)]
    if series.envelope:
        # A small bump on a smooth slope may be a steady signal under the pulses.
        level = series.judged[points]
        is_bump = level > np.minimum(np.minimum.accumulate(level), top) + _BUMP_DB
        points = points[~(is_bump & _may_be_a_signal(prescan, series.envelope, points))]
    points = points[is_open[points]]
    yield _Claim(points, np.full(points.size, final), np.full(points.size, top))

    # Along the envelope, scatter ends nothing; but what stands out of it needs a reading of its own.
    if (envelope := series.envelope) is None:
        return
    at_final = envelope.level[tuning.nearest[final]]
    points = walk(series, path, envelope.level, series.swept, start, at_final)
    points = points[is_open[points] & ~_may_be_a_signal(prescan, envelope, points)]
    # A reading of a narrow signal holds the broad emission under it too, but that is only as high as the envelope.
    on_narrow_signal = envelope.stands_out[tuning.first[final] : tuning.stop[final]].any()
    # Scatter must not hide a rise of the envelope.
    envelope_rise_db = envelope.level[points] - at_final
    stands_for = np.minimum(at_final if on_narrow_signal else top, series.judged[points] - envelope_rise_db)
    yield _Claim(points, np.full(points.size, final), stands_for)


def _has_foot(series: Series, path: IndexArray, walked: int, start: Start) -> bool:
    """A broad emission may end with a steep drop. The bin before that is its foot, and no narrow signal."""
    if not series.has_bins or walked == path.size:
        return False
    foot = path[walked]
    way = 1 if series.frequency_hz[foot] > start.at_hz else -1
    last, before_last = foot - way, foot - 2 * way
    if not 0 <= before_last < series.frequency_hz.size or not series.linked[min(last, before_last)]:
        return False
    is_steep = series.swept[min(last, foot)] and not series.linked[min(last, foot)]
    return bool(is_steep and series.judged[foot] < series.judged[last] - NEW_EMISSION_RISE_DB)


def _may_be_a_signal(prescan: Comparison, envelope: Envelope, points: IndexArray) -> BoolArray:
    """Whether each point stands out of the envelope as a narrow signal would that matters to the limit."""
    out_db = np.maximum(prescan.series.judged[points] - envelope.level[points], 0.01)
    # The two add at least as powers, so at most this much of the reading would be the narrow signal.
    signal = prescan.series.judged[points] + 10 * np.log10(1 - 10 ** (-out_db / 10))
    matters = signal > prescan.limit[points] - VARIATION_DB
    return envelope.stands_far_out[points] | (envelope.stands_out[points] & matters)


def walk(
    series: Series, path: IndexArray, level: FloatArray, joined: BoolArray, start: Start, start_level: float
) -> IndexArray:
    """The beginning of a path that leads away from `start`, as far as it stays on one emission and within reach.

    It goes over sound points, along the steps that are `joined`, until `level` has risen again.
    """
    frequency_hz = series.frequency_hz[path]
    away_hz = np.abs(frequency_hz - start.at_hz)
    beyond = away_hz > start.reach_hz
    if start.spare_db is not None:
        beyond &= np.maximum(frequency_hz, start.at_hz) > _FURTHEST_RATIO * np.minimum(frequency_hz, start.at_hz)
    path = path[: count_before(beyond)]
    step_behind = np.where(frequency_hz[: path.size] > start.at_hz, path - 1, path)
    lowest_so_far = np.minimum(np.minimum.accumulate(level[path]), start_level)
    ends = ~joined[step_behind] | ~series.sound[path] | (level[path] - lowest_so_far >= NEW_EMISSION_RISE_DB)
    if start.spare_db is not None:
        reaches = 1 + start.spare_db / _SPARE_DB_PER_REACH + (start_level - lowest_so_far) / _FALL_DB_PER_REACH
        ends |= away_hz[: path.size] > reaches * start.reach_hz
    return path[: count_before(ends)]
