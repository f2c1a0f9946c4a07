"""Heart rate and its extreme limits."""

from micropython import const

from monitor.clock import elapsed
from monitor.rhythm.gaps import AMBIGUOUS
from monitor.rhythm.rate import PER_MINUTE, HeartRate, bpm

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from monitor.rhythm.asystole import Asystole
    from monitor.rhythm.conditions import Conditions
    from monitor.rhythm.lead_fusion import LeadFusion
    from monitor.rhythm.pulse import Pulse
    from monitor.settings import Settings

_HOLD_TICKS = const(8)
_BRADY_TICKS = const(14)  # Longer than any interval that is not asystole.
_TACHY_INTERVALS = const(10)
_T_WAVE_SAMPLES = const(140)  # 390 ms
_UNLIKE = const(60)


class Limits:
    """The pulse, or noise in every lead, can have an alarm withheld, but never dropped.

    An alarm that is on lasts until the rate is a tenth inside its limit.
    """

    def __init__(
        self,
        settings: "Settings",
        fusion: "LeadFusion",
        pulse: "Pulse",
        asystole: "Asystole",
        active: "Conditions",
        withheld: "Conditions",
    ) -> None:
        self.rate = HeartRate()
        self._settings, self._fusion, self._pulse = settings, fusion, pulse
        self._asystole, self._active, self._withheld = asystole, active, withheld
        self._latest = self._labelled = 0

    def on_qrs(self, time: int, unbroken: bool) -> None:
        """A slow beat counts as soon as it is detected, since its label can take a second more."""
        labelled, intervals = self._labelled, self.rate.intervals
        if intervals and unbroken and self._latest == labelled != time:
            self._judge_brady(elapsed(time, labelled), intervals, 0)
        self._latest = time

    def add(self, time: int, interval: int) -> None:
        """`interval` may be one of the codes of `gaps`."""
        span, self._labelled, rate = elapsed(time, self._labelled), time, self.rate
        limit = self._settings.extreme_brady
        if interval <= 0 and rate.intervals and bpm(2, span) <= limit:
            interval = span // 2  # Too slow even with a beat in the gap.
        if interval == AMBIGUOUS:
            if bpm(1, span) <= limit:
                reason = "%d bpm, but gaps in the signal may hide beats"
                self._withheld.hold("extreme_brady", _BRADY_TICKS, reason, bpm(1, span))
            rate.bpm = None
        elif not interval:
            self._active.prolong("extreme_brady", _BRADY_TICKS)
        else:
            rate.add(interval)
            if len(rate.intervals) > 1 and not self._active.is_evident("vfib"):
                self._judge_brady(interval, rate.intervals, 1)
                self._judge_tachy()
                if (rate.intervals[1] <= _T_WAVE_SAMPLES) != (interval <= _T_WAVE_SAMPLES):
                    self._judge_doubling(limit)

    def _judge_doubling(self, limit: int) -> None:
        """Two slow beats running have each had another where its T wave should be."""
        intervals = self.rate.intervals
        if len(intervals) < 4 or bpm(2, sum(intervals[:4])) > limit:
            return
        early = intervals[0] > _T_WAVE_SAMPLES
        if intervals[early + 2] <= _T_WAVE_SAMPLES < intervals[3 - early]:
            reason = "%d bpm, if every second beat is a T wave"
            self._withheld.hold("extreme_brady", _BRADY_TICKS, reason, bpm(2, sum(intervals[:4])))
            self.rate.bpm = None

    def _judge_brady(self, latest: int, earlier: "list[int]", first: int) -> None:
        """The last two intervals together are at the limit, and no one pause is to blame.

        Those before the latest start at `earlier[first]`.
        """
        rate, limit = bpm(2, latest + earlier[first]), self._settings.extreme_brady
        if rate > limit:
            if 10 * rate <= 11 * limit:
                self._active.prolong("extreme_brady", _BRADY_TICKS)
            return
        intervals = [latest] + earlier[first : first + 3]
        if len(intervals) < 4 or self._active.is_evident("vfib"):
            return
        if bpm(4, sum(intervals)) > limit:
            intervals = intervals[:2]
        if 20 * sorted(intervals)[-2] * limit < 17 * PER_MINUTE:
            return
        pulse = self._pulse
        if pulse.bpm() > limit + 15 and pulse.longest_gap_ms() * limit < 54000:
            reason = "%d bpm, but a pulse of %d bpm"
            self._withheld.hold("extreme_brady", _BRADY_TICKS, reason, rate, pulse.bpm())
        else:
            self._conclude("extreme_brady", _BRADY_TICKS, rate, limit)

    def _judge_tachy(self) -> None:
        intervals, limit = self.rate.intervals[:_TACHY_INTERVALS], self._settings.extreme_tachy
        if len(intervals) == _TACHY_INTERVALS:
            rate = bpm(_TACHY_INTERVALS, sum(intervals))
            if rate > limit:
                self._conclude("extreme_tachy", _HOLD_TICKS, rate, limit)
            elif 10 * rate > 9 * limit:
                self._active.prolong("extreme_tachy", _HOLD_TICKS)

    def _conclude(self, name: str, ticks: int, rate: int, limit: int) -> None:
        similarity = self._asystole.similarity
        if self._fusion.noise > 0 and similarity < _UNLIKE:
            reason = "%d bpm, but in noise, with beats only %d %% alike"
            self._withheld.hold(name, ticks, reason, rate, similarity)
        else:
            self._withheld.drop(name)
            self._active.hold(name, ticks, "%d bpm; the limit is %d", rate, limit)
