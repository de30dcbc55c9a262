"""The engine: a table of commands, the settings behind them, and the commands that every instrument has."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from emcpost.simulators.device import Device
from emcpost.simulators.faults import Reply
from emcpost.simulators.scpi.status import OPERATION_COMPLETE, Register, Status
from emcpost.simulators.scpi.syntax import HeaderPattern, ScpiError, compile_header, parse_unit, split_unquoted
from emcpost.simulators.scpi.values import ValueKind, as_binary, integer
from emcpost.units import FloatArray

_MAX_REPLY_BYTES = 200_000_000
_SWEEPING = 8  # bit 3 of STATus:OPERation


@dataclass(frozen=True)
class Call:
    suffixes: tuple[int, ...]
    arguments: tuple[str, ...]

    @property
    def suffix(self) -> int:
        return self.suffixes[0]

    def value(self, kind: ValueKind) -> Any:
        """The only argument."""
        return self.values(kind)[0]

    def values(self, *kinds: ValueKind) -> list[Any]:
        if len(self.arguments) != len(kinds):
            raise ScpiError(-109 if len(self.arguments) < len(kinds) else -108)
        return [kind.parse(text) for kind, text in zip(kinds, self.arguments, strict=True)]


Writer = Callable[[Call], object]
Reader = Callable[[Call], str | bytes | int]


@dataclass(frozen=True, eq=False)
class Command:
    pattern: HeaderPattern
    write: Writer | None
    query: Reader | None
    fault_target: bool


class ScpiInstrument(Device):
    """A family subclasses this and calls `command`, `action` and `setting` from its constructor."""

    no_error = '0,"No error"'

    def __init__(self, identity: str, *, confirmed_only: bool = False) -> None:
        super().__init__()
        self.identity = identity
        self.confirmed_only = confirmed_only
        self.options: list[str] = []
        self.status = Status()
        self._commands: list[Command] = []
        self._defaults: dict[str, Any] = {}
        self._kept: set[str] = set()
        self._values: dict[tuple[Any, ...], Any] = {}
        self._define_common_commands()

    def command(
        self,
        pattern: str,
        write: Writer | None = None,
        query: Reader | None = None,
        *,
        confirmed: bool = True,
        fault_target: bool = False,
    ) -> None:
        """A later definition hides an earlier one. A fault that names no command strikes a `fault_target`."""
        if confirmed or not self.confirmed_only:
            self._commands.insert(0, Command(compile_header(pattern), write, query, fault_target))

    def action(self, pattern: str, act: Callable[[], object], *, confirmed: bool = True) -> None:
        """A command with no argument and no query form."""

        def write(call: Call) -> None:
            call.values()
            act()

        self.command(pattern, write, confirmed=confirmed)

    def setting(
        self,
        pattern: str,
        name: str,
        kind: ValueKind,
        default: Any,
        *,
        store: Callable[..., object] | None = None,
        read: Callable[..., Any] | None = None,
        survives_reset: bool = False,
        confirmed: bool = True,
        fault_target: bool = False,
    ) -> None:
        """A value and its query, kept as ``self[name, *suffixes]``.

        A `default` may be a function of the suffixes. For couplings, ``store(value, *suffixes)`` takes the place of
        keeping the value, and ``read(*suffixes)`` that of looking it up.
        """
        self.declare(name, default, survives_reset=survives_reset)

        def write(call: Call) -> None:
            if store:
                store(call.value(kind), *call.suffixes)
            else:
                self[name, *call.suffixes] = call.value(kind)

        def query(call: Call) -> str:
            if call.arguments and call.arguments[0].upper() in ("MIN", "MINIMUM", "MAX", "MAXIMUM"):
                return kind.format(call.value(kind))
            call.values()
            return kind.format(read(*call.suffixes) if read else self[name, *call.suffixes])

        self.command(pattern, write, query, confirmed=confirmed, fault_target=fault_target)

    def declare(self, name: str, default: Any, *, survives_reset: bool = False) -> None:
        self._defaults[name] = default
        if survives_reset:
            self._kept.add(name)

    def __getitem__(self, key: str | tuple[Any, ...]) -> Any:
        key = (key,) if isinstance(key, str) else key
        if key in self._values:
            return self._values[key]
        default = self._defaults[key[0]]
        return default(*key[1:]) if callable(default) else default

    def __setitem__(self, key: str | tuple[Any, ...], value: Any) -> None:
        self._values[(key,) if isinstance(key, str) else key] = value

    def restore(self, *names: str) -> None:
        """Puts these settings back to their defaults."""
        self._values = {key: value for key, value in self._values.items() if key[0] not in names}

    def status_register(self, pattern: str, parent: Register, bit: int, *, confirmed: bool = True) -> Register:
        register = Register(parent, bit, enable=0x7FFF)
        self.status.registers.append(register)
        self._define_register(pattern, register, confirmed)
        return register

    def binary(self, values: FloatArray | Sequence[float], dtype: str) -> bytes:
        """The payload of a block of readings."""
        return as_binary(values, dtype, with_line_feeds=bool(self.faults.take("lf-in-block")))

    def reset(self) -> None:
        self.clock.abort()
        self.status.awaits_completion = False
        self.restore(*(self._defaults.keys() - self._kept))

    def power_cycle(self) -> None:
        self.reset()
        self.status.clear()

    def knows(self, command: str) -> bool:
        return self._find(command) is not None

    def status_byte(self) -> int:
        self._update_status()
        return self.status.byte()

    def refuse_overlong(self) -> None:
        self._refuse(-363, "")

    def note_unread_reply(self) -> None:
        self._refuse(-410, "")

    def respond(self, message: str, link: str) -> Reply:
        answers: list[bytes] = []
        targets: list[tuple[Command, bool]] = []
        branch = ""
        for text in filter(None, split_unquoted(message, ";")):
            try:
                unit = parse_unit(text, branch)
                branch = unit.branch
                command, suffixes = self._look_up(unit.header, unit.is_query)
                targets.append((command, unit.is_query))
                call = Call(suffixes, unit.arguments)
                self._update_status()
                if command.query and unit.is_query:
                    if sum(map(len, answers)) > _MAX_REPLY_BYTES:
                        raise ScpiError(-225)
                    answer = command.query(call)
                    answers.append(answer if isinstance(answer, bytes) else str(answer).encode("latin-1", "replace"))
                elif command.write and not self._ignores(command):
                    command.write(call)
            except ScpiError as error:
                self._refuse(error.code, text)
                if text.split()[0].endswith("?"):
                    self.note_unanswered_query(link)

        def aims_here(on: str | None) -> bool:
            if on is None:
                return any(command.fault_target and is_query and not command.write for command, is_query in targets)
            return (self._find(on), "?" in on) in targets

        return self.faults.spoil(b";".join(answers), b"\n" if answers else b"", aims_here)

    def note_unanswered_query(self, link: str) -> None:
        """Most instruments only queue the error."""

    def _ignores(self, command: Command) -> bool:
        def aims_here(on: str | None) -> bool:
            return command.fault_target if on is None else self._find(on, is_query=False) is command

        return self.faults.take("ignored-setting", aims_here) is not None

    def _look_up(self, header: str, is_query: bool) -> tuple[Command, tuple[int, ...]]:
        for command in self._commands:
            if (command.query if is_query else command.write) and (found := command.pattern.match(header)) is not None:
                if not command.pattern.allows(found):
                    raise ScpiError(-114)
                return command, found
        raise ScpiError(-113)

    def _find(self, text: str, is_query: bool | None = None) -> Command | None:
        try:
            unit = parse_unit(text.strip())
            return self._look_up(unit.header, unit.is_query if is_query is None else is_query)[0]
        except ScpiError:
            return None

    def _refuse(self, code: int, text: str) -> None:
        detail = re.sub(r"[^ -~]", "?", text[:80]).replace('"', "'")
        self.status.add_error(code, detail)
        self.refused.append(f"{code} {detail}".strip())

    def _update_status(self) -> None:
        running = self.clock.running
        self.status.operation.set_condition(_SWEEPING if running else 0)
        if self.status.awaits_completion and not running:
            self.status.awaits_completion = False
            self.status.standard.event |= OPERATION_COMPLETE

    def _define_common_commands(self) -> None:
        status = self.status

        def completed(call: Call) -> str:
            self.clock.wait()
            return "1"

        self.command("*IDN", query=lambda call: self.identity)
        self.command("*OPT", query=lambda call: ",".join(self.options) or "0")
        self.command("*TST", query=lambda call: 0)
        self.command("*STB", query=lambda call: self.status_byte())
        self.command("*ESR", query=lambda call: status.standard.read_event())
        self.command("*OPC", lambda call: setattr(status, "awaits_completion", True), completed)
        self.action("*WAI", self.clock.wait)
        self.action("*CLS", status.clear)
        self.action("*RST", lambda: self.reset())
        self._define_mask("*ESE", status.standard, "enable", 255)
        self._define_mask("*SRE", status, "service_enable", 255)
        self.command("SYSTem:ERRor[:NEXT]", query=self._next_error)
        self.command("SYSTem:ERRor:COUNt", query=lambda call: len(status.errors))
        self._define_register("STATus:QUEStionable", status.questionable)
        self._define_register("STATus:OPERation", status.operation)

    def _next_error(self, call: Call) -> str:
        return '{},"{}"'.format(*self.status.errors.popleft()) if self.status.errors else self.no_error

    def _define_register(self, pattern: str, register: Register, confirmed: bool = True) -> None:
        if confirmed or not self.confirmed_only:
            self.command(f"{pattern}[:EVENt]", query=lambda call: register.read_event())
            self.command(f"{pattern}:CONDition", query=lambda call: register.condition)
            for node, field in (("ENABle", "enable"), ("PTRansition", "rising"), ("NTRansition", "falling")):
                self._define_mask(f"{pattern}:{node}", register, field, 0xFFFF)

    def _define_mask(self, pattern: str, owner: object, field: str, largest: int) -> None:
        self.command(
            pattern,
            lambda call: setattr(owner, field, call.value(integer(0, largest))),
            lambda call: getattr(owner, field),
        )
