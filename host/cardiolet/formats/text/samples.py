"""One pass over a table, after which its samples can be read in any order."""

import math
from collections.abc import Iterator
from datetime import datetime
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cardiolet.errors import InputError
from cardiolet.formats.channels import Wanted
from cardiolet.formats.limits import MAX_HZ
from cardiolet.formats.source import Channel, Label, piecewise
from cardiolet.formats.text.cells import Numbers, Stamps
from cardiolet.formats.text.clock import Elapsed
from cardiolet.formats.text.layout import Clock, Layout
from cardiolet.formats.text.lines import Lines, skipping
from cardiolet.formats.text.rows import Parser, Rows
from cardiolet.formats.text.spool import PAGE_ROWS, Spool
from cardiolet.formats.text.table import Table
from cardiolet.formats.text.timing import HEAD_ROWS, Timing, find_timing
from cardiolet.recording import Signal

Parsed = Iterator[tuple[NDArray[np.int64], Signal]]

_RATES_AGREE = 0.02
_SPARE_SECONDS = 30  # Read past --to, so that the times around it are judged as usual.


class _Piece(NamedTuple):
    """Rows that follow each other without a gap."""

    start: int
    """The sample number of the first."""
    row: int
    rows: int
    goes_on: bool
    """No gap lies between it and the next piece."""


class Samples:
    """The wanted columns, placed on evenly spaced sample numbers."""

    def __init__(
        self, lines: Lines, table: Table, layout: Layout, columns: list[int], wanted: Wanted
    ) -> None:
        clock, self._calibrations = layout.clock, layout.calibrations
        parsers: dict[int, Parser] = {}
        if clock:
            parsers[clock.column] = Stamps() if clock.is_stamp else Numbers()
        parsers |= {column: Numbers() for column in columns}
        self._columns, self._spool = list(parsers), Spool(len(parsers))
        self._load = lru_cache(2)(self._load_piece)
        self.start: datetime | None = None
        self.warnings: list[str] = []

        fs = wanted.fs or layout.fs
        rows = Rows(table, parsers, timed=clock is not None)
        parsed = rows.read(skipping(lines, table.start))
        if clock:
            self._timing = self._read_timed(parsed, clock, fs, wanted.to_seconds or math.inf)
        elif fs:
            self._timing = self._read_untimed(parsed, fs, wanted.to_seconds or math.inf)
        else:
            raise InputError("it gives no sample rate and has no time column; pass --fs HZ")
        self.warnings[:0] = rows.warnings
        if layout.fs and not wanted.fs:
            self._check_stated_rate(layout.fs)
        self._pieces = list(self._cut())
        self._starts = [piece.start for piece in self._pieces]
        self._length = self._starts[-1] + len(self._load(len(self._starts) - 1))

    def channel(self, column: int, label: Label) -> Channel:
        gain, offset = self._calibrations.get(column, (1.0, 0.0))
        at = self._columns.index(column)
        read = piecewise(self._starts, lambda piece: self._load(piece)[:, at] * gain + offset)
        return Channel(label, self._timing.fs, self._length, read, 1 / gain)

    def _read_untimed(self, parsed: Parsed, fs: float, to_seconds: float) -> Timing:
        for _, values in parsed:
            self._spool.append(values)
            if self._spool.rows > to_seconds * fs:
                break
        if not self._spool.rows:
            raise InputError("no row has a sample")
        return Timing(fs, 0.0, np.zeros(1, np.int64), np.zeros(1, np.int64))

    def _read_timed(
        self, parsed: Parsed, clock: Clock, fs: float | None, to_seconds: float
    ) -> Timing:
        elapsed = None
        for lines, values in _with_a_long_head(parsed):
            elapsed = elapsed or Elapsed(clock, values[:, 0], fs)
            values[:, 0] = elapsed.seconds(values[:, 0], lines)
            self._spool.append(values)
            by_count = self._spool.rows / fs if fs else math.inf
            if min(values[-1, 0], by_count) > to_seconds + _SPARE_SECONDS:
                break
        if elapsed is None:
            raise InputError("no row has both a time and a sample")

        def read(first: int, stop: int) -> Signal:
            return self._spool.read(first, stop - first)[:, 0]

        timing = find_timing(read, self._spool.rows, fs, elapsed.counts_samples)
        self.start = elapsed.start
        self.warnings += elapsed.warnings
        if gaps := len(timing.run_rows) - 1:
            self.warnings.append(f"{gaps} gap(s) in the times are taken as missing samples")
        if timing.uneven:
            self.warnings.append(f"the times are uneven, so it is resampled to {timing.fs:.5g} Hz")
        return timing

    def _check_stated_rate(self, stated_fs: float) -> None:
        fs = self._timing.fs
        if not math.isclose(stated_fs, fs, rel_tol=_RATES_AGREE + self._timing.fs_error):
            raise InputError(
                f"its header says {stated_fs:g} Hz but its times step at {fs:.5g} Hz; "
                "pass the right one as --fs"
            )

    def _cut(self) -> Iterator[_Piece]:
        timing, start = self._timing, 0
        if timing.uneven and timing.fs > 2 * MAX_HZ:
            raise InputError(f"its times are uneven, and step at over {MAX_HZ} Hz")
        firsts, samples = timing.run_rows.tolist(), timing.run_samples.tolist()
        for first, stop, sample in zip(
            firsts, [*firsts[1:], self._spool.rows], samples, strict=True
        ):
            for row in range(first, stop, PAGE_ROWS):
                if timing.uneven:
                    seconds = timing.uneven(np.array([row]), self._spool.read(row, 1)[:, 0])
                    start = max(start, math.ceil(seconds[0] * timing.fs))
                else:
                    start = sample + row - first
                yield _Piece(start, row, min(PAGE_ROWS, stop - row), row + PAGE_ROWS < stop)

    def _load_piece(self, number: int) -> Signal:
        piece, timing = self._pieces[number], self._timing
        if not timing.uneven:
            return self._spool.read(piece.row, piece.rows)
        values = self._spool.read(piece.row, piece.rows + piece.goes_on)
        seconds = timing.uneven(piece.row + np.arange(len(values)), values[:, 0])
        seconds = np.maximum.accumulate(seconds)
        stop = min(math.floor(seconds[-1] * timing.fs) + 1, piece.start + 100 * PAGE_ROWS)
        grid = np.arange(piece.start, stop) / timing.fs
        return np.column_stack([np.interp(grid, seconds, column) for column in values.T])


def _with_a_long_head(parsed: Parsed) -> Parsed:
    """The same rows, the first of them in one part that is long enough to judge the clock by."""
    parts = (part for part in parsed if len(part[0]))
    head, count = [], 0
    for part in parts:
        head.append(part)
        if (count := count + len(part[0])) >= HEAD_ROWS:
            break
    if head:
        yield np.concatenate([part[0] for part in head]), np.concatenate([part[1] for part in head])
    head.clear()
    yield from parts
