"""The detectors under test. Each takes a threshold, as a share of its response to a clean beat.

The paper gives its two analogue detectors only in outline, so their filters are our choice.
"""

from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.signal import butter, find_peaks, sosfilt

from cardiolet.evaluate.roc.signals import CLEAN_SECONDS, FS, Bench
from cardiolet.paths import BOARDS
from cardiolet.recording import Recording, Signal
from cardiolet.sim.runner import Probe, run_firmware

Detector = Callable[[float], Signal]

_CLEAN = slice(2 * FS, (CLEAN_SECONDS - 1) * FS)
_REFRACTORY_SECONDS = 0.235
_WIDTH_TOLERANCE_SECONDS = 0.006


def firmware(bench: Bench) -> tuple[Detector, Signal]:
    """The firmware's matched filter on its own, and the times of the whole monitor's beats."""
    with TemporaryDirectory() as folder:
        probe = Probe(BOARDS / "sim" / "matched_response.py", Path(folder) / "responses")
        events = list(run_firmware(Recording.from_array(bench.ecg_mv, FS), probe=probe))
        samples, sizes = np.fromfile(probe.output, "<i4").reshape(-1, 2).T
    response = np.zeros(samples.max() + 2)
    response[samples] = sizes / 128

    def matched(threshold: float) -> Signal:
        return find_peaks(response, threshold, distance=_REFRACTORY_SECONDS * 360)[0] / 360

    return matched, np.array([event["t"] for event in events if event["type"] == "beat"])


def band_pass(bench: Bench) -> Detector:
    """A band-pass filter, a comparator and a refractory period."""
    signal = _filtered(bench, 8, 25)

    def detect(threshold: float) -> Signal:
        found = [-1.0]
        for time in np.flatnonzero((signal[:-1] < threshold) & (signal[1:] >= threshold)) / FS:
            if time - found[-1] >= _REFRACTORY_SECONDS:
                found.append(time)
        return np.array(found[1:])

    return detect


def zero_crossing(bench: Bench) -> Detector:
    """Winter and Trenholm's: a wave that passes the threshold and lasts as long as an R wave."""
    signal = _filtered(bench, 8, 40)
    rises = np.flatnonzero((signal[:-1] <= 0) & (signal[1:] > 0))
    falls = np.flatnonzero((signal[:-1] > 0) & (signal[1:] <= 0))
    falls = falls[falls > rises[0]]
    rises = rises[: len(falls)]
    heights, widths = np.maximum.reduceat(signal, rises), (falls - rises) / FS
    r_wave = np.median(widths[(falls < _CLEAN.stop) & (heights > 0.8)])
    fits = np.abs(widths - r_wave) <= _WIDTH_TOLERANCE_SECONDS
    return lambda threshold: falls[fits & (heights >= threshold)] / FS


def _filtered(bench: Bench, low_hz: float, high_hz: float) -> Signal:
    """Scaled so that the clean beats peak at 1."""
    band = butter(2, (low_hz, high_hz), "bandpass", fs=FS, output="sos")
    signal = np.asarray(sosfilt(band, bench.ecg_mv))
    return signal / signal[_CLEAN][np.abs(signal[_CLEAN]).argmax()]
