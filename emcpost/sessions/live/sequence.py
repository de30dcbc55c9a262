"""The order of a live measurement: each step's prescan, its final readings, and then what the whole leaves open."""

from collections.abc import Sequence
from datetime import date
from functools import partial

import numpy as np

from emcpost.drivers.receiver import Receiver, SweepRequest
from emcpost.errors import InputError, InstrumentError
from emcpost.evaluation.evaluate import evaluate_on
from emcpost.evaluation.result import Result
from emcpost.findings import Finding, caution, note
from emcpost.sessions.live.carriers import look_at_excluded_bands
from emcpost.sessions.live.chamber.chamber import Chamber
from emcpost.sessions.live.chamber.grid import Grid
from emcpost.sessions.live.chamber.passes import grid_passes
from emcpost.sessions.live.detector_sweep import next_detector_sweep, next_proving_sweep
from emcpost.sessions.live.finals import Finals, run_remarks
from emcpost.sessions.live.hooks import Hooks, Review
from emcpost.sessions.live.jobs import Job, JobInPieces, judge_none
from emcpost.sessions.live.log import Log
from emcpost.sessions.live.operator import Operator
from emcpost.sessions.live.plan import (
    Step,
    catches_pulses,
    dwell_s,
    grid_requests,
    plan_remarks,
    plan_steps,
    prescan_requests,
    split_sweep,
    with_fast_prescan,
)
from emcpost.sessions.live.progress import estimate
from emcpost.sessions.live.qualify import qualified_by_scan
from emcpost.sessions.live.recheck import next_recheck
from emcpost.sessions.live.review import record_changes, recorded_changes
from emcpost.sessions.live.search import next_search, search_remarks
from emcpost.sessions.live.sweeper import Sweeper
from emcpost.sessions.record.contents import judged_traces
from emcpost.setup.loaded import Setup

_WATCHED_PIECE_S = 4.0
_RECHECK_AFTER_S = 30.0  # of a prescan
_USUAL_MAXIMISATION_S = 90.0  # what the simulated chamber takes


class ScanSequence:
    """Making one checks that the instruments can do it. `run` measures."""

    def __init__(self, setup: Setup, receiver: Receiver, chamber: Chamber | None, log: Log, hooks: Hooks) -> None:
        self._setup, self._receiver, self._chamber, self._log, self._hooks = setup, receiver, chamber, log, hooks
        self._steps: Sequence[Step] = plan_steps(setup, both_polarisations=bool(chamber and chamber.turns_antenna))
        if chamber is not None:
            self._steps = with_fast_prescan(self._steps, setup, receiver)
        self._operator = Operator(self._steps, setup, receiver, chamber, hooks.on_prompt)
        if setup.sections.live.time_domain and not receiver.capabilities.time_domain:
            raise receiver.error("has no time-domain scan", "Leave out time_domain under [live].")
        if setup.sections.live.input is not None:
            receiver.select_input(setup.sections.live.input)
        self._sweeper = Sweeper(receiver, chamber, setup, log, hooks)
        self._present: Step | None = None  # that the bench is set for

    def announce(self) -> str:
        """Says how long it will take."""
        prescan_s = sum(job.expected_s(self._receiver) for step in self._steps for job in self._prescan_jobs(step))
        self._sweeper.reporter.planned_s = prescan_s
        each_s = 2 * dwell_s(self._setup, "final_dwell") + (_USUAL_MAXIMISATION_S if self._chamber else 0.0)
        told = estimate(prescan_s, each_s)
        if self._hooks.on_estimate is not None:
            self._hooks.on_estimate(told)
        return told.text

    def run(self) -> tuple[date, Result]:
        """A step's final readings follow its prescan, so that the bench is set once for both."""
        self._sweeper.reporter.tell_again(self._log.sweeps)
        for step in self._steps:
            self._prescan(step)
            if not step.ambient:
                self._review(step)
                while self._look_closer(step, Finals(self._sweeper, step).evaluate()) or self._recheck(step):
                    pass
        day, result = self._settle()
        for finding in self._closing_remarks(result):
            self._log.remark(finding)
        return day, qualified_by_scan(result, self._log.sweeps, self._log.remarks)

    def _go_to(self, step: Step) -> None:
        if self._present is None and any(sweep.purpose == "prescan" for sweep in self._log.sweeps):
            self._recheck_on_resuming(step)
        self._set_bench(step)

    def _recheck_on_resuming(self, step: Step) -> None:
        """Where the step has no emission to read again, one of an earlier position shows a change of the bench."""
        if next_recheck(self._sweeper, step):
            return  # setting the bench does it
        same_chain = (each for each in reversed(self._steps) if not each.ambient and each.range_hz == step.range_hz)
        if earlier := next((each for each in same_chain if next_recheck(self._sweeper, each)), None):
            self._set_bench(earlier)
        else:
            text = "no earlier emission could be read again on resuming, so a change of the bench would not be seen"
            self._log.remark(caution("scan-resumed", text))

    def _set_bench(self, step: Step) -> None:
        self._operator.go_to(step)
        # With fewer axes or narrower limits, the record would claim places that were never reached.
        if self._sweeper.grid(step) not in (None, self._chamber and self._grid_now(step, self._chamber)):
            cause = "cannot be resumed: the positioner's axes or limits are not those that the run began with"
            raise InputError(cause, cure="Put them back, or start a new run.")
        if step != self._present:
            self._present = step
            self._check_bench(step)

    def _check_bench(self, step: Step) -> None:
        """Before the first sweep of a step; and again after a resume or a return, since anything may have changed."""
        if all(sweep.purpose == "check" for sweep in self._log.sweeps):
            self._check_reach(step)
        if step.ambient:
            return
        if job := next_recheck(self._sweeper, step, partial(self._operator.ask_to_start, step)):
            self._sweeper.take(step, job)
        look_at_excluded_bands(self._sweeper, step)

    def _recheck(self, step: Step) -> bool:
        """Sees that the product still runs, if the step was just measured. Returns whether that gave more to judge."""
        last = self._log.sweeps[-1]
        is_due = last.key == step.key and last.purpose not in ("recheck", "excluded", "ambient")
        if not is_due or not step.stretch_at(float(np.median(last.traces[0].frequency_hz))):
            return False
        if job := next_recheck(self._sweeper, step):
            if step == self._present:
                self._sweeper.take(step, job)
            else:
                self._go_to(step)  # which rechecks
        return any(sweep.judged for sweep in self._log.sweeps if sweep.id > last.id)

    def _grid_now(self, step: Step, chamber: Chamber) -> Grid:
        grid = chamber.grid(step.range_hz[1], catches_pulses=catches_pulses([step]))
        return grid.without_turning() if step.ambient else grid  # ambient signals do not turn with the table

    def _prescan(self, step: Step) -> None:
        if not self._prescan_jobs(step):
            return
        self._go_to(step)
        unchecked_s = 0.0
        # Only now are the mast's limits those of this polarisation.
        for job in self._prescan_jobs(step):
            self._sweeper.take(step, job)
            unchecked_s += job.expected_s(self._receiver)
            # In a chamber each recheck would cost a journey.
            if unchecked_s >= _RECHECK_AFTER_S and self._chamber is None:
                self._recheck(step)
                unchecked_s = 0.0

    def _prescan_jobs(self, step: Step) -> list[Job]:
        """Those that are still to be done."""
        if self._chamber is None:
            jobs = [self._prescan_job(step, request) for request in prescan_requests(step, self._setup, self._receiver)]
        else:
            grid = self._sweeper.grid(step) or self._grid_now(step, self._chamber)
            jobs = grid_passes(step.purpose, grid_requests(step, self._setup, self._receiver), grid)
        return [job for job in jobs if not self._sweeper.taken(step, job)]

    def _prescan_job(self, step: Step, request: SweepRequest) -> Job:
        if self._hooks.on_sweep is None:
            return Job(step.purpose, request)
        return JobInPieces(step.purpose, request, pieces=tuple(split_sweep(request, self._receiver, _WATCHED_PIECE_S)))

    def _check_reach(self, step: Step) -> None:
        """A moment at each end of the range, so that an instrument that falls short says so now and not in an hour."""
        stretches = sorted((each for step in self._steps for each in step.stretches), key=lambda each: each.start_hz)
        first, last = stretches[0], stretches[-1]
        for request in (
            last.request(last.stop_hz - last.bandwidth_hz, last.stop_hz),
            first.request(first.start_hz, first.start_hz + first.bandwidth_hz),
        ):
            self._sweeper.take(step, Job("check", request, judge_none))
            self._refuse_what_blocks(self._log.sweeps[-1].traces[0].notes)
        for finding in plan_remarks(self._steps):
            self._log.remark(finding)

    def _refuse_what_blocks(self, findings: Sequence[Finding]) -> None:
        """What the driver says of the first sweep holds for the others, so the scan could not pass."""
        for finding in findings:
            if finding.level == "blocks" and finding.code not in self._setup.sections.waive:
                cure = f"{finding.cure} To measure anyway, give {finding.code} a reason under [waive].".strip()
                raise InstrumentError(finding.text, cure=cure, file=self._receiver.transport.address)

    def _review(self, step: Step) -> None:
        if self._hooks.on_review is None or recorded_changes(self._log, step) is not None:
            return
        finals = Finals(self._sweeper, step)
        result = finals.evaluate()
        targets = finals.pending(result)
        offered_hz = tuple(sorted({target.frequency_hz for target in targets}))
        needed_hz = tuple(sorted({target.frequency_hz for target in targets if target.is_needed}))
        chosen_hz = self._hooks.on_review(Review(step.label or None, result, offered_hz, needed_hz))
        record_changes(self._log, step, offered_hz, chosen_hz)

    def _look_closer(self, step: Step, result: Result, *, only_needed: bool = False) -> bool:
        """A sweep in place of many final readings; or one round of them; or the searches.

        Returns whether anything was measured.
        """
        finals, count = Finals(self._sweeper, step), len(self._log.sweeps)
        if sweep := next_detector_sweep(self._sweeper, step, result, finals.targets(result)):
            self._go_to(step)
            self._sweeper.take(step, sweep)
            return True
        if targets := [each for each in finals.pending(result) if each.is_needed or not only_needed]:
            self._go_to(step)
            finals.take(targets)
        if not targets and (sweep := next_proving_sweep(self._sweeper, step, result)):
            self._go_to(step)
            self._sweeper.take(step, sweep)
            return True
        while not targets and (job := next_search(self._sweeper, step, result)):
            self._go_to(step)
            self._sweeper.take(step, job)
        return len(self._log.sweeps) > count

    def _settle(self) -> tuple[date, Result]:
        """Over every position. One position's U_lab can open a reading of another, which is then revisited."""
        while True:
            day = date.today()
            result = evaluate_on(day, judged_traces(self._log.sweeps), self._setup)
            count = len(self._log.sweeps)
            for step in (step for step in self._steps if not step.ambient):
                if self._look_closer(step, result, only_needed=True):
                    self._recheck(step)
            if len(self._log.sweeps) == count:
                return day, result

    def _closing_remarks(self, result: Result) -> list[Finding]:
        remarks = []
        for step in (step for step in self._steps if not step.ambient):
            remarks += [*Finals(self._sweeper, step).remarks(result), *search_remarks(self._sweeper, step, result)]
        if self._operator.switches_lines:
            text = "the receiver switched the AMN's lines; emcpost cannot see that its control cable is connected"
            remarks.append(note("lines-switched", text))
        if self._chamber is not None:
            positioner = self._chamber.positioner
            names = dict.fromkeys(controller.identity.text for controller in positioner.controllers)
            remarks += [*(note("positioner", f"the positioner was {name}") for name in names), *positioner.notes]
        return [*remarks, *run_remarks(self._sweeper, result)]
