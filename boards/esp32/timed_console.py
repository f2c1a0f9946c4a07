"""A serial port that gives up on a host which has stopped reading.

An ESP32-S3 always calls its USB port writable, and each write then waits half a second for room.
"""

from time import ticks_diff, ticks_ms

from micropython import const

from drivers.console import Console

_SLOW_MS = const(100)  # Longer than a collection, which may fall within a write.


class TimedConsole(Console):
    """After one slow write it sends nothing, until the host speaks again."""

    def __init__(self, piece_us: int) -> None:
        super().__init__(piece_us)
        self._write, self.write = self.write, self._write_timed
        self._host_away = False

    def read(self) -> int:
        byte = super().read()
        if byte >= 0:
            self._host_away = False
        return byte

    def writable(self) -> bool:
        return not self._host_away and super().writable()

    def _write_timed(self, data: bytes, offset: int, length: int) -> None:
        began_ms = ticks_ms()
        self._write(data, offset, length)
        self._host_away = ticks_diff(ticks_ms(), began_ms) > _SLOW_MS
