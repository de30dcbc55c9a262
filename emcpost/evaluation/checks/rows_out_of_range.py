"""Part of the check of consistency: readings that are left out because of their frequency, and may be over a limit."""

from collections.abc import Iterator
from pathlib import PureWindowsPath

import numpy as np

from emcpost.compliance.detectors import can_prove_fail
from emcpost.compliance.tuning import highest_near
from emcpost.errors import InputError
from emcpost.evaluation.evidence import Answer, Evidence
from emcpost.evaluation.readings import completed, corrected, in_range
from emcpost.findings import Finding, blocks, caution, name_some
from emcpost.setup.loaded import Setup
from emcpost.trace import LONGEST_LIST, Trace
from emcpost.units import LEVEL_UNITS, format_frequency

_SLIPS = (1e-6, 1e-3, 1e3, 1e6)
_SAME_EMISSION_DB = 10.0


def rows_out_of_range(evidence: Evidence) -> Iterator[Answer]:
    yield from _beyond_the_limit(evidence)
    if evidence.setup.measurement.range_hz != evidence.setup.whole_limit.range_hz:
        for trace in completed([each for each in evidence.traces if not each.ambient], evidence.setup):
            yield from _beyond_the_range(trace, evidence.setup)


def _beyond_the_range(trace: Trace, setup: Setup) -> Iterator[Finding]:
    """A verdict on a part of the limit's range says nothing of the rest, but the scan may."""
    (start_hz, stop_hz), (unit, offset_db) = setup.measurement.range_hz, LEVEL_UNITS[str(trace.unit)]
    outside = (trace.frequency_hz < start_hz) | (trace.frequency_hz > stop_hz)
    at_hz, level = trace.frequency_hz[outside], trace.level[outside] + offset_db
    is_known = np.full(at_hz.shape, unit == setup.limit.unit)
    for part in (each for each in setup.chain.parts if each.serves(trace.position) and not each.applied):
        is_used = part.is_used_at(at_hz)
        level += np.where(is_used, np.where(part.correction_db.covers(at_hz), part.correction_db.at(at_hz), np.nan), 0)
        is_known |= is_used & part.kind.is_transducer
    lines = [each for each in setup.limit.detectors if trace.detector in (each, "peak")]
    limits = [np.full(at_hz.shape, np.nan), *(setup.whole_limit.level(each, at_hz) for each in lines)]
    over_db = np.nan_to_num(np.where(is_known, level - np.fmin.reduce(limits), 0.0))
    if over_db.max(initial=0.0) > 0:
        where = format_frequency(at_hz[over_db.argmax()])
        text = f"at {where}, outside the range, it is {over_db.max():.1f} dB over a line of the limit"
        yield caution("excess-outside-range", text, "Make sure that another test settles that.").about(trace.name)


def _beyond_the_limit(evidence: Evidence) -> Iterator[Answer]:
    """A frequency that is typed in another unit would vanish from the final readings."""
    spans_hz = evidence.setup.whole_limit.spans_hz((0.0, np.inf))
    swept = {trace.source for series, trace, _ in evidence.pieces() if series.is_sweep}
    listed = {trace.source for series, trace, _ in evidence.pieces() if not series.is_sweep}
    for trace in (each for each in evidence.traces if each.level.size <= LONGEST_LIST and not each.ambient):
        outside = (trace.frequency_hz < spans_hz[0][0]) | (trace.frequency_hz > spans_hz[-1][1])
        if not outside.any() or trace.source in swept - listed - {""}:
            continue
        rows, name = trace.taken(outside), PureWindowsPath(trace.source).name or trace.name
        text = f"there is no limit at {name_some([*map(format_frequency, rows.frequency_hz)], 3)}, so that is left out"
        if at_hz := next(filter(None, (_excess_hz(rows, slip, evidence) for slip in _SLIPS)), None):
            text += f"; in another unit it would fail at {format_frequency(at_hz)}, where the prescan is as high"
            yield from evidence.everywhere(blocks("rows-outside-range", text, "Check its frequency.").about(name))
        elif trace.source and trace.source in listed:
            yield caution("rows-outside-range", text, "Check its frequency.").about(name)


def _excess_hz(rows: Trace, slip: float, evidence: Evidence) -> float | None:
    """Where a row would fail, with its frequency times `slip`, and a prescan shows such an emission."""
    setup = evidence.setup
    (moved,) = completed([rows.restated(frequency_hz=rows.frequency_hz * slip, final=True)], setup)
    if (inside := in_range(moved, setup.measurement.range_hz)) is None:
        return None
    try:
        (series,), _ = corrected([inside], setup)
    except InputError:  # it is of another bench
        return None
    at_hz = series.frequency_hz
    is_seen = np.zeros(at_hz.shape, dtype=bool)
    for prescan in evidence.prescans_of(series, "peak"):
        top = highest_near(prescan.frequency_hz, prescan.level, at_hz, prescan.step_at(at_hz))
        is_seen |= top > series.level - _SAME_EMISSION_DB
    for detector in (each for each in setup.limit.detectors if can_prove_fail(series.detector, each)):
        if (over := is_seen & (series.judged > setup.limit.level(detector, at_hz))).any():
            return float(at_hz[over][0])
    return None
