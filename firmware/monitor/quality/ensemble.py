"""One lead's average beat, and how each new beat compares with it."""

from collections import namedtuple

import micropython
from micropython import const

from monitor.fixed import log16
from monitor.signals import filled

_SAMPLES_BEFORE = const(96)  # A beat is cut out from 267 ms before its centre
SAMPLES_AFTER = const(96)  # to 267 ms after,
_STRIDE = const(3)  # at 120 Hz.
_POINTS = const(64)
_ZERO = const(32768)  # A point is this plus quarter microvolts.
_LIMIT_UV = const(8000)
_MEMORY_BEATS = const(16)
_FEWEST_BEATS = const(4)
_WIDEST_HALF_DB = const(100)
_UNLIKE = const(70)

# The points at which the parts of a beat begin and end.
_P_ON = const(2)
_LATE_P_ON = const(10)
_P_OFF = const(23)
_QRS_ON = const(20)
_QRS_OFF = const(41)
_ST_OFF = const(61)

# What one beat resembles, from 0 to 100, in the lead where the resemblance is greatest.
Similarity = namedtuple(
    "Likeness",
    (
        "normal",  # Its QRS complex and the average one.
        "repeat",  # Its QRS complex and ST segment and those of the beat before.
        "novel",  # As `repeat`, among the leads in which it is unlike the average.
        "p_wave",  # What precedes it and what precedes the average beat,
        "late_p_wave",  # and the last 180 ms of that, which no T wave reaches.
        "p_wave_uv",  # The height of the average beat's P wave.
    ),
)


@micropython.viper
def _cut(points: ptr16, trace: ptr16, t: int):
    """Copy a beat out of a trace, without its mean."""
    total = 0
    for i in range(_POINTS):
        uv = trace[t & 1023]
        points[i] = uv
        total += uv
        t += _STRIDE
    floor = (total >> 6) - _LIMIT_UV
    for i in range(_POINTS):
        uv = points[i] - floor
        if uint(uv) > uint(2 * _LIMIT_UV):
            uv = 0 if uv < 0 else 2 * _LIMIT_UV
        points[i] = (uv << 2) + (_ZERO - 4 * _LIMIT_UV)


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
def _similarity(a: ptr16, b: ptr16, i: int, end: int) -> int:
    """200 sum(xy) / sum(xx + yy) of the rises x and y over 25 ms: 100 for twins, 0 for strangers.

    Bound: rises are in units of 8 microvolts, so the sums stay under 41 * 2 * 2000**2 < 2**29.
    """
    product = 0
    power = 8
    while i < end:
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


@micropython.viper
def _keep_best(best: ptr32, field: int, value: int):
    if value > best[field]:
        best[field] = value


class Ensemble:
    """Holds the latest beat, the one before, and a running average of the last 16 or so."""

    def __init__(self) -> None:
        self.count = 0
        self._beat = filled("H", _POINTS, _ZERO)
        self._previous = filled("H", _POINTS, _ZERO)
        self._average = filled("H", _POINTS, _ZERO)

    @micropython.viper
    def compare(self, trace: object, centre: int, best: object):
        """Take a new beat, and raise the fields of a `Similarity` in `best` to what it shows."""
        beat, previous, average = self._previous, self._beat, self._average
        self._beat, self._previous = beat, previous
        _cut(beat, trace, centre - _SAMPLES_BEFORE)
        repeat = int(_similarity(beat, previous, _QRS_ON, _ST_OFF))
        _keep_best(best, 1, repeat)
        if int(self.count) < _FEWEST_BEATS:
            return
        normal = int(_similarity(beat, average, _QRS_ON, _QRS_OFF))
        _keep_best(best, 0, normal)
        if normal < _UNLIKE:
            _keep_best(best, 2, repeat if repeat > 0 else 1)
        _keep_best(best, 3, _similarity(beat, average, _P_ON, _P_OFF))
        _keep_best(best, 4, _similarity(beat, average, _LATE_P_ON, _P_OFF))
        _keep_best(best, 5, int(_bend(average)) >> 3)

    def snr_against_previous_half_db(self) -> int:
        return _snr_half_db(self._beat, self._previous)

    def learn(self) -> "int | None":
        """Add the beat to the average. Returns their ratio in half decibels, once there is one."""
        count = self.count
        half_db = _snr_half_db(self._beat, self._average) if count >= _FEWEST_BEATS else None
        if count < _MEMORY_BEATS:
            self.count = count = count + 1
        _blend(self._average, self._beat, 256 // count)
        return half_db
