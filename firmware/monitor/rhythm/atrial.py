"""Atrial fibrillation: Schluter's Markov and predictive detectors, and a model built on both."""

import micropython
from micropython import const

from monitor.fixed import clip, log16, push
from monitor.models import atrial as model
from monitor.network import Network
from monitor.signals import Beat, filled

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from array import array

    from monitor.quality.stage import Similarity

_KEPT = const(17)  # The latest interval and 16 before it.
_LAGS = const(10)
_SHORTEST = const(48)  # Then no measure passes 16 bits.
_LONGEST = const(900)
_FEWEST = const(12)  # Intervals before any verdict.
_STALE_BEATS = const(24)  # Beats in a row that gave no interval.

# The model's log odds, times 16, are summed for as long as they speak against the verdict.
_ONSET_ODDS = const(16)
_END_ODDS = const(0)
_MOST_PER_INTERVAL = const(48)
_ENOUGH_DOUBT = const(288)
_LAG_INTERVALS = const(6)  # By so many the running means trail a change of rhythm.
_LONGEST_DELAY = const(43200)  # 2 min

# The measures of each interval. The model reads two running means of each.
_REVERSAL = const(0)  # The interval's change turned round.
_STEP = const(1)  # Its change from the one before, in 512ths of the mean.
_SMALL_STEP = const(2)
_MODEST_STEP = const(3)
_LARGE_STEP = const(4)
_FINE_STEP = const(5)
_LEAST_STEP = const(6)  # The least change from any of the three before.
_STEADY_TRIPLE = const(7)  # Three like intervals in a row.
_BEST_LAG_ERROR = const(8)  # Schluter's: the running error of the lag that predicts best.
_TWINS = const(9)  # Earlier intervals within 3 % of it.
_MANY_TWINS = const(10)
_ECHOES = const(11)  # Earlier pairs of intervals within 6 % of the latest pair,
_NEAREST_ECHO = const(12)  # and how far off the nearest is.
_DEVIATION = const(13)  # From the mean.
_SKEW = const(14)  # From the middle of the recent range.
_LONG_STEP = const(15)  # From the last interval on the same side of the mean.
_SHORT_STEP = const(16)
_INTERVAL = const(17)
_TRANSITION = const(18)  # Schluter's score for the step between short, regular and long.
_PAUSE_AFTER_EARLY = const(19)
_SKIPPED = const(20)  # Beats before it gave no interval.
_QRS_SIMILARITY = const(21)  # This and the next three are the quality stage's.
_P_SIMILARITY = const(22)
_LATE_P_SIMILARITY = const(23)
_P_HEIGHT = const(24)
_CLUSTER_P_SIMILARITY = const(25)  # The labeller's.
_CLEAR_LATE_P_SIMILARITY = const(26)  # As of the last interval too long for a T wave to hide it.
_CLEAR_CLUSTER_P_SIMILARITY = const(27)
_MEASURES = const(28)
_YES = const(200)
_OVER_32_INTERVALS = const(1)  # The second of a measure's two features.

# 128 + 100 log10 of how much likelier each step between short, regular and long is in AF.
_TRANSITIONS = bytes(128 + entry for entry in (45, 67, -1, 38, -58, 68, 12, 47, 18))
_MARKOV_ON_Q4 = const((128 - 23) * 16)
_PREDICTIVE_ON = const(77)  # 15 % and 8 %, in 512ths.
_PREDICTIVE_OFF = const(41)


@micropython.viper
def _compare(intervals: ptr16, errors_q4: ptr16, mean: int, measures: ptr16):
    """Hold the latest interval against each earlier one."""
    latest = intervals[0]
    least_q4 = least_step = nearest_echo = shortest = 65535
    twins = echoes = longest = 0
    for lag in range(1, _KEPT):
        earlier = intervals[lag]
        gap = latest - earlier if latest > earlier else earlier - latest
        if lag <= 3 and gap < least_step:
            least_step = gap
        if lag <= 8:
            longest = earlier if earlier > longest else longest
            shortest = earlier if earlier < shortest else shortest
        if lag <= _LAGS:
            error_q4 = errors_q4[lag - 1] + gap - (errors_q4[lag - 1] >> 4)
            errors_q4[lag - 1] = error_q4
            if error_q4 < least_q4:
                least_q4 = error_q4
        if 32 * gap <= mean:
            twins += 1
        if lag < _KEPT - 1:
            before = intervals[1] - intervals[lag + 1]
            if before < 0:
                before = 0 - before
            if before > gap:
                gap = before
            if gap < nearest_echo:
                nearest_echo = gap
            if 16 * gap <= mean:
                echoes += 1
    measures[_LEAST_STEP] = least_step * 3072 // mean
    measures[_BEST_LAG_ERROR] = least_q4 * 32 // mean
    measures[_TWINS] = twins << 4
    measures[_MANY_TWINS] = _YES if twins >= 5 else 0
    measures[_ECHOES] = echoes << 4
    measures[_NEAREST_ECHO] = nearest_echo * 2048 // mean
    skew = (2 * latest - longest - shortest) * 256 // mean + 128
    measures[_SKEW] = skew if skew > 0 else 0


def _step(intervals: "array", mean: int, measures: "array") -> None:
    """Hold the latest interval against the one before, and the mean."""
    latest = intervals[0]
    step, before = latest - intervals[1], intervals[1] - intervals[2]
    measures[_REVERSAL] = _YES if step * before < 0 else 0
    step = abs(step) * 512 // mean
    measures[_STEP] = step if step < 128 else 128
    measures[_SMALL_STEP] = _YES if step < 10 else 0
    measures[_MODEST_STEP] = _YES if step < 26 else 0
    measures[_LARGE_STEP] = _YES if step > 154 else 0
    measures[_FINE_STEP] = 6 * step
    steady = step < 16 and 32 * abs(before) < mean
    measures[_STEADY_TRIPLE] = _YES if steady else 0
    measures[_DEVIATION] = abs(latest - mean) * 512 // mean
    measures[_INTERVAL] = latest >> 1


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
    """Intervals next to a ventricular beat are left out.

    `fibrillating` is the verdict, and `delay` how many samples after the change it was reached.
    """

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
        self.delay = self._doubt = self._doubt_samples = 0
        self._skipped = self._mean_q3 = self._last_long = self._last_short = 0
        self._symbol = 1
        self._markov_q4 = _TRANSITIONS[4] << 4
        self._after_usable = False

    def irregularity_percent(self) -> int:
        return self.features[2 * _STEP + _OVER_32_INTERVALS] * 100 >> 9

    def p_wave_similarity(self) -> int:
        return self.features[2 * _P_SIMILARITY + _OVER_32_INTERVALS] >> 1

    def add(self, beat: Beat, similarity: "Similarity") -> None:
        usable = beat.label in "NS"
        if self._doubt:
            self._doubt_samples = clip(self._doubt_samples + beat.interval, 0, _LONGEST_DELAY)
        if usable and self._after_usable and _SHORTEST <= beat.interval <= _LONGEST:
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
            self._last_long = self._last_short = interval
            measures[_SHORT_STEP] = 0
        self.count = clip(self.count + 1, 0, 32)
        mean = self._mean_q3 >> 3
        self._mean_q3 += interval - mean
        _compare(intervals, self._errors_q4, mean, measures)
        _step(intervals, mean, measures)
        symbol = (20 * interval >= 17 * mean) + (20 * interval > 23 * mean)
        measures[_TRANSITION] = transition = _TRANSITIONS[3 * self._symbol + symbol]
        measures[_PAUSE_AFTER_EARLY] = _YES if symbol - self._symbol == 2 else 0
        self._symbol = symbol
        self._markov_q4 += transition - (self._markov_q4 >> 4)
        measures[_SKIPPED] = _YES if self._skipped else 0
        measures[_QRS_SIMILARITY] = 2 * similarity.normal
        measures[_P_SIMILARITY] = 2 * similarity.p_wave
        measures[_LATE_P_SIMILARITY] = late_p_wave = 2 * similarity.late_p_wave
        measures[_P_HEIGHT] = log16(clip(similarity.p_wave_uv, 0, 255))
        measures[_CLUSTER_P_SIMILARITY] = p_wave = 100 + beat.p_wave
        if interval >= mean:
            measures[_CLEAR_LATE_P_SIMILARITY] = late_p_wave
            measures[_CLEAR_CLUSTER_P_SIMILARITY] = p_wave
            measures[_LONG_STEP] = abs(interval - self._last_long) * 1536 // mean
            self._last_long = interval
        else:
            measures[_SHORT_STEP] = abs(interval - self._last_short) * 1536 // mean
            self._last_short = interval
        _average(measures, self.count, self._averages_q8, self.features)

    def _decide(self) -> None:
        self.by_markov = self._markov_q4 > _MARKOV_ON_Q4
        error = self._measures[_BEST_LAG_ERROR]
        self.by_prediction = (
            error >= _PREDICTIVE_OFF if self.by_prediction else error > _PREDICTIVE_ON
        )
        odds, fibrillating = self._network.run(self.features), self.fibrillating
        against = _END_ODDS - odds if fibrillating else odds - _ONSET_ODDS
        if not self._doubt:
            self._doubt_samples = _LAG_INTERVALS * self._mean_q3 >> 3
        doubt = self._doubt + clip(against, -_MOST_PER_INTERVAL, _MOST_PER_INTERVAL)
        if doubt > _ENOUGH_DOUBT:
            self.fibrillating, self.delay, doubt = not fibrillating, self._doubt_samples, 0
        self._doubt = doubt if doubt > 0 else 0
