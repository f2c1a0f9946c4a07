"""Fixed-point helpers."""

import micropython


@micropython.viper
def log16(value: int) -> int:
    """16 log2(value), straight between powers of two; 0 for values under 2.

    Sizes and durations are compared as differences of these, so an octave is 16.
    """
    if value < 2:
        return 0
    exponent = 4
    while value >= 512:
        value >>= 4
        exponent += 4
    while value >= 32:
        value >>= 1
        exponent += 1
    while value < 16:
        value <<= 1
        exponent -= 1
    return (exponent << 4) + value - 16


@micropython.viper
def ratio(value: int, unit: int) -> int:
    """How far `value` exceeds `unit`, relative to their mean, in 128ths: -256 to 256.

    It is near 128 ln(value / unit), and finer than `log16`. Both lie from 0 to 2**22.
    """
    return ((value - unit) << 8) // (value + unit + 1)


@micropython.viper
def clip(value: int, low: int, high: int) -> int:
    """A third of the cost of min(max())."""
    if value < low:
        return low
    if value > high:
        return high
    return value
