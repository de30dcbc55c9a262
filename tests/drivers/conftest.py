import numpy as np
import pytest

from emcpost.drivers.identity import parse_idn
from emcpost.drivers.registry import RECEIVERS
from emcpost.drivers.transport import LinkTimeoutError, Transport
from emcpost.simulators.fixtures import simulator  # noqa: F401


class Answering(Transport):
    """A link whose other end is a function from each message to its reply, or to None."""

    def __init__(self, answer, kind="socket"):
        super().__init__("TEST::INSTR", timeout_s=0.05)
        self.answer, self.kind = answer, kind
        self.sent, self.pending, self.reopened, self.closed = [], b"", 0, False

    def _send(self, data):
        self.sent.append(data.decode().rstrip("\r\n"))
        self.pending += self.answer(self.sent[-1]) or b""

    def _receive(self, count, timeout_s, *, line):
        if not self.pending:
            raise LinkTimeoutError("gave no reply", file=self.address)
        if line and b"\n" in self.pending:
            count = min(count, self.pending.index(b"\n") + 1)
        data, self.pending = self.pending[:count], self.pending[count:]
        return data, self.kind == "message" and not self.pending

    def _reopen(self):
        self.pending, self.reopened = b"", self.reopened + 1

    def close(self):
        self.closed = True


@pytest.fixture
def answering():
    return Answering


@pytest.fixture
def scripted():
    """A link that expects exactly these (message, reply) pairs, and all of them."""
    scripts = []

    def make(*pairs, kind="socket"):
        script = list(pairs)
        scripts.append(script)

        def answer(message):
            expected, reply = script.pop(0)
            assert message == expected
            return reply

        return Answering(answer, kind)

    yield make
    assert not any(scripts)


class Parrot:
    """Reads back whatever was set. `replies` overrides that, with text, bytes or a function of the state."""

    def __init__(self, identity, state, replies, refused):
        self.state = {"*IDN": identity, "*OPC": "1", "*STB": "32", **state}
        self.replies, self.refused = replies, refused
        self.commands, self.errors, self.unanswered = [], [], []

    def __call__(self, message):
        replies = [self.reply(part.lstrip(":")) for part in message.split(";")]
        replies = [reply.encode() if isinstance(reply, str) else reply for reply in replies if reply is not None]
        return b";".join(replies) + b"\n" if replies else None

    def reply(self, command):
        self.commands.append(command)
        if command == "SYST:ERR?":
            return self.errors.pop(0) if self.errors else '0,"No error"'
        if command in self.replies:
            reply = self.replies[command]
            return reply(self.state) if callable(reply) else reply
        header, _, value = command.partition(" ")
        if command.startswith(self.refused) or (header.endswith("?") and header[:-1] not in self.state):
            self.errors.append('-113,"Undefined header"')
            self.unanswered += [command] if header.endswith("?") else []
        elif header.endswith("?"):
            return self.state[header[:-1]]
        elif value:
            self.state[header] = {"ON": "1", "OFF": "0"}.get(value, value)
        return None


@pytest.fixture
def parroted():
    """A driver and the Parrot that it talks to."""

    def make(identity, state, replies, refused=(), kind="socket"):
        parrot = Parrot(identity, state, replies, tuple(refused))
        parsed = parse_idn(identity)
        return RECEIVERS.find(parsed)(Answering(parrot, kind), parsed), parrot

    return make


@pytest.fixture
def block():
    def make(values, dtype="<f4"):
        payload = np.asarray(values, dtype).tobytes()
        return b"#%d%d%s" % (len(str(len(payload))), len(payload), payload)

    return make
