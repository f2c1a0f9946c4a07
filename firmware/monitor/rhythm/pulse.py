"""The pulse channel as a second witness. It can only speak for beats, never against them."""

from array import array

import micropython
from micropython import const

from monitor.signals import filled

_PER_MINUTE = const(2400)  # Samples, at 40 Hz.
_LONGEST = const(4000)
_SMALLEST = const(150)  # Of the converter's 65536 counts.
_REFRACTORY = const(8)
_KEPT = const(4)
_TRUSTED = const(4)  # Regular pulses in a row.

_BEFORE = const(0)  # State slots.
_FOOT = const(1)
_RISING = const(2)
_SINCE = const(3)
_LEVEL = const(4)
_HEIGHT = const(5)
_RISE = const(6)
_INTERVAL = const(7)


@micropython.viper
def _listen(samples: ptr16, state: ptr32) -> bool:
    """Whether an upstroke ended that is a third of the recent ones, whose level decays in 3 s."""
    found = False
    for i in range(3):
        if state[_SINCE] < _LONGEST:
            state[_SINCE] = state[_SINCE] + 1
        level = state[_LEVEL] - (state[_LEVEL] >> 7)
        if samples[i] > state[_BEFORE]:
            state[_RISING] = state[_RISING] + 1
        else:
            height = state[_BEFORE] - state[_FOOT]
            if height >= _SMALLEST and 3 * height > level and state[_SINCE] >= _REFRACTORY:
                state[_HEIGHT] = height
                state[_RISE] = state[_RISING]
                state[_INTERVAL] = state[_SINCE]
                state[_SINCE] = 0
                level = (level + (height if height < 3 * level else 3 * level + _SMALLEST)) >> 1
                found = True
            state[_FOOT] = samples[i]
            state[_RISING] = 0
        state[_BEFORE] = samples[i]
        state[_LEVEL] = level
    return found


class Pulse:
    """A pulse counts if it has the height and the rise of those in the last regular stretch."""

    def __init__(self) -> None:
        self._state = filled("i", 8)
        self._state[_BEFORE] = self._state[_FOOT] = 65535
        self._intervals = filled("H", _KEPT, _LONGEST)  # Between those that counted, newest first.
        self._since = _LONGEST
        self._regular = 0
        self._height = self._rise = self._interval = 0
        self._usual_height = self._usual_rise = 0

    def step(self, samples: "array | None") -> None:
        if self._since < _LONGEST:
            self._since += 3
        if samples is not None and _listen(samples, self._state):
            self._add(self._state[_HEIGHT], self._state[_RISE], self._state[_INTERVAL])

    def bpm(self) -> int:
        """The rate over the last four intervals, or 0 if the next pulse is overdue."""
        total = sum(self._intervals)
        if 2 * _KEPT * self._since > 3 * total + 8 * _KEPT:
            return 0
        return _KEPT * _PER_MINUTE // total

    def longest_gap_ms(self) -> int:
        return 25 * max(self._since, max(self._intervals))

    def steady_bpm(self) -> int:
        """The rate if the last five pulses were alike and evenly spaced, otherwise 0."""
        return self.bpm() if self._regular >= _TRUSTED else 0

    def _add(self, height: int, rise: int, interval: int) -> None:
        regular = (
            rise >= 3
            and 12 <= interval <= 100
            and 3 * height < 5 * self._height
            and 3 * self._height < 5 * height
            and abs(rise - self._rise) <= 3
            and 5 * abs(interval - self._interval) <= interval + 5
        )
        self._regular = min(self._regular + 1, _TRUSTED) if regular else 0
        self._height, self._rise, self._interval = height, rise, interval
        if self._regular == _TRUSTED:
            self._usual_height, self._usual_rise = height, rise
        usual = self._usual_height
        if usual < 3 * height < 9 * usual and abs(rise - self._usual_rise) <= 4:
            intervals = self._intervals
            for index in range(_KEPT - 1, 0, -1):
                intervals[index] = intervals[index - 1]
            late = self._state[_SINCE]
            intervals[0] = max(1, self._since - late)
            self._since = late
