"""WFDB signal files: frames of samples, packed in one of a dozen ways. The tests compare each
with the wfdb package, which cannot be given a header other than the one on disk."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cardiolet.errors import InputError
from cardiolet.formats.wfdb_header import SignalLine
from cardiolet.recording import Signal

Counts = NDArray[np.int64]

_MAX_FRAME_SAMPLES = 1 << 16
_SUMMED_SAMPLES = 1 << 18
_DIFFERENCES = 8
_FLAC_BITS = {508: 8, 516: 16, 524: 24}


class _Packing(NamedTuple):
    bits: int
    ends: tuple[int, ...]
    """How many bytes of a group must be there for each of its samples to be whole."""
    unpack: Callable[[Counts], Sequence[Counts]]
    """From a row for each byte of a group to a row for each sample, in two's complement."""


_PACKINGS = {
    8: _Packing(8, (1,), lambda b: [b[0]]),
    16: _Packing(16, (2,), lambda b: [b[0] | b[1] << 8]),
    24: _Packing(24, (3,), lambda b: [b[0] | b[1] << 8 | b[2] << 16]),
    32: _Packing(32, (4,), lambda b: [b[0] | b[1] << 8 | b[2] << 16 | b[3] << 24]),
    61: _Packing(16, (2,), lambda b: [b[0] << 8 | b[1]]),
    80: _Packing(8, (1,), lambda b: [b[0] ^ 0x80]),
    160: _Packing(16, (2,), lambda b: [(b[0] | b[1] << 8) ^ 0x8000]),
    212: _Packing(12, (2, 3), lambda b: [b[0] | b[1] << 8, b[2] | b[1] >> 4 << 8]),
    310: _Packing(
        10,
        (2, 4, 4),
        lambda b: [b[0] >> 1 | b[1] << 7, b[2] >> 1 | b[3] << 7, b[1] >> 3 | b[3] >> 3 << 5],
    ),
    311: _Packing(
        10, (2, 3, 4), lambda b: [b[0] | b[1] << 8, b[1] >> 2 | b[2] << 6, b[2] >> 4 | b[3] << 4]
    ),
}


class SignalFile:
    """`signals` are all those that share the file, in the header's order."""

    def __init__(self, path: Path, signals: Sequence[SignalLine], claimed: int | None) -> None:
        self._path, self._signals = path, signals
        self._format, self._offset = signals[0].format, signals[0].byte_offset
        self.frame_samples = sum(signal.per_frame for signal in signals)
        if self._format not in (*_PACKINGS, *_FLAC_BITS):
            raise InputError(f"signal format {self._format} is not a WFDB format")
        if self.frame_samples > _MAX_FRAME_SAMPLES:
            raise InputError(f"its header claims {self.frame_samples} samples in each frame")
        if not path.is_file():
            raise InputError(f"its signal file {path.name} is missing")
        is_flac = self._format in _FLAC_BITS
        self._read = self._read_flac if is_flac else self._read_packed
        self._bits = _FLAC_BITS[self._format] if is_flac else _PACKINGS[self._format].bits
        held = self._count_flac() if is_flac else self._count_packed()
        self.frames = min(held, claimed or held)
        self._sums: dict[int, list[int]] = {}
        self._latest: tuple[range, Counts] | None = None

    def read(self, number: int, first: int, stop: int) -> Signal:
        """One of the signals, in its own unit. It ends early where the file does."""
        signal = self._signals[number]
        first, stop = first + signal.skew, min(stop + signal.skew, self.frames)
        if first >= stop:
            return np.empty(0)
        counts = self._counts(number, range(first, stop))
        if self._format == _DIFFERENCES:
            values = signal.first_value + self._sum_before(number, first) + np.cumsum(counts)
        else:
            values = np.where(counts == -1 << self._bits - 1, np.nan, counts)
        return (values.astype(np.float64) - signal.baseline) / signal.gain

    def _counts(self, number: int, frames: range) -> Counts:
        latest = self._latest
        if latest is None or latest[0] != frames:
            latest = self._latest = frames, self._read(frames)
        column = sum(signal.per_frame for signal in self._signals[:number])
        return latest[1][:, column : column + self._signals[number].per_frame].ravel()

    def _sum_before(self, number: int, frame: int) -> int:
        """Of the differences in all earlier frames."""
        step = _SUMMED_SAMPLES // self.frame_samples
        sums = self._sums.setdefault(number, [0])
        for first in range((len(sums) - 1) * step, frame - step + 1, step):
            sums.append(sums[-1] + int(self._counts(number, range(first, first + step)).sum()))
        rest = self._counts(number, range(frame - frame % step, frame))
        return sums[frame // step] + int(rest.sum())

    def _count_packed(self) -> int:
        ends = _PACKINGS[self._format].ends
        groups, rest = divmod(max(self._path.stat().st_size - self._offset, 0), ends[-1])
        return (groups * len(ends) + sum(end <= rest for end in ends)) // self.frame_samples

    def _read_packed(self, frames: range) -> Counts:
        bits, ends, unpack = _PACKINGS[self._format]
        group, skipped = divmod(frames.start * self.frame_samples, len(ends))
        count = len(frames) * self.frame_samples
        size = -(-(skipped + count) // len(ends)) * ends[-1]
        with self._path.open("rb") as file:
            file.seek(self._offset + group * ends[-1])
            data = np.frombuffer(file.read(size).ljust(size, b"\0"), np.uint8)
        samples = np.column_stack(unpack(data.reshape(-1, ends[-1]).T.astype(np.int64))).ravel()
        sign = 1 << bits - 1
        signed = (samples[skipped : skipped + count] & 2 * sign - 1 ^ sign) - sign
        return signed.reshape(-1, self.frame_samples)

    def _count_flac(self) -> int:
        """A stream that was cut short still claims its whole length."""
        import soundfile

        def lacks(frame: int) -> bool:
            try:
                self._read_flac(range(frame, frame + 1))
            except InputError:
                return True
            return False

        try:
            stream = soundfile.info(self._path)
        except soundfile.SoundFileError:
            return 0
        if stream.channels * self._signals[0].per_frame != self.frame_samples:
            raise InputError(f"{self._path.name} has other signals than its header says")
        frames = max(stream.frames - self._offset, 0) // self._signals[0].per_frame
        return bisect_left(range(frames), True, key=lacks) if lacks(frames - 1) else frames

    def _read_flac(self, frames: range) -> Counts:
        """Here the header's offset counts samples, not bytes."""
        import soundfile

        per_frame = self._signals[0].per_frame
        start = self._offset + frames.start * per_frame
        try:
            samples, _ = soundfile.read(self._path, len(frames) * per_frame, start, dtype="int32")
            by_signal = samples.reshape(len(frames), per_frame, len(self._signals)).swapaxes(1, 2)
        except (soundfile.SoundFileError, ValueError) as error:
            cause = f"damaged after sample {frames.start}: {error}"
            raise InputError(f"{self._path}: {cause}") from None
        return by_signal.reshape(len(frames), -1).astype(np.int64) >> 32 - self._bits
