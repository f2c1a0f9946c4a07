"""Which average a beat belongs to, and where its own waves lie."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from cardiolet.check.reference.measure.average import Average, Fit, Signals
from cardiolet.check.reference.measure.delineate import ANCHOR, POINTS, Found, Marks, survey
from cardiolet.check.reference.network import Network
from cardiolet.sim.taps import TappedBeat

NAMES = [f"{wave}_{mark}" for wave in ("qrs", "t", "p") for mark in ("on", "peak", "off")]
_NOISE_ENERGY = 1200
_SURVEY_COST, _VENTRICULAR_COST, _MOST_CREDIT = 1800, 5400, 9000


class Admitted(NamedTuple):
    average: Average
    origin: int


class Waves:
    def __init__(self, wide: Signals, smooth: Signals, lead_count: int) -> None:
        self._wide, self._smooth = wide, smooth
        self._networks = [Network(f"{wave}_wave") for wave in ("qrs", "t", "p")]
        self.usual, self._other = (Average(np.zeros((lead_count, POINTS), int)) for _ in range(2))
        self._travels = np.zeros(lead_count, int)
        self._previous: Average | None = None
        self.forget()

    def forget(self) -> None:
        self.usual.beats = self._other.beats = self._rivalry = 0
        self._credit = _MOST_CREDIT
        self._survey: tuple[Average, Generator[None, None, Found]] | None = None

    @property
    def surveying(self) -> bool:
        return self._survey is not None

    def continue_survey(self) -> None:
        if self._survey:
            try:
                next(self._survey[1])
            except StopIteration as end:
                self._survey[0].mark(end.value)
                self._survey = None

    def admit(self, beat: TappedBeat, leads: list[int]) -> Admitted | str:
        interval = min(beat.interval, 720)
        if self._previous and interval:
            change = interval - self._previous.after
            self._previous.after += change // (2 if change < 0 else 8)
        self._previous = None
        self._credit = min(self._credit + interval, _MOST_CREDIT)
        ventricular = beat.label == "V"
        if self._distorted(beat, leads):
            return "distorted"
        origin = beat.centre - 2 * ANCHOR
        for average in (each for each in (self.usual, self._other) if each.beats):
            fit = average.fit(self._wide, origin, 196, 18, leads)
            if fit.error < (fit.own + fit.energy) // 8:
                average.ventricular &= ventricular
                self._previous = average
                return self._contend(Admitted(average, origin + fit.shift))
        if not interval or self._credit < (_MOST_CREDIT if ventricular else _SURVEY_COST):
            return "unfamiliar"
        self._credit -= _VENTRICULAR_COST if ventricular else _SURVEY_COST
        self._previous = self._other = Average(self._other.points, interval, interval, ventricular)
        return self._contend(Admitted(self._other, origin))

    def _contend(self, admitted: Admitted) -> Admitted:
        if admitted.average is self.usual:
            self._rivalry = max(0, self._rivalry - 1)
            return admitted
        self._rivalry += 1
        gentler = self.usual.ventricular and not self._other.ventricular
        if gentler or self._rivalry > min(self.usual.beats, 5):
            self.usual, self._other, self._rivalry = self._other, self.usual, 0
        return admitted

    def _distorted(self, beat: TappedBeat, leads: list[int]) -> bool:
        trace = self._smooth.at(leads, beat.centre + np.arange(-72, 91, 6))
        travels = np.abs(np.diff(trace)).sum(axis=1)
        usual = self._travels[leads] if self.usual.beats else travels
        self._travels[leads] = usual + (np.minimum(travels, 2 * usual + 64) - usual) // 16
        return 2 * travels.sum() > 3 * usual.sum()

    def learn(
        self, beat: TappedBeat, admitted: Admitted, connected: list[int], leads: list[int]
    ) -> None:
        average, origin = admitted
        offset = origin + 2 * ANCHOR - beat.centre
        average.learn(self._wide, origin - int(np.sign(offset)) * (abs(offset) > 4), connected)
        if beat.interval:
            average.before += (min(beat.interval, 720) - average.before) // 4
        if average.beats not in (1, 4) and average.beats % 24 != 12:
            return
        if average.marks and average is not self.usual:
            if self._credit < 2 * _SURVEY_COST:
                return
            self._credit -= _SURVEY_COST
        average.surveyed = average.before
        steps = survey(
            self._networks, lambda: (average.points[leads], average.before, average.after)
        )
        self._survey = average, steps

    def mark(
        self, admitted: Admitted, leads: list[int], now: int, fibrillating: bool
    ) -> tuple[dict[str, int | None], bool]:
        """The marks by name, and whether the trace is flat where the P wave should be."""
        average, origin = admitted
        assert average.marks
        qrs, t_wave, p_wave, p_odds = average.marks
        t_marks = p_marks = (None,) * 3
        flat = False
        if t_wave and origin + t_wave[2] + 26 < now:
            fit = average.fit(self._wide, origin, min(t_wave[2] + 4, 430), 20, leads)
            if _present(fit) and fit.error < 3 * fit.energy + 4 * _NOISE_ENERGY:
                t_marks = tuple(origin + max(qrs[2], mark + fit.shift) for mark in t_wave)
        if p_wave and (p_odds >= 19 or not fibrillating) and (p_odds >= 10 or average.beats >= 12):
            fit = average.fit(self._wide, origin, _p_end(p_wave, qrs), 36, leads)
            flat = fit.own < fit.energy // 4
            credible = p_odds >= 5 or fit.energy < 4000
            if credible and _present(fit) and p_wave[1] + fit.shift < qrs[0]:
                p_marks = tuple(origin + min(qrs[0], mark + fit.shift) for mark in p_wave)
        marks = *(origin + mark for mark in qrs), *t_marks, *p_marks
        return dict(zip(NAMES, marks, strict=True)), flat

    def blocked_p(self, beat: TappedBeat, admitted: Admitted, leads: list[int], now: int) -> bool:
        average, half = admitted.average, beat.interval // 2
        assert average.marks
        qrs, t_wave, p_wave, _ = average.marks
        if not (t_wave and p_wave) or half <= t_wave[2] - p_wave[0]:
            return False
        origin, end = admitted.origin - half, _p_end(p_wave, qrs)
        if now - (origin + end) > 920:
            return False
        fit = average.fit(self._wide, origin, end, 36, leads)
        return fit.energy > max(_NOISE_ENERGY, 3 * fit.error)


def _present(fit: Fit) -> bool:
    return fit.own + fit.energy // 3 > fit.error


def _p_end(p_wave: Marks, qrs: Marks) -> int:
    return max(56, min(p_wave[1] + 28, qrs[0]))
