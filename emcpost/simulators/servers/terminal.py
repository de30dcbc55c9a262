"""A pseudo-terminal that stands in for a USB serial port. POSIX only."""

import os
import selectors
import shutil
import tempfile
import threading
from pathlib import Path

from emcpost.errors import InputError
from emcpost.simulators.device import Conversation, Device, HangUp

_UNREAD_S = 2.0  # a reply that nobody reads for this long has lost its client


class PtyServer:
    """The address names a symbolic link, so that it still holds after the device has been unplugged and is back."""

    def __init__(self, device: Device, port: int) -> None:
        if not hasattr(os, "openpty"):
            raise InputError("this system has no pseudo-terminals", cure="Use the link 'socket'.")
        if port:
            raise InputError("a pseudo-terminal has no port number", cure="Leave it out, or use the link 'socket'.")
        self._device = device
        self._path = Path(tempfile.mkdtemp(prefix="emcpost-"), "tty")
        self.address = f"ASRL{self._path}::INSTR"
        self._cancelled = threading.Event()
        self._woken, self._wake = os.pipe()
        self._plug_in()
        self._thread = threading.Thread(target=self._serve, name="simulator-pty", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._cancelled.set()
        os.close(self._wake)
        self._thread.join(timeout=5)
        for descriptor in (self._woken, self._controller, self._terminal):
            os.close(descriptor)
        shutil.rmtree(self._path.parent, ignore_errors=True)

    def _plug_in(self) -> None:
        import tty

        # The terminal end stays open here too: otherwise the controller fails whenever no client has it open.
        self._controller, self._terminal = os.openpty()
        tty.setraw(self._terminal)
        os.set_blocking(self._controller, False)
        link = self._path.with_name("new")
        link.symlink_to(os.ttyname(self._terminal))
        link.replace(self._path)
        self._conversation = Conversation(self._device, "pty", self._cancelled)

    def _serve(self) -> None:
        while self._ready(selectors.EVENT_READ, None):
            try:
                for reply in self._conversation.feed(os.read(self._controller, 4096)):
                    self._send(reply)
            except BlockingIOError:
                continue
            except HangUp:
                unplugged = self._controller, self._terminal
                self._plug_in()
                for descriptor in unplugged:
                    os.close(descriptor)

    def _send(self, reply: bytes) -> None:
        left = memoryview(reply)
        while left and self._ready(selectors.EVENT_WRITE, _UNREAD_S):
            left = left[os.write(self._controller, left) :]

    def _ready(self, event: int, timeout_s: float | None) -> bool:
        with selectors.DefaultSelector() as selector:
            selector.register(self._controller, event)
            selector.register(self._woken, selectors.EVENT_READ)
            return bool(selector.select(timeout_s)) and not self._cancelled.is_set()
