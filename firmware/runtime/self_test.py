"""Sends the chip's test signal through every channel and the board's own capture."""

from time import sleep_ms, ticks_diff, ticks_ms

from micropython import const

from drivers.ads1293 import FRAME_BYTES, ChipError
from monitor.clock import FRAMES_PER_BLOCK
from runtime.capture import BLOCK_MS

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from runtime.capture import Capture

_LEVELS_MV = (200, -200, 0)  # For test codes 1, 2 and 3.
_TOLERANCE_MV = const(20)
_TOLERANCE_MS = const(4)
_TIMEOUT_MS = const(250)


class SelfTestError(ChipError):
    """The chip converts, but wrongly."""


def self_test(capture: "Capture") -> None:
    chip = capture.chip
    chip.identify()
    chip.configure(3)
    for code, expected_mv in enumerate(_LEVELS_MV, 1):
        chip.select_test_signal(code)
        capture.start()
        try:
            first_ms = _await_block(capture)
            if code == 1:
                _check_rate(ticks_diff(_await_block(capture), first_ms))
            _check_levels(capture.frames, expected_mv)
        finally:
            capture.stop()


def _await_block(capture: "Capture") -> "Any":
    began_ms = ticks_ms()
    while not capture.take():
        if ticks_diff(ticks_ms(), began_ms) > _TIMEOUT_MS:
            raise ChipError("the ADS1293's data-ready line is silent")
        sleep_ms(1)
    return ticks_ms()


def _check_rate(block_ms: int) -> None:
    if abs(block_ms - BLOCK_MS) > _TOLERANCE_MS:
        rate_hz = 1000 * FRAMES_PER_BLOCK // max(block_ms, 1)
        raise SelfTestError("the ADS1293 converts at %d Hz, not 533 Hz" % rate_hz)


def _check_levels(frames: memoryview, expected_mv: int) -> None:
    for channel in range(3):
        at = (FRAMES_PER_BLOCK - 1) * FRAME_BYTES + 1 + 3 * channel
        mv = ((frames[at] << 16 | frames[at + 1] << 8) - 0x798000 + 5806) // 11612
        if abs(mv - expected_mv) > _TOLERANCE_MV:
            raise SelfTestError(
                "channel %d reads %d mV for a test signal of %d mV" % (channel + 1, mv, expected_mv)
            )
