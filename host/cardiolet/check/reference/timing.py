"""Reference for the RR predictor and its histogram of prematurity, and runs of S beats."""

import numpy as np

from cardiolet.check.reference.network import clip, log16, ratio


class Histogram:
    def __init__(self, edge: int) -> None:
        self.edge = edge
        self._bins, self._count = np.zeros(64, np.int64), 0

    def add(self, value: int) -> None:
        self._bins[clip(value, 0, 63)] += 16
        self._count += 1
        if self._count % 6 == 0:
            top = int(self._bins.argmax())
            outwards = self._bins[top::-1]
            bottom = (3 * outwards[:-1] <= outwards[0]) & (np.diff(outwards) >= 0)
            self.edge = top - int(np.append(bottom, True).argmax())
        if self._count % 30 == 0:
            self._bins = self._bins * 7 // 8


class Timing:
    def __init__(self) -> None:
        self.predicted = self.prematurity = self.expected = self.coupling = 0
        self._past: list[tuple[int, int]] = []  # Interval and weight, newest first.
        self._shape_weight = 8
        self._sinus_q4 = self._sinus_beats = self._run_beats = 0
        self._jitter_q4 = self._on_time_q4 = 0
        self._habits_q4 = np.array([800, 800])  # Steady, repeating.
        self._histogram = Histogram(24)

    @property
    def sinus(self) -> int:
        return self._sinus_q4 // 16

    def observe(self, measured: int, normal_distance: int) -> list[int]:
        weights = self._shape_weight, (8, 3, 1)[(normal_distance >= 64) + (normal_distance >= 160)]
        self._shape_weight = weights[1]
        predicted = self.predicted or measured or 288
        past = [interval for interval, _ in self._past] or [predicted]
        interval = min(measured, 1080) or predicted
        self.expected, self.coupling, sinus = predicted, interval, self.sinus or predicted
        spans_one_cycle = 85 * predicted <= 100 * (interval + past[0]) <= 130 * predicted
        if self._past and weights[0] < 8 and weights[1] == 8 and spans_one_cycle:
            interval += past[0]
        previous, self.prematurity = self.prematurity, ratio(interval, predicted)
        recent = sorted(past[:8])
        steps = [ratio(interval, past[0]), ratio(interval, past[:2][-1])]
        if measured and weights == (8, 8):
            habits = abs(steps[0]) < 4, min(map(abs, steps)) < 4
            self._habits_q4 += (1600 * np.array(habits) - self._habits_q4) // 32
        if measured and weights[1] > 1:
            goes_on = self._run_beats and 100 * interval < 85 * sinus
            begins = self.prematurity < -20 and weights[0] > 1
            self._run_beats = min(self._run_beats + 1, 200) if goes_on else int(begins)
        features = [
            *(self.prematurity, 4 * clip(self.prematurity, -31, 31)),
            2 * (self.prematurity - 2 * (self._histogram.edge - 32)),
            *(previous, steps[0], 4 * clip(steps[0], -31, 31), steps[1]),
            *(ratio(interval, recent[len(recent) // 2]), ratio(interval, recent[-1])),
            3 * ratio(interval, sinus) // 2,
            *(ratio(interval, 288), ratio(predicted, 288)),
            3 * log16(2 * self._run_beats) // 2 - 64,
            *(self._jitter_q4 // 4 - 64, self._on_time_q4 // 8 - 100),
            *(self._habits_q4 // 8 - 100).tolist(),
        ]
        if measured:
            self._learn(interval, min(weights), abs(self.prematurity - previous))
        return features

    def _learn(self, interval: int, weight: int, change: int) -> None:
        surprise = abs(self.prematurity)
        if weight > 1 and -8 < self.prematurity < 16 and self._run_beats in (0, 200):
            self._sinus_beats = min(self._sinus_beats + 1, 16)
            self._sinus_q4 += (16 * interval - self._sinus_q4) // self._sinus_beats
        if weight == 8:
            self._jitter_q4 += (16 * min(change, 48) - self._jitter_q4) // 16
            self._on_time_q4 += (1600 * (surprise < 8) - self._on_time_q4) // 16
            if surprise < 60:
                self._histogram.add(32 + self.prematurity // 2)
        weight = min(weight, (8, 4, 2)[(surprise >= 16) + (surprise >= 32)])
        self._past = [(interval, weight), *self._past][:14]
        intervals, weights = np.array(self._past).T
        weights = weights * (weights.cumsum() - weights < 48)
        self.predicted = int(intervals @ weights // weights.sum())


class AtrialRun:
    """Three S beats open a run. While it keeps its pace, N becomes S; two lapses are let pass."""

    def __init__(self) -> None:
        self._beats = self._lapses = self._pace = self._sinus = 0

    def relabel(self, label: str, interval: int, sinus: int) -> str:
        self._sinus = self._sinus if self._beats else sinus
        is_open, early = self._beats >= 3, 5 * interval < 4 * self._sinus
        if is_open and early and interval < 216 and abs(interval - self._pace) < self._pace / 8:
            self._pace += (interval - self._pace + 2) // 4
            self._lapses = 0
            return label.replace("N", "S")
        if label == "S":
            self._beats += 1
            self._pace = self._pace if is_open else interval
        elif is_open and self._lapses < 2 and (early or self._lapses or label == "V"):
            self._lapses += 1
        else:
            self._beats = self._lapses = 0
        return label
