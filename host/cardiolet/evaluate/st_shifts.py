"""Add a known ST deviation to a real recording."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from cardiolet.errors import InputError
from cardiolet.evaluate.request import Request
from cardiolet.evaluate.timeline import BEAT_CLASS
from cardiolet.formats.annotations import read_annotations
from cardiolet.recording import Recording, Signal
from cardiolet.timeline import Event

_RISE_SECONDS = 0.04
_PLATEAU_SECONDS = 0.22
_FALL_SECONDS = 0.12
_CLEAR_SECONDS = 0.1  # Before the next beat.


@dataclass(frozen=True)
class Excerpt:
    mv: Signal
    fs: float
    beats: Signal
    """In seconds."""

    @classmethod
    def of(cls, request: Request, record: str, seconds: float) -> Self:
        """The start of a record and its reference beats, repeated if it is too short."""
        recording = request.open(record)
        fs, count = recording.fs, round(seconds * recording.fs)
        mv = recording.read(0, min(count, recording.length))
        marks = read_annotations(request.folder / f"{record}.atr", fs)
        beats = np.unique(
            [m.sample for m in marks if m.symbol in BEAT_CLASS and m.sample < len(mv)]
        )
        if len(beats) < 2:
            raise InputError(f"{request.folder / record}.atr marks no beats to shift")
        repeats = np.arange(0, count, len(mv))
        times = np.add.outer(repeats, beats).ravel() / fs
        return cls(np.tile(mv, (len(repeats), 1))[:count], fs, times)

    def shifted(self, times: Signal, uv: Signal) -> Signal:
        """Add to each ST segment the deviation that `uv` gives, by time and lead.

        It rises over the 40 ms after the R wave, holds until 220 ms, and fades in the T wave.
        """
        room = np.maximum(
            np.diff(self.beats, append=self.beats[-1] + 1) - _CLEAR_SECONDS, 1 / self.fs
        )
        shape = np.array([0, _RISE_SECONDS, _PLATEAU_SECONDS, _PLATEAU_SECONDS + _FALL_SECONDS])
        knots = np.minimum(shape, room[:, np.newaxis] * [0, 0.3, 0.85, 1]) + self.beats[:, None]
        seconds = np.arange(len(self.mv)) / self.fs
        weight = np.interp(seconds, knots.ravel(), np.tile([0, 1, 1, 0], len(knots)))
        levels = np.column_stack([np.interp(seconds, times, lead) for lead in uv.T])
        return self.mv + weight[:, np.newaxis] * levels / 1000

    def recording(self, mv: Signal | None = None) -> Recording:
        return Recording.from_array(self.mv if mv is None else mv, self.fs)


def st_levels(events: Iterable[Event], lead_count: int) -> tuple[Signal, Signal]:
    """The times of the reports, and their levels by time and lead: NaN unless valid."""
    rows = [(e["t"], e["uv"] if e["valid"] else np.nan) for e in events if e["type"] == "st"]
    table = np.array(rows, float).reshape(-1, lead_count, 2)
    return table[:, 0, 0], table[..., 1]
