"""HiSLIP (IVI-6.1) in synchronised mode: messages, device clear and the status byte, without locks or encryption."""

import socket
import struct
import threading

from emcpost.simulators.device import MAX_MESSAGE_BYTES, Conversation, HangUp
from emcpost.simulators.servers.tcp import LOOPBACK, TcpServer, receive_exactly, send

_HEADER = struct.Struct("!2sBBIQ")  # "HS", the message's type, a control code, a parameter, the payload's length
_INITIALIZE, _INITIALIZE_RESPONSE, _ERROR, _DATA, _DATA_END = 0, 1, 3, 6, 7
_CLEAR_COMPLETE, _CLEAR_ACKNOWLEDGE = 8, 9
_MAXIMUM_SIZE, _MAXIMUM_SIZE_RESPONSE, _ASYNC_INITIALIZE, _ASYNC_INITIALIZE_RESPONSE = 15, 16, 17, 18
_ASYNC_CLEAR, _STATUS_QUERY, _STATUS_RESPONSE, _ASYNC_CLEAR_ACKNOWLEDGE = 19, 21, 22, 23
_UNKNOWN_MESSAGE_TYPE = 1
_VERSION_AND_SESSION = 0x0100_0001
_PACKET_BYTES = 16384  # a longer reply goes in pieces


class _Channel:
    """A client opens two: one for messages, and one for what must not wait behind them."""

    def __init__(self, connection: socket.socket, cancelled: threading.Event) -> None:
        self.connection = connection
        self.cancelled = cancelled

    def take(self) -> tuple[int, int, bytes]:
        """The type, parameter and payload of the next message."""
        header = receive_exactly(self.connection, self.cancelled, _HEADER.size)
        prologue, kind, _, parameter, size = _HEADER.unpack(header)
        if prologue != b"HS" or size > MAX_MESSAGE_BYTES:
            raise HangUp
        return kind, parameter, receive_exactly(self.connection, self.cancelled, size)

    def give(self, kind: int, control: int = 0, parameter: int = 0, payload: bytes = b"") -> None:
        send(self.connection, self.cancelled, _HEADER.pack(b"HS", kind, control, parameter, len(payload)) + payload)


class HislipServer(TcpServer):
    prefers_overlap = False  # only what it says on connection

    @property
    def address(self) -> str:
        return f"TCPIP::{LOOPBACK}::hislip0,{self.port}::INSTR"

    def serve(self, connection: socket.socket, cancelled: threading.Event) -> None:
        channel = _Channel(connection, cancelled)
        kind = channel.take()[0]
        if kind == _INITIALIZE:
            channel.give(_INITIALIZE_RESPONSE, self.prefers_overlap, _VERSION_AND_SESSION)
            self._serve_messages(channel)
        elif kind == _ASYNC_INITIALIZE:
            channel.give(_ASYNC_INITIALIZE_RESPONSE)
            self._serve_requests(channel)

    def _serve_messages(self, channel: _Channel) -> None:
        conversation = Conversation(self.device, "hislip", channel.cancelled)
        end = self.device.message_end
        while True:
            kind, message_id, data = channel.take()
            if kind == _CLEAR_COMPLETE:
                conversation = Conversation(self.device, "hislip", channel.cancelled)
                channel.give(_CLEAR_ACKNOWLEDGE)
            elif kind not in (_DATA, _DATA_END):
                channel.give(_ERROR, _UNKNOWN_MESSAGE_TYPE)
            else:
                for reply in conversation.feed(data + end if kind == _DATA_END and not data.endswith(end) else data):
                    for start in range(0, len(reply), _PACKET_BYTES):
                        is_last = start + _PACKET_BYTES >= len(reply)
                        channel.give(
                            _DATA_END if is_last else _DATA, 0, message_id, reply[start : start + _PACKET_BYTES]
                        )

    def _serve_requests(self, channel: _Channel) -> None:
        while True:
            kind = channel.take()[0]
            if kind == _MAXIMUM_SIZE:
                channel.give(_MAXIMUM_SIZE_RESPONSE, payload=struct.pack("!Q", MAX_MESSAGE_BYTES))
            elif kind == _ASYNC_CLEAR:
                channel.give(_ASYNC_CLEAR_ACKNOWLEDGE)
            elif kind == _STATUS_QUERY:
                with self.device.lock:
                    status = self.device.status_byte()
                channel.give(_STATUS_RESPONSE, status)
            else:
                channel.give(_ERROR, _UNKNOWN_MESSAGE_TYPE)
