"""Capture in a scheduled callback, which is all that this port offers.

Callbacks wait for a collection or a flash write to end, and then run back to back. The chip's
new-data bit exposes the repeats, and the time since the last edge says how many frames were lost.
"""

from time import ticks_add, ticks_diff, ticks_ms, ticks_us

import micropython
from machine import Pin
from micropython import const

from drivers.ads1293 import ADS1293, FRAME_BYTES, NO_ACCESS, READ_FRAME, READ_REGISTERS
from monitor.clock import FRAMES_PER_BLOCK
from runtime.capture import Capture

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_SLOTS = const(16)
_COUNT_MASK = const(0xFFFF)
_PERIOD_US = const(1875)
_JITTER_US = const(200)  # In doubt, count a frame as lost.
_NEW_DATA = const(0x20)


@micropython.viper
def _copy(target: ptr8, at: int, source: ptr8, count: int):
    for index in range(count):
        target[at + index] = source[index]


class CallbackCapture(Capture):
    def __init__(self, chip: ADS1293, data_ready: Pin) -> None:
        super().__init__(chip, _SLOTS)
        self._data_ready = data_ready
        self._frame = bytearray(FRAME_BYTES)
        self._missing = bytearray(_SLOTS)

    def start(self) -> None:
        # The callback alone changes all of these but `_taken`, so no lock is needed.
        self._taken = self._completed = self._filled = self._missing_now = 0
        self._edge_us: Any = None
        self.chip.read_into(READ_FRAME, self._frame)  # Clears the new-data bit.
        self.chip.start()
        self._data_ready.irq(self._on_data_ready, Pin.IRQ_FALLING)
        self._capturing = True

    def stop(self) -> None:
        self._capturing = False  # For the callbacks that are already queued.
        self._data_ready.irq(None)
        self.chip.stop()

    def take(self) -> int:
        waiting = (self._completed - self._taken) & _COUNT_MASK
        wait_ms = 0 if waiting > 1 else (FRAMES_PER_BLOCK - self._filled) * 15 >> 3
        self.due_ms = ticks_add(ticks_ms(), wait_ms)
        if waiting:
            slot = self._taken % _SLOTS
            self._taken = (self._taken + 1) & _COUNT_MASK
            self.frames, self.registers = self.slots[slot]
            self.lost = FRAMES_PER_BLOCK if waiting >= _SLOTS - 1 else self._missing[slot]
        return waiting

    def _on_data_ready(self, _: Pin) -> None:
        if not self._capturing:
            return
        now_us = ticks_us()
        try:
            self.chip.read_into(READ_FRAME, self._frame)
            if self._frame[0] & _NEW_DATA:
                self._skip(self._count_periods(now_us) - 1)
                self._store()
        except OSError:
            pass  # The next frame that does arrive counts this one as lost.

    def _count_periods(self, now_us: "Any") -> int:
        """Follows the edges by their promptest callbacks, allowing 500 ppm between the clocks."""
        if self._edge_us is None:
            self._edge_us = now_us
            return 1
        since_us = ticks_diff(now_us, self._edge_us)
        periods = max(1, (since_us + _JITTER_US) // _PERIOD_US)
        self._edge_us = ticks_add(self._edge_us, min(since_us, periods * (_PERIOD_US + 1)))
        return periods

    def _skip(self, frames: int) -> None:
        while frames:
            count = min(frames, FRAMES_PER_BLOCK - self._filled)
            frames -= count
            self._missing_now += count
            self._advance(count)

    def _store(self) -> None:
        frames, registers = self.slots[self._completed % _SLOTS]
        _copy(frames, self._filled * FRAME_BYTES, self._frame, FRAME_BYTES)
        if self._filled == FRAMES_PER_BLOCK - 1:
            self.chip.read_into(READ_REGISTERS, registers)
            if self.access != NO_ACCESS:
                self.chip.write(self.access >> 8, self.access & 0xFF)
        self._advance(1)

    def _advance(self, frames: int) -> None:
        self._filled += frames
        if self._filled == FRAMES_PER_BLOCK:
            self._missing[self._completed % _SLOTS] = self._missing_now
            self._filled = self._missing_now = 0
            self._completed = (self._completed + 1) & _COUNT_MASK
