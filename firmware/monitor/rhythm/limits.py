"""Heart rate and its limits: asystole, extreme bradycardia and extreme tachycardia."""

from micropython import const

from monitor.clock import elapsed, samples
from monitor.fixed import clip
from monitor.rhythm.conditions import TICK_SAMPLES
from monitor.rhythm.rate import PER_MINUTE, HeartRate, bpm

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from monitor.quality.stage import Similarity
    from monitor.rhythm.conditions import Conditions
    from monitor.rhythm.lead_fusion import LeadFusion
    from monitor.rhythm.pulse import Pulse
    from monitor.settings import Settings
    from monitor.signals import Beat

_DETECTION_MS = const(450)  # A beat may be on its way through the detector for this long.
_PAUSE = const(900)  # The least that `asystole_ms` can be.
_LONGEST_SILENCE = const(100000)
_CLEAR_SAMPLES = const(1170)  # After this silence, nothing is left of the last beat or its pulse.
_LOUD_UV = const(200)
_SWING_UV = const(1500)  # An overloaded amplifier is deaf while its baseline comes back,
_SWING_SAMPLES = const(1440)  # but a drift that lasts must not keep the alarm off.
_HOLD_TICKS = const(8)
_BRADY_TICKS = const(14)  # Longer than any interval that is not asystole.
_TACHY_INTERVALS = const(10)
_UNLIKE = const(60)


class Limits:
    """The pulse, or noise in every lead, can have an alarm withheld, but never dropped."""

    def __init__(
        self,
        settings: "Settings",
        survey: "LeadFusion",
        pulse: "Pulse",
        active: "Conditions",
        withheld: "Conditions",
    ) -> None:
        self.heart_rate: int | None = None
        self._settings, self._survey, self._pulse = settings, survey, pulse
        self._active, self._withheld = active, withheld
        self._rate = HeartRate()
        self._heard: int | None = None  # The last beat, or the end of a stretch without signal.
        self._latest = self._labelled = self._silence = 0
        self._similarity = 100  # Of the last few beats, to the average or to one another.
        self._pulse_ticks = self._noise_ticks = self._pulse_bpm = self._noise_uv = 0

    def on_qrs(self, time: int) -> None:
        """A slow beat counts as soon as it is detected, since its label can take a second more."""
        labelled, intervals = self._labelled, self._rate.intervals
        if intervals and self._latest == labelled != time:
            self._judge_brady(elapsed(time, labelled), intervals, 0)
        self._heard = self._latest = time

    def on_signal_lost(self, now: int) -> None:
        self._heard = now
        self._rate.clear()

    def add(self, beat: "Beat", similarity: "Similarity") -> None:
        self._similarity += (max(similarity.normal, similarity.repeat) - self._similarity) >> 2
        self._labelled = beat.time
        interval, longest = beat.interval, samples(self._settings.asystole_ms)
        if interval >= longest:  # One beat does not end asystole: it takes a second in time.
            self._judge_asystole(interval, longest // TICK_SAMPLES + 3)
        elif "asystole" in self._active.reasons:
            self._active.shorten("asystole", 3)
        if interval:
            rate = self._rate
            rate.add(interval)
            if rate.bpm:
                self._judge_brady(interval, rate.intervals, 1)
                self._judge_tachy()

    def tick(self, now: int) -> None:
        if (heard := self._heard) is None:
            silence = clip(self._silence + TICK_SAMPLES, 0, _LONGEST_SILENCE)
        else:
            silence, self._heard = elapsed(now, heard), None
        self._silence, self.heart_rate = silence, self._rate.bpm
        if self._pulse_ticks:
            self._pulse_ticks -= 1
        if self._noise_ticks:
            self._noise_ticks -= 1
        if silence >= _CLEAR_SAMPLES:
            self._cross_check()
        if silence >= _PAUSE and silence >= samples(self._settings.asystole_ms + _DETECTION_MS):
            self._rate.clear()
            self.heart_rate = 0 if self._judge_asystole(silence, 5) else None

    def _cross_check(self) -> None:
        """What a witness says of a silence stands for 3 s."""
        if self._pulse.bpm() and self._pulse.longest_gap_ms() < 2500:
            self._pulse_ticks, self._pulse_bpm = _HOLD_TICKS, self._pulse.bpm()
        if self._survey.size_uv > _LOUD_UV:
            self._noise_ticks, self._noise_uv = _HOLD_TICKS, self._survey.size_uv
        elif self._survey.drift_uv > _SWING_UV and self._silence < _SWING_SAMPLES:
            self._noise_ticks, self._noise_uv = _HOLD_TICKS, self._survey.drift_uv

    def _judge_asystole(self, silence: int, ticks: int) -> bool:
        if "vfib" in self._active.reasons or "vtach" in self._active.reasons:
            return False
        silence_ms = min(silence, PER_MINUTE) * 25 // 9
        if self._pulse_ticks:
            reason = "no beat for %d ms, but a pulse of %d bpm"
            self._withheld.hold("asystole", ticks, reason, silence_ms, self._pulse_bpm)
        elif self._noise_ticks:
            reason = "no beat for %d ms, but %d uV of noise"
            self._withheld.hold("asystole", ticks, reason, silence_ms, self._noise_uv)
        else:
            self._active.hold("asystole", ticks, "no beat for %d ms", silence_ms)
            return True
        return False

    def _judge_brady(self, latest: int, earlier: "list[int]", first: int) -> None:
        """The last two intervals together are at the limit, and no one pause is to blame.

        Those before the latest start at `earlier[first]`.
        """
        rate, limit = bpm(2, latest + earlier[first]), self._settings.extreme_brady
        if rate > limit:
            return
        intervals = [latest] + earlier[first : first + 3]
        if len(intervals) < 4 or "vfib" in self._active.reasons:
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
        intervals, limit = self._rate.intervals[:_TACHY_INTERVALS], self._settings.extreme_tachy
        if len(intervals) == _TACHY_INTERVALS:
            rate = bpm(_TACHY_INTERVALS, sum(intervals))
            if rate > limit:
                self._conclude("extreme_tachy", _HOLD_TICKS, rate, limit)

    def _conclude(self, name: str, ticks: int, rate: int, limit: int) -> None:
        if self._survey.noise > 0 and self._similarity < _UNLIKE:
            reason = "%d bpm, but in noise, with beats only %d %% alike"
            self._withheld.hold(name, ticks, reason, rate, self._similarity)
        else:
            self._active.hold(name, ticks, "%d bpm; the limit is %d", rate, limit)
