"""Part of the check of consistency: the verdict that a file gives, against emcpost's."""

from collections.abc import Iterator

import numpy as np

from emcpost.compliance.faults import Fault
from emcpost.compliance.series import Series
from emcpost.evaluation.evidence import Answer, Evidence
from emcpost.findings import Finding, blocks
from emcpost.trace import Trace

_END_OF_RANGE_SHARE = 0.01


def against_own_verdict(series: Series, trace: Trace, points: slice, evidence: Evidence) -> Iterator[Answer]:
    for finding in _own_fail(series, trace, evidence):
        yield Fault(finding, series, points, "no-pass") if finding.level == "blocks" else finding


def _own_fail(series: Series, trace: Trace, evidence: Evidence) -> Iterator[Finding]:
    """A file's own FAIL is explained if one of the readings that it marks is over a limit here too."""
    if trace.own_failed is None or not np.any(trace.own_failed):
        return
    of_this_file = [piece for piece in evidence.pieces() if piece[1].source == trace.source]
    if any(_marks_an_excess(*piece, evidence) for piece in of_this_file):
        return
    text = "the file itself says FAIL, but those readings meet the set-up's limit"
    cure = "Check the limit and the chain. If the file's own limit was another one, waive this."
    is_sure = isinstance(trace.own_failed, np.ndarray) or _is_judged_whole(trace.source, evidence)
    finding = blocks("own-verdict-differs", text, cure).about(trace.name)
    yield finding if is_sure else finding.as_caution()


def _is_judged_whole(source: str, evidence: Evidence) -> bool:
    """If not, the file's verdict may be of a frequency that is left out here."""
    all_hz = np.concatenate([each.frequency_hz for each in evidence.traces if each.source == source])
    low_hz, high_hz = all_hz.min() * (1 + _END_OF_RANGE_SHARE), all_hz.max() * (1 - _END_OF_RANGE_SHARE)
    spans_hz = evidence.setup.limit.spans_hz(evidence.setup.measurement.range_hz)
    return any(start_hz <= low_hz and high_hz <= stop_hz for start_hz, stop_hz in spans_hz)


def _marks_an_excess(series: Series, trace: Trace, points: slice, evidence: Evidence) -> bool:
    limit = evidence.setup.limit
    # An analyser holds its peak trace against any limit line; a table holds each detector against its own.
    has_own_limit = series.detector in limit.detectors and not series.is_sweep
    lists = (each for each in evidence.series if not each.is_sweep and each.is_in_file_of(series))
    if not (has_own_limit or series.is_sweep) and any(each.detector in limit.detectors for each in lists):
        return False
    detectors = [series.detector] if has_own_limit else limit.detectors
    lowest = np.fmin.reduce([limit.level(each, trace.frequency_hz) for each in detectors])
    return bool(np.any(np.where(series.judged[points] <= lowest, False, np.asarray(trace.own_failed))))
