"""Reference for the filters, both in integers and as the ideal filters that those stand for."""

import numpy as np
from scipy.signal import lfilter

from cardiolet.check.reference.acquire import LIMIT_UV
from cardiolet.check.reference.difference import Difference, in_signal
from cardiolet.check.reference.network import nearest
from cardiolet.sim.taps import History, Integers

_AHEAD = 3
_LOW_PASS = np.array([1, 2, 3, 4, 3, 2, 1])
_POLE = 31 / 32

# The notch rounds its state by 1/16 µV at most, which its feedback multiplies by under 54, and its
# output by 1/2 µV. The band-pass rounds its baseline by under 1/4 µV and its output by 1/2 µV.
NOTCH_BOUND_UV = 4.0
BAND_PASS_BOUND_UV = 0.75


def _feedback_q12(mains_hz: int) -> int:
    return round(4096 * (1 + _POLE) * np.cos(2 * np.pi * mains_hz / 360))


def notch(samples: Integers, mains_hz: int) -> Integers:
    feedback = _feedback_q12(mains_hz)
    drive = (samples - np.concatenate([[0, 0], samples])[:-2]) * 512
    hum, last, before = [], 0, 0
    for value in drive.tolist():
        last, before = nearest(value + feedback * last - 3968 * before, 4096), last
        hum.append(last)
    return np.clip(samples - nearest(np.array(hum, np.int64), 8), -LIMIT_UV, LIMIT_UV)


def band_pass(notched: Integers) -> Integers:
    low = 16 * np.convolve(notched, _LOW_PASS)[: len(notched)]
    baseline, baselines = 0, []
    for value in low.tolist():
        baseline += nearest(value - baseline, 64)
        baselines.append(baseline)
    return nearest(low - np.array(baselines, np.int64), 256)


def ideal_notch(samples: Integers, mains_hz: int) -> np.ndarray:
    feedback = _feedback_q12(mains_hz) / 4096
    gain = (1 + _POLE) / 2
    ideal = lfilter([gain, -feedback, gain], [1, -feedback, _POLE], samples)
    return np.clip(ideal, -LIMIT_UV, LIMIT_UV)


def ideal_band_pass(notched: Integers) -> np.ndarray:
    numerator = np.convolve(_LOW_PASS / 16, [63 / 64, -63 / 64])
    return np.asarray(lfilter(numerator, [1, -63 / 64], notched))


def check(history: History) -> Difference | None:
    mains_hz = history.settings["mains"]
    for samples, wide, smooth in zip(history.acquired, history.wide, history.smooth, strict=True):
        notched = notch(samples, mains_hz)
        delayed = np.concatenate([np.zeros(_AHEAD, np.int64), notched[:-_AHEAD]])
        if difference := (
            in_signal("notch", delayed, wide)
            or in_signal("band-pass", band_pass(notched), smooth)
            or in_signal("ideal notch", ideal_notch(samples, mains_hz), notched, NOTCH_BOUND_UV)
            or in_signal("ideal band-pass", ideal_band_pass(notched), smooth, BAND_PASS_BOUND_UV)
        ):
            return difference
    return None
