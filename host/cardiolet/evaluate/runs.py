"""The run-by-run comparison of ANSI/AAMI EC57. Its counts equal those of WFDB's rxr.

Each run in one file is set against the longest run that the other file has at the same time.
Doing that from the reference gives sensitivity, and from the test file positive predictivity.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from itertools import groupby
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cardiolet.evaluate.counts import Overlaps
from cardiolet.evaluate.timeline import (
    BEAT_CLASS,
    LEARNING_SECONDS,
    NEVER,
    Span,
    match_window,
    starts_shutdown,
)
from cardiolet.formats.annotations import Annotation

LONG = 6  # Longer runs, and fibrillation, count as this many beats.
RUN_LENGTHS = {
    "couplet": range(2, 3),
    "short_run": range(3, LONG),
    "long_run": range(LONG, LONG + 1),
}

Kind = Literal["V", "S"]
_MEMBERS = {"V": "VF", "S": "S"}
_FIBRILLATION = {"V": "(VF", "S": "(AF"}


@dataclass(frozen=True)
class RunComparison:
    """Both matrices are indexed by the reference's run length and then the test's, 0 to 6."""

    sensitivity: NDArray[np.int64]
    predictivity: NDArray[np.int64]

    def counts(self, category: str) -> Overlaps:
        """A run is found if the other file's is at least as long as the category's shortest."""
        lengths = RUN_LENGTHS[category]
        real, seen = self.sensitivity[list(lengths)], self.predictivity.T[list(lengths)]
        parts = real[:, lengths.start :], real, seen[:, lengths.start :], seen
        return Overlaps(*(int(part.sum()) for part in parts))


def compare_runs(
    reference: Sequence[Annotation],
    test: Sequence[Annotation],
    fs: float,
    length: int | None = None,
    kind: Kind = "V",
    start_seconds: float = LEARNING_SECONDS,
) -> RunComparison:
    """Compare ventricular or supraventricular runs."""
    truth, found = _Track(reference, kind), _Track(test, kind)
    scored, window = (round(start_seconds * fs), length or NEVER), match_window(fs)

    def tally(own: _Track, other: _Track) -> NDArray[np.int64]:
        matrix = np.zeros((LONG + 1, LONG + 1), np.int64)
        for beats, first, last in own.runs(scored):
            matrix[beats, other.longest_run(first - window, last + window)] += 1
        return matrix

    return RunComparison(tally(truth, found), tally(found, truth).T)


class _Role(Enum):
    MEMBER = auto()
    BREAK = auto()
    ONSET = auto()  # Of fibrillation.
    END = auto()
    OTHER_ONSET = auto()  # Of the other chamber's, which breaks a run only in the file searched.


class _Step(NamedTuple):
    sample: int
    role: _Role


class _Track:
    """An annotation file reduced to what begins, lengthens or ends one kind of run."""

    def __init__(self, annotations: Sequence[Annotation], kind: Kind) -> None:
        self._steps: list[_Step] = []
        self._episodes: list[Span] = []
        rhythm = ""
        for mark in annotations:
            before, rhythm = rhythm, _rhythm_after(mark, rhythm)
            if mark.symbol in BEAT_CLASS:
                label = BEAT_CLASS[mark.symbol]
                member = ("S" if (label, rhythm) == ("N", "(AF") else label) in _MEMBERS[kind]
                self._steps.append(_Step(mark.sample, _Role.MEMBER if member else _Role.BREAK))
            elif starts_shutdown(mark):
                self._steps.append(_Step(mark.sample, _Role.BREAK))
                self._end_episode(mark.sample)
            elif before != rhythm == _FIBRILLATION[kind]:
                self._steps.append(_Step(mark.sample, _Role.ONSET))
                self._episodes.append((mark.sample, NEVER))
            elif before != rhythm:
                if rhythm or before == _FIBRILLATION[kind]:
                    self._steps.append(
                        _Step(mark.sample, _Role.OTHER_ONSET if rhythm else _Role.END)
                    )
                self._end_episode(mark.sample)
        self._samples = [step.sample for step in self._steps]

    def _end_episode(self, sample: int) -> None:
        if self._episodes and self._episodes[-1][1] == NEVER:
            self._episodes[-1] = self._episodes[-1][0], sample

    def _between(self, first: int, last: int) -> list[_Step]:
        return self._steps[bisect_left(self._samples, first) : bisect_right(self._samples, last)]

    def runs(self, scored: Span) -> Iterator[tuple[int, int, int]]:
        """The length, start and end of each run."""
        first = last = scored[0]
        beats = LONG if any(onset < first <= end for onset, end in self._episodes) else 0
        for sample, role in self._between(*scored):
            if role is _Role.BREAK:
                if beats:
                    yield min(beats, LONG), first, last
                beats = 0
            elif role is _Role.ONSET and not beats:
                beats, first = LONG, sample  # As in rxr, it has no extent until a beat or its end.
            elif role is _Role.MEMBER:
                beats, first, last = beats + 1, first if beats else sample, sample
            elif role is _Role.END and beats:
                last = sample
        if beats:
            endless = self._episodes and self._episodes[-1][1] == NEVER
            yield min(beats, LONG), first, scored[1] if endless else last

    def longest_run(self, first: int, last: int) -> int:
        if any(onset <= max(first - 1, last) and end > first for onset, end in self._episodes):
            return LONG
        streaks = groupby(step.role for step in self._between(first, last))
        lengths = [len(list(streak)) for role, streak in streaks if role is _Role.MEMBER]
        return min(max(lengths, default=0), LONG)


def _rhythm_after(mark: Annotation, rhythm: str) -> str:
    """Follow whether the heart fibrillates or flutters: "(VF", "(AF", or "" for neither."""
    if mark.symbol == "+":
        return mark.note[:3] if mark.note[:3] in _FIBRILLATION.values() else ""
    if mark.symbol == "[":
        return "(VF"
    return "" if (mark.symbol, rhythm) == ("]", "(VF") else rhythm
