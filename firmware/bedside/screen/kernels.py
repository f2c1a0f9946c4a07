"""The screen's viper code. It stays loaded: see bedside/overlays.py."""

import micropython
from micropython import const

_SAMPLES = const(108)  # Of a chunk of bedside.record.history.
_ESCAPE = const(12)
_ZERO = const(32768)
_THICKNESS_Q4 = const(24)

AT_Q8 = const(0)  # Slots of the plan that `plot` follows.
_STEP_Q8 = const(1)
COUNT = const(2)
ROWS = const(3)
BASELINE = const(4)
_GAIN_Q16 = const(5)  # Pixels per microvolt.


@micropython.viper
def blend(shades: ptr8, ink: int, paper: int):
    """Sixteen colours, from the paper's to the ink's."""
    ink = (ink >> 8) | (ink << 8)
    paper = (paper >> 8) | (paper << 8)
    for level in range(16):
        colour = 0
        mask = 0xF800
        while mask:
            colour |= (((ink & mask) * level + (paper & mask) * (15 - level)) // 15) & mask
            mask = 0x07E0 if mask == 0xF800 else (mask >> 6) & 0x1F
        shades[2 * level] = colour >> 8
        shades[2 * level + 1] = colour


@micropython.viper
def plot(pixels: ptr16, trace: ptr16, shades: ptr16, plan: ptr32):
    """Each column spans its samples and the next column's first, and is smoothed at both ends."""
    at_q8 = plan[AT_Q8]
    rows = plan[ROWS]
    for column in range(plan[COUNT]):
        t = at_q8 >> 8
        at_q8 += plan[_STEP_Q8]
        low = high = trace[t & 1023]
        while t < at_q8 >> 8:
            t += 1
            x = trace[t & 1023]
            if x > high:
                high = x
            if x < low:
                low = x
        top = (plan[BASELINE] << 4) - (((high - _ZERO) * plan[_GAIN_Q16]) >> 12)
        bottom = (plan[BASELINE] << 4) - (((low - _ZERO) * plan[_GAIN_Q16]) >> 12)
        top = (rows - 2) << 4 if top > (rows - 2) << 4 else top if top > 0 else 0
        bottom = (rows - 2) << 4 if bottom > (rows - 2) << 4 else bottom if bottom > 0 else 0
        bottom += _THICKNESS_Q4
        while top < bottom:
            x = (top | 15) + 1 if top | 15 < bottom else bottom
            pixels[column * rows + (top >> 4)] = shades[x - top - 1]
            top = x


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


@micropython.viper
def clear(pixels: ptr32, count_bytes: int):
    """To black, in whole groups of 16 bytes. FrameBuffer.fill takes four times as long."""
    at = pixels
    end = uint(pixels) + count_bytes
    while uint(at) < uint(end):
        at[0] = 0
        at[1] = 0
        at[2] = 0
        at[3] = 0
        at = ptr32(uint(at) + 16)
