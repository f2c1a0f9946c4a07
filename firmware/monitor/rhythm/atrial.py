"""Atrial fibrillation: Schluter's Markov and predictive detectors, and a model built on both."""

import micropython
from micropython import const

from monitor.fixed import clip, log16, push
from monitor.models import atrial as model
from monitor.network import Network
from monitor.signals import Beat, filled

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from monitor.quality.stage import Similarity

_KEPT = const(17)  # The latest interval and 16 before it.
_LAGS = const(10)
_MEASURES = const(24)
_LONGEST = const(900)
_FEWEST = const(12)  # Intervals before any verdict.
_ON = const(20)  # Log odds times 16.
_OFF = const(-24)
_STALE_BEATS = const(24)  # Beats in a row that gave no interval.

# 128 + 100 log10 of how much likelier each step between short, regular and long is in AF.
_TRANSITIONS = bytes(128 + entry for entry in (45, 67, -1, 38, -58, 68, 12, 47, 18))
_MARKOV_ON_Q4 = const((128 - 23) * 16)
_PREDICTIVE_ON = const(77)  # 15 % and 8 %, in 512ths.
_PREDICTIVE_OFF = const(41)


@micropython.viper
def _compare(intervals: ptr16, errors_q4: ptr16, mean: int, measures: ptr16):
    """Fill the measures that hold the latest interval against the earlier ones."""
    latest = intervals[0]
    least_q4 = 65535
    twins = 0
    echoes = 0
    for lag in range(1, _KEPT):
        gap = latest - intervals[lag]
        if gap < 0:
            gap = 0 - gap
        if lag <= _LAGS:
            error_q4 = errors_q4[lag - 1] + gap - (errors_q4[lag - 1] >> 4)
            errors_q4[lag - 1] = error_q4
            if error_q4 < least_q4:
                least_q4 = error_q4
        if 32 * gap <= mean:
            twins += 1
        if lag < _KEPT - 1 and 16 * gap <= mean:
            gap = 16 * (intervals[1] - intervals[lag + 1])
            if gap <= mean and 0 - gap <= mean:
                echoes += 1
    step = latest - intervals[1]
    measures[0] = 200 if step * (intervals[1] - intervals[2]) < 0 else 0
    step = (step if step > 0 else 0 - step) * 512 // mean
    measures[1] = step if step < 128 else 128
    measures[2] = 200 if step < 10 else 0
    measures[3] = 200 if step < 26 else 0
    measures[4] = 200 if step > 154 else 0
    measures[5] = least_q4 * 32 // mean
    measures[6] = twins << 4
    measures[7] = echoes << 4
    measures[8] = (latest - mean if latest > mean else mean - latest) * 512 // mean
    measures[9] = latest >> 1


@micropython.viper
def _average(measures: ptr16, count: int, averages_q8: ptr16, features: ptr8):
    """Two running means of each measure, over 8 intervals and over 32."""
    for i in range(2 * _MEASURES):
        value = measures[i >> 1] if measures[i >> 1] < 255 else 255
        span = 32 if i & 1 else 8
        if count < span:
            span = count
        mean_q8 = (averages_q8[i] * (span - 1) + (value << 8)) // span
        averages_q8[i] = mean_q8
        features[i] = mean_q8 >> 8


class Atrial:
    """`fibrillating` is the model's verdict. Intervals next to a ventricular beat are left out."""

    def __init__(self) -> None:
        self.features = bytearray(2 * _MEASURES)
        self._network = Network(model.LAYERS)
        self._intervals = filled("H", _KEPT)  # Newest first.
        self._errors_q4 = filled("H", _LAGS)
        self._measures = filled("H", _MEASURES)
        self._averages_q8 = filled("H", 2 * _MEASURES)
        self.clear()

    def clear(self) -> None:
        self.fibrillating = self.by_markov = self.by_prediction = False
        self.count = 0  # Intervals so far, up to 32.
        self._skipped = self._mean_q3 = 0
        self._symbol = 1
        self._markov_q4 = _TRANSITIONS[4] << 4
        self._after_usable = False

    def irregularity_percent(self) -> int:
        return self.features[3] * 100 >> 9

    def p_wave_similarity(self) -> int:
        return self.features[23] >> 1

    def add(self, beat: Beat, similarity: "Similarity") -> None:
        usable = beat.label in "NS"
        if usable and self._after_usable and 0 < beat.interval <= _LONGEST:
            self._measure(beat, similarity)
            self._skipped = 0
            if self.count >= _FEWEST:
                self._decide()
        elif self._skipped < _STALE_BEATS:
            self._skipped += 1
        else:
            self.clear()
        self._after_usable = usable

    def _measure(self, beat: Beat, similarity: "Similarity") -> None:
        interval, intervals, measures = beat.interval, self._intervals, self._measures
        if self.count:
            push(intervals, _KEPT, interval)
        else:
            self._intervals = intervals = filled("H", _KEPT, interval)
            self._errors_q4 = filled("H", _LAGS)
            self._mean_q3 = interval << 3
        self.count = clip(self.count + 1, 0, 32)
        mean = self._mean_q3 >> 3
        self._mean_q3 += interval - mean
        _compare(intervals, self._errors_q4, mean, measures)
        symbol = (20 * interval >= 17 * mean) + (20 * interval > 23 * mean)
        measures[10] = transition = _TRANSITIONS[3 * self._symbol + symbol]
        measures[23] = 200 if symbol - self._symbol == 2 else 0  # A pause after an early beat.
        self._symbol = symbol
        self._markov_q4 += transition - (self._markov_q4 >> 4)
        measures[11] = 2 * similarity.p_wave
        measures[12] = 200 if similarity.p_wave > 60 else 0
        measures[13] = 2 * similarity.normal
        measures[14] = 200 if self._skipped else 0
        measures[15] = 2 * similarity.repeat
        measures[16] = 2 * similarity.late_p_wave
        measures[17] = log16(similarity.p_wave_uv)
        measures[18] = 100 + beat.p_wave
        measures[19] = 200 if measures[6] >= 80 else 0
        measures[20] = 200 if beat.label == "S" else 0
        if interval >= mean:  # Then no T wave hides a P wave. Otherwise these two stand.
            measures[21], measures[22] = measures[16], measures[18]
        _average(measures, self.count, self._averages_q8, self.features)

    def _decide(self) -> None:
        self.by_markov = self._markov_q4 > _MARKOV_ON_Q4
        error = self._measures[5]
        self.by_prediction = (
            error >= _PREDICTIVE_OFF if self.by_prediction else error > _PREDICTIVE_ON
        )
        self.fibrillating = self._network.run(self.features) > (_OFF if self.fibrillating else _ON)
