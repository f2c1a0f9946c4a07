"""Electrode motion from the Noise Stress Test Database, to add to other recordings."""

from functools import cache

import numpy as np

from cardiolet.evaluate import databases
from cardiolet.inputs import open_recording
from cardiolet.recording import Signal

_FADE_SECONDS = 0.5


@cache
def _em() -> tuple[Signal, float]:
    recording = open_recording(databases.find("nstdb") / "em", "0,1")
    return recording.read(0, recording.length), recording.fs


def burst(count: int, lead_count: int, fs: float, rng: np.random.Generator) -> Signal:
    """A random stretch of `em` in millivolts, at its recorded size, fading in and out."""
    em, em_fs = _em()
    seconds = np.arange(count) / fs
    leads = []
    for lead in range(lead_count):
        at = rng.uniform(0, len(em)) + seconds * em_fs
        leads.append(np.interp(at % len(em), np.arange(len(em)), em[:, lead % 2]))
    mv = np.column_stack(leads)
    fade = np.minimum(1, np.minimum(seconds, seconds[::-1]) / _FADE_SECONDS)
    return (mv - mv.mean(axis=0)) * fade[:, np.newaxis]
