"""Watches one motor on its way, until it has arrived or something is wrong."""

from dataclasses import dataclass

from emcpost.drivers.positioner.controller import Axis, AxisKind
from emcpost.errors import InstrumentError

POLL_S = 0.1
# No progress for this long is a stall. It is one laboratory's figure, from a real EMCenter.
STALL_S = 3.0
_LATEST_START_S = 1.0  # a motor starts late, so "not busy" means nothing until then
_QUIET_POLLS = 2
_STRAY_TOLERANCES = 3.0


@dataclass(frozen=True)
class AxisFigures:
    unit: str
    tolerance: float  # how near its target it must stop
    speed_per_s: float  # plausible, and only for estimates of time


FIGURES: dict[AxisKind, AxisFigures] = {
    "mast": AxisFigures(" m", 0.01, 0.1),
    "table": AxisFigures("°", 1.0, 6.0),
}


def format_position(kind: AxisKind, position: float) -> str:
    return f"{round(position, 3):g}{FIGURES[kind].unit}"


class Motion:
    """Arrived means at rest and within the tolerance, on two polls running. Times are seconds since the start."""

    def __init__(self, axis: Axis, position: float, target: float) -> None:
        self.axis, self.position, self.target = axis, position, target
        self._tolerance = FIGURES[axis.kind].tolerance * (1 + 1e-9)
        self._least_left = abs(target - position)
        self._progress_at_s = 0.0
        self._has_started = False
        self._quiet_polls = 0

    @property
    def has_arrived(self) -> bool:
        return self._quiet_polls >= _QUIET_POLLS

    def poll(self, time_s: float) -> None:
        is_moving = self.axis.is_moving()
        self.position = self.axis.read_position()
        left = abs(self.target - self.position)
        if left < self._least_left - self._tolerance / 10:
            self._least_left, self._progress_at_s, self._has_started = left, time_s, True
        self._has_started |= is_moving or time_s >= _LATEST_START_S
        is_there = self._has_started and not is_moving and left <= self._tolerance
        self._quiet_polls = self._quiet_polls + 1 if is_there else 0
        if left > self._least_left + _STRAY_TOLERANCES * self._tolerance:
            raise self._error("is moving the wrong way")
        if not is_there and time_s - self._progress_at_s > STALL_S:
            self.axis.check_faults()  # its own account is better than ours
            raise self._error("has stalled" if is_moving else "has stopped")

    def _error(self, what: str) -> InstrumentError:
        kind = self.axis.kind
        way = f"at {format_position(kind, self.position)}, on its way to {format_position(kind, self.target)}"
        return InstrumentError(f"the {kind} {what} {way}", cure=f"Check that nothing blocks the {kind}.")
