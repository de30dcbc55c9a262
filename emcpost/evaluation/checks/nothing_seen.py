"""Part of the check of scope: a whole test in which the product does not show."""

from collections.abc import Iterator

import numpy as np

from emcpost.compliance.ambient import ambient_scans_for
from emcpost.compliance.bins import points_within
from emcpost.compliance.series import Series
from emcpost.compliance.tuning import VARIATION_DB, highest_in
from emcpost.evaluation.evidence import Evidence
from emcpost.evaluation.plausible import is_noisy
from emcpost.findings import Finding, caution
from emcpost.units import FloatArray

_MOST_NOISE_DB = 8.0  # from the median of a peak sweep's noise to its top
_STRETCHES, _SAMPLES = 16, 2000


def nothing_seen(evidence: Evidence) -> Iterator[Finding]:
    """Only a caution: a quiet product looks like one that is switched off."""
    sweeps = [each for each in evidence.series if each.is_sweep]
    are_empty = all(shows_only_noise(each) or _is_like_ambient(each, evidence) for each in sweeps)
    if not (are_empty and any(is_noisy(_samples(each.reading)) for each in sweeps)):
        return
    if not any(points_within(each, evidence.setup.limit, 0.0).size for each in sweeps):  # else it is a broad emission
        text = f"no sweep shows an emission above {'the ambient scan' if evidence.ambient else 'its noise'}"
        cure = "Check that the product was on, and that the cable joins the transducer to the receiver's input."
        yield caution("nothing-seen", text, cure)


def _samples(reading: FloatArray) -> FloatArray:
    return reading[:: reading.size // _SAMPLES + 1]


def shows_only_noise(sweep: Series) -> bool:
    """Each sub-band has a floor of its own."""
    if sweep.missing.any():
        return False
    pieces = (sweep.reading[points] for _, points in sweep.pieces())
    return all(each.max() - np.median(_samples(each)) < _MOST_NOISE_DB for each in pieces)


def _is_like_ambient(sweep: Series, evidence: Evidence) -> bool:
    edges_hz = np.geomspace(max(sweep.frequency_hz[0], 1.0), sweep.frequency_hz[-1] + 1, _STRETCHES + 1)

    def tops(series: Series) -> FloatArray:
        edges = series.frequency_hz.searchsorted(edges_hz)
        return highest_in(series.level, edges[:-1], edges[1:])

    alike = [each for each in ambient_scans_for(sweep, evidence.ambient) if each.detector == sweep.detector]
    return bool(alike) and bool(np.all(tops(sweep) <= np.max([*map(tops, alike)], axis=0) + VARIATION_DB))
