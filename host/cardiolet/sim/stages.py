"""Each stage's signals for a stretch of a recording, in seconds and millivolts."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np

from cardiolet.errors import InputError
from cardiolet.formats.tables import Table, make_table
from cardiolet.recording import Recording, Signal
from cardiolet.sim import taps
from cardiolet.timeline import SAMPLE_HZ, latency_samples

_REPLAYED_SECONDS = 600  # A later place is replayed from this long before it, not from the start.
_REPLAY_STEP_SECONDS = 3  # A whole number of blocks, and of the compressor's adaptations.
_DECIDED_SECONDS = 3  # By then, all is said of a beat.
_ACQUIRED_EARLY_SAMPLES = 3  # The traces wait for the low-pass filter.

Rows = list[dict[str, Any]]


@dataclass(frozen=True)
class Stages:
    """Signals are millivolts at 360 Hz, shaped (samples, leads), at the times `t`."""

    t: Signal
    acquired: Signal
    """Resampled, with pacer pulses blanked."""
    wide: Signal
    """0.04 to 100 Hz, without mains."""
    smooth: Signal
    """0.9 to 30 Hz."""
    rows: Mapping[str, Rows] = field(repr=False)
    """The tables' rows, as dictionaries."""

    def table(self, name: str) -> Table:
        """`vertices`, `morphs`, `candidates`, `detections` or `beats`: each leads to the next."""
        if name not in _COLUMNS:
            raise InputError(f"there is no table {name!r}; there are {', '.join(_COLUMNS)}")
        return make_table(_COLUMNS[name], self.rows[name])


_COLUMNS = {
    "vertices": ("t", "lead", "mv"),
    "morphs": ("t", "lead", "start", "stop", "quality"),
    "candidates": ("t", "lead", "score"),
    "detections": ("t", "lead", "score"),
    "beats": ("t", *(each.name for each in fields(taps.TappedBeat) if each.name != "time")),
}


def replay_stages(
    recording: Recording,
    settings: Mapping[str, int | str],
    firmware: Path,
    start: float,
    stop: float,
) -> Stages:
    """Taps would be too much data for a whole day, so the run begins ten minutes before `start`."""
    skipped = max(0, start - recording.from_seconds - _REPLAYED_SECONDS)
    begin = recording.from_seconds + skipped // _REPLAY_STEP_SECONDS * _REPLAY_STEP_SECONDS
    excerpt = recording.excerpt(begin, stop + _DECIDED_SECONDS)
    history = taps.record(excerpt, settings, firmware)
    latency = latency_samples(firmware)

    def seconds(time: Any) -> Any:
        return excerpt.from_seconds + (time - latency) / SAMPLE_HZ

    smooth = history.smooth / 1000
    found = {
        "vertices": [
            (seconds(time), lead, float(smooth[lead, time]))
            for lead, times in enumerate(history.vertices)
            for time in times.tolist()
            if 0 <= time < smooth.shape[1]
        ],
        "morphs": [
            (seconds(peak), lead, seconds(onset), seconds(end), quality)
            for lead, morphs in enumerate(history.morphs)
            for onset, peak, end, quality in morphs.tolist()
        ],
        "candidates": [(seconds(t), lead, score) for _, lead, t, score in history.lead_candidates],
        "detections": [(seconds(t), lead, score) for _, t, score, lead in history.detections],
        "beats": [
            (seconds(beat.time), *(getattr(beat, name) for name in _COLUMNS["beats"][1:]))
            for block in history.blocks
            for beat in block.beats
        ],
    }
    rows = {
        name: [
            dict(zip(_COLUMNS[name], row, strict=True))
            for row in sorted(every, key=lambda row: row[0])
            if start <= row[0] < stop
        ]
        for name, every in found.items()
    }
    t = seconds(np.arange(smooth.shape[1]))
    shown = np.flatnonzero((t >= start) & (t < stop))
    acquired = history.acquired[:, shown - _ACQUIRED_EARLY_SAMPLES] / 1000
    return Stages(t[shown], acquired.T, history.wide[:, shown].T / 1000, smooth[:, shown].T, rows)
