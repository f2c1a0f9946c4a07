"""A signal that is still being recorded, as input for the chip model."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cardiolet.recording import Recording, Signal
from cardiolet.sim.ads1293 import Ads1293
from cardiolet.sim.blocks import BLOCK_SECONDS, count_blocks, stream_blocks

_ENDLESS = 1 << 52
_REACH_SECONDS = 0.125  # How far either way the chip's filter looks, at the lowest rate.


class ArrivingSignal:
    """Keeps only the samples that the chip has yet to convert, and a few before them."""

    def __init__(self, chunks: Iterator[Signal], fs: float, lead_count: int) -> None:
        self._chunks = chunks
        self._kept = np.empty((0, lead_count))
        self._first = 0
        names = tuple(str(lead) for lead in range(lead_count))
        self.recording = Recording("stream", fs, _ENDLESS, names, self._read)

    def blocks(self, chip: Ads1293, recording: Recording) -> Iterator[np.ndarray]:
        """Each block as soon as all that it depends on has arrived."""
        done = 0
        for chunk in self._chunks:
            self._kept = np.concatenate([self._kept, chunk])
            ready = int((self._arrived / recording.fs - _REACH_SECONDS) / BLOCK_SECONDS)
            if ready > done:
                yield from self._convert(chip, ready - done)
                done = ready
                self._forget_before(int((done * BLOCK_SECONDS - _REACH_SECONDS) * recording.fs))
        yield from self._convert(
            chip, count_blocks(replace(recording, length=self._arrived)) - done
        )

    @property
    def _arrived(self) -> int:
        return self._first + len(self._kept)

    def _convert(self, chip: Ads1293, count: int) -> Iterator[np.ndarray]:
        """The chip carries on from where it was; the recording only says for how long."""
        length = int(count * BLOCK_SECONDS * self.recording.fs)
        return stream_blocks(chip, replace(self.recording, length=length))

    def _forget_before(self, sample: int) -> None:
        dropped = max(0, sample - self._first)
        self._kept, self._first = self._kept[dropped:], self._first + dropped

    def _read(self, start: int, stop: int) -> Signal:
        """Beyond the end the last value holds, as it does in a finished recording."""
        return self._kept[np.minimum(np.arange(start, stop), self._arrived - 1) - self._first]
