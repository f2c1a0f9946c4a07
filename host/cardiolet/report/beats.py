"""The beats of a report, and what follows from them alone: rates, runs and patterns."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cardiolet.recording import Signal
from cardiolet.report.spans import Span, overlap

Mask = NDArray[np.bool_]

RATE_INTERVALS = 8
LONGEST_RATE_INTERVAL_SECONDS = 4.0

_LONGEST_RUN_INTERVAL_SECONDS = 3.0
_LONGEST_BREAK_BEATS = 8
_NEIGHBOURS = 16


class Run(NamedTuple):
    """Ectopic beats of one kind in a row, from a single one up."""

    start: float
    stop: float
    beats: int

    @property
    def bpm(self) -> float:
        return 60 * (self.beats - 1) / max(self.stop - self.start, 1e-3)


class Rate(NamedTuple):
    """Over the intervals from `start` to `stop`."""

    start: float
    stop: float
    bpm: float


class Rates(NamedTuple):
    lowest: Rate
    mean_bpm: float
    highest: Rate


@dataclass(frozen=True)
class Beats:
    t: Signal
    labels: NDArray[np.str_]
    clusters: NDArray[np.int64]
    rr: Signal
    """The seconds since the beat before; NaN if beats may have been lost between."""
    in_noise: Mask

    def between(self, start: float, stop: float) -> slice:
        return slice(*np.searchsorted(self.t, (start, stop)))

    def count(self, label: str, part: slice = slice(None)) -> int:
        return int(np.sum(self.labels[part] == label))

    @cached_property
    def ventricular(self) -> list[Run]:
        """A fusion beat belongs to a run only between two ventricular beats."""
        return self._runs(r"V(?:F*V)*")

    @cached_property
    def supraventricular(self) -> list[Run]:
        return self._runs("S+")

    def in_pattern(self, others: int, fewest: int) -> int:
        """How many single PVCs recur, at least `fewest` in a row, with `others` beats between."""
        pattern = rf"(?<![VF])V(?:[NS/]{{{others}}}V(?![VF])){{{fewest - 1},}}"
        return sum(found.count("V") for found in re.findall(pattern, self._sequence[0]))

    def rates(self, part: slice = slice(None)) -> Rates | None:
        """The extremes are over RATE_INTERVALS in a row, or all there are if those are fewer."""
        rr, window_bpm = self.rate_intervals[part], self.window_bpm[part]
        if np.isnan(rr).all():
            return None
        t, mean = self.t[part], 60 / float(np.nanmean(rr))
        whole = Rate(t[0], t[-1], mean)
        if np.isnan(window_bpm).all():
            return Rates(whole, mean, whole)
        lowest, highest = (
            Rate(t[at] - 60 * RATE_INTERVALS / window_bpm[at], t[at], window_bpm[at])
            for at in (np.nanargmin(window_bpm), np.nanargmax(window_bpm))
        )
        return Rates(
            lowest if lowest.bpm <= mean else whole, mean, highest if highest.bpm >= mean else whole
        )

    @cached_property
    def rate_intervals(self) -> Signal:
        """`rr` without arrests and noise."""
        is_usable = (self.rr > 0) & (self.rr <= LONGEST_RATE_INTERVAL_SECONDS)
        return np.where(is_usable & ~self.in_noise, self.rr, np.nan)

    @cached_property
    def window_bpm(self) -> Signal:
        """Over the intervals that end with each beat."""
        padded = np.concatenate([np.full(RATE_INTERVALS, np.nan), self.rate_intervals])
        return 60 * RATE_INTERVALS / np.convolve(padded, np.ones(RATE_INTERVALS), "valid")[1:]

    @cached_property
    def _sequence(self) -> tuple[str, NDArray[np.intp]]:
        """The labels, with a space at each break; and for each letter, its beat's index."""
        breaks = np.flatnonzero(~(self.rr <= _LONGEST_RUN_INTERVAL_SECONDS))
        indices = np.insert(np.arange(len(self.t)), breaks, 0)
        return "".join(np.insert(self.labels, breaks, " ")), indices

    def _runs(self, pattern: str) -> list[Run]:
        letters, indices = self._sequence
        spans = (found.span() for found in re.finditer(pattern, letters))
        t = self.t[indices].tolist()
        return [Run(t[first], t[stop - 1], stop - first) for first, stop in spans]


def as_alarmed(beats: Beats, vtach: list[Span], svt: list[Span]) -> NDArray[np.str_]:
    """The labels, with the runs made whole that the alarms took for one.

    The monitor labels a beat at once, and comes to take a long tachycardia's beats for normal.
    """
    labels = beats.labels.copy()
    in_vtach, in_svt = (overlap(spans, beats.t, beats.t) for spans in (vtach, svt))
    letters = "".join(labels)
    for found in re.finditer(rf"(?<=V)[NSQ]{{1,{_LONGEST_BREAK_BEATS}}}(?=V)", letters):
        first, stop = found.span()
        if in_vtach[first:stop].all() and _keeps_the_run(beats, first, stop):
            labels[first:stop] = "V"
    for found in re.finditer(r"(?<=N)S+", letters):
        first, stop = found.span()
        sinus_rr = np.median(beats.rr[max(first - RATE_INTERVALS, 0) : first])
        if labels[first] == "S":
            while stop < len(labels) and letters[stop] in "NS" and beats.rr[stop] < 0.8 * sinus_rr:
                stop += 1
            if in_svt[first : stop + 2].any():
                labels[first:stop] = "S"
    return labels


def _keeps_the_run(beats: Beats, first: int, stop: int) -> bool:
    """The beats have the pace and the shapes of the ventricular beats around them."""
    near = slice(max(first - _NEIGHBOURS, 0), stop + _NEIGHBOURS)
    is_ventricular = beats.labels[near] == "V"
    if is_ventricular.sum() < _NEIGHBOURS / 2:
        return False
    keeps_pace = beats.rr[first : stop + 1] < 1.3 * np.nanmedian(beats.rr[near][is_ventricular])
    keeps_shape = np.isin(beats.clusters[first:stop], beats.clusters[near][is_ventricular])
    return bool(keeps_pace.all() and keeps_shape.all())
