"""Ventricular fibrillation and tachycardia from the waveform, which needs no beats."""

from micropython import const

from monitor.clock import elapsed
from monitor.fixed import clip
from monitor.rhythm.ventricular_run import WIDE_AND_FAST, VentricularRun

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from monitor.quality.ensemble import Similarity
    from monitor.rhythm.conditions import Conditions
    from monitor.rhythm.lead_fusion import LeadFusion
    from monitor.rhythm.pulse import Pulse
    from monitor.settings import Settings
    from monitor.signals import Beat

_NORMAL = const(90)  # Similarity,
_AKIN = const(80)  # and what is enough in a beat after
_SLOW = const(300)  # so long an interval.
_CLEAR = const(64)  # Log odds times 16, of a beat
_ABRUPT = const(112)  # and of the waveform.
_ABRUPT_CREDIT = const(80)
_RUN_CREDIT = const(24)
_STEP = const(48)  # The most that one window can add to the evidence, or take from it.
_EVIDENCE_PER_BEAT = const(14)
_FIBRILLATION_EVIDENCE = const(160)
_MOST_EVIDENCE = const(300)

_FASTEST_PULSE_BPM = const(130)  # A steady pulse below this is not that of such a waveform,
_FASTEST_MARCH = const(170)  # nor are beats that march through it at under 127 bpm.
_MARCHING = const(4)


class Ventricular:
    """The waveform and `run` each lead to the alarm, so that no missed beat or label hides it."""

    def __init__(
        self,
        settings: "Settings",
        fusion: "LeadFusion",
        pulse: "Pulse",
        active: "Conditions",
        withheld: "Conditions",
    ) -> None:
        self.run = VentricularRun(settings, fusion, active, withheld)
        self._settings, self._fusion, self._pulse = settings, fusion, pulse
        self._active, self._withheld = active, withheld
        self._evidence = self._chaos = 0  # For a ventricular waveform, and for fibrillation.
        self._usual_odds = 0
        self._normal_time: int | None = None  # Of the last normal beat, while it is recent.
        self._pace = self._marching = 0  # The normal beats' interval, and how well it is kept.
        self._established = False
        self._counted = 0  # Windows for which clear ventricular beats still explain the waveform.

    def add(self, beat: "Beat", interval: int, similarity: "Similarity") -> None:
        """Tremor and atrial flutter spoil the shape of the normal beats, but not their pace."""
        run = self.run
        if beat.label == "V" and beat.certainty >= _CLEAR and not run.running:
            self._counted = 3
        run.add(beat, interval, similarity)
        normal = not run.beats and similarity.normal >= _NORMAL and interval > WIDE_AND_FAST
        if interval > _SLOW and min(similarity.normal, similarity.repeat) >= _AKIN:
            normal = True
        on_pace = 8 * abs(interval - self._pace) <= self._pace and interval >= _FASTEST_MARCH
        if on_pace and beat.certainty > 0 and not run.running:
            self._marching = clip(self._marching + 1, 0, 2 * _MARCHING)
            self._pace += (interval - self._pace) >> 2
            normal = normal or self._marching >= _MARCHING
        elif interval > 0:
            self._marching = clip(self._marching - 2, 0, 2 * _MARCHING)
            if normal:
                self._pace = beat.predicted
        if normal:
            self._normal_time = beat.time
        elif len(run.beats) >= 3 and interval <= _SLOW and self._marching < _MARCHING:
            self._normal_time = None

    def consider(self, now: int, blind: bool, arrested: bool) -> None:
        """Weigh a new window. Noise mostly builds up, but a tachycardia starts at once."""
        odds = self._fusion.ventricular
        abrupt = odds - self._usual_odds >= _ABRUPT and not arrested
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
        elif len(self.run.beats) >= 2 and self.run.beats[-1][0] <= _SLOW:
            odds += _RUN_CREDIT
        if self._counted:
            self._counted -= 1
        self._evidence = clip(self._evidence + clip(odds, -_STEP, _STEP), 0, _MOST_EVIDENCE)
        if not self._evidence:
            self._established, self._chaos = False, 0
            return
        if odds > 0:
            self._chaos += (clip(self._fusion.fibrillation, -64, 64) - self._chaos) >> 2
        if not self._established:
            self._established = self._is_established()
        if not self._established:
            return
        if self._active.is_evident("vfib"):
            fibrillating = self._chaos > -24
        else:
            fibrillating = self._chaos > 16 and self._evidence >= _FIBRILLATION_EVIDENCE
        self._withheld.drop("vtach")
        if fibrillating:
            reason = "the waveform is that of flutter or fibrillation, %d uV in the mean"
            self._active.hold("vfib", 4, reason, self._fusion.size_uv)
        else:
            reason = "the waveform is that of ventricular tachycardia, %d uV in the mean"
            self._active.hold("vtach", 4, reason, self._fusion.size_uv)

    def _is_established(self) -> bool:
        needed = _EVIDENCE_PER_BEAT * max(5, self._settings.vtach_beats)
        if self._counted or self._normal_time is not None:
            needed = max(needed, _FIBRILLATION_EVIDENCE)
        if self._evidence < needed:
            return False
        pulse_bpm = self._pulse.steady_bpm()
        overwhelming = self._evidence == _MOST_EVIDENCE and self._chaos >= 0
        overwhelming = overwhelming and self._marching < _MARCHING
        if self._normal_time is not None and not overwhelming:
            self._withheld.hold("vtach", 3, "a ventricular waveform, but normal beats go on")
        elif 0 < pulse_bpm < _FASTEST_PULSE_BPM:
            reason = "a ventricular waveform, but a steady pulse of %d bpm"
            self._withheld.hold("vtach", 3, reason, pulse_bpm)
        else:
            return True
        return False
