"""Retunes to each emission and takes its final readings, until nothing more can be settled.

What comes next always follows from the sweeps in the log, so a resumed run goes on where it stopped.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from functools import partial

from emcpost.compliance.series import SLACK
from emcpost.compliance.tuning import VARIATION_DB
from emcpost.drivers.positioner import Place
from emcpost.drivers.positioner.positioner import travel_time_s
from emcpost.drivers.receiver import FinalRequest, Request, SweepRequest
from emcpost.evaluation.evaluate import evaluate_on
from emcpost.evaluation.result import Result
from emcpost.findings import Finding, caution, name_some, note
from emcpost.sessions.live.chamber.loss import grid_loss
from emcpost.sessions.live.chamber.maximise import Maximisation
from emcpost.sessions.live.chamber.passes import pattern_at
from emcpost.sessions.live.chamber.reduction import SAME_LOBES_HZ
from emcpost.sessions.live.jobs import Job, highest_reading, judge_all, judge_none, place_at, top_index
from emcpost.sessions.live.plan import Step, dwell_s, time_row
from emcpost.sessions.live.review import Changes, recorded_changes
from emcpost.sessions.live.search import search_request
from emcpost.sessions.live.sweeper import Sweeper
from emcpost.sessions.live.targets import Target, find_targets
from emcpost.sessions.record.contents import RecordedSweep, judged_traces
from emcpost.trace import Trace
from emcpost.units import format_frequency

# An eighth of the bandwidth leaves a sine wave 0.1 dB down at worst, behind a Gaussian filter.
_RETUNE_STEP_BANDWIDTHS = 0.125
# The verdict takes a final reading for a prescan's top when it is this near.
_ON_TOP_BANDWIDTHS = 0.25


class Finals:
    """The final readings of one step."""

    def __init__(self, sweeper: Sweeper, step: Step) -> None:
        self._sweeper, self._step, self._setup = sweeper, step, sweeper.setup
        self._able = sweeper.receiver.capabilities
        self._grid = sweeper.grid(step)

    def evaluate(self) -> Result:
        """This position alone, which is all that its final readings depend on but for a band's largest U_lab."""
        traces = [trace for trace in judged_traces(self._sweeper.sweeps_at(self._step)) if not trace.ambient]
        return evaluate_on(date.today(), traces, self._setup)

    def pending(self, result: Result) -> list[Target]:
        """The targets with a reading still to take, as far as the cap allows. Half is kept for those that matter."""
        begun = {sweep.target_hz for sweep in self._own("retune") + self._own("final")}
        most = self._setup.sections.live.max_finals
        pending = []
        for target in self.targets(result):
            has_room = target.frequency_hz in begun or len(begun) < (most if target.is_needed else most // 2)
            if (has_room or target.is_added) and self._next_job(target, second_try=True):
                begun.add(target.frequency_hz)
                pending.append(target)
        return pending

    def take(self, targets: list[Target]) -> None:
        sweeper = self._sweeper
        if self._grid and sweeper.chamber:
            targets = _by_shortest_way(targets, sweeper.chamber.place)
        times_s = [self._expected_s(target) for target in targets]
        for number, target in enumerate(targets):
            sweeper.reporter.queued_s = sum(times_s[number:])
            # Only an evaluation can tell that the readings so far did not settle it.
            second_try = self._next_job(target, second_try=False) is None
            while job := self._next_job(target, second_try=second_try):
                sweeper.take(self._step, job)
                self._remark_on_rise(target)
            if self._grid and not self._grid.catches_pulses:
                break  # its survey may have shown that other targets are the same emission
        sweeper.reporter.queued_s = 0.0

    def remarks(self, result: Result) -> Iterator[Finding]:
        """Why what is still open stayed so."""
        targets = self.targets(result)
        if any(target.is_open and self._next_job(target, second_try=True) for target in targets):
            text = f"final readings stopped at {self._setup.sections.live.max_finals} emissions"
            cure = "Raise max_finals under [live], or lower the noise."
            yield caution("max-finals-reached", text, cure).about(self._step.label)
        # Over a grid, an emission that comes and goes may have been away at its best places.
        left = [target for target in targets if target.is_open or self._grid]
        last = {target: sweeps[-1] for target in left if (sweeps := self._of(target))}
        if gone := [format_frequency(each.frequency_hz) for each in last if each.has_faded(last[each].traces)]:
            yield caution(
                "emission-faded",
                f"the peak at {name_some(gone)} was more than {VARIATION_DB:g} dB lower when it was measured again, "
                "so that reading settles nothing",
                "Under [live], raise dwell if it has slow pulses, and watch_dwell if it comes and goes.",
            ).about(self._step.label)

    def targets(self, result: Result) -> list[Target]:
        changes = recorded_changes(self._sweeper.log, self._step) or Changes()
        return find_targets(result, self._sweeper.sweeps_at(self._step), self._step, self._able.detectors, changes)

    def _next_job(self, target: Target, *, second_try: bool) -> Job | None:
        """None when nothing is left to try. `second_try` says that the readings so far did not settle it."""
        match target.suspicion:
            case "between":
                return self._next_for_near_miss(target)
            case "lost":
                return self._next_for_lost_emission(target)
            case "steady":
                return self._next_for_steady_signal(target)
        return self._next_for_emission(target, second_try)

    def _next_for_emission(self, target: Target, second_try: bool) -> Job | None:
        """Retune, maximise if there is a positioner, take a final reading, and watch for it if it has faded."""
        # `found` has the highest reading so far and its place. That is what the final reading must find again.
        found, tuned_hz = target, [target.frequency_hz]
        if target.swept:
            retune = self._retune(target)
            if not (retuned := self._taken(retune)):
                return retune
            tuned_hz = [] if target.has_faded(retuned.traces) else _tuned_hz(target, retuned)
            found = replace(found, reading=max(found.reading, highest_reading(retuned.traces[0])))
        if self._grid and tuned_hz:
            if not (maximised := self._maximised_near(tuned_hz[0], target, "peak")):
                return self._peak_maximisation(found, tuned_hz[0])
            found = replace(found, reading=max(found.reading, highest_reading(maximised)), place=_top_place(maximised))
        if not target.detectors:
            return None

        # Only a peak taken with the final reading shows that the emission was there. An analyser needs a pass for it.
        peak_is_free = len(target.detectors) < self._able.simultaneous_detectors
        has_risen = found.reading > target.reading + VARIATION_DB
        with_peak = peak_is_free or has_risen or not target.swept or self._grid is not None
        if tuned_hz and second_try and target.is_open:
            tuned_hz.append(target.frequency_hz)
        for frequency_hz in tuned_hz:
            final = self._final(found, frequency_hz, "final_dwell", with_peak)
            if not self._has_final_like(final):
                return final

        finals = [sweep for sweep in self._of(target) if sweep.purpose == "final"]
        if target.is_open and (not tuned_hz or any(found.has_faded(sweep.traces) for sweep in finals)):
            return self._unless_taken(self._final(found, target.frequency_hz, "watch_dwell", with_peak=True))
        return None

    def _next_for_near_miss(self, target: Target) -> Job | None:
        """Retune; and again, slowly, if the peak has gone. A top over a limit is then open like any other reading."""
        retune = self._retune(target)
        if not (retuned := self._taken(retune)):
            return retune
        return self._unless_taken(self._retune(target, slowly=True)) if target.has_faded(retuned.traces) else None

    def _next_for_lost_emission(self, target: Target) -> Job | None:
        """Watch its frequency, and retune slowly if it comes back."""
        watch = self._final(target, target.frequency_hz, "watch_dwell", with_peak=True)
        if not (watched := self._taken(watch)):
            return replace(watch, to_judge=target.judged_of_watch)
        (peak,) = (trace for trace in watched.traces if trace.detector == "peak")
        if target.has_faded([peak]):
            return None
        return self._unless_taken(self._retune(replace(target, reading=highest_reading(peak)), slowly=True))

    def _next_for_steady_signal(self, target: Target) -> Job | None:
        """Retune with the search's detector, since the peak detector sees only the pulses; then read the top."""
        request = search_request(self._retune_request(target), target.detectors, self._able)
        search = Job("search", request, judge_none, target.frequency_hz, target.place)
        if not (searched := self._taken(search)):
            return search
        top_hz = float(searched.traces[0].frequency_hz[top_index(searched.traces[0])])
        if self._grid:
            if not (maximised := self._maximised_near(top_hz, target, request.detectors[0])):
                one_point = FinalRequest(top_hz, request.bandwidth_hz, request.detectors)
                return self._maximisation(target, top_hz, request if request.search else one_point)
            target = replace(target, place=_top_place(maximised))
        final = self._final(target, top_hz, "final_dwell", with_peak=True)
        return self._unless_taken(replace(final, to_judge=judge_all))

    def _taken(self, job: Job) -> RecordedSweep | None:
        return self._sweeper.taken(self._step, job)

    def _unless_taken(self, job: Job) -> Job | None:
        return None if self._taken(job) else job

    def _retune(self, target: Target, *, slowly: bool = False) -> Job:
        request = self._retune_request(target)
        if slowly:
            watch_s = dwell_s(self._setup, "watch_dwell")
            request = replace(request, dwell_s=max(watch_s / request.points, target.stretch.dwell_s))
        return Job("retune", request, partial(target.judged_top, how="retuned"), target.frequency_hz, target.place)

    def _retune_request(self, target: Target) -> SweepRequest:
        stretch, at_hz = target.stretch, target.frequency_hz
        half_hz = max(stretch.bandwidth_hz / 2, stretch.step_hz)
        start_hz, stop_hz = self._inside(round(at_hz - half_hz)), self._inside(round(at_hz + half_hz))
        return stretch.request(start_hz, stop_hz, _RETUNE_STEP_BANDWIDTHS * stretch.bandwidth_hz)

    def _final(self, target: Target, frequency_hz: float, dwell: str, with_peak: bool) -> Job:
        request = FinalRequest(
            self._tunable(frequency_hz, target),
            target.stretch.bandwidth_hz,
            ("peak", *target.detectors) if with_peak else target.detectors,
            dwell_s=dwell_s(self._setup, dwell),
        )
        return Job("final", request, target.judged_of_final, target.frequency_hz, target.place)

    def _peak_maximisation(self, target: Target, frequency_hz: float) -> Job:
        stretch = target.stretch
        tuned_hz = self._tunable(frequency_hz, target)
        request = FinalRequest(tuned_hz, stretch.bandwidth_hz, ("peak",), dwell_s=stretch.dwell_s)
        job = self._maximisation(target, frequency_hz, request)
        return replace(
            job,
            to_judge=lambda traces: (
                target.judged_top(traces, "maximised") + [each for each in traces if not each.final]
            ),
            pattern=tuple(pattern_at(self._sweeper.prescans(self._step), target.frequency_hz)),
            survey=None
            if job.grid.catches_pulses
            else stretch.request(tuned_hz - SAME_LOBES_HZ, tuned_hz + SAME_LOBES_HZ),
        )

    def _maximisation(self, target: Target, frequency_hz: float, request: Request) -> Maximisation:
        assert self._grid is not None
        return Maximisation(
            "maximise",
            request,
            judge_none,
            target.frequency_hz,
            target.place or Place(),
            frequency_hz=frequency_hz,
            grid=self._grid,
            loss=grid_loss(self._grid, self._step.position, self._setup),
            distance_m=self._setup.measurement.distance_m or 0.0,
            is_needed=target.is_needed,
        )

    def _maximised_near(self, frequency_hz: float, target: Target, detector: str) -> Trace | None:
        """The readings of a maximisation of this emission."""
        for sweep in self._own("maximise"):
            readings = sweep.traces[0]
            is_near = abs(readings.frequency_hz[0] - frequency_hz) <= target.stretch.bandwidth_hz / 2
            if readings.detector == detector and (is_near or sweep.target_hz == target.frequency_hz):
                return readings
        return None

    def _tunable(self, frequency_hz: float, target: Target) -> float:
        return self._inside(min(max(round(frequency_hz), target.stretch.start_hz), target.stretch.stop_hz))

    def _inside(self, frequency_hz: float) -> float:
        """A single reading on the very edge between two transducers could be corrected with the other's factor."""
        start_hz, stop_hz = self._step.range_hz
        return float(min(max(frequency_hz, start_hz + 1), stop_hz - 1) if self._step.parts else frequency_hz)

    def _own(self, purpose: str) -> list[RecordedSweep]:
        start_hz, stop_hz = self._step.range_hz
        sweeps = self._sweeper.sweeps(self._step, purpose)
        return [each for each in sweeps if start_hz <= each.traces[0].frequency_hz[0] <= stop_hz]

    def _has_final_like(self, job: Job) -> bool:
        """Whatever its detectors and its dwell."""
        stated = job.stated
        same = ("frequency_hz", "bandwidth_hz", "place")
        return any(all(each.request.get(key) == stated.get(key) for key in same) for each in self._own("final"))

    def _of(self, target: Target) -> list[RecordedSweep]:
        """Those taken for it; for a retuned top, also the final reading that was taken at it."""
        at_hz = self._tunable(target.frequency_hz, target)
        return [
            each
            for each in self._own("retune") + self._own("final")
            if each.target_hz == target.frequency_hz or each.request.get("frequency_hz") == at_hz
        ]

    def _expected_s(self, target: Target) -> float:
        jobs = [self._retune(target)] if target.swept else []
        if target.detectors and target.suspicion != "between":
            jobs.append(self._final(target, target.frequency_hz, "final_dwell", with_peak=False))
        if self._grid and target.suspicion != "between":
            jobs.append(self._peak_maximisation(target, target.frequency_hz))
        return sum(job.expected_s(self._sweeper.receiver) for job in jobs)

    def _remark_on_rise(self, target: Target) -> None:
        log = self._sweeper.log
        last = log.sweeps[-1]
        # At another place, or after a fast prescan, a higher reading is no surprise.
        is_comparable = not self._grid or (self._grid.catches_pulses and last.purpose == "retune")
        is_comparable &= target.suspicion not in ("lost", "steady")
        if is_comparable and any(target.excess_db(trace) > VARIATION_DB for trace in last.traces):
            risen = caution(
                "emission-rose",
                f"the emission at {format_frequency(target.frequency_hz)} read more than {VARIATION_DB:g} dB above "
                "the prescan when it was measured again; that reading is judged, but the prescan may be low elsewhere",
                "Lengthen dwell under [live].",
            )
            log.remark(risen.about(self._step.label))


def _by_shortest_way(targets: list[Target], start: Place) -> list[Target]:
    """Always on to the nearest that is left."""
    left, ordered = list(targets), []
    while left:
        nearest = min(left, key=lambda target: travel_time_s(start, target.place or start))
        left.remove(nearest)
        ordered.append(nearest)
        start = nearest.place or start
    return ordered


def _top_place(readings: Trace) -> Place | None:
    return place_at(readings, top_index(readings))


def _tuned_hz(target: Target, retune: RecordedSweep) -> list[float]:
    """The top of the emission; and the prescan's own frequency, if the top may be too far off to speak for it."""
    trace = retune.unjudged[0]
    top_hz = float(trace.frequency_hz[top_index(trace)])
    if abs(top_hz - target.frequency_hz) <= SLACK * _ON_TOP_BANDWIDTHS * target.bandwidth_hz:
        return [top_hz]
    return [top_hz, target.frequency_hz]


def run_remarks(sweeper: Sweeper, result: Result) -> Iterator[Finding]:
    """What holds for the final readings of the whole run."""
    receiver, live = sweeper.receiver, sweeper.setup.sections.live
    wanted = {point.comparison.limit_detector for point in result.decision.open_points}
    for detector in sorted(wanted - set(receiver.capabilities.detectors)):
        text = f"the {receiver.identity.model} has no {detector} detector, so it cannot settle what is open"
        yield caution("detector-missing", text, "Take the final readings with an instrument that has one.")
    row = time_row("final_dwell")
    if live.final_dwell is None and any(sweep.purpose == "final" for sweep in sweeper.log.sweeps):
        text = f"final readings took {row['time_s']} s, a usual time that is {row['status']} against CISPR 16-2"
        yield note("final-dwell", text, "For an emission that fluctuates, lengthen final_dwell under [live].")
