"""Why the monitor found no beats, or hardly any, in a recording."""

from typing import NamedTuple

import numpy as np

from cardiolet.formats.glimpse import glimpse, probes
from cardiolet.recording import Recording, Signal

_FEW_BPM = 15
_LEARNING_SECONDS = 4
_INPUT_RANGE_MV = 400.0
_SMALL_MV, _LARGE_MV = 0.25, 10.0
_USUAL_BPM = (25, 250)


class _Heartbeats(NamedTuple):
    bpm: float
    size_mv: float


def explain(recording: Recording, beats: int, alarmed: bool) -> list[str]:
    """A warning, unless beats were found, or none can be seen and an alarm speaks of that."""
    if beats > recording.seconds * _FEW_BPM / 60:
        return []
    found = f"only {beats} beat(s) were found" if beats else "no beat was found"
    if recording.seconds < _LEARNING_SECONDS:
        return [] if beats else [f"{found}: it lasts only {recording.seconds:.3g} s"]
    leads = [
        lambda a, b, at=at: recording.read(a, b)[:, at] for at in range(len(recording.lead_names))
    ]
    looks = [glimpse(read, recording.length, recording.fs) for read in leads]
    plain = [
        _heartbeats(probes(read, recording.length, recording.fs), recording.fs) for read in leads
    ]
    seen = max(filter(None, plain), key=lambda heartbeats: heartbeats.size_mv, default=None)
    if seen and 4 * beats > seen.bpm * recording.seconds / 60:
        return []
    missing, level = (
        min(look.missing_share for look in looks),
        min(abs(look.level) for look in looks),
    )
    if missing > 0.5 or (seen and missing):
        return [f"{found}: about {missing:.1%} of the samples are missing"]
    if level > _INPUT_RANGE_MV:
        return [
            f"{found}: the signal stands at {level:.4g} mV, outside the front end's range of "
            f"±{_INPUT_RANGE_MV:g} mV; for an amplifier's output or counts, pass --counts-per-mv"
        ]
    if seen:
        return [f"{found}, though it has regular peaks like heartbeats: {_cause(seen)}"]
    return [] if beats or alarmed else [f"{found}: the signal shows no heartbeats"]


def _cause(seen: _Heartbeats) -> str:
    if not _SMALL_MV < seen.size_mv < _LARGE_MV:
        size = "small" if seen.size_mv <= _SMALL_MV else "large"
        return f"at {seen.size_mv:.2g} mV they are too {size}; check --units or --counts-per-mv"
    if not _USUAL_BPM[0] < seen.bpm < _USUAL_BPM[1]:
        return f"they come {seen.bpm:.0f} times a minute; check --fs"
    return "they may be too wide or too narrow; check --fs, and with --leads that it is an ECG"


def _heartbeats(parts: list[Signal], fs: float) -> _Heartbeats | None:
    """Lone peaks, all of about one size, in most of the parts."""
    from scipy.ndimage import median_filter

    found = []
    for part in parts:
        part = part[~np.isnan(part)]
        if len(part) < 3 * fs:
            continue
        height = np.abs(part - median_filter(part, int(0.3 * fs) | 1, mode="nearest"))
        tall = np.flatnonzero(height > 0.6 * np.percentile(height, 99.8))
        firsts = tall[np.diff(tall, prepend=-np.inf) > 0.08 * fs]
        intervals = np.diff(firsts)
        if len(intervals) < 2 or height[tall].mean() < 8 * np.median(height):
            continue
        usual = np.median(intervals)
        if np.mean(np.abs(intervals - usual) < 0.35 * usual) > 0.7:
            found.append((60 * fs / usual, height[tall].max()))
    return _Heartbeats(*np.median(found, axis=0)) if 2 * len(found) > len(parts) else None
