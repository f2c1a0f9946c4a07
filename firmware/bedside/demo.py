"""Plays a made-up ECG in place of the chip's, for a board that has none. Only a person starts it.

`demo_ecg` is made with the firmware, by the host's device/demo.py. Nothing is saved about the demo,
so a power cut ends it.
"""

import micropython
from demo_ecg import BEATS, SCORE, STEP_UV  # pyright: ignore[reportMissingImports]
from micropython import const

from monitor.alarm.table import HIGH
from runtime.capture import FRAMES_BYTES

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

    from runtime.loop import Loop

_FRAMES = const(40)
_ZERO_CODE = const(0x798000)
_CODES_PER_MV = const(11612)


def switch(loop: "Loop", on: bool) -> None:
    """The two `demo` events enclose all that is made up, and the restarts at either end."""
    if on == loop.demo:
        return
    if on and loop.monitor.alarms.lamp == HIGH:
        raise ValueError("the demo cannot start while a high-priority alarm is on show")
    if on:
        loop.emit("demo", loop.monitor.block.now, {"on": True})
    loop.demo = on
    loop.front_end.play(_blocks() if on else None)
    loop.restart("demo" if on else "demo_ended")
    if not on:
        loop.emit("demo", loop.monitor.block.now, {"on": False})


def _blocks() -> "Iterator[bytearray]":
    """The score, round and round: a byte for a beat, and two for the frames until the next."""
    frames, filled, noise = bytearray(FRAMES_BYTES), 0, 1
    while True:
        for at in range(0, len(SCORE), 3):
            beat, length, done = BEATS[SCORE[at]], SCORE[at + 1] << 8 | SCORE[at + 2], 0
            while done < length:
                count = min(length - done, _FRAMES - filled)
                noise = _encode(frames, filled, count, beat, done, noise)
                done, filled = done + count, (filled + count) % _FRAMES
                if not filled:
                    yield frames


@micropython.viper
def _encode(frames: ptr8, first: int, count: int, beat: object, start: int, noise: int) -> int:
    """Write a beat from `start` on as the chip's frames, with 11 uV of noise. It ends at 0 V."""
    levels, length = ptr8(beat), int(len(beat))  # pyright: ignore[reportArgumentType]
    step = int(STEP_UV) * _CODES_PER_MV // 1000
    for frame in range(count):
        for lead in range(3):
            at = 3 * (start + frame) + lead
            noise = (noise * 75 + 74) % 65537
            code = _ZERO_CODE + (noise >> 8) - 128
            if at < length:
                code += (levels[at] - 128) * step
            at = 10 * (first + frame) + 3 * lead
            frames[at + 1] = code >> 16
            frames[at + 2] = code >> 8
            frames[at + 3] = code
    return noise
