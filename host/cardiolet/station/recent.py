"""The last seconds of a bed's signal."""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from cardiolet.timeline import SAMPLE_HZ

Samples = NDArray[np.float32]
"""Shaped (signals, samples), NaN where there was no signal."""

_KEPT_SAMPLES = 40 * SAMPLE_HZ


class Recent:
    """Samples are numbered from the bed's start, and a number is never used again."""

    def __init__(self, signal_count: int, stop: int = 0) -> None:
        self.stop = stop
        self.beats: deque[tuple[int, str]] = deque(maxlen=250)
        self._ring = np.full((signal_count, _KEPT_SAMPLES), np.nan, dtype=np.float32)

    def add(self, first: int, samples: Samples) -> None:
        skipped = np.arange(max(self.stop, first - _KEPT_SAMPLES), first)
        self._ring[:, skipped % _KEPT_SAMPLES] = np.nan
        self.stop = first + samples.shape[1]
        self._ring[:, np.arange(first, self.stop) % _KEPT_SAMPLES] = samples

    def between(self, first: int, stop: int) -> Samples:
        numbers = np.arange(first, stop)
        kept = (numbers >= self.stop - _KEPT_SAMPLES) & (numbers < self.stop)
        return np.where(kept, self._ring[:, numbers % _KEPT_SAMPLES], np.float32("nan"))
