"""What every file reader gives: the chosen signals, in the file's own units."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import numpy as np

from cardiolet.recording import Reader, Signal


class Label(NamedTuple):
    name: str
    unit: str
    """As the file spells it; empty if it does not say."""


@dataclass(frozen=True)
class Channel:
    label: Label
    fs: float
    length: int
    read: Reader
    """read(start, stop) gives one value a sample, NaN where one is missing."""
    counts_per_unit: float = 1.0
    """What the reader has divided the file's own numbers by."""


@dataclass(frozen=True)
class Source:
    channels: dict[int, Channel]
    """By position in the file."""
    choice: "Choice"
    warnings: tuple[str, ...] = ()
    shortfall: str | None = None
    start: datetime | None = None


class Choice(NamedTuple):
    """Positions among a file's signals."""

    leads: list[int]
    pulse: int | None

    @property
    def all(self) -> list[int]:
        return sorted({*self.leads, *([] if self.pulse is None else [self.pulse])})


def piecewise(starts: Sequence[int], load: Callable[[int], Signal]) -> Reader:
    """Read a signal whose piece number n begins at `starts[n]`. Between pieces it is missing."""

    def read(start: int, stop: int) -> Signal:
        values = np.full(stop - start, np.nan)
        for number in range(
            max(bisect_right(starts, start) - 1, 0), bisect_right(starts, stop - 1)
        ):
            begin = max(starts[number], start)
            part = load(number)[begin - starts[number] : stop - starts[number]]
            values[begin - start : begin - start + len(part)] = part
        return values

    return read
