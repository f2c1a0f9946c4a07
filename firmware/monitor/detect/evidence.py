"""Score one lead's candidate morphs by how much they look like a QRS complex."""

from micropython import const

from monitor.clock import CLOCK_MASK
from monitor.detect import survey
from monitor.detect.matched import WINDOW, MatchedFilter, whiten
from monitor.detect.survey import DRIFT, FAST_NOISE, OWN_SLOPE, SLOW_NOISE, STRETCHES
from monitor.fixed import clip, log16, ratio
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
_LEAST_HEIGHT_UV = const(160)  # A complex of 0.15 mV must not count as a beat,
_FAINTEST_UV = const(100)  # unless it is most of the size that this lead's beats are known to have.
_LEAST_SCORE = const(-72)  # Log odds times 16, as are all scores.
_CERTAIN = const(48)
_SMALLEST = const(-58)  # Candidates under a twelfth of the usual height are not worth scoring.
_GENTLE = const(-24)
_LARGE = const(144)  # Above 0.5 mV only relative size counts.
_QUIET_BLOCKS = const(27)  # After 2 s without a beat the usual height sinks.
_FIRST_HEIGHT = const(160)  # log16 of 1 mV
_LOWEST_HEIGHT = const(136)
_SETTLE_BLOCKS = const(8)

_FEATURES = const(60)
_OWN_FEATURES = const(38)  # Those before are `survey.describe`'s.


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
        self._smooth, self._wide = trace.smooth, trace.wide
        self._morphs, self._network = morphs, network
        self._features = bytearray(b"\x80" * _FEATURES)
        self._found = filled("i", STRETCHES + 2)
        self._window = bytearray(WINDOW)
        self._levels = filled("H", 4)
        self._tallest_lately = 0
        self._blocks_unsettled = self._blocks_lost = 0
        self.relearn()

    def relearn(self) -> None:
        self.dominant, self._ectopic = MatchedFilter(), MatchedFilter()
        self._usual_height = _FIRST_HEIGHT
        self._usual_slope = _FIRST_HEIGHT - 16
        self._usual_score = _CERTAIN
        self._least_height_uv = _LEAST_HEIGHT_UV
        self._quiet_blocks = 0
        self.familiarity = 0  # How many of the recent beats suited a matched filter, 0 to 128.

    def drift(self) -> int:
        """How fast the baseline moves against the beats' height, in log16: electrode motion."""
        return (self._levels[DRIFT] >> 4) - self._usual_height

    def clarity(self) -> int:
        """How far the beats stand above the present noise, in log16."""
        return self._usual_slope - (self._levels[FAST_NOISE] >> 4)

    def weight(self) -> int:
        """The say that this lead has among the others; 0 just after it has lost its signal."""
        if self._blocks_unsettled:
            return 0
        clarity = clip(self.clarity() + 24, 2, 56)
        return 1 + (clarity * clarity * clip(self._usual_score, 4, 96) >> 8)

    def listen(self, now: int, lost: int) -> None:
        """Follow the noise through one block."""
        if lost:
            self._blocks_unsettled = _SETTLE_BLOCKS
            self._blocks_lost = clip(self._blocks_lost + 1, 0, _QUIET_BLOCKS)
            return
        if self._blocks_unsettled:
            if self._blocks_lost == _QUIET_BLOCKS:
                self.relearn()  # The electrodes may be somewhere else now, or on someone else.
            self._blocks_lost = 0
            self._blocks_unsettled -= 1
        survey.listen(self._smooth, self._wide, now, self._levels)
        if self._tallest_lately:
            self._tallest_lately -= 1
        if self._quiet_blocks < _QUIET_BLOCKS:
            self._quiet_blocks += 1
        else:
            self._sink(1)

    def examine(self, row: int, now: int) -> Sighting | None:
        """Score a morph, unless it is tiny, or gentle and in the shadow of a much steeper one."""
        rows, smooth, found = self._morphs.rows, self._smooth, self._found
        peak = rows[row + PEAK]
        height_uv = survey.height(smooth, peak)
        height = log16(height_uv)
        if height_uv < self._least_height_uv or height - self._usual_height < _SMALLEST:
            return None
        shadowed = 5 * survey.slopes(smooth, peak, found) > 11 * found[OWN_SLOPE]
        slope = log16(found[OWN_SLOPE])
        if shadowed and slope - self._usual_slope < _GENTLE:
            return None
        time = (now - ((now - peak) & _MASK)) & CLOCK_MASK
        sighting = Sighting(time, height_uv, rows[row + SPAN_BEFORE] + rows[row + SPAN_AFTER])
        sighting.height, sighting.slope = height - self._usual_height, slope - self._usual_slope
        self._describe(sighting, row, height, slope)
        if height > self._tallest_lately:
            self._tallest_lately = height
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
        self._usual_height += (clip(sighting.height, -24, 16) + 2) >> 2
        self._usual_slope += (clip(sighting.slope, -24, 16) + 2) >> 2
        window, height_uv = self._window, sighting.height_uv
        whiten(self._smooth, sighting.time, height_uv, window)
        certain = sighting.score >= _CERTAIN
        familiar = self.dominant.learn(window, height_uv, certain)
        if certain and not familiar:
            familiar = self._ectopic.learn(window, height_uv, certain)
        self.familiarity += (128 * familiar - self.familiarity + 8) >> 4
        if self.dominant.support > 1:
            most_uv = self.dominant.height_uv * 5 >> 3
            self._least_height_uv = clip(most_uv, _FAINTEST_UV, _LEAST_HEIGHT_UV)

    def _sink(self, step: int) -> None:
        if self._usual_height > _LOWEST_HEIGHT:
            self._usual_height -= step
            self._usual_slope -= step

    def _describe(self, sighting: Sighting, row: int, height: int, slope: int) -> None:
        rows, smooth, window = self._morphs.rows, self._smooth, self._window
        peak, height_uv, drift = rows[row + PEAK], sighting.height_uv, self.drift()
        signed_height_uv = height_uv if rows[row + UPRIGHT] else -height_uv
        survey.describe(smooth, self._wide, peak, signed_height_uv, self._found, self._features)
        whiten(smooth, peak, height_uv, window)
        sighting.likeness, response = self.dominant.respond(window, height_uv)
        sighting.odd_likeness, odd_response = self._ectopic.respond(window, height_uv)
        values = (
            (slope - height + 20) << 2,
            sighting.height << 1,
            sighting.slope << 1,
            (height - self._tallest_lately) << 1,
            (slope - (self._levels[FAST_NOISE] >> 4)) << 1,
            (slope - (self._levels[SLOW_NOISE] >> 4)) << 1,
            self.clarity() << 1,
            (height - _LARGE) << 2 if height < _LARGE else 0,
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
            (drift + 64) << 1,
            (drift - sighting.height + 64) << 1,
            self.familiarity - 64,
            self._usual_score - 64,
        )
        store(self._features, _OWN_FEATURES, values)
