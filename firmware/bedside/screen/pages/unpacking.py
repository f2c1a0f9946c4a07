"""Reads a lead back from a chunk of bedside.record.history."""

import micropython
from micropython import const

_SAMPLES = const(108)
_ESCAPE = const(12)


@micropython.viper
def unpack_lead(chunk: ptr8, at: int, length: int, samples: ptr16) -> int:
    """Fill `samples` from the code at `at`, and return where the next lead's begins."""
    bit = at << 3
    before = latest = 32768
    mean_x4 = 64
    for index in range(_SAMPLES):
        width = zeros = 0
        while mean_x4 >> width >= 8:
            width += 1
        while zeros < _ESCAPE and bit >> 3 < length and not (chunk[bit >> 3] << (bit & 7)) & 0x80:
            zeros += 1
            bit += 1
        if zeros == _ESCAPE:
            zeros = 0
            width = 17
        folded = zeros
        for _ in range(width):
            bit += 1
            folded <<= 1
            if bit >> 3 < length:
                folded |= (chunk[bit >> 3] >> (7 - (bit & 7))) & 1
        bit += 1
        x = 2 * latest - before + ((folded >> 1) ^ (0 - (folded & 1)))
        before = latest if index else x
        latest = x
        if index:
            mean_x4 = (mean_x4 + folded - (mean_x4 >> 2)) & 0xFFFFF
        samples[index] = x
    return (bit + 7) >> 3
