"""A clock column as seconds from its first row, whatever its unit and however it wraps."""

from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from cardiolet.errors import InputError
from cardiolet.formats.dates import from_epoch
from cardiolet.formats.limits import MAX_DAYS, MAX_GAP_HOURS, MAX_HZ, MAX_SECONDS, MIN_HZ
from cardiolet.formats.text.layout import Clock
from cardiolet.formats.text.timing import NO_RATE
from cardiolet.recording import Signal

_DAY_SECONDS, _DAYS_BEFORE_1970 = 86400.0, 25569
_UNITS_SECONDS = (1.0, 1e-3, 1e-6, 1e-9, _DAY_SECONDS)
_ROUGHLY = 1.6
_TIMER_RANGES = (2.0**16, 2.0**24, 2.0**32)
_LONGEST_STEP_BACK_SECONDS = 2.0  # Loggers date a packet's samples back from its arrival.


class Elapsed:
    """Fed the column in order. `head` is its first values, and `fs` a rate from elsewhere."""

    def __init__(self, clock: Clock, head: Signal, fs: float | None) -> None:
        self._previous = self._origin = float(head[0])
        self._wrapped = self._count = 0.0
        self._is_first = True
        self._step_back_line, self._steps_back = 0, 0
        self.counts_samples = clock.is_counter or not np.ptp(head)
        if self.counts_samples:
            self._modulus, self._packet = _modulus(head), _rows_per_count(head)
            period = None
        else:
            steps = np.diff(head, prepend=head[0])
            head = head + np.cumsum(_timer_wraps(head, steps))
            period = _rough_step(head)
        if period is None and fs is None:
            raise InputError(NO_RATE)
        self.unit_seconds = 1 / fs if fs and self.counts_samples else clock.unit_seconds or 1.0
        if period and not clock.unit_seconds:
            self.unit_seconds = _guess_unit(period, fs)

    @property
    def start(self) -> datetime | None:
        """If the clock counts from 1970, or a spreadsheet's days from 1900."""
        if self.counts_samples:
            return None
        if self.unit_seconds != _DAY_SECONDS:
            return from_epoch(self._origin * self.unit_seconds)
        start = from_epoch((self._origin - _DAYS_BEFORE_1970) * _DAY_SECONDS)
        return start and start.replace(tzinfo=None)

    @property
    def warnings(self) -> list[str]:
        if not self._steps_back:
            return []
        return [
            f"the time steps back a little in {self._steps_back} row(s), first in line "
            f"{self._step_back_line}; the rows are taken in the order of the file"
        ]

    def seconds(self, values: Signal, lines: NDArray[np.int64]) -> Signal:
        steps = np.diff(values, prepend=self._previous)
        if self.counts_samples:
            steps = self._counted(steps)
            steps[0] *= not self._is_first
            ticks = self._count + np.cumsum(steps)
        else:
            wraps = _timer_wraps(values, steps, self._wrapped)
            steps = steps + wraps
            ticks = values - self._origin + self._wrapped + np.cumsum(wraps)
            self._wrapped += wraps.sum()
        self._previous, self._count, self._is_first = float(values[-1]), float(ticks[-1]), False
        seconds, steps = ticks * self.unit_seconds, steps * self.unit_seconds
        for wrong, fault in (
            (steps < -_LONGEST_STEP_BACK_SECONDS, "goes backwards"),
            (steps > 3600 * MAX_GAP_HOURS, f"jumps by more than {MAX_GAP_HOURS} hours"),
            (seconds > MAX_SECONDS, f"is more than {MAX_DAYS} days on"),
            (seconds < -_LONGEST_STEP_BACK_SECONDS, "goes backwards"),
        ):
            if wrong.any():
                raise InputError(f"line {lines[np.argmax(wrong)]}: the time {fault}")
        if (back := steps < 0).any():
            self._step_back_line = self._step_back_line or int(lines[np.argmax(back)])
            self._steps_back += int(back.sum())
        return seconds

    def _counted(self, steps: Signal) -> Signal:
        """A counter that stands still or wraps has still moved on by at least one sample."""
        skipped = np.maximum(np.where(steps < 0, steps % self._modulus, steps) - 1, 0)
        return 1 + skipped * self._packet


def _timer_wraps(values: Signal, steps: Signal, wrapped: float = 0.0) -> Signal:
    """For each row, the range of a timer that has just run over, or else 0. After that has
    happened, a step back may take the timer back over its end."""
    wraps = np.zeros(len(values))
    for size in _TIMER_RANGES if wrapped or (steps < 0).any() else ():
        is_inside = (np.minimum(values, values - steps) >= 0) & (
            np.maximum(values, values - steps) < size
        )
        is_over = is_inside & (steps < -0.95 * size)
        is_back = is_inside & (steps > 0.95 * size) & (wrapped + size * np.cumsum(is_over) >= size)
        wraps += size * is_over - size * is_back
    return wraps


def _modulus(counts: Signal) -> float:
    """Where a counter wraps: seen in its first values, or else taken to have 8 or 16 bits."""
    if (np.diff(counts) < 0).any():
        return max(float(np.ptp(counts)) + 1, 1.0)
    return 256.0 if counts.max() < 256 else 65536.0


def _rows_per_count(counts: Signal) -> float:
    """More than one if it is packets that are counted."""
    lengths = np.diff(np.flatnonzero(np.diff(counts)))
    return float(np.round(np.median(lengths))) if lengths.size else 1.0


def _rough_step(values: Signal) -> float | None:
    """Over spans that take in several packets, but of which some have no gap."""
    span = max(1, len(values) // 5)
    steps = (values[span:] - values[:-span]) / span
    return float(np.percentile(steps[steps > 0], 10)) if (steps > 0).any() else None


def _guess_unit(step: float, fs: float | None) -> float:
    """Units are 1000 times apart and usable rates only 200, so at most one unit fits."""
    for unit in _UNITS_SECONDS:
        if MIN_HZ / _ROUGHLY <= 1 / (step * unit) <= MAX_HZ * _ROUGHLY:
            return unit
    if fs is None:
        raise InputError(
            f"its times step by {step:.4g}, which is not {MIN_HZ} to {MAX_HZ} Hz in seconds, ms, "
            "µs or ns; pass --fs HZ"
        )
    return 1 / (step * fs)
