"""The serial shell of the tinySA and the NanoVNA: a command and CR; then its echo, the reply and a prompt."""

from collections.abc import Callable

from emcpost.drivers.identity import Identity, parse_version
from emcpost.drivers.transport import LinkError, Transport
from emcpost.errors import InstrumentError

PROMPT = b"ch> "
# The firmware drops further characters without a word, which would turn a frequency into another.
_LONGEST_COMMAND = 47
_LONGEST_REPLY_BYTES = 2**24


class Shell:
    """After a timeout or an interrupt, the next command first reconnects and finds the prompt again."""

    def __init__(self, transport: Transport) -> None:
        self.transport = transport
        self._in_step = True

    def identify(self) -> Identity:
        try:
            return parse_version(self.query("version"))
        except LinkError:
            raise
        except InstrumentError:
            # Half a command left by another program spoils the first one.
            return parse_version(self.query("version"))

    def query(self, command: str, timeout_s: float | None = None) -> list[str]:
        """The lines of the reply. An unknown command is an error; a usage text is returned like any reply."""
        reply = self.query_bytes(command, lambda reply: reply.endswith(PROMPT), timeout_s)
        lines = [line.strip() for line in reply.decode("latin-1").splitlines() if line.strip()]
        if len(lines) == 1 and lines[0].endswith(f"{command.split()[0]}?"):
            raise InstrumentError(
                f"does not know the command {command!r}", cure="Update its firmware.", file=self.transport.address
            )
        return lines

    def write(self, command: str) -> None:
        """A command that prints nothing when it succeeds."""
        if lines := self.query(command):
            raise InstrumentError(f"refused {command!r}: {lines[0]}", file=self.transport.address)

    def query_bytes(self, command: str, is_whole: Callable[[bytes], bool], timeout_s: float | None = None) -> bytes:
        """What comes between the echo and the prompt. `timeout_s` bounds each silence.

        A binary reply may itself hold the prompt. So at each prompt, `is_whole` is shown all that has come since the
        echo, prompt included, and says whether that is the end.
        """
        if len(command) > _LONGEST_COMMAND:
            raise InstrumentError(f"cannot take a command as long as {command!r}", file=self.transport.address)
        if not self._in_step:
            self.resynchronise()
        self._in_step = False
        reply = self._exchange(command, is_whole, timeout_s)
        self._in_step = True
        return reply

    def garbled(self, command: str, what: str) -> LinkError:
        self._in_step = False
        return LinkError(f"answered {command!r} with {what}", file=self.transport.address)

    def resynchronise(self) -> None:
        """Reconnects, and reads past whatever the old command still sends."""
        self._in_step = False
        self.transport.reopen()
        self._exchange("version", lambda reply: True, None)
        self._in_step = True

    def _exchange(self, command: str, is_whole: Callable[[bytes], bool], timeout_s: float | None) -> bytes:
        echo = command.encode("ascii") + b"\r\n"
        self.transport.write(echo[:-1])
        received = bytearray()
        try:
            while len(received) < _LONGEST_REPLY_BYTES:
                received += self.transport.read_some(timeout_s if echo in received[:4096] else None)
                # What comes before the echo is a greeting, or a late reply to something else.
                if received.endswith(PROMPT) and (at := received.find(echo)) >= 0:
                    reply = bytes(received[at + len(echo) :])
                    if is_whole(reply):
                        return reply.removesuffix(PROMPT)
            raise LinkError("sent a reply that does not end", file=self.transport.address)
        except LinkError as error:
            raise type(error)(f"{error.cause} (at {command})", cure=error.cure, file=error.file) from None
        finally:
            if received:
                self.transport.tell("received", bytes(received))
