"""Takes a SCPI instrument over by its table of state, and hands it back as it was found."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from emcpost.drivers.scpi import Scpi, Setting, parse_bool, word
from emcpost.drivers.state import Handled, Held, State, table_notes
from emcpost.findings import Finding, caution, note

# One setting can move another, as a start moves a stop, so putting back takes a few passes. The last only checks.
_PASSES = 4


class StateKeeper:
    """`read` answers a query, or gives None if the instrument may not know it."""

    def __init__(self, scpi: Scpi, read: Callable[[str], str | None]) -> None:
        self.held: dict[str, Setting] = {}  # for `Scpi.apply`, by header
        self.unread: dict[str, None] = {}  # what the instrument did not tell, in the order met
        self._scpi = scpi
        self._read = read
        # Only the first value counts in both: a second attempt after a fault finds what the first one set.
        self._found: dict[str, str] = {}
        self._changed: dict[Held, str] = {}

    def take_over(self, states: Sequence[State]) -> None:
        for state in states:
            if isinstance(state, Handled):
                self.remember(*state.put_back)
        for state in states:
            if isinstance(state, Held):
                self._take(state)

    def hold(self, *settings: Setting) -> None:
        self.held.update({setting.header: setting for setting in settings})

    def remember(self, *headers: str) -> None:
        """Reads what is to be put back. For ``X:AUTO`` that is the switch if it is on, and otherwise ``X``."""
        for header in headers:
            found = self._read(f"{header}?")
            with self._scpi.parsing(f"{header}?"):
                is_manual = header.endswith(":AUTO") and not (found and parse_bool(found))
            if is_manual:
                self.remember(header.removesuffix(":AUTO"))
            elif found:
                self._found.setdefault(header, found)

    def forget(self, header: str) -> None:
        """It is not to be put back after all."""
        self._found.pop(header, None)

    def put_back(self) -> list[str]:
        """Returns the commands that did not take."""
        found, self._found = self._found, {}
        wrong: list[str] = []
        for passes_left in reversed(range(_PASSES)):
            wrong = []
            for header, value in found.items():
                if word(self._scpi.query(f"{header}?")) != word(value):
                    wrong.append(f"{header} {value}")
                    if passes_left:
                        self._scpi.accepts(wrong[-1])
            if not wrong:
                break
        return wrong

    def findings(self, states: Sequence[State], model: str) -> Iterator[Finding]:
        """What was changed, what could not be read, and what is unconfirmed."""
        changed = []
        for state, found in self._changed.items():
            if state.is_offset:
                text = f"the {model}'s {state.what} of {float(found):g} dB was set to 0 while measuring"
                yield caution("level-offset-cleared", text, "Put the part that it stands for in the set-up's chain.")
            else:
                changed.append(f"{state.what} (was {found}{'' if state.put_back else ', and is not put back'})")
        if changed:
            yield note("state-changed", f"these settings of the {model} were changed to measure: {', '.join(changed)}")
        # Where an option is absent, nothing rests on its command.
        in_use = [s for s in states if not (isinstance(s, Held) and s.optional and s.setting.header not in self.held)]
        yield from table_notes(in_use, model, list(self.unread))

    def _take(self, state: Held) -> None:
        setting = state.setting
        found = self._read(setting.query) if setting.query else None
        if found is None:
            return self._set_unseen(state)
        self.hold(setting)
        if not setting.took(found):
            if state.is_offset:
                self._scpi.number(found, setting.query)
            self._changed.setdefault(state, found)
            if state.put_back:
                self._found.setdefault(setting.header, found)
            self._scpi.apply(setting)

    def _set_unseen(self, state: Held) -> None:
        """A command that has no usable query is sent at every measurement, unless the instrument refuses it."""
        is_taken = self._scpi.accepts(state.setting.command) and self._scpi.has_error_queue
        if is_taken:
            self.hold(replace(state.setting, check=""))
        if not state.optional and (state.setting.query or not is_taken):
            self.unread[state.what] = None
