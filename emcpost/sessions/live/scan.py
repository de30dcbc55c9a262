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
from emcpost.sessions.live.doubts import find_gaps
from emcpost.sessions.live.finals import Finals, run_remarks
from emcpost.sessions.live.log import Log
from emcpost.sessions.live.operator import OnProgress, OnPrompt, Operator
from emcpost.sessions.live.plan import Step, plan_remarks, plan_steps, prescan_requests
from emcpost.sessions.live.search import next_search, search_remarks
from emcpost.sessions.live.station import Job, Station, judge_none
from emcpost.sessions.record.contents import judged_traces
from emcpost.setup.loaded import Setup


def run_scan(
    setup: Setup,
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
    """Measures with the receiver at `address`, and keeps each sweep in `record` as it arrives.

    Without `on_prompt`, a set-up that needs someone at the bench is refused. `on_record` is called once, just before
    the record is first written.
    """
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
        log.begin(receiver.transport.address, receiver.identity)
        station = Station(receiver, setup, log, on_progress)
        _measure(steps, station, operator)
        day, result = _settle(steps, station, operator)
        for text in _closing_remarks(steps, station, operator, result):
            log.remark(text)
        result = result.qualified([*log.remarks, *find_gaps(log.sweeps, result)], "coverage", without={"near-miss"})
        log.finish(result, day)
    return result


def _measure(steps: Sequence[Step], station: Station, operator: Operator) -> None:
    """Each step's prescan and then its final readings, so that the bench is set once for both."""
    prescans = {step: _prescan_jobs(step, station) for step in steps}
    station.planned_s = sum(station.receiver.expected_time_s(job.request) for jobs in prescans.values() for job in jobs)
    for step, jobs in prescans.items():
        if jobs:
            operator.go_to(step)
            if not any(sweep.purpose != "check" for sweep in station.log.sweeps):
                _check_reach(steps, step, station)
        for job in jobs:
            station.take(step, job)
        while not step.ambient and _look_closer(step, station, operator, Finals(station, step).evaluate()):
            pass


def _look_closer(step: Step, station: Station, operator: Operator, result: Result, *, needed: bool = False) -> bool:
    """One round of final readings, or else the searches. With `needed`, only what the verdict waits for."""
    finals, count = Finals(station, step), len(station.log.sweeps)
    if targets := [each for each in finals.pending(result) if not needed or each.is_open or each.doubt]:
        operator.go_to(step)
        finals.take(targets)
    while not targets and (job := next_search(station, step, result)):
        operator.go_to(step)
        station.take(step, job)
    return len(station.log.sweeps) > count


def _prescan_jobs(step: Step, station: Station) -> list[Job]:
    requests = prescan_requests(step, station.setup, station.receiver)
    jobs = [Job("ambient" if step.ambient else "prescan", request) for request in requests]
    return [job for job in jobs if not station.is_done(step, job)]


def _check_reach(steps: Sequence[Step], step: Step, station: Station) -> None:
    """A moment at each end of the range, so that an instrument that falls short says so now and not in an hour."""
    stretches = sorted((each for step in steps for each in step.stretches), key=lambda each: each.start_hz)
    first, last = stretches[0], stretches[-1]
    for request in (
        last.request(last.stop_hz - last.bandwidth_hz, last.stop_hz),
        first.request(first.start_hz, first.start_hz + first.bandwidth_hz),
    ):
        station.take(step, Job("check", request, judge_none))
    for text in plan_remarks(steps):
        station.log.remark(text)


def _settle(steps: Sequence[Step], station: Station, operator: Operator) -> tuple[date, Result]:
    """The verdict over every position. One position's U_lab can open a reading of another, which is then revisited."""
    while True:
        day = date.today()
        result = evaluate_on(day, judged_traces(station.log.sweeps), station.setup)
        count = len(station.log.sweeps)
        for step in (step for step in steps if not step.ambient):
            _look_closer(step, station, operator, result, needed=True)
        if len(station.log.sweeps) == count:
            return day, result


def _closing_remarks(steps: Sequence[Step], station: Station, operator: Operator, result: Result) -> list[str]:
    remarks = []
    for step in (step for step in steps if not step.ambient):
        remarks += [*Finals(station, step).remarks(result), *search_remarks(station, step, result)]
    if operator.switches_lines:
        remarks.append("the receiver switched the AMN's lines; emcpost cannot see that its control cable is connected")
    return [*remarks, *run_remarks(station, result)]
