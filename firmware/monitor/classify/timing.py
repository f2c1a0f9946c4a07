"""Predict the next normal interval, and describe a beat's timing against it (thesis 7.1)."""

from micropython import const

from monitor.classify.histogram import Histogram
from monitor.fixed import clip, ratio

_KEPT = const(14)
_ENOUGH_WEIGHT = const(48)  # Six intervals between normal shapes.
_FULL = const(8)
_FIRST_INTERVAL = const(288)
_LONGEST = const(1080)


class Timing:
    """Intervals count by how normal the shapes at their ends are, not by their labels.

    That keeps a wrong label from skewing the prediction, and so causing more wrong labels.
    """

    def __init__(self) -> None:
        self.predicted = 0
        self.prematurity = 0  # Of the latest beat, as a `ratio`.
        self._intervals: list[int] = []  # Newest first.
        self._weights: list[int] = []
        self._shape_weight = _FULL
        self._slow_q4 = 0
        self._jitter_q4 = self._on_time_q4 = 0
        # Percent of normal intervals like the one before; like either of the two before; and
        # neither on time nor plainly early or late. They tell fibrillation from ectopy.
        self._steady_q4 = self._repeating_q4 = 800
        self._wavering_q4 = 0
        self._histogram = Histogram(-1, 24)

    def observe(self, interval: int, normal_distance: int) -> "tuple[int, ...]":
        """Take the interval before a beat, 0 if unknown, and return its features."""
        shape_weight = _FULL if normal_distance < 64 else 3 if normal_distance < 160 else 1
        weight_before, self._shape_weight = self._shape_weight, shape_weight
        predicted = self.predicted or interval or _FIRST_INTERVAL
        intervals = self._intervals or [predicted]
        known = interval > 0
        interval = min(interval, _LONGEST) or predicted
        if weight_before < _FULL == shape_weight and self._interpolated(interval):
            interval += intervals[0]
        before = self.prematurity
        self.prematurity = prematurity = ratio(interval, predicted)
        recent = sorted(intervals[:8])
        step, second_step = ratio(interval, intervals[0]), ratio(interval, intervals[:2][-1])
        if known and weight_before == shape_weight == _FULL:
            steady = -4 < step < 4
            self._steady_q4 += (1600 * steady - self._steady_q4) >> 5
            self._repeating_q4 += (
                1600 * (steady or -4 < second_step < 4) - self._repeating_q4
            ) >> 5
            self._wavering_q4 += (1600 * (5 < abs(prematurity) < 18) - self._wavering_q4) >> 5
        features = (
            prematurity,
            before,
            step,
            second_step,
            ratio(interval, (self._slow_q4 >> 4) or predicted),
            ratio(interval, recent[0]),
            ratio(interval, recent[len(recent) // 2]),
            ratio(interval, recent[-1]),
            clip(prematurity, -31, 31) << 2,
            ratio(interval, _FIRST_INTERVAL),
            ratio(predicted, _FIRST_INTERVAL),
            (self._jitter_q4 >> 2) - 64,
            (self._on_time_q4 >> 3) - 100,
            (prematurity - ((self._histogram.edge - 32) << 1)) << 1,
            clip(step, -31, 31) << 2,
            (self._steady_q4 >> 3) - 100,
            (self._repeating_q4 >> 3) - 100,
            (self._wavering_q4 >> 3) - 100,
        )
        if known:
            self._learn(interval, min(weight_before, shape_weight), prematurity - before)
        return features

    def _interpolated(self, interval: int) -> bool:
        """Whether the odd beat before this one merely split a normal interval in two."""
        if not self._intervals:
            return False
        both = 100 * (interval + self._intervals[0])
        return 85 * self.predicted <= both <= 130 * self.predicted

    def _learn(self, interval: int, weight: int, change: int) -> None:
        surprise = abs(self.prematurity)
        if weight == _FULL:
            self._slow_q4 += (
                ((interval << 4) - self._slow_q4) >> 5 if self._slow_q4 else interval << 4
            )
            self._jitter_q4 += ((min(abs(change), 48) << 4) - self._jitter_q4) >> 4
            self._on_time_q4 += (1600 * (surprise < 8) - self._on_time_q4) >> 4
            if surprise < 60:
                self._histogram.add(32 + (self.prematurity >> 1))
        self._intervals.insert(0, interval)
        self._weights.insert(0, min(weight, _FULL if surprise < 16 else 4 if surprise < 32 else 2))
        del self._intervals[_KEPT:], self._weights[_KEPT:]
        total = weights = 0
        for each, weight in zip(self._intervals, self._weights):
            total += each * weight
            weights += weight
            if weights >= _ENOUGH_WEIGHT:
                break
        self.predicted = total // weights
