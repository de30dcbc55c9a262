"""The main job. Live, saved and replayed scans all pass through here."""

from collections.abc import Iterable
from datetime import date

from emcpost.compliance.decision import Decision, decide
from emcpost.compliance.faults import Fault, Shortfall
from emcpost.errors import InputError
from emcpost.evaluation.checks import CHECKS
from emcpost.evaluation.evidence import Answer, Evidence
from emcpost.evaluation.excess import cautions_on_rows, open_excesses, proven_excess, unmaximised_peak
from emcpost.evaluation.readings import completed, corrected_series, in_range
from emcpost.evaluation.result import Result
from emcpost.evaluation.verdict import CheckAnswer, with_waiver
from emcpost.setup.as_measured import as_measured
from emcpost.setup.loaded import Setup
from emcpost.trace import Trace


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
    named = completed(given, setup)
    inside = [in_range(trace, setup.measurement.range_hz) for trace in named]
    setup = as_measured(setup, [trace for trace in inside if trace])
    series, findings = corrected_series(named, inside, setup)
    product = tuple(each for each in series if not each.traces[0].ambient)
    ambient = tuple(each for each in series if each.traces[0].ambient)
    return Evidence(setup, given, product, ambient, (*setup.findings, *findings), today)


def judge(evidence: Evidence) -> Result:
    """The checks come first, so that a reading which they doubt can neither pass nor settle another."""
    setup = evidence.setup
    # What the bench finds that blocks is told by the check of fit.
    answers = [CheckAnswer("", finding) for finding in evidence.bench_findings if finding.level != "blocks"]
    for check in sorted(CHECKS, key=lambda check: check.stage):
        for answer in check.run(evidence):
            answers.append(with_waiver(check.id, answer, setup.sections.waive))
            if isinstance(answer, Fault | Shortfall) and not answers[-1].waived_for:
                answer.apply()
    faults = [each.answer for each in answers if isinstance(each.answer, Fault) and not each.waived_for]
    decision = decide(evidence.series, setup.limit, setup.measurement.range_hz)
    answers = [
        *(CheckAnswer("", finding) for finding in proven_excess(decision, setup)),
        *(each for each in answers if each.waived_for or _is_told(each.answer, decision)),
        *(CheckAnswer("coverage", finding) for finding in [*open_excesses(decision), *cautions_on_rows(decision)]),
        *(CheckAnswer("scope", finding) for finding in unmaximised_peak(decision, setup)),
    ]
    decision = decision.without_pass([fault for fault in faults if fault.effect == "no-pass"])
    return Result(setup, evidence.traces, evidence.series, evidence.ambient, decision, tuple(answers))


def _is_told(answer: Answer, decision: Decision) -> bool:
    """A shortfall is told only if it leaves a reading open that would have passed."""
    if not isinstance(answer, Shortfall):
        return True
    own = [each for each in decision.comparisons if each.series is answer.series]
    return any((each.needs_final & (each.margin_db >= 0))[answer.points].any() for each in own)
