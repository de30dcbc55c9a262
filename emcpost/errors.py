"""The errors that a user can cause and cure."""

from collections.abc import Iterable
from difflib import get_close_matches


class EmcpostError(Exception):
    """Names the file, the line, the cause and the cure, as far as each is known."""

    def __init__(self, cause: str, *, cure: str = "", file: str = "", line: int | None = None) -> None:
        super().__init__(cause)
        self.cause = cause
        self.cure = cure
        self.file = file
        self.line = line

    def __str__(self) -> str:
        place = ", ".join(filter(None, [self.file, f"line {self.line}" if self.line else ""]))
        text = f"{place}: {self.cause}" if place else self.cause
        return f"{text}\n{self.cure}" if self.cure else text


class InputError(EmcpostError, ValueError):
    """A file, a set-up or an argument that cannot be used as it is."""


class InstrumentError(EmcpostError):
    """An instrument that cannot be reached, or that did not do what it was told."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """The cure for a mistyped word: the nearest choices, or else the list of them."""
    by_lower = {choice.lower(): choice for choice in choices}
    near = get_close_matches(word.lower(), by_lower, n=1 if len(by_lower) < 20 else 3)
    if near:
        return "Did you mean " + " or ".join(repr(by_lower[match]) for match in near) + "?"
    return "Choose from: " + ", ".join(by_lower.values()) + "."
