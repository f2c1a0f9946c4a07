"""Keeps the chip converting, and gives a block for every 75 ms whatever becomes of it."""

from time import ticks_add, ticks_diff, ticks_ms

import micropython
from micropython import const

from drivers import ads1293
from monitor.clock import FRAMES_PER_BLOCK
from monitor.signals import GAP
from runtime.capture import BLOCK_MS, FRAMES_BYTES
from runtime.self_test import SelfTestError, self_test

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from array import array
    from collections.abc import Iterator
    from typing import Any

    from runtime.capture import Capture

_SILENCE_MS = const(250)
_RETRY_MS = const(1000)
_FAULTS_BEFORE_RESTART = const(3)
_BLOCKS_TO_TRUST = const(13)  # The alarm lasts until the chip has worked for a second.


class FrontEnd:
    """While the chip is out of use, gap blocks keep the sample counter up with the board's time."""

    def __init__(self, capture: "Capture", lead_count: int, pulse_sensor: "Any" = None) -> None:
        self.frames: Any = capture.frames
        self.pulse: array | None = None
        self.backlog = 0  # Blocks waiting behind the one just taken.
        self.due_ms = ticks_ms()
        self.dropped = 0  # Conversions lost while the chip was running.
        self.findings: dict[str, str] = {}
        self._capture, self._lead_count, self._pulse_sensor = capture, lead_count, pulse_sensor
        self._running = self._tested = False
        self._played: Iterator[bytearray] | None = None
        self._healthy: bytes | None = None
        self._faults = self._doubt_blocks = self._owed_blocks = 0
        self._covered_ms = self._retry_ms = self.due_ms

    def start(self) -> None:
        self._try_start()
        self._covered_ms = ticks_ms()

    def stop(self) -> None:
        self._halt()
        if self._pulse_sensor:
            self._pulse_sensor.stop()

    def play(self, blocks: "Iterator[bytearray] | None") -> None:
        """Give these blocks of frames in place of the chip's, or with None go back to the chip."""
        self._played, self._healthy = blocks, None
        self._retry_ms, self._doubt_blocks = ticks_ms(), _BLOCKS_TO_TRUST
        self.findings.clear()
        self._halt()

    @micropython.native
    def take(self) -> int:
        """The flags of the next block, now in `frames` and `pulse`, or -1 if there is none yet."""
        if self._owed_blocks or not self._running:
            return self._take_gap()
        capture = self._capture
        waiting = capture.take()
        self.due_ms = capture.due_ms
        now_ms = ticks_ms()
        if not waiting:
            if ticks_diff(now_ms, self._covered_ms) > _SILENCE_MS:
                self._fail("front_end", "the ADS1293 has stopped sending")
            return -1
        self.backlog = waiting - 1
        owed_blocks = 0
        if self._doubt_blocks == _BLOCKS_TO_TRUST:  # The chip may have been slow to start again.
            owed_blocks = max(0, ticks_diff(now_ms, self._covered_ms) // BLOCK_MS - waiting)
            self._owed_blocks = owed_blocks
        self._covered_ms = now_ms
        self.frames = frames = capture.frames
        if self._pulse_sensor:
            self.pulse = self._pulse_sensor.take()
        if capture.lost or owed_blocks:
            self.dropped += capture.lost
            return GAP
        sound = ads1293.are_frames(frames, FRAMES_BYTES)
        return 0 if sound and self._healthy == capture.registers else self._examine(sound)

    def _examine(self, sound: bool) -> int:
        """A block with anything to attend to. One with nothing becomes the pattern of health."""
        registers, self._healthy = self._capture.registers, None
        if not (sound and ads1293.is_running(registers, self._lead_count)):
            self.dropped += FRAMES_PER_BLOCK
            self._faults += 1
            if self._faults == _FAULTS_BEFORE_RESTART:
                self._fail("front_end", "the ADS1293's data or registers are corrupt")
            return GAP
        self._faults = 0
        flags = ads1293.decode_flags(registers, self._lead_count)
        access = ads1293.common_mode_access(registers)
        self._capture.repeat(access)
        if self._doubt_blocks:
            self._doubt_blocks -= 1
        else:
            self.findings.clear()
            if not flags and access == ads1293.NO_ACCESS:
                self._healthy = bytes(registers)
        return flags

    def _take_gap(self) -> int:
        self.pulse, self.backlog = None, 0
        if not self._running:
            due = not self._owed_blocks and ticks_diff(ticks_ms(), self._retry_ms) >= 0
            if due and not self._played:
                self._try_start()
            late_blocks = ticks_diff(ticks_ms(), self._covered_ms) // BLOCK_MS
            self._owed_blocks += late_blocks
            self._covered_ms = ticks_add(self._covered_ms, late_blocks * BLOCK_MS)
        behind = self._owed_blocks > 1 or self._running  # Or else the parts may have the time.
        self.due_ms = ticks_add(self._covered_ms, 0 if behind else BLOCK_MS)
        if not self._owed_blocks:
            return -1
        self._owed_blocks -= 1
        if self._played:
            self.frames = next(self._played)
            return 0
        return GAP

    def _try_start(self) -> None:
        capture = self._capture
        try:
            if not self._tested:
                self_test(capture)
                self._tested = True
            capture.chip.identify()
            capture.chip.configure(self._lead_count)
            capture.repeat(ads1293.NO_ACCESS)
            capture.start()
        except (ads1293.ChipError, OSError) as error:
            self._fail("self_test" if isinstance(error, SelfTestError) else "front_end", str(error))
            self._retry_ms = ticks_add(ticks_ms(), _RETRY_MS)
        else:
            self._running = True

    def _fail(self, name: str, reason: str) -> None:
        self.findings[name] = reason
        self._faults, self._doubt_blocks, self._healthy = 0, _BLOCKS_TO_TRUST, None
        self._retry_ms = ticks_ms()
        self._halt()

    def _halt(self) -> None:
        self._running = False
        try:
            self._capture.stop()
        except OSError:
            pass  # The bus has failed, and the next start will say so.
