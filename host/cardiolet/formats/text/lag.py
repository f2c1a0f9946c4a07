"""A row's lag is its time less its number of sample periods.

Rounding, jitter and packets all make the lag rise and come down again to the same floor. Only lost
samples lift the floor for good. So a gap is a step in the floor, and the right period is the one
that keeps the floor level.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import minimum_filter1d

from cardiolet.recording import Signal

UNNOTICED_SECONDS = 0.01
LONGEST_PACKET_SECONDS = 2.5

_HORIZON_SECONDS, _HORIZON_PACKETS = 5.0, 10  # A lag comes down within the longer of these.
_LONGEST_HORIZON_ROWS = 1 << 18
_QUANTA_SECONDS = (60, 1, 0.1, 0.01, 0.001, 0.0001)
_USUAL_HZ = (100, 125, 128, 130, 200, 250, 256, 300, 360, 500, 512, 1000, 1024, 2000)


def find_packet_rows(head: Signal, period: float) -> int:
    """Packets show as steps among equal times, or as jumps either way among even steps."""
    steps = np.diff(head)
    if np.sum(steps < 0) > 1:
        sizes = np.diff(np.flatnonzero(np.abs(steps - period) > max(period, 0.0015)))
        size = int(np.gcd.reduce(sizes)) if sizes.size > 1 else 1
        if size > 1 and size * period < LONGEST_PACKET_SECONDS:
            return size
    sizes = np.diff(np.flatnonzero(steps > 0.75 * period))
    return int(np.percentile(sizes, 50, method="lower")) if sizes.size else 1


def horizon_rows(period: float, packet_rows: int) -> int:
    rows = max(_HORIZON_SECONDS / period, _HORIZON_PACKETS * packet_rows)
    return math.ceil(min(rows, _LONGEST_HORIZON_ROWS))


@dataclass(frozen=True)
class Page:
    """The rows `own`, within `seconds`, which begin at row `start` and add a horizon each side."""

    seconds: Signal
    start: int
    own: range
    period: float
    packet_rows: int
    exact: bool

    @cached_property
    def horizon(self) -> int:
        return horizon_rows(self.period, self.packet_rows)

    @cached_property
    def lag(self) -> Signal:
        return self.seconds - self.period * (self.start + np.arange(len(self.seconds)))

    @cached_property
    def floor(self) -> Signal:
        return _least_ahead(self.lag, self.horizon)

    @cached_property
    def steps(self) -> Signal:
        return np.diff(self.seconds)

    @cached_property
    def ends(self) -> NDArray[np.intp]:
        """The places of the rows that end a packet or a tick, or have a time of their own."""
        return np.flatnonzero(self.steps > 0.75 * self.period)

    @cached_property
    def lateness(self) -> Signal:
        return self.lag - self.floor

    @cached_property
    def quantum(self) -> float:
        """What the times have been rounded to."""
        steps = self.steps[self.ends]
        for quantum in _QUANTA_SECONDS if steps.size and not self.exact else ():
            if np.abs(steps - quantum * np.maximum(np.rint(steps / quantum), 1)).max() < 1e-6:
                return quantum
        return 0.0

    @cached_property
    def rises(self) -> Signal:
        """How far each row lifts the floor above the lag of the row before."""
        return np.concatenate([[0], self.floor[1:] - self.lag[:-1]])

    @cached_property
    def fall(self) -> float:
        """The floor never falls for a gap, so its deepest fall shows how rough it is."""
        span = min(self.horizon, len(self.lag) // 4) or 1
        floor = _least_ahead(self.lag, span)[span // 4 : len(self.lag) - span]
        return float((floor[:-span] - floor[span:]).max(initial=0))

    @cached_property
    def tolerance(self) -> float:
        """The floor rises by up to this much with no sample lost."""
        jitter = np.percentile(self.lateness[self.ends], 75) if self.ends.size else 0.0
        late = min(np.median(self.lateness) + jitter, 2 * UNNOTICED_SECONDS + 4 * jitter)
        rounding = 1.5 * min(self.quantum, self.period)
        stray = min(3 * (self.lateness.max() - self.quantum), 2 * UNNOTICED_SECONDS)
        packet_seconds = self.packet_rows * self.period
        least_loss = self.period if self.quantum > packet_seconds / 2 else packet_seconds
        if least_loss > self.period:
            late = min(late, max(least_loss / 2, 2 * jitter))
        return float(max(least_loss / 2, rounding, stray, late, 2 * self.fall))

    @cached_property
    def steps_up(self) -> NDArray[np.intp]:
        return np.flatnonzero(self.rises > self.tolerance)

    @cached_property
    def breaks(self) -> NDArray[np.intp]:
        """Wherever a packet may be lost. A gap that is missed tilts the floor, which hides more."""
        least = self.packet_rows * self.period / 2.5
        if least < 2.5 * UNNOTICED_SECONDS:
            return self.steps_up
        return np.union1d(self.steps_up, np.flatnonzero(self.rises > least))

    @cached_property
    def gaps(self) -> NDArray[np.intp]:
        """The places of the rows that follow one."""
        at = self.steps_up
        rises, worst_jitter = self.rises[at], self.lateness[self.ends].max(initial=0)
        # A lag has no time to come down just before the end of the file,
        left_seconds = (len(self.seconds) - at) * self.period
        tick = max(self.lateness.max(), self.quantum, (self.packet_rows + 1) * self.period)
        unfinished = np.maximum(tick - left_seconds, 0)
        doubtful = left_seconds < max(self.horizon * self.period / 2, tick)
        doubtful &= rises <= max(self.tolerance, 1.5 * worst_jitter) + unfinished
        # or just before a gap, which may also have cut a tick of the clock short.
        rows, next_is_greater = np.diff(at), np.diff(rises) > 0
        is_jitter = (rises[:-1] < 2 * worst_jitter) & (rows <= 4 * self.packet_rows)
        doubtful[:-1] |= next_is_greater & (is_jitter | (rows < self.packet_rows))
        return at[~doubtful]

    def is_own(self, places: NDArray[np.intp]) -> NDArray[np.bool_]:
        return (self.own.start <= self.start + places) & (self.start + places < self.own.stop)


def _least_ahead(values: Signal, span: int) -> Signal:
    span = min(span, len(values))
    return minimum_filter1d(values, span, mode="nearest", origin=-(span // 2))


class Fit:
    """The slope of the lag, by least squares over the promptest rows of each run."""

    def __init__(self) -> None:
        self._sums = np.zeros(4)
        self._span_rows = 0

    def add(self, page: Page) -> None:
        ends = page.ends[page.is_own(page.ends)]
        if not ends.size:
            return
        ends = ends[page.lateness[ends] <= np.median(page.lateness[ends]) + page.period]
        _, runs, sizes = np.unique(
            np.searchsorted(page.breaks, ends, "right"), return_inverse=True, return_counts=True
        )
        rows, lags = (
            values - (np.bincount(runs, values) / sizes)[runs] for values in (ends, page.lag[ends])
        )
        self._sums += np.array([len(ends) - len(sizes), rows @ rows, rows @ lags, lags @ lags])
        self._span_rows += len(page.own)

    def period(self, tried: float) -> float:
        _, rows_rows, rows_lags, _ = self._sums
        return max(tried + rows_lags / rows_rows, tried / 2) if rows_rows else tried

    def error(self, period: float) -> float:
        """Three standard errors of the period, as a share of it."""
        freedom, rows_rows, rows_lags, lags_lags = self._sums
        if freedom < 2:
            return 0.0
        variance = max(lags_lags - rows_lags**2 / rows_rows, 0) / (freedom - 1)
        return 3 * math.sqrt(variance / rows_rows) / period

    def simplest_rate(self, fs: float, expected_fs: float | None) -> float:
        """The expected rate, a usual one or a whole one, if the times cannot tell it from that."""
        slack = max(self.error(1 / fs), 0.5 / max(self._span_rows, 500))
        rates = (expected_fs, min(_USUAL_HZ, key=lambda rate: abs(rate - fs)), round(fs))
        return float(next((rate for rate in rates if rate and abs(rate / fs - 1) <= slack), fs))
