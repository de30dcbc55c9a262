"""The VXI-11 core channel over ONC RPC (RFC 5531), without a port mapper, an abort channel or locks."""

import queue
import socket
import struct
import threading
import time
from collections import deque
from contextlib import suppress

from emcpost.simulators.device import MAX_MESSAGE_BYTES, Conversation, Device, HangUp
from emcpost.simulators.servers.tcp import LOOPBACK, TcpServer, receive_exactly, send

_CORE_PROGRAM = 395183
_CREATE_LINK, _WRITE, _READ, _READ_STB, _CLEAR, _DESTROY_LINK = 10, 11, 12, 13, 15, 23
_WITHOUT_EFFECT = (14, 16, 17, 18, 19)  # trigger, remote, local, lock, unlock
_SUCCESS, _NO_PROGRAM, _NO_PROCEDURE, _GARBAGE_ARGUMENTS = 0, 1, 3, 4
_INVALID_LINK, _OUT_OF_RESOURCES, _TIMEOUT = 4, 9, 15
_FLAG_END, _FLAG_TERMINATOR = 8, 128
_REASON_COUNT, _REASON_CHARACTER, _REASON_END = 1, 2, 4
_LAST_FRAGMENT = 0x80000000
_MAX_RECEIVE_BYTES = 1 << 20
_MAX_LINKS = 8
_MAX_WAITING = 256
_POLL_S = 0.02


def _words(*values: int) -> bytes:
    return struct.pack(f">{len(values)}I", *values)


def _opaque(data: bytes) -> bytes:
    return _words(len(data)) + data + bytes(-len(data) % 4)


class _Link:
    """A write returns at once, as on a real instrument, so the messages are carried out by a thread of their own."""

    def __init__(self, device: Device, connection: socket.socket) -> None:
        self._device = device
        self._connection = connection
        self._cancelled = threading.Event()
        self._input: queue.Queue[bytes | None] = queue.Queue()
        self._output: deque[bytearray] = deque(maxlen=_MAX_WAITING)
        self._changed = threading.Condition()
        self._pending = 0
        self._thread = threading.Thread(target=self._work, name="simulator-link", daemon=True)
        self._thread.start()

    @property
    def has_reply(self) -> bool:
        return bool(self._output)

    def close(self) -> None:
        self._cancelled.set()
        self._input.put(None)
        self._thread.join(timeout=5)

    def write(self, data: bytes, is_end: bool) -> bool:
        end = self._device.message_end
        with self._changed:
            if self._pending >= _MAX_WAITING:
                return False
            self._pending += 1
            unread = self.has_reply
            self._output.clear()
        if unread:
            with self._device.lock:
                self._device.note_unread_reply()
        self._input.put(data + end if is_end and not data.endswith(end) else data)
        # What needs no waiting is done before the write returns, so that a clear or a close cannot lose it.
        with self._changed:
            while self._pending and self._thread.is_alive() and not self._device.clock.running and not self._output:
                if not self._changed.wait(_POLL_S):
                    break
        return True

    def read(self, size: int, timeout_s: float, terminator: int | None, stopped: threading.Event) -> bytes:
        deadline = time.monotonic() + timeout_s
        with self._changed:
            while not self._output:
                left_s = deadline - time.monotonic()
                if left_s <= 0 or stopped.is_set() or self._cancelled.is_set():
                    return _words(_TIMEOUT, 0, 0)
                self._changed.wait(min(left_s, _POLL_S))
            reply = self._output[0]
            found = -1 if terminator is None else reply.find(terminator, 0, size)
            data = bytes(reply[: size if found < 0 else found + 1])
            del reply[: len(data)]
            if not reply:
                self._output.popleft()
        reason = _REASON_COUNT * (len(data) == size) | _REASON_CHARACTER * (found >= 0) | _REASON_END * (not reply)
        return _words(0, reason) + _opaque(data)

    def _work(self) -> None:
        conversation = Conversation(self._device, "vxi11", self._cancelled)
        try:
            while (data := self._input.get()) is not None and not self._cancelled.is_set():
                for reply in conversation.feed(data):
                    with self._changed:
                        self._output.append(bytearray(reply))
                with self._changed:
                    self._pending -= 1
                    self._changed.notify_all()
        except HangUp:
            self._cancelled.set()
            with suppress(OSError):
                self._connection.shutdown(socket.SHUT_RDWR)


class Vxi11Server(TcpServer):
    @property
    def address(self) -> str:
        return f"TCPIP::{LOOPBACK},{self.port}::inst0::INSTR"

    def serve(self, connection: socket.socket, cancelled: threading.Event) -> None:
        links: dict[int, _Link] = {}
        try:
            while True:
                reply = self._answer(_read_record(connection, cancelled), links, connection, cancelled)
                send(connection, cancelled, _words(_LAST_FRAGMENT | len(reply)) + reply)
        finally:
            for link in links.values():
                link.close()

    def _answer(
        self, record: bytes, links: dict[int, _Link], connection: socket.socket, cancelled: threading.Event
    ) -> bytes:
        try:
            call_id, is_reply, _, program, _, procedure = struct.unpack_from(">6I", record)
            offset = 24
            for _ in ("credentials", "verifier"):
                offset += 8 + (struct.unpack_from(">I", record, offset + 4)[0] + 3) // 4 * 4
        except struct.error:
            raise HangUp from None
        if is_reply:
            raise HangUp
        accepted = _words(call_id, 1, 0, 0, 0)
        if program != _CORE_PROGRAM:
            return accepted + _words(_NO_PROGRAM)
        try:
            result = self._call(procedure, record[offset:], links, connection, cancelled)
        except struct.error:
            return accepted + _words(_GARBAGE_ARGUMENTS)
        return accepted + (_words(_NO_PROCEDURE) if result is None else _words(_SUCCESS) + result)

    def _call(
        self,
        procedure: int,
        arguments: bytes,
        links: dict[int, _Link],
        connection: socket.socket,
        cancelled: threading.Event,
    ) -> bytes | None:
        if procedure == 0:
            return b""
        if procedure == _CREATE_LINK:
            if len(links) >= _MAX_LINKS:
                return _words(_OUT_OF_RESOURCES, 0, 0, 0)
            link_id = max(links, default=0) + 1
            links[link_id] = _Link(self.device, connection)
            return _words(0, link_id, 0, _MAX_RECEIVE_BYTES)
        if procedure not in (_WRITE, _READ, _READ_STB, _CLEAR, _DESTROY_LINK, *_WITHOUT_EFFECT):
            return None
        (link_id,) = struct.unpack_from(">I", arguments)
        link = links.get(link_id)
        if link is None:
            return _words(_INVALID_LINK) + bytes({_WRITE: 4, _READ: 8, _READ_STB: 4}.get(procedure, 0))
        if procedure == _WRITE:
            flags, size = struct.unpack_from(">2I", arguments, 12)
            (data,) = struct.unpack_from(f"{size}s", arguments, 20)
            return _words(0, size) if link.write(data, bool(flags & _FLAG_END)) else _words(_TIMEOUT, 0)
        if procedure == _READ:
            size, timeout_ms, _, flags, character = struct.unpack_from(">5I", arguments, 4)
            return link.read(size, timeout_ms / 1e3, character & 0xFF if flags & _FLAG_TERMINATOR else None, cancelled)
        if procedure == _READ_STB:
            with self.device.lock:
                return _words(0, self.device.status_byte() | link.has_reply << 4)
        if procedure in (_CLEAR, _DESTROY_LINK):
            links.pop(link_id).close()
        if procedure == _CLEAR:
            links[link_id] = _Link(self.device, connection)
        return _words(0)


def _read_record(connection: socket.socket, cancelled: threading.Event) -> bytes:
    record, mark = b"", 0
    while not mark & _LAST_FRAGMENT:
        (mark,) = struct.unpack(">I", receive_exactly(connection, cancelled, 4))
        size = mark & ~_LAST_FRAGMENT
        if not size or len(record) + size > _MAX_RECEIVE_BYTES + MAX_MESSAGE_BYTES:
            raise HangUp
        record += receive_exactly(connection, cancelled, size)
    return record
