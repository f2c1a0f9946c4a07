"""The average beat on the wide traces, and how a part of a new beat fits it."""

import micropython
from micropython import const

from monitor.fixed import clip
from monitor.measure import kernels
from monitor.signals import Trace, filled

POINTS = const(216)  # At 180 Hz, from 467 ms before the centre of the QRS complex to 728 ms after.
ANCHOR_SAMPLES = const(168)
SETTLED_BEATS = const(12)
_ZERO = const(32768)  # A point is this plus quarter microvolts.
_MASK = const(1023)
_MEMORY_BEATS = const(8)
_TRUSTED_BEATS = const(4)
_MOST_PULL = const(640)  # From then on, a beat counts as 160 uV from the average at the most.
_FREE_SURVEYS = const(4)
_TAPS = const(12)  # A part is compared by this many slopes, each over 33 ms, 11 ms apart.
_SPAN_SAMPLES = const(44)  # From the first to the last.
_STEEPEST = const(1400)  # In units of 2 uV.
_MOST_SHIFTS = const(37)

_terms = filled("i", 3)
_taps = filled("H", _TAPS)
_errors = filled("i", _MOST_SHIFTS)


@micropython.viper
def _level(wide: ptr16, origin: int) -> int:
    """Before the QRS complex, in quarter microvolts."""
    total = 0
    for t in range(origin + 120, origin + 152):
        total += wide[t & _MASK]
    return total >> 3


@micropython.viper
def _take_taps(points: ptr16, at: int, taps: ptr16) -> int:
    """The average's slopes that end at point `at` and after, and the sum of their squares."""
    energy = 0
    for tap in range(_TAPS):
        slope = (points[at] - points[at - 6] + 4) >> 3
        if slope > _STEEPEST:
            slope = _STEEPEST
        elif slope < -_STEEPEST:
            slope = -_STEEPEST
        taps[tap] = slope + _STEEPEST
        energy += slope * slope
        at += 2
    return energy


@micropython.viper
def _energy(slopes: ptr16, at: int) -> int:
    energy = 0
    for tap in range(_TAPS):
        slope = slopes[at + 4 * tap + 2] - _STEEPEST
        energy += slope * slope
    return energy


@micropython.viper
def _best_shift(errors: ptr32, shifts: int, step: int) -> int:
    """The least error, counted 1/32 more for each sample from the middle."""
    best = lowest = 0
    for shift in range(shifts):
        away = (shift - (shifts >> 1)) * step
        cost = ((errors[shift] >> 3) + 1) * (32 + (away if away > 0 else 0 - away) >> 2)
        if shift == 0 or cost < lowest:
            best = shift
            lowest = cost
    return best


class Fit:
    """After `find`, the sums of squared slopes: of the difference, the beat and the average."""

    def __init__(self, traces: "list[Trace]") -> None:
        self.error = self.own = self.energy = 0
        self.leads: list[int] = []
        self._wides = [trace.wide for trace in traces]
        self._slopes = [filled("H", 2 * _MOST_SHIFTS + _SPAN_SAMPLES + 1) for _ in traces]

    @micropython.viper
    def find(self, points: object, origin: int, end: int, reach: int) -> int:
        """How many samples late the 156 ms before `end` are in a beat, within `reach`."""
        errors = ptr32(_errors)
        step = 1 if 2 * reach < _MOST_SHIFTS else 2
        shifts = 2 * reach // step + 1
        for shift in range(shifts):
            errors[shift] = 0
        first = end - _SPAN_SAMPLES >> 1
        start, count = origin + 2 * first - reach - 1, 2 * reach + _SPAN_SAMPLES + 3
        own = energy = 0
        for lead in self.leads:
            slopes = self._slopes[lead]
            energy += int(_take_taps(points[lead], first, _taps))  # pyright: ignore[reportIndexIssue]
            kernels.rises(self._wides[lead], start, slopes, count)
            kernels.add_errors(slopes, _taps, _errors, step << 8 | shifts)
        best = int(_best_shift(_errors, shifts, step))
        for lead in self.leads:
            own += int(_energy(self._slopes[lead], best * step))
        self.error = errors[best]
        self.own = own
        self.energy = energy
        return best * step - reach


class AverageBeat:
    """Times within it are samples from its start; `origin` places that start on the counter."""

    def __init__(self, traces: "list[Trace]") -> None:
        self.points = [filled("H", POINTS, _ZERO) for _ in traces]
        self.beats = 0
        self.qrs: tuple = ()  # Each wave's onset, peak and end: empty until a survey finds it.
        self.t_wave: tuple = ()
        self.p_wave: tuple = ()
        self.p_odds = 0  # That it has a P wave: log odds times 8.
        self.onset_q3 = 0  # For ST levels: a steadier QRS onset,
        self.j_point_q3 = 0  # and the J point from there.
        self._surveys = self._last_p_odds = 0
        self.before = self.after = 0  # The usual intervals on either side of it.
        self.surveyed = 0  # What `before` was when the last survey began.
        self.off_rate = 0  # Beats in a row whose interval was a quarter off that.
        self.outdated = False  # So many that the P wave is no longer where it was marked.
        self.ventricular = False
        self._traces = traces

    def found(self, interval: int, ventricular: bool) -> None:
        """Start afresh, for a new shape."""
        self.beats = self._surveys = 0
        self.qrs, self.ventricular = (), ventricular
        self.before = self.after = interval

    def mark(self, qrs: tuple, t_wave: tuple, p_wave: tuple) -> None:
        """A shift of ST blurs the end of the QRS complex, so the J point soon only creeps to it.

        Surveys scatter by a sample or two, which on a sloping PR segment is tens of microvolts.
        """
        self.qrs, self.t_wave, self.p_wave = qrs, t_wave, p_wave
        change_q3 = (qrs[2] - qrs[0] << 3) - self.j_point_q3
        if self._surveys < _FREE_SURVEYS:
            self._surveys += 1
            self.onset_q3 = qrs[0] << 3
        else:
            self.onset_q3 += (qrs[0] << 3) - self.onset_q3 + 2 >> 2
            change_q3 = clip(change_q3, -1, 1)
        self.j_point_q3 += change_q3

    def weigh_p_wave(self, odds: int) -> None:
        """Surveys scatter, so falling odds that still favour one are averaged with the last."""
        last, self._last_p_odds = self._last_p_odds, odds
        self.p_odds = odds + last >> 1 if self.qrs and self.p_wave and 0 <= odds < last else odds

    def learn(self, origin: int, leads: "list[int]") -> None:
        """Move 1 / `beats` of the way to a beat, less the level before its QRS complex."""
        self.beats = beats = self.beats + 1
        _terms[1] = _MOST_PULL if beats > _TRUSTED_BEATS else 2 * _ZERO
        _terms[2] = 256 // (beats if beats < _MEMORY_BEATS else _MEMORY_BEATS)
        for lead in leads:
            wide = self._traces[lead].wide
            _terms[0] = _level(wide, origin)
            kernels.blend(wide, self.points[lead], origin, _terms)
