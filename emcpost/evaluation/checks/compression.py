"""Part of the check of settings: a carrier that is not judged can still compress the chain, so that all reads low."""

from collections.abc import Iterator

import numpy as np

from emcpost.evaluation.evidence import Answer, Evidence
from emcpost.findings import Finding, blocks, caution
from emcpost.setup.loaded import Setup
from emcpost.trace import Trace
from emcpost.units import DBM_TO_DBUV, LEVEL_UNITS, BoolArray, FloatArray, format_frequency

# At the receiver's input. These are emcpost's own: a set-up does not say where its preamplifier compresses.
_PREAMPLIFIER_CAUTION_DBM, _PREAMPLIFIER_BLOCKS_DBM = -10.0, 0.0


def compression(evidence: Evidence) -> Iterator[Answer]:
    setup = evidence.setup
    for trace in (each for each in evidence.traces if not each.ambient):
        for finding in [*_overload_elsewhere(trace, setup), *preamplifier_driven_hard(trace, setup)]:
            placed = finding.about(trace.source or trace.name)
            yield from evidence.everywhere(placed) if finding.level == "blocks" else [placed]


def _overload_elsewhere(trace: Trace, setup: Setup) -> Iterator[Finding]:
    if not isinstance(trace.overload, np.ndarray):
        return
    at_hz, range_hz = trace.frequency_hz[trace.overload], setup.measurement.range_hz
    unjudged_hz = at_hz[~_within(at_hz, setup.limit.spans_hz(range_hz))]
    excluded_hz = unjudged_hz[_within(unjudged_hz, setup.whole_limit.spans_hz(range_hz))]
    if excluded_hz.size:
        text = f"the receiver was overloaded at {format_frequency(excluded_hz[0])}, in an excluded band"
        cure = "The rest may read low. Fit a notch filter, or add attenuation, and repeat the scan."
        yield blocks("overload-excluded", text, cure)
    elif unjudged_hz.size:
        text = f"the receiver was overloaded at {format_frequency(unjudged_hz[0])}, where nothing is judged"
        yield caution(
            "overload-elsewhere", text, "Check with more attenuation that the levels elsewhere stay the same."
        )


def _within(frequency_hz: FloatArray, spans_hz: list[tuple[float, float]]) -> BoolArray:
    inside = np.zeros(frequency_hz.shape, dtype=bool)
    for start_hz, stop_hz in spans_hz:
        inside |= (frequency_hz >= start_hz) & (frequency_hz <= stop_hz)
    return inside


def preamplifier_driven_hard(trace: Trace, setup: Setup) -> Iterator[Finding]:
    """No flag or attenuator of the receiver shows that a preamplifier before it compresses. Its own input may, too."""
    amplifiers = [part for part in setup.chain.parts if part.kind.is_amplifier and not part.applied]
    unit, to_dbuv = LEVEL_UNITS[str(trace.unit or setup.sections.scan.unit)]
    is_unprotected = trace.attenuation_db == 0 and not trace.offset_db
    if not (amplifiers or is_unprotected) or unit != "dBuV" or trace.factors_applied:
        return
    top = np.where(np.isfinite(trace.level), trace.level, -np.inf).argmax()
    at_hz, power_dbm = trace.frequency_hz[top], trace.level[top] + to_dbuv - DBM_TO_DBUV
    if not amplifiers and power_dbm >= _PREAMPLIFIER_BLOCKS_DBM:
        text = (
            f"the signal at {format_frequency(at_hz)} reaches the receiver with {power_dbm:.0f} dBm and no attenuation"
        )
        yield caution("overload-elsewhere", text, "Check with more attenuation that the levels stay the same.")
    elif amplifiers and power_dbm >= _PREAMPLIFIER_CAUTION_DBM:
        text = (
            f"the signal at {format_frequency(at_hz)} comes out of the preamplifier with {power_dbm:.0f} dBm or more, "
            "which may compress it so that all else reads low"
        )
        cure = "Put a notch filter before the preamplifier, or check in its data sheet that it is linear there."
        if power_dbm >= _PREAMPLIFIER_BLOCKS_DBM:
            yield blocks("preamplifier-driven-hard", text, f"{cure} If it is, waive this finding.")
        else:
            yield caution("preamplifier-driven-hard", text, cure)
