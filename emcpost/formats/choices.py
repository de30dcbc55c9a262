"""What the user may have to say of a file: which column, sheet or frequency unit. Only what works is offered."""

import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, TypeVar

from emcpost.errors import InputError

T = TypeVar("T")

_MOST_OFFERED = 12
_MOST_TRIED = 40


@dataclass(frozen=True)
class Request:
    """What the caller adds to what the file says."""

    frequency_unit: str | None = None
    column: int | str | None = None
    range_hz: tuple[float, float] | None = None
    sheet: str | int | None = None


@dataclass(frozen=True)
class Choice:
    value: int | str  # to give as the key
    label: str = ""  # what that reads, for people


@dataclass(frozen=True)
class Wording:
    """How a choice is given in the place where the error is shown."""

    opening: str
    pattern: str = "{key} = {value}"
    closing: str = ""


AS_ARGUMENT = Wording("Give", "{key}={value}")
AS_FLAG = Wording("Add", "--{flag} {value}")


class UnclearFile(InputError):
    """A file that can be read in several ways. Any of `choices`, given as `key`, settles it."""

    def __init__(
        self,
        cause: str,
        *,
        key: str = "column",
        choices: Iterable[Choice] = (),
        advice: str = "",
        file: str = "",
        line: int | None = None,
    ) -> None:
        super().__init__(cause, file=file, line=line)
        self.key = key  # "column", "sheet" or "frequency_unit"
        self.choices = tuple(dict.fromkeys(choices))
        self.advice = advice  # what else may help
        self.word(AS_ARGUMENT)

    def word(self, wording: Wording) -> None:
        names = {"key": self.key, "flag": self.key.replace("_", "-")}
        offers = [
            wording.pattern.format(value=json.dumps(choice.value, ensure_ascii=False), **names)
            + (f" for {choice.label}" if choice.label else "")
            for choice in self.choices
        ]
        offered = f"{wording.opening} {', or '.join(offers)}. {wording.closing.format(**names)}" if offers else ""
        self.cure = f"{offered.strip()} {self.advice}".strip()


@contextmanager
def choices_worded(wording: Wording) -> Iterator[None]:
    """Round a reader, so that its hints name the flag or the key that the user has at hand."""
    try:
        yield
    except UnclearFile as unclear:
        unclear.word(wording)
        raise


def read_or_offer(read: Callable[[Request], T], request: Request) -> T:
    """If the file is unclear, each choice is tried before it is offered."""
    try:
        return read(request)
    except UnclearFile as error:
        unclear = error
    failures: list[InputError] = []

    def works(choice: Choice) -> bool:
        change: dict[str, Any] = {unclear.key: choice.value}
        try:
            read(replace(request, **change))
        except UnclearFile as further:
            return further.key != unclear.key  # it settles this question, and the next is asked in its turn
        except InputError as failure:
            failures.append(failure)
            return False
        return True

    unclear.choices = tuple(islice(filter(works, unclear.choices[:_MOST_TRIED]), _MOST_OFFERED))
    if failures and not unclear.choices:
        raise failures[0]
    unclear.word(AS_ARGUMENT)
    raise unclear
