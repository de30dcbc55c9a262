"""SCPI over a transport: queries, the error queue, settings that are read back, and waiting for a sweep."""

import math
import re
import time
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from emcpost.drivers.blocks import block_payload, parse_numbers
from emcpost.drivers.identity import Identity, parse_idn
from emcpost.drivers.transport import LinkError, LinkTimeoutError, Transport
from emcpost.errors import InstrumentError
from emcpost.units import FloatArray

_ERROR = re.compile(r"([-+]?\d+)\s*(,.*)?", re.DOTALL)
_FIELD = re.compile(r"""(?:"[^"]*"|'[^']*'|[^;])+""")
# A maker's name and two more fields, unlike a trace that an interrupted program asked for and left unread.
_IDENTITY = re.compile(r"(?![-+.\deE\s]*,|#)[ -+\--~]+,[ -~]*,")
_LONGEST_ERROR_QUEUE = 100
_PROBE_TIMEOUT_S = 1.0
_EVENT_SUMMARY_BIT = 1 << 5


class SettingError(InstrumentError):
    """The instrument refused a setting, or reads back another value."""


@dataclass(frozen=True)
class Setting:
    """``header value``, checked by ``header?``.

    `accept` judges the reply where equality is not the test. `check` is another query to check by; "" is none.

    >>> start = Setting("FREQ:STAR", 150e3)
    >>> start.command, start.query, start.took("1.5E5")
    ('FREQ:STAR 150000', 'FREQ:STAR?', True)
    """

    header: str
    value: float | bool | str
    accept: Callable[[str], bool] | None = None
    check: str | None = None

    @property
    def query(self) -> str:
        return f"{self.header}?" if self.check is None else self.check

    @property
    def command(self) -> str:
        if isinstance(self.value, bool):
            return f"{self.header} {'ON' if self.value else 'OFF'}"
        return f"{self.header} {self.value if isinstance(self.value, str) else format(self.value, '.13g')}".strip()

    def took(self, reply: str) -> bool:
        try:
            if self.accept is not None:
                return self.accept(reply)
            if isinstance(self.value, bool):
                return parse_bool(reply) == self.value
            if isinstance(self.value, str):
                # Some instruments answer in the long form.
                return word(reply).startswith(word(self.value))
            return math.isclose(float(reply), self.value, rel_tol=1e-9, abs_tol=1e-12)
        except ValueError:
            return False


def word(reply: str) -> str:
    return reply.strip("\"' ").replace(" ", "").upper()


def parse_bool(reply: str) -> bool:
    if word(reply) in ("ON", "TRUE", "OFF", "FALSE"):
        return word(reply) in ("ON", "TRUE")
    return float(reply) != 0


def between(low: float, high: float = math.inf) -> Callable[[str], bool]:
    """For `Setting.accept`: a number that the instrument may round."""
    return lambda reply: low <= float(reply) <= high


class Scpi:
    """A conversation in SCPI, for a driver: ``Scpi(self.transport).apply(Setting("DET", "POS"))``.

    After a timeout or an interrupt, the next command first reconnects, so no reply can answer the wrong query.
    `compound` sends a group of settings, or of queries, as one message. Timeouts are in seconds.
    """

    def __init__(self, transport: Transport, *, compound: bool = True) -> None:
        self.transport = transport
        self.compound = compound
        self.has_error_queue = True
        self._in_step = True
        self._unknown: set[str] = set()
        self._known: set[str] = set()

    def identify(self) -> Identity:
        reply = self.query("*IDN?")
        if not _IDENTITY.match(reply):
            self._in_step = False
            raise LinkError(
                f"answered *IDN? with {reply[:60]!r}",
                cure="Check that this is the instrument's SCPI port: a Siglent's is 5025, and its 5024 is for telnet.",
                file=self.transport.address,
            )
        return parse_idn(reply)

    def write(self, *commands: str) -> None:
        """Sends commands, and checks nothing."""
        for message in self._messages(commands):
            with self._exchange(message):
                pass

    def query(self, query: str, timeout_s: float | None = None) -> str:
        """The reply as text, without its terminator."""
        with self._exchange(query):
            return self.transport.read_line(timeout_s).replace(b"\0", b"").decode("latin-1").strip()

    def query_each(self, *queries: str) -> list[str]:
        """One reply for each query."""
        if not self.compound or len(queries) < 2:
            return [self.query(query) for query in queries]
        (message,) = self._messages(queries)
        replies = [field.strip() for field in _FIELD.findall(self.query(message))]
        if len(replies) != len(queries):
            raise self.garbled(message, f"{len(replies)} replies to {len(queries)} queries")
        return replies

    def query_number(self, query: str) -> float:
        """The reply as one finite number."""
        return self.number(self.query(query), query)

    def number(self, reply: str, query: str) -> float:
        try:
            if abs(value := float(reply)) < 9e37:
                return value
        except ValueError:
            pass
        raise self.garbled(query, f"{reply[:40]!r} where a number should be")

    def query_numbers(self, query: str, timeout_s: float | None = None) -> FloatArray:
        """A reply of comma-separated numbers. SCPI's mark for "not a number" becomes NaN."""
        reply = self.query(query, timeout_s)
        with self.parsing(query):
            return parse_numbers(reply)

    def query_block(self, query: str, timeout_s: float | None = None) -> bytes:
        """The payload of a definite-length block."""
        with self._exchange(query):
            reply = self.transport.read_block(timeout_s)
        with self.parsing(query):
            return block_payload(reply)

    @contextmanager
    def parsing(self, query: str) -> Iterator[None]:
        """Turns a parser's ValueError into a LinkError."""
        try:
            yield
        except ValueError as error:
            raise self.garbled(query, str(error)) from None

    def garbled(self, query: str, what: str) -> LinkError:
        self._in_step = False
        return LinkError(f"answered {query} with {what}", file=self.transport.address)

    def errors(self) -> list[str]:
        """Drains the error queue."""
        found: list[str] = []
        if not self.has_error_queue:
            return found
        while len(found) < _LONGEST_ERROR_QUEUE:
            reply = self.query("SYST:ERR?")
            match = _ERROR.fullmatch(reply)
            if match is None and word(reply) != "NOERROR":
                raise self.garbled("SYST:ERR?", repr(reply[:40]))
            if match is None or int(match[1]) == 0:
                return found
            found.append(reply)
        raise InstrumentError(f"has an error queue that never empties: {found[-1]}", file=self.transport.address)

    def check(self, doing: str) -> None:
        """Raises if the error queue holds anything. A query error (-4xx) is the link's, so it is tried again."""
        if errors := self.errors():
            kind = LinkError if all(re.match(r"-4\d\d\b", error) for error in errors) else InstrumentError
            raise kind(f"reported {'; '.join(errors[:3])} {doing}", file=self.transport.address)

    def accepts(self, command: str) -> bool:
        """Whether a command leaves the error queue empty. It risks no unanswered query."""
        self.write(command)
        return not self.errors()

    def probe(self, query: str) -> str | None:
        """The reply, or None if the instrument does not know the query. Never use it on a Rigol's raw socket."""
        if query in self._unknown:
            return None
        if query in self._known:
            return self.query(query)
        for last_try in (False, True):
            try:
                # An unknown query has no reply. Behind *OPC? there is still something to read, and no wait.
                message = f"*OPC?;:{query}" if self.compound else query
                reply = self.query(message, min(self.transport.timeout_s, _PROBE_TIMEOUT_S * (1 + last_try)))
            except LinkTimeoutError:
                if self.errors():
                    break
                if last_try and self.compound:
                    self.query("*OPC?")  # raises if it was only busy
                continue  # silence with no error may have been a late reply
            if self.errors() or (self.compound and ";" not in reply):
                break
            self._known.add(query)
            return reply.partition(";")[2].strip() if self.compound else reply
        self._unknown.add(query)
        return None

    def forget_probes(self) -> None:
        """For after a change of mode, since each mode knows other commands."""
        self._known.clear()
        self._unknown.clear()

    def apply(self, *settings: Setting, held: Collection[Setting] = ()) -> dict[str, str]:
        """Sends the settings and reads each back. Returns the replies by header.

        A second pass settles what depends on order, such as a start above the old stop. Settings that are `held`
        should be right already: they are read, and sent only if they are wrong or have no query.
        """
        sent = [*(setting for setting in held if not setting.query), *settings]
        checked = [setting for setting in (*held, *settings) if setting.query]
        for _ in range(2):
            self.write(*(setting.command for setting in sent))
            # Before any read-back: the query of an unknown header would go unanswered.
            if self.errors() and (problem := self._first_refusal(sent)):
                continue
            replies = self.query_each(*(setting.query for setting in checked))
            wrong = [(s, reply) for s, reply in zip(checked, replies, strict=True) if not s.took(reply)]
            if not wrong:
                return {setting.header: reply for setting, reply in zip(checked, replies, strict=True)}
            problem = "; ".join(f"was sent {s.command} but reads back {reply[:40]}" for s, reply in wrong[:3])
            sent = [*(setting for setting, _ in wrong if setting in held), *sent]
        raise SettingError(
            problem,
            cure="Check that this model and its options allow that setting. `emcpost doctor` writes a transcript.",
            file=self.transport.address,
        )

    def takes(self, *settings: Setting) -> bool:
        """Like `apply`, for what an instrument may lack."""
        try:
            self.apply(*settings)
        except SettingError:
            return False
        return True

    def run(self, command: str, bound_s: float, watch: Callable[[], object] | None = None) -> None:
        """Starts a sweep and polls the status byte, so that the instrument can still be told to stop.

        `watch` is called between polls, and may raise.
        """
        self.write("*CLS", "*ESE 1", f"{command};*OPC")
        started = time.monotonic()
        while not int(self.query_number("*STB?")) & _EVENT_SUMMARY_BIT:
            elapsed_s = time.monotonic() - started
            if elapsed_s > bound_s:
                raise LinkTimeoutError(
                    f"did not finish {command} within {bound_s:.3g} s",
                    cure="Look at its screen: it may be waiting for a trigger.",
                    file=self.transport.address,
                )
            if watch is not None:
                watch()
            time.sleep(min(max(elapsed_s / 40, 0.001), 0.5))

    def run_blocking(self, command: str, bound_s: float) -> None:
        """Starts a sweep and waits on ``*OPC?``, for instruments that answer nothing meanwhile."""
        if self.compound:
            reply = self.query(f"{command};*OPC?", bound_s)
        else:
            self.write(command)
            reply = self.query("*OPC?", bound_s)
        if self.number(reply, "*OPC?") != 1:
            raise self.garbled("*OPC?", repr(reply))

    def resynchronise(self) -> None:
        """Reconnects, and reads past any reply that the instrument kept for the old link."""
        self._in_step = False
        self.transport.reopen()
        self.transport.write(b"*IDN?\n")
        for _ in range(8):
            if _IDENTITY.match(self.transport.read_line().replace(b"\0", b"").decode("latin-1")):
                self._in_step = True
                return
        raise LinkError("keeps sending replies that were not asked for", file=self.transport.address)

    def _first_refusal(self, settings: Sequence[Setting]) -> str:
        refusals = []
        for setting in settings:
            self.write(setting.command)
            refusals += [f"refused {setting.command}: {error}" for error in self.errors()]
        return refusals[0] if refusals else ""

    def _messages(self, commands: Sequence[str]) -> list[str]:
        if not self.compound or not commands:
            return list(commands)
        # Without the colon, a command would stay in the branch of the one before it.
        return [";".join([commands[0], *(c if c[0] in "*:" else f":{c}" for c in commands[1:])])]

    @contextmanager
    def _exchange(self, message: str) -> Iterator[None]:
        if not self._in_step:
            self.resynchronise()
        self._in_step = False
        try:
            self.transport.write(message.encode("ascii") + b"\n")
            yield
        except LinkError as error:
            shown = message if len(message) < 60 else message[:57] + "..."
            raise type(error)(f"{error.cause} (at {shown})", cure=error.cure, file=error.file) from None
        self._in_step = True
