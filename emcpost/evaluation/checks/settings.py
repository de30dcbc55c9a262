"""Were the instrument's settings fit for the detector?"""

from collections.abc import Iterator

import numpy as np

from emcpost.compliance.bands import cispr_bandwidth_hz
from emcpost.compliance.faults import Fault
from emcpost.compliance.series import MODES_THAT_MISS_PEAKS, SLACK, Series
from emcpost.evaluation.evidence import REPEAT_SCAN, Answer, Basis, Check, Evidence
from emcpost.findings import blocks, caution

_LEAST_BANDWIDTH_SHARE = 0.8


def _check(evidence: Evidence) -> Iterator[Answer]:
    for series in evidence.series:
        yield from _detector_and_mode(series, evidence)
        yield from _bandwidth(series, evidence)
        overload = blocks("overload", "the receiver was overloaded", "Add attenuation and repeat the scan.")
        yield from evidence.at_points(overload, series, series.overload, "wrong")
    for series, trace, points in evidence.pieces():
        for finding in trace.notes:
            placed = finding.about(trace.name)
            yield Fault(placed, series, points) if finding.level == "blocks" else placed
        if trace.overload is None:
            text = "it is not known whether the receiver was overloaded"
            yield caution("overload-unknown", text, "If it was not, write overload = false under [scan].")
        if trace.bandwidth_hz is None:
            text = "the bandwidth is not stated, and is taken to be CISPR's"
            yield caution("bandwidth-unknown", text, "State the bandwidth under [scan].")
    for name, key in (("bandwidth_hz", "bandwidth"), ("overload", "overload"), ("detector", "detector")):
        if all(getattr(trace, name) is not None for trace in evidence.traces if not trace.ambient):
            yield Basis("shown", f"the scans state the {key}")
        elif getattr(evidence.setup.sections.scan, key) is not None:
            yield Basis("declared", f"the set-up states the {key}")
        else:
            yield Basis("assumed", f"nothing states the {key}")


def _detector_and_mode(series: Series, evidence: Evidence) -> Iterator[Answer]:
    if series.can_miss_peaks:
        mode = series.traces[0].trace_mode
        how = f"the trace mode {mode}" if mode in MODES_THAT_MISS_PEAKS else f"the {series.detector} detector"
        cure = "Repeat the scan with the peak detector, in maximum hold or clear-write."
        yield from evidence.at_points(blocks("misses-peaks", f"{how} can miss peaks", cure), series, ...)


def _bandwidth(series: Series, evidence: Evidence) -> Iterator[Answer]:
    if all(trace.bandwidth_hz is None for trace in series.traces):
        return
    narrow = series.bandwidth_hz * SLACK < _LEAST_BANDWIDTH_SHARE * cispr_bandwidth_hz(series.frequency_hz)
    too_narrow = blocks(
        "bandwidth-narrow",
        f"the bandwidth is under {100 * _LEAST_BANDWIDTH_SHARE:g} % of CISPR's",
        "Repeat the scan at 200 Hz to 150 kHz, 9 kHz to 30 MHz, 120 kHz to 1 GHz, and 1 MHz above.",
    )
    yield from evidence.at_points(too_narrow, series, narrow)
    widest_hz = cispr_bandwidth_hz(series.frequency_hz, wider_at_edges=True)
    if np.any(series.bandwidth_hz * (_LEAST_BANDWIDTH_SHARE / SLACK) > widest_hz):
        text = "the bandwidth is wider than CISPR's, so broadband emissions read too high"
        yield caution("bandwidth-wide", text).about(series.name)


CHECK = Check("settings", "Were the instrument's settings fit for the detector?", REPEAT_SCAN, _check)
