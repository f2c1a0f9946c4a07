"""Ventricular tachycardia and fibrillation."""

from typing import NamedTuple

from cardiolet.check.reference.network import clip
from cardiolet.check.reference.quality import Similarity
from cardiolet.check.reference.rhythm.state import State, bpm
from cardiolet.sim.taps import TappedBeat


class _Member(NamedTuple):
    time: int
    interval: int
    labelled: bool = False
    akin: bool = False


class Ventricular:
    def __init__(self, state: State) -> None:
        self._state, self._found, self._doubted = state, state.found, state.doubted
        self._run: list[_Member] = []
        self._sinus_interval = self._evidence = self._chaos = self._usual_odds = 0
        self._normal_time: int | None = None
        self._running = self._established = False
        self._surveys = self._counted_until = 0

    def add(self, beat: TappedBeat, similarity: Similarity) -> None:
        fast, twin = beat.interval <= 144, similarity.repeat >= 85
        strange = (
            similarity.novel > 0 and similarity.normal < 95 and (fast or beat.ventricular > -96)
        )
        if beat.label in ("VFNSQ" if strange else "VF") or (self._running and twin):
            member = _Member(beat.time, beat.interval, beat.label == "V", similarity.repeat >= 60)
            self._run = [*self._run[-19:], member] if beat.interval else [member]
            if beat.label == "V" and beat.certainty >= 64 and not self._running:
                self._counted_until = self._surveys + 3
            self._running = self._tachycardia(self._run)
        else:
            self._run, self._running, self._sinus_interval = [], False, beat.predicted
            if similarity.normal >= 90 and not fast:
                self._normal_time = beat.time

    def hear(self, time: int) -> None:
        if len(self._run) >= 3 and not self._running:
            last = self._run[-1]
            if 5 * abs(time - last.time - last.interval) <= last.interval:
                self._tachycardia([*self._run, _Member(time, time - last.time)])

    def _tachycardia(self, run: list[_Member]) -> bool:
        settings, odds = self._state.settings, self._state.survey.ventricular
        run = run[-settings["vtach_beats"] :]
        if len(run) < 3:
            return False
        intervals = [member.interval for member in run[1:]]
        hidden = sum(17 <= 10 * interval / min(intervals) <= 24 for interval in intervals)
        count = len(run) + (hidden if odds > -64 else 0)
        rate = bpm(intervals, count - 1)
        sudden = 7 * rate * self._sinus_interval >= 8 * 21600
        mostly_labelled = sum(member.labelled for member in run) >= len(run) / 2
        if count < settings["vtach_beats"] or rate < settings["vtach_rate"]:
            return False
        if not (self._running or sudden or mostly_labelled):
            return False
        if self._state.survey.noise > 0 and not self._running:
            self._doubted.hold("vtach", f"{count} odd beats, but noise in every lead", 8)
            return False
        akin = sum(member.akin for member in run[1:])
        if akin < len(intervals) / 2 and odds < -32:
            self._doubted.hold(
                "vtach", f"{count} odd beats, but only {akin} like the one before", 8
            )
            return False
        self._found.hold("vtach", f"{count} ventricular beats at {rate} bpm", 8)
        return True

    def consider(self, now: int, blind: bool) -> None:
        survey = self._state.survey
        rise = survey.ventricular - self._usual_odds
        self._usual_odds += rise // 4
        credit, recent = (80, 800) if rise >= 112 else (24 * (len(self._run) >= 2), 1080)
        if self._normal_time is not None and now - self._normal_time > recent:
            self._normal_time = None
        if self._surveys < self._counted_until:
            credit = -24
        self._surveys += 1
        odds = -48 if blind else survey.ventricular + credit
        self._evidence = clip(self._evidence + clip(odds, -48, 48), 0, 300)
        if self._evidence == 0:
            self._established, self._chaos = False, 0
        elif odds > 0:
            self._chaos += (clip(survey.fibrillation, -64, 64) - self._chaos) // 4
        needed = 14 * max(5, self._state.settings["vtach_beats"])
        if self._surveys < self._counted_until or self._normal_time is not None:
            needed = max(needed, 160)
        if not self._established and self._evidence >= needed:
            if objection := self._objection():
                self._doubted.hold("vtach", f"a ventricular waveform, but {objection}", 3)
            self._established = not objection
        if self._established:
            begins = self._chaos > 16 and self._evidence >= 160
            if begins or ("vfib" in self._found and self._chaos > -24):
                name, kind = "vfib", "flutter or fibrillation"
            else:
                name, kind = "vtach", "ventricular tachycardia"
            reason = f"the waveform is that of {kind}, {survey.size_uv} uV in the mean"
            self._found.hold(name, reason, 4)

    def _objection(self) -> str:
        if self._normal_time is not None and (self._evidence < 300 or self._chaos < 0):
            return "normal beats go on"
        pulse_bpm = self._state.pulse.steady_bpm
        return f"a steady pulse of {pulse_bpm} bpm" if 0 < pulse_bpm < 130 else ""
