"""Departures from the method that do not change the verdict, but that whoever signs must know."""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np

from emcpost.compliance.bands import cispr_bandwidth_hz
from emcpost.compliance.decision import Decision
from emcpost.compliance.finals import inferred_bands_hz
from emcpost.compliance.series import MIN_BANDWIDTH_SHARE, SLACK, Series, position_key, step_loss_db
from emcpost.findings import name_some
from emcpost.setup.loaded import Setup
from emcpost.trace import Trace
from emcpost.units import format_band, format_frequency

_FINE_STEP_BANDWIDTHS = 0.5  # accepted practice
_NAMED_SCANS = 3
_OTHER_POSITIONS = {"amn": "other lines", "oats": "other polarisations", "far": "other polarisations"}


def find_departures(series: Sequence[Series], decision: Decision, setup: Setup, today: date) -> list[str]:
    """A departure that several scans share is told once."""
    names_by_text: dict[str, list[str]] = {}
    traces = [trace for each in series for trace in each.traces]
    for trace in traces:
        for text in _of_trace(trace):
            names_by_text.setdefault(text, []).append(trace.name)
    for each in series:
        for text in _of_series(each):
            names_by_text.setdefault(text, []).append(each.name)
    told = [
        text if len(names) == len(traces) else f"{name_some(names, _NAMED_SCANS)}: {text}"
        for text, names in names_by_text.items()
    ]
    if inferred := name_some([format_band(*band_hz) for band_hz in inferred_bands_hz(decision.comparisons)]):
        told.append(
            f"the broad emission from {inferred} is settled by single final readings; "
            "a steady signal hidden in it shows only in a sweep with a lower detector"
        )
    return [*told, *_near_miss(decision), *_of_positions(series, setup), *_overdue(traces, setup, today)]


def _of_trace(trace: Trace) -> Iterator[str]:
    yield from dict.fromkeys(trace.notes)
    if trace.overload is None:
        yield "it is not known whether the receiver was overloaded"
    if trace.bandwidth_hz is None:
        yield "the bandwidth is not stated; it is taken to be CISPR's"
    if trace.factors_applied is None:
        yield "it is not known whether the instrument had already applied a factor"


def _of_series(series: Series) -> Iterator[str]:
    if any(trace.bandwidth_hz is not None for trace in series.traces):
        cispr_hz = cispr_bandwidth_hz(series.frequency_hz, wider_at_edges=True)
        if np.any(series.bandwidth_hz > cispr_hz * (SLACK / MIN_BANDWIDTH_SHARE)):
            yield "the bandwidth is wider than CISPR's, so broadband emissions read too high"
    if series.widest_step_hz > _FINE_STEP_BANDWIDTHS * series.narrowest_bandwidth_hz:
        step_hz, bandwidth_hz = series.step_hz, series.bandwidth_hz
        coarse = series.swept & (
            step_hz > SLACK * _FINE_STEP_BANDWIDTHS * np.maximum(bandwidth_hz[:-1], bandwidth_hz[1:])
        )
        if coarse.any():
            yield (
                f"the step is coarse: up to {format_frequency(step_hz[coarse].max(), 3)}, more than half the "
                "bandwidth, so a narrow emission between two points can read low"
            )


def _near_miss(decision: Decision) -> Iterator[str]:
    worst = decision.worst if decision.verdict == "pass" else None
    # A live scan, which names its kind, retunes such peaks itself.
    if worst and "scan" not in worst.series.trace_at(worst.index).settings:
        bandwidth_hz = worst.series.bandwidth_hz[worst.index]
        if worst.margin_db < step_loss_db(min(worst.step_hz, bandwidth_hz), bandwidth_hz):
            yield (
                f"the margin at {format_frequency(worst.frequency_hz)} is less than a stepped scan can lose between "
                "two points: tune to the maximum there and read it again"
            )


def _of_positions(series: Sequence[Series], setup: Setup) -> Iterator[str]:
    sweeps = [each for each in series if each.is_sweep]
    unlabelled = [each for each in sweeps if not position_key(each.position)]
    other = _OTHER_POSITIONS.get(setup.measurement.method)
    if other and not setup.measurement.positions and 0 < len(sweeps) == len({each.detector for each in sweeps}):
        yield f"there is just one scan, so the verdict says nothing of {other} unless the scan holds their maximum"
    for part in setup.chain.parts:
        if series and not any(part.serves(each.position) for each in series):
            yield f"no scan has the position {part.position!r}, so nothing of the {part.label} is applied"
    if len(unlabelled) > len({each.detector for each in unlabelled}):
        yield (
            "several scans overlap and name no line or polarisation, so it is not checked that each line covers the "
            "whole range: label them, as in L=line.dat N=neutral.dat"
        )


def _overdue(traces: Sequence[Trace], setup: Setup, today: date) -> Iterator[str]:
    days = [trace.measured_on for trace in traces]
    last_day = max(filter(None, days), default=None)
    parts = [(part, part.kind) for part in setup.sections.chain]
    for equipment, kind in [*parts, (setup.sections.receiver, "receiver")]:
        due = equipment.calibration_due
        if due is None:
            continue
        what = " ".join(filter(None, [f"the {kind}", equipment.name or equipment.model, equipment.serial]))
        if last_day and due < last_day:
            yield f"the calibration of {what} was overdue: due on {due}, measured on {last_day}"
        elif None in days and due < today:
            yield f"the calibration of {what} is overdue since {due}, and the day of the measurement is not stated"
