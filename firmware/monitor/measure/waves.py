"""Each beat's marks: those of its average beat, moved to where its own waves lie."""

from micropython import const

from monitor.clock import CLOCK_MASK, elapsed
from monitor.fixed import clip
from monitor.measure.average import SETTLED_BEATS, AverageBeat, Fit

_P_REACH = const(36)
_T_REACH = const(20)
_LAST_SAMPLE = const(430)
_OLDEST_SAMPLES = const(920)  # The fit reaches 94 further back.
_NOISE_ENERGY = const(1200)  # Slopes of 20 uV.
_FAINT_ENERGY = const(2000)  # That of a P wave of some 45 uV.
_LONGEST_FAINT_PR = const(72)  # 200 ms
_LIKELY_P_ODDS = const(5)
_CLEAR_P_ODDS = const(10)
_CERTAIN_P_ODDS = const(19)

_QRS_NAMES = ("qrs_on", "qrs_peak", "qrs_off")
_T_NAMES = ("t_on", "t_peak", "t_off")
_P_NAMES = ("p_on", "p_peak", "p_off")


class Waves:
    """Puts marks in the fields of a `waves` event. `origin` is where the beat's average starts."""

    def __init__(self, fit: Fit) -> None:
        self.p_flat = False  # `mark_p` found nothing at all where the average has a P wave.
        self.p_faint = False  # The average has next to nothing there, and so no flutter either.
        self.p_plain = False  # This beat's P wave stands clear of the noise.
        self._fit = fit

    def mark_qrs(self, fields: dict, average: AverageBeat, origin: int) -> None:
        _put(fields, _QRS_NAMES, origin, average.qrs)

    def mark_t(self, fields: dict, average: AverageBeat, origin: int, now: int) -> None:
        wave, fit = average.t_wave, self._fit
        if not wave or wave[2] + _T_REACH + 6 >= now - origin & CLOCK_MASK:
            return
        shift = fit.find(average.points, origin, clip(wave[2] + 4, 0, _LAST_SAMPLE), _T_REACH)
        if fit.error < 3 * fit.energy + 4 * _NOISE_ENERGY and self._present():
            _put(fields, _T_NAMES, origin + shift, _after(wave, average.qrs[2] - shift))

    def mark_p(self, fields: dict, average: AverageBeat, origin: int, fibrillating: bool) -> None:
        """Only a certain P wave outweighs `fibrillating`."""
        wave, fit = average.p_wave, self._fit
        self.p_flat = self.p_faint = False
        if not wave or average.outdated or (fibrillating and average.p_odds < _CERTAIN_P_ODDS):
            return
        if average.beats < SETTLED_BEATS and average.p_odds < _CLEAR_P_ODDS:
            return  # Waves of fibrillation have not yet averaged out.
        shift = fit.find(average.points, origin, _p_end(average), _P_REACH)
        self.p_faint = fit.energy < _FAINT_ENERGY
        if average.p_odds < (_CLEAR_P_ODDS if self.p_faint else _LIKELY_P_ODDS):
            return  # Flutter, the end of a T wave, or too faint for its onset to be found.
        self.p_flat = fit.own < fit.energy >> 2
        latest = average.qrs[0] - shift
        if self.p_faint and latest - wave[0] > _LONGEST_FAINT_PR:
            return  # The slope before it has been taken for its start.
        self.p_plain = not self.p_faint and fit.error < fit.energy
        if wave[1] < latest and self._present():
            marks = wave if wave[2] <= latest else (wave[0], wave[1], latest)
            _put(fields, _P_NAMES, origin + shift, marks)

    def blocked_p(self, average: AverageBeat, origin: int, interval: int, now: int) -> bool:
        """Whether a P wave lies halfway from the last beat's to this one's."""
        p_wave, t_wave, fit = average.p_wave, average.t_wave, self._fit
        if not (t_wave and p_wave and interval >> 1 > t_wave[2] - p_wave[0]):
            return False
        origin, end = origin - (interval >> 1), _p_end(average)
        if elapsed(now, origin + end) > _OLDEST_SAMPLES:
            return False
        fit.find(average.points, origin, end, _P_REACH)
        return fit.energy > _NOISE_ENERGY and 3 * fit.error < fit.energy

    def _present(self) -> bool:
        """Whether the fitted wave is there at a third of its usual size, or more."""
        fit = self._fit
        return fit.own + fit.energy // 3 > fit.error


def _put(fields: dict, names: tuple, origin: int, marks: tuple) -> None:
    fields[names[0]] = origin + marks[0] & CLOCK_MASK
    fields[names[1]] = origin + marks[1] & CLOCK_MASK
    fields[names[2]] = origin + marks[2] & CLOCK_MASK


def _after(marks: tuple, earliest: int) -> tuple:
    if marks[0] >= earliest:
        return marks
    return earliest, max(earliest, marks[1]), max(earliest, marks[2])


def _p_end(average: AverageBeat) -> int:
    return clip(average.p_wave[1] + 28, 56, average.qrs[0])
