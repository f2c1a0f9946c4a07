"""From a column of times, rounded, jittery or broken by gaps, to a rate and sample numbers."""

import math
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cardiolet.errors import InputError
from cardiolet.formats.limits import MAX_GAP_HOURS, MAX_GAPS, MAX_HZ, MIN_HZ
from cardiolet.formats.text.layout import Clock
from cardiolet.recording import Signal

_UNITS_SECONDS = (1.0, 1e-3, 1e-6, 1e-9)
_RATES_AGREE = 0.02
_NO_RATE = "the sample rate is unknown; pass --fs HZ"


class Piece(NamedTuple):
    """Rows that follow each other without a gap."""

    start: int
    """The sample number of the first."""
    row: int
    rows: int
    follows_on: bool
    """No gap lies between it and the piece before."""


class Timing:
    """Fed a clock column in order, it gives seconds from the first row and learns the rate."""

    def __init__(self, clock: Clock, first_values: Signal, fs: float | None) -> None:
        self._clock, self._given_fs = clock, fs
        self._previous = self._origin = float(first_values[0])
        self._count, self._begun = 0.0, False
        self._modulus = _modulus(first_values)
        steps = np.diff(first_values)
        forward = steps[steps > 0]
        if clock.is_counter or not forward.size:
            if fs is None:
                raise InputError(_NO_RATE)
            self._unit, self._usual_step, self._jitter = 1 / fs, 1 / fs, 0.0
            self._counts = True
        else:
            usual = float(np.percentile(forward, 95, method="lower"))
            mean = float(steps[(steps >= 0) & (steps <= 1.5 * usual)].mean())
            self._unit = clock.unit_seconds or _guess_unit(mean, fs)
            self._usual_step = usual * self._unit
            self._jitter = (usual - max(float(steps.min()), 0.0)) * self._unit
            self._counts = False
        self._steps, self._stepped_seconds, self._runs = 0, 0.0, 1
        self.is_even = True

    def seconds(self, values: Signal, lines: NDArray[np.int64]) -> Signal:
        steps = np.diff(values, prepend=self._previous)
        is_first, self._begun = not self._begun, True
        self._previous = float(values[-1])
        if self._counts:
            steps = self._counted(steps)
            steps[0] *= not is_first
        if (steps < 0).any():
            raise InputError(f"line {lines[np.argmax(steps < 0)]}: the time goes backwards")
        if (jumps := steps * self._unit > 3600 * MAX_GAP_HOURS).any():
            line = lines[np.argmax(jumps)]
            raise InputError(f"line {line}: the time jumps by more than {MAX_GAP_HOURS} hours")
        ticks = self._count + np.cumsum(steps) if self._counts else values - self._origin
        self._count = float(ticks[-1])
        steps = steps[is_first:] * self._unit
        regular = steps[~self._is_gap(steps)]
        self._steps += len(regular)
        self._stepped_seconds += float(regular.sum())
        self._runs += len(steps) - len(regular)
        if self._runs > MAX_GAPS:
            raise InputError(f"it has more than {MAX_GAPS} gaps in time")
        return ticks * self._unit

    @property
    def measured_fs(self) -> float:
        """A whole number, if the times are too coarse to tell it from one."""
        if not self._stepped_seconds:
            return 1 / self._usual_step
        fs = self._steps / self._stepped_seconds
        for simple in (self._given_fs, round(fs)):
            slack = max(self._jitter * math.sqrt(self._runs), 0.5 / fs)
            if simple and abs(self._steps / simple - self._stepped_seconds) <= slack * 1.001:
                return float(simple)
        return fs

    def pieces(self, chunks: Iterable[Signal]) -> Iterator[Piece]:
        """Cut the seconds at each gap, and note whether counting rows keeps to the clock."""
        fs = self.measured_fs
        slack = max(2 * self._usual_step, 0.01)
        row = end = 0
        previous = 0.0
        for seconds in chunks:
            gaps = self._is_gap(np.diff(seconds, prepend=previous))
            edges = sorted({0, *np.flatnonzero(gaps).tolist(), len(seconds)})
            for first, stop in pairwise(edges):
                start = max(end, round(seconds[first] * fs)) if gaps[first] else end
                counted = (start + np.arange(stop - first)) / fs
                self.is_even &= bool(np.abs(counted - seconds[first:stop]).max() <= slack)
                yield Piece(start, row + first, stop - first, not gaps[first])
                end = start + stop - first
            row, previous = row + len(seconds), seconds[-1]

    def _is_gap(self, steps: Signal) -> NDArray[np.bool_]:
        return steps > 1.5 * self._usual_step

    def _counted(self, steps: Signal) -> Signal:
        """A counter that stands still or wraps has still moved on by at least one."""
        return np.maximum(np.where(steps < 0, steps % self._modulus, steps), 1)


def _modulus(counts: Signal) -> float:
    """Where a counter wraps: seen in its first values, or else taken to have 16 bits."""
    wraps = np.flatnonzero(np.diff(counts) < 0)
    return max(float(np.ptp(counts)) + 1, 1.0) if wraps.size else 65536.0


def _guess_unit(step: float, fs: float | None) -> float:
    """Units are 1000 times apart and usable rates only 200, so at most one unit fits."""
    for unit in _UNITS_SECONDS:
        if MIN_HZ * (1 - _RATES_AGREE) <= 1 / (step * unit) <= MAX_HZ:
            return unit
    if fs is None:
        raise InputError(
            f"its times step by {step:.4g}, which is not {MIN_HZ} to {MAX_HZ} Hz in seconds, ms, "
            "µs or ns; pass --fs HZ"
        )
    return 1 / (step * fs)
