"""One lead's average beat, and how each new beat compares with it."""

from array import array

import micropython
from micropython import const

from monitor.fixed import log16
from monitor.signals import filled

SAMPLES_BEFORE = const(96)  # A beat is cut out from 267 ms before its centre
SAMPLES_AFTER = const(96)  # to 267 ms after,
_STRIDE = const(3)  # at 120 Hz.
_POINTS = const(64)
_ZERO = const(32768)  # A point is this plus quarter microvolts.
_LIMIT_UV = const(8000)
_MEMORY_BEATS = const(16)
_WIDEST_HALF_DB = const(100)

# Parts of a beat, as (first point << 8) | last point.
P_WAVE = const(0x0216)
LATE_P_WAVE = const(0x0A16)
QRS = const(0x1428)
QRS_AND_ST = const(0x143C)


@micropython.viper
def _cut(trace: ptr16, start: int, points: ptr16):
    """Copy a beat out of a trace, without its mean."""
    total = 0
    for i in range(_POINTS):
        total += trace[(start + i * _STRIDE) & 1023]
    mean = total >> 6
    for i in range(_POINTS):
        uv = trace[(start + i * _STRIDE) & 1023] - mean
        if uv > _LIMIT_UV:
            uv = _LIMIT_UV
        elif uv < 0 - _LIMIT_UV:
            uv = 0 - _LIMIT_UV
        points[i] = _ZERO + (uv << 2)


@micropython.viper
def _snr_half_db(points: ptr16, average: ptr16) -> int:
    """The power of the average over that of the difference. Bound: 64 * 4000**2 < 2**30."""
    signal = 1
    noise = 1
    for i in range(_POINTS):
        level = (average[i] - _ZERO + 8) >> 4
        error = (points[i] - average[i] + 8) >> 4
        signal += level * level
        noise += error * error
    ratio = ((int(log16(signal)) - int(log16(noise))) * 385 + 512) >> 10
    if ratio > _WIDEST_HALF_DB:
        return _WIDEST_HALF_DB
    return ratio if ratio > 0 - _WIDEST_HALF_DB else 0 - _WIDEST_HALF_DB


@micropython.viper
def _likeness(a: ptr16, b: ptr16, part: int) -> int:
    """200 sum(xy) / sum(xx + yy) of the rises x and y over 25 ms: 100 for twins, 0 for strangers.

    Bound: rises are in units of 8 microvolts, so the sums stay under 41 * 2 * 2000**2 < 2**29.
    """
    product = 0
    power = 8
    i = part >> 8
    while i <= part & 255:
        x = (a[i + 3] - a[i] + 16) >> 5
        y = (b[i + 3] - b[i] + 16) >> 5
        product += x * y
        power += x * x + y * y
        i += 1
    while power >> 22:
        power >>= 1
        product >>= 1
    return 200 * (product + power) // power - 200


@micropython.viper
def _bend(points: ptr16) -> int:
    """The sharpest hump or hollow of 100 ms where a P wave would be, in eighths of a microvolt."""
    sharpest = 0
    for i in range(8, 20):
        bend = 2 * points[i] - points[i - 6] - points[i + 6]
        if bend < 0:
            bend = 0 - bend
        if bend > sharpest:
            sharpest = bend
    return sharpest


@micropython.viper
def _blend(average: ptr16, points: ptr16, share_q8: int):
    for i in range(_POINTS):
        average[i] = average[i] + (((points[i] - average[i]) * share_q8 + 128) >> 8)


class Ensemble:
    """Holds the latest beat, the one before, and a running average of the last 16 or so."""

    def __init__(self) -> None:
        self.count = 0
        self._beat = filled("H", _POINTS, _ZERO)
        self._previous = filled("H", _POINTS, _ZERO)
        self._average = filled("H", _POINTS, _ZERO)

    def cut(self, trace: array, centre: int) -> None:
        self._beat, self._previous = self._previous, self._beat
        _cut(trace, centre - SAMPLES_BEFORE, self._beat)

    def snr_half_db(self, against_previous: bool) -> int:
        return _snr_half_db(self._beat, self._previous if against_previous else self._average)

    def like_average(self, part: int) -> int:
        return _likeness(self._beat, self._average, part)

    def like_previous(self, part: int) -> int:
        return _likeness(self._beat, self._previous, part)

    def p_wave_uv(self) -> int:
        return _bend(self._average) >> 3

    def learn(self) -> None:
        self.count = min(self.count + 1, _MEMORY_BEATS)
        _blend(self._average, self._beat, 256 // self.count)
