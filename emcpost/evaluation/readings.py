"""From traces as they were read to corrected series: sorted, cut to the range, each with its uncertainty."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PureWindowsPath

import numpy as np

from emcpost.compliance.bands import band_at, cispr_bandwidth_hz
from emcpost.compliance.series import SLACK, Series, is_long_trace, join_sub_bands
from emcpost.errors import InputError
from emcpost.findings import Finding, caution
from emcpost.positions import split_positions
from emcpost.setup.loaded import BenchResponse, Setup
from emcpost.trace import Trace
from emcpost.uncertainty.methods import u_cispr_bands
from emcpost.units import LEVEL_UNITS, FloatArray, format_band

_ENOUGH_POINTS = 1000  # to tell a long trace


def corrected_series(
    named: Sequence[Trace], inside: Sequence[Trace | None], setup: Setup
) -> tuple[list[Series], list[Finding]]:
    """The traces as series, one for each position that a trace holds, with their sub-bands joined.

    `named` is from `completed`, and `inside` is each of those from `in_range`.
    """
    range_hz = setup.measurement.range_hz
    cuts, wholes, findings = [], [], []
    for whole, cut in zip(named, inside, strict=True):
        if cut is None:
            text = f"has no point from {format_band(*range_hz)}, and is left out"
            findings.append(caution("scan-outside-range", text, "Check its frequency unit.").about(whole.name))
            continue
        positions = split_positions(whole.position)
        for position in positions:
            cuts.append(cut.restated(position=position, name=f"{position}: {cut.name}") if positions[1:] else cut)
            wholes.append(whole)
    pieces, from_chain = corrected(cuts, setup)
    for piece, whole in zip(pieces, wholes, strict=True):
        piece.is_shared = piece.position != whole.position
        piece.from_long_trace = is_long_trace(np.sort(whole.frequency_hz[:_ENOUGH_POINTS]), range_hz[0])
    series = [
        each
        for ambient in (False, True)
        for each in join_sub_bands(piece for piece in pieces if piece.traces[0].ambient == ambient)
    ]
    whole_by_name = {cut.name: whole for cut, whole in zip(cuts, wholes, strict=True)}
    for each in (each for each in series if each.has_bins):
        for end in (0, -1):
            # A bin that only reaches into the range may hold a signal from outside it.
            each.can_fail[end] &= each.frequency_hz[end] in whole_by_name[each.traces[end].name].frequency_hz
    return series, [*from_chain, *findings]


def completed(traces: Sequence[Trace], setup: Setup) -> list[Trace]:
    """Each trace with what ``[scan]`` supplies, and with a name of its own."""
    keys = setup.sections.scan
    seen: Counter[str] = Counter()
    result = []
    for number, trace in enumerate(traces, 1):
        for key, example in (("unit", "dBuV"), ("detector", "peak")):
            if not (getattr(trace, key) or getattr(keys, key)):
                is_one_column = any(getattr(each, key) for each in traces if each.source == trace.source != "")
                cure = f'Give it in the set-up, under [scan]: {key} = "{example}", say.'
                raise InputError(
                    f"the scan does not state its {key}" + f" for the column {trace.name!r}" * is_one_column,
                    cure="Write it in that column's heading." if is_one_column else cure,
                    file=trace.source or trace.name or f"scan {number}",
                )
        name = _name(trace, number)
        trace = _raw_if_needed(trace, setup)
        seen[name] += 1
        result.append(
            trace.restated(
                name=name if seen[name] == 1 else f"{name} ({seen[name]})",
                unit=trace.unit or keys.unit,
                detector=trace.detector or keys.detector,
                bandwidth_hz=keys.bandwidth if trace.bandwidth_hz is None else trace.bandwidth_hz,
                overload=keys.overload if trace.overload is None else trace.overload,
                factors_applied=keys.factors_applied if trace.factors_applied is None else trace.factors_applied,
                scan_kind=trace.scan_kind or (None if trace.final else keys.kind),
                measured_on=trace.measured_on or keys.date,
            )
        )
    return result


def _raw_if_needed(trace: Trace, setup: Setup) -> Trace:
    """A table with both reading and level serves either chain: its reading is used unless the chain is applied."""
    parts = setup.chain.parts
    corrects = any(part.kind.is_transducer for part in parts) and not any(part.applied for part in parts)
    if trace.own_reading is None or np.isnan(trace.own_reading).any() or not corrects:
        return trace
    own_level = trace.level + LEVEL_UNITS[str(trace.unit or setup.sections.scan.unit)][1]
    return trace.restated(level=trace.own_reading, unit="dBuV", factors_applied=False, own_level=own_level)


def _name(trace: Trace, number: int) -> str:
    file = PureWindowsPath(trace.source).name  # which splits at either kind of slash
    name = trace.name if file in trace.name else f"{file} {trace.name}".strip()
    name = name or f"scan {number}"
    return ": ".join(filter(None, [trace.position, trace.mode, name]))


def in_range(trace: Trace, range_hz: tuple[float, float]) -> Trace | None:
    """The points inside the range, by rising frequency, each frequency once. None if there is none."""
    if not np.all(trace.frequency_hz[1:] > trace.frequency_hz[:-1]):
        trace = _sorted(trace)
    span = slice(trace.frequency_hz.searchsorted(range_hz[0]), trace.frequency_hz.searchsorted(range_hz[1], "right"))
    if span.start == span.stop:
        return None
    below = _bin_reaches(trace, int(span.start) - 1, +1, range_hz[0])
    above = _bin_reaches(trace, int(span.stop), -1, range_hz[1])
    cut = trace.taken(slice(span.start - below, span.stop + above))
    return cut.restated(frequency_hz=np.clip(cut.frequency_hz, *range_hz)) if below or above else cut


def _bin_reaches(trace: Trace, outside: int, inwards: int, end_hz: float) -> bool:
    """Whether the bin of the first point outside the range reaches into it. That point then stands at the end."""
    points = outside + inwards * np.arange(3)
    if (
        trace.detector != "peak"
        or trace.final
        or trace.is_stepped
        or points.min() < 0
        or points.max() >= trace.level.size
    ):
        return False
    step_hz, next_step_hz = np.abs(np.diff(trace.frequency_hz[points]))
    bandwidth_hz = band_at(end_hz + inwards).bandwidth_hz if trace.bandwidth_hz is None else np.max(trace.bandwidth_hz)
    is_a_bin = SLACK * bandwidth_hz < step_hz < 1.5 * next_step_hz and (trace.is_swept or trace.level.size >= 100)
    return bool(is_a_bin and abs(end_hz - trace.frequency_hz[outside]) < step_hz / 2)


def _sorted(trace: Trace) -> Trace:
    """Of a repeated frequency the highest reading stays, or a NaN; an overload or a narrow bandwidth stays with it."""
    trace = trace.taken(np.lexsort((trace.level, trace.frequency_hz)))
    starts = np.flatnonzero(np.diff(trace.frequency_hz, prepend=-1.0))
    kept = trace.taken(np.append(starts[1:], trace.level.size) - 1)
    if isinstance(trace.overload, np.ndarray):
        kept = kept.restated(overload=np.logical_or.reduceat(trace.overload, starts))
    if isinstance(trace.bandwidth_hz, np.ndarray):
        kept = kept.restated(bandwidth_hz=np.minimum.reduceat(trace.bandwidth_hz, starts))
    return kept


def corrected(traces: Sequence[Trace], setup: Setup) -> tuple[list[Series], list[Finding]]:
    """A series for each trace from `in_range`, and the bench's findings."""
    findings: list[Finding] = []
    benches: list[BenchResponse] = []
    for index, trace in enumerate(traces):
        try:
            unit = LEVEL_UNITS[str(trace.unit)][0]
            findings.extend(setup.chain.check_reading(unit, trace.factors_applied, setup.limit.unit))
        except InputError as error:
            raise InputError(error.cause, cure=error.cure, file=error.file or trace.source or trace.name) from None
        before = traces[index - 1]
        same_grid = (
            index and before.position == trace.position and np.array_equal(before.frequency_hz, trace.frequency_hz)
        )
        benches.append(benches[-1] if same_grid else setup.bench_at(trace.frequency_hz, trace.position))
        findings.extend(benches[-1].findings)
    if setup.rule.band_maximum:
        benches = _with_band_maxima(traces, benches, setup)
    return [_series(trace, bench, setup) for trace, bench in zip(traces, benches, strict=True)], findings


def _with_band_maxima(traces: Sequence[Trace], benches: Sequence[BenchResponse], setup: Setup) -> list[BenchResponse]:
    """CISPR 16-4-2 annex A: one U_lab a band, here the largest at any frequency that was measured in it."""
    raised = [replace(bench, u_lab_db=bench.u_lab_db.copy()) for bench in benches]
    for start_hz, stop_hz, _ in u_cispr_bands(setup.measurement.method, setup.measurement.edition):
        inside = [(trace.frequency_hz >= start_hz) & (trace.frequency_hz <= stop_hz) for trace in traces]
        largest_db = max(
            np.nanmax(bench.u_lab_db[points], initial=0) for bench, points in zip(benches, inside, strict=True)
        )
        for bench, points in zip(raised, inside, strict=True):
            bench.u_lab_db[points] = np.maximum(bench.u_lab_db[points], largest_db)
    return raised


def _series(trace: Trace, bench: BenchResponse, setup: Setup) -> Series:
    frequency_hz = trace.frequency_hz
    penalty_db = setup.rule.penalty_db(bench.u_lab_db, bench.u_cispr_db)
    if np.isnan(penalty_db.max()):
        penalty_db = _refuse_where_limited(frequency_hz, penalty_db, bench, setup)
    offset_db = LEVEL_UNITS[str(trace.unit)][1]
    bandwidth_hz = _usual_bandwidth_hz(frequency_hz) if trace.bandwidth_hz is None else trace.bandwidth_hz
    return Series(
        (trace,),
        (frequency_hz.size,),
        setup.measurement.range_hz,
        frequency_hz,
        trace.level + offset_db if offset_db else trace.level,
        bench.correction_db,
        bench.u_lab_db,
        bench.u_cispr_db,
        penalty_db,
        np.broadcast_to(bandwidth_hz, frequency_hz.shape),
        np.full(frequency_hz.shape, False if trace.overload is None else trace.overload),
    )


def _usual_bandwidth_hz(frequency_hz: FloatArray) -> FloatArray:
    """CISPR's. A point on the edge between two bands has that of the band into which the scan goes on."""
    bandwidth_hz = cispr_bandwidth_hz(frequency_hz, wider_at_edges=True)
    last_hz = band_at(frequency_hz[-1]).bandwidth_hz
    return bandwidth_hz if bandwidth_hz[-1] == last_hz else np.append(bandwidth_hz[:-1], last_hz)


def _refuse_where_limited(
    frequency_hz: FloatArray, penalty_db: FloatArray, bench: BenchResponse, setup: Setup
) -> FloatArray:
    """A figure that the rule needs is never taken as zero. Between the bands of a limit it is not needed."""
    unknown = np.isnan(penalty_db)
    unknown &= np.any([~np.isnan(setup.limit.level(each, frequency_hz)) for each in setup.limit.detectors], axis=0)
    if not unknown.any():
        return np.nan_to_num(penalty_db)
    measurement = setup.measurement
    where = f"the method {measurement.method} from {format_band(*frequency_hz[unknown][[0, -1]])}"
    if setup.rule.name == "cispr" and np.isnan(bench.u_cispr_db[unknown]).any():
        cause = f'CISPR 16-4-2:{measurement.edition} gives no U_cispr for {where}, so the rule "cispr" cannot be used'
        cure = 'Narrow the range, choose another method or edition, or set rule = "simple" or "guarded".'
    else:
        cause = f'no budget covers {where}, so the rule "{setup.rule.name}" cannot be used'
        cure = 'Narrow the range, name a template under [budget], or set rule = "simple".'
    raise InputError(cause, cure=cure, file=setup.name)
