"""Ventricular tachycardia, from a run of beats or from the waveform, and fibrillation."""

from micropython import const

from monitor.clock import elapsed
from monitor.fixed import clip
from monitor.rhythm.rate import PER_MINUTE, bpm

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from monitor.quality.stage import Similarity
    from monitor.rhythm.conditions import Conditions
    from monitor.rhythm.lead_fusion import LeadFusion
    from monitor.rhythm.pulse import Pulse
    from monitor.settings import Settings
    from monitor.signals import Beat

_HOLD_TICKS = const(8)
_LONGEST_RUN = const(20)

_AKIN = const(60)  # Likenesses.
_TWIN = const(85)
_NORMAL = const(90)
_UNCHANGED = const(95)

_SUSPECT_BEAT = const(-96)  # Log odds times 16, of a beat
_CLEAR = const(64)
_POSSIBLE = const(-64)  # and of the waveform.
_PLAUSIBLE = const(-32)
_ABRUPT = const(112)
_ABRUPT_CREDIT = const(80)
_RUN_CREDIT = const(24)
_STEP = const(48)  # The most that one window can add to the evidence, or take from it.
_EVIDENCE_PER_BEAT = const(14)
_FIBRILLATION_EVIDENCE = const(160)
_MOST_EVIDENCE = const(300)

_WIDE_AND_FAST = const(144)  # From 150 bpm, even the usual shape does not speak against VT.
_FASTEST_PULSE_BPM = const(130)  # A steady pulse below this is not that of such a waveform.


class Ventricular:
    """Two ways lead to an alarm, so that neither a missed beat nor a wrong label can hide it."""

    def __init__(
        self,
        settings: "Settings",
        survey: "LeadFusion",
        pulse: "Pulse",
        active: "Conditions",
        withheld: "Conditions",
    ) -> None:
        self._settings, self._survey, self._pulse = settings, survey, pulse
        self._active, self._withheld = active, withheld
        self._run: list[tuple[int, bool, bool]] = []  # Interval, labelled V, like the one before.
        self._time = self._sinus_interval = 0
        self._evidence = self._chaos = 0  # For a ventricular waveform, and for fibrillation.
        self._usual_odds = 0
        self._normal_time: int | None = None  # Of the last normal beat, while it is recent.
        self._running = self._established = False
        self._counted = 0  # Surveys for which clear ventricular beats still explain the waveform.

    def add(self, beat: "Beat", similarity: "Similarity") -> None:
        twin = similarity.repeat >= _TWIN
        suspect = beat.ventricular > _SUSPECT_BEAT or beat.interval <= _WIDE_AND_FAST
        strange = suspect and similarity.novel and similarity.normal < _UNCHANGED
        if beat.label in "VF" or (strange and beat.label != "/") or (self._running and twin):
            kept = self._run[1 - _LONGEST_RUN :] if beat.interval else []
            self._run = kept + [(beat.interval, beat.label == "V", similarity.repeat >= _AKIN)]
            self._time = beat.time
            if beat.label == "V" and beat.certainty >= _CLEAR and not self._running:
                self._counted = 3
            self._running = self._judge_run(0)
        else:
            self._run, self._running = [], False
            self._sinus_interval = beat.predicted
            if similarity.normal >= _NORMAL and beat.interval > _WIDE_AND_FAST:
                self._normal_time = beat.time

    def on_qrs(self, time: int) -> None:
        """A beat waits for the next before it is labelled, but if it keeps the pace it counts."""
        if len(self._run) >= 3 and not self._running:
            interval, before = elapsed(time, self._time), self._run[-1][0]
            if 5 * abs(interval - before) <= before:
                self._judge_run(interval)

    def _judge_run(self, pending: int) -> bool:
        needed = self._settings.vtach_beats
        run = (self._run + [(pending, False, False)] if pending else self._run)[-needed:]
        if len(run) < 3:
            return False
        intervals = [beat[0] for beat in run[1:]]
        count, shortest = len(run), min(intervals)
        if self._survey.ventricular > _POSSIBLE:  # Then a double interval hides a beat.
            count += sum(17 * shortest <= 10 * interval <= 24 * shortest for interval in intervals)
        rate = bpm(count - 1, sum(intervals))
        if count < needed or rate < self._settings.vtach_rate:
            return False
        labelled = sum(beat[1] for beat in run)
        sudden = 7 * rate * self._sinus_interval >= 8 * PER_MINUTE
        if not (self._running or sudden or 2 * labelled >= len(run)):
            return False  # The same rhythm in a new shape: the patient has turned over.
        if self._survey.noise > 0 and not self._running:
            self._withheld.hold(
                "vtach", _HOLD_TICKS, "%d odd beats, but noise in every lead", count
            )
            return False
        akin = sum(beat[2] for beat in run[1:])
        if 2 * akin < len(intervals) and self._survey.ventricular < _PLAUSIBLE:
            reason = "%d odd beats, but only %d like the one before"
            self._withheld.hold("vtach", _HOLD_TICKS, reason, count, akin)
            return False
        self._active.hold("vtach", _HOLD_TICKS, "%d ventricular beats at %d bpm", count, rate)
        return True

    def consider(self, now: int, blind: bool) -> None:
        """Weigh a new survey. Noise mostly builds up, but a tachycardia starts at once."""
        odds = self._survey.ventricular
        abrupt = odds - self._usual_odds >= _ABRUPT
        self._usual_odds += (odds - self._usual_odds) >> 2
        recent = 800 if abrupt else 1080
        if self._normal_time is not None and elapsed(now, self._normal_time) > recent:
            self._normal_time = None
        if blind:
            odds = -_STEP
        elif self._counted:
            odds -= _RUN_CREDIT
        elif abrupt:
            odds += _ABRUPT_CREDIT
        elif len(self._run) >= 2:
            odds += _RUN_CREDIT
        if self._counted:
            self._counted -= 1
        self._evidence = clip(self._evidence + clip(odds, -_STEP, _STEP), 0, _MOST_EVIDENCE)
        if not self._evidence:
            self._established, self._chaos = False, 0
            return
        if odds > 0:
            self._chaos += (clip(self._survey.fibrillation, -64, 64) - self._chaos) >> 2
        if not self._established:
            self._established = self._is_established()
        if not self._established:
            return
        if "vfib" in self._active.reasons:
            fibrillating = self._chaos > -24
        else:
            fibrillating = self._chaos > 16 and self._evidence >= _FIBRILLATION_EVIDENCE
        if fibrillating:
            reason = "the waveform is that of flutter or fibrillation, %d uV in the mean"
            self._active.hold("vfib", 4, reason, self._survey.size_uv)
        else:
            reason = "the waveform is that of ventricular tachycardia, %d uV in the mean"
            self._active.hold("vtach", 4, reason, self._survey.size_uv)

    def _is_established(self) -> bool:
        needed = _EVIDENCE_PER_BEAT * max(5, self._settings.vtach_beats)
        if self._counted or self._normal_time is not None:
            needed = max(needed, _FIBRILLATION_EVIDENCE)
        if self._evidence < needed:
            return False
        pulse_bpm = self._pulse.steady_bpm()
        overwhelming = self._evidence == _MOST_EVIDENCE and self._chaos >= 0
        if self._normal_time is not None and not overwhelming:
            self._withheld.hold("vtach", 3, "a ventricular waveform, but normal beats go on")
        elif 0 < pulse_bpm < _FASTEST_PULSE_BPM:
            reason = "a ventricular waveform, but a steady pulse of %d bpm"
            self._withheld.hold("vtach", 3, reason, pulse_bpm)
        else:
            return True
        return False
