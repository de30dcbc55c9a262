"""The main job. Live, saved and replayed scans all pass through here."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date

from emcpost.compliance.decision import decide
from emcpost.compliance.series import join_sub_bands
from emcpost.errors import InputError
from emcpost.evaluation.departures import find_departures
from emcpost.evaluation.readings import completed, corrected, in_range
from emcpost.evaluation.result import Result
from emcpost.setup.loaded import Setup
from emcpost.trace import Trace
from emcpost.units import format_band


def evaluate(traces: Trace | Iterable[Trace], setup: Setup) -> Result:
    """Corrects the traces, builds the budget at every frequency, and decides."""
    return evaluate_on(date.today(), traces, setup)


def evaluate_on(today: date, traces: Trace | Iterable[Trace], setup: Setup) -> Result:
    """`today` matters only to a calibration's due date, where a scan has no date of its own."""
    given = [traces] if isinstance(traces, Trace) else list(traces)
    if not all(isinstance(trace, Trace) for trace in given) or not isinstance(setup, Setup):
        raise InputError(
            "evaluate takes a list of traces and a set-up", cure="Make them with read_scan and load_setup."
        )
    if not any(not trace.ambient for trace in given):
        raise InputError("there is no scan of the product to evaluate")
    named = completed(given, setup)
    range_hz = setup.measurement.range_hz
    inside, outside = [], []
    for trace in named:
        if cut := in_range(trace, range_hz):
            inside.append(cut)
        else:
            outside.append(f"{trace.name} has no point from {format_band(*range_hz)} and is left out")
    pieces, bench_warnings = corrected(inside, setup)
    series = join_sub_bands(piece for piece in pieces if not piece.traces[0].ambient)
    ambient = join_sub_bands(piece for piece in pieces if piece.traces[0].ambient)
    # A line that was measured outside the range alone must not vanish from the verdict.
    positions = [*setup.measurement.positions, *(each.position for each in named if each.position and not each.ambient)]
    decision = decide(series, setup.limit, range_hz, positions)
    if setup.sections.measurement.draft:
        draft = "the set-up is a draft: once its limit and figures are your own, delete the line draft = true"
        decision = replace(decision, gaps=(*decision.gaps, draft))
    warnings = [*setup.findings, *bench_warnings, *outside, *find_departures(series, decision, setup, today)]
    return Result(setup, tuple(given), tuple(series), tuple(ambient), decision, tuple(warnings))
