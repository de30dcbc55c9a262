"""What the drivers of receivers and of network analysers share."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from typing import Self, TypeVar

from emcpost.drivers.identity import Identity
from emcpost.drivers.transport import LinkError, Transport
from emcpost.errors import InstrumentError
from emcpost.findings import Finding, as_finding

T = TypeVar("T")

_ATTEMPTS = 3


class Driver(ABC):
    """One connected instrument. Use it in a ``with`` block, which calls `close`."""

    def __init__(self, transport: Transport, identity: Identity) -> None:
        self.transport = transport
        self.identity = identity
        self.notes: list[Finding] = []  # for every measurement from now on

    @classmethod
    @abstractmethod
    def matches(cls, identity: Identity) -> bool:
        """Whether this driver is for the instrument that has named itself so."""

    @abstractmethod
    def make_ready(self) -> None:
        """Makes the instrument ready, once it is connected."""

    def abort(self) -> None:  # noqa: B027
        """Stops a running sweep, if the instrument can be told to."""

    def put_back(self) -> None:  # noqa: B027
        """Restores what the driver changed that could mislead the next user. A second call does nothing."""

    def close(self) -> None:
        """Puts the instrument's settings back, and closes the link."""
        try:
            self.put_back()
        except InstrumentError as error:
            # The measurement is sound, or has an error of its own that must not be hidden.
            text = "The %s may not be as it was found, so check its settings before the next use: %s"
            logging.getLogger("emcpost").warning(text, self.identity.model, error.cause)
        finally:
            self.transport.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def error(self, cause: str, cure: str = "") -> InstrumentError:
        """An error to raise. `cause` goes on from the model's name, as in "has no preamplifier"."""
        return InstrumentError(f"the {self.identity.model} {cause}", cure=cure, file=self.transport.address)

    def note(self, text: str) -> None:
        """Tells a `Finding` with every measurement from now on. Plain text becomes a caution."""
        if text not in self.notes:
            self.notes.append(as_finding(text))

    def retried(self, action: Callable[[], T]) -> T:
        """Runs `action`, and starts it again after a `LinkError`: three times in all."""
        # The whole action is repeated, never one query: a latched overload is cleared by the read whose reply was lost.
        attempts_left = _ATTEMPTS
        while True:
            try:
                return action()
            except LinkError as error:
                attempts_left -= 1
                if not attempts_left:
                    raise
                self.transport.tell("event", f"starting again: {error.cause}")
                with suppress(InstrumentError):
                    self.abort()
            except KeyboardInterrupt:
                with suppress(InstrumentError):
                    self.abort()
                raise
