"""Tell QRS complexes from what mimics them: P waves, peaked T waves, pacer pulses and noise.

Ventricles that have fired must recover, so a QRS complex has a T wave and a mimic has none.
Only a candidate that is small, very narrow, or blunt and early is put to that test.
"""

import micropython
from micropython import const

from monitor.fixed import clip
from monitor.signals import Trace, filled

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from monitor.detect.lead_detector import LeadCandidate
    from monitor.settings import Settings

QRS = const(0)  # Verdicts. The first two are beats.
DOUBTFUL = const(1)  # Small and blunt, and noise hides whether it has a T wave.
P_WAVE = const(2)
T_WAVE = const(3)
PACER_PULSE = const(4)
NOISE = const(5)

_MASK = const(1023)
_POINTS = const(15)  # What follows a peak, from 39 to 364 ms.
_ST_POINT = const(5)  # By this one the widest P wave is over.
_CHORD = const(_POINTS - 1 - _ST_POINT)
_FOLLOWED = const(132)

_PULSE_SAMPLES = const(11)  # 30 ms. The narrowest QRS complex to be detected has 40,
_SMEARED_SAMPLES = const(16)  # so wider pulses need the setting, or beats to compare them with.
_REMNANT_SAMPLES = const(8)  # Of what the blanker leaves of a pulse with a short tail.
_QUIET_UV = const(40)
_P_WAVE_UV = const(200)
_FAMILIAR = const(220)  # Similarity to the dominant beat, in 256ths.

_T_REACH = const(170)  # 470 ms
_SMALL_UV = const(360)
_T_SLOPE = const(42)  # The steepest rise in 11 ms, as a percentage of the height.
_P_SLOPE = const(50)
_QRS_SLOPE = const(62)
_AVERAGED = const(8)
_UNSURE = const(48)  # Log odds times 16.
_PROOF = const(10)  # Small beats in a row.
_RECENT = const(540)  # 1.5 s


@micropython.viper
def _steep_span(wide: ptr16, peak: int) -> int:
    """From the first slope of a fifth of the steepest to the last of a third, in samples."""
    steepest = 0
    for t in range(peak - 20, peak + 20):
        slope = wide[(t + 1) & _MASK] - wide[t & _MASK]
        if slope < 0:
            slope = -slope
        if slope > steepest:
            steepest = slope
    span = passed = 0
    for t in range(peak - 20, peak + 20):
        slope = wide[(t + 1) & _MASK] - wide[t & _MASK]
        if slope < 0:
            slope = -slope
        if passed or 5 * slope >= steepest:
            passed += 1
        if 3 * slope >= steepest:
            span = passed
    return span


@micropython.viper
def _follow(wide: ptr16, peak: int, points: ptr16):
    """Means of six samples, which leave out the ringing of the mains notch."""
    for i in range(_POINTS):
        total = 0
        for t in range(peak + 14 + 8 * i, peak + 20 + 8 * i):
            total += wide[t & _MASK]
        points[i] = total // 6


@micropython.viper
def _new_wave_uv(points: ptr16, count: int) -> int:
    """How much the slope over 67 ms ever grows. That of a pulse's tail only dies away."""
    least = 65535
    growth = 0
    for i in range(3, count):
        slope = points[i] - points[i - 3]
        if slope < 0:
            slope = -slope
        if slope < least:
            least = slope
        if slope - least > growth:
            growth = slope - least
    return growth


@micropython.viper
def _bow_uv(points: ptr16, average: ptr16, count: int) -> int:
    """How far the points bow from their chord, once blended into an average of `count` beats."""
    first = points[_ST_POINT]
    rise = points[_POINTS - 1] - first
    greatest = 0
    for i in range(_ST_POINT + 1, _POINTS - 1):
        bow = (points[i] - first) * _CHORD - rise * (i - _ST_POINT)
        bow += (count - 1) * _CHORD * (average[i] - 32768)
        size = (2 * (bow if bow > 0 else -bow) + _CHORD * count) // (2 * _CHORD * count)
        average[i] = 32768 + (size if bow > 0 else -size)
        if size > greatest:
            greatest = size
    return greatest


class Mimics:
    """Remembers one lead's true complexes, and keeps that through a loose lead and Relearn."""

    def __init__(self, trace: Trace, settings: "Settings") -> None:
        self.known = False  # This lead has shown true complexes,
        self._slope_uv = self._proof = 0  # of which the gentlest common ones are this steep.
        self._t_wave_uv = 0  # Their smaller T waves.
        self._wide, self._settings = trace.wide, settings
        self._points = filled("H", _POINTS)
        self._single, self._average = filled("H", _POINTS), filled("H", _POINTS)
        self._averaged = self._single_bow_uv = self._small_slope = 0
        self._plain = 0  # Beats since the last small one.
        self._t_delay = self._t_waves = (
            0  # Of the last possible T wave, and beats left to recall it.
        )
        self._last_slope_uv = 0
        self._noisy = False  # The last candidate was noise.
        self._pulse_uv = self._pulses = 0  # The height of the last pulse, and a fading count.

    def judge(self, own: "LeadCandidate", since: int, until: int, cut: bool) -> int:
        """`since` the last sure beat, and `until` this lead's next candidate, are in samples.

        If lost signal has `cut` what follows, no T wave can be missed.
        """
        pulses, self._pulses = self._pulses, self._pulses and self._pulses - 1
        height_uv, slope = own.height_uv, 100 * own.slope_uv // own.height_uv
        if slope >= _P_SLOPE and self._is_pulse(own, until, pulses):
            foreign = pulses or (self.known and 2 * own.similarity < _FAMILIAR)
            return PACER_PULSE if foreign and not cut else DOUBTFUL
        if since < _T_REACH and slope < _T_SLOPE and not cut and self._is_t_wave(own, since):
            return T_WAVE
        noisy, self._noisy = self._is_noise(own, slope), False
        if noisy:
            self._noisy = since >= _RECENT
            return NOISE if self._noisy else DOUBTFUL
        self._t_waves = self._t_waves and self._t_waves - 1
        self._last_slope_uv = own.slope_uv
        if height_uv >= _SMALL_UV or (self.known and 3 * self._slope_uv <= 5 * own.slope_uv):
            self._plain += self._plain < _AVERAGED
            return QRS
        return self._judge_small(own.time, height_uv, slope, since)

    def learn(self, own: "LeadCandidate") -> None:
        """Take in a sure beat of a common shape."""
        step_uv = own.slope_uv - self._slope_uv
        self._slope_uv += step_uv >> (2 if step_uv < 0 else 4) if self._proof else step_uv
        _follow(self._wide, own.time, self._points)
        step_uv = _new_wave_uv(self._points, _POINTS) - self._t_wave_uv
        self._t_wave_uv += step_uv >> (1 if step_uv < 0 else 3)
        if not self.known:
            self._proof += 1 if own.height_uv < _SMALL_UV else _PROOF // 2
            self.known = self._proof >= _PROOF

    def _is_pulse(self, own: "LeadCandidate", until: int, pulses: int) -> bool:
        time, height_uv, points = own.time, own.height_uv, self._points
        span = _steep_span(self._wide, time)
        unlike = own.similarity < _FAMILIAR or self._t_wave_uv >= 3 * _QUIET_UV
        suspect = self._settings.paced or (self.known and unlike)
        widest = _SMEARED_SAMPLES if suspect else _PULSE_SAMPLES
        if span > (_REMNANT_SAMPLES if height_uv < _SMALL_UV else widest):
            return False
        paired = until < _FOLLOWED and (own.similarity < _FAMILIAR or span <= _PULSE_SAMPLES)
        paired = paired and _steep_span(self._wide, time + until) <= span + 2
        _follow(self._wide, time, points)
        wave_uv = _new_wave_uv(points, (until >> 3) - 3 if paired else _POINTS)
        if wave_uv < clip(height_uv // 20, _QUIET_UV // 3, _QUIET_UV):
            self._pulse_uv, self._pulses = height_uv, min(pulses + 3, 7)
            return True
        alike = 4 * abs(height_uv - self._pulse_uv) < height_uv
        return pulses > 3 and alike and wave_uv < _P_WAVE_UV  # The atria may beat on.

    def _is_noise(self, own: "LeadCandidate", slope: int) -> bool:
        """One sharp peak among many, where the patient's own complexes would stand out."""
        if not self.known or max(own.similarity, own.odd_similarity) >= _FAMILIAR:
            return False
        if own.slope_uv >= self._slope_uv:
            return False
        if self._noisy:
            return own.score < 2 * _UNSURE and own.prominence < 0 and slope >= _T_SLOPE - 8
        return own.score < _UNSURE and own.prominence < -8 and slope >= _P_SLOPE

    def _is_t_wave(self, own: "LeadCandidate", since: int) -> bool:
        """It is no early beat of the usual shape, and follows beat upon beat with one delay."""
        eighths = 7 if own.similarity >= _FAMILIAR else 10
        if 8 * own.slope_uv >= eighths * self._last_slope_uv:
            return False
        _follow(self._wide, own.time, self._points)
        if 12 * _bow_uv(self._points, self._single, 1) > own.height_uv:
            return False
        again = self._t_waves and abs(since - self._t_delay) <= 6
        self._t_waves, self._t_delay = 4, since
        return bool(again)

    def _judge_small(self, time: int, height_uv: int, slope: int, since: int) -> int:
        """A T wave outlasts averaging, and noise does not."""
        points = self._points
        _follow(self._wide, time, points)
        count = 0 if self._plain == _AVERAGED else self._averaged
        self._averaged = count = count + (count < _AVERAGED)
        self._plain = 0
        self._single_bow_uv += (_bow_uv(points, self._single, 1) - self._single_bow_uv) // count
        bow_uv = _bow_uv(points, self._average, count)
        self._small_slope = slope = self._small_slope + (slope - self._small_slope) // count
        lasting = count >= 3 and 4 * bow_uv >= 3 * self._single_bow_uv
        if slope >= _QRS_SLOPE or (lasting and 24 * bow_uv >= height_uv):
            return QRS
        absent = 28 * bow_uv < height_uv
        if self.known:
            return P_WAVE if absent or since >= _RECENT else DOUBTFUL
        if absent:
            self._proof = 0
            return P_WAVE if slope < _P_SLOPE else DOUBTFUL
        return QRS if slope >= _P_SLOPE and 16 * bow_uv >= height_uv else DOUBTFUL
