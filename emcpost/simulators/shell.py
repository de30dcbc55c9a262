"""The ``ch>`` command shell of the tinySA and NanoVNA firmware."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass

from emcpost.simulators.device import Device
from emcpost.simulators.faults import Reply

PROMPT = b"ch> "
_MULTIPLIERS = {"": 1.0, "k": 1e3, "M": 1e6, "G": 1e9, "m": 1e-3, "u": 1e-6}


class Usage(Exception):
    """Bad arguments: the shell prints the command's usage text."""


@dataclass(frozen=True)
class Binary:
    """An answer that is not lines of text, and what is left of it when it is cut short."""

    whole: bytes
    cut: bytes


Handler = Callable[[list[str]], list[str] | Binary | None]


@dataclass(frozen=True)
class _Command:
    handler: Handler
    usage: str
    is_setting: bool
    fault_target: bool


def parse_number(word: str, low: float = -math.inf, high: float = math.inf) -> float:
    """``150k``, ``30M`` or ``0.2``."""
    found = re.fullmatch(r"([-+]?(?:\d+\.?\d*|\.\d+))([kMGmu]?)", word, re.ASCII)
    if found is None or not low <= (value := float(found[1]) * _MULTIPLIERS[found[2]]) <= high:
        raise Usage
    return value


class ShellInstrument(Device):
    message_end = b"\r"
    max_characters = 47
    max_arguments = 4

    def __init__(self) -> None:
        super().__init__()
        self._commands: dict[str, _Command] = {}
        self.command("help", lambda arguments: ["Commands: " + " ".join(self._commands)])

    def command(
        self, word: str, handler: Handler, usage: str = "", *, is_setting: bool = False, fault_target: bool = False
    ) -> None:
        """The handler gets the arguments and returns the lines of its answer."""
        self._commands[word] = _Command(handler, f"usage: {word} {usage}".strip(), is_setting, fault_target)

    def setting(
        self,
        word: str,
        usage: str,
        store: Callable[[str], object],
        show: Callable[[], str] | None = None,
        *,
        fault_target: bool = False,
    ) -> None:
        """One argument sets it. Anything else prints the usage and then, if it can be read back, the value."""

        def handler(arguments: list[str]) -> list[str]:
            try:
                if len(arguments) != 1 or arguments == ["?"]:
                    raise Usage
                store(arguments[0])
            except Usage:
                return [self._commands[word].usage, *([show()] if show else [])]
            return []

        self.command(word, handler, usage, is_setting=True, fault_target=fault_target)

    def knows(self, command: str) -> bool:
        return command in self._commands

    def echo(self, message: str) -> bytes:
        return self._line(message).encode("latin-1") + b"\r\n"

    def _line(self, message: str) -> str:
        return re.sub(r"[\x00-\x1f]", "", message)[: self.max_characters]

    def respond(self, message: str, link: str) -> Reply:
        word, *arguments = self._line(message).split() or [""]
        command = self._commands.get(word)
        answer = self._answer(word, command, arguments) or []
        if not isinstance(answer, Binary):
            lines = [text.encode("latin-1") + b"\r\n" for text in answer]
            answer = Binary(b"".join(lines), b"".join(lines[: len(lines) // 2]))

        def aims_here(on: str | None) -> bool:
            return on == word if on else bool(command and command.fault_target and not command.is_setting)

        return self.faults.spoil(answer.whole, PROMPT, aims_here, cut=answer.cut + PROMPT)

    def _answer(self, word: str, command: _Command | None, arguments: list[str]) -> list[str] | Binary | None:
        if not word:
            return None
        if command is None:
            self.refused.append(word)
            return [f"{word}?"]
        if len(arguments) > self.max_arguments:
            self.refused.append(word)
            return [f"too many arguments, max {self.max_arguments}"]
        sets = command.is_setting and arguments not in ([], ["?"])
        if sets and self.faults.take("ignored-setting", lambda on: on == word if on else command.fault_target):
            return None
        try:
            return command.handler(arguments)
        except Usage:
            self.refused.append(" ".join([word, *arguments]))
            return [command.usage]
