"""The last seconds of a bed's signal, and the alarm strips cut from them."""

from collections import deque
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from cardiolet.timeline import SAMPLE_HZ

Samples = NDArray[np.float32]
"""Shaped (signals, samples), NaN where there was no signal."""

_KEPT_SAMPLES = 40 * SAMPLE_HZ
_MOST_STRIPS = 60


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


@dataclass
class Strip:
    number: int
    name: str
    priority: int
    reason: str
    time: float
    alarm_sample: int
    seconds: int
    samples: Samples = field(default_factory=lambda: np.empty((0, 0), np.float32))
    beats: list[tuple[int, str]] = field(default_factory=list)

    @property
    def first(self) -> int:
        """An alarm follows its cause, so most of a strip lies before it."""
        return self.alarm_sample - (self.seconds // 2 + 2) * SAMPLE_HZ

    @property
    def stop(self) -> int:
        return self.first + self.seconds * SAMPLE_HZ


class Strips:
    """When there are too many, the oldest of the least urgent goes."""

    def __init__(self) -> None:
        self.kept: dict[int, Strip] = {}
        self._growing: list[Strip] = []

    def begin(self, strip: Strip) -> None:
        if len(self.kept) >= _MOST_STRIPS:
            del self.kept[min(self.kept.values(), key=lambda other: other.priority).number]
        self.kept[strip.number] = strip
        self._growing.append(strip)

    def fill(self, recent: Recent) -> None:
        """Bring the unfinished strips up to date. The last beats' labels come 2 s late."""
        for strip in self._growing:
            if recent.stop - _KEPT_SAMPLES <= strip.first:
                strip.samples = recent.between(strip.first, strip.stop)
                strip.beats = [beat for beat in recent.beats if strip.first <= beat[0] < strip.stop]
        self._growing = [s for s in self._growing if recent.stop < s.stop + 2 * SAMPLE_HZ]
