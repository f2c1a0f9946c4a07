"""Read the wave boundaries of the QT and the Lobachevsky databases."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from cardiolet.errors import InputError
from cardiolet.evaluate.timeline import BEAT_CLASS
from cardiolet.formats.annotations import read_annotations
from cardiolet.recording import Signal

MARKS = tuple(f"{wave}_{mark}" for wave in ("p", "qrs", "t") for mark in ("on", "peak", "off"))
P_ON, P_PEAK, P_OFF, QRS_ON, QRS_PEAK, QRS_OFF, T_ON, T_PEAK, T_OFF = range(9)

_SAME_BEAT_SECONDS = 0.15
_LONGEST_PR_SECONDS = 0.6
_LONGEST_RT_SECONDS = 0.8


def read_marks(path: Path, fs: float) -> Signal:
    """A row of `MARKS` for each beat, in seconds; NaN where the file has none."""
    marks = read_annotations(path, fs)
    waves: dict[int, list[list[float]]] = {P_ON: [], QRS_ON: [], T_ON: []}
    for before, mark, after in zip([None, *marks], marks, [*marks[1:], None], strict=False):
        column = QRS_ON if mark.symbol in BEAT_CLASS else {"p": P_ON, "t": T_ON}.get(mark.symbol)
        if column is not None:
            on = before.sample if before and before.symbol == "(" else np.nan
            off = after.sample if after and after.symbol == ")" else np.nan
            waves[column].append([on / fs, mark.sample / fs, off / fs])
    rows = np.full((len(waves[QRS_ON]), len(MARKS)), np.nan)
    rows[:, QRS_ON:T_ON] = np.reshape(waves[QRS_ON], (-1, 3))
    peaks = rows[:, QRS_PEAK]
    for wave in waves[P_ON]:
        beat = np.searchsorted(peaks, wave[1])
        if beat < len(rows) and peaks[beat] - wave[1] < _LONGEST_PR_SECONDS:
            rows[beat, :QRS_ON] = wave
    for wave in reversed(waves[T_ON]):
        beat = np.searchsorted(peaks, wave[1]) - 1
        if beat >= 0 and wave[1] - peaks[beat] < _LONGEST_RT_SECONDS:
            rows[beat, T_ON:] = wave
    return rows


def combine(leads: Sequence[Signal]) -> Signal:
    """The first lead's beats, each wave from its earliest onset in any lead to its latest end."""
    rows = leads[0].copy()
    for other in leads[1:]:
        for row in other:
            for same in np.flatnonzero(abs(rows[:, QRS_PEAK] - row[QRS_PEAK]) < _SAME_BEAT_SECONDS):
                rows[same, 0::3] = np.fmin(rows[same, 0::3], row[0::3])
                rows[same, 1::3] = np.where(np.isnan(rows[same, 1::3]), row[1::3], rows[same, 1::3])
                rows[same, 2::3] = np.fmax(rows[same, 2::3], row[2::3])
    return rows


def reference_marks(record: Path, fs: float, lead_names: Sequence[str]) -> Signal:
    """A record's marks, from its `.q1c` file or else from a file for each lead."""
    if Path(f"{record}.q1c").is_file():
        return read_marks(Path(f"{record}.q1c"), fs)
    paths = [Path(f"{record}.{name.lower()}") for name in lead_names]
    if not all(path.is_file() for path in paths):
        raise InputError(f"{record} has no wave marks: neither a .q1c file nor one for each lead")
    return combine([read_marks(path, fs) for path in paths])
