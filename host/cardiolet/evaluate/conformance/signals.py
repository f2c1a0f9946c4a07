"""The bench waveforms: triangular beats, tall T waves, pacer pulses and interference."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cardiolet.recording import Recording, Signal

_PLAIN_HZ = 1000
_PACED_HZ = 10_000


@dataclass(frozen=True)
class Pacing:
    mv: float
    width_ms: float
    bpm: float = 80
    start: float = 0
    pair_ms: float = 0
    """How long before each pulse an atrial one comes, if any."""
    tail_ms: float = 0
    """The time constant of an overshoot that returns the pulse's charge, at most 2 mV high."""
    smear_ms: float = 0
    """The width to which a recorder's filter spreads the pulse, which then keeps its height."""


@dataclass(frozen=True)
class Bench:
    """`rates` lists (bpm, seconds) in turn; 0 bpm is silence."""

    rates: Sequence[tuple[float, float]] = ((80, 25),)
    qrs_mv: float = 1
    qrs_ms: float = 100
    t_mv: float = 0
    hum_hz: float = 0
    drift_mv: float = 0
    offset_mv: float = 0
    pacing: Pacing | None = None

    @property
    def seconds(self) -> float:
        return sum(seconds for _, seconds in self.rates)

    def onsets(self) -> list[float]:
        onsets, stop = [], 0.0
        for bpm, seconds in self.rates:
            stop += seconds
            while bpm and (due := onsets[-1] + 60 / bpm if onsets else 0.5) < stop:
                onsets.append(due)
        return onsets

    def recording(self) -> Recording:
        fs = _PACED_HZ if self.pacing else _PLAIN_HZ
        t = np.arange(round(self.seconds * fs)) / fs
        mv = self.offset_mv + 0.05 * np.sin(2 * np.pi * self.hum_hz * t)
        mv += self.drift_mv * (np.abs((t / 5 + 0.5) % 2 - 1) - 0.5)
        for onset in self.onsets():
            beat = slice(*t.searchsorted((onset, onset + 0.35)))
            since_ms = 1000 * (t[beat] - onset)
            mv[beat] += self.qrs_mv * np.maximum(0, 1 - np.abs(2 * since_ms / self.qrs_ms - 1))
            mv[beat] += self.t_mv * np.sin(np.pi * np.maximum(0, since_ms - 170) / 180)
        if self.pacing:
            mv += _pulses(self.pacing, len(t))
        return Recording.from_array(mv, fs)


def _pulses(pacing: Pacing, length: int) -> Signal:
    """At the beats' own rate, each pulse comes 40 ms before a QRS complex."""
    shape = np.full(round(pacing.width_ms * _PACED_HZ / 1000), pacing.mv)
    if pacing.tail_ms:
        tail_mv = np.clip(pacing.mv * pacing.width_ms / pacing.tail_ms, -2, 2)
        since_ms = np.arange(0, 6 * pacing.tail_ms, 1000 / _PACED_HZ)
        shape = np.concatenate([shape, -tail_mv * np.exp(-since_ms / pacing.tail_ms)])
    if pacing.smear_ms:
        shape = np.convolve(shape, np.hanning(round(pacing.smear_ms * _PACED_HZ / 1000)))
        shape *= abs(pacing.mv) / np.abs(shape).max()
    mv = np.zeros(length + len(shape))
    times = np.arange(0.46, length / _PACED_HZ, 60 / pacing.bpm)
    times = times[times >= pacing.start]
    for time in [*times, *(times - pacing.pair_ms / 1000 if pacing.pair_ms else ())]:
        first = round(time * _PACED_HZ)
        mv[first : first + len(shape)] += shape
    return mv[:length]
