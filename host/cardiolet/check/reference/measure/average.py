"""The running average beat, and how a part of a new beat fits it."""

from typing import NamedTuple

import numpy as np

from cardiolet.check.reference.measure.delineate import POINTS, Integers

ZERO = 32768
"""The firmware stores each point of an average plus this."""
_MARGIN = 1024


class Signals:
    """Microvolts by lead and sample, which are zero before the start."""

    def __init__(self, values: Integers) -> None:
        self._values = np.pad(values, ((0, 0), (_MARGIN, _MARGIN)))

    def at(self, leads: list[int], times: Integers) -> Integers:
        return self._values[:, times + _MARGIN][leads]

    def quarters(self, leads: list[int], times: Integers) -> Integers:
        """Smoothed by 1 2 1, and so in quarter microvolts."""
        return self.at(leads, times - 1) + 2 * self.at(leads, times) + self.at(leads, times + 1)


class Fit(NamedTuple):
    shift: int
    error: int
    """Sums of squared slopes: of the difference, the beat and the average."""
    own: int
    energy: int


def learn(points: Integers, beats: int, wide: Signals, origin: int, leads: list[int]) -> None:
    """Move an average, in place, towards the last of its `beats`."""
    level = wide.at(leads, origin + np.arange(120, 152)).sum(axis=1, keepdims=True) // 8
    beat = (wide.quarters(leads, origin + 2 * np.arange(POINTS)) - level).clip(-ZERO, ZERO - 1)
    pull = beat - points[leads]
    if beats > 4:
        pull = pull.clip(-640, 640)
    points[leads] += (pull * (256 // min(beats, 8)) + 128) // 256


def fit(
    points: Integers, wide: Signals, origin: int, end: int, reach: int, leads: list[int]
) -> Fit:
    """Compare 12 slopes, of 33 ms each and ending at `end`, at each shift within `reach`."""
    taps = end // 2 - 2 * np.arange(12)
    shifts = np.arange(-reach, reach + 1, 1 if reach <= 18 else 2)
    times = origin + 2 * taps + shifts[:, np.newaxis]
    beat = _slopes(wide.quarters(leads, times), wide.quarters(leads, times - 12))
    usual = _slopes(points[:, taps], points[:, taps - 6])[leads, np.newaxis]
    errors = ((beat - usual) ** 2).sum(axis=(0, 2))
    best = np.argmin((errors // 8 + 1) * (8 + np.abs(shifts) // 4))
    sums = shifts[best], errors[best], (beat[:, best] ** 2).sum(), (usual**2).sum()
    return Fit(*map(int, sums))


def travel(smooth: Signals, lead: int, centre: int) -> int:
    """The rises and falls, in steps of 17 ms, from 200 ms before a beat to 250 ms after."""
    return int(np.abs(np.diff(smooth.at([lead], centre + np.arange(-72, 91, 6)))).sum())


def _slopes(later: Integers, earlier: Integers) -> Integers:
    return ((later - earlier + 4) // 8).clip(-1400, 1400)
