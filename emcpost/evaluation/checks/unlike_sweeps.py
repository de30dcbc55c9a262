"""Part of the check of consistency: a sweep that lacks what another sweep of the same signal shows."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from emcpost.compliance.series import Series
from emcpost.evaluation.checks.faded_emissions import WELL_OUT_DB
from emcpost.evaluation.checks.nothing_seen import shows_only_noise
from emcpost.evaluation.evidence import Evidence
from emcpost.evaluation.plausible import is_noisy
from emcpost.findings import Finding, caution
from emcpost.units import FloatArray, format_band

# Our own figure. Common and differential mode both show on each mains line, so their tops are seldom far apart.
_FAR_APART_DB = 20.0
_OVERLAP_APART_DB = 6.0  # two bands of one scan show the same emissions where they overlap
_LEAST_SHARED_POINTS = 20


def unlike_sweeps(evidence: Evidence) -> Iterator[Finding]:
    """Only a caution: a click, or another attenuator's noise, can do the same."""
    is_mains = evidence.setup.measurement.method == "amn"
    for one, other in combinations((each for each in evidence.series if each.is_sweep), 2):
        is_of_one_signal = one.place == other.place or (is_mains and one.place.mode == other.place.mode)
        are_two_angles = one.traces[0].own_azimuth_deg != other.traces[0].own_azimuth_deg
        if one.detector != other.detector or are_two_angles or not is_of_one_signal:
            continue
        band_hz = max(one.frequency_hz[0], other.frequency_hz[0]), min(one.frequency_hz[-1], other.frequency_hz[-1])
        above_db = _top_within(one, band_hz) - _top_within(other, band_hz)
        higher, lower = (one, other) if above_db > 0 else (other, one)
        only_overlap = one.place == other.place and _are_two_bands(one, other) and _has_a_line(higher, band_hz)
        if (
            abs(above_db) > (_OVERLAP_APART_DB if only_overlap else _FAR_APART_DB)
            and is_noisy(lower.reading)
            and not _is_more_noise(higher, lower)
        ):
            text = f"from {format_band(*band_hz)}, its top is {abs(above_db):.0f} dB under that of {higher.name}"
            cure = "Check that the product was on, and that the chain was whole and the same for both."
            yield caution("sweeps-differ", text, cure).about(lower.name)


def _are_two_bands(one: Series, other: Series) -> bool:
    """Whether one begins and ends well below the other."""
    ratios = np.maximum(one.frequency_hz[[0, -1]], 1.0) / np.maximum(other.frequency_hz[[0, -1]], 1.0)
    return bool(np.all(ratios > 1.1) or np.all(ratios < 1 / 1.1))


def _is_more_noise(higher: Series, lower: Series) -> bool:
    """Whether the higher sweep shows only its floor, behind more attenuation."""
    more_db = (higher.traces[0].attenuation_db or 0.0) - (lower.traces[0].attenuation_db or 0.0)
    return more_db > 0 and shows_only_noise(higher)


def _has_a_line(sweep: Series, band_hz: tuple[float, float]) -> bool:
    level = _within(sweep, band_hz)
    return level.size >= _LEAST_SHARED_POINTS and bool(np.fmax.reduce(level) > np.median(level) + WELL_OUT_DB)


def _top_within(sweep: Series, band_hz: tuple[float, float]) -> float:
    """NaN if it has too few points there to tell."""
    level = _within(sweep, band_hz)
    return float(np.fmax.reduce(level)) if level.size >= _LEAST_SHARED_POINTS else np.nan


def _within(sweep: Series, band_hz: tuple[float, float]) -> FloatArray:
    return sweep.level[slice(*sweep.frequency_hz.searchsorted(band_hz))]
