"""Carry the label S through a supraventricular tachycardia."""

from micropython import const

_OPENING_BEATS = const(3)
_FORGIVEN_BEATS = const(2)
_SLOW_INTERVAL = const(216)  # 100 bpm


class AtrialRun:
    """The predictor follows a run within a few beats, and they then no longer seem early.

    So once three S beats have opened a run, it lasts for as long as it keeps its pace.
    """

    def __init__(self) -> None:
        self._beats = self._misses = self._pace = self._sinus_interval = 0

    def relabel(self, label: str, interval: int, sinus_interval: int) -> str:
        beats, pace = self._beats, self._pace
        if not beats:
            if label != "S":
                return label
            self._sinus_interval = sinus_interval
        running = beats == _OPENING_BEATS
        early = 5 * interval < 4 * self._sinus_interval
        if running and early and interval < _SLOW_INTERVAL and 8 * abs(interval - pace) < pace:
            self._pace, self._misses = pace + ((interval - pace + 2) >> 2), 0
            return "S" if label == "N" else label
        if label == "S":
            self._beats, self._pace = beats + (not running), pace if running else interval
        elif running and self._misses < _FORGIVEN_BEATS and (early or self._misses or label == "V"):
            self._misses += 1  # A PVC, a missed beat or noise need not be the end.
        else:
            self._beats = self._misses = 0
        return label
