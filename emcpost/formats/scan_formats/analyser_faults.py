"""What a trace and the settings saved with it show to have gone wrong in the analyser."""

import numpy as np

from emcpost.findings import Finding, blocks, caution
from emcpost.formats.header import Header
from emcpost.formats.unit_names import find_unit
from emcpost.trace import Trace
from emcpost.units import LEVEL_UNITS

# A swept filter needs about span / RBW² to answer, and reads a narrow signal low if it is given much less.
_LEAST_SHARE_OF_SWEEP_TIME = 0.5
# A reference level with no unit may be in dBm beside levels in dBuV, so it counts only just under the highest reading.
_HEADROOM_DB = 15.0
_OVER_REFERENCE_DB = 3.0


def with_faults(trace: Trace, header: Header) -> Trace:
    reference, highest = _reference_level(trace, header), np.nanmax(trace.level)
    if reference is not None and highest >= reference - 0.01:
        at_top = trace.level == highest
        if at_top.sum() > 1:
            trace = trace.restated(overload=at_top | (False if trace.overload is None else trace.overload))
        elif highest > reference + _OVER_REFERENCE_DB and not trace.factors_applied:
            text = f"it reads {highest - reference:.0f} dB above its reference level, where an analyser may compress"
            finding = caution("above-reference-level", text, "Raise the reference level, and sweep again.")
            trace = trace.restated(notes=(*trace.notes, finding))
    # An FFT is faster, and rightly so. An R&S analyser changes to one without saying it.
    may_be_fft = (
        header["analyser"] or "fft" in header["Scan type"].lower() or trace.scan_kind in ("stepped", "time-domain")
    )
    if may_be_fft:
        return trace.restated(may_be_fft=True)
    if hurried := too_fast(trace):
        trace = trace.restated(notes=(*trace.notes, hurried))
    return trace


def too_fast(trace: Trace) -> Finding | None:
    """For a sweep that is known to be no FFT."""
    if not trace.sweep_time_s or trace.bandwidth_hz is None:
        return None
    needed_s = _LEAST_SHARE_OF_SWEEP_TIME * np.ptp(trace.frequency_hz) / np.max(trace.bandwidth_hz) ** 2
    text = f"a sweep of {trace.sweep_time_s:.3g} s is too fast: the filter needs {needed_s:.3g} s or more"
    cure = "Set the sweep time to auto, and measure again. Waive this for an FFT or a corrected fast sweep."
    return blocks("sweep-too-fast", text, cure) if trace.sweep_time_s < needed_s else None


def _reference_level(trace: Trace, header: Header) -> float | None:
    """In the trace's unit."""
    reference = header.number("Reference level")
    if reference is None:
        return None
    unit = find_unit(header["Reference level"].lstrip("+-.0123456789eE "))
    if unit in LEVEL_UNITS and trace.unit:
        return reference + LEVEL_UNITS[unit][1] - LEVEL_UNITS[trace.unit][1]
    return None if np.nanmax(trace.level) > reference + _HEADROOM_DB else reference
