"""Predict the next normal interval, and describe a beat's timing against it (thesis 7.1)."""

import micropython
from micropython import const

from monitor.classify.histogram import Histogram
from monitor.clock import FIRST_INTERVAL
from monitor.fixed import clip, log16, push, ranked, ratio
from monitor.signals import filled

_KEPT = const(14)
_ENOUGH_WEIGHT = const(48)  # Six intervals between normal shapes.
_FULL = const(8)
_LONGEST = const(1080)
_LONGEST_RUN = const(200)  # After so many early beats, their rate may become the sinus rate.


@micropython.viper
def _predict(intervals: ptr16, weights: ptr16) -> int:
    """The weighted mean of as many of the latest intervals as give enough weight."""
    total = weight = 0
    for i in range(_KEPT):
        if weight < _ENOUGH_WEIGHT:
            total += intervals[i] * weights[i]
            weight += weights[i]
    return total // weight


class Timing:
    """Intervals count by how normal the shapes at their ends are, not by their labels.

    That keeps a wrong label from skewing the prediction, and so causing more wrong labels.
    """

    def __init__(self) -> None:
        self.predicted = 0
        self.sinus = 0  # Slower to move, and not at all in a run that began abruptly.
        self.interval = 0  # Before the latest beat; 0 if unknown.
        self.expected = 0  # What was predicted for it.
        self.coupling = 0  # The interval, or the best guess at it,
        self.prematurity = 0  # and as a `ratio` to the prediction.
        self.features: tuple[int, ...] = ()
        self._intervals = filled("H", _KEPT)  # Newest first.
        self._weights = filled("H", _KEPT)
        self._count = 0
        self._shape_weight = _FULL
        self._sinus_q4 = self._sinus_beats = self._run_beats = 0
        self._jitter_q4 = self._on_time_q4 = 0
        # Percent of normal intervals like the one before, and like either of the two before.
        # They tell fibrillation from ectopy.
        self._steady_q4 = self._repeating_q4 = 800
        self._histogram = Histogram(24)

    def observe(self, interval: int, normal_distance: int) -> None:
        """Take the interval before a beat, 0 if unknown, and make its features."""
        self.interval = interval
        shape_weight = _FULL if normal_distance < 64 else 3 if normal_distance < 160 else 1
        weight_before, self._shape_weight = self._shape_weight, shape_weight
        self.expected = predicted = self.predicted or interval or FIRST_INTERVAL
        past, count, known = self._intervals, self._count, interval > 0
        self.coupling = interval = clip(interval, 0, _LONGEST) or predicted
        if not count:
            past[0] = predicted
        elif weight_before < _FULL == shape_weight and self._interpolated(interval):
            interval += past[0]
        before = self.prematurity
        self.prematurity = prematurity = ratio(interval, predicted)
        step, second_step = ratio(interval, past[0]), ratio(interval, past[count > 1])
        if known and weight_before == shape_weight == _FULL:
            self._note_habits(step, second_step)
        sinus = self.sinus or predicted
        if known and shape_weight > 1:
            if self._run_beats and 20 * interval < 17 * sinus:
                self._run_beats = clip(self._run_beats + 1, 0, _LONGEST_RUN)
            else:
                self._run_beats = int(prematurity < -20 and weight_before > 1)
        count = clip(count, 1, 8)
        self.features = (
            prematurity,  # prematurity
            clip(prematurity, -31, 31) << 2,  # prematurity_fine
            (prematurity - ((self._histogram.edge - 32) << 1)) << 1,  # prematurity_vs_usual_range
            before,  # previous_prematurity
            step,  # interval_vs_previous
            clip(step, -31, 31) << 2,  # interval_vs_previous_fine
            second_step,  # interval_vs_second_previous
            ratio(interval, ranked(past, count, count >> 1)),  # interval_vs_median
            ratio(interval, ranked(past, count, count - 1)),  # interval_vs_longest
            ratio(interval, sinus) * 3 >> 1,  # interval_vs_sinus
            ratio(interval, FIRST_INTERVAL),  # interval
            ratio(predicted, FIRST_INTERVAL),  # predicted
            (log16(self._run_beats << 1) * 3 >> 1) - 64,  # early_run_length
            (self._jitter_q4 >> 2) - 64,  # jitter
            (self._on_time_q4 >> 3) - 100,  # on_time
            (self._steady_q4 >> 3) - 100,  # steady
            (self._repeating_q4 >> 3) - 100,  # repeating
        )
        if known:
            self._learn(interval, clip(weight_before, 0, shape_weight), prematurity - before)

    def _interpolated(self, interval: int) -> bool:
        """Whether the odd beat before this one merely split a normal interval in two."""
        both = 100 * (interval + self._intervals[0])
        return 85 * self.predicted <= both <= 130 * self.predicted

    def _note_habits(self, step: int, second_step: int) -> None:
        steady = -4 < step < 4
        self._steady_q4 += (1600 * steady - self._steady_q4) >> 5
        self._repeating_q4 += (1600 * (steady or -4 < second_step < 4) - self._repeating_q4) >> 5

    def _learn(self, interval: int, weight: int, change: int) -> None:
        surprise = abs(self.prematurity)
        if weight > 1 and -8 < self.prematurity < 16 and not 0 < self._run_beats < _LONGEST_RUN:
            self._sinus_beats = beats = clip(self._sinus_beats + 1, 0, 16)
            self._sinus_q4 += ((interval << 4) - self._sinus_q4) // beats
            self.sinus = self._sinus_q4 >> 4
        if weight == _FULL:
            self._jitter_q4 += ((clip(abs(change), 0, 48) << 4) - self._jitter_q4) >> 4
            self._on_time_q4 += (1600 * (surprise < 8) - self._on_time_q4) >> 4
            if surprise < 60:
                self._histogram.add(32 + (self.prematurity >> 1))
        most_weight = _FULL if surprise < 16 else 4 if surprise < 32 else 2
        push(self._intervals, _KEPT, interval)
        push(self._weights, _KEPT, clip(weight, 0, most_weight))
        self._count = clip(self._count + 1, 0, _KEPT)
        self.predicted = _predict(self._intervals, self._weights)
