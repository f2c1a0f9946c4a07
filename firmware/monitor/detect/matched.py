"""A matched filter with 20 short weights, learned from the patient's own beats.

Motion noise lies below the QRS band and muscle noise mostly above it. The smooth trace has lost
the latter; x[t+2] - 3/4 x[t-2] whitens what remains, in the signal and the weights alike.
"""

from array import array

import micropython
from micropython import const

from monitor.fixed import clip
from monitor.signals import filled
from monitor.twins import twin

WINDOW = const(84)  # Whitened samples around a candidate: the taps at every lag.
_CENTRE = const(42)
_TAPS = const(20)
_STRIDE = const(3)
_LAGS = const(26)  # Tried two apart, so 33 ms either way.
_ALIGNED = const(12)
_MASK = const(1023)

_ALIKE = const(180)  # Squared correlation, in 256ths, of a beat that teaches the filter.
_MOST_SUPPORT = const(16)


@twin("beat_kernels", "scale")
@micropython.viper
def _scale(smooth: ptr16, first: int, window: ptr8, plan: int):
    """`plan` is 65536 times the gain, in 4096ths, plus the mean."""
    gain, mean = plan >> 16, plan & 0xFFFF
    for i in range(WINDOW):
        white = 4 * smooth[(first + i + 2) & _MASK] - 3 * smooth[(first + i - 2) & _MASK] - mean
        value = ((white * gain + 2048 + (white >> 31)) >> 12) + 128
        if value < 1:
            value = 1
        elif value > 255:
            value = 255
        window[i] = value


@micropython.viper
def whiten(smooth: ptr16, peak: int, height_uv: int, window: ptr8):
    """Fill `window` around a peak: 128 plus the whitened signal, without its mean, to scale."""
    first = peak - _CENTRE
    mean = WINDOW // 8  # So that it rounds.
    for t in range(first, first + WINDOW, 4):
        mean += smooth[t & _MASK]
    mean //= WINDOW // 4
    _scale(uint(smooth), first, uint(window), (36 << 12) // height_uv << 16 | mean)


@twin("beat_kernels", "correlate")
@micropython.viper
def _correlate(window: ptr8, weights: ptr8, result: ptr32):
    """Give the lag with the greatest response, that response, and the two energies there."""
    excess = weight_energy = 0
    for tap in range(_TAPS):
        weight = weights[tap] - 128
        excess += weight << 7
        weight_energy += weight * weight
    best = 0
    best_lag = _ALIGNED
    for lag in range(0, _LAGS, 2):
        x = ptr8(uint(window) + lag)
        total = -excess
        for tap in range(0, _TAPS, 4):
            w = ptr8(uint(weights) + tap)
            total += (w[0] - 128) * x[0] + (w[1] - 128) * x[3]
            total += (w[2] - 128) * x[6] + (w[3] - 128) * x[9]
            x = ptr8(uint(x) + 4 * _STRIDE)
        if total > best:
            best = total
            best_lag = lag
    energy = 0
    for tap in range(_TAPS):
        value = window[best_lag + _STRIDE * tap] - 128
        energy += value * value
    result[0] = best_lag
    result[1] = best
    result[2] = energy
    result[3] = weight_energy


@micropython.viper
def _rate(result: ptr32, height_uv: int, learned_height_uv: int) -> object:
    gain_q8 = (result[1] << 8) // (result[3] + 1)  # The response is under 2**19.
    similarity = gain_q8 * result[1] // (result[2] + 1)
    if gain_q8 > 1024:
        gain_q8 = 1024
    return similarity, gain_q8 * height_uv // (2 * learned_height_uv)


@micropython.viper
def _blend(window: ptr8, lag: int, weights_q4: ptr16, weights: ptr8, shift: int):
    for tap in range(_TAPS):
        weight_q4 = weights_q4[tap]
        error_q4 = (window[lag + _STRIDE * tap] << 4) - weight_q4
        weight_q4 += (2 * error_q4 + (1 << shift) + (error_q4 >> 31)) >> (shift + 1)
        weights_q4[tap] = weight_q4
        weights[tap] = (weight_q4 + 7 + (weight_q4 >> 11)) >> 4


class MatchedFilter:
    """Follows the shape that most of the beats shown to it share."""

    def __init__(self) -> None:
        self.weights = bytearray(b"\x80" * _TAPS)  # Plus 128.
        self.support = 0  # Beats that agreed with the weights, less those that did not.
        self.height_uv = 1  # Of those beats.
        self._weights_q4 = filled("H", _TAPS)
        self._result = array("i", (0, 0, 0, 0))

    def respond(self, window: bytearray, height_uv: int) -> "tuple[int, int]":
        """The squared correlation in 256ths, and the response in 128ths of a learned beat's.

        The best threshold in steady noise is half the learned response, which is 64.
        """
        result = self._result
        _correlate(window, self.weights, result)
        return _rate(result, height_uv, self.height_uv)  # pyright: ignore[reportReturnType]

    def learn(self, window: bytearray, height_uv: int, certain: bool) -> bool:
        """Take in a beat if it is alike, and say so. If not, a certain one votes against."""
        similarity, _ = self.respond(window, height_uv)
        if self.support and similarity >= _ALIKE:
            self.support = clip(self.support + 1, 0, _MOST_SUPPORT)
            self.height_uv += (height_uv - self.height_uv) >> 2
            shift = 3 if self.support > 4 else 1
            _blend(window, self._result[0], self._weights_q4, self.weights, shift)
            return True
        if certain and self.support > 1:
            self.support -= 1
        elif certain or not self.support:
            self.support = 1
            self.height_uv = height_uv
            _blend(window, _ALIGNED, self._weights_q4, self.weights, 0)
        return False
