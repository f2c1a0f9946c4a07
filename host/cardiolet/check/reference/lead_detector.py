"""Reference for scoring one lead's candidates: their features, the matched filters, the levels."""

from dataclasses import dataclass

import numpy as np

from cardiolet.check.reference.network import Network, clip, log16, nearest, ratio
from cardiolet.sim.taps import Integers, Morph

_MARGIN = 256
_POINTS = np.outer([2, 4, 6, 8, 11, 14, 17, 21, 26, 32, 39, 47, 57, 69, 82], [1, -1]).ravel()
_STRETCHES = [(-200, -140), (-140, -90), (-90, -54), (-54, -22), (-22, 23), (23, 51), (51, 82)]
_BEND_OFFSETS = np.arange(-64, 65, 2)
_TAPS_BY_LAG = np.arange(0, 26, 2)[:, np.newaxis] + 3 * np.arange(20)
_CERTAIN = 48


class Trace:
    """A signal that reads 0 before its start."""

    def __init__(self, samples: Integers) -> None:
        self._padded = np.pad(samples, _MARGIN)

    def __getitem__(self, times: Integers | int) -> Integers:
        return self._padded[times + _MARGIN]

    def slopes(self, times: Integers) -> Integers:
        return np.abs(self[times + 2] - self[times - 2])


def whitened(smooth: Trace, peak: int, height_uv: int) -> Integers:
    """x[t+2] - 3/4 x[t-2] over 84 samples, less its mean, scaled to the complex's height."""
    times = peak + np.arange(-42, 42)
    white = 4 * smooth[times + 2] - 3 * smooth[times - 2] - nearest(smooth[times[::4]].sum(), 21)
    return nearest(white * (36 * 4096 // height_uv), 4096).clip(-127, 127)


class MatchedFilter:
    def __init__(self) -> None:
        self.weights_q4 = np.zeros(20, np.int64)
        self.support, self.height_uv = 0, 1

    def respond(self, window: Integers, height_uv: int) -> tuple[int, int, Integers]:
        """The squared correlation, the response, and the samples under the taps at the best lag."""
        weights = nearest(self.weights_q4, 16)
        responses = window[_TAPS_BY_LAG] @ weights
        best = max(int(responses.max()), 0)
        under = window[_TAPS_BY_LAG[responses.argmax() if best else 6]]
        gain = 256 * best // (int(weights @ weights) + 1)
        response = min(gain, 1024) * height_uv // (2 * self.height_uv)
        return gain * best // (int(under @ under) + 1), response, under

    def learn(self, window: Integers, height_uv: int, certain: bool) -> bool:
        similarity, _, under = self.respond(window, height_uv)
        if self.support and similarity >= 180:
            self.support = min(self.support + 1, 16)
            self.height_uv += (height_uv - self.height_uv) // 4
            self.weights_q4 += nearest(16 * under - self.weights_q4, 8 if self.support > 4 else 2)
            return True
        self.support -= certain
        if self.support <= 0:
            self.support, self.height_uv = 1, height_uv
            self.weights_q4 = 16 * window[_TAPS_BY_LAG[6]]
        return False


@dataclass(eq=False)
class LeadCandidate:
    time: int
    height_uv: int
    width: int
    height: int
    slope: int
    similarity: int
    odd_similarity: int
    score: int
    slope_uv: int
    prominence: int


class LeadDetector:
    def __init__(self, wide: Integers, smooth: Integers, network: Network) -> None:
        self.wide, self.smooth, self._network = Trace(wide), Trace(smooth), network
        self._activity = (
            np.abs(np.diff(smooth[2::3], prepend=0)).reshape(-1, 9).sum(axis=1).tolist()
        )
        self._baselines = (wide - smooth)[26::27].tolist()
        self._fast_q4 = self._slow_q4 = self._drift_q4 = self._baseline = self._tallest = 0
        self._unsettled = self._lost = 0
        self._forget()

    def _forget(self) -> None:
        self._dominant, self._ectopic = MatchedFilter(), MatchedFilter()
        self._quiet = self.familiarity = 0
        self._height, self._slope, self._score = 160, 144, _CERTAIN
        self._floor_uv = 160

    @property
    def clarity(self) -> int:
        return self._slope - self._fast_q4 // 16

    @property
    def drift(self) -> int:
        return self._drift_q4 // 16 - self._height

    @property
    def weight(self) -> int:
        if self._unsettled:
            return 0
        return 1 + clip(self.clarity + 24, 2, 56) ** 2 * clip(self._score, 4, 96) // 256

    def listen(self, block: int, lost: bool) -> None:
        self._unsettled = 8 if lost else max(self._unsettled - 1, 0)
        if self._lost >= 27 and not lost:
            self._forget()
        self._lost = self._lost + 1 if lost else 0
        if lost:
            return
        activity_q4 = 16 * log16(self._activity[block])
        self._fast_q4 += (activity_q4 - self._fast_q4) // 8
        self._slow_q4 += (activity_q4 - self._slow_q4) // 32
        moved, self._baseline = self._baselines[block] - self._baseline, self._baselines[block]
        self._drift_q4 += (16 * log16(abs(moved)) - self._drift_q4) // 32
        self._tallest = max(self._tallest - 1, 0)
        self._quiet += 1
        if self._quiet > 27:
            self._sink(1)

    def examine(self, morph: Morph) -> LeadCandidate | None:
        smooth, peak = self.smooth, morph.peak
        around = peak + np.arange(-20, 21, 2)
        height_uv = int(np.ptp(smooth[around]))
        if height_uv < self._floor_uv and (height_uv < 100 or np.ptp(self.wide[around]) <= 160):
            return None
        height = log16(height_uv)
        if not self._dominant.support:
            self._height = clip(max(height, self._tallest), 136, 160)
            self._slope = self._height - 16
        if height - self._height < -58:
            return None
        slopes = [int(smooth.slopes(peak + np.arange(*ends, 2)).max()) for ends in _STRETCHES]
        slope_uv = slopes.pop(4)
        slope = log16(slope_uv)
        if slope - self._slope < -24 and 5 * max(slopes[1:5]) > 11 * slope_uv:
            return None
        scale = 96 * 4096 // height_uv * (1 if morph.upright else -1)
        outline = ((smooth[peak + _POINTS] - smooth[peak]) * scale >> 12) + 64
        times = peak + _BEND_OFFSETS
        wide = self.wide
        bends = np.abs(wide[times] + wide[times + 1] - wide[times + 3] - wide[times - 2])
        near = np.abs(_BEND_OFFSETS) <= 16
        window = whitened(smooth, peak, height_uv)
        similarity, response, _ = self._dominant.respond(window, height_uv)
        odd_similarity, odd_response, _ = self._ectopic.respond(window, height_uv)
        taller, steeper = height - self._height, slope - self._slope
        sizes = [*slopes, bends[near].max(), bends[~near].sum() // 16]
        features = [
            *outline,
            *(ratio(int(size), slope_uv) // 2 for size in sizes),
            4 * (slope - height + 20),
            2 * taller,
            2 * steeper,
            2 * (height - self._tallest),
            2 * (slope - self._fast_q4 // 16),
            2 * (slope - self._slow_q4 // 16),
            2 * self.clarity,
            4 * min(height - 144, 0),
            3 * (morph.span_before - 20),
            3 * (morph.span_after - 20),
            ratio(morph.height_before, morph.height_after) // 2,
            ratio(morph.quality, height_uv),
            *(similarity - 128, response - 128, 8 * (self._dominant.support - 8)),
            *(odd_similarity - 128, odd_response - 128, 8 * (self._ectopic.support - 8)),
            2 * (self.drift + 64),
            2 * (self.drift - taller + 64),
            self.familiarity - 64,
            self._score - 64,
        ]
        self._tallest = max(self._tallest, height)
        (score,) = self._network(features)
        if score < -72:
            return None
        width = morph.span_before + morph.span_after
        shape = height_uv, width, taller, steeper, similarity, odd_similarity
        return LeadCandidate(peak, *shape, score, slope_uv, steeper + self.clarity)

    def learn(self, lead_candidate: LeadCandidate | None) -> bool:
        """Returns whether it has one of the two common shapes."""
        if lead_candidate is None:
            if not self._unsettled:
                self._score += (-_CERTAIN - self._score) // 8
                self._sink(2)
            return False
        self._quiet = 0
        self._score += (lead_candidate.score - self._score) // 8
        self._height += (clip(lead_candidate.height, -24, 16) + 2) // 4
        self._slope += (clip(lead_candidate.slope, -24, 16) + 2) // 4
        certain = lead_candidate.score >= _CERTAIN
        lesson = (
            whitened(self.smooth, lead_candidate.time, lead_candidate.height_uv),
            lead_candidate.height_uv,
        )
        familiar = self._dominant.learn(*lesson, certain) or (
            certain and self._ectopic.learn(*lesson, certain)
        )
        self.familiarity += (128 * familiar - self.familiarity + 8) // 16
        if self._dominant.support > 1:
            self._floor_uv = clip(self._dominant.height_uv * 5 // 8, 100, 160)
        return familiar

    def _sink(self, step: int) -> None:
        if self._height > 136:
            self._height -= step
            self._slope -= step
