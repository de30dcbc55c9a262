"""A mast and a turntable together, moved safely whatever their controller."""

import atexit
import itertools
import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Self

from emcpost.drivers.positioner.controller import Axis, AxisKind, Controller
from emcpost.drivers.positioner.link import time_scale
from emcpost.drivers.positioner.motion import FIGURES, POLL_S, STALL_S, Motion, format_position
from emcpost.errors import InputError, InstrumentError
from emcpost.findings import Finding

POLARISATIONS = {"H": "horizontal", "V": "vertical"}
_STOP_ATTEMPTS = 3
_STOP_AND_START_S = 0.8  # plausible, and only for estimates of time
_LONGEST_POLARISING_S = 30.0


@dataclass(frozen=True)
class Place:
    """Where the table and the antenna stand. None for an axis that is not there, or is to stay where it is."""

    azimuth_deg: float | None = None
    height_m: float | None = None

    def of(self, kind: AxisKind) -> float | None:
        return self.height_m if kind == "mast" else self.azimuth_deg

    def __str__(self) -> str:
        both: tuple[AxisKind, ...] = ("table", "mast")
        return ", ".join(format_position(kind, value) for kind in both if (value := self.of(kind)) is not None)


def travel_time_s(start: Place, end: Place) -> float:
    """An estimate. The mast and the table move at the same time."""
    times_s = [
        abs(to - since) / figures.speed_per_s
        for kind, figures in FIGURES.items()
        if (since := start.of(kind)) is not None and (to := end.of(kind)) is not None and to != since
    ]
    return max(times_s) + _STOP_AND_START_S if times_s else 0.0


class Positioner:
    """Use it in a ``with`` block, which stops the motors on every way out.

    Nothing moves before `allow_motion`. Any error or interrupt stops the motors and takes that leave away again.
    This stop goes over the link, so it does not replace the chamber's emergency switch.
    """

    def __init__(self, controllers: Sequence[Controller] = ()) -> None:
        self.controllers = list(controllers)
        self.axes: dict[AxisKind, Axis] = {}  # the first of each kind; remove one that is not to move
        for axis in (axis for controller in controllers for axis in controller.axes):
            self.axes.setdefault(axis.kind, axis)
        self.own_limits: dict[AxisKind, tuple[float, float]] = {}  # kept to as well as the controller's
        self.polarising_time_s = 3.0  # waited after the controller says that the antenna has turned
        self.before_motion: Callable[[], object] = lambda: None  # may wait, or raise
        self.while_moving: Callable[[], object] = lambda: None  # may raise, which stops the motors
        self._is_allowed = False
        self._may_be_moving = False
        self._polarisation: str | None = None  # as it was last set
        self._targets: dict[AxisKind, float] = {}
        self._limits: dict[AxisKind, tuple[float, float]] = {}
        self._time_scale = max((time_scale(each.identity) for each in controllers), default=0.0)
        atexit.register(self.close)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @property
    def notes(self) -> list[Finding]:
        return list(dict.fromkeys(found for controller in self.controllers for found in controller.notes))

    @property
    def simulated(self) -> bool:
        return any(controller.identity.simulated for controller in self.controllers)

    def allow_motion(self) -> None:
        """Call it only once the operator has confirmed that the chamber is empty and the cables are free."""
        self._is_allowed = True

    def limits(self, kind: AxisKind) -> tuple[float, float]:
        """The narrower of the controller's limits and `own_limits`, in metres or degrees. Neither is ever written."""
        if kind not in self._limits:
            self._limits[kind] = self.axes[kind].read_limits()
        (low, high), (own_low, own_high) = self._limits[kind], self.own_limits.get(kind, (-math.inf, math.inf))
        if max(low, own_low) > min(high, own_high):
            cause = f"the controller keeps the {kind} {_between(kind, low, high)}, which the set-up's limits rule out"
            raise InputError(cause, cure="Correct one of them.")
        return max(low, own_low), min(high, own_high)

    def place(self) -> Place:
        """As read back."""
        return _place({kind: axis.read_position() for kind, axis in self.axes.items()})

    def polarisation(self) -> str | None:
        """As read back: "H" or "V". None if no mast can turn the antenna."""
        return self.axes["mast"].read_polarisation() if "mast" in self.axes else None

    def move(self, place: Place) -> Place:
        """Goes there, waits until all is at rest, and returns the place that is read back."""
        targets = {kind: target for kind in FIGURES if (target := place.of(kind)) is not None}
        for kind, target in targets.items():
            self._check_target(kind, target)
        with self._motion():
            positions = {kind: axis.read_position() for kind, axis in self.axes.items()}
            motions = [
                Motion(self.axes[kind], positions[kind], target)
                for kind, target in targets.items()
                if not self._is_at(kind, positions[kind], target)
            ]
            self._targets |= targets
            self._run(motions)
            if self._polarisation and self.polarisation() != self._polarisation:
                cause = f"the antenna is no longer {POLARISATIONS[self._polarisation]}"
                raise InstrumentError(cause, cure="Leave the controller alone during a measurement.")
        return _place(positions | {motion.axis.kind: motion.position for motion in motions})

    def polarise(self, polarisation: str) -> None:
        """Turns the antenna to "H" or "V", half way up the mast, where it clears both the floor and the ceiling."""
        if polarisation not in POLARISATIONS:
            raise InputError(f"{polarisation!r} is not a polarisation", cure='Give "H" or "V".')
        if (present := self.polarisation()) is None:
            raise InputError("there is no mast that can turn the antenna")
        self._polarisation = None
        if present != polarisation:
            self.move(Place(height_m=round(sum(self.limits("mast")) / 2, 2)))
            with self._motion():
                self._turn_antenna(self.axes["mast"], polarisation)
        self._limits.pop("mast", None)  # each polarisation has its own
        self._polarisation = polarisation

    def stop(self) -> None:
        """Stops every motor, reconnecting if need be. It raises if one may still be running."""
        self._is_allowed = False
        running = list(self.axes.values())
        for _ in range(_STOP_ATTEMPTS):
            told = [axis for axis in running if _succeeds(axis.stop)]
            running = [axis for axis in running if axis not in told or not _succeeds(lambda: self._await_rest(axis))]  # noqa: B023
        if running and self._may_be_moving:
            cause = f"the {' and the '.join(axis.kind for axis in running)} could not be stopped, and may be moving"
            raise InstrumentError(cause, cure="PRESS THE EMERGENCY SWITCH. Then check the controller and its link.")
        self._may_be_moving = False

    def close(self) -> None:
        atexit.unregister(self.close)
        try:
            if self._is_allowed or self._may_be_moving:
                self.stop()
        finally:
            self._may_be_moving = False
            for controller in self.controllers:
                controller.close()

    def _check_target(self, kind: AxisKind, target: float) -> None:
        if kind not in self.axes:
            raise InputError(f"there is no {kind} to move")
        low, high = self.limits(kind)
        if not low <= target <= high:
            raise InputError(
                f"the {kind} must stay {_between(kind, low, high)}, unlike {format_position(kind, target)}"
            )

    def _is_at(self, kind: AxisKind, position: float, target: float) -> bool:
        """A motor that stopped a little short is not sent to the same target again."""
        was_sent_there = self._targets.get(kind) == target
        return abs(position - target) <= FIGURES[kind].tolerance * (1.0 if was_sent_there else 0.1)

    @contextmanager
    def _motion(self) -> Iterator[None]:
        if not self._is_allowed:
            raise InputError("the mast and the table may not move", cure="Confirm that the chamber is empty first.")
        try:
            self.before_motion()
            yield
        except BaseException:
            self.stop()
            raise
        self._may_be_moving = False

    def _run(self, motions: Sequence[Motion]) -> None:
        for motion in motions:
            self._may_be_moving = True
            motion.axis.start(motion.target)
        for time_s in self._polls():
            if not (on_the_way := [motion for motion in motions if not motion.has_arrived]):
                break
            self.while_moving()
            for motion in on_the_way:
                motion.poll(time_s)
        for motion in motions:
            motion.axis.check_faults()

    def _turn_antenna(self, mast: Axis, polarisation: str) -> None:
        self._may_be_moving = True
        mast.start_polarising(polarisation)
        for time_s in self._polls():
            self.while_moving()
            mast.check_faults()
            is_turned = not mast.is_moving() and mast.read_polarisation() == polarisation
            # No manual says whether "busy" covers the turn of the antenna.
            if is_turned and time_s >= self.polarising_time_s:
                return
            if time_s > self.polarising_time_s + _LONGEST_POLARISING_S:
                cause = f"the antenna did not turn to {POLARISATIONS[polarisation]}"
                raise InstrumentError(cause, cure="Check the mast, and its supply of air if it needs one.")

    def _await_rest(self, axis: Axis) -> None:
        for time_s in self._polls():
            if not axis.is_moving():
                return
            if time_s > STALL_S:
                raise InstrumentError(f"the {axis.kind} does not stop")

    def _polls(self) -> Iterator[float]:
        """Seconds since the first, on the controller's clock. An instant simulator's runs only as it is polled."""
        started = time.monotonic()
        for count in itertools.count():
            yield (time.monotonic() - started) / self._time_scale if self._time_scale else count * POLL_S
            if self._time_scale:
                time.sleep(POLL_S * self._time_scale)


def _succeeds(action: Callable[[], object]) -> bool:
    """Not even a second Ctrl-C may keep the other motor from being stopped."""
    try:
        action()
    except (InstrumentError, KeyboardInterrupt):
        return False
    return True


def _place(positions: dict[AxisKind, float]) -> Place:
    return Place(positions.get("table"), positions.get("mast"))


def _between(kind: AxisKind, low: float, high: float) -> str:
    return f"between {format_position(kind, low)} and {format_position(kind, high)}"
