"""The chip model on a test rig: it follows a simulated board's clock, and faults can be injected.

A board sends lines of JSON, [request, its time in seconds, argument]. Each answer is the data-ready
rate in millihertz (-1 to switch the board off) and a length, 32 bits each, then that many bytes.
"""

import json
import math
import socket
import struct
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from cardiolet.errors import InputError
from cardiolet.recording import Recording
from cardiolet.sim import blocks
from cardiolet.sim.ads1293 import Ads1293

_START_UP_SECONDS = 10
_BATCH_BLOCKS = 200
_ELECTRODE_PINS = {"ra_off": 1, "la_off": 2, "ll_off": 3, "rl_off": 4, "v_off": 5}

FAULTS = {
    "reset": "the chip is held in reset, or with seconds=0 is reset once",
    "no_clock": "the crystal does not run",
    "slow_clock": "the chip runs at 60 % of its rate",
    "stuck_data_ready": "the data-ready line never falls",
    "miso_low": "every bit reads 0",
    "miso_high": "every bit reads 1",
    "bit_errors": "one bit in a hundred is read wrongly",
    "dead_channel": "channel 2 always converts 0 V",
    **dict.fromkeys(_ELECTRODE_PINS, "that electrode is off"),
}


@dataclass(frozen=True)
class Fault:
    """One of FAULTS, from so many seconds after the board's power-on."""

    kind: str
    start: float = 0.0
    seconds: float = math.inf

    def __post_init__(self) -> None:
        if self.kind not in FAULTS:
            raise InputError(f"unknown fault {self.kind!r}; there are {', '.join(FAULTS)}")


class Rig:
    """The recording starts with the first conversion of the electrodes, and then never waits.

    With `speed`, the board is held to that multiple of real time. With `ends`, it is switched off
    when the recording is over; otherwise the last value is held.
    """

    def __init__(
        self,
        recording: Recording,
        faults: Sequence[Fault] = (),
        speed: float | None = None,
        ends: bool = False,
    ) -> None:
        self.chip = Ads1293(recording)
        self.faults = list(faults)
        self.error: Exception | None = None
        """What reading the recording raised, which switches the board off."""
        self._recording, self._speed, self._ends = recording, speed, ends
        self._pulse = blocks.PulseSensor(recording)
        self._random = np.random.default_rng(0)
        self._active: set[str] = set()
        self._ahead: dict[int, bytes] = {}
        self._now = -1.0
        self._origin: float | None = None
        self._wall_origin = -math.inf
        self._socket, self.board_end = socket.socketpair()

    def __enter__(self) -> Self:
        threading.Thread(target=self._serve, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self.board_end.close()

    @property
    def seconds(self) -> float:
        """The board's time since power-on, when it last used the chip."""
        return self._now

    def rewind(self) -> None:
        """While the chip is stopped: have the recording start anew with its next conversion."""
        self._origin = None

    def _serve(self) -> None:
        with suppress(OSError), self._socket, self._socket.makefile("rb") as requests:
            for line in requests:
                try:
                    data = self._answer(*json.loads(line))
                except Exception as error:
                    self.error, data = error, None
                rate = -1 if data is None else round(1000 * self._rate_hz())
                self._socket.sendall(struct.pack("<iI", rate, len(data or b"")) + (data or b""))

    def _answer(self, request: str, now: float, argument: Any) -> bytes | None:
        self._advance(now)
        if self._ends and now > self._recording.seconds + _START_UP_SECONDS:
            return None
        if request == "transfer":
            self._ahead.clear()
            return self._corrupt(self.chip.transfer(bytes(argument)))
        if request == "preview":
            return self._corrupt(self.chip.preview(argument, 80))
        first = now - argument  # For "frames" and "blocks": how long ago the first conversion was.
        if self._origin is None and self._rate_hz() and not self.chip.testing:
            self._origin = first
        played = 0.0 if self._origin is None else first - self._origin
        blocks_left = blocks.count_blocks(self._recording) - round(played / blocks.BLOCK_SECONDS)
        if self._ends and blocks_left <= 0:
            return None
        if not self._rate_hz():
            return b""
        self.chip.position = round(played * self.chip.rate_hz)
        if request == "blocks" and self._speed and not (self.faults or self.chip.testing):
            return self._paced_block()
        data = self._frames() if request == "frames" else self._blocks(blocks_left)
        return b"" if "stuck_data_ready" in self._active else data

    def _paced_block(self, at_once: int = 4) -> bytes:
        """Four cost hardly more to make than one, which matters with many beds."""
        position = self.chip.position
        if position not in self._ahead:
            count = at_once if self._ahead else 1  # None ahead while the driver is adjusting.
            made = blocks.make_blocks(self.chip, self._pulse, count)
            positions = range(position, self.chip.position, blocks.FRAMES_PER_BLOCK)
            self._ahead = dict(zip(positions, (row.tobytes() for row in made), strict=True))
        return self._ahead[position]

    def _frames(self) -> bytes:
        """The next 40, whose errors the next read of the registers will show."""
        made = self.chip.convert(blocks.FRAMES_PER_BLOCK)
        self.chip.latch(made.errors)
        return self._corrupt(self._deaden(made.frames).tobytes())

    def _blocks(self, blocks_left: int) -> bytes:
        in_bulk = not (self._speed or self.faults or self.chip.testing)
        most = min(_BATCH_BLOCKS, blocks.chunk_blocks(self._recording), blocks_left)
        count = max(1, most) if in_bulk else 1
        made = blocks.make_blocks(self.chip, self._pulse, count)
        made["frames"] = self._deaden(made["frames"].reshape(-1, 10)).reshape(count, -1)
        return self._corrupt(made.tobytes())

    def _advance(self, now: float) -> None:
        faults = [fault for fault in self.faults if self._now < fault.start + fault.seconds]
        self._active = {fault.kind for fault in faults if fault.start <= now}
        self._now = now
        if "reset" in self._active:
            self.chip.reset()
        self.chip.unplugged = {pin for k, pin in _ELECTRODE_PINS.items() if k in self._active}
        if self._speed:  # A board that has fallen more than a second behind does not catch up.
            wall = time.monotonic()
            if wall - self._wall_origin > now / self._speed + 1:
                self._wall_origin = wall - now / self._speed
            time.sleep(max(0.0, self._wall_origin + now / self._speed - wall))

    def _rate_hz(self) -> float:
        if "no_clock" in self._active:
            return 0.0
        return self.chip.rate_hz * (0.6 if "slow_clock" in self._active else 1.0)

    def _deaden(self, frames: np.ndarray) -> np.ndarray:
        if "dead_channel" in self._active:
            frames[:, 4:7] = (0x79, 0x80, 0x00)
        return frames

    def _corrupt(self, data: bytes) -> bytes:
        if self._active & {"miso_low", "miso_high"}:
            return (b"\0" if "miso_low" in self._active else b"\xff") * len(data)
        if "bit_errors" in self._active:
            flips = np.packbits(self._random.random(8 * len(data)) < 0.01)
            return (np.frombuffer(data, dtype=np.uint8) ^ flips).tobytes()
        return data
