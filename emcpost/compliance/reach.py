"""Which points of a prescan one final reading speaks for.

It speaks for the point that it was tuned to, and from there outwards until the prescan rises again to another emission
or the reach ends. Where the prescan is higher than at the tuned point, the difference is added to the final reading, so
a reading on the skirt of an emission does not settle its top. So is the shortfall of a peak that was read with it,
which shows that the emission was missed or had faded.
"""

from dataclasses import dataclass

import numpy as np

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
# Half of the accepted step, so no more mistuning than any stepped scan has.
_TUNED_BANDWIDTHS = 0.25
_MANY_FINALS = 500


@dataclass(frozen=True, eq=False)
class FinalReadings:
    """Sound readings of one detector against one limit, by rising frequency."""

    frequency_hz: FloatArray
    bandwidth_hz: FloatArray
    judged: FloatArray
    failed: BoolArray
    peak: FloatArray  # judged, and read with it; inf where none was


@dataclass(frozen=True)
class Tuning:
    """For each final reading, the prescan points first:stop that it was tuned to, and the highest of them."""

    first: IndexArray
    stop: IndexArray
    top: FloatArray  # -inf where there is no such point
    reach_hz: FloatArray


def reach_hz(frequency_hz: FloatArray, bandwidth_hz: FloatArray, step_hz: FloatArray | float) -> FloatArray:
    """How far from its frequency one reading may speak for a broad emission."""
    return np.maximum(np.maximum(_REACH_SHARE * frequency_hz, _REACH_BANDWIDTHS * bandwidth_hz), _REACH_STEPS * step_hz)


def highest_in(level: FloatArray, first: IndexArray, stop: IndexArray) -> FloatArray:
    """The highest level of each stretch first:stop; -inf where it is empty."""
    highest = np.fmax.reduceat(np.append(level, -np.inf), np.column_stack([first, stop]).ravel())[::2]
    return np.where(stop > first, highest, -np.inf)


def count_before(ends: BoolArray) -> int:
    """How many items come before the first true one."""
    return int(ends.argmax()) if ends.any() else ends.size


def tune(prescan: Series, finals: FinalReadings) -> Tuning:
    grid_hz, at_hz = prescan.frequency_hz, finals.frequency_hz
    step_hz = prescan.step_at(at_hz)
    tuned_hz = SLACK * np.maximum(step_hz / 2, _TUNED_BANDWIDTHS * finals.bandwidth_hz)
    first, stop = grid_hz.searchsorted(at_hz - tuned_hz), grid_hz.searchsorted(at_hz + tuned_hz, "right")
    top = highest_in(np.where(prescan.sound, prescan.judged, -np.inf), first, stop)
    return Tuning(first, stop, top, reach_hz(at_hz, finals.bandwidth_hz, step_hz))


def settled_by(prescan: Comparison, finals: FinalReadings) -> IndexArray:
    """For each point of the prescan, the number of the final reading that settles it, or NO_FINAL."""
    series, tuning = prescan.series, tune(prescan.series, finals)
    # The prescan level that each final reading stands for. A faded peak beside it lowers that.
    seen = np.where(finals.peak < tuning.top - VARIATION_DB, finals.peak, tuning.top)
    final_of_point = np.full(series.frequency_hz.size, NO_FINAL)
    for points, final in _spoken_for(prescan, finals, tuning):
        estimate = finals.judged[final] + np.maximum(series.judged[points] - seen[final], 0.0)
        decided = series.sound[points] & ((estimate <= prescan.limit[points] + ZERO_MARGIN_DB) | finals.failed[final])
        final_of_point[points[decided]] = final[decided]
    return final_of_point


def _spoken_for(prescan: Comparison, finals: FinalReadings, tuning: Tuning) -> list[tuple[IndexArray, IndexArray]]:
    """Pairs of arrays: points of the prescan, and for each the final reading that speaks for it."""
    usable = np.flatnonzero(np.isfinite(tuning.top))
    if not usable.size:
        return []
    first, stop = tuning.first[usable], tuning.stop[usable]
    # One pair for the first tuned point of every final reading, one for the second, and so on.
    widths = stop - first
    pairs = [(first[widths > offset] + offset, usable[widths > offset]) for offset in range(widths.max())]

    # Each gap between tuned points is walked from both sides. Gap 0 lies below the first final reading.
    gap_starts, gap_stops = np.append(0, stop), np.append(first, prescan.status.size)
    worth_walking = gap_starts < gap_stops
    if usable.size > _MANY_FINALS:
        open_before = np.append(0, np.cumsum(prescan.needs_final))
        worth_walking &= open_before[gap_starts] < open_before[gap_stops]
    for gap in np.flatnonzero(worth_walking).tolist():
        upwards = np.arange(gap_starts[gap], gap_stops[gap])
        for neighbour, path in ((gap - 1, upwards), (gap, upwards[::-1])):
            if 0 <= neighbour < usable.size:
                final = usable[neighbour]
                points = _walk(
                    prescan.series, path, finals.frequency_hz[final], tuning.reach_hz[final], tuning.top[final]
                )
                pairs.append((points, np.full(points.size, final)))
    return pairs


def _walk(series: Series, path: IndexArray, from_hz: float, far_hz: float, top: float) -> IndexArray:
    """The start of `path`, as far as it stays on one emission. It leads away from a final reading at `from_hz`."""
    path = path[: count_before(np.abs(series.frequency_hz[path] - from_hz) > far_hz)]
    step_behind = np.where(series.frequency_hz[path] > from_hz, path - 1, path)
    broken = ~series.linked[step_behind] | ~series.sound[path]
    level = series.judged[path]
    lowest_so_far = np.minimum(np.minimum.accumulate(level), top)
    another_emission = level - lowest_so_far >= NEW_EMISSION_RISE_DB
    return path[: count_before(broken | another_emission)]
