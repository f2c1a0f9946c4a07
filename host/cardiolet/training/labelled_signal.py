"""A signal with the right answers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.signal import butter, sosfiltfilt

from cardiolet.evaluate.rhythms import RhythmEpisode
from cardiolet.recording import Recording, Signal
from cardiolet.timeline import SAMPLE_HZ

Classes = NDArray[np.int64]
NORMAL, VENTRICULAR, SUPRAVENTRICULAR, FUSION, PACED, UNCLASSIFIED = range(6)
CLASSES = {
    **dict.fromkeys("NLRB", NORMAL),
    **dict.fromkeys("VrE", VENTRICULAR),
    **dict.fromkeys("AaJSjen", SUPRAVENTRICULAR),
    "F": FUSION,
    "/": PACED,
    **dict.fromkeys("Qf?", UNCLASSIFIED),
}


@dataclass(frozen=True)
class LabelledSignal:
    recording: Recording
    times: NDArray[np.float64]
    """Of the true beats, in seconds."""
    classes: Classes
    unscored: Sequence[tuple[float, float]] = ()
    """Spans in which the true beats are not known."""
    rhythms: Sequence[RhythmEpisode] = ()
    """Where they are known."""


@dataclass(frozen=True)
class Ecg:
    """A signal at 360 Hz while it is being varied, with its beats."""

    mv: Signal
    times: Signal
    classes: Classes

    def beats(self, kind: int, start_s: float, stop_s: float) -> Signal:
        """The first 200 beats of a class, each cut out between two offsets from its time."""
        offsets = np.arange(round(start_s * SAMPLE_HZ), round(stop_s * SAMPLE_HZ))
        at = np.round(self.times[self.classes == kind][:200] * SAMPLE_HZ).astype(int)
        return self.mv[np.clip(at[:, np.newaxis] + offsets, 0, len(self.mv) - 1)]

    def part(self, start_s: float, seconds: float) -> "Ecg":
        kept = (self.times >= start_s) & (self.times < start_s + seconds - 0.1)
        mv = self.mv[round(start_s * SAMPLE_HZ) :][: round(seconds * SAMPLE_HZ)]
        return Ecg(mv, self.times[kept] - start_s, self.classes[kept])

    def count(self, kind: int) -> int:
        return int(np.sum(self.classes == kind))

    def height_mv(self) -> float:
        return qrs_height_mv(self.mv, self.times, SAMPLE_HZ)


def levelled(piece: Signal) -> Signal:
    """Less the line that joins its ends."""
    return piece - np.linspace(piece[:4].mean(), piece[-4:].mean(), len(piece))


def _around(ecg: Signal, times: Signal, fs: float, seconds: float) -> NDArray[np.int64]:
    """For each time, a row of the sample numbers within so many seconds."""
    offsets = np.arange(-round(seconds * fs), round(seconds * fs) + 1)
    return np.clip(np.round(times * fs).astype(int)[:, np.newaxis] + offsets, 0, len(ecg) - 1)


def main_peaks(ecg: Signal, times: Signal, fs: float) -> Signal:
    """Move the annotators' marks to the largest deflection of this lead's complex."""
    band = np.abs(sosfiltfilt(butter(2, (3, 25), "bandpass", fs=fs, output="sos"), ecg))
    near = _around(ecg, times, fs, 0.08)
    return np.sort(near[np.arange(len(near)), band[near].argmax(axis=1)] / fs)


def qrs_height_mv(ecg: Signal, times: Signal, fs: float) -> float:
    return float(np.median(np.ptp(ecg[_around(ecg, times, fs, 0.05)], axis=1)))
