"""What an instrument's last user may have left set."""

import random
from collections.abc import Callable, Iterable, Iterator

# A message to the instrument, or a function for what only its front panel can do.
Change = str | Callable[[], object]


class Leftover:
    """One piece of state. With the probability `chance`, one of the `choices` was made.

    Give a small chance to what a driver can only refuse, or few runs will get as far as a level.
    """

    def __init__(self, *choices: Change, chance: float = 0.35) -> None:
        self.choices = choices
        self.chance = chance


def draw(leftovers: Iterable[Leftover], seed: int) -> Iterator[Change]:
    """The same seed gives the same changes."""
    dice = random.Random(seed)
    for leftover in leftovers:
        if dice.random() < leftover.chance:
            yield dice.choice(leftover.choices)
