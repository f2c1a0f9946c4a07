"""Reads back what is stored. Loaded on demand."""

import os
import struct
from binascii import crc32

from micropython import const

from bedside.record.entries import HEADER, MARK_AND_VERSION

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

_HEADER_BYTES = const(13)
_LONGEST_PAYLOAD = const(2048)
_BLOCK_MASK = const(4095)
_NAME_LENGTH = const(10)


def list_files(folder: str) -> "Iterator[tuple[str, int]]":
    """The path and the flash taken of each of a shelf's files, in no order."""
    for listed in os.ilistdir(folder):  # pyright: ignore[reportAttributeAccessIssue]
        name = listed[0]
        if len(name) == _NAME_LENGTH and name[1] == "-" and name[2:].isdigit():
            path = folder + "/" + name
            size = listed[3] if len(listed) > 3 else os.stat(path)[6]
            yield path, (size - 1 | _BLOCK_MASK) + 1


def read_entries(path: str) -> "Iterator[tuple[str, int, int, bytes]]":
    """Kind, time, time of day and payload. Raises ValueError at the first that is not whole."""
    with open(path, "rb") as file:
        while header := file.read(_HEADER_BYTES):
            mark, kind, length, time_s, wall_s = struct.unpack(HEADER, header)
            payload = file.read(min(length, _LONGEST_PAYLOAD))
            checksum = struct.pack("<I", crc32(payload, crc32(header)))
            if mark != MARK_AND_VERSION or file.read(4) != checksum:
                raise ValueError(path)
            yield chr(kind), time_s, wall_s, payload
