"""Retunes to each emission and takes its final readings, until nothing more can be settled.

What comes next always follows from the sweeps in the log, so a resumed run goes on where it stopped.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

from emcpost.compliance.reach import VARIATION_DB
from emcpost.compliance.series import SLACK
from emcpost.drivers.receiver import FinalRequest, SweepRequest
from emcpost.evaluation.evaluate import evaluate_on
from emcpost.evaluation.result import Result
from emcpost.findings import name_some
from emcpost.positions import position_key
from emcpost.sessions.live.doubts import highest_reading, top_index
from emcpost.sessions.live.plan import Step, dwell_s, time_row
from emcpost.sessions.live.search import search_request
from emcpost.sessions.live.station import Job, Station, judge_all, judge_none
from emcpost.sessions.live.targets import Target, find_targets
from emcpost.sessions.record.contents import Sweep, judged_traces
from emcpost.units import format_frequency

# An eighth of the bandwidth leaves a sine wave 0.1 dB down at worst, behind a Gaussian filter.
_RETUNE_STEP_BANDWIDTHS = 0.125
# The verdict takes a final reading for a prescan's top when it is this near.
_ON_TOP_BANDWIDTHS = 0.25


class Finals:
    """Those of one step."""

    def __init__(self, station: Station, step: Step) -> None:
        self._station, self._step, self._setup = station, step, station.setup
        self._able = station.receiver.capabilities

    def evaluate(self) -> Result:
        """This position alone, which is all that its final readings depend on but for a band's largest U_lab."""
        key = position_key(self._step.position)
        traces = [each for each in judged_traces(self._station.log.sweeps) if position_key(each.position) == key]
        return evaluate_on(date.today(), [each for each in traces if not each.ambient], self._setup)

    def pending(self, result: Result) -> list[Target]:
        """The targets with a reading still to take, as far as the cap allows. Half is kept for those that matter."""
        begun = {sweep.target_hz for sweep in self._own("retune") + self._own("final")}
        most = self._setup.sections.live.max_finals
        pending = []
        for target in self._targets(result):
            needed = target.is_open or target.doubt
            has_room = target.frequency_hz in begun or len(begun) < (most if needed else most // 2)
            if has_room and self._next(target, second_try=True):
                begun.add(target.frequency_hz)
                pending.append(target)
        return pending

    def take(self, targets: list[Target]) -> None:
        station = self._station
        times_s = [self._expected_s(target) for target in targets]
        for number, target in enumerate(targets):
            station.queued_s = sum(times_s[number:])
            # Only an evaluation can tell that the readings so far did not settle it.
            second_try = self._next(target, second_try=False) is None
            while job := self._next(target, second_try=second_try):
                station.take(self._step, job)
                self._remark_on_rise(target)
        station.queued_s = 0.0

    def remarks(self, result: Result) -> Iterator[str]:
        """Why what is still open stayed so."""
        at = f"{self._step.position}: " if self._step.position else ""
        left = [target for target in self._targets(result) if target.is_open]
        if any(self._next(target, second_try=True) for target in left):
            most = self._setup.sections.live.max_finals
            yield f"{at}final readings stopped at {most} emissions: raise max_finals under [live], or lower the noise"
        last = {target: sweeps[-1] for target in left if (sweeps := self._of(target))}
        if gone := [format_frequency(each.frequency_hz) for each in last if each.has_faded(last[each].traces)]:
            yield (
                f"{at}the peak at {name_some(gone)} was more than {VARIATION_DB:g} dB lower when it was "
                "measured again, so that settles nothing: if it comes and goes, lengthen watch_dwell under [live]"
            )

    def _targets(self, result: Result) -> list[Target]:
        return find_targets(result, self._station.sweeps_at(self._step), self._step, self._able.detectors)

    def _next(self, target: Target, *, second_try: bool) -> Job | None:
        jobs = self._doubt_jobs(target) if target.doubt else self._jobs(target, second_try)
        return next((job for job in jobs if not self._station.is_done(self._step, job)), None)

    def _jobs(self, target: Target, second_try: bool) -> Iterator[Job]:
        """In order. Each is asked for only when those before it are done."""
        tuned_hz = [target.frequency_hz]
        # Only a peak taken with the final reading shows that the emission was there. An analyser needs a pass for it.
        with_peak = not target.swept or len(target.detectors) < self._able.simultaneous_detectors
        if target.swept:
            retune = self._retune(target)
            yield retune
            sweep = self._taken(retune)
            tuned_hz = [] if target.has_faded(sweep.traces) else _tuned_hz(target, sweep)
            if (rise_db := target.excess_db(sweep.unjudged[0])) > 0:
                # The final reading will speak for the retuned top too, so that is what it must find again.
                target = replace(target, reading=target.reading + rise_db)
                with_peak |= rise_db > VARIATION_DB
        if not target.detectors:
            return
        if tuned_hz and second_try and target.is_open:
            tuned_hz.append(target.frequency_hz)
        for frequency_hz in tuned_hz:
            if not self._has_final_at(frequency_hz, target):
                yield self._final(target, frequency_hz, "final_dwell", with_peak)
        if target.is_open and self._has_faded(target):
            yield self._final(target, target.frequency_hz, "watch_dwell", with_peak=True)

    def _doubt_jobs(self, target: Target) -> Iterator[Job]:
        """A top that they find over a limit is then open like any other reading."""
        retune = self._retune(target)
        if target.doubt == "between":
            yield retune
            if target.has_faded(self._taken(retune).traces):
                yield self._retune(target, patient=True)
        elif target.doubt == "lost":
            watch = self._final(target, target.frequency_hz, "watch_dwell", with_peak=True)
            yield replace(watch, sort=target.sort_watch)
            back = [trace for trace in self._taken(watch).traces if trace.detector == "peak"]
            if not target.has_faded(back):
                yield self._retune(replace(target, reading=highest_reading(back[0])), patient=True)
        else:
            # The peak detector cannot tune to what lies under the pulses.
            assert isinstance(retune.request, SweepRequest)
            request = search_request(retune.request, target.detectors, self._able)
            yield (search := Job("search", request, judge_none, target.frequency_hz))
            trace = self._taken(search).traces[0]
            final = self._final(target, trace.frequency_hz[top_index(trace)], "final_dwell", with_peak=True)
            yield replace(final, sort=judge_all)

    def _taken(self, job: Job) -> Sweep:
        return next(each for each in self._own(job.purpose) if each.request == job.stated)

    def _retune(self, target: Target, *, patient: bool = False) -> Job:
        stretch, at_hz = target.stretch, target.frequency_hz
        half_hz = max(stretch.bandwidth_hz / 2, stretch.step_hz)
        step_hz = _RETUNE_STEP_BANDWIDTHS * stretch.bandwidth_hz
        start_hz, stop_hz = self._inside(round(at_hz - half_hz)), self._inside(round(at_hz + half_hz))
        request = stretch.request(start_hz, stop_hz, step_hz)
        if patient:
            request = replace(
                request, dwell_s=max(dwell_s(self._setup, "watch_dwell") / request.points, stretch.dwell_s)
            )
        return Job("retune", request, target.sort_retune, at_hz)

    def _final(self, target: Target, frequency_hz: float, dwell: str, with_peak: bool) -> Job:
        request = FinalRequest(
            self._tunable(frequency_hz, target),
            target.stretch.bandwidth_hz,
            ("peak", *target.detectors) if with_peak else target.detectors,
            dwell_s=dwell_s(self._setup, dwell),
        )
        return Job("final", request, target.sort_final, target.frequency_hz)

    def _tunable(self, frequency_hz: float, target: Target) -> float:
        return self._inside(min(max(round(frequency_hz), target.stretch.start_hz), target.stretch.stop_hz))

    def _inside(self, frequency_hz: float) -> float:
        """A single reading on the very edge between two transducers could be corrected with the other's factor."""
        start_hz, stop_hz = self._step.range_hz
        return float(min(max(frequency_hz, start_hz + 1), stop_hz - 1) if self._step.parts else frequency_hz)

    def _own(self, purpose: str) -> list[Sweep]:
        start_hz, stop_hz = self._step.range_hz
        sweeps = self._station.sweeps(self._step, purpose)
        return [each for each in sweeps if start_hz <= each.traces[0].frequency_hz[0] <= stop_hz]

    def _has_final_at(self, frequency_hz: float, target: Target) -> bool:
        wanted = self._tunable(frequency_hz, target), target.stretch.bandwidth_hz
        return any(
            (each.request["frequency_hz"], each.request["bandwidth_hz"]) == wanted for each in self._own("final")
        )

    def _of(self, target: Target) -> list[Sweep]:
        """Those taken for it; for a retuned top, also the final reading that was taken at it."""
        at_hz = self._tunable(target.frequency_hz, target)
        return [
            each
            for each in self._own("retune") + self._own("final")
            if each.target_hz == target.frequency_hz or each.request.get("frequency_hz") == at_hz
        ]

    def _has_faded(self, target: Target) -> bool:
        return any(target.has_faded(sweep.traces) for sweep in self._of(target))

    def _expected_s(self, target: Target) -> float:
        jobs = [self._retune(target)] if target.swept else []
        if target.detectors and target.doubt != "between":
            jobs.append(self._final(target, target.frequency_hz, "final_dwell", with_peak=False))
        return sum(self._station.receiver.expected_time_s(job.request) for job in jobs)

    def _remark_on_rise(self, target: Target) -> None:
        log = self._station.log
        if target.doubt not in ("lost", "steady") and any(
            target.excess_db(trace) > VARIATION_DB for trace in log.sweeps[-1].traces
        ):
            at = f"{self._step.position}: " if self._step.position else ""
            log.remark(
                f"{at}the emission at {format_frequency(target.frequency_hz)} read more than {VARIATION_DB:g} dB above "
                "the prescan when it was measured again; the higher reading is judged, but the prescan may be low "
                "elsewhere too: lengthen dwell under [live]"
            )


def _tuned_hz(target: Target, retune: Sweep) -> list[float]:
    """The top of the emission; and the prescan's own frequency, if the top may be too far off to speak for it."""
    trace = retune.unjudged[0]
    top_hz = float(trace.frequency_hz[top_index(trace)])
    if abs(top_hz - target.frequency_hz) <= SLACK * _ON_TOP_BANDWIDTHS * target.bandwidth_hz:
        return [top_hz]
    return [top_hz, target.frequency_hz]


def run_remarks(station: Station, result: Result) -> Iterator[str]:
    """What holds for the final readings of the whole run."""
    receiver, live = station.receiver, station.setup.sections.live
    wanted = {point.comparison.limit_detector for point in result.decision.open_points}
    for detector in sorted(wanted - set(receiver.capabilities.detectors)):
        yield f"the {receiver.identity.model} has no {detector} detector, so it cannot settle what is open"
    row = time_row("final_dwell")
    if live.final_dwell is None and any(sweep.purpose == "final" for sweep in station.log.sweeps):
        yield (
            f"final readings took {row['time_s']} s, a usual time that is {row['status']} against CISPR 16-2; "
            "an emission that fluctuates needs a longer final_dwell under [live]"
        )
