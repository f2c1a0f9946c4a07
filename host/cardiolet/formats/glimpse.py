"""What a signal looks like, judged from a few seconds here and there."""

from typing import NamedTuple

import numpy as np

from cardiolet.recording import Reader, Signal

_PROBES, _WINDOWS_PER_PROBE, _WINDOW_SECONDS = 5, 4, 2.0
_PEAKY_KURTOSIS = 4.0  # Noise has 3.
_FEW_LEVELS = 20  # A flat line that flickers by a few counts.


class Glimpse(NamedTuple):
    """In the signal's own unit. What is flat or missing is left out of the swings."""

    missing_share: float
    level: float = 0.0
    swing: float = 0.0
    """Peak to peak, in the median window."""
    largest_swing: float = 0.0
    has_peaks: bool = False
    is_whole: bool = False


def probes(read: Reader, length: int, fs: float) -> list[Signal]:
    span = min(round(_WINDOW_SECONDS * fs) * _WINDOWS_PER_PROBE, length)
    starts = np.unique(np.linspace(0, length - span, _PROBES).astype(int)).tolist()
    return [np.clip(read(start, start + span), -1e30, 1e30) for start in starts]


def glimpse(read: Reader, length: int, fs: float) -> Glimpse:
    parts = probes(read, length, fs)
    count = max(1, len(parts[0]) // round(_WINDOW_SECONDS * fs))
    windows = [w for part in parts for w in np.array_split(part[~np.isnan(part)], count)]
    values = np.concatenate(windows)
    if not values.size:
        return Glimpse(1.0)
    seen = Glimpse(1 - values.size / sum(map(len, parts)), float(np.median(values)))
    windows = [window - window.mean() for window in windows if window.size and np.ptp(window)]
    swings = [float(np.ptp(window)) for window in windows]
    if not windows or not min(swings):
        return seen
    shapes = [window / swing for window, swing in zip(windows, swings, strict=True)]
    kurtosis = np.median([np.mean(shape**4) / np.mean(shape**2) ** 2 for shape in shapes])
    levels = np.median([len(np.unique(window)) for window in windows])
    return seen._replace(
        swing=float(np.median(swings)),
        largest_swing=max(swings),
        has_peaks=bool(kurtosis > _PEAKY_KURTOSIS and levels > _FEW_LEVELS),
        is_whole=bool((values == np.rint(values)).all()),
    )
