"""Heart rate and its limits: asystole, extreme bradycardia and extreme tachycardia."""

from micropython import const

from monitor.clock import elapsed, samples
from monitor.rhythm.findings import TICK_SAMPLES
from monitor.rhythm.rate import HeartRate, bpm

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from monitor.measure.quality import Likeness
    from monitor.rhythm.findings import Findings
    from monitor.rhythm.pulse import Pulse
    from monitor.rhythm.survey import Survey
    from monitor.settings import Settings
    from monitor.signals import Beat

_DETECTION_MS = const(500)  # A beat may be on its way through the detector for this long.
_LONGEST_SILENCE = const(100000)
_HOLD_TICKS = const(8)
_LOUD_UV = const(200)
_BRADY_INTERVALS = const(4)
_TACHY_INTERVALS = const(12)


class Limits:
    def __init__(
        self,
        settings: "Settings",
        survey: "Survey",
        pulse: "Pulse",
        found: "Findings",
        doubted: "Findings",
    ) -> None:
        self.heart_rate: int | None = None
        self._settings, self._survey, self._pulse = settings, survey, pulse
        self._found, self._doubted = found, doubted
        self._rate = HeartRate()
        self._heard: int | None = None  # The last beat, or the end of a stretch without signal.
        self._silence = 0
        self._likeness = 100

    def hear(self, time: int) -> None:
        self._heard = time

    def go_blind(self, now: int) -> None:
        self._heard = now
        self._rate.clear()

    def add(self, beat: "Beat", likeness: "Likeness") -> None:
        self._likeness += (max(likeness.normal, likeness.repeat) - self._likeness) // 4
        if not beat.interval:
            return
        if beat.interval >= samples(self._settings.asystole_ms):
            if self.heart_rate != 0:
                self._judge_asystole(beat.interval)
        self._rate.add(beat.interval)
        self._judge_brady()
        self._judge_tachy()

    def tick(self, now: int) -> None:
        if self._heard is not None:
            self._silence, self._heard = elapsed(now, self._heard), None
        elif self._silence < _LONGEST_SILENCE:
            self._silence += TICK_SAMPLES
        self.heart_rate = self._rate.bpm
        if self._silence >= samples(self._settings.asystole_ms + _DETECTION_MS):
            self._rate.clear()
            self.heart_rate = 0 if self._judge_asystole(self._silence) else None

    def _judge_asystole(self, silence: int) -> bool:
        if "vfib" in self._found.reasons or "vtach" in self._found.reasons:
            return False
        silence_ms = silence * 25 // 9
        pulse_bpm = self._pulse.bpm()
        if pulse_bpm and self._pulse.longest_gap_ms() < 2500:
            self._doubted.hold("asystole", 3, "no beat for %d ms, but a pulse of %d bpm", silence_ms, pulse_bpm)
        elif self._survey.size_uv > _LOUD_UV:
            self._doubted.hold("asystole", 3, "no beat for %d ms, in %d uV of noise", silence_ms, self._survey.size_uv)
        else:
            self._found.hold("asystole", 3, "no beat for %d ms", silence_ms)
            return True
        return False

    def _judge_brady(self) -> None:
        intervals = self._rate.intervals[:_BRADY_INTERVALS]
        if len(intervals) < _BRADY_INTERVALS:
            return
        rate, limit = bpm(len(intervals), sum(intervals)), self._settings.extreme_brady
        if rate < limit:
            self._found.hold("extreme_brady", 14, "%d bpm, under %d", rate, limit)

    def _judge_tachy(self) -> None:
        intervals = self._rate.intervals
        if len(intervals) < _TACHY_INTERVALS:
            return
        rate, limit = bpm(len(intervals), sum(intervals)), self._settings.extreme_tachy
        if rate > limit:
            self._found.hold("extreme_tachy", _HOLD_TICKS, "%d bpm, over %d", rate, limit)
