"""Packets to lines and back, as firmware/runtime/link.py has them. See docs/link.md."""

import base64
import binascii
import struct
import zlib
from collections import deque
from dataclasses import dataclass

from cardiolet.errors import TargetError

VERSION = 1

_HEADER = struct.Struct("<BcH")
_LONGEST_LINE = 8192


@dataclass(frozen=True)
class Packet:
    kind: bytes
    number: int
    payload: bytes


def encode(packet: Packet) -> bytes:
    body = _HEADER.pack(VERSION, packet.kind, packet.number) + packet.payload
    return b"~" + base64.b64encode(body + struct.pack("<I", zlib.crc32(body))) + b"\n"


class Decoder:
    """Finds the packets in a stream, however it is cut up and whatever lies between them."""

    def __init__(self) -> None:
        self.text: deque[str] = deque(maxlen=8)
        """The latest lines that were not packets, such as a traceback."""
        self._partial = b""

    def feed(self, data: bytes) -> list[Packet]:
        *lines, partial = (self._partial + data).split(b"\n")
        self._partial = partial[-_LONGEST_LINE:]
        packets = []
        for line in filter(None, lines):
            _, mark, text = line[-_LONGEST_LINE:].rpartition(b"~")
            if mark and (packet := _decode(text)):
                packets.append(packet)
            elif line.strip():
                self.text.append(line[:200].decode(errors="replace").strip())
        return packets


def _decode(text: bytes) -> Packet | None:
    try:
        body = base64.b64decode(text.rstrip(b"\r"), validate=True)
    except binascii.Error:
        return None
    if len(body) < _HEADER.size + 4 or struct.pack("<I", zlib.crc32(body[:-4])) != body[-4:]:
        return None
    version, kind, number = _HEADER.unpack_from(body)
    if version != VERSION:
        raise TargetError(
            f"the board's link is version {version}, not {VERSION}: run `cardiolet flash`"
        )
    return Packet(kind, number, body[_HEADER.size : -4])
