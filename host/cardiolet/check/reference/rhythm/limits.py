"""Heart rate, asystole and the extreme rates."""

from itertools import accumulate

from cardiolet.check.reference.quality import Similarity
from cardiolet.check.reference.rhythm.state import State, bpm, milliseconds
from cardiolet.sim.taps import TappedBeat

_TICK = 135


class Limits:
    def __init__(self, state: State) -> None:
        self.heart_rate: int | None = None
        self.heard = 0
        self.intervals: list[int] = []
        """Newest first."""
        self._state, self._found, self._doubted = state, state.found, state.doubted
        self._similarity = 100
        self._now = self._detected = self._labelled = 0
        self._pulse, self._noise = (0, ""), (0, "")  # Until when each witness objects, and how.

    def hear(self, time: int) -> None:
        if self._detected == self._labelled != time:
            self._slow([time - self._labelled, *self.intervals[:3]])
        self.heard = self._detected = time

    def add(self, beat: TappedBeat, similarity: Similarity) -> None:
        self._similarity += (max(similarity.normal, similarity.repeat) - self._similarity) // 4
        self._labelled, longest = beat.time, self._samples(0)
        if beat.interval >= longest:
            self._asystole(beat.interval, longest // _TICK + 3)
        else:
            self._found.shorten("asystole", 3)
        if beat.interval:
            self.intervals = [beat.interval, *self.intervals[:11]]
            self._slow(self.intervals[:4])
            limit = self._state.settings["extreme_tachy"]
            if len(self.intervals) >= 10 and (rate := bpm(self.intervals[:10])) > limit:
                self._extreme("extreme_tachy", rate, limit, 8)

    def tick(self, now: int) -> None:
        self._now, silence = now, now - self.heard
        survey, pulse = self._state.survey, self._state.pulse
        if silence >= 1170:
            until = now + 8 * _TICK
            if pulse.bpm and pulse.longest_gap_ms < 2500:
                self._pulse = until, f"a pulse of {pulse.bpm} bpm"
            if survey.size_uv > 200:
                self._noise = until, f"{survey.size_uv} uV of noise"
            elif survey.drift_uv > 1500 and silence < 1440:
                self._noise = until, f"{survey.drift_uv} uV of noise"
        totals = list(accumulate(self.intervals))[1::2]
        pairs = min(len(totals), 1 + sum(total < 1620 for total in totals))
        self.heart_rate = bpm(self.intervals[: 2 * pairs]) if pairs else None
        if silence >= self._samples(450):
            self.intervals = []
            self.heart_rate = 0 if self._asystole(silence, 5) else None

    def _samples(self, extra_ms: int) -> int:
        return round((self._state.settings["asystole_ms"] + extra_ms) * 0.36)

    def _asystole(self, silence: int, ticks: int) -> bool:
        if "vfib" in self._found or "vtach" in self._found:
            return False
        reason = f"no beat for {min(milliseconds(silence), 60000)} ms"
        for until, objection in (self._pulse, self._noise):
            if self._now < until:
                self._doubted.hold("asystole", f"{reason}, but {objection}", ticks)
                return False
        self._found.hold("asystole", reason, ticks)
        return True

    def _slow(self, four: list[int]) -> None:
        limit, pulse = self._state.settings["extreme_brady"], self._state.pulse
        if len(four) < 4 or "vfib" in self._found:
            return
        rate = bpm(four[:2])
        counted = four if bpm(four) <= limit else four[:2]
        if rate > limit or sum(100 * interval * limit >= 85 * 21600 for interval in counted) < 2:
            return
        if pulse.bpm > limit + 15 and pulse.longest_gap_ms * limit < 54000:
            self._doubted.hold("extreme_brady", f"{rate} bpm, but a pulse of {pulse.bpm} bpm", 14)
        else:
            self._extreme("extreme_brady", rate, limit, 14)

    def _extreme(self, name: str, rate: int, limit: int, ticks: int) -> None:
        if self._state.survey.noise > 0 and self._similarity < 60:
            reason = f"{rate} bpm, but in noise, with beats only {self._similarity} % alike"
            self._doubted.hold(name, reason, ticks)
        else:
            self._found.hold(name, f"{rate} bpm; the limit is {limit}", ticks)
