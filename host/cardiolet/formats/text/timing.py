"""From each row's time, coarse, late or shared by a packet, to a rate and sample numbers.

Take a row's time less its number of sample periods, and call that its lag. Rounding, jitter and
packets all make the lag rise and come down again to the same floor. Only lost samples lift the
floor for good. So a gap is a step in the floor, and the rate is the one that keeps the floor level.
"""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import minimum_filter1d

from cardiolet.errors import InputError
from cardiolet.formats.limits import MAX_GAPS, MAX_HZ
from cardiolet.recording import Reader, Signal

Rows = NDArray[np.int64]

NO_RATE = "the sample rate is unknown; pass --fs HZ"
HEAD_ROWS = 1 << 16
"""The first estimates come from so many rows."""

_HORIZON_SECONDS, _HORIZON_PACKETS = 5.0, 10  # A lag comes down within the longer of these.
_LONGEST_HORIZON_ROWS = 1 << 18
_QUANTA_SECONDS = (60, 1, 0.1, 0.01, 0.001, 0.0001)
_UNNOTICED_SECONDS = 0.01
_SHORTEST_SECONDS = 0.5 / MAX_HZ
_USUAL_HZ = (100, 125, 128, 130, 200, 250, 256, 300, 360, 500, 512, 1000, 1024, 2000)
_REFINEMENTS = 4
_FEWEST_WAITS = 5
_SHORT_WAIT_SECONDS = 0.06  # As for a radio's next turn.
_LONGEST_PACKET_SECONDS = 2.5


@dataclass(frozen=True)
class Timing:
    fs: float
    fs_error: float
    """How far off the times leave room for it to be, as a share."""
    run_rows: Rows
    """The first row of each run of rows without a gap."""
    run_samples: Rows
    """The sample number of each of those rows."""
    uneven: Callable[[Rows, Signal], Signal] | None = None
    """If counting rows strays from the clock: from rows and their times, when they were sampled."""


def find_timing(read: Reader, rows: int, expected_fs: float | None, exact: bool = False) -> Timing:
    """`read` gives the seconds of a range of rows. `exact` times are multiples of the period."""
    head = read(0, min(rows, HEAD_ROWS))
    period = None if exact else _find_period(head, expected_fs)
    if period is None and expected_fs is None:
        raise InputError(NO_RATE)
    fit, fs = _Fit(), 1 / period if period else expected_fs or 0.0
    packet = _packet_rows(head, 1 / fs)
    if period:
        for page in _pages(read, rows, period, packet, exact):
            fit.add(page)
        fs = fit.simplest_rate(1 / fit.period(period), expected_fs)
    placer = _Placer(1 / fs)
    for page in _pages(read, rows, 1 / fs, packet, exact):
        placer.add(page)
    run_rows, run_samples = np.array(placer.runs, np.int64).T
    return Timing(fs, fit.error(1 / fs), run_rows, run_samples, placer.uneven())


def _find_period(seconds: Signal, expected_fs: float | None) -> float | None:
    """Begin with one that is, if anything, too short, so that every long step looks like a gap.
    Then see whether a longer one explains those steps as the waits between packets."""
    period = _usual_slope(seconds)
    if period is None:
        return None
    best = page = _levelled(seconds, period)
    if expected_fs:
        expected = _levelled(seconds, 1 / expected_fs)
        if abs(expected.period * expected_fs - 1) < 0.01 and expected.fall <= best.fall + period:
            return min(expected, best, key=lambda page: len(page.steps_up)).period
    for _ in range(_REFINEMENTS):
        if (page := _with_waits(page)) is None:
            break
        if 2 * len(page.steps_up) <= len(best.steps_up):
            best = page
    return best.period


def _with_waits(page: "_Page") -> "_Page | None":
    """At a period that takes in the page's usual gap, if that comes all along, as a wait would."""
    rises, rows = page.rises[page.steps_up[1:]], np.diff(page.steps_up)
    if len(rows) < _FEWEST_WAITS:
        return None
    wait, spacing = np.median(rises), np.median(rows)
    is_brisk = wait + spacing * page.period < _LONGEST_PACKET_SECONDS
    is_beat = wait <= _SHORT_WAIT_SECONDS and np.percentile(abs(rows - spacing), 75) < spacing / 5
    if spacing * len(rows) < len(page.seconds) / 3 or not (is_brisk or is_beat):
        return None
    usual = rises < 1.6 * wait
    longer = _levelled(page.seconds, page.period + rises[usual].sum() / rows[usual].sum())
    is_level = longer.fall < 0.7 * wait + min(wait / 2, 2 * _UNNOTICED_SECONDS)
    return longer if is_level else None


def _usual_slope(seconds: Signal) -> float | None:
    """Over the shortest span that jitter leaves steady, since a longer one takes in more gaps."""
    ends = np.flatnonzero(np.diff(seconds) > 0)
    rows = np.arange(len(seconds)) if 2 * len(ends) > len(seconds) else ends
    if len(rows) < 2:
        return None
    span = 1
    while True:
        steps, counts = seconds[rows[span:]] - seconds[rows[:-span]], rows[span:] - rows[:-span]
        slopes = steps / counts
        low, usual = np.percentile(slopes, [10, 45], method="nearest")
        if 0 < 0.9 * usual <= low and usual > _SHORTEST_SECONDS:
            break
        if 8 * span > len(rows):
            usual = low if low > 0 else usual
            break
        span *= 2
    kept = (slopes <= usual + max(2.5 * (usual - low), usual / 20)) & (steps > -_UNNOTICED_SECONDS)
    period = float(steps[kept].sum() / max(counts[kept].sum(), 1))
    return period if period > 0 else None


def _levelled(seconds: Signal, period: float) -> "_Page":
    """The times as one page, at a period near this one that keeps their floor level."""
    page = _Page(seconds, 0, range(len(seconds)), period, _packet_rows(seconds, period), False)
    for _ in range(_REFINEMENTS):
        fit = _Fit()
        fit.add(page)
        tried, period = period, fit.period(period)
        page = replace(page, period=period, packet_rows=_packet_rows(seconds, period))
        if abs(period - tried) * len(seconds) < period / 4:
            break
    return page


def _packet_rows(head: Signal, period: float) -> int:
    """Packets show as steps among equal times, or as jumps either way among even steps."""
    steps = np.diff(head)
    if np.sum(steps < 0) > 1:
        sizes = np.diff(np.flatnonzero(np.abs(steps - period) > max(period, 0.0015)))
        size = int(np.gcd.reduce(sizes)) if sizes.size > 1 else 1
        if size > 1 and size * period < _LONGEST_PACKET_SECONDS:
            return size
    sizes = np.diff(np.flatnonzero(steps > 0.75 * period))
    return int(np.percentile(sizes, 50, method="lower")) if sizes.size else 1


def _horizon(period: float, packet_rows: int) -> int:
    rows = max(_HORIZON_SECONDS / period, _HORIZON_PACKETS * packet_rows)
    return math.ceil(min(rows, _LONGEST_HORIZON_ROWS))


def _pages(read: Reader, rows: int, period: float, packet: int, exact: bool) -> Iterator["_Page"]:
    """Of about one size, so that the last has as much to judge by as the others."""
    horizon = _horizon(period, packet)
    edges = np.linspace(0, rows, max(1, round(rows / max(HEAD_ROWS, 8 * horizon))) + 1).astype(int)
    for first, stop in pairwise(edges.tolist()):
        start = max(first - horizon, 0)
        seconds = read(start, min(stop + horizon, rows))
        yield _Page(seconds, start, range(first, stop), period, packet, exact)


@dataclass(frozen=True)
class _Page:
    """The rows `own`, within `seconds`, which begin at row `start` and add a horizon each side."""

    seconds: Signal
    start: int
    own: range
    period: float
    packet_rows: int
    exact: bool

    @cached_property
    def horizon(self) -> int:
        return _horizon(self.period, self.packet_rows)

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
        late = min(np.median(self.lateness) + jitter, 2 * _UNNOTICED_SECONDS + 4 * jitter)
        rounding = 1.5 * min(self.quantum, self.period)
        stray = min(3 * (self.lateness.max() - self.quantum), 2 * _UNNOTICED_SECONDS)
        packet_seconds = self.packet_rows * self.period
        least_loss = self.period if self.quantum > packet_seconds / 2 else packet_seconds
        return float(max(least_loss / 2, rounding, stray, late, 2 * self.fall))

    @cached_property
    def steps_up(self) -> NDArray[np.intp]:
        return np.flatnonzero(self.rises > self.tolerance)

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
        doubtful &= rises <= self.tolerance + worst_jitter + unfinished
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


class _Fit:
    """The slope of the lag, by least squares over the promptest rows of each run."""

    def __init__(self) -> None:
        self._sums = np.zeros(4)
        self._span_rows = 0

    def add(self, page: _Page) -> None:
        ends = page.ends[page.is_own(page.ends)]
        if not ends.size:
            return
        ends = ends[page.lateness[ends] <= np.median(page.lateness[ends]) + page.period]
        _, runs, sizes = np.unique(
            np.searchsorted(page.steps_up, ends, "right"), return_inverse=True, return_counts=True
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


class _Placer:
    """Counts the samples lost in each gap, and watches how far the count strays from the clock."""

    def __init__(self, period: float) -> None:
        self._period = period
        self.runs = [(0, 0)]
        self._remainder = 0.0
        self._knots: list[tuple[int, float]] = []  # A row, and the floor there less all gaps.
        self._own_times, self._tolerance = True, 0.0

    def add(self, page: _Page) -> None:
        for at in page.gaps[page.is_own(page.gaps)].tolist():
            since = max(at - page.horizon, self.runs[-1][0] - page.start, 0)
            self._add_gap(page.start + at, page.floor[at] - page.lag[since:at].min(), page)
        self._own_times &= bool(page.steps.min(initial=math.inf) > self._period / 8)
        self._tolerance = max(self._tolerance, page.tolerance, page.quantum)
        block = min(page.horizon, max(len(page.own) // 4, 2 * page.packet_rows))
        rows = np.arange(page.own.start, page.own.stop)
        strayed = page.lag[rows - page.start] - self._period * self._lost_before(rows)
        for part in np.array_split(rows, max(1, len(rows) // block)):
            self._knots.append((part[len(part) // 2], strayed[part - rows[0]].min()))

    def uneven(self) -> Callable[[Rows, Signal], Signal] | None:
        knots, floors = np.array(self._knots).T
        slack = max(2 * self._period, _UNNOTICED_SECONDS, 0 if self._own_times else self._tolerance)
        if np.abs(floors - np.median(floors)).max() <= slack:
            return None
        if self._own_times:
            return lambda rows, seconds: seconds
        lost_before = self._lost_before

        def smoothed(rows: Rows, seconds: Signal) -> Signal:
            counted = (rows + lost_before(rows)) * self._period
            return counted + np.interp(rows, knots, floors) - floors[0]

        return smoothed

    def _add_gap(self, row: int, seconds: float, page: _Page) -> None:
        samples = seconds / self._period + self._remainder
        in_packets = page.packet_rows * round(samples / page.packet_rows)
        is_packets = page.packet_rows > 1 and in_packets > 0
        if is_packets and abs(in_packets - samples) * self._period < page.tolerance:
            lost, self._remainder = in_packets, 0.0
        else:
            lost = max(round(samples), 1)
            self._remainder = samples - lost
        last_row, last_sample = self.runs[-1]
        self.runs.append((row, last_sample + row - last_row + lost))
        if len(self.runs) > MAX_GAPS:
            raise InputError(f"it has more than {MAX_GAPS} gaps in time")

    def _lost_before(self, rows: Rows) -> Rows:
        first, stop = (bisect_right(self.runs, (row, math.inf)) for row in (rows[0], rows[-1]))
        run_rows, run_samples = np.array(self.runs[first - 1 : stop]).T
        return (run_samples - run_rows)[np.searchsorted(run_rows, rows, "right") - 1]
