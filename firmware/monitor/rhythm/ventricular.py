"""Ventricular tachycardia, from runs of beats or from the waveform, and fibrillation."""

from micropython import const

from monitor.rhythm.rate import PER_MINUTE, bpm

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from monitor.measure.quality import Likeness
    from monitor.rhythm.findings import Findings
    from monitor.rhythm.pulse import Pulse
    from monitor.rhythm.survey import Survey
    from monitor.settings import Settings
    from monitor.signals import Beat

_HOLD_TICKS = const(8)
_LONGEST_RUN = const(20)
_TWIN = const(80)  # Likenesses.
_NORMAL = const(90)
_STEP = const(48)  # The most that one window can add to the evidence, or take from it.
_EVIDENCE_PER_BEAT = const(14)
_MOST_EVIDENCE = const(300)


class Ventricular:
    def __init__(
        self,
        settings: "Settings",
        survey: "Survey",
        pulse: "Pulse",
        found: "Findings",
        doubted: "Findings",
    ) -> None:
        self._settings, self._survey, self._pulse = settings, survey, pulse
        self._found, self._doubted = found, doubted
        self._run: list[tuple] = []
        self._evidence = self._chaos = self._normal_beats = 0
        self._before = 0
        self._established = False

    def add(self, beat: "Beat", likeness: "Likeness") -> None:
        settings = self._settings
        odd = beat.label in "VF" or (
            likeness.novel and likeness.normal < _NORMAL and beat.ventricular > -64 and beat.label != "/"
        )
        if likeness.normal >= _NORMAL and not odd:
            self._normal_beats = min(self._normal_beats + 16, 64)
        if not odd or not beat.interval:
            self._run = []
            self._before = beat.predicted
            return
        run = self._run = self._run[1 - _LONGEST_RUN :] + [(beat.interval, beat.label == "V", likeness.novel, likeness.repeat)]
        n = settings.vtach_beats
        if len(run) < n:
            return
        run = run[-n:]
        rate = bpm(n - 1, sum(r[0] for r in run[1:]))
        if rate <= settings.vtach_rate - 5:
            return
        labelled = sum(r[1] for r in run)
        twins = sum(r[3] >= _TWIN for r in run[1:])
        if 2 * labelled < n and 8 * PER_MINUTE > 7 * rate * self._before:
            return
        if 2 * twins < n - 1 and self._survey.ventricular < -32:
            self._doubted.hold("vtach", _HOLD_TICKS, "%d odd beats, only %d alike", n, twins)
        else:
            self._found.hold("vtach", _HOLD_TICKS, "%d ventricular beats at %d bpm", n, rate)

    def consider(self, blind: bool) -> None:
        survey = self._survey
        self._normal_beats = self._normal_beats * 5 >> 3
        if not blind:
            step = max(-_STEP, min(_STEP, survey.ventricular + 16))
            self._evidence = max(0, min(_MOST_EVIDENCE, self._evidence + step))
            self._chaos += (max(-64, min(64, survey.fibrillation)) - self._chaos) >> 1
        if not self._evidence:
            self._established = False
        if not self._established:
            if self._evidence < _EVIDENCE_PER_BEAT * self._settings.vtach_beats:
                return
            if self._normal_beats >= 12:
                self._doubted.hold("vtach", 3, "normal beats go on")
                return
            if 0 < self._pulse.steady_bpm() < 130:
                self._doubted.hold("vtach", 3, "pulse")
                return
            self._established = True
        if self._chaos > 0 and self._evidence >= 160 or ("vfib" in self._found.reasons and self._chaos > -32):
            self._found.hold("vfib", 4, "waveform")
        else:
            self._found.hold("vtach", 4, "waveform")
