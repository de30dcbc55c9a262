"""Which readings of a prescan are settled by a reading with a lower detector.

`reach.py` says which points one final reading speaks for. This module says which final readings belong to a prescan.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import product
from typing import Any

import numpy as np

from emcpost.compliance.comparison import FAIL, Comparison
from emcpost.compliance.detectors import is_above
from emcpost.compliance.reach import NO_FINAL, settled_by
from emcpost.compliance.series import Series
from emcpost.compliance.tuning import VARIATION_DB, FinalReadings, degrees_apart, highest_near, tune
from emcpost.trace import CISPR_DETECTORS, LONGEST_LIST
from emcpost.units import BoolArray, FloatArray

_SAME_ANGLE_DB, _SAME_ANGLE_DEG = 1.0, 5.0

# The peak that was read together with a final reading, by file and frequency.
Peaks = Mapping[tuple[str, float], float]


def settle(comparisons: Sequence[Comparison]) -> bool:
    """Supersedes what final readings settle. Returns whether some were held back because their prescan is unknown."""
    usable = [each for each in comparisons if each.can_pass]
    groups: dict[tuple[str, str], list[Comparison]] = {}
    for comparison in usable:
        groups.setdefault((comparison.series.place.name, comparison.limit_detector), []).append(comparison)
    every_series = list(dict.fromkeys(each.series for each in comparisons))
    held_back = [_settle_group(peers, every_series) for peers in groups.values() if len(peers) > 1]
    return any(held_back)


def _settle_group(peers: Sequence[Comparison], every_series: Sequence[Series]) -> bool:
    """`peers` are of one line or polarisation, against one limit."""
    pooled = cache(partial(_pool, _peaks_of_finals([each.series for each in peers])))
    held_back = False
    for prescan, detector in product(peers, CISPR_DETECTORS):
        finals = [each for each in peers if each.series.detector == detector and may_settle(each, prescan)]
        rivals_of = {final: _rivals(prescan.series, final.series, peers) for final in finals}
        own = tuple(final for final in finals if not rivals_of[final] or final.series.is_in_file_of(prescan.series))
        shared = [
            final
            for final in finals
            if final not in own and not any(final.series.is_in_file_of(rival) for rival in rivals_of[final])
        ]
        if not (own or shared):
            continue
        settled = np.zeros(prescan.status.shape, dtype=bool)
        if own:
            readings = _with_peaks_of_all_lines(pooled(own), every_series) if prescan.series.is_shared else pooled(own)
            settled |= settled_by(prescan, _at_the_right_angle(readings, prescan.series, peers)) != NO_FINAL
        if shared:
            lists = [(_at_the_right_angle(pooled((each,)), prescan.series, peers), rivals_of[each]) for each in shared]
            enough, some = _settled_among_rivals(prescan, lists)
            settled |= enough
            held_back |= bool(np.any(prescan.needs_final & some & ~settled))
        prescan.supersede(settled & prescan.needs_final if detector == prescan.series.detector else settled)
    return held_back


def may_settle(final: Comparison, prescan: Comparison) -> bool:
    one, other = final.series, prescan.series
    if not one.place.speaks_for(other.place):
        return False
    # A sweep at one angle was not maximised.
    if one.is_sweep and one.place.angle not in ("", other.place.angle):
        return False
    if one.detector != other.detector:
        return is_above(other.detector, one.detector)
    # With the same detector, a closer look can settle only what the prescan's own steps or shortfall leave open.
    is_closer = not one.is_sweep or (other.has_bins and not one.has_bins)
    return other.is_sweep and is_closer and bool(prescan.needs_final.any())


def _at_the_right_angle(finals: FinalReadings, prescan: Series, peers: Sequence[Comparison]) -> FinalReadings:
    """Leaves out the readings that were taken at an angle at which another prescan shows the emission weaker.

    A reading at an angle that no prescan has, or with none stated, is taken as the maximum over all angles.
    """
    kept = np.ones(finals.judged.shape, dtype=bool)
    for other in (each.series for each in peers if each.series.is_sweep and each.series.detector == prescan.detector):
        there = degrees_apart(finals.azimuth_deg, other.place.azimuth_deg) <= _SAME_ANGLE_DEG
        if there.any() and other.place.angle != prescan.place.angle and other.place.mode == prescan.place.mode:
            seen = np.maximum(tune(other, finals).top, finals.least_peak)
            kept &= ~there | (seen >= tune(prescan, finals).top - _SAME_ANGLE_DB)
    return finals if kept.all() else finals.only(kept)


def _rivals(prescan: Series, final: Series, peers: Sequence[Comparison]) -> list[Series]:
    """The other prescans that the final readings could be of, and which may be of another line or mode."""

    def is_rival(other: Series) -> bool:
        # The peak column of a list of finals is no prescan.
        alike = (other.detector, other.is_sweep) == (prescan.detector, prescan.is_sweep)
        if other is prescan or other is final or not alike or other.spare.all():
            return False
        if not final.place.speaks_for(other.place):
            return False
        if not prescan.place.name or other.place.mode != prescan.place.mode:
            return True
        return other.place == prescan.place and other.is_sweep and not other.is_in_file_of(prescan)

    return [each.series for each in peers if is_rival(each.series)]


def _settled_among_rivals(
    prescan: Comparison, lists: Sequence[tuple[FinalReadings, Sequence[Series]]]
) -> tuple[BoolArray, BoolArray]:
    """Settles a point only if there are as many lists for it as prescans that those lists could belong to.

    Two unlabelled prescans and one list: the list may be of the other prescan, so it settles neither. With a second
    list, one of the two must be this prescan's. Returns the points with enough lists, and those with any.
    """
    lists_found = np.zeros(prescan.status.shape, dtype=int)
    lists_needed = np.ones_like(lists_found)
    has_any = np.zeros(prescan.status.shape, dtype=bool)
    for finals, rivals in lists:
        final_of_point = settled_by(prescan, finals)
        settled = final_of_point != NO_FINAL
        possible_owners = 1 + np.sum([_could_own(rival, prescan.series, finals) for rival in rivals], axis=0)
        # A sweep that was asked for later is most likely of the same mode as the list, so it is no second list.
        is_repeat = not finals.listed.any() and any(_has_same_label(rival, prescan.series) for rival in rivals)
        owners = possible_owners[final_of_point[settled]]
        lists_found[settled] += (owners == 1) | (not is_repeat)
        lists_needed[settled] = np.maximum(lists_needed[settled], owners)
        has_any |= settled
    return lists_found >= lists_needed, has_any


def _has_same_label(one: Series, other: Series) -> bool:
    return bool(one.place.name) and one.place == other.place


def _could_own(rival: Series, prescan: Series, finals: FinalReadings) -> BoolArray:
    """For each final reading, whether it may be of the rival rather than of the prescan."""
    rival_top = tune(rival, finals).top
    # A final reading cannot be of a prescan that lies far under it.
    if not _has_same_label(rival, prescan):
        return rival_top >= finals.least_peak - VARIATION_DB
    could_own = rival_top >= finals.least_peak - 2 * VARIATION_DB  # it may have gained by maximising too
    # Under one label, two scans that agree are one measurement, and a final reading at the higher one holds for both.
    top = tune(prescan, finals).top
    agree = (rival_top <= top + VARIATION_DB) & (top <= rival_top + VARIATION_DB)
    met_the_higher = finals.least_peak >= np.maximum(rival_top, top) - VARIATION_DB
    return could_own & ~agree & ~met_the_higher


def _with_peaks_of_all_lines(finals: FinalReadings, every_series: Sequence[Series]) -> FinalReadings:
    """A prescan of several lines holds their maximum, so the emission has faded only if it is low on all of them."""
    peak = finals.peak
    for other in every_series:
        if other.detector == "peak" and not other.is_sweep:
            beside = highest_near(other.frequency_hz, other.judged, finals.frequency_hz, finals.bandwidth_hz)
            peak = np.maximum(peak, beside)
    return replace(finals, peak=peak)


def _peaks_of_finals(peers: Sequence[Series]) -> Peaks:
    """A short peak trace with no more points than its file's other traces is no prescan."""
    others: Counter[str] = Counter()
    for series in (series for series in peers if series.detector != "peak"):
        for trace, count in zip(series.traces, series.counts, strict=True):
            others[trace.source] += count
    peaks: dict[tuple[str, float], float] = {}
    for series in (series for series in peers if series.detector == "peak"):
        for trace, points in series.pieces():
            if trace.final or points.stop - points.start <= min(others[trace.source], LONGEST_LIST):
                for at_hz, judged in zip(
                    series.frequency_hz[points].tolist(), series.judged[points].tolist(), strict=True
                ):
                    peaks[trace.source, at_hz] = max(peaks.get((trace.source, at_hz), -np.inf), judged)
    return peaks


def _peak_beside(series: Series, peaks: Peaks) -> FloatArray:
    peak = np.full(series.frequency_hz.shape, np.inf)
    for trace, points in series.pieces():
        if trace.final or points.stop - points.start <= LONGEST_LIST:
            peak[points] = [peaks.get((trace.source, at_hz), np.inf) for at_hz in series.frequency_hz[points].tolist()]
    return peak


def _azimuth_deg(series: Series) -> FloatArray:
    """From the file's own column or header, or else from the label."""
    azimuth_deg = np.full(series.frequency_hz.shape, series.place.azimuth_deg)
    for trace, points in series.pieces():
        if trace.azimuth_deg is not None:
            azimuth_deg[points] = np.mod(trace.azimuth_deg, 360)
        elif trace.own_azimuth_deg is not None:
            azimuth_deg[points] = trace.own_azimuth_deg
    return azimuth_deg


def _pool(peaks: Peaks, finals: tuple[Comparison, ...]) -> FinalReadings:
    """The sound readings of several lists as one list."""
    series = [each.series for each in finals]
    frequency_hz = np.concatenate([each.frequency_hz for each in series])
    judged = np.concatenate([each.judged for each in series])
    order = np.lexsort((judged, frequency_hz))
    order = order[np.concatenate([each.sound for each in series])[order]]

    def pooled(arrays: Iterable[Any]) -> Any:
        return np.concatenate(list(arrays))[order]

    return FinalReadings(
        series[0].detector,
        frequency_hz[order],
        pooled(each.bandwidth_hz for each in series),
        judged[order],
        pooled(each.limit_in_filter for each in finals),
        pooled(each.status == FAIL for each in finals),
        pooled(_peak_beside(each, peaks) for each in series),
        pooled(np.full(each.frequency_hz.shape, not each.is_sweep) for each in series),
        pooled(_azimuth_deg(each) for each in series),
    )
