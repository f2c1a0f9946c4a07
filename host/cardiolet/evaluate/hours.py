"""Ectopic activity hour by hour, and its grade (thesis, chapter 11)."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import groupby

GRADES = ("none", "PVCs", "frequent PVCs", "couplets", "runs")

_HOUR = 3600
_FREQUENT_PER_HOUR = 30
_LONGEST_GAP_SECONDS = 3.0  # Beats further apart are not one run: the signal was lost between.


@dataclass
class Hour:
    start: float
    stop: float
    labels: Counter[str] = field(default_factory=Counter)
    runs: Counter[int] = field(default_factory=Counter)
    """How many stretches of ventricular beats there were of each length, from 1 up."""
    fibrillation: bool = False

    @property
    def long_runs(self) -> int:
        return sum(count for beats, count in self.runs.items() if beats >= 3)

    @property
    def grade(self) -> int:
        """An index of GRADES. A part of an hour is judged by its rate of PVCs."""
        if self.fibrillation or self.long_runs:
            return 4
        if self.runs[2]:
            return 3
        if self.runs[1] * _HOUR > _FREQUENT_PER_HOUR * (self.stop - self.start):
            return 2
        return 1 if self.runs[1] else 0


def count_hours(
    beats: Iterable[tuple[float, str]],
    seconds: float,
    fibrillation: Iterable[tuple[float, float]] = (),
    shortest_seconds: float = 0,
) -> list[Hour]:
    """Sort (time, label) pairs into hours. A rest under `shortest_seconds` joins the last one.

    A run belongs to the hour in which it begins. Fusion beats lengthen a run but make none.
    """
    count = max(1, math.ceil((seconds - shortest_seconds) / _HOUR))
    hours = [Hour(index * _HOUR, (index + 1) * _HOUR) for index in range(count)]
    hours[-1].stop = seconds

    def hour_at(t: float) -> Hour:
        return hours[min(max(int(t // _HOUR), 0), count - 1)]

    stretches, latest = 0, -math.inf

    def stretch(beat: tuple[float, str]) -> int:
        nonlocal stretches, latest
        t, label = beat
        hour_at(t).labels[label] += 1
        stretches += label not in "VF" or t - latest > _LONGEST_GAP_SECONDS
        latest = t
        return stretches if label in "VF" else -1

    for _, group in groupby(beats, stretch):
        run = list(group)
        if any(label == "V" for _, label in run):
            hour_at(run[0][0]).runs[len(run)] += 1
    for start, stop in fibrillation:
        for hour in hours:
            hour.fibrillation |= start < hour.stop and stop > hour.start
    return hours
