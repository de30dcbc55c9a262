"""One line of the source: where it is found, and what each detector reads there."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from emcpost.compliance.bands import cispr_bands
from emcpost.drivers.receiver import FinalRequest, Receiver, SweepRequest
from emcpost.errors import InputError
from emcpost.evaluation.checks.checked_bench import chain_db
from emcpost.evaluation.verdict import with_waiver
from emcpost.findings import Finding
from emcpost.sessions.live.plan import Stretch, dwell_s
from emcpost.sessions.verify.source import KnownSource, Line, assumed
from emcpost.setup.loaded import Setup
from emcpost.trace import Trace
from emcpost.uncertainty.budget import COVERAGE_FACTOR
from emcpost.units import LEVEL_UNITS, FloatArray, format_frequency

_SEARCH_BANDWIDTHS = 2.5  # to each side
_STEPS_IN_A_BANDWIDTH = 8
_SKIRT_BANDWIDTHS = 1.5  # beyond this from a signal there is only noise
_EDGE_DB = 6.0
_PULSE_ROWS = ("dVpa", "dVpr")
# The rows of the transducer and the site, besides those that start with dF.
_TRANSDUCER_ROWS = ("F", "dZ", "dSA", "dSvswr", "dd", "dh", "dAnt", "dEamb")


@dataclass(frozen=True)
class LineReading:
    """Levels are corrected, and in the source's unit."""

    line: Line
    band: str
    levels: dict[str, float]  # by detector
    tolerance_db: float
    offset_hz: float | None  # found less nominal; None if nothing stands out of the noise
    tolerance_hz: float
    overload: bool
    chain_db: float | None  # for the log, which tells by it whether a scan has the same chain
    findings: tuple[Finding, ...]


def detectors_for(stretch: Stretch, setup: Setup) -> list[str]:
    wanted = ["peak", *["quasi-peak"] * stretch.has_quasi_peak, "average"]
    return list(dict.fromkeys([*wanted, *(each for each in setup.limit.detectors if each != "quasi-peak")]))


def measure_line(
    receiver: Receiver,
    setup: Setup,
    position: str | None,
    stretch: Stretch,
    source: KnownSource,
    line: Line,
    source_uncertainty_db: float,
) -> LineReading:
    nominal_hz, bandwidth_hz, live = line.frequency_hz, stretch.bandwidth_hz, setup.sections.live
    # The input is set as for a scan, since that is what is to be proved.
    as_in_a_scan: dict[str, Any] = {"attenuation_db": live.attenuation, "preamplifier": live.preamplifier}
    source_off_hz = assumed("source_frequency_share") * nominal_hz + line.uncertainty_hz
    tolerance_hz = assumed("bandwidth_share") * bandwidth_hz + source_off_hz
    reach_hz = max(_SEARCH_BANDWIDTHS * bandwidth_hz, 2 * tolerance_hz)
    lowest_hz = min(cispr_bands()[0].start_hz, nominal_hz)  # where receivers begin
    search = SweepRequest(max(nominal_hz - reach_hz, lowest_hz), nominal_hz + reach_hz, bandwidth_hz, **as_in_a_scan)
    (around,) = receiver.sweep(replace(search, step_hz=bandwidth_hz / _STEPS_IN_A_BANDWIDTH, dwell_s=stretch.dwell_s))
    _refuse_missing_levels(receiver, [around], nominal_hz)
    found_hz = _signal_hz(around.frequency_hz, around.level, bandwidth_hz)

    detectors = tuple(each for each in detectors_for(stretch, setup) if each in receiver.capabilities.detectors)
    final = FinalRequest(
        round(found_hz or nominal_hz), bandwidth_hz, detectors, dwell_s=dwell_s(setup, "final_dwell"), **as_in_a_scan
    )
    traces = receiver.final(final)
    _refuse_missing_levels(receiver, traces, nominal_hz)
    correction_db, findings = _correction_db(setup, position, nominal_hz, traces[0], at_cable=source.at_cable)
    return LineReading(
        line,
        stretch.band,
        {str(each.detector): float(each.level[0]) + LEVEL_UNITS[str(each.unit)][1] + correction_db for each in traces},
        math.hypot(_budget_db(setup, position, nominal_hz, at_cable=source.at_cable), source_uncertainty_db),
        None if found_hz is None else found_hz - nominal_hz,
        tolerance_hz,
        any(np.any(each.overload) for each in traces),
        chain_db(setup, position, source.at_cable, nominal_hz),
        (*findings, *(_waived(each, setup) for trace in traces for each in trace.notes)),
    )


def _refuse_missing_levels(receiver: Receiver, traces: Sequence[Trace], frequency_hz: float) -> None:
    """NaN exceeds no tolerance, so it would pass."""
    if not all(np.isfinite(trace.level).all() for trace in traces):
        cure = "Repeat the check. If that does not help, run `emcpost doctor`."
        raise receiver.error(f"gave no level at {format_frequency(frequency_hz)}", cure)


def _waived(finding: Finding, setup: Setup) -> Finding:
    """What a driver holds against a reading is waived here as it is in a scan."""
    return with_waiver("", finding, setup.sections.waive).finding or finding


def _signal_hz(frequency_hz: FloatArray, level: FloatArray, bandwidth_hz: float) -> float | None:
    """Half way between the two edges of the filter's shape, which noise moves less than it moves the flat top."""
    top = int(level.argmax())
    is_noise = np.abs(frequency_hz - frequency_hz[top]) > _SKIRT_BANDWIDTHS * bandwidth_hz
    if not is_noise.any() or level[top] - np.median(level[is_noise]) < assumed("least_above_noise_db"):
        return None
    within = np.flatnonzero((level >= level[top] - _EDGE_DB) & ~is_noise)
    is_cut_off = within[0] == 0 or within[-1] == level.size - 1
    return float(frequency_hz[top] if is_cut_off else frequency_hz[within[[0, -1]]].mean())


def _correction_db(
    setup: Setup, position: str | None, frequency_hz: float, trace: Trace, *, at_cable: bool
) -> tuple[float, tuple[Finding, ...]]:
    """What a scan would add to this reading; less the transducer's share if the source takes its place."""
    chain, at_hz = setup.chain, np.array([frequency_hz])
    findings = chain.check_reading(LEVEL_UNITS[str(trace.unit)][0], trace.factors_applied, setup.limit.unit)
    correction_db = float(setup.bench_at(at_hz, position).correction_db[0])
    if not at_cable:
        return correction_db, findings
    transducers = [part for part in chain.parts if part.kind.is_transducer]
    if not transducers or any(part.applied for part in transducers):
        cause = "the receiver adds the transducer's factor itself, so the source cannot take the transducer's place"
        raise InputError(cause, cure="Check it through the transducer, with a source that is known there.")
    left_out = {"mismatch", *(part.label for part in transducers)}
    curves = chain.part_curves(at_hz, position)
    return correction_db - sum(float(added_db[0]) for label, added_db in curves if label in left_out), findings


def _budget_db(setup: Setup, position: str | None, frequency_hz: float, *, at_cable: bool) -> float:
    """U_lab, less the rows that cannot touch this reading: a sine wave has no pulses, and a cable no site."""

    def acts(symbol: str) -> bool:
        of_transducer = symbol in _TRANSDUCER_ROWS or symbol.startswith("dF")
        return symbol not in _PULSE_ROWS and not (at_cable and of_transducer)

    if setup.u_lab_basis == "unknown":
        return 0.0
    rows = setup.budget_at(frequency_hz, position).rows
    return COVERAGE_FACTOR * math.hypot(*(float(row.sensitivity * row.u_db) for row in rows if acts(row.symbol)))
