"""A recording cut into the firmware's 75 ms blocks, in bulk."""

import math
from collections.abc import Iterator

import numpy as np

from cardiolet.errors import TargetError
from cardiolet.recording import Recording
from cardiolet.sim.ads1293 import ERRORS, Ads1293

BLOCK_SECONDS = 0.075
FRAMES_PER_BLOCK = 40
FRAME_BYTES = 10
RATE_HZ = 1600 / 3

BLOCK = np.dtype(
    [
        ("frames", np.uint8, FRAMES_PER_BLOCK * FRAME_BYTES),
        ("registers", np.uint8, 48),  # 0x00 to 0x2F, read after the last frame
        ("pulse", "<u2", 3),  # All zero when there is none.
    ]
)

_PULSE_HZ = 40
_CHUNK_BLOCKS = 800
_CHUNK_SAMPLES = 200_000


def count_blocks(recording: Recording) -> int:
    return math.ceil(round(recording.seconds / BLOCK_SECONDS, 6))


def stream_blocks(chip: Ads1293, recording: Recording) -> Iterator[np.ndarray]:
    """The whole recording as arrays of BLOCK, from a chip that a driver has set up and started."""
    if not math.isclose(chip.rate_hz, RATE_HZ):
        raise TargetError(f"the driver left the ADS1293 at {chip.rate_hz:.5g} Hz, not 533.33 Hz")
    pulse = PulseSensor(recording)
    total, step = count_blocks(recording), chunk_blocks(recording)
    for first in range(0, total, step):
        yield make_blocks(chip, pulse, min(step, total - first))


def chunk_blocks(recording: Recording) -> int:
    """How many blocks to make at a time, for speed with little memory."""
    return max(1, min(_CHUNK_BLOCKS, int(_CHUNK_SAMPLES / (recording.fs * BLOCK_SECONDS))))


def make_blocks(chip: Ads1293, pulse: "PulseSensor", count: int) -> np.ndarray:
    blocks = np.zeros(count, dtype=BLOCK)
    blocks["pulse"] = pulse.sample(chip.position // FRAMES_PER_BLOCK, count)
    made = chip.convert(count * FRAMES_PER_BLOCK)
    if made.frames.shape[1] != FRAME_BYTES:
        raise TargetError(f"the driver chose frames of {made.frames.shape[1]} bytes, not 10")
    blocks["frames"] = made.frames.reshape(count, -1)
    blocks["registers"] = np.frombuffer(chip.preview(0x80, 48), dtype=np.uint8)
    if made.errors.any():
        errors = made.errors.reshape(count, FRAMES_PER_BLOCK, -1)
        blocks["registers"][:, ERRORS] = np.bitwise_or.reduce(errors, axis=1)
    return blocks


class PulseSensor:
    """A 16-bit converter at 40 Hz, with its gain set so that the signal fills the middle half."""

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self._low, self._span = 0.0, 1.0
        if recording.read_pulse is None or not recording.length:
            return
        width = max(1, min(round(10 * recording.fs), recording.length))
        starts = np.linspace(0, recording.length - width, min(32, recording.length // width + 1))
        seen = np.concatenate([recording.read_pulse(int(at), int(at) + width) for at in starts])
        seen = seen[np.isfinite(seen)]
        if seen.size:
            self._low, self._span = float(seen.min()), float(np.ptp(seen)) or 1.0

    def sample(self, first_block: int, count: int) -> np.ndarray:
        """Each sample is the mean of its 25 ms. A block with a missing value has no pulse."""
        recording = self._recording
        if recording.capture:
            return recording.capture.read_blocks(first_block, count)["pulse"].astype(np.uint16)
        if recording.read_pulse is None:
            return np.zeros((count, 3), dtype=np.uint16)
        per_sample = math.ceil(recording.fs / _PULSE_HZ)
        ticks = 3 * first_block * per_sample + np.arange(3 * count * per_sample)
        at = np.minimum(ticks * recording.fs / (_PULSE_HZ * per_sample), recording.length - 1)
        start, stop = int(at[0]), math.ceil(at[-1]) + 1
        values = np.interp(at, np.arange(start, stop), recording.read_pulse(start, stop).ravel())
        means = values.reshape(count, 3, per_sample).mean(axis=2)
        codes = np.clip(16384 + (means - self._low) * (32768 / self._span), 1, 65535)
        whole = np.isfinite(means).all(axis=1, keepdims=True)
        return np.rint(np.where(whole, codes, 0)).astype(np.uint16)
