"""The innermost loops of the wave measurements. A board may offer twins of them.

Those take four arguments at the most, so small numbers travel together in a `plan`.
"""

import micropython
from micropython import const

from monitor.twins import twin

_MASK = const(1023)
_POINTS = const(216)
_ZERO = const(32768)
_TAPS = const(12)
_STEEPEST = const(1400)
_ROW = const(87)
_REACH = const(12)  # A row starts this far before its first place.
_FIRST_OFFSET = const(97)  # A packed shape's byte for the offset -_REACH,
_MORE = const(32)  # and its fourth byte if another shape follows.


@twin("wave_kernels", "blend")
@micropython.viper
def blend(wide: ptr16, points: ptr16, t: int, terms: ptr32):
    """Pull each point towards every other sample from `t` on, smoothed by 1 2 1.

    `terms` holds the level to take off the samples, the most pull, and the share of it in 256ths.
    """
    level = terms[0] - _ZERO
    most = terms[1]
    share_q8 = terms[2]
    for i in range(_POINTS):
        value = wide[(t - 1) & _MASK] + 2 * wide[t & _MASK] + wide[(t + 1) & _MASK] - level
        if value >> 16:
            value = 0 if value < 0 else 65535
        pull = value - points[i]
        if pull > most:
            pull = most
        elif pull + most < 0:
            pull = 0 - most
        points[i] = points[i] + ((pull * share_q8 + 128) >> 8)
        t += 2


@twin("wave_kernels", "rises")
@micropython.viper
def rises(wide: ptr16, t: int, slopes: ptr16, count: int):
    """Rises over 33 ms, smoothed by 1 2 1, clipped, in units of 2 uV above the steepest fall.

    Slope n ends at sample `t` + n - 1. The first two only start the smoothing.
    """
    last_rise = last_pair = 0
    for i in range(count):
        rise = wide[(t + i) & _MASK] - wide[(t + i - 12) & _MASK]
        slope = ((rise + last_rise + last_pair + 4) >> 3) + _STEEPEST
        last_pair = rise + last_rise
        last_rise = rise
        if slope < 0:
            slope = 0
        elif slope > 2 * _STEEPEST:
            slope = 2 * _STEEPEST
        slopes[i] = slope


@twin("wave_kernels", "add_errors")
@micropython.viper
def add_errors(slopes: ptr16, taps: ptr16, errors: ptr32, plan: int):
    """For each shift, add the squared differences between the taps and every fourth slope.

    `plan` is 256 times the step plus the number of shifts. Bound: 3 leads * 12 * 2800**2 < 2**29.
    """
    for shift in range(plan & 255):
        at = 2 + shift * (plan >> 8)
        error = errors[shift]
        for tap in range(_TAPS):
            miss = slopes[at + 4 * tap] - taps[tap]
            error += miss * miss
        errors[shift] = error


def pack_shapes(offsets: "list[tuple[int, int, int]]") -> bytearray:
    """For `shapes`: four bytes to each, of which the last says whether another follows."""
    packed = bytearray()
    for shape in offsets:
        packed += bytes([_FIRST_OFFSET + _REACH + offset for offset in shape] + [_MORE])
    packed[-1] = 0
    return packed


@twin("wave_kernels", "shapes")
@micropython.viper
def shapes(rows: ptr16, packed: ptr8, features: ptr8, plan: int):
    """Each packed shape at one place, summed over the leads and squashed into a byte.

    A shape is |x[a] + x[c] - 2 x[b]| for three offsets a, b and c from the place.
    `plan` is knee << 8 | place << 2 | leads. A shape as large as the knee gives 127.
    """
    first = (plan >> 2 & 63) - _FIRST_OFFSET
    end = first + (plan & 3) * _ROW
    at = 0
    while at == 0 or packed[at - 1] == _MORE:
        total = 0
        for row in range(first, end, _ROW):
            shape = rows[row + packed[at]] + rows[row + packed[at + 2]]
            shape -= 2 * rows[row + packed[at + 1]]
            total += shape if shape > 0 else 0 - shape
        features[at >> 2] = 255 * total // (total + (plan >> 8))
        at += 4
