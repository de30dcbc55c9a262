"""What the person at the bench is asked and told."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from emcpost.drivers.receiver import Receiver
from emcpost.errors import InputError
from emcpost.sessions.live.plan import Step
from emcpost.setup.loaded import Setup
from emcpost.units import format_band

# Two names for the one phase of a two-line AMN.
_SAME_LINE = {"L1": "L"}


@dataclass(frozen=True)
class Prompt:
    """How the bench must be when the callback returns. To stop the scan, the callback raises."""

    text: str
    position: str | None  # None where there is none, or the instrument switches it
    product_on: bool


@dataclass(frozen=True)
class Progress:
    """A sweep is about to start. The times are estimates, without the final readings that are not yet known."""

    text: str
    purpose: str  # check, ambient, prescan, retune or final
    sweep_s: float
    done_s: float
    left_s: float  # this sweep included


OnPrompt = Callable[[Prompt], object]
OnProgress = Callable[[Progress], object]


class Operator:
    """Brings the bench into the state of a step, through the instrument where it can and else through a person."""

    def __init__(self, steps: Sequence[Step], setup: Setup, receiver: Receiver, on_prompt: OnPrompt | None) -> None:
        self._receiver = receiver
        self._on_prompt = on_prompt
        self._has_ambient = any(step.ambient for step in steps)
        self._radiated = setup.measurement.distance_m is not None
        self._lines = _switched_lines(steps, setup, receiver)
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
        if self._has_ambient and (last is None or last.ambient != step.ambient):
            tasks.append(f"switch the product {'OFF' if step.ambient else 'ON'}")
        if tasks and self._on_prompt is not None:
            text = "; ".join(tasks)
            self._on_prompt(Prompt(f"{text[0].upper()}{text[1:]}.", position, not step.ambient))
        if self._lines:
            self._receiver.select_line(self._lines[str(step.position)])

    def _by_hand(self, step: Step) -> tuple[str | None, tuple[float, float], bool]:
        return None if self._lines else step.position, step.range_hz, step.ambient

    def _needs_a_person(self, steps: Sequence[Step], setup: Setup) -> InputError:
        positions = dict.fromkeys(str(self._by_hand(step)[0]) for step in steps)
        if len(positions) > 1:
            task = f"change between the positions {', '.join(positions)}"
            other = "choose the AMN on the receiver so that it switches the lines, or name one position a run"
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
        name = (step.position or "").strip().upper()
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
