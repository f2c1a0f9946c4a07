"""A recording, whatever file or simulator it came from."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

Signal = NDArray[np.float64]
Reader = Callable[[int, int], Signal]

_FRAMES_PER_BLOCK = 40

UNKNOWN_DATE = date(1000, 1, 1)


@dataclass(frozen=True)
class Capture:
    """What a board was given, which the chip model hands on as it is."""

    settings: Mapping[str, int | str]
    read_blocks: Callable[[int, int], np.ndarray]
    """read_blocks(first, count) gives an array of `formats.capture.blocks.BLOCK`."""


@dataclass(frozen=True)
class Recording:
    """One to three ECG leads and an optional pulse channel, read piece by piece."""

    name: str
    fs: float
    length: int
    lead_names: tuple[str, ...]
    read: Reader
    """read(start, stop) gives millivolts shaped (samples, leads), NaN where one is missing."""
    read_pulse: Reader | None = None
    """read_pulse(start, stop) gives the pulse channel at the same rate, in any unit."""
    warnings: tuple[str, ...] = ()
    shortfall: str | None = None
    """Says how much is missing, if the file is shorter than its header claims."""
    capture: Capture | None = None
    start: datetime | None = None
    """The time of the first sample. Its date is UNKNOWN_DATE if only the time of day is known."""
    first: int = 0
    """The input's number of sample 0 here. Events are on the input's clock, so an excerpt's begin
    at first / fs."""

    @property
    def seconds(self) -> float:
        return self.length / self.fs

    @property
    def from_seconds(self) -> float:
        return self.first / self.fs

    def inside(self, sample: int) -> int:
        """The nearest of the input's sample numbers that is here. The last block runs past it."""
        return max(self.first, min(sample, self.first + self.length - 1))

    def excerpt(self, start: float, stop: float = math.inf) -> Self:
        """Between two times on the input's clock. A capture is cut at the block before `start`."""
        skip = min(max(round(start * self.fs) - self.first, 0), self.length)
        skip -= skip % _FRAMES_PER_BLOCK if self.capture else 0
        length = max(0, math.ceil(round(min(stop * self.fs - self.first, self.length), 6)) - skip)

        def cut(read: Reader) -> Reader:
            return lambda low, high: read(skip + low, skip + min(high, length))

        capture = self.capture
        if whole := capture:
            blocks = skip // _FRAMES_PER_BLOCK
            capture = Capture(whole.settings, lambda at, n: whole.read_blocks(blocks + at, n))
        return replace(
            self,
            first=self.first + skip,
            length=length,
            read=cut(self.read),
            read_pulse=self.read_pulse and cut(self.read_pulse),
            capture=capture,
            start=self.start and self.start + timedelta(seconds=skip / self.fs),
        )

    @classmethod
    def from_array(
        cls, ecg_mv: ArrayLike, fs: float, name: str = "array", pulse: ArrayLike | None = None
    ) -> Self:
        """Wrap millivolts shaped (samples,) or (samples, leads)."""
        ecg = np.asarray(ecg_mv, dtype=np.float64)
        if ecg.ndim == 1:
            ecg = ecg[:, np.newaxis]
        names = tuple(str(lead) for lead in range(ecg.shape[1]))
        read_pulse = None if pulse is None else _slicer(np.asarray(pulse, dtype=np.float64))
        return cls(name, fs, len(ecg), names, _slicer(ecg), read_pulse)


def _slicer(values: Signal) -> Reader:
    return lambda start, stop: values[start:stop]
