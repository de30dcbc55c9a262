"""Which readings of a prescan are settled by a reading with a lower detector.

A final reading speaks for the prescan point that it was tuned to, and from there outwards until the prescan rises
again to another emission or the reach ends. Where the prescan is higher than at the tuned point, the difference is
added to the final reading, so a reading on the skirt of an emission does not settle its top. So is the shortfall of a
peak that was read with it, which shows that the emission was missed or had faded.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emcpost.compliance.bands import merged_hz
from emcpost.compliance.comparison import FAIL, SUPERSEDED, ZERO_MARGIN_DB, Comparison
from emcpost.compliance.detectors import is_above
from emcpost.compliance.series import SLACK, Series
from emcpost.trace import CISPR_DETECTORS
from emcpost.units import BoolArray, FloatArray

NEW_EMISSION_RISE_DB = 3.0
_REACH_SHARE = 0.05
_REACH_BANDWIDTHS = 3.0
_REACH_STEPS = 2.0
# Half of the accepted step, so no more mistuning than any stepped scan has.
_TUNED_BANDWIDTHS = 0.25
# Emissions vary: a later reading may be this far above or below the prescan of its own line.
VARIATION_DB = 3.0
SKIRT_BANDWIDTHS = 2.0  # the skirts of a strong, narrow emission end within this
_LONGEST_LIST = 500  # of final readings that are not marked as such
_BEYOND_ANY_LEVEL_DB = 1e4

IndexArray = NDArray[np.intp]


def reach_hz(frequency_hz: FloatArray, bandwidth_hz: FloatArray, step_hz: FloatArray | float) -> FloatArray:
    """How far from its frequency one reading may speak for a broad emission."""
    return np.maximum(np.maximum(_REACH_SHARE * frequency_hz, _REACH_BANDWIDTHS * bandwidth_hz), _REACH_STEPS * step_hz)


def highest_in(level: FloatArray, first: IndexArray, stop: IndexArray) -> FloatArray:
    """The highest level of each stretch first:stop; -inf where it is empty."""
    highest = np.fmax.reduceat(np.append(level, -np.inf), np.column_stack([first, stop]).ravel())[::2]
    return np.where(stop > first, highest, -np.inf)


@dataclass(frozen=True, eq=False)
class _Finals:
    """Sound readings of one detector against one limit, by rising frequency."""

    frequency_hz: FloatArray
    bandwidth_hz: FloatArray
    judged: FloatArray
    failed: BoolArray
    peak: FloatArray  # judged, and read with it; inf where none was


@dataclass(frozen=True)
class _Tuning:
    """For each final reading, the prescan points first:stop that it was tuned to, and the highest of them."""

    first: IndexArray
    stop: IndexArray
    top: FloatArray  # -inf where there is no such point
    reach_hz: FloatArray


def settle(comparisons: Sequence[Comparison]) -> bool:
    """Supersedes what final readings settle. Returns whether some were held back because their line is unknown."""
    groups: dict[tuple[str, str], list[Comparison]] = {}
    for comparison in comparisons:
        if comparison.can_pass:
            groups.setdefault(comparison.line, []).append(comparison)
    return any([_settle_line(peers) for peers in groups.values()])  # noqa: C419 - every line must be settled


def _settle_line(peers: Sequence[Comparison]) -> bool:
    pooled = cache(partial(_pool, _peaks_of_finals([each.series for each in peers])))
    held_back = False
    for prescan, detector in product(peers, CISPR_DETECTORS):
        if not is_above(prescan.series.detector, detector):
            continue
        finals = [other for other in peers if other.series.detector == detector]
        rivals = [other.series for other in peers if finals and _are_rivals(prescan.series, other.series)]
        own = tuple(final for final in finals if not rivals or _one_file(final.series, prescan.series))
        if own:
            where, spoken_by = _spoken_by(prescan, pooled(own))
            prescan.supersede(where, spoken_by >= 0)
        shared = [
            pooled((final,))
            for final in finals
            if final not in own and not any(_one_file(final.series, rival) for rival in rivals)
        ]
        if shared:
            held_back |= _settle_by_count(prescan, shared, rivals)
    return held_back


def inferred_bands_hz(comparisons: Sequence[Comparison]) -> list[tuple[float, float]]:
    """The stretches that were over a limit and are settled, though no lower detector was tuned near parts of them."""
    bands_hz = set()
    for prescan in comparisons:
        series = prescan.series
        settled = prescan.status == SUPERSEDED
        if not (prescan.can_pass and series.is_sweep and settled.any()):
            continue
        lower = [
            each.series.frequency_hz
            for each in comparisons
            if each.can_pass and each.line == prescan.line and is_above(series.detector, each.series.detector)
        ]
        read_hz = np.sort(np.concatenate(lower))
        near_hz = SKIRT_BANDWIDTHS * series.bandwidth_hz[settled]
        at_hz = series.frequency_hz[settled]
        unseen = np.zeros(settled.shape, dtype=bool)
        unseen[settled] = read_hz.searchsorted(at_hz - near_hz) == read_hz.searchsorted(at_hz + near_hz, "right")
        for start, stop in np.flatnonzero(np.diff(settled, prepend=False, append=False)).reshape(-1, 2):
            if stop - start > 1 and unseen[start:stop].any():
                bands_hz.add((float(series.frequency_hz[start]), float(series.frequency_hz[stop - 1])))
    return merged_hz(bands_hz)


def _peaks_of_finals(line: Sequence[Series]) -> dict[tuple[str, float], float]:
    """By file and frequency. A short peak trace with no more points than its file's other traces is no prescan."""
    others: Counter[str] = Counter()
    for series in (series for series in line if series.detector != "peak"):
        for trace, count in zip(series.traces, series.counts, strict=True):
            others[trace.source] += count
    peaks: dict[tuple[str, float], float] = {}
    for series in (series for series in line if series.detector == "peak"):
        for trace, points in series.pieces():
            if trace.final or points.stop - points.start <= min(others[trace.source], _LONGEST_LIST):
                for at_hz, judged in zip(
                    series.frequency_hz[points].tolist(), series.judged[points].tolist(), strict=True
                ):
                    peaks[trace.source, at_hz] = max(peaks.get((trace.source, at_hz), -np.inf), judged)
    return peaks


def _pool(peaks: Mapping[tuple[str, float], float], finals: tuple[Comparison, ...]) -> _Finals:
    def columns(final: Comparison) -> tuple[Any, ...]:
        series = final.series
        peak = np.full(series.frequency_hz.shape, np.inf)
        for trace, points in series.pieces():
            if trace.final or points.stop - points.start <= _LONGEST_LIST:
                peak[points] = [
                    peaks.get((trace.source, at_hz), np.inf) for at_hz in series.frequency_hz[points].tolist()
                ]
        return series.frequency_hz, series.bandwidth_hz, series.judged, final.status == FAIL, peak, series.sound

    frequency_hz, bandwidth_hz, judged, failed, peak, sound = map(
        np.concatenate, zip(*map(columns, finals), strict=True)
    )
    order = np.lexsort((judged, frequency_hz))
    order = order[sound[order]]
    return _Finals(frequency_hz[order], bandwidth_hz[order], judged[order], failed[order], peak[order])


def _are_rivals(one: Series, other: Series) -> bool:
    """Two prescans that may be of different lines. The peak column of a list of finals is no prescan."""
    return not one.position and one is not other and (one.detector, one.is_sweep) == (other.detector, other.is_sweep)


def _one_file(final: Series, prescan: Series) -> bool:
    return "" not in final.sources and final.sources <= prescan.sources


def _settle_by_count(prescan: Comparison, lists: Sequence[_Finals], rivals: Sequence[Series]) -> bool:
    """Without positions, a final reading may be of any prescan that is high enough, so each of those needs one."""
    supply = np.zeros(prescan.status.shape, dtype=int)
    demand = np.ones_like(supply)
    for finals in lists:
        where, spoken_by = _spoken_by(prescan, finals)
        spoken = spoken_by >= 0
        if spoken.any():
            could_own = [_tune(rival, finals).top >= finals.judged - VARIATION_DB for rival in rivals]
            owners = 1 + np.sum(could_own, axis=0)
            supply[where] += spoken
            demand[where] = np.maximum(demand[where], np.where(spoken, owners[spoken_by], 0))
    prescan.supersede(slice(None), supply >= demand)
    return bool(np.any(prescan.needs_final & (supply > 0)))


def _tune(prescan: Series, finals: _Finals) -> _Tuning:
    grid_hz, at_hz = prescan.frequency_hz, finals.frequency_hz
    step_hz = np.zeros(at_hz.shape)
    if prescan.is_sweep:
        # The step that holds the reading; on a point itself, the finer of the steps on either side.
        steps = np.clip(
            [grid_hz.searchsorted(at_hz) - 1, grid_hz.searchsorted(at_hz, "right") - 1], 0, grid_hz.size - 2
        )
        step_hz = np.nan_to_num(np.fmin(*np.where(prescan.swept[steps], prescan.step_hz[steps], np.nan)))
    tuned_hz = SLACK * np.maximum(step_hz / 2, _TUNED_BANDWIDTHS * finals.bandwidth_hz)
    first, stop = grid_hz.searchsorted(at_hz - tuned_hz), grid_hz.searchsorted(at_hz + tuned_hz, "right")
    top = highest_in(np.where(prescan.sound, prescan.judged, -np.inf), first, stop)
    return _Tuning(first, stop, top, reach_hz(at_hz, finals.bandwidth_hz, step_hz))


def _spoken_by(prescan: Comparison, finals: _Finals) -> tuple[slice, IndexArray]:
    """A stretch of the prescan, and for each of its points the final reading that decides it, or -1."""
    series, tuning = prescan.series, _tune(prescan.series, finals)
    usable = np.flatnonzero(np.isfinite(tuning.top))
    if not usable.size:
        return slice(0, 0), usable
    at_hz, far_hz = finals.frequency_hz[usable], tuning.reach_hz[usable]
    first, stop, top = tuning.first[usable], tuning.stop[usable], tuning.top[usable]
    where = slice(
        series.frequency_hz.searchsorted((at_hz - far_hz).min()),
        series.frequency_hz.searchsorted((at_hz + far_hz).max(), "right"),
    )
    frequency_hz, sound = series.frequency_hz[where], series.sound[where]
    judged = np.where(sound, series.judged[where], _BEYOND_ANY_LEVEL_DB)
    swept = series.linked[where.start : where.stop - 1]
    upwards = _walk(judged, swept, first - where.start, stop - where.start, top)
    downwards = _walk(judged[::-1], swept[::-1], (where.stop - stop)[::-1], (where.stop - first)[::-1], top[::-1])[::-1]
    seen = np.where(finals.peak[usable] < top - VARIATION_DB, finals.peak[usable], top)
    spoken_by = np.full(judged.size, -1)
    for owner in (upwards, np.where(downwards >= 0, usable.size - 1 - downwards, -1)):
        final = usable[owner]
        estimate = finals.judged[final] + np.maximum(judged - seen[owner], 0.0)
        decided = (estimate <= prescan.limit[where] + ZERO_MARGIN_DB) | finals.failed[final]
        speaks = (owner >= 0) & sound & decided & (np.abs(frequency_hz - at_hz[owner]) <= far_hz[owner])
        spoken_by[speaks] = final[speaks]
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
