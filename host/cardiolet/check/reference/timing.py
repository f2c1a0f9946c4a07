"""Reference for the RR predictor and the width and prematurity histograms."""

import numpy as np

from cardiolet.check.reference.network import clip, ratio


class Histogram:
    def __init__(self, way: int, edge: int) -> None:
        self.edge, self._way = edge, way
        self._bins, self._count = np.zeros(64, np.int64), 0

    def add(self, value: int) -> None:
        self._bins[clip(value, 0, 63)] += 16
        self._count += 1
        if self._count % 6 == 0:
            top = int(self._bins.argmax())
            outwards = self._bins[top :: self._way]
            bottom = (3 * outwards[:-1] <= outwards[0]) & (np.diff(outwards) >= 0)
            self.edge = top + self._way * int(np.append(bottom, True).argmax())
        if self._count % 30 == 0:
            self._bins = self._bins * 7 // 8


class Timing:
    def __init__(self) -> None:
        self.predicted = self.prematurity = 0
        self._past: list[tuple[int, int]] = []  # Interval and weight, newest first.
        self._shape_weight = 8
        self._slow_q4 = self._jitter_q4 = self._on_time_q4 = 0
        self._habits_q4 = np.array([800, 800, 0])  # Steady, repeating, wavering.
        self._histogram = Histogram(-1, 24)

    def observe(self, measured: int, normal_distance: int) -> list[int]:
        weights = self._shape_weight, (8, 3, 1)[(normal_distance >= 64) + (normal_distance >= 160)]
        self._shape_weight = weights[1]
        predicted = self.predicted or measured or 288
        past = [interval for interval, _ in self._past] or [predicted]
        interval = min(measured, 1080) or predicted
        spans_one_cycle = 85 * predicted <= 100 * (interval + past[0]) <= 130 * predicted
        if self._past and weights[0] < 8 and weights[1] == 8 and spans_one_cycle:
            interval += past[0]
        previous, self.prematurity = self.prematurity, ratio(interval, predicted)
        recent = sorted(past[:8])
        yardsticks = past[0], past[:2][-1], self._slow_q4 // 16 or predicted
        yardsticks += recent[0], recent[len(recent) // 2], recent[-1]
        steps = [ratio(interval, yardstick) for yardstick in yardsticks[:2]]
        if measured and weights == (8, 8):
            habits = abs(steps[0]) < 4, min(map(abs, steps)) < 4, 5 < abs(self.prematurity) < 18
            self._habits_q4 += (1600 * np.array(habits) - self._habits_q4) // 32
        features = [
            *(self.prematurity, previous),
            *(ratio(interval, yardstick) for yardstick in yardsticks),
            4 * clip(self.prematurity, -31, 31),
            *(ratio(interval, 288), ratio(predicted, 288)),
            *(self._jitter_q4 // 4 - 64, self._on_time_q4 // 8 - 100),
            2 * (self.prematurity - 2 * (self._histogram.edge - 32)),
            4 * clip(steps[0], -31, 31),
            *(self._habits_q4 // 8 - 100).tolist(),
        ]
        if measured:
            self._learn(interval, min(weights), abs(self.prematurity - previous))
        return features

    def _learn(self, interval: int, weight: int, change: int) -> None:
        surprise = abs(self.prematurity)
        if weight == 8:
            self._slow_q4 += (16 * interval - self._slow_q4) // (32 if self._slow_q4 else 1)
            self._jitter_q4 += (16 * min(change, 48) - self._jitter_q4) // 16
            self._on_time_q4 += (1600 * (surprise < 8) - self._on_time_q4) // 16
            if surprise < 60:
                self._histogram.add(32 + self.prematurity // 2)
        weight = min(weight, (8, 4, 2)[(surprise >= 16) + (surprise >= 32)])
        self._past = [(interval, weight), *self._past][:14]
        intervals, weights = np.array(self._past).T
        weights = weights * (weights.cumsum() - weights < 48)
        self.predicted = int(intervals @ weights // weights.sum())
