"""Frames to microvolts at 360 Hz: decode, blank pacer pulses, remove the offset, resample."""

from array import array

import micropython
from micropython import const

from monitor.clock import CLOCK_MASK, SAMPLES_PER_BLOCK, elapsed
from monitor.signals import GAP, LEAD_OFF_SHIFT, OUT_OF_RANGE_SHIFT, TRACE_ZERO, filled
from monitor.twins import twin

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from monitor.signals import Steps

_FRAMES = const(40)
_SAMPLES = const(27)
_FRAME_BYTES = const(10)
_ZERO_CODE = const(0x798000)
_RAW_ZERO = const(1 << 20)
_CLIPPED_BLOCKS = const(3)  # More than a pacer pulse can push out of range.
_RAW_HISTORY = const(11)  # Frames kept from the block before, for the blanker,
_TAP_HISTORY = const(7)  # and for the resampler.
_SPIKE_UV = const(200)
_ROUGHEST = const(1000)
_ZERO = const(32768)
_LIMIT_Q8 = const(16000 << 8)
_PACED_WITHIN = const(54)  # Samples from a pacer pulse to the peak of the beat it causes.

# A sinc that cuts off at 170 Hz under a raised cosine nine frames wide. Row k makes sample k,
# which lies at frame (40 k / 27 - 23 / 6). Each row sums to 4096.
# fmt: off
_TAPS = array("i", (
    5, -298, 682, 2566, 1435, -232, -80, 18,
    26, -149, -89, 1846, 2372, 323, -258, 25,
    -1, -301, 761, 2589, 1350, -251, -67, 16,
    27, -163, -49, 1922, 2319, 260, -247, 27,
    -8, -301, 843, 2606, 1265, -267, -56, 14,
    28, -178, -7, 1997, 2262, 200, -234, 28,
    -16, -300, 925, 2620, 1179, -279, -45, 12,
    29, -193, 40, 2068, 2201, 143, -221, 29,
    -25, -296, 1009, 2627, 1094, -289, -35, 11,
    29, -207, 90, 2136, 2136, 90, -207, 29,
    11, -35, -289, 1094, 2627, 1009, -296, -25,
    29, -221, 143, 2201, 2068, 40, -193, 29,
    12, -45, -279, 1179, 2620, 925, -300, -16,
    28, -234, 200, 2262, 1997, -7, -178, 28,
    14, -56, -267, 1265, 2606, 843, -301, -8,
    27, -247, 260, 2319, 1922, -49, -163, 27,
    16, -67, -251, 1350, 2589, 761, -301, -1,
    25, -258, 323, 2372, 1846, -89, -149, 26,
    18, -80, -232, 1435, 2566, 682, -298, 5,
    22, -269, 389, 2420, 1767, -124, -134, 25,
    20, -93, -210, 1520, 2537, 605, -293, 10,
    19, -278, 459, 2463, 1686, -156, -120, 23,
    22, -106, -185, 1604, 2502, 531, -287, 15,
    15, -287, 531, 2502, 1604, -185, -106, 22,
    23, -120, -156, 1686, 2463, 459, -278, 19,
    10, -293, 605, 2537, 1520, -210, -93, 20,
    25, -134, -124, 1767, 2420, 389, -269, 22,
))
# fmt: on


@twin("signal_kernels", "decode")
@micropython.viper
def _decode(frames: ptr8, raw_uv: ptr32, at: int, out_of_range: int) -> int:
    """Append a channel to `raw_uv`, in microvolts plus 2**20; count its clipped frames.

    A clipped frame reads exactly 0 V and repeats the one before. Bound: 2**20 * 1411 < 2**31.
    """
    for i in range(_RAW_HISTORY):
        raw_uv[i] = raw_uv[i + _FRAMES]
    frames = ptr8(uint(frames) + at)
    clipped = 0
    for i in range(_RAW_HISTORY, _RAW_HISTORY + _FRAMES):
        code = (frames[0] << 16 | frames[1] << 8 | frames[2]) - _ZERO_CODE
        frames = ptr8(uint(frames) + _FRAME_BYTES)
        if code or not out_of_range:
            sign = code >> 31
            raw_uv[i] = ((((code + 8 + sign) >> 4) * 1411 + 512 + sign) >> 10) + _RAW_ZERO
        else:
            clipped += 1
            raw_uv[i] = raw_uv[i - 1]
    return clipped


@micropython.viper
def _hold(raw_uv: ptr32, count: int, source: int):
    """Overwrite the first `count` frames with one of them, so that the filters see no step."""
    held_uv = raw_uv[source]
    for i in range(count):
        raw_uv[i] = held_uv


@twin("signal_kernels", "is_smooth")
@micropython.viper
def _is_smooth(raw_uv: ptr32, state: ptr32) -> int:
    """1 if nothing bends enough to be a pacer pulse. The roughness is then noted, as below."""
    roughness = 0
    for i in range(7, 7 + _FRAMES):
        inner = 2 * raw_uv[i] - raw_uv[i - 2] - raw_uv[i + 2]
        if inner < 0:
            inner = -inner
        if inner >= 2 * _SPIKE_UV:
            return 0
        roughness += inner
    state[1] = roughness
    return 1


@micropython.viper
def _blank_spikes(raw_uv: ptr32, state: ptr32) -> int:
    """Draw a line under each pacer pulse. Return the index of the last one, or 0.

    A pulse stands about as far above the frames two away as above those four away. The
    sharpest QRS complex, a triangle, stands twice as far above the outer pair. Amid hum
    or muscle noise a pulse must also bend four times as sharply as the last block did on average.
    """
    least = state[1] // (_FRAMES // 4)
    if least < 2 * _SPIKE_UV:
        least = 2 * _SPIKE_UV
    found = roughness = 0
    for i in range(7, 7 + _FRAMES):
        inner = 2 * raw_uv[i] - raw_uv[i - 2] - raw_uv[i + 2]
        sign = 1
        if inner < 0:
            sign = -1
            inner = -inner
        if inner < _ROUGHEST:
            roughness += inner
        else:
            roughness += _ROUGHEST
        if inner < least:
            continue
        top = raw_uv[i]
        if sign * (top - raw_uv[i + 1]) < 0 or sign * (top - raw_uv[i - 1]) < 0:
            continue
        one_side = 4 * sign * (top - raw_uv[i - 2])
        if one_side < inner or one_side > 3 * inner:
            continue  # The foot of a pulse, not its top.
        before = raw_uv[i - 4]
        rise = raw_uv[i + 4] - before
        outer = sign * (2 * (top - before) - rise)
        if 3 * inner < 5 * outer and 5 * outer < 7 * inner:
            for step in range(1, 8):
                raw_uv[i - 4 + step] = before + ((rise * step + 4 + (rise >> 31)) >> 3)
            found = i
    state[1] = roughness
    return found


@twin("signal_kernels", "remove_offset")
@micropython.viper
def _remove_offset(raw_uv: ptr32, state: ptr32, signal: ptr16):
    """y += dx - y / 2048, a high-pass at 0.04 Hz, held within 16 mV. Bound: |dx| < 2**21."""
    for i in range(_TAP_HISTORY):
        signal[i] = signal[i + _FRAMES]
    y_q8 = state[0] - _LIMIT_Q8
    for i in range(_FRAMES):
        y_q8 += ((raw_uv[i + 4] - raw_uv[i + 3]) << 8) - ((y_q8 + 1024 + (y_q8 >> 31)) >> 11)
        if y_q8 > _LIMIT_Q8:
            y_q8 = _LIMIT_Q8
        elif y_q8 < -_LIMIT_Q8:
            y_q8 = -_LIMIT_Q8
        signal[i + _TAP_HISTORY] = ((y_q8 + 128 + (y_q8 >> 31)) >> 8) + _ZERO
    state[0] = y_q8 + _LIMIT_Q8


@twin("signal_kernels", "resample")
@micropython.viper
def _resample(signal: ptr16, taps: ptr32, out: ptr16):
    """40 frames to 27 samples. The taps' magnitudes sum to under 1.32, so |out| < 21200.

    Only the low 28 bits of the total are used, so it is the same if the taps load unsigned.
    """
    for k in range(_SAMPLES):
        x = ptr16(uint(signal) + ((k * 1517 + 170) >> 10 << 1))  # 1517 / 1024 is 40 / 27.
        total = taps[0] * x[0] + taps[1] * x[1] + taps[2] * x[2] + taps[3] * x[3]
        total += taps[4] * x[4] + taps[5] * x[5] + taps[6] * x[6] + taps[7] * x[7]
        out[k] = (total + 2047 + (total >> 27 & 1)) >> 12
        taps = ptr32(uint(taps) + 32)


class Acquirer:
    """One channel of the front end. `samples` holds the latest block, plus TRACE_ZERO."""

    def __init__(self, channel: int) -> None:
        self.samples = filled("H", SAMPLES_PER_BLOCK, TRACE_ZERO)
        self._channel = channel
        self._spike_times = filled("i", 8, -1)

    def steps(self) -> "Steps":
        """Fill `samples`, and note lost signal and pacer pulses. Without signal, it coasts."""
        samples, spike_times, bit = self.samples, self._spike_times, 1 << self._channel
        first_byte = 1 + 3 * self._channel
        off_flags, out_of_range_flag = GAP | bit << LEAD_OFF_SHIFT, bit << OUT_OF_RANGE_SHIFT
        raw_uv = filled("i", _RAW_HISTORY + _FRAMES, _RAW_ZERO)
        signal = filled("H", _TAP_HISTORY + _FRAMES, TRACE_ZERO)
        state = array("i", (_LIMIT_Q8, _FRAMES * _ROUGHEST))
        clipped_blocks = next_spike = 0
        lost = True
        while True:
            block = yield
            flags = block.flags
            if not _decode(block.frames, raw_uv, first_byte, flags & out_of_range_flag):
                clipped_blocks = 0
            elif clipped_blocks < _CLIPPED_BLOCKS:
                clipped_blocks += 1
            if flags & off_flags or clipped_blocks == _CLIPPED_BLOCKS:
                _hold(raw_uv, _RAW_HISTORY + _FRAMES, 3)
                block.lost |= bit
                lost = True
            elif lost:
                _hold(raw_uv, _RAW_HISTORY, _RAW_HISTORY)
                lost = False
            if not _is_smooth(raw_uv, state) and (spike := _blank_spikes(raw_uv, state)):
                time = block.now - _SAMPLES + (spike + 4) * _SAMPLES // _FRAMES
                block.spike_time = spike_times[next_spike] = time & CLOCK_MASK
                next_spike = (next_spike + 1) & 7
                block.spikes = 1
            _remove_offset(raw_uv, state, signal)
            _resample(signal, _TAPS, samples)

    def paced(self, time: int) -> bool:
        """Whether a pacer pulse came shortly before the QRS peak at `time`."""
        spike_times = self._spike_times
        for spike in spike_times if spike_times[0] >= 0 else ():
            if spike >= 0 and 0 <= elapsed(time, spike) <= _PACED_WITHIN:
                return True
        return False
