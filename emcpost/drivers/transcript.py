"""What passed over a link, for a record or a bug report."""

import base64
import hashlib
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Literal

Kind = Literal["sent", "received", "event"]

_MARKS = {"sent": ">", "received": "<", "event": "#"}
_NOT_TEXT = re.compile(rb"[^\x20-\x7e\r\n\t]")
_LONGEST_TEXT = 300


@dataclass(frozen=True)
class Exchange:
    """One command, one reply, or an event such as a timeout. `data` is whole; `text` is one short line."""

    kind: Kind
    data: bytes
    time: datetime = field(default_factory=lambda: datetime.now(UTC))

    @property
    def text(self) -> str:
        data = self.data.rstrip(b"\r\n")
        shown = data[: 24 if _NOT_TEXT.search(data[:_LONGEST_TEXT].rstrip(b"\0")) else _LONGEST_TEXT]
        text = _escaped(shown)
        if len(shown) == len(data):
            return text
        return f"{text}... ({len(self.data)} bytes, SHA-256 {hashlib.sha256(self.data).hexdigest()[:16]})"

    def __str__(self) -> str:
        return f"{self._prefix} {self.text}"

    def lines(self) -> list[str]:
        """For a transcript that can be served again: a reply that its line does not give exactly follows in Base64."""
        data = self.data.removesuffix(b"\n")
        if self.kind == "sent":
            return [f"{self._prefix} {_escaped(data.rstrip())}"]
        if self.kind == "event" or (self.text == _escaped(data) and not data.startswith(b"#")):
            return [str(self)]
        return [str(self), f"    = {base64.b64encode(self.data).decode('ascii')}"]

    @property
    def _prefix(self) -> str:
        return f"{self.time.time().isoformat('milliseconds')} {_MARKS[self.kind]}"


def _escaped(data: bytes) -> str:
    return data.decode("latin-1").encode("unicode_escape").decode("ascii")


Listener = Callable[[Exchange], object]
