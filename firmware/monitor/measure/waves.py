"""Each beat's marks: those of the average beat, moved to where its own waves lie."""

import micropython
from micropython import const

from monitor.clock import CLOCK_MASK, elapsed
from monitor.measure.average import ANCHOR_SAMPLES, AverageBeat
from monitor.measure.survey import Survey
from monitor.signals import Beat, Trace

_QRS_END = const(196)  # The part of the average that a QRS complex is fitted to ends here.
_QRS_REACH = const(18)
_P_REACH = const(36)
_T_REACH = const(20)
_LAST_SAMPLE = const(430)
_OLDEST_SAMPLES = const(920)  # The fit reaches 93 further back.
_LONGEST_INTERVAL = const(720)
SETTLED_BEATS = const(12)
_SURVEY_BEATS = const(24)  # From one survey to the next, once the average has settled.
_RIVAL_BEATS = const(5)
_NEW_SHAPE_COST = const(6)  # Surveys are dear: each beat earns one credit towards the next.
_VENTRICULAR_COST = const(24)  # And only from full credit, so that other shapes come first.
_MOST_CREDIT = const(48)
_NOISE_ENERGY = const(1200)  # Slopes of 20 uV.
_FAINT_ENERGY = const(4000)
_LIKELY_P_ODDS = const(5)
_CERTAIN_P_ODDS = const(19)

NAMES = ("qrs_on", "qrs_peak", "qrs_off", "t_on", "t_peak", "t_off", "p_on", "p_peak", "p_off")


@micropython.viper
def _travel(smooth: ptr16, centre: int) -> int:
    """The partial sum of the rises and falls, from 200 ms before a beat to 250 ms after."""
    total = 0
    for t in range(centre - 72, centre + 90, 6):
        rise = smooth[(t + 6) & 1023] - smooth[t & 1023]
        total += rise if rise > 0 else 0 - rise
    return total


class Waves:
    """Keeps two average beats surveyed: the `usual` one, and the latest other shape."""

    def __init__(self, traces: "list[Trace]") -> None:
        self.usual, self._other = AverageBeat(traces), AverageBeat(traces)
        self.average = self.usual  # The one that the last admitted beat fits,
        self._origin = 0  # and where its start lies for that beat.
        self.survey = Survey(self.usual)
        self.p_flat = False  # `mark` found nothing at all where the average has a P wave.
        self._traces = traces
        self._travels = [0] * len(traces)
        self._admitted = False
        self.forget()

    def forget(self) -> None:
        self.usual.beats = self._other.beats = self._rivalry = self.survey.steps_left = 0
        self._credit = _MOST_CREDIT

    def admit(self, beat: Beat, leads: "list[int]") -> "str | None":
        """Align a beat with an average, or say why it cannot be measured."""
        interval, last = min(beat.interval, _LONGEST_INTERVAL), self.average
        if self._admitted and interval:  # An early beat cuts the T wave short: follow it sooner.
            last.after += interval - last.after >> (1 if interval < last.after else 3)
        self._admitted = False
        self._credit = min(self._credit + 1, _MOST_CREDIT)
        ventricular = beat.label == "V"
        if self._distorted(beat, leads):
            return "distorted"
        origin = beat.centre - ANCHOR_SAMPLES
        for average in self.usual, self._other:
            if average.beats:
                self._origin = origin + average.fit(origin, _QRS_END, _QRS_REACH, leads)
                if average.error < average.own + average.energy >> 3:
                    average.ventricular = average.ventricular and ventricular
                    self._admitted = True
                    break
        else:
            if not interval or self._credit < (_MOST_CREDIT if ventricular else _NEW_SHAPE_COST):
                return "unfamiliar"
            self._credit -= _VENTRICULAR_COST if ventricular else _NEW_SHAPE_COST
            self._origin, average = origin, self._other
            average.beats, average.marks, average.ventricular = 0, None, ventricular
            average.before = average.after = interval
        self.average = average
        self._contend(average)
        return None

    def _contend(self, average: AverageBeat) -> None:
        """The other shape becomes the usual one when it prevails, or is the less ventricular."""
        usual = self.usual
        self._rivalry = max(0, self._rivalry + (-1 if average is usual else 1))
        if average is not usual and (
            self._rivalry > min(usual.beats, _RIVAL_BEATS)
            or usual.ventricular > average.ventricular
        ):
            self.usual, self._other, self._rivalry = average, usual, 0

    def _distorted(self, beat: Beat, leads: "list[int]") -> bool:
        """Whether the trace moves half as much again as usual, which a ventricular beat may."""
        total = usual = 0
        for lead in leads:
            travel = _travel(self._traces[lead].smooth, beat.centre)
            before = self._travels[lead] if self.usual.beats else travel
            self._travels[lead] = before + (min(travel, 2 * before + 64) - before >> 4)
            total += travel
            usual += before
        return 2 * total > 3 * usual

    def learn(self, beat: Beat, connected: "list[int]", leads: "list[int]") -> None:
        """Add the admitted beat to the average, which is drawn back towards the beats' centres."""
        average, offset = self.average, self._origin + ANCHOR_SAMPLES - beat.centre
        average.learn(self._origin - (offset > 4) + (offset < -4), connected)
        if beat.interval:
            average.before += min(beat.interval, _LONGEST_INTERVAL) - average.before >> 2
        if average.beats in (1, 4, SETTLED_BEATS, SETTLED_BEATS + _SURVEY_BEATS):
            average.surveyed = average.before
            self.survey.start(average, leads)
            average.beats = min(average.beats, SETTLED_BEATS)

    def mark(self, leads: "list[int]", now: int, fibrillating: bool) -> list:
        """The admitted beat's times for NAMES. Only a certain P wave outweighs `fibrillating`."""
        assert self.average.marks
        qrs, t, p = self.average.marks
        average, origin = self.average, self._origin
        times: list = [origin + mark for mark in qrs] + [None] * 6
        if t and t[2] + _T_REACH + 6 < elapsed(now, origin):
            shift = average.fit(origin, min(t[2] + 4, _LAST_SAMPLE), _T_REACH, leads)
            if self._found() and average.error < 3 * average.energy + 4 * _NOISE_ENERGY:
                times[3:6] = [max(times[2], origin + shift + mark) for mark in t]
        self.p_flat = False
        if p and (average.p_odds >= _CERTAIN_P_ODDS or not fibrillating):
            shift = average.fit(origin, _p_end(p, qrs), _P_REACH, leads)
            self.p_flat = average.own < average.energy >> 2
            # A faint P wave may well be doubted. A large wave that is doubted is flutter, or a T.
            credible = average.p_odds >= _LIKELY_P_ODDS or average.energy < _FAINT_ENERGY
            if credible and self._found() and p[1] + shift < qrs[0]:
                times[6:] = [min(times[0], origin + shift + mark) for mark in p]
        return [None if time is None else time & CLOCK_MASK for time in times]

    def blocked_p(self, beat: Beat, leads: "list[int]", now: int) -> bool:
        """Whether a P wave lies halfway from the last beat's to the admitted one's."""
        assert self.average.marks
        qrs, t, p = self.average.marks
        origin = self._origin - (beat.interval >> 1)
        if not (t and p and beat.interval >> 1 > t[2] - p[0]):
            return False
        if elapsed(now, origin + _p_end(p, qrs)) > _OLDEST_SAMPLES:
            return False
        average = self.average
        average.fit(origin, _p_end(p, qrs), _P_REACH, leads)
        return average.energy > _NOISE_ENERGY and 3 * average.error < average.energy

    def _found(self) -> bool:
        """Whether the fitted wave is there at a third of its usual size, or more."""
        average = self.average
        return average.own + average.energy // 3 > average.error


def _p_end(p: tuple, qrs: tuple) -> int:
    return max(56, min(p[1] + 28, qrs[0]))
