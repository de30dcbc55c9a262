"""The operator's changes to the list of frequencies, between a prescan and its final readings."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from emcpost.compliance.bands import cispr_bandwidth_hz
from emcpost.errors import InputError
from emcpost.findings import caution, name_some, note
from emcpost.sessions.live.hooks import Review
from emcpost.sessions.live.log import Log
from emcpost.sessions.live.plan import Step
from emcpost.sessions.record.contents import Event
from emcpost.units import format_frequency

_SAME_WITHIN_HZ = 1.0


@dataclass(frozen=True)
class Changes:
    added_hz: Sequence[float] = ()
    dropped_hz: Sequence[float] = ()

    def drops(self, frequency_hz: float, bandwidth_hz: float) -> bool:
        """A frequency that was dropped and another added beside it is a frequency that was moved."""

        def is_near(listed_hz: Sequence[float]) -> bool:
            return any(abs(frequency_hz - each) <= bandwidth_hz for each in listed_hz)

        return is_near(self.dropped_hz) and not is_near(self.added_hz)

    def applied_to(self, review: Review) -> list[float]:
        """The review's list, for changes that were named beforehand and so only to within a CISPR bandwidth."""
        widths_hz = cispr_bandwidth_hz(np.array(review.frequencies_hz))
        offered = zip(review.frequencies_hz, widths_hz, strict=True)
        return [*(each_hz for each_hz, width_hz in offered if not self.drops(each_hz, width_hz)), *self.added_hz]


def recorded_changes(log: Log, step: Step) -> Changes | None:
    """None until the step has been reviewed."""
    for event in log.events:
        if event.kind == "review" and event.facts["step"] == _name(step):
            return Changes(event.facts["added_hz"], event.facts["dropped_hz"])
    return None


def record_changes(log: Log, step: Step, offered_hz: Sequence[float], chosen_hz: Iterable[float] | None) -> None:
    chosen = list(offered_hz if chosen_hz is None else map(float, chosen_hz))
    if not all(0 < each < math.inf for each in chosen):
        raise InputError("a frequency to measure must be a positive number of hertz")
    added_hz, dropped_hz = _not_in(chosen, offered_hz), _not_in(offered_hz, chosen)
    outside_hz = [each for each in added_hz if step.stretch_at(each) is None]
    added_hz = _not_in(added_hz, outside_hz)
    remarks = [
        (added_hz, note("frequency-added", f"the operator added {_listed(added_hz)} to the final readings")),
        (
            dropped_hz,
            caution("frequency-dropped", f"the operator dropped {_listed(dropped_hz)} from the final readings"),
        ),
        (
            outside_hz,
            caution("frequency-not-added", f"{_listed(outside_hz)} is outside this scan, and was not measured"),
        ),
    ]
    for frequencies_hz, remark in remarks:
        if frequencies_hz:
            log.remark(remark.about(step.label))
    log.add_event(Event("review", {"step": _name(step), "added_hz": added_hz, "dropped_hz": dropped_hz}))


def _name(step: Step) -> list[object]:
    return [step.key, *step.range_hz]


def _not_in(these_hz: Sequence[float], those_hz: Sequence[float]) -> list[float]:
    return [each for each in these_hz if all(abs(each - other) > _SAME_WITHIN_HZ for other in those_hz)]


def _listed(frequencies_hz: Sequence[float]) -> str:
    return name_some([format_frequency(each) for each in frequencies_hz])
