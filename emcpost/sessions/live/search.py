"""Searches a broad emission for steady signals, which single final readings at its top would never meet."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from emcpost.compliance.emissions import Point
from emcpost.drivers.positioner import Place
from emcpost.drivers.receiver import SETTLED_DWELL_S, Capabilities, SweepRequest
from emcpost.evaluation.result import Result
from emcpost.findings import Finding, caution, name_some, note
from emcpost.sessions.live.chamber.passes import Pass
from emcpost.sessions.live.jobs import Job, judge_none
from emcpost.sessions.live.plan import Step
from emcpost.sessions.live.suspects import broad_emissions
from emcpost.sessions.live.sweeper import Sweeper
from emcpost.sessions.live.targets import place_of
from emcpost.units import format_band


def search_request(peak: SweepRequest, detectors: Sequence[str], able: Capabilities) -> SweepRequest:
    """That sweep with a quick average; failing that with the lowest of the limits' detectors, point by point."""
    if able.quick_average:
        return replace(peak, detectors=("average",), search=True)
    usable = [each for each in ("average", "rms-average", "quasi-peak") if each in able.detectors]
    lowest = min(usable, key=lambda each: each not in detectors)
    return replace(peak, detectors=(lowest,), dwell_s=max(SETTLED_DWELL_S, peak.point_time_s))


def next_search(sweeper: Sweeper, step: Step, result: Result) -> Job | None:
    """One that goes point by point must fit into what is left of max_finals."""
    able = sweeper.receiver.capabilities
    if not able.quick_average and set(able.detectors) == {"peak"}:
        return None
    room = sweeper.setup.sections.live.max_finals - sum(1 for _ in sweeper.sweeps(step, "final"))
    room -= sum(sweep.traces[0].level.size for sweep in sweeper.sweeps(step, "search"))
    for peak, top in _unsearched(sweeper, step, result):
        request = search_request(peak, [top.comparison.limit_detector], able)
        job, sweeps = Job("search", request, judge_none), 1
        if (grid := sweeper.grid(step)) and (place := place_of(top)):
            # A steady signal has lobes of its own, so the table turns. To find it, every other azimuth will do.
            places = tuple(Place(azimuth_deg, place.height_m) for azimuth_deg in grid.azimuths_deg[::2]) or (place,)
            job, sweeps = Pass("search", request, judge_none, requests=(request,), places=places), len(places)
        if (able.quick_average or peak.points * sweeps <= room) and not sweeper.taken(step, job):
            return job
    return None


def search_remarks(sweeper: Sweeper, step: Step, result: Result) -> Iterator[Finding]:
    requests = [sweep.request for sweep in sweeper.sweeps(step, "search") if sweep.target_hz is None]
    if done := [format_band(each["start_hz"], each["stop_hz"]) for each in requests]:
        text = f"a sweep with a lower detector searched {name_some(done)} for steady signals; it is kept, not judged"
        yield note("steady-signal-search", text).about(step.label)
    if left := [format_band(peak.start_hz, peak.stop_hz) for peak, _ in _unsearched(sweeper, step, result)]:
        yield caution(
            "steady-signal-search-missing",
            f"{name_some(left)} was not searched for steady signals under the broad emission, since the "
            f"{sweeper.receiver.identity.model} has no quick average detector",
            "Raise max_finals under [live], so that it can be searched point by point.",
        ).about(step.label)


def _unsearched(sweeper: Sweeper, step: Step, result: Result) -> Iterator[tuple[SweepRequest, Point]]:
    """Each as a peak sweep, with its top."""
    for emission in broad_emissions(sweeper.sweeps_at(step), result):
        if emission.top.series.place.key != step.key:
            continue
        for stretch in step.stretches:
            if emission.start_hz < stretch.stop_hz and emission.stop_hz > stretch.start_hz:
                request = stretch.request(emission.start_hz - stretch.step_hz, emission.stop_hz + stretch.step_hz)
                yield request, emission.top
