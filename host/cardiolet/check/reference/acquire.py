"""Reference for acquisition: decoding, pacer blanking, the 0.04 Hz high-pass and resampling."""

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from cardiolet.check.reference.difference import Difference, in_sequence, in_signal
from cardiolet.check.reference.network import nearest
from cardiolet.sim.taps import FRAMES, GAP, SAMPLES, History, Integers

LIMIT_UV = 16000

_ZERO_CODE = 0x798000
_DELAY = 7  # Frames that the blanker holds back.
_LOOK_BACK = 11


@dataclass(frozen=True)
class Acquired:
    samples: Integers
    lost: list[bool]
    """By block."""
    spikes: list[tuple[int, int]]
    """The block and time of the last pacer pulse in each block that has one."""

    def latest_spikes(self, block: int) -> list[int]:
        """The times of the last eight, up to and including a block."""
        end = bisect_left(self.spikes, (block + 1, 0))
        return [time for _, time in self.spikes[max(end - 8, 0) : end]]


def resampler() -> tuple[Integers, Integers]:
    """For each sample of a block, its eight frames and their weights, which sum to 4096."""
    position = np.arange(SAMPLES)[:, np.newaxis] * FRAMES / SAMPLES - 23 / 6
    frames = np.floor(position).astype(np.int64) + np.arange(-3, 5)
    distance = frames - position
    shape = np.sinc(distance * 2 * 170 / (1600 / 3)) * np.cos(np.pi * distance / 9) ** 2
    weights = np.round(4096 * shape / shape.sum(axis=1, keepdims=True)).astype(np.int64)
    weights[np.arange(SAMPLES), weights.argmax(axis=1)] += 4096 - weights.sum(axis=1)
    return frames, weights


def acquire(history: History, lead: int) -> Acquired:
    codes = history.codes[lead].reshape(-1, FRAMES)
    microvolts = nearest(nearest(codes - _ZERO_CODE, 16) * 1411, 1024)
    raw = np.concatenate([np.zeros(_LOOK_BACK, np.int64), microvolts.ravel()])
    steps, lost, spikes = [], [True], []
    clipped_blocks, roughness = 0, 1000 * FRAMES
    for index, block in enumerate(history.blocks):
        window = raw[index * FRAMES :][: _LOOK_BACK + FRAMES]
        clipped = []
        if block.flags >> 4 + lead & 1:
            clipped = np.flatnonzero(codes[index] == _ZERO_CODE) + _LOOK_BACK
        for frame in clipped:
            window[frame] = window[frame - 1]
        clipped_blocks = clipped_blocks + 1 if len(clipped) else 0
        lost.append(bool(block.flags & (GAP | 1 << lead)) or clipped_blocks >= 3)
        if lost[-1]:
            window[:] = window[3]
        elif lost[-2]:
            window[:_LOOK_BACK] = window[_LOOK_BACK]
        spike, roughness = _blank(window, max(400, 4 * roughness // FRAMES))
        if spike:
            spikes.append((index, index * SAMPLES + (spike + 4) * SAMPLES // FRAMES))
        steps.append(np.diff(window[3:-_DELAY]))
    level, signal = 0, [0] * 7
    for step in np.ravel(steps).tolist():
        level = max(-LIMIT_UV << 8, min(level + (step << 8) - nearest(level, 2048), LIMIT_UV << 8))
        signal.append(level)
    frames, weights = resampler()
    frames = frames + 7 + FRAMES * np.arange(len(codes))[:, np.newaxis, np.newaxis]
    samples = nearest((nearest(np.array(signal), 256)[frames] * weights).sum(axis=2), 4096)
    return Acquired(samples.ravel(), lost[1:], spikes)


def _blank(window: Integers, least_bend: int) -> tuple[int, int]:
    """Bridge each peak that bends sharply over two frames, and 0.6 to 1.4 times as much over four.

    Return the frame of the last one, or 0, and the sum of all bends, each up to 1000.
    """
    bends = np.abs(2 * window[7:-4] - window[5:-6] - window[9:-2])
    if bends.max() < least_bend:
        return 0, int(np.minimum(bends, 1000).sum())
    last = roughness = 0
    for frame in range(7, 7 + FRAMES):
        above = window[frame] - window[frame - 4 : frame + 5]
        inner, outer = above[2] + above[6], above[0] + above[8]
        is_peak = min(inner * above[3], inner * above[5]) >= 0
        is_peak &= inner**2 <= 4 * above[2] * inner <= 3 * inner**2
        roughness += min(abs(int(inner)), 1000)
        if abs(inner) >= least_bend and is_peak and 3 * inner**2 < 5 * outer * inner < 7 * inner**2:
            rise = above[0] - above[8]
            window[frame - 3 : frame + 4] = window[frame - 4] + nearest(rise * np.arange(1, 8), 8)
            last = frame
    return last, roughness


def check(history: History, acquired: list[Acquired]) -> Difference | None:
    for expected, got in zip(acquired, history.acquired, strict=True):
        if difference := in_signal("acquire", expected.samples, got):
            return difference
    spiked = {block for each in acquired for block, _ in each.spikes}
    expected = [
        (block.now, sum(each.lost[i] << lead for lead, each in enumerate(acquired)), i in spiked)
        for i, block in enumerate(history.blocks)
    ]
    got = [(block.now, block.lost, bool(block.spikes)) for block in history.blocks]
    names = "time", "lost", "spikes"
    return in_sequence("acquire", expected, got, lambda item: item[0] - SAMPLES, names)
