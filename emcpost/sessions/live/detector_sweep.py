"""One sweep with the limit's own detector: in place of many final readings, or to measure what they only infer."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from emcpost.compliance.emissions import Point
from emcpost.compliance.tuning import VARIATION_DB, highest_near
from emcpost.drivers.receiver import SETTLED_DWELL_S, SweepRequest
from emcpost.evaluation.result import Result
from emcpost.positions import parse_position
from emcpost.sessions.live.jobs import Job, readings
from emcpost.sessions.live.plan import Step, Stretch, dwell_s, may_use_time_domain
from emcpost.sessions.live.suspects import pulsed_bands
from emcpost.sessions.live.sweeper import Sweeper
from emcpost.sessions.live.targets import Target, target_of
from emcpost.trace import Trace

_FINAL_OVERHEAD_S = 1.0  # for retuning, and for setting the receiver
_LONGEST_S = 3600.0  # of a sweep that is slower than the final readings, but which max_finals leaves as the only way
_LONGEST_PROOF_S = 60.0  # of a sweep over what final readings have already settled


def next_detector_sweep(sweeper: Sweeper, step: Step, result: Result, targets: Sequence[Target]) -> Job | None:
    """For a band of `result.sweeps`. In a chamber there is none, since each frequency has its own best place."""
    setup, receiver = sweeper.setup, sweeper.receiver
    asked = [each for each in result.sweeps if parse_position(each["position"], each["mode"]).key == step.key]
    final_s = dwell_s(setup, "final_dwell")
    for (start_hz, stop_hz), stretch in ((each["range_hz"], stretch) for each in asked for stretch in step.stretches):
        inside = [each for each in targets if each.is_open and each.detectors and each.stretch == stretch]
        inside = [each for each in inside if start_hz <= each.frequency_hz <= stop_hz]
        if sweeper.grid(step) or not inside or _was_tried(sweeper, step, inside[0].frequency_hz):
            continue
        request = _request(sweeper, stretch, start_hz, stop_hz, [name for each in inside for name in each.detectors])
        are_too_many = len(inside) > setup.sections.live.max_finals
        finals_s = _LONGEST_S if are_too_many else len(inside) * (final_s + _FINAL_OVERHEAD_S)
        if receiver.expected_time_s(request) <= finals_s:
            return Job("sweep", request, partial(_judged, inside))
    return None


def next_proving_sweep(sweeper: Sweeper, step: Step, result: Result) -> Job | None:
    """Over the bands where faster pulses could hide, if that is quick, as it is with a time-domain scan."""
    able = sweeper.receiver.capabilities.detectors
    for prescan, bands_hz in pulsed_bands(result):
        if sweeper.grid(step) or prescan.series.place.key != step.key or prescan.limit_detector not in able:
            continue
        frequency_hz = prescan.series.frequency_hz
        for stretch in step.stretches:
            inside = [(start, stop) for start, stop in bands_hz if start < stretch.stop_hz and stop > stretch.start_hz]
            if not inside:
                continue
            start_hz, stop_hz = inside[0][0] - stretch.step_hz, inside[-1][1] + stretch.step_hz
            request = _request(sweeper, stretch, start_hz, stop_hz, [prescan.limit_detector])
            points = np.flatnonzero((frequency_hz >= request.start_hz) & (frequency_hz <= request.stop_hz))
            top = Point(prescan, int(points[np.nanargmin(prescan.margin_db[points])]))
            is_quick = sweeper.receiver.expected_time_s(request) <= _LONGEST_PROOF_S
            if is_quick and not _was_tried(sweeper, step, top.frequency_hz):
                return Job("sweep", request, partial(_judged, [target_of(top, stretch, False, able, result)]))
    return None


def _request(sweeper: Sweeper, stretch: Stretch, start_hz: float, stop_hz: float, detectors: list[str]) -> SweepRequest:
    return replace(
        stretch.request(start_hz, stop_hz),
        detectors=("peak", *detectors),
        dwell_s=max(dwell_s(sweeper.setup, "final_dwell"), SETTLED_DWELL_S),
        time_domain=may_use_time_domain(sweeper.setup, sweeper.receiver),
    )


def _was_tried(sweeper: Sweeper, step: Step, frequency_hz: float) -> bool:
    requests = (sweep.request for sweep in sweeper.sweeps(step, "sweep"))
    return any(each["start_hz"] <= frequency_hz <= each["stop_hz"] for each in requests)


def _judged(targets: Sequence[Target], traces: list[Trace]) -> list[Trace]:
    """A sweep that was taken while an emission was away would settle it falsely. Its peak trace shows that."""
    peak, *weighted = traces
    at_hz, bandwidth_hz, reading = np.transpose(
        [(each.frequency_hz, each.bandwidth_hz, each.reading) for each in targets]
    )
    again = highest_near(peak.frequency_hz, readings(peak), at_hz, 2 * bandwidth_hz)
    return weighted if np.all(again >= reading - VARIATION_DB) else []
