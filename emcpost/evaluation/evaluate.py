"""The main job. Live, saved and replayed scans all pass through here."""

from collections.abc import Iterable
from datetime import date

from emcpost.compliance.decision import decide
from emcpost.compliance.faults import Fault
from emcpost.compliance.series import join_sub_bands
from emcpost.errors import InputError
from emcpost.evaluation.checks import CHECKS
from emcpost.evaluation.evidence import Evidence
from emcpost.evaluation.excess import cautions_on_rows, open_excesses, proven_excess
from emcpost.evaluation.readings import completed, corrected, in_range
from emcpost.evaluation.result import Result
from emcpost.evaluation.verdict import CheckAnswer
from emcpost.findings import caution
from emcpost.setup.as_measured import as_measured
from emcpost.setup.loaded import Setup
from emcpost.trace import Trace
from emcpost.units import format_band


def evaluate(traces: Trace | Iterable[Trace], setup: Setup) -> Result:
    """Corrects the readings, builds the uncertainty budget at every frequency, runs the checks, and decides.

    At each frequency, in dB and after CISPR 16-4-2, clause 4::

        level  = reading + transducer factor + losses - gains
        margin = limit - (level + penalty),  penalty = max(0, U_lab - U_cispr) under the default rule

    Parameters
    ----------
    traces
        The prescans, final readings and ambient scans of one test, from `read_scan` or made with `Trace`.
        Frequencies are in hertz, and levels in each trace's own unit.
    setup
        The limit, the chain and the budget, from `load_setup`.

    Returns
    -------
    Result
        Its `verdict` is "pass", "fail" or "inconclusive", and `findings` says why. Levels are in the limit's unit.

    Raises
    ------
    EmcpostError
        If the traces and the set-up do not add up, as when a unit is not stated or a factor would count twice.

    Examples
    --------
    >>> import numpy as np, emcpost
    >>> setup = emcpost.load_setup({
    ...     "measurement": {"method": "amn", "limit": "cispr32-b-mains", "rule": "simple"},
    ...     "chain": [{"kind": "amn", "factor": 10.0}],
    ... })
    >>> frequency_hz = np.arange(150e3, 30e6 + 1, 2.5e3)
    >>> prescan = emcpost.Trace(frequency_hz, np.where(frequency_hz == 1e6, 32.0, 20.0), "dBuV", "peak")
    >>> result = emcpost.evaluate(prescan, setup)
    >>> result.verdict, result.worst["level"], result.worst["margin_db"]
    ('pass', 42.0, 4.0)
    """
    return evaluate_on(date.today(), traces, setup)


def evaluate_on(today: date, traces: Trace | Iterable[Trace], setup: Setup) -> Result:
    """`today` matters only to a calibration's due date, where a scan has no date of its own."""
    given = (traces,) if isinstance(traces, Trace) else tuple(traces)
    if not all(isinstance(trace, Trace) for trace in given) or not isinstance(setup, Setup):
        raise InputError(
            "evaluate takes a list of traces and a set-up", cure="Make them with read_scan and load_setup."
        )
    if all(trace.ambient for trace in given):
        raise InputError("there is no scan of the product to evaluate")
    return judge(_gather(given, setup, today))


def _gather(given: tuple[Trace, ...], setup: Setup, today: date) -> Evidence:
    range_hz = setup.measurement.range_hz
    inside, left_out = [], []
    for trace in completed(given, setup):
        if cut := in_range(trace, range_hz):
            inside.append(cut)
        else:
            text = f"has no point from {format_band(*range_hz)}, and is left out"
            left_out.append(caution("scan-outside-range", text, "Check its frequency unit.").about(trace.name))
    setup = as_measured(setup, inside)
    pieces, from_chain = corrected(inside, setup)
    return Evidence(
        setup,
        given,
        tuple(join_sub_bands(piece for piece in pieces if not piece.traces[0].ambient)),
        tuple(join_sub_bands(piece for piece in pieces if piece.traces[0].ambient)),
        (*setup.findings, *from_chain, *left_out),
        today,
    )


def judge(evidence: Evidence) -> Result:
    """The checks come first, so that a reading which they doubt can neither pass nor settle another."""
    answers = [CheckAnswer("", finding) for finding in evidence.bench_findings]
    faults = []
    for check in sorted(CHECKS, key=lambda check: check.stage):
        for answer in check.run(evidence):
            answers.append(CheckAnswer(check.id, answer))
            if isinstance(answer, Fault) and answer.effect == "no-pass":
                faults.append(answer)
            elif isinstance(answer, Fault):
                answer.series.distrust(answer.points, also_too_high=answer.effect == "wrong")
    setup = evidence.setup
    decision = decide(evidence.series, setup.limit, setup.measurement.range_hz).without_pass(faults)
    answers = [
        *(CheckAnswer("", finding) for finding in proven_excess(decision)),
        *answers,
        *(CheckAnswer("coverage", finding) for finding in [*open_excesses(decision), *cautions_on_rows(decision)]),
    ]
    return Result(setup, evidence.traces, evidence.series, evidence.ambient, decision, tuple(answers))
