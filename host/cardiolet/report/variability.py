"""Heart-rate variability, as the 1996 Task Force of the ESC and NASPE defines it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import median_filter
from scipy.signal import periodogram

from cardiolet.recording import Signal
from cardiolet.report.beats import Beats, Mask

BANDS_HZ = {"VLF": (0.0033, 0.04), "LF": (0.04, 0.15), "HF": (0.15, 0.4)}
FEWEST_INTERVALS = 30
SEGMENT_SECONDS = 300

_SHORTEST_SEGMENT_SECONDS = 120
_LEAST_COVERAGE = 0.7
_RESAMPLED_HZ = 4
_POSSIBLE_MS = (250, 2500)
_FARTHEST_FROM_NEIGHBOURS = 0.3
_NEIGHBOURS = 11


class Spectrum(NamedTuple):
    hz: Signal
    density: Signal
    """In ms² for each Hz."""
    is_full_length: bool
    """A shorter segment says nothing of the lowest band."""

    def power_ms2(self, band: str) -> float | None:
        low, high = BANDS_HZ[band]
        if band == "VLF" and not self.is_full_length:
            return None
        return float(self.density[(self.hz >= low) & (self.hz < high)].sum() * self.hz[1])


@dataclass(frozen=True)
class Variability:
    nn_ms: Signal
    pairs_ms: Signal
    """Shaped (2, n): each NN interval that another follows at once, and that one."""
    sdnn_ms: float
    sdann_ms: float | None
    rmssd_ms: float
    pnn50_percent: float
    sd1_ms: float
    sd2_ms: float
    spectrum: Spectrum | None


def normal_intervals(beats: Beats, excluded: Mask, is_reviewed: bool) -> Mask:
    """Which intervals lie between two normal beats. Unless a person has checked the labels, one
    that is far from its neighbours is taken for a missed, false or mislabelled beat."""
    is_normal = beats.labels == "N"
    low, high = _POSSIBLE_MS
    kept = is_normal & np.roll(is_normal, 1) & ~excluded & ~beats.in_noise
    kept &= (1000 * beats.rr >= low) & (1000 * beats.rr <= high)
    if not is_reviewed and kept.any():
        rr = beats.rr[kept]
        usual = median_filter(rr, _NEIGHBOURS, mode="reflect")
        kept[kept] = np.abs(rr / usual - 1) <= _FARTHEST_FROM_NEIGHBOURS
    return kept


def measure_variability(t: Signal, rr: Signal, is_nn: Mask) -> Variability | None:
    """From each beat's time and interval in seconds. None if too few NN intervals are in a row."""
    ms, follows = 1000 * rr, np.flatnonzero(is_nn[1:] & is_nn[:-1])
    if len(follows) < FEWEST_INTERVALS:
        return None
    first, second = pairs = np.array([ms[follows], ms[follows + 1]])
    differences = np.round(second - first, 2)  # At 360 Hz many are exactly 50 ms.
    return Variability(
        nn_ms=ms[is_nn],
        pairs_ms=pairs,
        sdnn_ms=float(np.std(ms[is_nn], ddof=1)),
        sdann_ms=_sdann(t[is_nn], ms[is_nn]),
        rmssd_ms=float(np.sqrt(np.mean(differences**2))),
        pnn50_percent=float(100 * np.sum(np.abs(differences) > 50) / (len(differences) + 1)),
        sd1_ms=float(np.std((second - first) / np.sqrt(2), ddof=1)),
        sd2_ms=float(np.std((second + first) / np.sqrt(2), ddof=1)),
        spectrum=_spectrum(t[is_nn], ms[is_nn]),
    )


def _sdann(t: Signal, nn_ms: Signal) -> float | None:
    segments = ((t - t[0]) // SEGMENT_SECONDS).astype(int)
    total_ms, counts = np.bincount(segments, nn_ms), np.bincount(segments)
    covered = total_ms >= 1000 * SEGMENT_SECONDS / 2
    means = total_ms[covered] / counts[covered]
    return float(np.std(means, ddof=1)) if len(means) >= 3 else None


def _spectrum(t: Signal, nn_ms: Signal) -> Spectrum | None:
    """Welch's mean over the half-overlapping segments that are mostly NN intervals."""
    seconds = min(SEGMENT_SECONDS, int(t[-1] - t[0]))
    if seconds < _SHORTEST_SEGMENT_SECONDS:
        return None
    count = int(2 * (t[-1] - t[0]) / seconds + 0.5) - 1
    spectra = []
    for start in np.linspace(t[0], t[-1] - seconds, max(count, 1)):
        first, stop = np.searchsorted(t, (start, start + seconds))
        if nn_ms[first:stop].sum() >= 1000 * _LEAST_COVERAGE * seconds:
            near = slice(max(first - 1, 0), stop + 1)
            grid = start + np.arange(seconds * _RESAMPLED_HZ) / _RESAMPLED_HZ
            evenly = _resampled(t[near], nn_ms[near], grid)
            spectra.append(periodogram(evenly, _RESAMPLED_HZ, "hann", nfft=4 * len(grid)))
    if not spectra:
        return None
    hz, density = np.mean(spectra, axis=0)
    return Spectrum(hz, density, seconds > 0.9 * SEGMENT_SECONDS)


def _resampled(t: Signal, nn_ms: Signal, grid: Signal) -> Signal:
    """By a cubic spline, which would swing wide in a gap, so gaps get straight lines."""
    after = np.clip(np.searchsorted(t, grid), 1, len(t) - 1)
    in_gap = (t[after] - t[after - 1] > 1.5 * nn_ms[after] / 1000) | (grid < t[0]) | (grid > t[-1])
    return np.where(in_gap, np.interp(grid, t, nn_ms), CubicSpline(t, nn_ms)(grid))
