"""One sweep with the limit's own detector, where that is quicker than the final readings that it replaces."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from emcpost.compliance.tuning import VARIATION_DB, highest_near
from emcpost.drivers.receiver import SETTLED_DWELL_S
from emcpost.evaluation.result import Result
from emcpost.positions import parse_position
from emcpost.sessions.live.jobs import Job, readings
from emcpost.sessions.live.plan import Step, dwell_s, may_use_time_domain
from emcpost.sessions.live.sweeper import Sweeper
from emcpost.sessions.live.targets import Target
from emcpost.trace import Trace

_FINAL_OVERHEAD_S = 1.0  # for retuning, and for setting the receiver
_LONGEST_S = 3600.0  # of a sweep that is slower than the final readings, but which max_finals leaves as the only way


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
        request = replace(
            stretch.request(start_hz, stop_hz),
            detectors=("peak", *(detector for target in inside for detector in target.detectors)),
            dwell_s=max(final_s, SETTLED_DWELL_S),
            time_domain=may_use_time_domain(setup, receiver),
        )
        are_too_many = len(inside) > setup.sections.live.max_finals
        finals_s = _LONGEST_S if are_too_many else len(inside) * (final_s + _FINAL_OVERHEAD_S)
        if receiver.expected_time_s(request) <= finals_s:
            return Job("sweep", request, partial(_judged, inside))
    return None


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
