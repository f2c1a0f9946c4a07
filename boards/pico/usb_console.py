"""The USB serial port, which is written to only while the computer is there.

Once the bus has been silent for 3 ms, because the computer sleeps or the cable is out, MicroPython
calls the port writable whether it has room or not, and a write then waits for ever. A computer
that is there starts a numbered frame every millisecond.
"""

from time import ticks_diff, ticks_us

import micropython
from micropython import const

from drivers.console import Console

_FRAME_US = const(999)  # At the least.
_TRUSTED_US = const(2900)
_WATCH_US = const(1100)


@micropython.viper
def _frame() -> int:
    return ptr32(int(0x5011) << 16)[0x48 >> 2]  # SOF_RD


class UsbConsole(Console):
    def __init__(self) -> None:
        super().__init__()
        self._has_room = super().writable
        self._known_frame, self._known_us = 0, ticks_us()  # That frame began no earlier than this.
        self._last_before_silence = -1

    def writable(self) -> bool:
        """The bus is looked at last, so that it cannot have fallen silent in between."""
        if not self._has_room():
            return False
        frame = _frame()
        if frame == self._last_before_silence:
            return False
        counted_us = (frame - self._known_frame & 0x7FF) * _FRAME_US
        if 0 <= ticks_diff(ticks_us(), self._known_us) - counted_us < _TRUSTED_US:
            return True
        return self._await_frame(frame) and self._has_room()

    def _await_frame(self, frame: int) -> bool:
        """Every two seconds or so, when counting frames has become too rough a clock."""
        began_us = seen_us = ticks_us()
        while ticks_diff(now_us := ticks_us(), began_us) < _WATCH_US:
            if _frame() != frame:
                self._known_frame, self._known_us = frame + 1, seen_us
                self._last_before_silence = -1
                return True
            seen_us = now_us
        self._last_before_silence = frame
        return False
