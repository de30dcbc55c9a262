"""Was every frequency measured, at every position, with a detector that can prove the limit met?"""

from collections.abc import Iterator, Sequence

import numpy as np

from emcpost.compliance.coverage import unproven_hz
from emcpost.compliance.series import SLACK, Series
from emcpost.evaluation.evidence import MEASURE_MORE, Answer, Basis, Check, Evidence
from emcpost.findings import Finding, blocks, caution, name_some
from emcpost.positions import position_key
from emcpost.units import format_band, format_frequency

_FINE_STEP_BANDWIDTHS = 0.5  # accepted practice


def _check(evidence: Evidence) -> Iterator[Answer]:
    for series in evidence.series:
        missing = blocks("reading-missing", "a reading is a placeholder or not a number", "Measure there again.")
        yield from evidence.at_points(missing, series, series.missing)
        yield from _coarse_step(series)
    for key, position in _positions(evidence).items():
        own = [series for series in evidence.series if position_key(series.position) == key]
        yield from (finding.about(position) for finding in _not_covered(own, evidence))
    yield Basis("shown", f"sweeps cover {format_band(*evidence.setup.measurement.range_hz)}")


def _positions(evidence: Evidence) -> dict[str, str]:
    """Every position that was measured, even outside the range, and those that the set-up asks for."""
    measured = [trace.position or "" for trace in evidence.traces if not trace.ambient]
    named = {position_key(each): each for each in [*measured, *evidence.setup.measurement.positions]}
    if len(named) > 1 and not any(series.is_sweep for series in evidence.series if not series.position):
        named.pop("", None)  # final readings without a position are no line of their own
    return dict(sorted(named.items()))


def _not_covered(series: Sequence[Series], evidence: Evidence) -> Iterator[Finding]:
    limit, range_hz = evidence.setup.limit, evidence.setup.measurement.range_hz
    detectors_by_bands: dict[str, list[str]] = {}
    for detector in limit.detectors:
        if bands_hz := unproven_hz(series, limit, detector, range_hz):
            detectors_by_bands.setdefault(name_some([format_band(*band) for band in bands_hz]), []).append(detector)
    for bands, detectors in detectors_by_bands.items():
        yield blocks(
            "range-not-covered",
            f"no sweep that could prove the {' or '.join(detectors)} limit met covers {bands}",
            "Sweep what is missing with the peak detector.",
        )


def _coarse_step(series: Series) -> Iterator[Finding]:
    if series.widest_step_hz <= _FINE_STEP_BANDWIDTHS * series.narrowest_bandwidth_hz:
        return
    bandwidth_hz = np.maximum(series.bandwidth_hz[:-1], series.bandwidth_hz[1:])
    coarse = series.swept & (series.step_hz > SLACK * _FINE_STEP_BANDWIDTHS * bandwidth_hz)
    if coarse.any():
        yield caution(
            "coarse-step",
            f"the step is up to {format_frequency(series.step_hz[coarse].max(), 3)}, more than half the bandwidth, "
            "so a narrow emission between two points can read low",
        ).about(series.name)


CHECK = Check(
    "coverage", "Was every frequency measured, with a detector that can prove the limit?", MEASURE_MORE, _check
)
