"""Score one lead's candidate morphs by how much they look like a QRS complex."""

from micropython import const

from monitor.clock import CLOCK_MASK
from monitor.detect import qrs_features
from monitor.detect.matched import WINDOW, MatchedFilter, whiten
from monitor.detect.mimics import Mimics
from monitor.detect.qrs_features import (
    DRIFT,
    FAST_NOISE,
    OWN_SLOPE,
    QUIET_BLOCKS,
    SLOW_NOISE,
    TALLEST,
)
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

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from monitor.settings import Settings
    from monitor.signals import Steps

_MASK = const(1023)
_LEAST_HEIGHT_UV = const(160)  # A complex of 0.15 mV must not count as a beat,
_FAINTEST_UV = const(100)  # unless it is most of the size that this lead's beats are known to have.
_NOTICED_UV = const(60)  # A smaller one at switch-on is still no flat line.
_LEAST_SCORE = const(-72)  # Log odds times 16, as are all scores.
_CERTAIN = const(48)
_SMALLEST = const(-58)  # Candidates under a twelfth of the usual height are not worth scoring.
_GENTLE = const(-24)
_LARGE = const(144)  # Above 0.5 mV only relative size counts.
_RELEARN_BLOCKS = const(27)  # A lead that was lost for 2 s is learned afresh, but for `mimics`.
_FIRST_HEIGHT = const(160)  # log16 of 1 mV
_LOWEST_HEIGHT = const(136)
_SETTLE_BLOCKS = const(8)

_FEATURES = const(60)
_OWN_FEATURES = const(38)  # Those before are `qrs_features.describe`'s.


class LeadCandidate:
    """A candidate as one lead shows it. `height` and `slope` are log16 against the usual beat's."""

    score: int
    slope_uv: int  # The steepest rise in 11 ms,
    prominence: int  # and its log16 against the present noise.
    similarity: int  # To the dominant beat,
    odd_similarity: int  # and to the ectopic one.

    def __init__(self, time: int, height_uv: int, width: int, height: int, slope: int) -> None:
        self.time = time
        self.height_uv = height_uv
        self.width = width  # Of the morph.
        self.height, self.slope = height, slope


class LeadDetector:
    """Knows what one lead's beats and noise are like. Levels are log16 of microvolts."""

    def __init__(
        self, trace: Trace, morphs: Morphs, network: Network, settings: "Settings"
    ) -> None:
        self.mimics = Mimics(trace, settings)
        self.faint = False  # No beat is known, but a complex under the floor came. To be reset.
        self._smooth, self._wide = trace.smooth, trace.wide
        self.morphs, self._network = morphs, network
        self._rows = morphs.rows
        self._features = bytearray(b"\x80" * _FEATURES)
        self._found = filled("i", qrs_features.STRETCHES + 2)
        self._window = bytearray(WINDOW)
        self._levels = filled("H", qrs_features.LEVELS)
        self._unsettled = False
        self.relearn()

    def relearn(self) -> None:
        self.dominant, self._ectopic = MatchedFilter(), MatchedFilter()
        self._usual_height = _FIRST_HEIGHT
        self._usual_slope = _FIRST_HEIGHT - 16
        self._usual_score = _CERTAIN
        self._least_height_uv = _LEAST_HEIGHT_UV
        self._levels[QUIET_BLOCKS] = 0
        self.familiarity = 0  # How many of the recent beats suited a matched filter, 0 to 128.

    def drift(self) -> int:
        """How fast the baseline moves against the beats' height, in log16: electrode motion."""
        return (self._levels[DRIFT] >> 4) - self._usual_height

    def clarity(self) -> int:
        """How far the beats stand above the present noise, in log16."""
        return self._usual_slope - (self._levels[FAST_NOISE] >> 4)

    def weight(self) -> int:
        """The say that this lead has among the others; 0 just after it has lost its signal."""
        if self._unsettled:
            return 0
        clarity = clip(self.clarity() + 24, 2, 56)
        return 1 + (clarity * clarity * clip(self._usual_score, 4, 96) >> 8)

    def listen(self, bit: int) -> "Steps":
        """Follow the noise through each block. `bit` is this lead's in `block.lost`."""
        smooth, wide, levels, listen = self._smooth, self._wide, self._levels, qrs_features.listen
        blocks_lost = blocks_unsettled = 0
        while True:
            block = yield
            if block.lost & bit:
                self._unsettled, blocks_unsettled = True, _SETTLE_BLOCKS
                blocks_lost += blocks_lost < _RELEARN_BLOCKS
                continue
            if blocks_unsettled:
                if blocks_lost == _RELEARN_BLOCKS:
                    self.relearn()  # The electrodes may be somewhere else now, or on someone else.
                blocks_lost = 0
                blocks_unsettled -= 1
                self._unsettled = blocks_unsettled > 0
            if listen(smooth, wide, block.now, levels):
                self._sink(1)

    def examine(self, row: int, now: int) -> LeadCandidate | None:
        """Score a morph, unless it is tiny, or gentle and in the shadow of a much steeper one."""
        rows, smooth, found = self._rows, self._smooth, self._found
        peak = rows[row + PEAK]
        height_uv = qrs_features.height(smooth, peak)
        if height_uv < self._least_height_uv and self._is_under_floor(peak, height_uv):
            return None
        height = log16(height_uv)
        if not self.dominant.support:  # The tallest so far is the best guess at the usual beat.
            self._usual_height = clip(
                max(height, self._levels[TALLEST]), _LOWEST_HEIGHT, _FIRST_HEIGHT
            )
            self._usual_slope = self._usual_height - 16
        taller = height - self._usual_height
        if taller < _SMALLEST:
            return None
        nearby_slope_uv = qrs_features.slopes(smooth, peak, qrs_features.STRETCH_TABLE, found)
        slope_uv = found[OWN_SLOPE]
        slope = log16(slope_uv)
        steeper = slope - self._usual_slope
        if 5 * nearby_slope_uv > 11 * slope_uv and steeper < _GENTLE:
            return None
        time = (now - ((now - peak) & _MASK)) & CLOCK_MASK
        width = rows[row + SPAN_BEFORE] + rows[row + SPAN_AFTER]
        lead_candidate = LeadCandidate(time, height_uv, width, taller, steeper)
        lead_candidate.slope_uv, lead_candidate.prominence = slope_uv, steeper + self.clarity()
        self._describe(lead_candidate, row, height, slope)
        lead_candidate.score = score = self._network.run(self._features)
        return lead_candidate if score >= _LEAST_SCORE else None

    def learn(self, lead_candidate: LeadCandidate | None, sure: bool) -> None:
        """Take note of a beat, which this lead may have missed."""
        if lead_candidate is None:
            if not self._unsettled:
                self._usual_score += (-_CERTAIN - self._usual_score) >> 3
                self._sink(2)
            return
        self._levels[QUIET_BLOCKS] = 0
        self._usual_score += (lead_candidate.score - self._usual_score) >> 3
        self._usual_height += (clip(lead_candidate.height, -24, 16) + 2) >> 2
        self._usual_slope += (clip(lead_candidate.slope, -24, 16) + 2) >> 2
        window, height_uv = self._window, lead_candidate.height_uv
        whiten(self._smooth, lead_candidate.time, height_uv, window)
        certain = lead_candidate.score >= _CERTAIN
        familiar = self.dominant.learn(window, height_uv, certain)
        if certain and not familiar:
            familiar = self._ectopic.learn(window, height_uv, certain)
        if sure and familiar:
            self.mimics.learn(lead_candidate)
        self.familiarity += (128 * familiar - self.familiarity + 8) >> 4
        if self.dominant.support > 1:
            most_uv = self.dominant.height_uv * 5 >> 3
            self._least_height_uv = clip(most_uv, _FAINTEST_UV, _LEAST_HEIGHT_UV)

    def _is_under_floor(self, peak: int, height_uv: int) -> bool:
        """The low-pass takes up to a third from a narrow complex, so the wide trace has a say."""
        if height_uv >= _FAINTEST_UV and qrs_features.height(self._wide, peak) > _LEAST_HEIGHT_UV:
            return False
        if height_uv >= _NOTICED_UV and not self.mimics.known:
            found = self._found
            nearby_uv = qrs_features.slopes(self._smooth, peak, qrs_features.STRETCH_TABLE, found)
            self.faint |= nearby_uv == found[OWN_SLOPE]
        return True

    def _sink(self, step: int) -> None:
        if self._usual_height > _LOWEST_HEIGHT:
            self._usual_height -= step
            self._usual_slope -= step

    def _describe(self, lead_candidate: LeadCandidate, row: int, height: int, slope: int) -> None:
        smooth, window, features = self._smooth, self._window, self._features
        rows, levels = self._rows, self._levels
        peak = rows[row + PEAK]
        height_uv, taller = lead_candidate.height_uv, lead_candidate.height
        signed_height_uv = height_uv if rows[row + UPRIGHT] else -height_uv
        qrs_features.describe(smooth, self._wide, peak, signed_height_uv, self._found, features)
        whiten(smooth, peak, height_uv, window)
        dominant, ectopic = self.dominant, self._ectopic
        similarity, response = dominant.respond(window, height_uv)
        odd_similarity, odd_response = ectopic.respond(window, height_uv)
        lead_candidate.similarity, lead_candidate.odd_similarity = similarity, odd_similarity
        fast_noise, tallest, drift = levels[FAST_NOISE] >> 4, levels[TALLEST], self.drift()
        values = (
            (slope - height + 20) << 2,
            taller << 1,
            lead_candidate.slope << 1,
            (height - tallest) << 1,
            (slope - fast_noise) << 1,
            (slope - (levels[SLOW_NOISE] >> 4)) << 1,
            (self._usual_slope - fast_noise) << 1,
            (height - _LARGE) << 2 if height < _LARGE else 0,
            (rows[row + SPAN_BEFORE] - 20) * 3,
            (rows[row + SPAN_AFTER] - 20) * 3,
            ratio(rows[row + HEIGHT_BEFORE], rows[row + HEIGHT_AFTER]) >> 1,
            ratio(rows[row + QUALITY], height_uv),
            similarity - 128,
            response - 128,
            (dominant.support - 8) << 3,
            odd_similarity - 128,
            odd_response - 128,
            (ectopic.support - 8) << 3,
            (drift + 64) << 1,
            (drift - taller + 64) << 1,
            self.familiarity - 64,
            self._usual_score - 64,
        )
        store(features, _OWN_FEATURES, values)
        if height > tallest:
            levels[TALLEST] = height
