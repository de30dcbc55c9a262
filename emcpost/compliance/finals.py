"""Which readings of a prescan are settled by a reading with a lower detector.

`reach.py` says which points one final reading speaks for. This module says which final readings belong to a prescan.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cache, partial
from itertools import product

import numpy as np

from emcpost.compliance.bands import merged_hz
from emcpost.compliance.comparison import FAIL, SUPERSEDED, Comparison
from emcpost.compliance.detectors import is_above
from emcpost.compliance.reach import NO_FINAL, VARIATION_DB, FinalReadings, settled_by, tune
from emcpost.compliance.series import Series
from emcpost.trace import CISPR_DETECTORS
from emcpost.units import FloatArray

SKIRT_BANDWIDTHS = 2.0  # the skirts of a strong, narrow emission end within this
_LONGEST_LIST = 500  # of final readings that are not marked as such

# The peak that was read together with a final reading, by file and frequency.
Peaks = Mapping[tuple[str, float], float]


def settle(comparisons: Sequence[Comparison]) -> bool:
    """Supersedes what final readings settle. Returns whether some were held back because their prescan is unknown."""
    groups: dict[tuple[str, str], list[Comparison]] = {}
    for comparison in comparisons:
        if comparison.can_pass:
            groups.setdefault(comparison.group, []).append(comparison)
    held_back = [_settle_group(peers) for peers in groups.values()]
    return any(held_back)


def _settle_group(peers: Sequence[Comparison]) -> bool:
    pooled = cache(partial(_pool, _peaks_of_finals([each.series for each in peers])))
    held_back = False
    for prescan, detector in product(peers, CISPR_DETECTORS):
        if not is_above(prescan.series.detector, detector):
            continue
        finals = [other for other in peers if other.series.detector == detector]
        rivals = [other.series for other in peers if finals and _are_rivals(prescan.series, other.series)]
        own = tuple(final for final in finals if not rivals or _one_file(final.series, prescan.series))
        if own:
            prescan.supersede(settled_by(prescan, pooled(own)) != NO_FINAL)
        shared = [
            pooled((final,))
            for final in finals
            if final not in own and not any(_one_file(final.series, rival) for rival in rivals)
        ]
        if shared:
            held_back |= _settle_among_rivals(prescan, shared, rivals)
    return held_back


def _settle_among_rivals(prescan: Comparison, lists: Sequence[FinalReadings], rivals: Sequence[Series]) -> bool:
    """Settles a point only if there are as many lists for it as prescans that those lists could belong to.

    Two unlabelled prescans and one list: the list may be of the other prescan, so it settles neither. With a second
    list, one of the two must be this prescan's. Returns whether a point stays open only for want of more lists.
    """
    lists_found = np.zeros(prescan.status.shape, dtype=int)
    lists_needed = np.ones_like(lists_found)
    for finals in lists:
        final_of_point = settled_by(prescan, finals)
        settled = final_of_point != NO_FINAL
        # A final reading cannot be of a prescan that lies far under it.
        could_own = [tune(rival, finals).top >= finals.judged - VARIATION_DB for rival in rivals]
        possible_owners = 1 + np.sum(could_own, axis=0)
        lists_found += settled
        lists_needed[settled] = np.maximum(lists_needed[settled], possible_owners[final_of_point[settled]])
    prescan.supersede(lists_found >= lists_needed)
    return bool(np.any(prescan.needs_final & (lists_found > 0)))


def _are_rivals(one: Series, other: Series) -> bool:
    """Two prescans that may be of different lines. The peak column of a list of finals is no prescan."""
    return not one.position and one is not other and (one.detector, one.is_sweep) == (other.detector, other.is_sweep)


def _one_file(final: Series, prescan: Series) -> bool:
    return "" not in final.sources and final.sources <= prescan.sources


def _peaks_of_finals(peers: Sequence[Series]) -> Peaks:
    """A short peak trace with no more points than its file's other traces is no prescan."""
    others: Counter[str] = Counter()
    for series in (series for series in peers if series.detector != "peak"):
        for trace, count in zip(series.traces, series.counts, strict=True):
            others[trace.source] += count
    peaks: dict[tuple[str, float], float] = {}
    for series in (series for series in peers if series.detector == "peak"):
        for trace, points in series.pieces():
            if trace.final or points.stop - points.start <= min(others[trace.source], _LONGEST_LIST):
                for at_hz, judged in zip(
                    series.frequency_hz[points].tolist(), series.judged[points].tolist(), strict=True
                ):
                    peaks[trace.source, at_hz] = max(peaks.get((trace.source, at_hz), -np.inf), judged)
    return peaks


def _peak_beside(series: Series, peaks: Peaks) -> FloatArray:
    peak = np.full(series.frequency_hz.shape, np.inf)
    for trace, points in series.pieces():
        if trace.final or points.stop - points.start <= _LONGEST_LIST:
            peak[points] = [peaks.get((trace.source, at_hz), np.inf) for at_hz in series.frequency_hz[points].tolist()]
    return peak


def _pool(peaks: Peaks, finals: tuple[Comparison, ...]) -> FinalReadings:
    """The sound readings of several lists as one list."""
    series = [each.series for each in finals]
    frequency_hz = np.concatenate([each.frequency_hz for each in series])
    judged = np.concatenate([each.judged for each in series])
    order = np.lexsort((judged, frequency_hz))
    order = order[np.concatenate([each.sound for each in series])[order]]
    return FinalReadings(
        frequency_hz[order],
        np.concatenate([each.bandwidth_hz for each in series])[order],
        judged[order],
        np.concatenate([each.status == FAIL for each in finals])[order],
        np.concatenate([_peak_beside(each, peaks) for each in series])[order],
    )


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
            if each.can_pass and each.group == prescan.group and is_above(series.detector, each.series.detector)
        ]
        read_hz = np.sort(np.concatenate([np.empty(0), *lower]))
        near_hz = SKIRT_BANDWIDTHS * series.bandwidth_hz[settled]
        at_hz = series.frequency_hz[settled]
        unseen = np.zeros(settled.shape, dtype=bool)
        unseen[settled] = read_hz.searchsorted(at_hz - near_hz) == read_hz.searchsorted(at_hz + near_hz, "right")
        for start, stop in np.flatnonzero(np.diff(settled, prepend=False, append=False)).reshape(-1, 2):
            if stop - start > 1 and unseen[start:stop].any():
                bands_hz.add((float(series.frequency_hz[start]), float(series.frequency_hz[stop - 1])))
    return merged_hz(bands_hz)
