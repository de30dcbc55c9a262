"""Was every frequency inside a filter, at every position, with a detector that can prove the limit met?"""

from collections.abc import Iterator, Sequence

import numpy as np

from emcpost.compliance.bins import lost_between_points_db, points_within
from emcpost.compliance.coverage import unproven_hz
from emcpost.compliance.faults import Fault, Shortfall
from emcpost.compliance.series import SLACK, Series, step_loss_db
from emcpost.evaluation.evidence import MEASURE_MORE, Answer, Basis, Check, Evidence
from emcpost.findings import Finding, blocks, caution, name_some, note
from emcpost.positions import Position, parse_position, split_positions
from emcpost.units import format_band, format_frequency

_FINE_STEP_BANDWIDTHS = 0.5  # accepted practice
# No analyser's trace has fewer points, and hardly any list of final readings has more at even steps.
_LEAST_POINTS_OF_A_TRACE = 100
_LEAST_POINTS_OF_A_SCAN = 20
_NEGLIGIBLE_DB = 0.05


def _check(evidence: Evidence) -> Iterator[Answer]:
    for series in evidence.series:
        missing = blocks("reading-missing", "a reading is a placeholder or not a number", "Measure there again.")
        yield from evidence.at_points(missing, series, series.missing)
        yield from _coarse_lower_detector(series)
        yield from _between_points(series, evidence)
        yield from _wide_steps(series, evidence)
    for place, label in _places(evidence).items():
        own = [series for series in evidence.series if series.place == place]
        yield from (
            finding.about(label) for finding in [*_not_covered(own, evidence), *_short_of_an_end(own, evidence)]
        )
    yield Basis("shown", f"sweeps cover {format_band(*evidence.setup.measurement.range_hz)}")


def _places(evidence: Evidence) -> dict[Position, str]:
    """Each position that was measured, even outside the range. Final readings that are of a sweep need no own."""
    labels = {
        parse_position(position, trace.mode): ", ".join(filter(None, [position, trace.mode]))
        for trace in evidence.traces
        if not trace.ambient
        for position in split_positions(trace.position)
    }
    swept = {series.place for series in evidence.series if series.is_sweep}

    def needs_its_own(place: Position) -> bool:
        if place in swept or not swept:
            return True
        has_readings = any(series.place == place for series in evidence.series)
        of_a_sweep = any(place.name == other.name and place.mode in ("", other.mode) for other in swept)
        return bool(place.name) and not (has_readings and of_a_sweep)

    return {place: labels[place] for place in sorted(labels, key=lambda place: place.key) if needs_its_own(place)}


def _not_covered(series: Sequence[Series], evidence: Evidence) -> Iterator[Finding]:
    limit, range_hz = evidence.setup.limit, evidence.setup.measurement.range_hz
    detectors_by_bands: dict[str, list[str]] = {}
    for detector in limit.detectors:
        if bands_hz := unproven_hz(series, limit, detector, range_hz):
            detectors_by_bands.setdefault(name_some([format_band(*band) for band in bands_hz]), []).append(detector)
    for bands, detectors in detectors_by_bands.items():
        text = f"no sweep that could prove the {' or '.join(detectors)} limit met covers {bands}"
        yield blocks("range-not-covered", text, _cure_for_a_hole(series))


def _short_of_an_end(series: Sequence[Series], evidence: Evidence) -> Iterator[Finding]:
    """Some analysers give each bin the frequency of one of its edges, so a sweep may end up to one step short."""
    sweeps = [each for each in series if each.is_sweep]
    spans_hz = evidence.setup.limit.spans_hz(evidence.setup.measurement.range_hz)
    for index, end_hz, outermost in ((0, spans_hz[0][0], min), (-1, spans_hz[-1][1], max)) if sweeps else ():
        sweep = outermost(sweeps, key=lambda each: each.frequency_hz[index])
        point_hz, inner_hz = sweep.frequency_hz[:2] if index == 0 else sweep.frequency_hz[:-3:-1]
        short_hz, step_hz = (point_hz - end_hz) * (1 if index == 0 else -1), abs(inner_hz - point_hz)
        if SLACK * max(step_hz / 2, sweep.bandwidth_hz[index]) < short_hz <= SLACK * step_hz:
            text = f"the point at {format_frequency(point_hz)} is taken to reach to {format_frequency(end_hz)}"
            yield caution("short-of-the-end", text, "Check where the sweep really began and ended.")


def _cure_for_a_hole(series: Sequence[Series]) -> str:
    sparse = [each for each in series if each.frequency_hz.size >= _LEAST_POINTS_OF_A_SCAN and not each.is_marked_final]
    sparse = [each for each in sparse if 2 * np.count_nonzero(each.swept) < each.swept.size]
    if not sparse and series and series[0].place.mode and not any(each.is_sweep for each in series):
        return "Sweep in this mode. If these are final readings of another sweep, spell their mode as it does."
    if not sparse:
        return "Sweep what is missing with the peak detector."
    cure = "The steps are wider than the bandwidth, and only an analyser's peak detector holds what lies between them. "
    cure += "Scan again with steps of half the bandwidth, or with an analyser and 200 points or more."
    if any(each.detector == "peak" and each.traces[0].scan_kind is None for each in sparse):
        cure += ' If this is an analyser\'s trace, write kind = "swept" under [scan].'
    return cure


def _coarse_lower_detector(series: Series) -> Iterator[Answer]:
    """Over a bin wider than the bandwidth, a quasi-peak or average detector dilutes a carrier or steps past it."""
    if series.detector == "peak" or series.is_marked_final or series.is_fine:
        return
    stated = series.traces[0].scan_kind is not None
    wide = series.evenly_spaced & ~series.swept
    if np.count_nonzero(wide) >= (_LEAST_POINTS_OF_A_SCAN if stated else _LEAST_POINTS_OF_A_TRACE):
        finding = caution(
            "trace-too-coarse",
            f"its steps are wider than the bandwidth, so this {series.detector} trace can prove a fail but no pass",
            "Repeat it with steps of half the bandwidth. If these are final readings, label them final.",
        )
        alone = ~(np.append(series.swept, False) | np.append(False, series.swept))
        yield Fault(finding.about(series.name), series, alone, "spare")


def _between_points(series: Series, evidence: Evidence) -> Iterator[Shortfall]:
    if not series.is_sweep or all(trace.is_swept for trace in series.traces):
        return
    bandwidth_hz = series.narrowest_bandwidth_hz
    most_db = step_loss_db(min(series.widest_step_hz, bandwidth_hz), bandwidth_hz)
    if most_db < _NEGLIGIBLE_DB:
        return
    points = points_within(series, evidence.setup.limit, most_db)
    lost_db = lost_between_points_db(series, points)
    if lost_db.any():
        finding = blocks(
            "between-points",
            "a narrow emission lies between two points of the scan, and its top may be over the limit",
            "Tune to its maximum, and give the final reading at that frequency.",
        )
        yield Shortfall(finding.about(series.name), series, points[lost_db > 0], lost_db[lost_db > 0])


def _wide_steps(series: Series, evidence: Evidence) -> Iterator[Answer]:
    if series.widest_step_hz <= _FINE_STEP_BANDWIDTHS * series.narrowest_bandwidth_hz:
        return
    bandwidth_hz = np.maximum(series.bandwidth_hz[:-1], series.bandwidth_hz[1:])
    coarse = series.swept & (series.step_hz > SLACK * _FINE_STEP_BANDWIDTHS * bandwidth_hz)
    if not coarse.any():
        return
    step = format_frequency(series.step_hz[coarse].max(), 3)
    if all(trace.is_swept for trace in series.traces):
        yield note("wide-bins", f"each point stands for a bin of up to {step}").about(series.name)
        if evidence.setup.sections.scan.kind and series.has_bins:
            yield Basis("declared", "the set-up says that the sweeps hold what lies between their points")
    elif series.has_bins:
        text = f"the steps are up to {step}, wider than the bandwidth, so it is taken for an analyser's peak trace"
        cure = 'If it is, write kind = "swept" under [scan]. A receiver must step by half the bandwidth.'
        yield caution("coarse-step", text, cure).about(series.name)
        yield Basis("assumed", "sweeps with wide steps are taken to hold what lies between their points")
    else:
        text = f"the step is up to {step}, more than half the bandwidth, so a narrow emission can read low"
        yield caution("coarse-step", text, "Tune each final reading to the maximum.").about(series.name)


CHECK = Check(
    "coverage", "Was every frequency measured, with a detector that can prove the limit?", MEASURE_MORE, _check
)
