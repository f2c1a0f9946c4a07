"""Score one lead's candidate morphs by how much they look like a QRS complex."""

from array import array

import micropython
from micropython import const

from monitor.clock import CLOCK_MASK
from monitor.detect.matched import WINDOW, MatchedFilter, whiten
from monitor.fixed import log16, ratio
from monitor.morphs import (
    HEIGHT_AFTER,
    HEIGHT_BEFORE,
    PEAK,
    QUALITY,
    SPAN_AFTER,
    SPAN_BEFORE,
    UPRIGHT,
    Morphs,
)
from monitor.network import Network, store
from monitor.signals import Trace, filled

_MASK = const(1023)
_LEAST_HEIGHT_UV = const(160)  # A complex of 0.15 mV must not count as a beat.
_LEAST_SCORE = const(-72)  # Log odds times 16, as are all scores.
_CERTAIN = const(48)
_SMALLEST = const(-58)  # Candidates under a twelfth of the usual height are not worth scoring.
_QUIET_BLOCKS = const(27)  # After 2 s without a beat the usual height sinks.
_FIRST_HEIGHT = const(160)  # log16 of 1 mV
_LOWEST_HEIGHT = const(136)
_SETTLE_BLOCKS = const(8)

_FEATURES = const(60)
_POINTS = const(30)
# Where the outline is sampled on either side of the peak.
_POINT_OFFSETS = bytes((2, 4, 6, 8, 11, 14, 17, 21, 26, 32, 39, 47, 57, 69, 82))
# Edges of the stretches whose steepest slope is measured, in samples after the peak, plus 200.
_STRETCH_EDGES = array("H", (0, 60, 110, 146, 178, 223, 251, 282))
_STRETCHES = const(7)
_OWN_STRETCH = const(4)
_ROUGH_PEAK = const(7)
_ROUGH_AROUND = const(8)


@micropython.viper
def _height(smooth: ptr16, peak: int) -> int:
    """Peak to peak within 56 ms."""
    low = high = smooth[peak]
    for t in range(peak - 20, peak + 21, 2):
        x = smooth[t & _MASK]
        if x < low:
            low = x
        elif x > high:
            high = x
    return high - low


@micropython.viper
def _outline(smooth: ptr16, peak: int, signed_height_uv: int, features: ptr8):
    """Sample the signal around the peak, turned upright and scaled to its height."""
    offsets = ptr8(_POINT_OFFSETS)
    top = smooth[peak]
    scale = (96 << 12) // signed_height_uv
    for point in range(_POINTS):
        offset = offsets[point >> 1]
        if point & 1:
            offset = -offset
        value = (((smooth[(peak + offset) & _MASK] - top) * scale) >> 12) + 192
        if value < 0:
            value = 0
        elif value > 255:
            value = 255
        features[point] = value


@micropython.viper
def _survey(smooth: ptr16, wide: ptr16, peak: int, found: ptr32):
    """The steepest slope in each stretch; the sharpest bend at the peak; the roughness around."""
    edges = ptr16(_STRETCH_EDGES)
    for stretch in range(_STRETCHES):
        steepest = 0
        for t in range(peak - 200 + edges[stretch], peak - 200 + edges[stretch + 1], 2):
            slope = smooth[(t + 2) & _MASK] - smooth[(t - 2) & _MASK]
            if slope < 0:
                slope = -slope
            if slope > steepest:
                steepest = slope
        found[stretch] = steepest
    sharpest = around = 0
    for offset in range(-64, 65, 2):
        t = (peak + offset) & _MASK
        bend = wide[t] + wide[(t + 1) & _MASK] - wide[(t + 3) & _MASK] - wide[(t - 2) & _MASK]
        if bend < 0:
            bend = -bend
        if offset < -16 or offset > 16:
            around += bend
        elif bend > sharpest:
            sharpest = bend
    found[_ROUGH_PEAK] = sharpest
    found[_ROUGH_AROUND] = around >> 4


@micropython.viper
def _activity(smooth: ptr16, now: int) -> int:
    """The distance that the signal travelled in the latest block, taken every third sample."""
    total = 0
    for t in range(now - 25, now, 3):
        step = smooth[t & _MASK] - smooth[(t - 3) & _MASK]
        if step < 0:
            step = -step
        total += step
    return total


class Sighting:
    """A candidate as one lead shows it. `height` and `slope` are log16 against the usual beat's."""

    def __init__(self, time: int, height_uv: int, width: int) -> None:
        self.time = time
        self.height_uv = height_uv
        self.width = width  # Of the morph.
        self.height = self.slope = self.score = 0
        self.likeness = self.odd_likeness = 0  # To the dominant beat, and to the ectopic one.


class Evidence:
    """Knows what one lead's beats and noise are like. Levels are log16 of microvolts."""

    def __init__(self, trace: Trace, morphs: Morphs, network: Network) -> None:
        self._trace, self._morphs, self._network = trace, morphs, network
        self._features = bytearray(b"\x80" * _FEATURES)
        self._found = filled("i", _ROUGH_AROUND + 1)
        self._window = bytearray(WINDOW)
        self._fast_noise_q4 = self._slow_noise_q4 = 0
        self._tallest_lately = 0
        self._drift_q4 = self._last_baseline = 0
        self._blocks_unsettled = 0
        self.relearn()

    def relearn(self) -> None:
        self.dominant, self._ectopic = MatchedFilter(), MatchedFilter()
        self._usual_height = _FIRST_HEIGHT
        self._usual_slope = _FIRST_HEIGHT - 16
        self._usual_score = _CERTAIN
        self._quiet_blocks = 0
        self.familiarity = 0  # How many of the recent beats suited a matched filter, 0 to 128.

    def drift(self) -> int:
        """How fast the baseline moves against the beats' height, in log16: electrode motion."""
        return (self._drift_q4 >> 4) - self._usual_height

    def clarity(self) -> int:
        """How far the beats stand above the present noise, in log16."""
        return self._usual_slope - (self._fast_noise_q4 >> 4)

    def weight(self) -> int:
        """The say that this lead has among the others; 0 just after it has lost its signal."""
        if self._blocks_unsettled:
            return 0
        clarity = min(max(self.clarity() + 24, 2), 56)
        return 1 + (clarity * clarity * min(max(self._usual_score, 4), 96) >> 8)

    def listen(self, now: int, lost: int) -> None:
        """Follow the noise through one block."""
        if lost:
            self._blocks_unsettled = _SETTLE_BLOCKS
            return
        if self._blocks_unsettled:
            self._blocks_unsettled -= 1
        activity_q4 = log16(_activity(self._trace.smooth, now)) << 4
        self._fast_noise_q4 += (activity_q4 - self._fast_noise_q4) >> 3
        self._slow_noise_q4 += (activity_q4 - self._slow_noise_q4) >> 5
        newest = (now - 1) & _MASK
        baseline = self._trace.wide[newest] - self._trace.smooth[newest]
        self._drift_q4 += ((log16(abs(baseline - self._last_baseline)) << 4) - self._drift_q4) >> 5
        self._last_baseline = baseline
        if self._tallest_lately:
            self._tallest_lately -= 1
        if self._quiet_blocks < _QUIET_BLOCKS:
            self._quiet_blocks += 1
        else:
            self._sink(1)

    def examine(self, row: int, now: int) -> Sighting | None:
        """Score a morph, unless it is plainly no beat."""
        rows, smooth = self._morphs.rows, self._trace.smooth
        peak = rows[row + PEAK]
        height_uv = _height(smooth, peak)
        height = log16(height_uv)
        if height_uv < _LEAST_HEIGHT_UV or height - self._usual_height < _SMALLEST:
            return None
        time = (now - ((now - peak) & _MASK)) & CLOCK_MASK
        sighting = Sighting(time, height_uv, rows[row + SPAN_BEFORE] + rows[row + SPAN_AFTER])
        sighting.height = height - self._usual_height
        found = self._found
        _survey(smooth, self._trace.wide, peak, found)
        if log16(found[4]) - self._usual_slope < -24 and 5 * max(found[1:6]) > 11 * found[4]:
            return None
        self._describe(sighting, row, height)
        self._tallest_lately = max(self._tallest_lately, height)
        sighting.score = self._network.run(self._features)
        return sighting if sighting.score >= _LEAST_SCORE else None

    def learn(self, sighting: Sighting | None) -> None:
        """Take note of a beat, which this lead may have missed."""
        if sighting is None:
            if not self._blocks_unsettled:
                self._usual_score += (-_CERTAIN - self._usual_score) >> 3
                self._sink(2)
            return
        self._quiet_blocks = 0
        self._usual_score += (sighting.score - self._usual_score) >> 3
        self._usual_height += (min(max(sighting.height, -24), 16) + 2) >> 2
        self._usual_slope += (min(max(sighting.slope, -24), 16) + 2) >> 2
        window, height_uv = self._window, sighting.height_uv
        whiten(self._trace.smooth, sighting.time, height_uv, window)
        certain = sighting.score >= _CERTAIN
        familiar = self.dominant.learn(window, height_uv, certain)
        if certain and not familiar:
            familiar = self._ectopic.learn(window, height_uv, certain)
        self.familiarity += (128 * familiar - self.familiarity + 8) >> 4

    def _sink(self, step: int) -> None:
        if self._usual_height > _LOWEST_HEIGHT:
            self._usual_height -= step
            self._usual_slope -= step

    def _describe(self, sighting: Sighting, row: int, height: int) -> None:
        rows, trace, found = self._morphs.rows, self._trace, self._found
        peak, height_uv = rows[row + PEAK], sighting.height_uv
        signed_height_uv = height_uv if rows[row + UPRIGHT] else -height_uv
        _outline(trace.smooth, peak, signed_height_uv, self._features)
        whiten(trace.smooth, peak, height_uv, self._window)
        sighting.likeness, response = self.dominant.respond(self._window, height_uv)
        sighting.odd_likeness, odd_response = self._ectopic.respond(self._window, height_uv)
        slope_uv = found[_OWN_STRETCH]
        slope = log16(slope_uv)
        sighting.slope = slope - self._usual_slope
        values = (
            ratio(found[0], slope_uv) >> 1,
            ratio(found[1], slope_uv) >> 1,
            ratio(found[2], slope_uv) >> 1,
            ratio(found[3], slope_uv) >> 1,
            ratio(found[5], slope_uv) >> 1,
            ratio(found[6], slope_uv) >> 1,
            ratio(found[_ROUGH_PEAK], slope_uv) >> 1,
            ratio(found[_ROUGH_AROUND], slope_uv) >> 1,
            (slope - height + 20) << 2,
            sighting.height << 1,
            sighting.slope << 1,
            (height - self._tallest_lately) << 1,
            (slope - (self._fast_noise_q4 >> 4)) << 1,
            (slope - (self._slow_noise_q4 >> 4)) << 1,
            self.clarity() << 1,
            min(height - 144, 0) << 2,  # Size in microvolts matters only below 0.5 mV.
            (rows[row + SPAN_BEFORE] - 20) * 3,
            (rows[row + SPAN_AFTER] - 20) * 3,
            ratio(rows[row + HEIGHT_BEFORE], rows[row + HEIGHT_AFTER]) >> 1,
            ratio(rows[row + QUALITY], height_uv),
            sighting.likeness - 128,
            response - 128,
            (self.dominant.support - 8) << 3,
            sighting.odd_likeness - 128,
            odd_response - 128,
            (self._ectopic.support - 8) << 3,
            (self.drift() + 64) << 1,
            (self.drift() - sighting.height + 64) << 1,
            self.familiarity - 64,
            self._usual_score - 64,
        )
        store(self._features, _POINTS, values)
