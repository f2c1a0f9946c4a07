"""Packets as lines of text, so that no byte of them is special to MicroPython. See docs/link.md."""

import struct
from binascii import a2b_base64, crc32

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from drivers.console import Console

VERSION = const(1)
PIECE_BYTES = const(64)  # One USB packet: a port with any room at all has room for this.

_QUEUE_BYTES = const(3072)
_STREAM_QUEUE_BYTES = const(1280)  # Waveforms give way first, which keeps room for alarms.
_LINE_BYTES = const(416)  # A command with a patient's ID of 64 characters, of four bytes each.
_SPARE_BYTES = const(384)  # For nearly any event, or a block of traces.
_READ_BYTES = const(256)
_ANSWER = const(0x52)  # R
_MARK = const(0x7E)
_LEAVE = (0x0D030D, 0x03030D, 0x030303)  # What mpremote sends, old and new; or Ctrl-C three times.

_header = bytearray(4)


@micropython.viper
def _write_line(line: ptr8, header: ptr8, payload: object, checksum: uint):
    """The mark; in base 64, the header, payload and checksum; and newlines to a whole piece."""
    digits = ptr8(b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/")
    body = ptr8(payload)
    count = int(len(payload))  # pyright: ignore[reportArgumentType]
    line[0] = _MARK
    out = 1
    bits = 0
    waiting = 0
    for at in range(-4, count + 4):
        if at < 0:
            bits |= header[at + 4]
        elif at < count:
            bits |= body[at]
        else:
            bits |= int(checksum >> 8 * (at - count)) & 0xFF
        waiting += 8
        while waiting >= 6:
            waiting -= 6
            line[out] = digits[bits >> waiting & 63]
            out += 1
        bits = (bits & 15) << 8
    if waiting:
        line[out] = digits[bits >> 2 + waiting & 63]
        out += 1
    while out & 3 != 1:
        line[out] = 0x3D  # =
        out += 1
    while out % PIECE_BYTES:
        line[out] = 0x0A
        out += 1


def _line_bytes(payload: "bytes | bytearray") -> int:
    return ((len(payload) + 10) // 3 * 4 + 1 | PIECE_BYTES - 1) + 1


def encode(
    kind: int, number: int, payload: "bytes | bytearray", line: "bytearray | None" = None
) -> bytearray:
    """Into the start of `line`, if one is given."""
    line = line or bytearray(_line_bytes(payload))
    struct.pack_into("<BBH", _header, 0, VERSION, kind, number)
    _write_line(line, _header, payload, crc32(payload, crc32(_header)))
    return line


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
        self._queue: list[bytearray] = []
        self._spare = bytearray(_SPARE_BYTES)  # A host that keeps up never needs another line.
        self._sent_bytes = self._number = self._answer_bytes = 0
        self._line = bytearray(_LINE_BYTES)
        self._length = -1  # Between packets.
        self._latest_bytes = 0

    def send(self, kind: int, payload: "bytes | bytearray", stream: bool = False) -> None:
        limit = (_STREAM_QUEUE_BYTES if stream else _QUEUE_BYTES) + self._answer_bytes
        if self._queue and self.flush() >= limit:
            self.drop()
            return
        size = _line_bytes(payload)
        line = bytearray(size) if self._queue or size > _SPARE_BYTES else self._spare
        self._queue.append(encode(kind, self._number, payload, line))
        self._number = (self._number + 1) & 0xFFFF
        self.queued_bytes += size
        if kind == _ANSWER:  # A long one has room of its own, and crowds nothing out.
            self._answer_bytes = max(self._answer_bytes, size)

    def drop(self) -> None:
        """A dropped packet still takes a number, which is how the host learns of it."""
        self._number = (self._number + 1) & 0xFFFF
        self.dropped += 1

    def flush(self) -> int:
        """Returns how many bytes are still queued."""
        queue, port = self._queue, self._port
        while queue and port.writable():
            line, start = queue[0], self._sent_bytes
            port.write(line, start, PIECE_BYTES)
            self._sent_bytes = end = start + PIECE_BYTES
            self.queued_bytes -= PIECE_BYTES
            if line[end - 1] == 0x0A:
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
