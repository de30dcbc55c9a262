"""Which readings of a prescan are settled by a reading with a lower detector.

A final reading speaks for the prescan point that it was tuned to, and from there outwards until the prescan rises
again to another emission or the reach ends. Where the prescan is higher than at the tuned point, the difference is
added to the final reading, so a reading on the skirt of an emission does not settle its top.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from emcpost.compliance.comparison import FAIL, ZERO_MARGIN_DB, Comparison
from emcpost.compliance.detectors import is_above
from emcpost.compliance.series import SLACK, Series, position_key
from emcpost.units import BoolArray, FloatArray

NEW_EMISSION_RISE_DB = 3.0
_REACH_SHARE = 0.05
_REACH_BANDWIDTHS = 3.0
_REACH_STEPS = 2.0
# Half of the accepted step, so no more mistuning than any stepped scan has.
_TUNED_BANDWIDTHS = 0.25
# A final reading may exceed the prescan of its own line by this much, since emissions vary.
_VARIATION_DB = 3.0
_BEYOND_ANY_LEVEL_DB = 1e4

IndexArray = NDArray[np.intp]


def reach_hz(frequency_hz: FloatArray, bandwidth_hz: FloatArray, step_hz: FloatArray | float) -> FloatArray:
    """How far from its frequency one reading may speak for a broad emission."""
    return np.maximum(np.maximum(_REACH_SHARE * frequency_hz, _REACH_BANDWIDTHS * bandwidth_hz), _REACH_STEPS * step_hz)


@dataclass(frozen=True)
class _Tuning:
    """For each final reading, the prescan points first:stop that it was tuned to, and the highest of them."""

    first: IndexArray
    stop: IndexArray
    top: FloatArray  # -inf where there is no such point
    reach_hz: FloatArray


def settle(comparisons: Sequence[Comparison]) -> bool:
    """Supersedes what final readings settle. Returns whether some were held back because their line is unknown."""
    held_back = False
    for prescan in comparisons:
        if not prescan.can_pass or prescan.series.detector == prescan.limit_detector:
            continue
        peers = [other for other in comparisons if _same_line_and_limit(prescan, other)]
        finals = [other for other in peers if is_above(prescan.series.detector, other.series.detector)]
        rivals = [other.series for other in peers if _are_rivals(prescan.series, other.series)]
        shared = []
        for final in finals:
            if not rivals or _one_file(final.series, prescan.series):
                where, spoken_by = _spoken_by(prescan, final)
                prescan.supersede(where, spoken_by >= 0)
            elif not any(_one_file(final.series, rival) for rival in rivals):
                shared.append(final)
        for detector in {final.series.detector for final in shared}:
            alike = [final for final in shared if final.series.detector == detector]
            held_back |= _settle_by_count(prescan, alike, rivals)
    return held_back


def _same_line_and_limit(one: Comparison, other: Comparison) -> bool:
    same_line = position_key(one.series.position) == position_key(other.series.position)
    return same_line and other.can_pass and one.limit_detector == other.limit_detector


def _are_rivals(one: Series, other: Series) -> bool:
    """Two prescans that may be of different lines. The peak column of a list of finals is no prescan."""
    alike = one.detector == other.detector and one.swept.any() == other.swept.any()
    return bool(one is not other and alike and not one.position)


def _one_file(final: Series, prescan: Series) -> bool:
    return {trace.source for trace in final.traces} <= {trace.source for trace in prescan.traces if trace.source}


def _settle_by_count(prescan: Comparison, finals: Sequence[Comparison], rivals: Sequence[Series]) -> bool:
    """Without positions, a final reading may be of any prescan that is high enough, so each of those needs one."""
    supply = np.zeros(prescan.status.shape, dtype=int)
    demand = np.ones_like(supply)
    for final in finals:
        owners = np.ones(final.status.shape, dtype=int)
        for rival in rivals:
            owners += _tune(rival, final.series).top >= final.series.judged - _VARIATION_DB
        where, spoken_by = _spoken_by(prescan, final)
        supply[where] += spoken_by >= 0
        demand[where] = np.maximum(demand[where], np.where(spoken_by >= 0, owners[spoken_by], 0))
    prescan.supersede(slice(None), supply >= demand)
    return bool(np.any(prescan.needs_final & (supply > 0)))


def _tune(prescan: Series, final: Series) -> _Tuning:
    grid_hz, at_hz = prescan.frequency_hz, final.frequency_hz
    step_hz = np.zeros(at_hz.shape)
    if grid_hz.size > 1:
        # The step that holds the reading; on a point itself, the step on either side.
        for side in ("left", "right"):
            step = np.clip(grid_hz.searchsorted(at_hz, side) - 1, 0, grid_hz.size - 2)  # type: ignore[call-overload]
            own_hz = np.where(prescan.swept[step], prescan.step_hz[step], 0.0)
            step_hz = np.where(step_hz > 0, np.where(own_hz > 0, np.minimum(step_hz, own_hz), step_hz), own_hz)
    tuned_hz = SLACK * np.maximum(step_hz / 2, _TUNED_BANDWIDTHS * final.bandwidth_hz)
    first, stop = grid_hz.searchsorted(at_hz - tuned_hz), grid_hz.searchsorted(at_hz + tuned_hz, "right")
    low, high = first.min(), stop.max()
    levels = np.append(np.where(prescan.sound[low:high], prescan.judged[low:high], -np.inf), -np.inf)
    top = np.maximum.reduceat(levels, np.column_stack([first, stop]).ravel() - low)[::2]
    return _Tuning(first, stop, np.where(stop > first, top, -np.inf), reach_hz(at_hz, final.bandwidth_hz, step_hz))


def _spoken_by(prescan: Comparison, final: Comparison) -> tuple[slice, IndexArray]:
    """A stretch of the prescan, and for each of its points the final reading that decides it, or -1."""
    series, tuning = prescan.series, _tune(prescan.series, final.series)
    usable = np.flatnonzero(final.series.sound & np.isfinite(tuning.top))
    if not usable.size:
        return slice(0, 0), usable
    at_hz, far_hz = final.series.frequency_hz[usable], tuning.reach_hz[usable]
    first, stop, top = tuning.first[usable], tuning.stop[usable], tuning.top[usable]
    where = slice(
        series.frequency_hz.searchsorted((at_hz - far_hz).min()),
        series.frequency_hz.searchsorted((at_hz + far_hz).max(), "right"),
    )
    frequency_hz, sound = series.frequency_hz[where], series.sound[where]
    judged = np.where(sound, series.judged[where], _BEYOND_ANY_LEVEL_DB)
    swept = series.swept[where.start : where.stop - 1]
    size = judged.size
    upwards = _walk(judged, swept, first - where.start, stop - where.start, top)
    downwards = _walk(judged[::-1], swept[::-1], (where.stop - stop)[::-1], (where.stop - first)[::-1], top[::-1])[::-1]
    spoken_by = np.full(size, -1)
    for owner in (upwards, np.where(downwards >= 0, usable.size - 1 - downwards, -1)):
        estimate = final.series.judged[usable][owner] + np.maximum(judged - top[owner], 0.0)
        decided = (estimate <= prescan.limit[where] + ZERO_MARGIN_DB) | (final.status[usable][owner] == FAIL)
        speaks = (owner >= 0) & sound & decided & (np.abs(frequency_hz - at_hz[owner]) <= far_hz[owner])
        spoken_by[speaks] = usable[owner[speaks]]
    return where, spoken_by


def _walk(judged: FloatArray, swept: BoolArray, first: IndexArray, stop: IndexArray, top: FloatArray) -> IndexArray:
    """For each point, the nearest final reading at or below it, if no other emission begins on the way; else -1."""
    starting = np.full(judged.size, -1)
    np.maximum.at(starting, first, np.arange(first.size))
    owner = np.maximum.accumulate(starting)
    tuned = np.arange(judged.size) < stop[owner]
    level = np.where(tuned, top[owner], judged)
    # Each stretch is lowered far beneath the one before, so that one running minimum starts afresh in each.
    lowered = level - np.cumsum(np.diff(owner, prepend=-1) > 0) * 4 * _BEYOND_ANY_LEVEL_DB
    rise_db = lowered - np.minimum.accumulate(lowered)
    barrier = ~tuned & ((rise_db >= NEW_EMISSION_RISE_DB) | ~np.append(True, swept))
    return np.where(np.maximum.accumulate(np.where(barrier, owner, -1)) < owner, owner, -1)
