"""The checksummed frame around everything that is stored. See docs/storage.md."""

import struct
from binascii import crc32

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

_HEADER = const("<HBHII")  # Mark and version, kind, length, time, time of day.
_HEADER_BYTES = const(13)
_MARK_AND_VERSION = const(0x01F5)  # 0xF5 never occurs in UTF-8.
_LONGEST_PAYLOAD = const(2048)


def pack(kind: str, time_s: int, wall_s: int, payload: "bytes | bytearray | memoryview") -> bytes:
    entry = struct.pack(_HEADER, _MARK_AND_VERSION, ord(kind), len(payload), time_s, wall_s)
    entry += payload
    return entry + struct.pack("<I", crc32(entry))


def read(path: str) -> "Iterator[tuple[str, int, int, bytes]]":
    """A file's entries, as `pack` takes them. Raises ValueError at the first that is not whole."""
    with open(path, "rb") as file:
        while header := file.read(_HEADER_BYTES):
            mark, kind, length, time_s, wall_s = struct.unpack(_HEADER, header)
            payload = file.read(min(length, _LONGEST_PAYLOAD))
            checksum = struct.pack("<I", crc32(payload, crc32(header)))
            if mark != _MARK_AND_VERSION or file.read(4) != checksum:
                raise ValueError(path)
            yield chr(kind), time_s, wall_s, payload
