"""The matched-filter paper's experiment: detection against false detection, in known noise."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cardiolet.evaluate.roc import detectors
from cardiolet.evaluate.roc.signals import Trial, make
from cardiolet.recording import Signal

_COINCIDENCE_SECONDS = 0.025  # Either way.
_LEVELS_DB = (0, -3, -6, -9)

SERIES = {
    "mixed noise, 180 bpm": [Trial(level) for level in _LEVELS_DB],
    "muscle noise, 180 bpm": [Trial(level, muscle_share=1) for level in _LEVELS_DB],
    "muscle noise, 70 bpm": [Trial(level, muscle_share=1, rate_bpm=70) for level in _LEVELS_DB],
    "weights from another heart": [Trial(-9, teacher=seed) for seed in range(1, 6)],
    "other noise spectra": [Trial(-9, muscle_share=share / 17) for share in (1, 3.4, 13.6, 16)],
}


class Point(NamedTuple):
    detection: float
    """The share of the true beats that were found."""
    false_detection: float
    """The share of the detections that were not beats."""


@dataclass(frozen=True)
class Outcome:
    curves: dict[str, list[Point]]
    """By detector, from the lowest threshold to the highest."""
    learned_threshold: Point
    """The matched filter at half its response to a clean beat."""
    monitor: Point

    def best(self, detector: str) -> Point:
        """The point nearest to perfection."""
        return min(
            self.curves[detector], key=lambda p: np.hypot(1 - p.detection, p.false_detection)
        )


def run(trial: Trial, beats: int = 1000) -> Outcome:
    bench = make(trial, beats)
    matched, monitor = detectors.firmware(bench)
    swept = {
        "matched filter": matched,
        "band-pass": detectors.band_pass(bench),
        "zero crossing": detectors.zero_crossing(bench),
    }
    curves = {
        name: [_point(detector(level), bench.beats) for level in np.linspace(0.1, 1.5, 57)]
        for name, detector in swept.items()
    }
    return Outcome(curves, _point(matched(0.5), bench.beats), _point(monitor, bench.beats))


def _point(found: Signal, beats: Signal) -> Point:
    """Count coincidences, allowing each detector its own constant delay."""
    found = found[(found > beats[0] - 0.15) & (found < beats[-1] + 0.15)]
    if not len(found):
        return Point(0, 0)
    nearest = np.searchsorted((beats[1:] + beats[:-1]) / 2, found)
    delays = found - beats[nearest]
    coincident = np.abs(delays - np.median(delays)) <= _COINCIDENCE_SECONDS
    hits = len(np.unique(nearest[coincident]))
    return Point(hits / len(beats), 1 - hits / len(found))
