"""The beat and rhythm marks of day-long recordings: real intervals, without their signals."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cardiolet.errors import InputError
from cardiolet.evaluate import databases
from cardiolet.evaluate.rhythms import RhythmEpisode, spells
from cardiolet.formats.annotations import read_annotations
from cardiolet.recording import Signal
from cardiolet.training.labelled_signal import CLASSES, SUPRAVENTRICULAR, VENTRICULAR, Classes

RHYTHMS = ("N", "AFIB", "AFL")
SINUS, FIBRILLATION, FLUTTER = range(3)
SOUGHT = ("fibrillation", "atrial ectopy", "ventricular ectopy", "changes")
"""What an excerpt can be chosen for."""

_HZ = {"ltafdb": 128, "afdb": 250}
_VENTRICULAR_RHYTHMS = ("VT", "IVR", "B", "T")  # These say nothing of the atria.
_TRIES = 24
_SHORTEST_S, _LONGEST_S = 0.22, 3.5  # Other intervals are flaws in the marks.


@dataclass(frozen=True)
class Marks:
    times: Signal
    classes: Classes
    rhythms: NDArray[np.int64]
    """The atria's at each beat, as an index into `RHYTHMS`."""

    def part(self, start: int, stop: int) -> "Marks":
        """Some of the beats, from half a second on."""
        times = self.times[start:stop]
        return Marks(times - times[0] + 0.5, self.classes[start:stop], self.rhythms[start:stop])

    def episodes(self) -> list[RhythmEpisode]:
        firsts = np.flatnonzero(np.diff(self.rhythms, prepend=-1))
        edges = [0.0, *self.times[firsts[1:]], self.times[-1] + 1]
        names = [RHYTHMS[rhythm] for rhythm in self.rhythms[firsts]]
        return list(map(RhythmEpisode, names, edges, edges[1:]))


def folder(database: str) -> Path:
    """A copy of the annotations alone serves as well as the whole database."""
    try:
        return databases.find(f"{database}_marks")
    except InputError:
        return databases.find(database)


@cache
def read_marks(database: str, record: str) -> Marks:
    """afdb's beats are a program's, and all are called normal."""
    path, fs = folder(database) / record, _HZ[database]
    marks = read_annotations(f"{path}.atr")
    beats = read_annotations(f"{path}.qrs") if database == "afdb" else marks
    beats = [beat for beat in beats if beat.symbol in CLASSES]
    times = np.array([beat.sample for beat in beats]) / fs
    rhythms, rhythm = np.zeros(len(times), np.int64), SINUS
    for name, start, stop in spells(marks, fs, times[-1] + 1):
        if name not in _VENTRICULAR_RHYTHMS:
            rhythm = RHYTHMS.index(name) if name in RHYTHMS else SINUS
        rhythms[slice(*np.searchsorted(times, (start, stop)))] = rhythm
    return Marks(times, np.array([CLASSES[beat.symbol] for beat in beats]), rhythms)


def excerpt(random: np.random.Generator, marks: Marks, seconds: float, sought: str) -> Marks:
    """Of some excerpts drawn at random, an unbroken one with the most of what is sought."""
    starts = random.uniform(marks.times[0], marks.times[-1] - seconds, _TRIES)
    bounds = np.searchsorted(marks.times, np.column_stack([starts, starts + seconds]))
    parts = [marks.part(start, stop) for start, stop in bounds if stop - start > seconds / 3]
    return max(parts, key=lambda part: (_is_unbroken(part), _amount(part, sought)))


def _is_unbroken(marks: Marks) -> bool:
    intervals = np.diff(marks.times)
    return bool(intervals.min() >= _SHORTEST_S and intervals.max() <= _LONGEST_S)


def _amount(marks: Marks, sought: str) -> float:
    fibrillating = marks.rhythms == FIBRILLATION
    amounts = (
        fibrillating.mean(),
        min(np.mean(~fibrillating & (marks.classes == SUPRAVENTRICULAR)), 0.4),
        min(np.mean(marks.classes == VENTRICULAR), 0.25),
        min(np.diff(fibrillating).sum(), 2),
    )
    return float(amounts[SOUGHT.index(sought)])
