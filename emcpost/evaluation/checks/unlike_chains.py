"""Part of the check of fit: a part that one position lacks, or that changes in the middle of a sweep."""

from collections.abc import Iterator
from itertools import permutations

import numpy as np

from emcpost.compliance.faults import Shortfall
from emcpost.compliance.series import Series
from emcpost.correction.chain import Chain
from emcpost.evaluation.evidence import Answer, Evidence
from emcpost.findings import Finding, blocks, caution
from emcpost.units import FloatArray, format_frequency

# Two lines or polarisations have their own transducer's table, and share what follows it. A second cable adds less.
_LEAST_DB = 3.0
_WELL_INSIDE_RATIO = 1.05


def unlike_chains(evidence: Evidence) -> Iterator[Answer]:
    chain = evidence.setup.chain
    sweeps = [each for each in evidence.series if each.is_sweep] if chain.positions else []
    for series, other in permutations(sweeps, 2):
        if found := chain_lacks(series, chain, other, chain):
            finding, lacking_db = found
            yield finding.as_caution()
            for each in (each for each in evidence.series if each.place == series.place):
                yield Shortfall(finding, each, ..., np.interp(each.frequency_hz, series.frequency_hz, lacking_db))


def across_a_changeover(evidence: Evidence) -> Iterator[Finding]:
    """Files that meet elsewhere than the set-up's antennas do. Only a caution: one antenna may have two tables."""
    antennas = [part for part in evidence.setup.chain.parts if part.kind.is_antenna and not part.applied]
    for series, trace, _ in evidence.pieces():
        if not (series.is_sweep and trace.source_sha256 and len(series.sources) > 1):
            continue
        first_hz, last_hz = trace.frequency_hz[[0, -1]]
        for start_hz in (part.range_hz[0] for part in antennas if part.serves(series.position)):
            if first_hz * _WELL_INSIDE_RATIO < start_hz < last_hz / _WELL_INSIDE_RATIO:
                text = f"the set-up changes the antenna at {format_frequency(start_hz)}, in the middle of this sweep"
                yield caution("antenna-changeover", text, "Give each antenna the range in which it served.").about(
                    trace.name
                )


def chain_lacks(series: Series, chain: Chain, other: Series, other_chain: Chain) -> tuple[Finding, FloatArray] | None:
    """By how much the other's parts add more than this one's, where both were swept. None if by little."""
    at_hz = series.frequency_hz
    with_amn = chain is other_chain  # the lines of one mains network are built alike
    lacking_db = _added_db(other_chain, other, at_hz, with_amn) - _added_db(chain, series, at_hz, with_amn)
    lacking_db[(at_hz <= other.frequency_hz[0]) | (at_hz >= other.frequency_hz[-1]) | (lacking_db < _LEAST_DB)] = 0.0
    if not lacking_db.any() or series.place.name == other.place.name:
        return None
    text = f"its parts add up to {lacking_db.max():.0f} dB less than for {other.label}"
    cure = "List each part for every position that it served. If the benches did differ, waive this."
    return blocks("chains-differ", text, cure).about(series.label), lacking_db


def _added_db(chain: Chain, series: Series, at_hz: FloatArray, with_amn: bool) -> FloatArray:
    """By the parts after the transducer."""
    added_db = np.zeros(at_hz.shape)
    for part in chain.parts:
        if part.serves(series.position) and (not part.kind.is_transducer or (with_amn and part.kind.name == "amn")):
            added_db += np.where(part.is_used_at(at_hz), part.correction_db.at(at_hz), 0.0)
    return added_db
