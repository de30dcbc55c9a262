"""The table of a family's state: all that can change a level or a frequency, and what its driver does about it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass

from emcpost.drivers.scpi import Setting
from emcpost.findings import Finding, note


@dataclass(frozen=True)
class Citation:
    """Where a command is found. It confirms the command only for the `models`, a pattern for how their names begin."""

    document: str
    models: str = ""

    def confirms(self, model: str) -> bool:
        return re.match(self.models, model.upper()) is not None


NO_SOURCE = Citation("none seen", models="(?!)")
RF_INPUT = "RF input"  # the entry of a model that has two


@dataclass(frozen=True)
class State:
    what: str  # in an engineer's words, as in "trigger"
    _: KW_ONLY
    source: Citation
    models: str = ""  # those of the family that have it

    @property
    def commands(self) -> str:
        return ""


@dataclass(frozen=True)
class Held(State):
    """It has one right value. It is read at every measurement, and set if it is wrong."""

    setting: Setting
    _: KW_ONLY
    optional: bool = False  # an instrument that does not know the command lacks the feature
    put_back: bool = True  # False where the old value could itself do harm, as with a generator that was left on
    is_offset: bool = False  # it stood for a part of the bench, so the user is cautioned

    @property
    def commands(self) -> str:
        return self.setting.header


@dataclass(frozen=True)
class Handled(State):
    """Its value depends on the measurement, so the driver's own code sets it or reads it."""

    by: str  # the commands
    _: KW_ONLY
    put_back: tuple[str, ...] = ()  # headers; one that ends in :AUTO stands for the value too

    @property
    def commands(self) -> str:
        return self.by


@dataclass(frozen=True)
class Unreadable(State):
    """No command reads it, so the result has a note."""


def level_offset(what: str, header: str, source: Citation) -> Held:
    return Held(what, Setting(header, 0.0), source=source, is_offset=True)


def of_model(table: Sequence[State], model: str) -> list[State]:
    return [state for state in table if re.match(state.models, model.upper())]


def table_notes(states: Sequence[State], model: str, unread: Sequence[str] = ()) -> Iterator[Finding]:
    """What nobody could read, and which commands no source confirms. `unread` is what the instrument did not tell."""
    unread = [*unread, *(state.what for state in states if isinstance(state, Unreadable))]
    if unread:
        text = f"the {model} did not tell these settings: {', '.join(unread)}"
        yield note("state-unread", text, "Check them on the instrument, or prove the bench with `emcpost verify`.")
    unconfirmed = [state for state in states if state.commands and not state.source.confirms(model)]
    if unconfirmed:
        listed = ", ".join(f"{state.what} ({state.commands})" for state in unconfirmed)
        yield note("commands-unconfirmed", f"no source confirms for the {model} the commands for: {listed}")
