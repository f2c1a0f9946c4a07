"""A signal with the right answers."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.signal import butter, sosfiltfilt

from cardiolet.recording import Recording, Signal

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
    unscored: list[tuple[float, float]]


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
