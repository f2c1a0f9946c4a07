"""The checksummed frame and the time on everything that is stored. See docs/storage.md."""

import struct
from binascii import crc32

from micropython import const

HEADER = const("<HBHII")  # Mark and version, kind, length, time, time of day.
MARK_AND_VERSION = const(0x01F5)  # 0xF5 never occurs in UTF-8.


class Timebase:
    """`now` counts seconds of monitoring, and only grows: after a power cut, from the last stored.

    A board has no battery. The time of day is in seconds of local time since 2020, and
    `wall_offset` is 0 until someone sets it.
    """

    now = powered_on = admitted = wall_offset = 0

    def local(self) -> int:
        """What the screen's clock shows: the time of day, or else the time since admission."""
        return self.now + (self.wall_offset or -self.admitted)

    def wall(self, time_s: int) -> int:
        """The time of day of a moment since power-on and admission, or 0 if it is not known."""
        return self.wall_offset and time_s + self.wall_offset

    def stamp(self, kind: str, payload: "bytes | bytearray | memoryview", ago_s: int = 0) -> bytes:
        """A whole entry."""
        time_s = self.now - ago_s
        wall_s = self.wall(time_s)
        entry = struct.pack(HEADER, MARK_AND_VERSION, ord(kind), len(payload), time_s, wall_s)
        entry += payload
        return entry + struct.pack("<I", crc32(entry))
