"""Which average beat a new beat belongs to, and when each average is surveyed."""

import micropython
from micropython import const

from monitor.fixed import clip
from monitor.measure.average import ANCHOR_SAMPLES, SETTLED_BEATS, AverageBeat, Fit
from monitor.measure.delineate import Survey
from monitor.signals import Beat, Trace, filled

_QRS_END = const(196)  # The part of the average that a QRS complex is fitted to ends here.
_QRS_REACH = const(18)
_LONGEST_INTERVAL = const(720)
_SURVEY_BEATS = const(24)  # From one survey to the next, once the average has settled.
_OUTDATED_BEATS = const(3)
_RESTART_BEATS = const(6)
_FEWEST_KEPT_BEATS = const(10)
_RIVAL_BEATS = const(5)

# Surveys are dear, so those of other shapes than the usual one are paid for in samples of time.
_SURVEY_COST = const(1800)
_VENTRICULAR_COST = const(5400)  # And only from full credit, so that other shapes come first.
_MOST_CREDIT = const(9000)


@micropython.viper
def _travel(smooth: ptr16, t: int) -> int:
    """The partial sum of the rises and falls, from 200 ms before a beat to 250 ms after."""
    total = 0
    t -= 72
    for _ in range(27):
        rise = smooth[(t + 6) & 1023] - smooth[t & 1023]
        total += rise if rise > 0 else 0 - rise
        t += 6
    return total


class Shapes:
    """Keeps two average beats surveyed: the `usual` one, and the latest other shape."""

    def __init__(self, traces: "list[Trace]", fit: Fit) -> None:
        self.usual, self._other = AverageBeat(traces), AverageBeat(traces)
        self.average: AverageBeat | None = None  # The one that the last beat fitted,
        self.origin = 0  # and where its start lies for that beat.
        self.survey = Survey(self.usual)
        self._fit = fit
        self._smooths = [trace.smooth for trace in traces]
        self._travels = filled("i", len(traces))
        self.forget()

    def forget(self) -> None:
        self.usual.beats = self._other.beats = self._rivalry = self.survey.steps_left = 0
        self._credit = _MOST_CREDIT

    def admit(self, beat: Beat) -> "str | None":
        """Align a beat with an average, or say why it cannot be measured."""
        interval, last = clip(beat.interval, 0, _LONGEST_INTERVAL), self.average
        if last and interval:  # An early beat cuts the T wave short: follow it sooner.
            change = interval - last.after
            last.after += change >> (1 if change < 0 else 3)
        self.average = None
        if self._credit < _MOST_CREDIT:
            self._credit = clip(self._credit + interval, 0, _MOST_CREDIT)
        if self._distorted(beat.centre):
            return "distorted"
        if self._fits(self.usual, beat):
            if self._rivalry:
                self._rivalry -= 1
        elif self._fits(self._other, beat) or self._found(beat, interval):
            self._contend()
        else:
            return "unfamiliar"
        return None

    def learn(self, beat: Beat, connected: "list[int]") -> None:
        """Add the admitted beat to its average, which is drawn back towards the beats' centres."""
        average, offset = self.average, self.origin + ANCHOR_SAMPLES - beat.centre
        assert average
        if average.off_rate >= _RESTART_BEATS and average.beats >= _FEWEST_KEPT_BEATS:
            average.beats = 0  # Its waves have moved, and the last rate's neighbours linger in it.
        average.learn(self.origin - (offset > 4) + (offset < -4), connected)
        if interval := clip(beat.interval, 0, _LONGEST_INTERVAL):
            average.before += interval - average.before >> 2
            off_rate = 4 * abs(interval - average.surveyed) > average.surveyed
            average.off_rate = average.off_rate + 1 if off_rate else 0
            average.outdated = average.off_rate >= _OUTDATED_BEATS
        if average.beats in (1, 4, SETTLED_BEATS, SETTLED_BEATS + _SURVEY_BEATS):
            self._renew(average)

    @micropython.viper
    def _distorted(self, centre: int) -> bool:
        """Whether the trace moves half as much again as usual, which a ventricular beat may."""
        travels = ptr32(self._travels)
        total = usual = 0
        for lead in self._fit.leads:
            travel = int(_travel(self._smooths[lead], centre))
            before = travels[int(lead)] if self.usual.beats else travel
            total += travel
            usual += before
            if travel > 2 * before + 64:
                travel = 2 * before + 64
            travels[int(lead)] = before + (travel - before >> 4)
        return 2 * total > 3 * usual

    def _fits(self, average: AverageBeat, beat: Beat) -> bool:
        if not average.beats:
            return False
        origin = beat.centre - ANCHOR_SAMPLES
        origin += self._fit.find(average.points, origin, _QRS_END, _QRS_REACH)
        if self._fit.error >= self._fit.own + self._fit.energy >> 3:
            return False
        self.average, self.origin = average, origin
        if beat.label != "V":
            average.ventricular = False
        return True

    def _found(self, beat: Beat, interval: int) -> bool:
        """Make the beat the first of the other shape, if there is time to survey it."""
        ventricular = beat.label == "V"
        if not interval or self._credit < (_MOST_CREDIT if ventricular else _SURVEY_COST):
            return False
        self._credit -= _VENTRICULAR_COST if ventricular else _SURVEY_COST
        self._other.found(interval, ventricular)
        self.average, self.origin = self._other, beat.centre - ANCHOR_SAMPLES
        return True

    def _contend(self) -> None:
        """The other shape becomes the usual one when it prevails, or is the less ventricular."""
        usual, other = self.usual, self._other
        self._rivalry += 1
        prevails = self._rivalry > usual.beats or self._rivalry > _RIVAL_BEATS
        if prevails or usual.ventricular > other.ventricular:
            self.usual, self._other, self._rivalry = other, usual, 0

    def _renew(self, average: AverageBeat) -> None:
        if average.beats > SETTLED_BEATS:
            average.beats = SETTLED_BEATS
        if average.qrs and average is not self.usual:
            if self._credit < 2 * _SURVEY_COST:
                return
            self._credit -= _SURVEY_COST
        average.surveyed, average.off_rate, average.outdated = average.before, 0, False
        self.survey.start(average, self._fit.leads)
