"""Measure the signal around a candidate's peak, and the noise in each block."""

import micropython
from micropython import const

from monitor.fixed import log16
from monitor.twins import twin

FAST_NOISE = const(0)  # The levels that `listen` keeps, in sixteenths of log16.
SLOW_NOISE = const(1)
DRIFT = const(2)
_BASELINE = const(3)
TALLEST = const(4)  # The log16 of the tallest candidate, less one for each block since.
QUIET_BLOCKS = const(5)  # Since the last beat.
LEVELS = const(6)
LONG_QUIET = const(27)

OWN_SLOPE = const(4)  # What `slopes` finds: seven stretches, of which this one holds the peak.
STRETCHES = const(7)

_MASK = const(1023)
_POINTS = const(30)
# Where the outline is sampled on either side of the peak.
_POINT_OFFSETS = bytes((2, 4, 6, 8, 11, 14, 17, 21, 26, 32, 39, 47, 57, 69, 82))
# Where each stretch starts, in samples after the peak plus 200, and its number of slopes.
STRETCH_TABLE = bytes((0, 30, 60, 25, 110, 18, 146, 16, 178, 23, 223, 14, 251, 16))


@micropython.viper
def listen(smooth: ptr16, wide: ptr16, now: int, levels: ptr16) -> bool:
    """Follow how far the signal and its baseline move in a block. True after 2 s with no beat."""
    travel = 0
    for t in range(now - 25, now, 3):
        step = smooth[t & _MASK] - smooth[(t - 3) & _MASK]
        if step < 0:
            step = -step
        travel += step
    travel = int(log16(travel)) << 4
    levels[FAST_NOISE] += (travel - levels[FAST_NOISE]) >> 3
    levels[SLOW_NOISE] += (travel - levels[SLOW_NOISE]) >> 5
    baseline = wide[(now - 1) & _MASK] - smooth[(now - 1) & _MASK]
    step = baseline - ((levels[_BASELINE] ^ 0x8000) - 0x8000)
    if step < 0:
        step = -step
    levels[_BASELINE] = baseline
    levels[DRIFT] += ((int(log16(step)) << 4) - levels[DRIFT]) >> 5
    if levels[TALLEST]:
        levels[TALLEST] -= 1
    if levels[QUIET_BLOCKS] == LONG_QUIET:
        return True
    levels[QUIET_BLOCKS] += 1
    return False


@micropython.viper
def height(smooth: ptr16, peak: int) -> int:
    """Peak to peak within 56 ms."""
    low = high = smooth[peak]
    for t in range(peak - 20, peak + 21, 2):
        x = smooth[t & _MASK]
        if x < low:
            low = x
        elif x > high:
            high = x
    return high - low


@twin("beat_kernels", "slopes")
@micropython.viper
def slopes(smooth: ptr16, peak: int, table: ptr8, found: ptr32) -> int:
    """Find the steepest slope in each stretch. Return the steepest within 0.4 s of the peak."""
    nearby = 0
    for stretch in range(STRETCHES):
        steepest = 0
        first = peak - 202 + table[2 * stretch]
        for t in range(first, first + 2 * table[2 * stretch + 1], 2):
            slope = smooth[(t + 4) & _MASK] - smooth[t & _MASK]
            if slope < 0:
                slope = -slope
            if slope > steepest:
                steepest = slope
        found[stretch] = steepest
        if stretch and stretch < STRETCHES - 1 and steepest > nearby:
            nearby = steepest
    return nearby


@twin("beat_kernels", "bends")
@micropython.viper
def _bends(wide: ptr16, peak: int, found: ptr32):
    """After the slopes, put the sharpest bend within 44 ms, and the roughness beyond."""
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
    found[STRETCHES] = sharpest
    found[STRETCHES + 1] = around >> 4


@micropython.viper
def describe(
    smooth: ptr16, wide: ptr16, peak: int, signed_height_uv: int, found: ptr32, features: ptr8
):
    """Write 38 features: the outline, upright and to scale; then, against the peak's own slope,
    the other `slopes`, the sharpest bend at the peak and the roughness around it."""
    offsets = ptr8(_POINT_OFFSETS)
    top = smooth[peak]
    if signed_height_uv > 0:
        scale = (96 << 12) // signed_height_uv
    else:
        scale = -((96 << 12) // -signed_height_uv)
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
    _bends(uint(wide), peak, uint(found))
    own = found[OWN_SLOPE]
    point = _POINTS
    for i in range(STRETCHES + 2):
        if i != OWN_SLOPE:
            features[point] = 128 + ((found[i] - own) << 7) // (found[i] + own + 1)
            point += 1
