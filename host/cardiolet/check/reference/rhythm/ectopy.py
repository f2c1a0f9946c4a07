"""Patterns in the labels, found by matching them as text."""

from collections import Counter

from cardiolet.check.reference.rhythm.state import State, bpm, milliseconds
from cardiolet.sim.taps import TappedBeat

_STATES = ("pvc", "trigeminy", "bigeminy", "couplet", "slow_run", "salvo", "idioventricular")
_BRIEF, _LASTING = 8, 14


class Ectopy:
    def __init__(self, state: State) -> None:
        self.pvc_count = 0
        self._state, self._found = state, state.found
        self._number = self._sinus_interval = 0
        self._isolated: list[tuple[int, int]] = []
        self.clear()

    def clear(self) -> None:
        self._text = "x" * 9
        self._run: list[TappedBeat] = []
        self._early: list[int] = []
        self._last: TappedBeat | None = None

    def add(self, beat: TappedBeat, fibrillating: bool) -> None:
        self._number += 1
        ventricular = beat.label in ("VF" if self._run else "V")
        self._text = self._text[1:] + "xV"[ventricular]
        if ventricular:
            self._extend_run(beat)
        else:
            self._end_run()
        self._follow_early(beat, fibrillating)
        if self._last and not fibrillating:
            allowed = beat.predicted * (1.5 if self._last.label == "N" else 2)
            if beat.interval > allowed > 0:
                reason = (
                    f"{milliseconds(beat.interval)} ms, {milliseconds(beat.predicted)} expected"
                )
                self._found.hold("missed_beat", reason, _BRIEF)
        self._last = beat

    def _extend_run(self, beat: TappedBeat) -> None:
        self.pvc_count += 1
        self._found.drop("no_pvcs")
        self._run.append(beat)
        if len(self._run) == 1 and 0 < beat.interval**2 < 66 * min(beat.predicted, 360):
            self._found.hold(
                "r_on_t", f"a PVC {milliseconds(beat.interval)} ms after a beat", _BRIEF
            )
        if len(self._run) >= 3:
            latest = self._run[-8:]
            rate = bpm([max(1, beat.time - latest[0].time)], len(latest) - 1)
            slow = "slow_run" if len(self._run) < 8 else "idioventricular"
            name = "salvo" if rate > self._state.settings["vtach_rate"] else slow
            self._enter(name, f"{len(self._run)} ventricular beats at {rate} bpm", _BRIEF)

    def _end_run(self) -> None:
        run, self._run = self._run, []
        if len(run) == 2:
            gap_ms = milliseconds(run[1].time - run[0].time)
            self._enter("couplet", f"two PVCs {gap_ms} ms apart", _BRIEF)
        if len(run) != 1:
            return
        if self._text == "xVxVxVxVx":
            self._enter("bigeminy", "four PVCs, each second beat", _LASTING)
        elif self._text == "xVxxVxxVx":
            self._enter("trigeminy", "three PVCs, each third beat", _LASTING)
        else:
            self._enter("pvc", f"one PVC of family {run[0].cluster}", _BRIEF)
        self._isolated = [*self._isolated[-3:], (self._number, run[0].cluster)]
        clusters = Counter(cluster for _, cluster in self._isolated)
        if list(clusters.values()) == [2, 2] and self._number - self._isolated[0][0] <= 60:
            reason = f"PVCs of families {min(clusters)} and {max(clusters)}"
            self._found.hold("multiform", reason, _LASTING)

    def _enter(self, name: str, reason: str, ticks: int) -> None:
        rank = _STATES.index(name)
        if not any(greater in self._found for greater in (*_STATES[rank + 1 :], "vtach")):
            self._found.drop(*_STATES[:rank])
            self._found.hold(name, reason, ticks)

    def _follow_early(self, beat: TappedBeat, fibrillating: bool) -> None:
        if not self._early:
            self._sinus_interval = beat.predicted
        keeps_pace = self._early and 5 * beat.interval < 4 * self._sinus_interval
        if beat.label not in ("SN" if keeps_pace else "S") or fibrillating or not beat.interval:
            self._early = []
            return
        self._early.append(beat.interval)
        if len(self._early) >= 4 and (rate := bpm(self._early[-4:])) > 100:
            self._found.hold("svt", f"four early beats at {rate} bpm", _BRIEF)
