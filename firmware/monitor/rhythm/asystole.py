"""Asystole: time the silence since the last QRS complex, and hear the witnesses against it."""

from micropython import const

from monitor.clock import SAMPLES_PER_BLOCK, elapsed, samples
from monitor.fixed import clip
from monitor.rhythm.conditions import TICK_SAMPLES
from monitor.rhythm.rate import PER_MINUTE

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from monitor.quality.ensemble import Similarity
    from monitor.rhythm.conditions import Conditions
    from monitor.rhythm.lead_fusion import LeadFusion
    from monitor.rhythm.pulse import Pulse
    from monitor.settings import Settings
    from monitor.signals import Beat, Block

_PROPOSAL_SAMPLES = const(130)  # By this age a beat is one of the detector's candidates.
_GRACE_SAMPLES = const(900)
_LONGEST_SILENCE = const(100000)
_CLEAR_SAMPLES = const(1170)  # After this silence, nothing is left of the last beat or its pulse.
_LOUD_UV = const(200)  # It takes twice as much to withhold an alarm that is on.
_SWING_UV = const(1500)  # An overloaded amplifier is deaf while its baseline comes back,
_SWING_SAMPLES = const(1440)  # longer after twice that, but drift must not keep the alarm off.
_HOLD_TICKS = const(8)
_FAINT_TICKS = const(12)
_NOISE_TICKS = const(6)  # For so long the beats may look like noise,
_UNLIKE = const(50)  # by their similarity
_UNSURE = const(40)  # and the detector's odds.
_NOISE_MARGIN = const(20)  # By which both must recover.
_FAST = ("vfib", "vtach", "extreme_tachy")


class Asystole:
    """A witness can have the alarm withheld, never dropped. Lost signal only stops the clock."""

    def __init__(
        self,
        settings: "Settings",
        fusion: "LeadFusion",
        pulse: "Pulse",
        active: "Conditions",
        withheld: "Conditions",
    ) -> None:
        self.silent = False  # There has been no beat for `asystole_ms`,
        self.noisy = False  # or the beats are probably noise.
        self.imminent = False  # `expire` is to be called for every block.
        self.similarity = 100  # Of the last few beats, to the average or to one another.
        self._settings, self._fusion, self._pulse = settings, fusion, pulse
        self._active, self._withheld = active, withheld
        self._heard: int | None = None  # A beat since the last tick.
        self._silence = self._ticked = self._noisy_ticks = 0
        self._certainty = 2 * _UNSURE
        self._pulse_ticks = self._noise_ticks = self._faint_ticks = self._paced_ticks = 0
        self._pulse_bpm = self._noise_uv = 0

    def on_qrs(self, time: int) -> None:
        self._heard = time

    def on_faint(self) -> None:
        self._faint_ticks = _FAINT_TICKS

    def on_pacer_pulse(self) -> None:
        """The detector has found the signal quiet after it, so the pulses are all the noise."""
        self._paced_ticks = _HOLD_TICKS

    def on_signal_lost(self, long: bool) -> None:
        """After a long loss the heart has 2.5 s to show that it has started again."""
        self._silence -= SAMPLES_PER_BLOCK
        if long:
            most = samples(self._settings.asystole_ms) - _GRACE_SAMPLES
            self._silence, self._noisy_ticks = min(self._silence, most), 0
            self.similarity = max(self.similarity, _UNLIKE)
            self._active.drop("asystole")

    def add(self, beat: "Beat", interval: int, similarity: "Similarity") -> None:
        if similarity.normal or similarity.repeat or similarity.novel:
            self.similarity += (max(similarity.normal, similarity.repeat) - self.similarity) >> 2
        self._certainty += (clip(beat.certainty, -128, 128) - self._certainty) >> 2
        longest = samples(self._settings.asystole_ms)
        if beat.interval >= longest:  # One beat does not end asystole: it takes a second in time.
            self._judge(beat.interval, longest // TICK_SAMPLES + 3)
        elif 0 < interval < longest and "asystole" in self._active.reasons:
            self._active.shorten("asystole", 3)

    def tick(self, now: int) -> None:
        if (heard := self._heard) is None:
            silence = clip(self._silence + TICK_SAMPLES, 0, _LONGEST_SILENCE)
        else:
            silence, self._heard = elapsed(now, heard), None
        self._silence, self._ticked = silence, now
        if self._pulse_ticks:
            self._pulse_ticks -= 1
        if self._noise_ticks:
            self._noise_ticks -= 1
        if self._faint_ticks:
            self._faint_ticks -= 1
        if self._paced_ticks:
            self._paced_ticks -= 1
        if silence >= _CLEAR_SAMPLES:
            self._cross_check()
        overdue = silence - samples(self._settings.asystole_ms)
        self.silent = self.silent and overdue >= _PROPOSAL_SAMPLES
        self.imminent = not self.silent and overdue >= _PROPOSAL_SAMPLES - TICK_SAMPLES
        if self.silent:
            self._judge(silence, 5)
            self.similarity, self._certainty = _UNLIKE - 1, _UNSURE - 1  # The next beats decide.
            self._noisy_ticks = 0
            return
        margin = _NOISE_MARGIN if self.noisy else 0
        if self.similarity < _UNLIKE + margin and self._certainty < _UNSURE + 2 * margin:
            self._judge_noise()
        else:
            self._noisy_ticks, self.noisy = 0, False

    def expire(self, block: "Block") -> bool:
        """Raise the alarm once no candidate is left that could be a beat in time."""
        silence = self._silence + elapsed(block.now, self._ticked)
        overdue = silence - samples(self._settings.asystole_ms)
        if overdue < _PROPOSAL_SAMPLES or self._heard is not None:
            return False
        for candidate in block.undecided:
            if candidate.score > 0 and elapsed(block.now, candidate.time) > overdue:
                return False
        self.silent, self.imminent = True, False
        self._judge(silence, 5)
        return True

    def _judge_noise(self) -> None:
        """Only real complexes end asystole."""
        if "asystole" in self._active.reasons and not self._is_ventricular():
            self._active.prolong("asystole", 3)
        elif self._noisy_ticks < _NOISE_TICKS:
            self._noisy_ticks += 1
        elif not self._is_ventricular():
            self.noisy = True
            reason = "the beats may be noise: they are only %d %% alike"
            self._withheld.hold("asystole", _HOLD_TICKS, reason, self.similarity)

    def _cross_check(self) -> None:
        """What a witness says of a silence stands for 3 s."""
        if self._pulse.bpm() and self._pulse.longest_gap_ms() < 2500:
            self._pulse_ticks, self._pulse_bpm = _HOLD_TICKS, self._pulse.bpm()
        if self._fusion.size_uv > _LOUD_UV << ("asystole" in self._active.reasons):
            self._noise_ticks, self._noise_uv = _HOLD_TICKS, self._fusion.size_uv
        elif self._fusion.drift_uv > _SWING_UV and self._silence < _SWING_SAMPLES:
            self._noise_uv = drift_uv = self._fusion.drift_uv
            self._noise_ticks = max(self._noise_ticks, _HOLD_TICKS << (drift_uv > 2 * _SWING_UV))

    def _is_ventricular(self) -> bool:
        return self._active.is_evident("vfib") or self._active.is_evident("vtach")

    def _judge(self, silence: int, ticks: int) -> None:
        if self._is_ventricular():
            return
        self._active.drop_all(_FAST)
        silence_ms = min(silence, PER_MINUTE) * 25 // 9
        if self._pulse_ticks:
            reason = "no beat for %d ms, but a pulse of %d bpm"
            self._withheld.hold("asystole", ticks, reason, silence_ms, self._pulse_bpm)
        elif self._noise_ticks and not self._paced_ticks:
            reason = "no beat for %d ms, but %d uV of noise"
            self._withheld.hold("asystole", ticks, reason, silence_ms, self._noise_uv)
        elif self._faint_ticks and "asystole" not in self._active.reasons:
            reason = "no sure beat for %d ms: P waves alone, or too weak a lead"
            self._withheld.hold("asystole", ticks, reason, silence_ms)
        else:
            self._withheld.drop("asystole")
            self._active.hold("asystole", ticks, "no beat for %d ms", silence_ms)
