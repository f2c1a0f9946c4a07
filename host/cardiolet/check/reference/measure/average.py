"""The running average beat, and how a part of a new beat fits it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cardiolet.check.reference.measure.delineate import POINTS, Found, Integers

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


@dataclass(eq=False)
class Average:
    points: Integers
    before: int = 0
    after: int = 0
    ventricular: bool = False
    beats: int = 0
    surveyed: int = 0
    marks: Found | None = None
    surveys: int = 0
    last_p_odds: int = 0
    j_point_q3: int = 0

    def mark(self, marks: Found) -> None:
        last, self.last_p_odds = self.last_p_odds, marks.p_odds
        if self.marks and self.marks.p_wave and 0 <= marks.p_odds < last:
            marks = marks._replace(p_odds=(marks.p_odds + last) // 2)
        self.marks = marks
        self.surveys += 1
        change_q3 = 8 * (marks.qrs[2] - marks.qrs[0]) - self.j_point_q3
        self.j_point_q3 += change_q3 if self.surveys <= 4 else int(np.sign(change_q3))

    def learn(self, wide: Signals, origin: int, leads: list[int]) -> None:
        self.beats += 1
        level = wide.at(leads, origin + np.arange(120, 152)).sum(axis=1, keepdims=True) // 8
        beat = (wide.quarters(leads, origin + 2 * np.arange(POINTS)) - level).clip(-32768, 32767)
        pull = beat - self.points[leads]
        if self.beats > 4:
            pull = pull.clip(-640, 640)
        self.points[leads] += (pull * (256 // min(self.beats, 8)) + 128) // 256

    def fit(self, wide: Signals, origin: int, end: int, reach: int, leads: list[int]) -> Fit:
        """Compare 12 slopes, of 33 ms each and ending at `end`, at each shift within `reach`."""
        taps = end // 2 - 2 * np.arange(12)
        shifts = np.arange(-reach, reach + 1, 1 if reach <= 18 else 2)
        times = origin + 2 * taps + shifts[:, np.newaxis]
        beat = _slopes(wide.quarters(leads, times), wide.quarters(leads, times - 12))
        usual = _slopes(self.points[:, taps], self.points[:, taps - 6])[leads, np.newaxis]
        errors = ((beat - usual) ** 2).sum(axis=(0, 2))
        best = np.argmin((errors // 8 + 1) * (8 + np.abs(shifts) // 4))
        sums = shifts[best], errors[best], (beat[:, best] ** 2).sum(), (usual**2).sum()
        return Fit(*map(int, sums))


def _slopes(later: Integers, earlier: Integers) -> Integers:
    return ((later - earlier + 4) // 8).clip(-1400, 1400)
