"""Each beat's marks: those of the average beat, moved to where its own waves lie."""

import micropython
from micropython import const

from monitor.clock import CLOCK_MASK, elapsed
from monitor.measure.average import ANCHOR_SAMPLES, AverageBeat
from monitor.measure.survey import Survey
from monitor.signals import Beat, Trace

_QRS_END = const(196)  # The part of the average that a QRS complex is fitted to ends here.
_QRS_REACH = const(14)
_P_REACH = const(36)
_T_REACH = const(20)
_LAST_SAMPLE = const(430)
_OLDEST_SAMPLES = const(1000)
_LONGEST_INTERVAL = const(720)
_SURVEY_BEATS = const(16)
_NEW_SHAPE_BEATS = const(6)
_NOISE_ENERGY = const(1200)  # Slopes of 20 uV.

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
    """Keeps the average beat and its survey current, from the beats that `admit` accepts."""

    def __init__(self, traces: "list[Trace]") -> None:
        self.average = AverageBeat(traces)
        self.survey = Survey(self.average.points)
        self.origin = 0  # Where the average's start lies for the beat last admitted.
        self.interval = 0  # The usual one before such a beat.
        self.p_flat = False  # `mark` found nothing at all where the average has a P wave.
        self._traces = traces
        self._travels = [0] * len(traces)
        self._following = self._cluster = 0
        self._ventricular = self._admitted = False
        self.forget()

    def forget(self) -> None:
        self.average.count = self.beats = self._misfits = self.survey.steps_left = 0
        self.survey.marks = None

    def admit(self, beat: Beat, leads: "list[int]") -> "str | None":
        """Align a beat with the average, or say why it cannot be measured."""
        interval = min(beat.interval, _LONGEST_INTERVAL)
        if self._admitted and interval:  # An early beat cuts the T wave short: follow it sooner.
            self._following += interval - self._following >> (
                1 if interval < self._following else 3
            )
        self._admitted = False
        self.origin = beat.centre - ANCHOR_SAMPLES
        if self._distorted(beat, leads):
            return "distorted"
        average, ventricular = self.average, beat.label in "VFQ"
        if self.beats:
            self.origin += average.fit(self.origin, _QRS_END, _QRS_REACH, leads)
            if average.error < average.own + average.energy >> 3:
                self._misfits = max(0, self._misfits - 1)
                self._ventricular = self._ventricular and ventricular
                self._admitted = True
                return None
        self._misfits = self._misfits + 1 if beat.cluster == self._cluster else 1
        self._cluster = beat.cluster
        needed = 0 if self._ventricular else min(self.beats, _NEW_SHAPE_BEATS)
        if not interval or self._misfits < (2 * _NEW_SHAPE_BEATS if ventricular else needed):
            return "unlike"
        self.forget()
        self.origin = beat.centre - ANCHOR_SAMPLES
        self.interval = self._following = interval
        self._ventricular = ventricular
        return None

    def _distorted(self, beat: Beat, leads: "list[int]") -> bool:
        """Whether the trace moves half as much again as usual, which a ventricular beat may."""
        total = usual = 0
        for lead in leads:
            travel = _travel(self._traces[lead].smooth, beat.centre)
            before = self._travels[lead] if self.beats else travel
            self._travels[lead] = before + (min(travel, 2 * before + 64) - before >> 4)
            total += travel
            usual += before
        return 2 * total > 3 * usual

    def learn(self, beat: Beat, connected: "list[int]", leads: "list[int]") -> None:
        """Add the admitted beat to the average, which is drawn back towards the beats' centres."""
        offset = self.origin + ANCHOR_SAMPLES - beat.centre
        self.average.learn(self.origin - (offset > 4) + (offset < -4), connected)
        if beat.interval:
            self.interval += min(beat.interval, _LONGEST_INTERVAL) - self.interval >> 2
        self.beats += 1
        if self.beats in (1, 4, 8, _SURVEY_BEATS, 2 * _SURVEY_BEATS):
            self.survey.start(leads, self.interval, self._following)
        if self.beats == 2 * _SURVEY_BEATS:
            self.beats = _SURVEY_BEATS

    def mark(self, leads: "list[int]", now: int, atrial: bool) -> list:
        """The admitted beat's times for NAMES. Without `atrial` it has no P wave."""
        assert self.survey.marks
        qrs, t, p = self.survey.marks
        average, origin = self.average, self.origin
        times: list = [origin + mark for mark in qrs] + [None] * 6
        if t and t[2] + _T_REACH < elapsed(now, origin):
            shift = average.fit(origin, min(t[2] + 4, _LAST_SAMPLE), _T_REACH, leads)
            if self._found() and average.error < 3 * average.energy + 4 * _NOISE_ENERGY:
                times[3:6] = [max(times[2], origin + shift + mark) for mark in t]
        self.p_flat = False
        if p and atrial:
            shift = average.fit(origin, _p_end(p, qrs), _P_REACH, leads)
            self.p_flat = average.own < average.energy >> 2
            if self._found() and p[1] + shift < qrs[0]:
                times[6:] = [min(times[0], origin + shift + mark) for mark in p]
        return [None if time is None else time & CLOCK_MASK for time in times]

    def blocked_p(self, beat: Beat, leads: "list[int]", now: int) -> bool:
        """Whether a P wave lies halfway from the last beat's to the admitted one's."""
        assert self.survey.marks
        qrs, t, p = self.survey.marks
        origin = self.origin - (beat.interval >> 1)
        if not (t and p and beat.interval >> 1 > t[2] - p[0]):
            return False
        if elapsed(now, origin + p[0] - 2 * _P_REACH) > _OLDEST_SAMPLES:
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
