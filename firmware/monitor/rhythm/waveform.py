"""Judge the last 2.67 s of a lead by its waveform alone, so that fibrillation needs no beats."""

import micropython
from micropython import const

from monitor.fixed import clip, log16
from monitor.models import waveform as model
from monitor.network import Network
from monitor.signals import Trace, filled
from monitor.twins import twin

_POINTS = const(240)  # At 90 Hz.
_STRIDE = const(4)
_ZERO = const(512)  # A point is this plus 32nds of the window's mean magnitude.
_LAGS = const(27)  # Every second one from 4 points to 56, which is 96 bpm.

# Where each group of features starts.
_SIZE = const(0)
_LEVELS = const(1)  # highest, lowest, share above the mean, crossings, and a histogram of six
_SLOPES = const(11)  # mean, sharpness, steepest up and down, sharpest, asymmetry, turns
_SPREAD = const(18)  # calmest and busiest sixth, later half, and a histogram of six
_PERIOD = const(27)  # best lag, its depth and its level, worst level and lag, and eight levels
_FEATURES = const(40)


@micropython.viper
def _normalise(trace: ptr16, now: int, y: ptr16) -> int:
    """Fill `y` and return the mean magnitude in microvolts, which is 1 at least."""
    at = now - _POINTS * _STRIDE
    total = 0
    for i in range(_POINTS):
        level = trace[(at + (i << 2)) & 1023]
        y[i] = level
        total += level
    mean = total // _POINTS
    total = 0
    for i in range(_POINTS):
        level = y[i] - mean
        total += level if level > 0 else 0 - level
    size_uv = total // _POINTS + 1
    gain = 32768 // size_uv
    for i in range(_POINTS):
        level = ((y[i] - mean) * gain) >> 10
        if level > 511:
            level = 511
        elif level < -511:
            level = -511
        y[i] = level + _ZERO
    return size_uv


@micropython.viper
def _levels(y: ptr16, octave: ptr8, out: ptr16):
    top = 0
    bottom = 0
    above = 0
    crossings = 0
    was_above = 0
    for i in range(6):
        out[_LEVELS + 4 + i] = 0
    for i in range(_POINTS):
        level = y[i] - _ZERO
        if level > 0:
            above += 1
            crossings += 1 - was_above
            was_above = 1
            if level > top:
                top = level
        else:
            crossings += was_above
            was_above = 0
            level = 0 - level
            if level > bottom:
                bottom = level
        slot = _LEVELS + 4 + (octave[level >> 3] if level < 128 else 5)
        out[slot] = out[slot] + 1
    out[_LEVELS] = (top if top > bottom else bottom) >> 1
    out[_LEVELS + 1] = (bottom if top > bottom else top) >> 1
    out[_LEVELS + 2] = 2 * above - _POINTS if 2 * above > _POINTS else _POINTS - 2 * above
    out[_LEVELS + 3] = 2 * crossings


@micropython.viper
def _slopes(y: ptr16, out: ptr16) -> int:
    """Return the sum of the slopes' magnitudes, plus 1."""
    slopes = 1
    bends = 1
    up = 0
    down = 0
    sharpest = 0
    balance = 0
    turns = 0
    before = 0
    for i in range(1, _POINTS):
        rise = y[i] - y[i - 1]
        if rise > 0:
            slopes += rise
            balance += 1
            if rise > up:
                up = rise
            if before <= 0:
                turns += 1
        else:
            slopes -= rise
            if rise:
                balance -= 1
            if rise < down:
                down = rise
            if before > 0:
                turns += 1
        bend = rise - before if rise > before else before - rise
        bends += bend
        if bend > sharpest:
            sharpest = bend
        before = rise
    down = 0 - down
    out[_SLOPES] = 2 * int(log16(slopes)) - 200 if slopes >= 128 else 0
    out[_SLOPES + 1] = bends * 128 // slopes
    out[_SLOPES + 2] = (up if up > down else down) * 2400 // slopes
    out[_SLOPES + 3] = (down if up > down else up) * 2400 // slopes
    out[_SLOPES + 4] = sharpest * 2400 // bends
    out[_SLOPES + 5] = balance if balance > 0 else 0 - balance
    out[_SLOPES + 6] = turns
    return slopes


@micropython.viper
def _spread(y: ptr16, slopes: int, octave: ptr8, out: ptr16):
    """How the slope is shared out in time, and in quarters of its mean."""
    gain = (4 * _POINTS * 256) // slopes
    calmest = slopes
    busiest = 0
    later = 0
    before = y[0]
    for i in range(6):
        out[_SPREAD + 3 + i] = 0
    for sixth in range(6):
        total = 0
        for i in range(sixth * 40, sixth * 40 + 40):
            slope = y[i] - before
            before += slope
            if slope < 0:
                slope = 0 - slope
            total += slope
            slope = (slope * gain) >> 8
            slot = _SPREAD + 3 + (octave[slope] if slope < 16 else 5)
            out[slot] = out[slot] + 1
        if total < calmest:
            calmest = total
        if total > busiest:
            busiest = total
        if sixth >= 3:
            later += total
    out[_SPREAD] = calmest * 1024 // slopes
    out[_SPREAD + 1] = busiest * 384 // slopes
    out[_SPREAD + 2] = later * 255 // slopes


@twin("signal_kernels", "compare_lags")
@micropython.viper
def _compare_lags(y: ptr16, dissimilarities: ptr16):
    """How unlike itself the last 2 s is at each lag."""
    for step in range(_LAGS):
        earlier = ptr16(uint(y) - 8 - 4 * step)
        unlike = 0
        for i in range(_POINTS - 180, _POINTS, 3):
            gap = y[i] - earlier[i]
            unlike += gap if gap > 0 else 0 - gap
        dissimilarities[step] = unlike >> 5


@micropython.viper
def _period(dissimilarities: ptr16, shown: ptr8, out: ptr16):
    """The deepest early dip is the period."""
    worst = -1
    best = -1
    slot = _PERIOD + 5
    for step in range(_LAGS):
        unlike = dissimilarities[step]
        if unlike > worst:
            worst = unlike
            out[_PERIOD + 3] = unlike
            out[_PERIOD + 4] = 8 * step
        if worst - unlike - step > best:
            best = worst - unlike - step
            out[_PERIOD] = 8 * step
            out[_PERIOD + 1] = worst - unlike
            out[_PERIOD + 2] = unlike
        if step < 12 and shown[step]:
            out[slot] = unlike
            slot += 1


@micropython.viper
def _ripple(y: ptr16) -> int:
    """The mean magnitude without what is slower than 2 Hz, in 32nds of the whole."""
    total = 0
    for i in range(8, _POINTS - 8, 2):
        bend = 2 * y[i] - y[i - 7] - y[i + 7]
        total += bend if bend > 0 else 0 - bend
    return total // (_POINTS // 2 - 8)


@micropython.viper
def _to_bytes(values: ptr16, features: ptr8):
    for i in range(_FEATURES):
        features[i] = values[i] if values[i] < 255 else 255


_OCTAVES = b"\0\1\2\2\3\3\3\3\4\4\4\4\4\4\4\4"
_SHOWN_LAGS = b"\1\1\1\1\1\0\1\0\1\0\0\1"


class Waveform:
    """After `judge`, the attributes describe that window. Odds are logarithms times 16."""

    def __init__(self) -> None:
        self.size_uv = 0  # The mean magnitude,
        self.ripple_uv = 0  # and what is left of it without the drift of breathing.
        self.ventricular = 0  # Tachycardia or fibrillation, against other rhythms and noise.
        self.fibrillation = 0  # Flutter or fibrillation, against tachycardia.
        self.noise = 0
        self._network = Network(model.LAYERS)
        self._points = filled("H", _POINTS)
        self._dissimilarities = filled("H", _LAGS)
        self._values = filled("H", _FEATURES)
        self._features = bytearray(_FEATURES)

    def judge(self, trace: Trace, now: int) -> None:
        y, values, network = self._points, self._values, self._network
        self.size_uv = _normalise(trace.smooth, now, y)
        self.ripple_uv = self.size_uv * clip(_ripple(y), 0, 32) >> 5
        values[_SIZE] = log16(self.size_uv)
        _levels(y, _OCTAVES, values)
        _spread(y, _slopes(y, values), _OCTAVES, values)
        _compare_lags(y, self._dissimilarities)
        _period(self._dissimilarities, _SHOWN_LAGS, values)
        _to_bytes(values, self._features)
        tachycardia = network.run(self._features)
        fibrillation, noise = network.output(1), network.output(2)
        ventricular = max(tachycardia, fibrillation)
        self.ventricular = ventricular - max(0, noise)
        self.fibrillation = fibrillation - tachycardia
        self.noise = noise - max(0, ventricular)
