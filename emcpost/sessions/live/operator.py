"""What the person at the bench is asked and told."""

from collections.abc import Callable, Sequence

from emcpost.drivers.receiver import Receiver
from emcpost.errors import InputError
from emcpost.positions import find_polarisation, parse_position
from emcpost.sessions.live.chamber.chamber import LEAVE_THE_CHAMBER, Chamber
from emcpost.sessions.live.hooks import Prompt
from emcpost.sessions.live.plan import Step
from emcpost.setup.loaded import Setup
from emcpost.units import format_band

# Two names for the one phase of a two-line AMN.
_SAME_LINE = {"L": "L1"}
_NO_SEARCH = "emcpost searches neither azimuth nor height: find the maximum yourself."


class Operator:
    """Brings the bench into the state of a step, through the instrument where it can and else through a person."""

    def __init__(
        self,
        steps: Sequence[Step],
        setup: Setup,
        receiver: Receiver,
        chamber: Chamber | None,
        on_prompt: Callable[[Prompt], object] | None,
    ) -> None:
        self._receiver, self._chamber = receiver, chamber
        self._on_prompt = on_prompt
        self._has_ambient = any(step.ambient for step in steps)
        self._radiated = setup.measurement.distance_m is not None
        self._lines = _switched_lines(steps, setup, receiver)
        if chamber and (angled := next((step for step in steps if parse_position(step.position).angle), None)):
            cause = f"the position {angled.position!r} has an angle of its own, but the positioner turns the table"
            raise InputError(cause, cure='Write positions = ["H", "V"].', file=setup.name)
        self._last: Step | None = None
        if on_prompt is None and len({self._by_hand(step) for step in steps}) > 1:
            raise self._needs_a_person(steps, setup)

    @property
    def switches_lines(self) -> bool:
        return bool(self._lines)

    def go_to(self, step: Step) -> None:
        last, self._last = self._last, step
        tasks = []
        if step.parts and (last is None or last.parts != step.parts):
            tasks.append(f"set the chain up for {format_band(*step.range_hz)}, with the {', the '.join(step.parts)}")
        position = self._by_hand(step)[0]
        if position is not None and (last is None or last.position != position or tasks):
            tasks.append(f"{'set the position' if self._radiated else 'select the line or position'} {position}")
        if step.mode and (last is None or last.mode != step.mode):
            tasks.append(f"put the product in the mode {step.mode}")
        if self._has_ambient and (last is None or last.ambient != step.ambient):
            tasks.append(f"switch the product {'OFF' if step.ambient else 'ON'}")
        if tasks:
            is_unsearched = self._radiated and self._chamber is None and not step.ambient
            self._ask("; ".join(tasks), step, f" {_NO_SEARCH}" * is_unsearched)
        if self._chamber and (polarisation := self._set_by_mast(step)):
            self._chamber.positioner.polarise(polarisation)
        if self._lines:
            self._receiver.select_line(self._lines[str(step.position)])

    def ask_to_start(self, step: Step) -> bool:
        """Returns whether there was someone to ask."""
        return self._ask("the emissions that were seen before have gone: check that the product is ON", step)

    def _ask(self, tasks: str, step: Step, advice: str = "") -> bool:
        if self._on_prompt is None:
            return False
        motion = bool(self._chamber and self._chamber.has_motors)
        text = f"{tasks[0].upper()}{tasks[1:]}.{advice}" + f" {LEAVE_THE_CHAMBER}" * motion
        self._on_prompt(Prompt(text, self._by_hand(step)[0], not step.ambient, motion, mode=step.mode))
        return True

    def _by_hand(self, step: Step) -> tuple[str | None, tuple[float, float], bool, str | None]:
        # A position such as "H idle" asks for more than a mast can do.
        is_automatic = self._lines or (self._set_by_mast(step) and not parse_position(step.position).mode)
        return None if is_automatic else step.position, step.range_hz, step.ambient, step.mode

    def _set_by_mast(self, step: Step) -> str:
        """The polarisation, if a motor turns the antenna to it."""
        return find_polarisation(step.position) if self._chamber and self._chamber.turns_antenna else ""

    def _needs_a_person(self, steps: Sequence[Step], setup: Setup) -> InputError:
        positions = dict.fromkeys(str(self._by_hand(step)[0]) for step in steps)
        if len(positions) > 1:
            task = f"change between the positions {', '.join(positions)}"
            other = "choose the AMN on the receiver so that it switches the lines, or name one position a run"
        elif len({step.mode for step in steps if not step.ambient}) > 1:
            task, other = "change the product's operating mode", "name one of `modes` a run"
        elif self._has_ambient:
            task, other = "switch the product off and on", "leave out ambient = true"
        else:
            task, other = "change parts of the chain", "set prompt_for_parts = false under [live] if nothing is changed"
        cause = f"someone must {task}, and there is no terminal to ask at"
        return InputError(cause, cure=f"Run it in a terminal; or {other}.", file=setup.name)


def _switched_lines(steps: Sequence[Step], setup: Setup, receiver: Receiver) -> dict[str, str]:
    """The instrument's name for each position; empty unless it is to switch them all."""
    wanted, known = setup.sections.live.switch_lines, receiver.capabilities.lines
    if wanted is False or (wanted is None and setup.measurement.method != "amn"):
        return {}
    lines = {}
    for step in steps:
        name = parse_position(step.position).name.upper()
        lines[str(step.position)] = name if name in known else _SAME_LINE.get(name, "")
    if set(lines.values()) <= set(known) and len(set(lines.values())) == len(lines):
        return lines
    if wanted:
        can = f"switches only the lines {', '.join(known)}" if known else "controls no AMN"
        raise InputError(
            f"live.switch_lines: the {receiver.identity.model} {can}",
            cure="Choose the AMN on the instrument, and name its lines in `positions`; or leave the key out.",
            file=setup.name,
        )
    return {}
