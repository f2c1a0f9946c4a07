"""The average beat on the wide traces, and how a part of a new beat fits it."""

import micropython
from micropython import const

from monitor.signals import Trace, filled

POINTS = const(216)  # At 180 Hz, from 467 ms before the centre of the QRS complex to 728 ms after.
ANCHOR_SAMPLES = const(168)
_ZERO = const(32768)  # A point is this plus quarter microvolts.
_LIMIT = const(32000)
_MASK = const(1023)
_MEMORY_BEATS = const(8)
_TRUSTED_BEATS = const(4)
_MOST_PULL = const(640)  # From then on, a beat counts as 160 uV from the average at the most.
_TAPS = const(12)  # A part is compared by this many slopes, each over 33 ms, 11 ms apart.
_MOST_SLOPE = const(1400)  # In units of 2 uV.
_SHIFTS = const(37)
_OWN = const(37)  # In the sums, each shift's error is followed by the beat's own energy there,
_ENERGY = const(74)  # and those by the average's.


@micropython.viper
def _blend(wide: ptr16, origin: int, points: ptr16, count: int):
    """Move each point 1 / count of the way to the beat, less the level before its QRS complex."""
    level = 0
    for t in range(origin + 120, origin + 152):
        level += wide[t & _MASK]
    level >>= 3
    pull = _MOST_PULL if count > _TRUSTED_BEATS else 2 * _ZERO
    share_q8 = 256 // count
    for i in range(POINTS):
        t = origin + 2 * i
        value = wide[(t - 1) & _MASK] + 2 * wide[t & _MASK] + wide[(t + 1) & _MASK] - level
        if value > _LIMIT:
            value = _LIMIT
        elif value < -_LIMIT:
            value = -_LIMIT
        error = value + _ZERO - points[i]
        if error > pull:
            error = pull
        elif error + pull < 0:
            error = 0 - pull
        points[i] = points[i] + ((error * share_q8 + 128) >> 8)


@micropython.viper
def _take_slopes(wide: ptr16, t: int, step: int, points: ptr16, slopes: ptr16, count: int):
    """The average's slopes from `points` on, then `count` of the beat's from sample `t` on."""
    for i in range(_TAPS + count):
        if i < _TAPS:
            slope = points[2 * i + 6] - points[2 * i]
        else:
            slope = wide[(t - 1) & _MASK] + 2 * wide[t & _MASK] + wide[(t + 1) & _MASK]
            slope -= wide[(t - 13) & _MASK] + 2 * wide[(t - 12) & _MASK] + wide[(t - 11) & _MASK]
            t += step
        slope = (slope + 4) >> 3
        if slope > _MOST_SLOPE:
            slope = _MOST_SLOPE
        elif slope < -_MOST_SLOPE:
            slope = -_MOST_SLOPE
        slopes[i] = slope + _MOST_SLOPE


@micropython.viper
def _compare(slopes: ptr16, shifts: int, spacing: int, sums: ptr32):
    """Add one lead to the sums. Bound: 3 leads * 12 * 2800**2 < 2**29."""
    for shift in range(shifts):
        at = _TAPS + shift
        error = own = 0
        for tap in range(_TAPS):
            slope = slopes[at]
            at += spacing
            miss = slope - slopes[tap]
            error += miss * miss
            slope -= _MOST_SLOPE
            own += slope * slope
        sums[shift] = sums[shift] + error
        sums[_OWN + shift] = sums[_OWN + shift] + own
    for tap in range(_TAPS):
        slope = slopes[tap] - _MOST_SLOPE
        sums[_ENERGY] = sums[_ENERGY] + slope * slope


@micropython.viper
def _best_shift(sums: ptr32, shifts: int, step: int) -> int:
    """The least error, counted 1/32 more for each sample from the middle."""
    best = lowest = 0
    for shift in range(shifts):
        away = (shift - (shifts >> 1)) * step
        cost = ((sums[shift] >> 3) + 1) * (32 + (away if away > 0 else 0 - away) >> 2)
        if shift == 0 or cost < lowest:
            best = shift
            lowest = cost
    return best


@micropython.viper
def _clear(sums: ptr32):
    for i in range(_ENERGY + 1):
        sums[i] = 0


_slopes = filled("H", 5 * _TAPS + _SHIFTS)
_sums = filled("i", _ENERGY + 1)


class AverageBeat:
    """Times within it are samples from its start; `origin` places that start on the counter."""

    def __init__(self, traces: "list[Trace]") -> None:
        self.points = [filled("H", POINTS, _ZERO) for _ in traces]
        self.beats = 0
        self.marks: list | None = None  # (onset, peak, end) or None for the QRS, T and P waves.
        self.p_odds = 0  # That it has a P wave: log odds times 8.
        self.before = self.after = 0  # The usual intervals on either side of it.
        self.surveyed = 0  # What `before` was when the last survey began.
        self.ventricular = False
        # What `fit` found: sums of squared slopes, of the difference, the beat and the average.
        self.error = self.own = self.energy = 0
        self._traces = traces

    def learn(self, origin: int, leads: "list[int]") -> None:
        self.beats += 1
        for lead in leads:
            _blend(
                self._traces[lead].wide, origin, self.points[lead], min(self.beats, _MEMORY_BEATS)
            )

    def fit(self, origin: int, end: int, reach: int, leads: "list[int]") -> int:
        """How many samples late the 156 ms before `end` are in a beat, within `reach`."""
        sums, slopes = _sums, _slopes
        step = 1 if 2 * reach < _SHIFTS else 2
        shifts = 2 * reach // step + 1
        first, spacing = (end >> 1) - 2 * (_TAPS - 1), 4 // step
        start, count = origin + 2 * first - reach, shifts + spacing * (_TAPS - 1)
        _clear(sums)
        for lead in leads:
            points = memoryview(self.points[lead])[first - 6 :]
            _take_slopes(self._traces[lead].wide, start, step, points, slopes, count)
            _compare(slopes, shifts, spacing, sums)
        best = _best_shift(sums, shifts, step)
        self.error, self.own, self.energy = sums[best], sums[_OWN + best], sums[_ENERGY]
        return best * step - reach
