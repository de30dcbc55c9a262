"""A mast and a turntable that take time to move, and that go on moving whether or not a client is there."""

import time
from dataclasses import dataclass, field

from emcpost.simulators.faults import Faults

# Plausible figures, not those of any data sheet.
_TABLE_DEG_PER_S = 6.0
_MAST_CM_PER_S = 10.0
_RAMP_S = 0.5  # to speed up and slow down; so a motor is busy this long even on a null move
_POLARISING_S = 2.0
_LATE_START_S = 0.3
_SHORT_STOP = 0.6  # degrees or centimetres
_POLL_S = 0.1


@dataclass
class Motor:
    """Positions are centimetres or degrees, and times are seconds on the clock of the mechanics."""

    is_mast: bool
    speed_per_s: float
    limits: tuple[float, float]
    start: float
    end: float
    start_at_s: float = 0.0
    end_at_s: float = 0.0
    is_stalled: bool = False
    renamed_by: float = 0.0  # what the controller reads, less where the motor is

    def position(self, now_s: float) -> float:
        if now_s >= self.end_at_s:
            return self.end
        share = max(0.0, (now_s - self.start_at_s) / (self.end_at_s - self.start_at_s))
        return self.start + share * (self.end - self.start)

    def is_running(self, now_s: float) -> bool:
        return self.is_stalled or self.start_at_s <= now_s < self.end_at_s


@dataclass
class Mechanics:
    """With a `time_scale` of 0 the clock runs only as a client polls: to half way, and then to the end of a move."""

    faults: Faults
    mast: Motor = field(default_factory=lambda: Motor(True, _MAST_CM_PER_S, (100.0, 400.0), 100.0, 100.0))
    table: Motor = field(default_factory=lambda: Motor(False, _TABLE_DEG_PER_S, (0.0, 360.0), 0.0, 0.0))
    lowest_vertical_cm: float = 100.0
    time_scale: float = 0.0
    _polarisations: tuple[str, str] = ("H", "H")  # before and after `_turned_at_s`
    _turned_at_s: float = 0.0
    _instant_s: float = 0.0
    _began: float = field(default_factory=time.monotonic)

    @property
    def now_s(self) -> float:
        return (time.monotonic() - self._began) / self.time_scale if self.time_scale else self._instant_s

    @property
    def azimuth_deg(self) -> float:
        return self.table.position(self.now_s)

    @property
    def height_m(self) -> float:
        return self.mast.position(self.now_s) / 100

    @property
    def polarisation(self) -> str:
        return self._polarisations[self.now_s >= self._turned_at_s]

    @property
    def is_moving(self) -> bool:
        """Whether a motor runs, or is about to."""
        return any(motor.is_stalled or self.now_s < motor.end_at_s for motor in (self.mast, self.table))

    def limits(self, motor: Motor) -> tuple[float, float]:
        low, high = motor.limits
        return (max(low, self.lowest_vertical_cm) if motor.is_mast and self.polarisation == "V" else low), high

    def reading(self, motor: Motor) -> float:
        return motor.position(self.now_s) + motor.renamed_by

    def poll(self, motor: Motor) -> bool:
        """Whether the motor runs, as a client that asks is told."""
        moments_s = [
            moment_s
            for each in (self.mast, self.table)
            if self.now_s >= each.start_at_s
            for moment_s in ((each.start_at_s + each.end_at_s) / 2, each.end_at_s)
            if moment_s > self.now_s
        ]
        # Asking a motor at rest must not finish the other's move: its stop may still be on the way, on another link.
        is_waited_for = moments_s and self.now_s < motor.end_at_s
        self._instant_s = min(moments_s) if is_waited_for else self._instant_s + _POLL_S
        return motor.is_running(self.now_s)

    def seek(self, motor: Motor, target: float) -> None:
        self.stop(motor)
        way = target - motor.renamed_by - motor.start
        if self.faults.take("stops-short") and abs(way) > _SHORT_STOP:
            way -= _SHORT_STOP if way > 0 else -_SHORT_STOP
        if self.faults.take("wrong-way"):
            way = -way
        if self.faults.take("stall"):
            way, motor.is_stalled = way / 3, True
        motor.end = motor.start + way
        motor.start_at_s = self.now_s + (_LATE_START_S if self.faults.take("late-start") else 0.0)
        motor.end_at_s = motor.start_at_s + _RAMP_S + abs(way) / motor.speed_per_s

    def stop(self, motor: Motor) -> None:
        motor.start = motor.end = motor.position(self.now_s)
        motor.start_at_s = motor.end_at_s = self.now_s
        motor.is_stalled = False

    def polarise(self, polarisation: str) -> bool:
        """False if the antenna is too low for it. The mast is not busy while the antenna turns."""
        if polarisation == "V" and self.height_m * 100 < self.lowest_vertical_cm:
            return False
        if not self.faults.take("antenna-stuck"):
            self._polarisations, self._turned_at_s = (self.polarisation, polarisation), self.now_s + _POLARISING_S
        return True
