"""Patterns in the beat labels: PVCs and their runs, supraventricular runs and missed beats."""

from micropython import const

from monitor.clock import elapsed
from monitor.rhythm.rate import bpm

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from monitor.rhythm.conditions import Conditions
    from monitor.settings import Settings
    from monitor.signals import Beat

_BRIEF_TICKS = const(8)  # 3 s, long enough for a whole burst of the tone.
_PATTERN_TICKS = const(14)
_BIGEMINY = const(0b010101010)  # The last nine beats, newest in bit 0; a PVC is 1.
_TRIGEMINY = const(0b010010010)
_LONG_RUN = const(8)
_SVT_BEATS = const(4)
_SVT_BPM = const(100)
_FORM_MEMORY_BEATS = const(60)
_STATES = ("pvc", "trigeminy", "bigeminy", "couplet", "slow_run", "salvo", "idioventricular")


class Ectopy:
    """The ventricular states of `_STATES` exclude one another; the other findings stand alone."""

    def __init__(self, settings: "Settings", findings: "Conditions") -> None:
        self.pvc_count = 0  # For the owner to read and reset.
        self._settings, self._findings = settings, findings
        self._forms: list[tuple] = []  # (cluster, beat number) of the last four isolated PVCs.
        self._number = self._sinus_interval = 0
        self.clear()

    def clear(self) -> None:
        """The sequence of beats is broken."""
        self._history = 0
        self._run: list[int] = []  # Times of the latest beats of a ventricular run,
        self._run_beats = 0  # and its whole length.
        self._early: list[int] = []  # Intervals of a supraventricular run.
        self._last: Beat | None = None

    def add(self, beat: "Beat", fibrillating: bool) -> None:
        """`fibrillating`: the atria are, so no interval is early or late."""
        ventricular = beat.label == "V" or (beat.label == "F" and self._run_beats > 0)
        self._history = (self._history << 1 | ventricular) & 0x1FF
        self._number = (self._number + 1) & 0xFFFFFF
        if ventricular:
            self._extend_run(beat)
        elif self._run_beats:
            self._end_run()
        if not self._early:
            self._sinus_interval = beat.predicted
        # The predictor soon follows a run, whose later beats are then no longer labelled early.
        goes_on = self._early and beat.label == "N" and 5 * beat.interval < 4 * self._sinus_interval
        if (beat.label == "S" or goes_on) and beat.interval and not fibrillating:
            self._extend_early(beat.interval)
        elif self._early:
            self._early = []
        if self._last and beat.predicted and not fibrillating:
            halves = 3 if self._last.label == "N" else 4
            if 2 * beat.interval > halves * beat.predicted:
                found, due = beat.interval * 25 // 9, beat.predicted * 25 // 9
                self._findings.hold("missed_beat", _BRIEF_TICKS, "%d ms, %d expected", found, due)
        self._last = beat

    def _extend_run(self, beat: "Beat") -> None:
        self.pvc_count += 1
        self._findings.drop("no_pvcs")
        self._run_beats += 1
        run = self._run = self._run[1 - _LONG_RUN :] + [beat.time]
        # The T wave peaks some 330 ms after the R wave at 60 bpm, and with the root of the cycle.
        if len(run) == 1 and beat.interval and beat.interval**2 < 66 * min(beat.predicted, 360):
            coupling_ms = beat.interval * 25 // 9
            self._findings.hold("r_on_t", _BRIEF_TICKS, "a PVC %d ms after a beat", coupling_ms)
        if len(run) >= 3:
            rate = bpm(len(run) - 1, max(1, elapsed(run[-1], run[0])))
            if rate > self._settings.vtach_rate:
                name = "salvo"
            else:
                name = "slow_run" if len(run) < _LONG_RUN else "idioventricular"
            self._enter(name, _BRIEF_TICKS, "%d ventricular beats at %d bpm", self._run_beats, rate)

    def _end_run(self) -> None:
        if self._run_beats == 2:
            gap_ms = elapsed(self._run[1], self._run[0]) * 25 // 9
            self._enter("couplet", _BRIEF_TICKS, "two PVCs %d ms apart", gap_ms)
        elif self._run_beats == 1 and self._last:
            if self._history == _BIGEMINY:
                self._enter("bigeminy", _PATTERN_TICKS, "four PVCs, each second beat")
            elif self._history == _TRIGEMINY:
                self._enter("trigeminy", _PATTERN_TICKS, "three PVCs, each third beat")
            else:
                self._enter("pvc", _BRIEF_TICKS, "one PVC of family %d", self._last.cluster)
            self._note_form(self._last.cluster)
        self._run, self._run_beats = [], 0

    def _enter(
        self, name: str, ticks: int, reason: str, a: object = None, b: object = None
    ) -> None:
        """A lesser state waits for a greater one to run out."""
        for greater in _STATES[_STATES.index(name) + 1 :] + ("vtach",):
            if greater in self._findings.reasons:
                return
        self._findings.drop_all(_STATES, name)
        self._findings.hold(name, ticks, reason, a, b)

    def _note_form(self, cluster: int) -> None:
        """Multiform takes two clusters twice each, since noise can make one new cluster."""
        forms = self._forms = self._forms[-3:] + [(cluster, self._number)]
        if len(forms) == 4 and (self._number - forms[0][1]) & 0xFFFFFF <= _FORM_MEMORY_BEATS:
            a, b, c, d = sorted(form[0] for form in forms)
            if a == b != c == d:
                self._findings.hold("multiform", _PATTERN_TICKS, "PVCs of families %d and %d", a, c)

    def _extend_early(self, interval: int) -> None:
        early = self._early = self._early[1 - _SVT_BEATS :] + [interval]
        rate = bpm(len(early), sum(early))
        if len(early) == _SVT_BEATS and rate > _SVT_BPM:
            self._findings.hold("svt", _BRIEF_TICKS, "four early beats at %d bpm", rate)
