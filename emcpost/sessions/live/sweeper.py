"""Takes sweeps: goes to their place, guards the attenuation, repeats what was overloaded, and hands each to the log."""

from collections.abc import Iterator
from dataclasses import replace

from emcpost.drivers.positioner import Place
from emcpost.drivers.receiver import FinalRequest, Receiver, Request
from emcpost.errors import InputError, InstrumentError
from emcpost.findings import caution, note
from emcpost.sessions.live.chamber.chamber import Chamber
from emcpost.sessions.live.chamber.grid import Grid, recorded_grid
from emcpost.sessions.live.hooks import Hooks
from emcpost.sessions.live.jobs import Job
from emcpost.sessions.live.log import Log
from emcpost.sessions.live.plan import Step, describe
from emcpost.sessions.live.progress import Reporter
from emcpost.sessions.record.contents import RecordedSweep
from emcpost.setup.loaded import Setup
from emcpost.trace import Trace
from emcpost.units import LEVEL_UNITS

_ATTENUATION_STEP_DB = 10.0


class _AttenuationRefused(InstrumentError):
    pass


class Sweeper:
    """The receiver, with what it has measured so far."""

    def __init__(self, receiver: Receiver, chamber: Chamber | None, setup: Setup, log: Log, hooks: Hooks) -> None:
        self.receiver, self.chamber, self.setup, self.log, self.hooks = receiver, chamber, setup, log, hooks
        self.reporter = Reporter(hooks, setup)
        live = setup.sections.live
        used_db = [sweep.attenuation_db for sweep in log.sweeps]
        self._least_db = max((each for each in (live.attenuation, *used_db) if each is not None), default=None)
        self._most_db = live.max_attenuation

    def sweeps(self, step: Step, purpose: str) -> Iterator[RecordedSweep]:
        """Those of the step's position that stand: not replaced, nor waiting to be repeated."""
        return (sweep for sweep in self._unreplaced(step, purpose) if not self._is_to_be_repeated(sweep))

    def sweeps_at(self, step: Step) -> list[RecordedSweep]:
        """All of the step's position."""
        return [sweep for sweep in self.log.sweeps if sweep.key == step.key]

    def prescans(self, step: Step) -> list[RecordedSweep]:
        first = step.stretches[0]
        middle_hz = (first.start_hz + first.stop_hz) / 2
        return [sweep for sweep in self._unreplaced(step, step.purpose) if sweep.holds(middle_hz)]

    def grid(self, step: Step) -> Grid | None:
        """That on which the step's prescan was begun; None before that, and without a positioner."""
        return recorded_grid(self.prescans(step))

    def taken(self, step: Step, job: Job) -> RecordedSweep | None:
        """What the job brought back; None if it is still to be done."""
        stated = job.stated
        return next((sweep for sweep in self.sweeps(step, job.purpose) if sweep.request == stated), None)

    def take(self, step: Step, job: Job) -> None:
        stated = job.stated
        # A run may have been interrupted between an overload and its repeat.
        waiting = (each for each in self._unreplaced(step, job.purpose) if self._is_to_be_repeated(each))
        sweep = next((each for each in waiting if each.request == stated), None) or self._measure(step, job)
        while self._is_to_be_repeated(sweep):
            sweep = self._repeat(step, job, sweep)
        if sweep.overloaded:
            at = "" if sweep.attenuation_db is None else f" at {sweep.attenuation_db:g} dB of attenuation"
            text = f"the receiver stayed overloaded{at}"
            self.log.remark(caution("overload-stays", text, "Put an attenuator or a filter before it."))

    def _unreplaced(self, step: Step, purpose: str) -> Iterator[RecordedSweep]:
        return (sweep for sweep in self.sweeps_at(step) if sweep.purpose == purpose and sweep.replaced_by is None)

    def _is_to_be_repeated(self, sweep: RecordedSweep) -> bool:
        # Where a driver does not tell the attenuation, any figure that is sent might lower it.
        return sweep.attenuation_db is not None and sweep.attenuation_db < self._most_db and sweep.overloaded

    def _repeat(self, step: Step, job: Job, sweep: RecordedSweep) -> RecordedSweep:
        before_db, least_db = float(sweep.attenuation_db or 0.0), self._least_db
        self._least_db = max(min(before_db + _ATTENUATION_STEP_DB, self._most_db), least_db or 0.0)
        text = "the receiver was overloaded, so the sweep was repeated with more attenuation, which then stayed in"
        self.log.remark(note("attenuation-raised", text))
        try:
            repeated = self._measure(step, job, sweep)
        except _AttenuationRefused as error:
            # The overloaded sweep stays in the verdict. If the link is at fault, the next sweep says so.
            text = f"the attenuation could not be raised to {self._least_db:g} dB: {error.cause}"
            self.log.remark(caution("attenuation-refused", text))
            self._least_db, self._most_db = least_db, before_db
            return sweep
        if (repeated.attenuation_db or 0.0) <= before_db:
            self._most_db = before_db
        return repeated

    def _measure(self, step: Step, job: Job, replaces: RecordedSweep | None = None) -> RecordedSweep:
        text = ": ".join(filter(None, [describe(step), job.text]))
        text += f", again at {self._least_db:g} dB of attenuation" if replaces else ""
        self.reporter.begin(text, job.purpose, job.expected_s(self.receiver), is_repeat=replaces is not None)
        traces = job.run(lambda request, place: self._read(step, request, place, is_repeat=replaces is not None))
        judged = tuple(job.to_judge(traces))
        unjudged = tuple(trace for trace in traces if trace not in judged)
        sweep = RecordedSweep(job.purpose, judged, unjudged, job.stated, job.target_hz, self.receiver.attenuation_db)
        self.log.add(sweep, replaces)
        return sweep

    def _read(self, step: Step, request: Request, asked: Place | None, *, is_repeat: bool) -> list[Trace]:
        receiver, chamber = self.receiver, self.chamber
        self.hooks.control.wait_to_sweep()
        place = chamber.move(asked) if chamber and asked else Place()
        self.reporter.before_sweep(receiver.expected_time_s(request), place)
        preamplifier = self.setup.sections.live.preamplifier
        request = replace(request, attenuation_db=self._attenuation_db(), preamplifier=preamplifier)
        try:
            read = receiver.final(request) if isinstance(request, FinalRequest) else receiver.sweep(request)
        except InstrumentError as error:
            raise (_AttenuationRefused(error.cause) if is_repeat else error) from None
        traces = [
            trace.restated(
                position=step.position,
                mode=step.mode,
                ambient=step.ambient,
                source=self.log.source,
                azimuth_deg=place.azimuth_deg,
                height_m=place.height_m,
                on_live_grid=place != Place(),
                simulated=trace.simulated or bool(chamber and chamber.positioner.simulated),
            )
            for trace in read
        ]
        for trace in traces:
            self._check_factors(trace)
        self.reporter.after_sweep(traces, place)
        return traces

    def _attenuation_db(self) -> float | None:
        """None leaves it as the instrument has it. Only the set-up's own figure may lower it."""
        present_db = self.receiver.attenuation_db
        is_enough = present_db is not None and present_db >= (self._least_db or 0.0)
        return None if is_enough and self.setup.sections.live.attenuation is None else self._least_db

    def _check_factors(self, trace: Trace) -> None:
        try:
            unit = LEVEL_UNITS[str(trace.unit)][0]
            self.setup.chain.check_reading(unit, trace.factors_applied, self.setup.limit.unit)
        except InputError as error:
            raise InputError(error.cause, cure=error.cure, file=self.receiver.transport.address) from None
