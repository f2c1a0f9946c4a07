"""From each row's time, coarse, late or shared by a packet, to a rate and sample numbers."""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from cardiolet.errors import InputError
from cardiolet.formats.limits import MAX_GAPS
from cardiolet.formats.text.lag import UNNOTICED_SECONDS, Fit, Page, find_packet_rows, horizon_rows
from cardiolet.formats.text.period import find_period
from cardiolet.recording import Reader, Signal

Rows = NDArray[np.int64]

NO_RATE = "the sample rate is unknown; pass --fs HZ"
HEAD_ROWS = 1 << 16
"""The first estimates come from so many rows."""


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
    period = None if exact else find_period(head, expected_fs)
    if period is None and expected_fs is None:
        raise InputError(NO_RATE)
    fit, fs = Fit(), 1 / period if period else expected_fs or 0.0
    packet = find_packet_rows(head, 1 / fs)
    if period:
        for page in _pages(read, rows, period, packet, exact):
            fit.add(page)
        fs = fit.simplest_rate(1 / fit.period(period), expected_fs)

    def place(fs: float) -> _Placer:
        placer = _Placer(1 / fs)
        for page in _pages(read, rows, 1 / fs, packet, exact):
            placer.add(page)
        return placer

    placer = place(fs)
    lost = placer.lost_before(np.arange(len(head)))
    if placer.lost_whole_packets and 0 < lost[-1] < len(head) / 2 and rows == len(head):
        # The runs of a short log give a poor rate, but now it can be measured across the gaps.
        fit = Fit()
        fit.add(Page(head - lost / fs, 0, range(rows), 1 / fs, packet, exact))
        period = 1 / fs + (fit.period(1 / fs) - 1 / fs) * rows / (rows + lost[-1])
        placer = place(fs := fit.simplest_rate(1 / period, expected_fs))
    run_rows, run_samples = np.array(placer.runs, np.int64).T
    return Timing(fs, fit.error(1 / fs), run_rows, run_samples, placer.uneven())


def _pages(read: Reader, rows: int, period: float, packet: int, exact: bool) -> Iterator[Page]:
    """Of about one size, so that the last has as much to judge by as the others."""
    horizon = horizon_rows(period, packet)
    edges = np.linspace(0, rows, max(1, round(rows / max(HEAD_ROWS, 8 * horizon))) + 1).astype(int)
    for first, stop in pairwise(edges.tolist()):
        start = max(first - horizon, 0)
        seconds = read(start, min(stop + horizon, rows))
        yield Page(seconds, start, range(first, stop), period, packet, exact)


class _Placer:
    """Counts the samples lost in each gap, and watches how far the count strays from the clock."""

    def __init__(self, period: float) -> None:
        self._period = period
        self.runs = [(0, 0)]
        self.lost_whole_packets = True
        self._remainder = 0.0
        self._knots: list[tuple[int, float]] = []  # A row, and the floor there less all gaps.
        self._own_times, self._tolerance = True, 0.0

    def add(self, page: Page) -> None:
        for at in page.gaps[page.is_own(page.gaps)].tolist():
            since = max(at - page.horizon, self.runs[-1][0] - page.start, 0)
            self._add_gap(page.start + at, page.floor[at] - page.lag[since:at].min(), page)
        self._own_times &= bool(page.steps.min(initial=math.inf) > self._period / 8)
        self._tolerance = max(self._tolerance, page.tolerance, page.quantum)
        block = min(page.horizon, max(len(page.own) // 4, 2 * page.packet_rows))
        rows = np.arange(page.own.start, page.own.stop)
        strayed = page.lag[rows - page.start] - self._period * self.lost_before(rows)
        for part in np.array_split(rows, max(1, len(rows) // block)):
            self._knots.append((part[len(part) // 2], strayed[part - rows[0]].min()))

    def uneven(self) -> Callable[[Rows, Signal], Signal] | None:
        knots, floors = np.array(self._knots).T
        slack = max(2 * self._period, UNNOTICED_SECONDS, 0 if self._own_times else self._tolerance)
        if np.abs(floors - np.median(floors)).max() <= slack:
            return None
        if self._own_times:
            return lambda rows, seconds: seconds

        def smoothed(rows: Rows, seconds: Signal) -> Signal:
            counted = (rows + self.lost_before(rows)) * self._period
            return counted + np.interp(rows, knots, floors) - floors[0]

        return smoothed

    def _add_gap(self, row: int, seconds: float, page: Page) -> None:
        samples = seconds / self._period + self._remainder
        in_packets = page.packet_rows * round(samples / page.packet_rows)
        is_packets = page.packet_rows > 1 and in_packets > 0
        if is_packets and abs(in_packets - samples) * self._period < page.tolerance:
            lost, self._remainder = in_packets, 0.0
        else:
            lost = max(round(samples), 1)
            self._remainder = samples - lost
        is_sure = lost == in_packets and abs(lost - samples) < page.packet_rows / 4
        self.lost_whole_packets &= is_packets and is_sure
        last_row, last_sample = self.runs[-1]
        self.runs.append((row, last_sample + row - last_row + lost))
        if len(self.runs) > MAX_GAPS:
            raise InputError(f"it has more than {MAX_GAPS} gaps in time")

    def lost_before(self, rows: Rows) -> Rows:
        first, stop = (bisect_right(self.runs, (row, math.inf)) for row in (rows[0], rows[-1]))
        run_rows, run_samples = np.array(self.runs[first - 1 : stop]).T
        return (run_samples - run_rows)[np.searchsorted(run_rows, rows, "right") - 1]
