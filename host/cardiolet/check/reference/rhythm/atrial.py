"""Atrial fibrillation: the running measures of the intervals and P waves that its model reads."""

import numpy as np

from cardiolet.check.reference.network import log16
from cardiolet.check.reference.quality import Similarity
from cardiolet.sim.taps import TappedBeat

_TRANSITIONS = np.array([[45, 67, -1], [38, -58, 68], [12, 47, 18]])  # Schluter, section 7.3.
_SPANS = np.array([8, 32])
FEWEST = 12


class Intervals:
    """Takes the intervals between two supraventricular beats."""

    def __init__(self) -> None:
        self._means_q8 = np.zeros((28, 2), np.int64)
        self.clear()

    def clear(self) -> None:
        self.count = self._skipped = 0
        self.by_markov = self.by_prediction = self._after_usable = False
        self._symbol, self._markov_q4 = 1, 16 * (128 - 58)

    @property
    def features(self) -> list[int]:
        return (self._means_q8.ravel() >> 8).tolist()

    def add(self, beat: TappedBeat, similarity: Similarity) -> bool:
        """Whether the beat gave an interval."""
        usable = beat.label in "NS"
        taken = usable and self._after_usable and 48 <= beat.interval <= 900
        if taken:
            self._measure(beat, similarity)
        self._skipped = 0 if taken else self._skipped + 1
        if self._skipped > 24:
            self.clear()
        self._after_usable = usable
        return taken

    def _measure(self, beat: TappedBeat, similarity: Similarity) -> None:
        latest = beat.interval
        if not self.count:
            self._earlier, self._mean_q3 = np.full(16, latest), 8 * latest
            self._errors_q4 = np.zeros(10, np.int64)
            self._sides, self._side_steps = [latest, latest], [0, 0]  # Long, and short.
        self.count += 1
        earlier, mean = self._earlier, self._mean_q3 // 8
        gaps = np.abs(latest - earlier)
        self._errors_q4 += gaps[:10] - self._errors_q4 // 16
        best_error = int(self._errors_q4.min()) * 32 // mean
        step = int(gaps[0]) * 512 // mean
        symbol = 0 if latest * 100 < 85 * mean else 2 if latest * 100 > 115 * mean else 1
        transition = 128 + int(_TRANSITIONS[self._symbol, symbol])
        if latest >= mean:
            self._clear_p_wave = 2 * similarity.late_p_wave, 100 + beat.p_wave
        side = int(latest < mean)
        self._side_steps[side] = abs(latest - self._sides[side]) * 1536 // mean
        self._sides[side] = latest
        twins = np.sum(32 * gaps <= mean)
        pairs = np.maximum(gaps[:15], np.abs(earlier[0] - earlier[1:]))
        measures = [
            200 * ((latest - earlier[0]) * (earlier[0] - earlier[1]) < 0),
            *(min(step, 128), 200 * (step < 10), 200 * (step < 26), 200 * (step > 154), 6 * step),
            gaps[:3].min() * 3072 // mean,
            200 * (step < 16 and 32 * abs(earlier[0] - earlier[1]) < mean),
            best_error,
            *(16 * twins, 200 * (twins >= 5)),
            *(16 * np.sum(16 * pairs <= mean), pairs.min() * 2048 // mean),
            abs(latest - mean) * 512 // mean,
            max(0, 128 + (2 * latest - earlier[:8].max() - earlier[:8].min()) * 256 // mean),
            *self._side_steps,
            latest // 2,
            transition,
            200 * (self._symbol == 0 and symbol == 2),
            200 * (self._skipped > 0),
            *(2 * similarity.normal, 2 * similarity.p_wave, 2 * similarity.late_p_wave),
            log16(min(similarity.p_wave_uv, 255)),
            100 + beat.p_wave,
            *self._clear_p_wave,
        ]
        spans = np.minimum(_SPANS, self.count)
        newest_q8 = 256 * np.minimum(measures, 255)[:, np.newaxis]
        self._means_q8 = (self._means_q8 * (spans - 1) + newest_q8) // spans
        self._earlier = np.concatenate([[latest], earlier[:-1]])
        self._mean_q3 += latest - mean
        self._symbol = symbol
        self._markov_q4 += transition - self._markov_q4 // 16
        if self.count >= FEWEST:
            self.by_markov = self._markov_q4 > 16 * (128 - 23)
            self.by_prediction = best_error >= 41 if self.by_prediction else best_error > 77
