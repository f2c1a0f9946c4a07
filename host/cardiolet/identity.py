"""Tell people apart by their ECG. The firmware finds the beats and judges the signal."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pywt
from scipy.signal import butter, sosfiltfilt

from cardiolet.check.reference.measure import identity
from cardiolet.check.reference.measure.delineate import ANCHOR, POINTS
from cardiolet.paths import FIRMWARE
from cardiolet.recording import Recording, Signal
from cardiolet.sim.runner import run_firmware

GATE_DB = 1.0

_HZ = 360
_LONGEST_SECONDS = 120
_SHORTEST_SECONDS = 4
_FEWEST_BEATS = 3
_BAND_HZ = 0.7, 36  # Below either mains frequency, and the ripple of hand electrodes.
_USUAL_MV = 1.2
_SMALLEST_MV = 0.05
_CENTRE = 2 * ANCHOR
_QRS = slice(_CENTRE - 32, _CENTRE + 32)
_WINDOW = slice(_CENTRE - 126, _CENTRE + 126)  # 0.7 s
_MOST_LAG = 10
_WAVELET_FLOOR_MV = 0.25


@dataclass(frozen=True)
class IdentityTemplate:
    """The ensemble average of a recording's first lead, in microvolts at 360 Hz."""

    uv: Signal
    interval: int
    sqi_db: float


class Match(NamedTuple):
    name: str | None
    distance: float | None


def portray(recording: Recording, firmware: Path = FIRMWARE) -> IdentityTemplate | None:
    """From the first two minutes. None if they hold too few beats."""
    fs = recording.fs
    raw_mv = recording.read(0, min(recording.length, round(_LONGEST_SECONDS * fs)))[:, 0]
    known = np.isfinite(raw_mv)
    if known.sum() < _SHORTEST_SECONDS * fs:
        return None
    samples = np.arange(len(raw_mv))
    low = butter(8, min(_BAND_HZ[1], 0.45 * fs), fs=fs, output="sos")
    high = butter(2, _BAND_HZ[0], "highpass", fs=fs, output="sos")
    band = np.vstack([np.asarray(high), np.asarray(low)])
    mv = sosfiltfilt(band, np.interp(samples, samples[known], raw_mv[known]))
    pieces = np.array_split(mv[known], int(known.sum() / fs / 2))
    size_mv = np.median([np.ptp(piece) for piece in pieces])
    if size_mv < _SMALLEST_MV:
        return None
    levelled = np.where(known, mv * _USUAL_MV / size_mv, np.nan)
    events = list(run_firmware(Recording.from_array(levelled, fs), firmware=firmware))
    times = np.array([e["t"] for e in events if e["type"] == "beat" and e["label"] in "NS"])
    ratios = [e["sqi_db"] for e in events if e["type"] == "quality" and e["sqi_db"] is not None]
    whole = times[(times > 0.5) & (times < len(mv) / fs - 0.75)]
    if len(whole) < _FEWEST_BEATS:
        return None
    offsets = (np.arange(-_MOST_LAG, 2 * POINTS + _MOST_LAG) - _CENTRE) / _HZ
    beats = 1000 * np.interp((whole[:, np.newaxis] + offsets) * fs, samples, mv)
    interval = round(_HZ * float(np.median(np.diff(times))))
    return IdentityTemplate(
        _ensemble(beats), interval, float(np.median(ratios)) if ratios else -np.inf
    )


def _ensemble(beats: Signal) -> Signal:
    """Align the beats on the median one, drop the distorted, and centre their mean's slopes."""
    shifted = np.lib.stride_tricks.sliding_window_view(beats, 2 * POINTS, axis=1)
    slopes = np.diff(shifted[..., ::2], axis=2)
    qrs = slopes[..., _QRS.start // 2 : _QRS.stop // 2]
    lags = ((qrs - np.median(qrs[:, _MOST_LAG], axis=0)) ** 2).sum(axis=2).argmin(axis=1)
    aligned = shifted[np.arange(len(beats)), lags]
    travel = np.abs(np.diff((aligned - np.median(aligned, axis=0))[:, 60:320:4])).sum(axis=1)
    mean = aligned[travel <= 1.5 * np.median(travel)].mean(axis=0)
    samples = np.arange(len(mean))
    centre = np.average(samples[_QRS], weights=np.gradient(mean)[_QRS] ** 2 + 1e-9)
    return np.interp(samples + centre - _CENTRE, samples, mean)


def elastic_distance(known: IdentityTemplate, met: IdentityTemplate) -> float:
    """The board's measure: from 0 for twins to about 1."""
    a, b = (
        identity.Template(np.round(4 * each.uv[::2]).astype(np.int64), each.interval)
        for each in (known, met)
    )
    return identity.distance(a, b) / 1024


def wavelet_distance(known: IdentityTemplate, met: IdentityTemplate) -> float:
    """Relative differences of the detail coefficients, over five levels of Daubechies 3."""
    high = butter(3, 5, "highpass", fs=_HZ, output="sos")
    a, b = (
        np.concatenate(pywt.wavedec(sosfiltfilt(high, each.uv)[_WINDOW] / 1000, "db3", level=5)[1:])
        for each in (known, met)
    )
    return float((np.abs(a - b) / np.maximum(np.abs(b), _WAVELET_FLOOR_MV)).sum())


def correlation_distance(known: IdentityTemplate, met: IdentityTemplate) -> float:
    return float(1 - np.corrcoef(known.uv[_WINDOW], met.uv[_WINDOW])[0, 1])


DISTANCES: dict[str, Callable[[IdentityTemplate, IdentityTemplate], float]] = {
    "elastic": elastic_distance,
    "wavelet": wavelet_distance,
    "correlation": correlation_distance,
}


def nearest(
    probe: IdentityTemplate | None,
    enrolled: Mapping[str, IdentityTemplate],
    method: str = "elastic",
    gate_db: float = GATE_DB,
) -> Match:
    """The enrolled name that is nearest, however far; or none, if the signal is too poor."""
    if probe is None or probe.sqi_db < gate_db or not enrolled:
        return Match(None, None)
    distances = {name: DISTANCES[method](known, probe) for name, known in enrolled.items()}
    name = min(distances, key=distances.__getitem__)
    return Match(name, round(distances[name], 4))
