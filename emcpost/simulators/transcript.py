"""A transcript as an instrument, so that a bug report can be run again with no hardware.

A mended driver no longer sends quite what was recorded. So the replies are not played in order: each command is looked
up around the measurement that the client has reached.
"""

import re
from collections import deque
from dataclasses import dataclass, field
from os import PathLike

from emcpost.errors import InputError
from emcpost.simulators.device import Device
from emcpost.simulators.faults import Reply
from emcpost.simulators.scpi.syntax import split_unquoted
from emcpost.simulators.shell import PROMPT
from emcpost.simulators.transcript_file import Turn, read_turns

_STARTS_A_MEASUREMENT = re.compile(r"INIT\d?(:IMM)?$|TRIG:SING|SENS\d?:SWE:MODE (SING|GRO)|VNA:ACQ:SINGLE|SCAN(RAW)? ")
_ERROR_QUERY = "SYST:ERR?"
_NO_ERROR = re.compile(rb"\W*(0\b|no error)", re.IGNORECASE)


@dataclass
class _Recorded:
    """One command of a message."""

    command: str
    reply: bytes | None = None
    errors: list[bytes] = field(default_factory=list)  # what the error queue held after it

    @property
    def starts_a_measurement(self) -> bool:
        return _STARTS_A_MEASUREMENT.match(self.command) is not None


class TranscriptInstrument(Device):
    """Its identity is marked as simulated. `refused` lists what the client sent that the transcript does not hold."""

    fault_kinds = ()

    def __init__(self, product: str, *, file: str | PathLike[str] | None = None) -> None:
        super().__init__()
        if file is None:
            raise InputError("no transcript is named", cure="Give it with --transcript, or in Python as file=.")
        turns = read_turns(file)
        self._file = file
        self._is_shell = any(turn.sent == "version" and b"ch>" in (turn.reply or b"") for turn in turns)
        self.message_end = b"\r" if self._is_shell else b"\n"
        self._has_error_queue = any(turn.sent == _ERROR_QUERY and turn.reply for turn in turns)
        self._recorded = _shell_commands(turns) if self._is_shell else _scpi_commands(turns)
        self.power_cycle()

    def power_cycle(self) -> None:
        self._next = 0
        self._settings: dict[str, tuple[str, int | None]] = {}  # by query: the value sent, and where it was recorded
        self._errors: deque[bytes] = deque(maxlen=32)

    def knows(self, command: str) -> bool:
        return False

    def describe(self) -> list[str]:
        return [f"Serving the transcript {self._file}"]

    def greeting(self, port: int) -> bytes:
        return b"Recorded Shell\r\n" + PROMPT if self._is_shell else b""

    def respond(self, message: str, link: str) -> Reply:
        if self._is_shell:
            index = self._look_up(message.strip().upper())
            reply = None if index is None else self._recorded[index].reply
            unknown = f"{message.strip().partition(' ')[0]}?\r\n".encode("latin-1")
            return Reply(message.encode("latin-1") + b"\r\n" + (unknown if reply is None else reply) + PROMPT)
        replies = [reply for command in _commands(message) if (reply := self._answer(command)) is not None]
        data = b";".join(replies)
        # A block keeps the ending that it was recorded with.
        return Reply(data if not replies or data.startswith(b"#") else data + b"\n")

    def _answer(self, command: str) -> bytes | None:
        if command == _ERROR_QUERY:
            return None if not self._has_error_queue else self._errors.popleft() if self._errors else b'0,"No error"'
        header, _, value = command.partition(" ")
        index = self._read_back(command)
        if index is None:
            index = self._look_up(command)
        if "?" not in header:
            self._settings[f"{header}?"] = value, index
        if index is not None:
            self._errors.extend(self._recorded[index].errors)
            return self._recorded[index].reply
        # A setting that the transcript never asks for is taken, and reads back.
        if command in self._settings:
            return self._settings[command][0].encode("latin-1")
        if "?" in header or _Recorded(command).starts_a_measurement:
            self._errors.append(b'-113,"Undefined header;not in the transcript"')
        return None

    def _read_back(self, query: str) -> int | None:
        """Where this query was answered after the very setting that the client has just sent."""
        value, set_at = self._settings.get(query, ("", None))
        if set_at is None:
            return None
        self._settings[query] = value, None
        return self._find_ahead(query, set_at + 1)

    def _look_up(self, command: str) -> int | None:
        """The next such command, up to the start of the next measurement; failing that, the last one."""
        if command in ("*IDN?", "VERSION") and self._is_used_up(command):
            self.power_cycle()
        if (index := self._find_ahead(command, self._next)) is not None:
            self._next = index + 1
            return index
        # An old measurement is never served again as a new one.
        if not _Recorded(command).starts_a_measurement:
            for index in reversed(range(self._next)):
                if self._recorded[index].command == command:
                    return index
        self.refused.append(command)
        return None

    def _find_ahead(self, command: str, start: int) -> int | None:
        for index in range(start, len(self._recorded)):
            if self._recorded[index].command == command:
                return index
            if self._recorded[index].starts_a_measurement:
                break
        return None

    def _is_used_up(self, greeting: str) -> bool:
        """Then the client that greets is a new one, and starts from the top."""
        return not any(each.starts_a_measurement or each.command == greeting for each in self._recorded[self._next :])


def _commands(message: str) -> list[str]:
    return [command.lstrip(":").upper() for command in split_unquoted(message, ";") if command]


def _scpi_commands(turns: list[Turn]) -> list[_Recorded]:
    recorded: list[_Recorded] = []
    last_message: list[_Recorded] = []
    for turn in turns:
        if turn.sent != _ERROR_QUERY:
            last_message = _split(turn)
            recorded += last_message
        elif turn.reply and not _NO_ERROR.match(turn.reply) and last_message:
            _culprit(recorded, last_message).errors.append(turn.reply.rstrip(b"\r\n"))
    return _without_waiting(recorded)


def _split(turn: Turn) -> list[_Recorded]:
    commands = [_Recorded(command) for command in _commands(turn.sent)]
    queries = [each for each in commands if each.command.split()[0].endswith("?")]
    if turn.reply is None or not queries:
        return commands
    if turn.reply.startswith(b"#"):
        queries[-1].reply = turn.reply
    elif queries[0].command == "*IDN?":
        queries[0].reply = re.sub(rb"^([^,]*,[^,]*,\s*(?:[^,/]*/)?)(?:SIM)?", rb"\1SIM", turn.reply.rstrip(b"\r\n"))
    else:
        text = turn.reply.rstrip(b"\r\n").decode("latin-1")
        for query, reply in zip(queries, split_unquoted(text, ";") if queries[1:] else [text], strict=False):
            query.reply = reply.encode("latin-1")
    return commands


def _culprit(recorded: list[_Recorded], last_message: list[_Recorded]) -> _Recorded:
    """The command that caused an error. After a query with no reply, a driver first reconnects and asks *IDN?."""
    if last_message[-1].command == "*IDN?" and len(recorded) > 1:
        return recorded[-2]
    unanswered = [each for each in last_message if "?" in each.command and each.reply is None]
    return unanswered[0] if unanswered else last_message[-1]


def _without_waiting(recorded: list[_Recorded]) -> list[_Recorded]:
    """Keeps only the last poll of each measurement, so that an hour's scan is served at once."""
    kept: list[_Recorded] = []
    is_polled_later = False
    for each in reversed(recorded):
        if each.command != "*STB?" or not is_polled_later:
            kept.append(each)
        is_polled_later = each.command == "*STB?" or (is_polled_later and not each.starts_a_measurement)
    return kept[::-1]


def _shell_commands(turns: list[Turn]) -> list[_Recorded]:
    recorded: list[_Recorded] = []
    for turn in turns:
        _, echo, reply = (turn.reply or b"").partition(turn.sent.encode("latin-1") + b"\r\n")
        reply = reply.rstrip(b" ").removesuffix(b"ch>") + (b"SIM\r\n" if turn.sent == "version" else b"")
        # A driver repeats scanraw until the time is up, but takes only one from a simulator.
        is_repeat = turn.sent.startswith("scanraw") and recorded and recorded[-1].command == turn.sent.upper()
        if not is_repeat:
            recorded.append(_Recorded(turn.sent.upper(), reply if echo else None))
    return recorded
