"""Reference for telling QRS complexes from P waves, T waves, pacer pulses and noise."""

from enum import Enum, auto

import numpy as np

from cardiolet.check.reference.lead_detector import LeadCandidate, Trace
from cardiolet.check.reference.network import clip, nearest
from cardiolet.sim.taps import Integers

_SMALL_UV = 360
_AFTER = 14 + 8 * np.arange(15)[:, np.newaxis] + np.arange(6)


class Verdict(Enum):
    QRS = auto()
    DOUBTFUL = auto()
    MIMIC = auto()


def _new_wave_uv(points: Integers) -> int:
    slopes = np.abs(points[3:] - points[:-3]) if len(points) > 3 else np.zeros(1)
    return int((slopes - np.minimum.accumulate(slopes)).max())


class Mimics:
    def __init__(self, wide: Trace, paced: bool) -> None:
        self._wide, self._paced = wide, paced
        self._slope_uv = self._proof = self._last_slope_uv = self._t_wave_uv = 0
        self._pulse_uv = self._pulses = self._t_delay = self._t_waves = 0
        self._noisy = False
        self._average = np.zeros(8, np.int64)
        self._averaged = self._plain = self._single_uv = self._small_slope = 0

    @property
    def known(self) -> bool:
        return self._proof >= 10

    def learn(self, own: LeadCandidate) -> None:
        step = own.slope_uv - self._slope_uv
        self._slope_uv += step // (1 if not self._proof else 4 if step < 0 else 16)
        step = _new_wave_uv(self._wide[own.time + _AFTER].sum(axis=1) // 6) - self._t_wave_uv
        self._t_wave_uv += step // (2 if step < 0 else 8)
        self._proof += 1 if own.height_uv < _SMALL_UV else 5

    def judge(self, own: LeadCandidate, since: int, until: int, cut: bool) -> Verdict:
        points = self._wide[own.time + _AFTER].sum(axis=1) // 6
        pulses, self._pulses = self._pulses, max(self._pulses - 1, 0)
        slope = 100 * own.slope_uv // own.height_uv
        if slope >= 50 and self._is_pulse(own, points, until, pulses):
            foreign = pulses or (self.known and own.similarity < 110)
            return Verdict.MIMIC if foreign and not cut else Verdict.DOUBTFUL
        bows = 9 * (points[6:-1] - points[5]) - (points[-1] - points[5]) * np.arange(1, 9)
        bow_uv = int(np.abs(nearest(bows, 9)).max())
        gentle = 8 * own.slope_uv < (7 if own.similarity >= 220 else 10) * self._last_slope_uv
        if since < 170 and slope < 42 and gentle and 12 * bow_uv <= own.height_uv and not cut:
            again = self._t_waves and abs(since - self._t_delay) <= 6
            self._t_waves, self._t_delay = 4, since
            if again:
                return Verdict.MIMIC
        noise = self._is_noise(own, slope)
        self._noisy = noise and since >= 540
        if noise:
            return Verdict.MIMIC if self._noisy else Verdict.DOUBTFUL
        self._t_waves, self._last_slope_uv = max(self._t_waves - 1, 0), own.slope_uv
        if own.height_uv >= _SMALL_UV or (self.known and 5 * own.slope_uv >= 3 * self._slope_uv):
            self._plain += 1
            return Verdict.QRS
        self._averaged = count = 1 if self._plain >= 8 else min(self._averaged + 1, 8)
        self._plain = 0
        self._single_uv += (bow_uv - self._single_uv) // count
        self._small_slope += (slope - self._small_slope) // count
        self._average = nearest(bows + 9 * (count - 1) * self._average, 9 * count)
        return self._judge_small(own.height_uv, since)

    def _judge_small(self, height_uv: int, since: int) -> Verdict:
        t_wave_uv, slope = int(np.abs(self._average).max()), self._small_slope
        lasting = self._averaged >= 3 and 4 * t_wave_uv >= 3 * self._single_uv
        if slope >= 62 or (lasting and 24 * t_wave_uv >= height_uv):
            return Verdict.QRS
        absent = 28 * t_wave_uv < height_uv
        if self.known:
            return Verdict.MIMIC if absent or since >= 540 else Verdict.DOUBTFUL
        if absent:
            self._proof = 0
            return Verdict.MIMIC if slope < 50 else Verdict.DOUBTFUL
        return Verdict.QRS if slope >= 50 and 16 * t_wave_uv >= height_uv else Verdict.DOUBTFUL

    def _is_noise(self, own: LeadCandidate, slope: int) -> bool:
        score, prominence, least_slope = (96, 0, 34) if self._noisy else (48, -8, 50)
        weak = own.score < score and own.prominence < prominence and slope >= least_slope
        unlike = self.known and max(own.similarity, own.odd_similarity) < 220
        return weak and unlike and own.slope_uv < self._slope_uv

    def _is_pulse(self, own: LeadCandidate, points: Integers, until: int, pulses: int) -> bool:
        span, height_uv = self._steep_span(own.time), own.height_uv
        suspect = self._paced or (self.known and (own.similarity < 220 or self._t_wave_uv >= 120))
        if span > (8 if height_uv < _SMALL_UV else 16 if suspect else 11):
            return False
        odd = own.similarity < 220 or span <= 11
        if until < 132 and odd and self._steep_span(own.time + until) <= span + 2:
            points = points[: until // 8 - 3]
        wave_uv = _new_wave_uv(points)
        if wave_uv < clip(height_uv // 20, 13, 40):
            self._pulse_uv, self._pulses = height_uv, min(pulses + 3, 7)
            return True
        return pulses > 3 and 4 * abs(height_uv - self._pulse_uv) < height_uv and wave_uv < 200

    def _steep_span(self, time: int) -> int:
        slopes = np.abs(np.diff(self._wide[time + np.arange(-20, 21)]))
        first, last = (np.flatnonzero(part * slopes >= slopes.max()) for part in (5, 3))
        return int(last[-1] - first[0] + 1)
