"""Takes sweeps: guards the attenuation, repeats what was overloaded, and hands each one to the log."""

from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, replace
from typing import Any

from emcpost.drivers.receiver import FinalRequest, Receiver, Request
from emcpost.errors import InputError, InstrumentError
from emcpost.findings import caution, note
from emcpost.positions import position_key
from emcpost.sessions.live.log import Log
from emcpost.sessions.live.operator import OnProgress, Progress
from emcpost.sessions.live.plan import Step, describe
from emcpost.sessions.record.contents import RecordedSweep
from emcpost.setup.loaded import Setup
from emcpost.trace import Trace
from emcpost.units import LEVEL_UNITS, format_band, format_frequency

_ATTENUATION_STEP_DB = 10.0
_INPUT_SETTINGS = ("attenuation_db", "preamplifier")


def judge_all(traces: list[Trace]) -> list[Trace]:
    return traces


def judge_none(traces: list[Trace]) -> list[Trace]:
    return []


@dataclass(frozen=True)
class Job:
    """A request to the receiver, and what it is for."""

    purpose: str
    request: Request
    to_judge: Callable[[list[Trace]], list[Trace]] = judge_all  # the other traces are only kept
    target_hz: float | None = None

    @property
    def stated(self) -> dict[str, Any]:
        """The request as a record keeps it. The input's settings are the sweeper's, and are in each trace."""
        stated = {**asdict(self.request), "detectors": list(self.request.detectors)}
        return {key: value for key, value in stated.items() if key not in _INPUT_SETTINGS}

    @property
    def frequencies(self) -> str:
        if isinstance(self.request, FinalRequest):
            return format_frequency(self.request.frequency_hz)
        return format_band(self.request.start_hz, self.request.stop_hz)


class Sweeper:
    """The receiver, with what it has measured so far."""

    def __init__(self, receiver: Receiver, setup: Setup, log: Log, on_progress: OnProgress | None) -> None:
        self.receiver = receiver
        self.setup = setup
        self.log = log
        self.planned_s = 0.0  # of the prescans still to come
        self.queued_s = 0.0  # of the final readings that are known to come
        self._on_progress = on_progress
        self._done_s = 0.0
        live = setup.sections.live
        used_db = [sweep.attenuation_db for sweep in log.sweeps]
        self._least_db = max((each for each in (live.attenuation, *used_db) if each is not None), default=None)
        self._most_db = live.max_attenuation

    def sweeps(self, step: Step, purpose: str) -> Iterator[RecordedSweep]:
        """Those of the step's position that stand: not replaced, nor waiting to be repeated."""
        return (sweep for sweep in self._unreplaced(step, purpose) if not self._is_to_be_repeated(sweep))

    def sweeps_at(self, step: Step) -> list[RecordedSweep]:
        """All of the step's position."""
        key = position_key(step.position)
        return [sweep for sweep in self.log.sweeps if position_key(sweep.position) == key]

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
        except InstrumentError as error:
            # The overloaded sweep stays in the verdict. If the link is at fault, the next sweep says so.
            text = f"the attenuation could not be raised to {self._least_db:g} dB: {error.cause}"
            self.log.remark(caution("attenuation-refused", text))
            self._least_db, self._most_db = least_db, before_db
            return sweep
        if (repeated.attenuation_db or 0.0) <= before_db:
            self._most_db = before_db
        return repeated

    def _measure(self, step: Step, job: Job, replaces: RecordedSweep | None = None) -> RecordedSweep:
        receiver = self.receiver
        request = replace(
            job.request, attenuation_db=self._attenuation_db(), preamplifier=self.setup.sections.live.preamplifier
        )
        self._announce(step, job, repeated=replaces is not None)
        read = receiver.final(request) if isinstance(request, FinalRequest) else receiver.sweep(request)
        traces = [each.restated(position=step.position, ambient=step.ambient, source=self.log.source) for each in read]
        for trace in traces:
            self._check_factors(trace)
        judged = tuple(job.to_judge(traces))
        unjudged = tuple(trace for trace in traces if trace not in judged)
        sweep = RecordedSweep(job.purpose, judged, unjudged, job.stated, job.target_hz, receiver.attenuation_db)
        self.log.add(sweep, replaces)
        return sweep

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

    def _announce(self, step: Step, job: Job, *, repeated: bool) -> None:
        sweep_s = self.receiver.expected_time_s(job.request)
        if not repeated and job.purpose in ("ambient", "prescan"):
            self.planned_s = max(self.planned_s - sweep_s, 0.0)
        elif not repeated:
            self.queued_s = max(self.queued_s - sweep_s, 0.0)
        if self._on_progress is not None:
            text = ": ".join(filter(None, [describe(step), f"{job.purpose} {job.frequencies}"]))
            text += f", again at {self._least_db:g} dB of attenuation" if repeated else ""
            left_s = sweep_s + self.planned_s + self.queued_s
            self._on_progress(Progress(text, job.purpose, sweep_s, self._done_s, left_s))
        self._done_s += sweep_s
