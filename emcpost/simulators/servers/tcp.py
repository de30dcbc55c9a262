"""A loopback listener with a thread a client, and the raw socket link."""

import selectors
import socket
import threading
from abc import ABC, abstractmethod
from contextlib import suppress

from emcpost.errors import InputError
from emcpost.simulators.device import Conversation, Device, HangUp

LOOPBACK = "127.0.0.1"
_MAX_CLIENTS = 32
# On Windows, shutting a socket down does not wake the thread that waits on it. So no wait lasts longer than this,
# and the thread then looks whether its client has been dismissed.
_WAIT_S = 0.05


def receive(connection: socket.socket, cancelled: threading.Event, size: int = 65536) -> bytes:
    """The client's next bytes; empty once it has left or has been dismissed."""
    while True:
        try:
            data = connection.recv(size)
        except TimeoutError:
            if cancelled.is_set():
                return b""
            continue
        # A client that leaves Nagle's algorithm on would otherwise wait 40 ms between a write and a query.
        if hasattr(socket, "TCP_QUICKACK"):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
        return data


def receive_exactly(connection: socket.socket, cancelled: threading.Event, size: int) -> bytes:
    data = bytearray()
    while len(data) < size:
        chunk = receive(connection, cancelled, size - len(data))
        if not chunk:
            raise HangUp
        data += chunk
    return bytes(data)


def send(connection: socket.socket, cancelled: threading.Event, data: bytes) -> None:
    """Sends all of it, however slowly the client reads, unless the client is dismissed first."""
    unsent = memoryview(data)
    while unsent:
        try:
            unsent = unsent[connection.send(unsent) :]
        except TimeoutError:
            if cancelled.is_set():
                raise HangUp from None


class TcpServer(ABC):
    def __init__(self, device: Device, port: int) -> None:
        self.device = device
        try:
            self._listener = socket.create_server((LOOPBACK, port))
        except OSError as error:
            cure = "Choose another port, or 0 for any free one."
            raise InputError(f"cannot listen on port {port}: {error.strerror}", cure=cure) from None
        self._listener.setblocking(False)
        self.port: int = self._listener.getsockname()[1]
        self._clients: dict[socket.socket, tuple[threading.Thread, threading.Event]] = {}
        self._woken, self._wake = socket.socketpair()
        self._thread = threading.Thread(target=self._accept, name="simulator-listener", daemon=True)
        self._thread.start()

    @property
    @abstractmethod
    def address(self) -> str: ...

    @abstractmethod
    def serve(self, connection: socket.socket, cancelled: threading.Event) -> None: ...

    def stop(self) -> None:
        self._wake.close()
        self._thread.join()
        self._listener.close()
        self._woken.close()
        self._dismiss(list(self._clients))

    def _accept(self) -> None:
        with selectors.DefaultSelector() as selector:
            selector.register(self._listener, selectors.EVENT_READ)
            selector.register(self._woken, selectors.EVENT_READ)
            while all(key.fileobj is self._listener for key, _ in selector.select()):
                try:
                    connection, _ = self._listener.accept()
                except OSError:
                    continue
                if len(clients := list(self._clients)) >= _MAX_CLIENTS:
                    self._dismiss(clients[:1])
                cancelled = threading.Event()
                thread = threading.Thread(target=self._run, args=(connection, cancelled), name="simulator", daemon=True)
                self._clients[connection] = thread, cancelled
                thread.start()

    def _run(self, connection: socket.socket, cancelled: threading.Event) -> None:
        try:
            with connection, suppress(OSError, HangUp):
                connection.settimeout(_WAIT_S)
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self.serve(connection, cancelled)
        finally:
            del self._clients[connection]

    def _dismiss(self, connections: list[socket.socket]) -> None:
        threads = []
        for connection in connections:
            if client := self._clients.get(connection):
                thread, cancelled = client
                cancelled.set()
                with suppress(OSError):
                    connection.shutdown(socket.SHUT_RDWR)
                threads.append(thread)
        for thread in threads:
            thread.join(timeout=5)


class SocketServer(TcpServer):
    @property
    def address(self) -> str:
        return f"TCPIP::{LOOPBACK}::{self.port}::SOCKET"

    def serve(self, connection: socket.socket, cancelled: threading.Event) -> None:
        conversation = Conversation(self.device, "socket", cancelled)
        send(connection, cancelled, self.device.greeting(self.port))
        while data := receive(connection, cancelled):
            for reply in conversation.feed(data):
                send(connection, cancelled, reply)
