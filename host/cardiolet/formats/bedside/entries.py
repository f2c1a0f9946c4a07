"""The checksummed frame around everything that a board stores."""

import struct
import zlib
from typing import NamedTuple

VERSION = 1

_MARK = b"\xf5"
_HEADER = struct.Struct("<cBcHII")
_LONGEST_PAYLOAD = 2048


class Entry(NamedTuple):
    kind: str
    time_s: int
    wall_s: int
    payload: bytes


class Scan(NamedTuple):
    entries: list[Entry]
    damaged_bytes: int
    versions: set[int]
    """Of whole entries that were left out, being of another version."""


def scan(data: bytes) -> Scan:
    """Every whole entry, whatever lies between them."""
    entries, versions = [], set()
    at = whole_bytes = 0
    while 0 <= (at := data.find(_MARK, at)) <= len(data) - _HEADER.size:
        _, version, kind, length, time_s, wall_s = _HEADER.unpack_from(data, at)
        end = at + _HEADER.size + length
        if length > _LONGEST_PAYLOAD or data[end : end + 4] != _checksum(data[at:end]):
            at += 1
            continue
        if version == VERSION:
            entries.append(Entry(kind.decode("latin-1"), time_s, wall_s, data[end - length : end]))
        else:
            versions.add(version)
        whole_bytes += end + 4 - at
        at = end + 4
    return Scan(entries, len(data) - whole_bytes, versions)


def _checksum(data: bytes) -> bytes:
    return struct.pack("<I", zlib.crc32(data))
