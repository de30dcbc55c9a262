"""The mast and the table of one scan: each is moved by a motor, by hand, or not at all."""

from collections.abc import Sequence

import numpy as np

from emcpost.drivers.positioner import Place, Positioner
from emcpost.drivers.positioner.controller import AxisKind
from emcpost.drivers.positioner.motion import format_position
from emcpost.drivers.positioner.positioner import POLARISATIONS
from emcpost.errors import InputError
from emcpost.package_data import read_package_table
from emcpost.sessions.live.chamber.grid import WHOLE_TURN_DEG, Grid, Span, azimuths_over
from emcpost.sessions.live.chamber.loss import USUAL_AXIS_LOSS_DB, azimuth_loss_db
from emcpost.sessions.live.hooks import Hooks, Prompt
from emcpost.setup.loaded import Setup

LEAVE_THE_CHAMBER = "Then leave the chamber, since the motors will start."
_KINDS: tuple[AxisKind, ...] = ("mast", "table")
_AZIMUTH_STEPS_DEG = (15.0, 10.0, 7.5, 5.0, 3.0, 2.5, 2.0)  # the default is the widest that is fine enough
_LOOP_ANTENNA_UP_TO_HZ = 30e6


def usual_heights_m(setup: Setup) -> tuple[float, ...]:
    """Empty where the method has no height scan: in a FAR, and for a loop antenna."""
    measurement = setup.measurement
    if measurement.method == "far" or measurement.range_hz[1] <= _LOOP_ANTENNA_UP_TO_HZ:
        return ()
    rows = read_package_table(__package__, "heights.csv")
    row = [each for each in rows if float(each["from_distance_m"]) <= (measurement.distance_m or 0.0)][-1]
    return tuple(map(float, row["heights_m"].split()))


class Chamber:
    """`positioner` has no controller if all is moved by hand."""

    def __init__(self, positioner: Positioner, setup: Setup, hooks: Hooks) -> None:
        self.positioner, self._setup, self._hooks = positioner, setup, hooks
        self._keys = keys = setup.sections.positioner
        self._heights_m = tuple(sorted(set(keys.heights or usual_heights_m(setup))))
        ways = {kind: self._way_to_move(kind) for kind in _KINDS}
        if not self._heights_m:
            ways["mast"] = "fixed"
        self._by_motor = [kind for kind in _KINDS if ways[kind] == "motor"]
        self._by_hand = [kind for kind in _KINDS if ways[kind] == "manual"]
        self._set_by_hand: dict[AxisKind, float] = {}
        self.place = Place()  # where the last move ended
        self.turns_antenna = keys.mast != "manual" and positioner.polarisation() is not None
        if self._by_hand and hooks.on_prompt is None:
            cause = f"someone must move the {' and the '.join(self._by_hand)}, and there is no terminal to ask at"
            raise InputError(cause, cure="Run it in a terminal.", file=setup.name)
        positioner.polarising_time_s = keys.polarising_time
        positioner.before_motion = hooks.control.wait_to_move
        positioner.while_moving = hooks.control.raise_if_stopped
        self._narrow_the_limits()

    @property
    def has_motors(self) -> bool:
        return bool(self._by_motor) or self.turns_antenna

    def ask_to_move(self, estimate: str) -> None:
        """Returns only if the operator agrees."""
        assert self._hooks.on_prompt is not None
        text = f"{estimate} Check that the chamber is empty, and that the cables are free to turn and rise."
        if polarisation := self.positioner.polarisation():
            text += f" Check by eye that the antenna is now {POLARISATIONS[polarisation]}."
        self._hooks.on_prompt(Prompt(text, None, True, motion=True))

    def grid(self, highest_hz: float, *, catches_pulses: bool) -> Grid:
        """Within the limits of the present polarisation."""
        heights_m: Sequence[float] = ()
        if span_m := self._span("mast"):
            heights_m = sorted({min(max(height_m, span_m[0]), span_m[1]) for height_m in self._heights_m})
        span_deg = self._span("table")
        if span_deg is not None:
            # One turn: from 0 if the table allows it.
            start_deg = max(span_deg[0], min(0.0, span_deg[1] - WHOLE_TURN_DEG))
            span_deg = start_deg, min(span_deg[1], start_deg + WHOLE_TURN_DEG)
        azimuths_deg = azimuths_over(span_deg, self._azimuth_step_deg(highest_hz)) if span_deg else ()
        return Grid(azimuths_deg, tuple(heights_m), span_deg, tuple(self._by_hand), catches_pulses)

    def move(self, place: Place) -> Place:
        """Goes as near as the limits allow, and returns where that is. Hands come first, with the motors at rest."""
        targets = {
            kind: min(max(target, span[0]), span[1])
            for kind in _KINDS
            if (target := place.of(kind)) is not None and (span := self._span(kind))
        }
        self._move_by_hand({kind: targets[kind] for kind in self._by_hand if kind in targets})
        motors = {kind: targets[kind] for kind in self._by_motor if kind in targets}
        read = self.positioner.move(Place(motors.get("table"), motors.get("mast"))) if self.has_motors else Place()
        self.place = Place(
            self._set_by_hand.get("table", read.azimuth_deg), self._set_by_hand.get("mast", read.height_m)
        )
        return self.place

    def _move_by_hand(self, targets: dict[AxisKind, float]) -> None:
        changed = {kind: target for kind, target in targets.items() if self._set_by_hand.get(kind) != target}
        if not changed:
            return
        assert self._hooks.on_prompt is not None
        tasks = " and ".join(f"the {kind} to {format_position(kind, target)}" for kind, target in changed.items())
        text = f"Move {tasks}. {LEAVE_THE_CHAMBER}" if self.has_motors else f"Move {tasks}."
        self._hooks.on_prompt(Prompt(text, None, True, self.has_motors, changed.get("table"), changed.get("mast")))
        self._set_by_hand |= changed

    def _way_to_move(self, kind: AxisKind) -> str:
        wanted: str | None = getattr(self._keys, kind)
        has_motor = kind in self.positioner.axes
        if wanted == "motor" and not has_motor:
            cure = "Check that it is connected. If it has an address of its own, give --positioner twice."
            raise InputError(f"positioner.{kind}: the controller has no {kind}", cure=cure, file=self._setup.name)
        return wanted or ("motor" if has_motor else "fixed" if self.positioner.controllers else "manual")

    def _narrow_the_limits(self) -> None:
        """The mast keeps to the heights that are searched also when it turns the antenna, since a FAR is low."""
        positioner, keys = self.positioner, self._keys
        positioner.own_limits = {
            kind: limits
            for kind, limits in zip(_KINDS, (keys.height_limits, keys.azimuth_limits), strict=True)
            if limits
        }
        if "mast" in self._by_motor:
            low_m, high_m = keys.height_limits or (0.0, np.inf)
            ends_m = np.clip([self._heights_m[0], self._heights_m[-1]], low_m, high_m).tolist()
            positioner.own_limits["mast"] = ends_m[0], ends_m[1]
        elif self.turns_antenna:
            height_m = float(np.clip(positioner.place().height_m or 0.0, *positioner.limits("mast")))
            positioner.own_limits["mast"] = height_m, height_m

    def _span(self, kind: AxisKind) -> Span | None:
        if kind in self._by_motor:
            return self.positioner.limits(kind)
        if kind not in self._by_hand:
            return None
        if kind == "table":
            return self._keys.azimuth_limits or (0.0, WHOLE_TURN_DEG)
        return self._keys.height_limits or (self._heights_m[0], self._heights_m[-1])

    def _azimuth_step_deg(self, highest_hz: float) -> float:
        if self._keys.azimuth_step:
            return self._keys.azimuth_step
        frequency_hz = np.linspace(0, highest_hz, 20)
        fine_enough = (
            step_deg
            for step_deg in _AZIMUTH_STEPS_DEG
            if azimuth_loss_db(frequency_hz, step_deg, self._keys.product_width).max() <= USUAL_AXIS_LOSS_DB
        )
        return next(fine_enough, _AZIMUTH_STEPS_DEG[-1])
