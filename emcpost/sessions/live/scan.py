"""A live measurement from the first command to the verdict."""

import math
from collections.abc import Callable, Sequence
from contextlib import closing
from datetime import date
from os import PathLike
from pathlib import Path

from emcpost.drivers.registry import open_receiver
from emcpost.drivers.transport import DEFAULT_TIMEOUT_S
from emcpost.errors import InputError
from emcpost.evaluation.evaluate import evaluate_on
from emcpost.evaluation.result import Result
from emcpost.findings import Finding, note
from emcpost.sessions.live.finals import Finals, run_remarks
from emcpost.sessions.live.log import Log
from emcpost.sessions.live.operator import OnProgress, OnPrompt, Operator
from emcpost.sessions.live.plan import Step, plan_remarks, plan_steps, prescan_requests
from emcpost.sessions.live.qualify import qualified_by_scan
from emcpost.sessions.live.search import next_search, search_remarks
from emcpost.sessions.live.sweeper import Job, Sweeper, judge_none
from emcpost.sessions.record.contents import judged_traces
from emcpost.setup.load import load_setup
from emcpost.setup.loaded import Setup


def run_scan(
    setup: Setup | str | PathLike[str],
    address: str,
    record: str | PathLike[str],
    *,
    resume: bool = False,
    overwrite: bool = False,
    visa_library: str | None = None,
    timeout_s: float = DEFAULT_TIMEOUT_S,
    on_prompt: OnPrompt | None = None,
    on_progress: OnProgress | None = None,
    on_record: Callable[[], object] | None = None,
) -> Result:
    """Measures with a receiver: a peak prescan, final readings where they are needed, and the verdict.

    Parameters
    ----------
    setup
        A set-up file, or what `load_setup` made of one. The record keeps that file, so a dictionary will not do.
    address
        The receiver's VISA address.
    record
        A file whose name ends in ``.emc``. Each sweep is committed to it as it arrives.
    resume, overwrite
        Whether to finish the interrupted scan in `record`, or to replace that file.
    visa_library
        "vendor", or the path of a VISA library, instead of pyvisa-py.
    timeout_s
        The wait in seconds for an ordinary reply. The wait for a sweep follows its time.
    on_prompt
        Called with a `Prompt` when someone must change the bench. Without it, such a set-up is refused.
    on_progress
        Called with a `Progress` before each sweep.
    on_record
        Called once, just before the record is first written.

    Returns
    -------
    Result
        As from `evaluate`, which decides after CISPR 16-4-2, clause 4.

    Raises
    ------
    EmcpostError
        If the set-up or the instrument fails. After that, or an exception from a callback, the scan can be resumed.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from emcpost.simulators import Simulator
    >>> with TemporaryDirectory() as folder, Simulator("rs-esr", scene="conducted-fail") as receiver:
    ...     files = receiver.scene.write_bench(folder)
    ...     run_scan(f"{folder}/setup.toml", receiver.address, f"{folder}/run.emc").verdict
    'fail'
    """
    setup = setup if isinstance(setup, Setup) else load_setup(setup)
    if not 0 < timeout_s < math.inf:
        raise InputError(f"the timeout must be a positive number of seconds, not {timeout_s:g}")
    steps = plan_steps(setup)
    log = Log(Path(record), setup, resume=resume, overwrite=overwrite, on_record=on_record)
    with (
        closing(log),
        open_receiver(
            address, visa_library=visa_library, timeout_s=timeout_s, on_exchange=log.exchanges.append
        ) as receiver,
    ):
        operator = Operator(steps, setup, receiver, on_prompt)
        if setup.sections.live.time_domain and not receiver.capabilities.time_domain:
            raise receiver.error("has no time-domain scan", "Leave out time_domain under [live].")
        if setup.sections.live.input is not None:
            receiver.select_input(setup.sections.live.input)
        log.begin(receiver.transport.address, receiver.identity)
        sweeper = Sweeper(receiver, setup, log, on_progress)
        _measure(steps, sweeper, operator)
        day, result = _settle(steps, sweeper, operator)
        for finding in _closing_remarks(steps, sweeper, operator, result):
            log.remark(finding)
        result = qualified_by_scan(result, log.sweeps, log.remarks)
        log.finish(result, day)
    return result


def _measure(steps: Sequence[Step], sweeper: Sweeper, operator: Operator) -> None:
    """Each step's prescan and then its final readings, so that the bench is set once for both."""
    prescans = {step: _prescan_jobs(step, sweeper) for step in steps}
    sweeper.planned_s = sum(sweeper.receiver.expected_time_s(job.request) for jobs in prescans.values() for job in jobs)
    for step, jobs in prescans.items():
        if jobs:
            operator.go_to(step)
            if not any(sweep.purpose != "check" for sweep in sweeper.log.sweeps):
                _check_reach(steps, step, sweeper)
        for job in jobs:
            sweeper.take(step, job)
        while not step.ambient and _look_closer(step, sweeper, operator, Finals(sweeper, step).evaluate()):
            pass


def _look_closer(step: Step, sweeper: Sweeper, operator: Operator, result: Result, *, needed: bool = False) -> bool:
    """One round of final readings, or else the searches. With `needed`, only what the verdict waits for."""
    finals, count = Finals(sweeper, step), len(sweeper.log.sweeps)
    if targets := [each for each in finals.pending(result) if not needed or each.is_needed]:
        operator.go_to(step)
        finals.take(targets)
    while not targets and (job := next_search(sweeper, step, result)):
        operator.go_to(step)
        sweeper.take(step, job)
    return len(sweeper.log.sweeps) > count


def _prescan_jobs(step: Step, sweeper: Sweeper) -> list[Job]:
    requests = prescan_requests(step, sweeper.setup, sweeper.receiver)
    jobs = [Job("ambient" if step.ambient else "prescan", request) for request in requests]
    return [job for job in jobs if not sweeper.taken(step, job)]


def _check_reach(steps: Sequence[Step], step: Step, sweeper: Sweeper) -> None:
    """A moment at each end of the range, so that an instrument that falls short says so now and not in an hour."""
    stretches = sorted((each for step in steps for each in step.stretches), key=lambda each: each.start_hz)
    first, last = stretches[0], stretches[-1]
    for request in (
        last.request(last.stop_hz - last.bandwidth_hz, last.stop_hz),
        first.request(first.start_hz, first.start_hz + first.bandwidth_hz),
    ):
        sweeper.take(step, Job("check", request, judge_none))
    for finding in plan_remarks(steps):
        sweeper.log.remark(finding)


def _settle(steps: Sequence[Step], sweeper: Sweeper, operator: Operator) -> tuple[date, Result]:
    """The verdict over every position. One position's U_lab can open a reading of another, which is then revisited."""
    while True:
        day = date.today()
        result = evaluate_on(day, judged_traces(sweeper.log.sweeps), sweeper.setup)
        count = len(sweeper.log.sweeps)
        for step in (step for step in steps if not step.ambient):
            _look_closer(step, sweeper, operator, result, needed=True)
        if len(sweeper.log.sweeps) == count:
            return day, result


def _closing_remarks(steps: Sequence[Step], sweeper: Sweeper, operator: Operator, result: Result) -> list[Finding]:
    remarks = []
    for step in (step for step in steps if not step.ambient):
        remarks += [*Finals(sweeper, step).remarks(result), *search_remarks(sweeper, step, result)]
    if operator.switches_lines:
        text = "the receiver switched the AMN's lines; emcpost cannot see that its control cable is connected"
        remarks.append(note("lines-switched", text))
    return [*remarks, *run_remarks(sweeper, result)]
