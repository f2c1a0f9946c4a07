"""Packets as lines of text, so that no byte of them is special to MicroPython. See docs/link.md."""

import struct
from binascii import a2b_base64, b2a_base64, crc32

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from drivers.console import Console

VERSION = const(1)
PIECE_BYTES = const(64)  # One USB packet: a port with any room at all has room for this.

_QUEUE_BYTES = const(3072)
_STREAM_QUEUE_BYTES = const(1280)  # Waveforms give way first, which keeps room for alarms.
_LINE_BYTES = const(416)  # A command with a patient's ID of 64 characters, of four bytes each.
_READ_BYTES = const(256)
_ANSWER = const(0x52)  # R
_MARK = const(0x7E)
_LEAVE = (0x0D030D, 0x03030D, 0x030303)  # What mpremote sends, old and new; or Ctrl-C three times.


def encode(kind: int, number: int, payload: "bytes | bytearray") -> bytes:
    packet = struct.pack("<BBH", VERSION, kind, number) + payload
    line = b"~" + b2a_base64(packet + struct.pack("<I", crc32(packet)))
    return line + b"\n" * (-len(line) % PIECE_BYTES)


def decode(text: "bytes | memoryview") -> "bytes | None":
    """The kind and payload of a line without its mark, or None if it is not ours and whole."""
    try:
        packet = a2b_base64(text)  # pyright: ignore[reportArgumentType]
    except ValueError:
        return None
    if len(packet) < 8 or packet[0] != VERSION:
        return None
    return (
        packet[1:2] + packet[4:-4] if packet[-4:] == struct.pack("<I", crc32(packet[:-4])) else None
    )


class Link:
    """Never waits: what the port will not take is queued, and then dropped and counted."""

    def __init__(self, port: "Console") -> None:
        self.queued_bytes = 0
        self.dropped = 0
        self.leaving = False  # The host has asked for the REPL.
        self._port = port
        self._queue: list[bytes] = []
        self._sent_bytes = self._number = self._answer_bytes = 0
        self._line = bytearray(_LINE_BYTES)
        self._length = -1  # Between packets.
        self._latest_bytes = 0

    def send(self, kind: int, payload: "bytes | bytearray", stream: bool = False) -> None:
        limit = (_STREAM_QUEUE_BYTES if stream else _QUEUE_BYTES) + self._answer_bytes
        if self.queued_bytes >= limit and self.flush() >= limit:
            self.drop()
            return
        line = encode(kind, self._number, payload)
        self._queue.append(line)
        self._number = (self._number + 1) & 0xFFFF
        self.queued_bytes += len(line)
        if kind == _ANSWER:  # A long one has room of its own, and crowds nothing out.
            self._answer_bytes = max(self._answer_bytes, len(line))

    def drop(self) -> None:
        """A dropped packet still takes a number, which is how the host learns of it."""
        self._number = (self._number + 1) & 0xFFFF
        self.dropped += 1

    def flush(self) -> int:
        """Returns how many bytes are still queued."""
        queue, port = self._queue, self._port
        while queue and port.writable():
            port.write(queue[0], self._sent_bytes, PIECE_BYTES)
            self._sent_bytes += PIECE_BYTES
            self.queued_bytes -= PIECE_BYTES
            if self._sent_bytes == len(queue[0]):
                self._sent_bytes = 0
                queue.pop(0)
                if not queue:
                    self._answer_bytes = 0
        return self.queued_bytes

    def discard(self) -> None:
        """Nobody is listening any more."""
        self._queue.clear()
        self.queued_bytes = self._sent_bytes = 0

    def receive(self) -> "bytes | None":
        """Read a little of what has arrived. Returns a packet, as `decode` does."""
        budget = _READ_BYTES
        while budget and (byte := self._port.read()) >= 0:
            budget -= 1
            self._latest_bytes = (self._latest_bytes & 0xFFFF) << 8 | byte
            if self._latest_bytes in _LEAVE:
                self.leaving = True  # What follows is for the REPL.
                break
            if byte == _MARK:
                self._length = 0
            elif byte == 0x0A and self._length > 0:
                length, self._length = self._length, -1
                return decode(memoryview(self._line)[:length])
            elif 0 <= self._length < _LINE_BYTES:
                self._line[self._length] = byte
                self._length += 1
        return None
