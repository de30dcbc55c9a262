"""Searches a broad emission for steady signals, which single final readings at its top would never meet."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from emcpost.drivers.receiver import SETTLED_DWELL_S, Capabilities, SweepRequest
from emcpost.evaluation.result import Result
from emcpost.findings import name_some
from emcpost.positions import position_key
from emcpost.sessions.live.doubts import broad_stretches
from emcpost.sessions.live.plan import Step
from emcpost.sessions.live.station import Job, Station, judge_none
from emcpost.units import format_band


def search_request(peak: SweepRequest, detectors: Sequence[str], able: Capabilities) -> SweepRequest:
    """That sweep with a quick average; failing that with the lowest of the limits' detectors, point by point."""
    if able.quick_average:
        return replace(peak, detectors=("average",), search=True)
    usable = [each for each in ("average", "rms-average", "quasi-peak") if each in able.detectors]
    lowest = min(usable, key=lambda each: each not in detectors)
    return replace(peak, detectors=(lowest,), dwell_s=max(SETTLED_DWELL_S, peak.point_time_s))


def next_search(station: Station, step: Step, result: Result) -> Job | None:
    """One that goes point by point must fit into what is left of max_finals."""
    able = station.receiver.capabilities
    room = station.setup.sections.live.max_finals - sum(1 for _ in station.sweeps(step, "final"))
    room -= sum(sweep.traces[0].level.size for sweep in station.sweeps(step, "search"))
    for peak, detector in _unsearched(station, step, result):
        job = Job("search", search_request(peak, [detector], able), judge_none)
        if (able.quick_average or peak.points <= room) and not station.is_done(step, job):
            return job
    return None


def search_remarks(station: Station, step: Step, result: Result) -> Iterator[str]:
    at = f"{step.position}: " if step.position else ""
    requests = [sweep.request for sweep in station.sweeps(step, "search") if sweep.target_hz is None]
    if done := [format_band(each["start_hz"], each["stop_hz"]) for each in requests]:
        yield f"{at}a sweep with a lower detector searched {name_some(done)} for steady signals; it is kept, not judged"
    if left := [format_band(peak.start_hz, peak.stop_hz) for peak, _ in _unsearched(station, step, result)]:
        yield (
            f"{at}{name_some(left)} was not searched for steady signals under the broad emission: the "
            f"{station.receiver.identity.model} has no quick average detector, "
            "and max_finals is too low to go point by point"
        )


def _unsearched(station: Station, step: Step, result: Result) -> Iterator[tuple[SweepRequest, str]]:
    """Each as a peak sweep, with its limit's detector."""
    for top, (start_hz, stop_hz) in broad_stretches(station.sweeps_at(step), result):
        for each in step.stretches if top.group[0] == position_key(step.position) else ():
            if start_hz < each.stop_hz and stop_hz > each.start_hz:
                yield each.request(start_hz - each.step_hz, stop_hz + each.step_hz), top.comparison.limit_detector
