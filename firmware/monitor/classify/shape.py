"""Measure and compare the shapes of beats.

An template holds points of a beat's QRS complex, P region and T region, each less its own
baseline, in units of 2 uV plus 32768.
"""

from array import array

import micropython
from micropython import const

from monitor.signals import filled
from monitor.twins import twin

QRS = const(0)  # Where each region starts in an template,
P = const(28)
T = const(44)
POINTS = const(56)
QRS_POINTS = const(28)  # and its length.
P_POINTS = const(16)
T_POINTS = const(12)

_MASK = const(1023)
_ZERO = const(32768)
_STRIDE = const(3)
_MOST_LAG = const(8)
_WINDOW = const(98)  # The QRS region at every lag,
_WINDOW_BEFORE = const(44)  # which starts this long before the centre.
_REACH = const(24)  # The centre lies this close to the peak.
_PERIMETER_FLOOR = const(75)  # 150 uV; these two keep tiny complexes from differing by noise.
_AREA_FLOOR = const(150)


@micropython.viper
def _locate(smooth: ptr16, peak: int, slopes: ptr8, found: ptr32):
    """Find the centre of the slope energy near a peak, its spread, and the width of the complex.

    The complex extends to the last slope of a fifth of the steepest, over lulls of up to 19 ms.
    """
    steepest = 1
    for t in range(peak - 40, peak + 41, 2):
        slope = smooth[(t + 2) & _MASK] - smooth[(t - 2) & _MASK]
        if slope < 0:
            slope = -slope
        if slope > steepest:
            steepest = slope
    scale = (100 << 12) // steepest
    for i in range(129):
        slope = smooth[(peak + i - 62) & _MASK] - smooth[(peak + i - 66) & _MASK]
        if slope < 0:
            slope = -slope
        if slope > steepest:
            slope = steepest
        slopes[i] = (slope * scale) >> 12
    centre = 64
    spread = 0
    for reach in range(40, 20, -10):
        mass = 1
        moment = spread = 0
        for offset in range(-reach, reach + 1):
            energy = slopes[centre + offset] * slopes[centre + offset]
            mass += energy
            moment += energy * offset
            spread += energy * offset * offset
        spread //= mass
        centre += (2 * moment + mass) // (2 * mass)
        if centre > 64 + _REACH:
            centre = 64 + _REACH
        elif centre < 64 - _REACH:
            centre = 64 - _REACH
    width = 0
    for side in range(2):
        extent = 0
        for offset in range(1, 41):
            if slopes[centre + offset * (2 * side - 1)] >= 20:
                extent = offset
            elif offset > 12 and offset - extent > 7:
                break
        width += extent
    found[0] = centre
    found[1] = spread
    found[2] = width


@micropython.viper
def sharpest_bend(wide: ptr16, centre: int) -> int:
    """In and just before a complex, where a recorded pacer pulse would be. In units of 2 uV."""
    sharpest = 0
    for t in range(centre - 48, centre + 8):
        bend = 2 * wide[t & _MASK] - wide[(t - 1) & _MASK] - wide[(t + 1) & _MASK]
        if bend < 0:
            bend = -bend
        if bend > sharpest:
            sharpest = bend
    return sharpest >> 1


@micropython.viper
def _sample(smooth: ptr16, first: int, stride: int, out: ptr16, at: int, count: int):
    """Take evenly spaced points, less the line that joins their ends and then their mean."""
    last = first + stride * (count - 1)
    rise = smooth[last & _MASK] + smooth[(last - 3) & _MASK]
    rise -= smooth[first & _MASK] + smooth[(first + 3) & _MASK]
    step_q8 = ((rise << 8) + count - 1 + (rise >> 31)) // (2 * count - 2)
    total = -count * _ZERO
    for i in range(count):
        total += smooth[(first + stride * i) & _MASK]
    mean = (2 * total + count + (total >> 31)) // (2 * count)
    line_q8 = ((mean + _ZERO) << 8) - (rise << 6)
    for i in range(count):
        value = (smooth[(first + stride * i) & _MASK] << 8) - line_q8
        value = ((value + 256 + (value >> 31)) >> 9) + _ZERO
        if value < 0:
            value = 0
        elif value > 65535:
            value = 65535
        out[at + i] = value
        line_q8 += step_q8


@micropython.viper
def _pick(window: ptr16, shift: int, template: ptr16):
    for i in range(QRS_POINTS):
        template[i] = window[shift + _STRIDE * i]


@twin("beat_kernels", "misfit")
@micropython.viper
def _misfit(x: ptr16, template: ptr16, sums: ptr32):
    """Take every third point less the template; sum its changes, and its sizes."""
    before = x[0] - template[0]
    vertex_error = area_error = 0
    for i in range(QRS_POINTS):
        difference = x[_STRIDE * i] - template[i]
        if difference < 0:
            area_error -= difference
        else:
            area_error += difference
        if difference < before:
            vertex_error += before - difference
        else:
            vertex_error += difference - before
        before = difference
    sums[0] = vertex_error
    sums[1] = area_error


@micropython.viper
def _fit(window: ptr16, template: ptr16, perimeters: int, areas: int, found: ptr32) -> int:
    """Slide the window downhill from lag 0 to its least distance from an template.

    As in the thesis, the distance is the sum of the squares of a vertex error, relative to the
    mean perimeter, and an area error, relative to the mean area. All three are in 256ths.
    """
    misfit, sums = _misfit, ptr32(uint(found) + 12)
    best = 1 << 20
    shift = _MOST_LAG
    way = 1
    while shift >= 0 and shift <= 2 * _MOST_LAG:
        misfit(uint(window) + 2 * shift, uint(template), uint(sums))
        vertex_error = (sums[0] << 8) // ((perimeters >> 1) + _PERIMETER_FLOOR)
        area_error = (sums[1] << 8) // ((areas >> 1) + _AREA_FLOOR)
        distance = (vertex_error * vertex_error + area_error * area_error) >> 8
        if distance < best:
            best = distance
            found[0] = shift
            found[1] = vertex_error
            found[2] = area_error
        elif shift == _MOST_LAG + 1:
            shift = _MOST_LAG
            way = -1
        else:
            break
        shift += way
    return best


@micropython.viper
def _perimeter(template: ptr16) -> int:
    total = 0
    for i in range(1, QRS_POINTS):
        step = template[i] - template[i - 1]
        if step < 0:
            step = -step
        total += step
    return total


@micropython.viper
def area(template: ptr16, at: int, count: int) -> int:
    total = 0
    for i in range(at, at + count):
        value = template[i] - _ZERO
        if value < 0:
            value = -value
        total += value
    return total


@micropython.viper
def gap(one: ptr16, other: ptr16, at: int, count: int) -> int:
    """The area between two regions."""
    total = 0
    for i in range(at, at + count):
        value = one[i] - other[i]
        if value < 0:
            value = -value
        total += value
    return total


@micropython.viper
def similarity(one: ptr16, other: ptr16, at: int, count: int) -> int:
    """From 100 where two regions are the same to -100 where one is the other upside down."""
    together = apart = 0
    for i in range(at, at + count):
        value = one[i] + other[i] - 2 * _ZERO
        if value < 0:
            value = -value
        together += value
        value = one[i] - other[i]
        if value < 0:
            value = -value
        apart += value
    return 100 * (together - apart) // (together + apart + 1)


@micropython.viper
def _blend(template: ptr16, towards: ptr16, shift: int):
    for i in range(POINTS):
        error = towards[i] - template[i]
        template[i] += (2 * error + (1 << shift) + (error >> 31)) >> (shift + 1)


class BeatTemplate:
    def __init__(self) -> None:
        self.points = array("H", bytes(2 * POINTS))
        self.perimeter = self.area = 0  # Of the QRS region.

    def measure(self) -> None:
        self.perimeter = _perimeter(self.points)
        self.area = area(self.points, QRS, QRS_POINTS)

    def copy(self, other: "BeatTemplate") -> None:
        self.points[:] = other.points
        self.measure()

    def blend(self, towards: "BeatTemplate", shift: int) -> None:
        """Move 1 / 2**shift of the way to another template."""
        _blend(self.points, towards.points, shift)
        self.measure()


class Complex:
    """The beat in hand in one lead. The instance is refilled for every beat."""

    def __init__(self) -> None:
        self.template = BeatTemplate()
        self.centre = self.spread = self.width = 0  # Spread is a variance in samples squared.
        self._window = filled("H", _WINDOW)
        self._slopes = bytearray(129)
        self._found = filled("i", 5)

    def take(self, smooth: array, peak: int) -> None:
        """Measure the complex around a peak, ready for `distance`."""
        _locate(smooth, peak, self._slopes, self._found)
        found = self._found
        centre, self.spread, self.width = found[0], found[1], found[2]
        self.centre = peak + centre - 64
        _sample(smooth, self.centre - _WINDOW_BEFORE, 1, self._window, 0, _WINDOW)
        _pick(self._window, _MOST_LAG, self.template.points)
        self.template.measure()

    def distance(self, other: BeatTemplate) -> int:
        own = self.template
        perimeters, areas = own.perimeter + other.perimeter, own.area + other.area
        return _fit(self._window, other.points, perimeters, areas, self._found)

    def last_fit(self) -> "tuple[int, int, int]":
        """The lag, vertex error and area error behind the latest `distance`."""
        found = self._found
        return found[0] - _MOST_LAG, found[1], found[2]

    def align(self, smooth: array, lag: int) -> None:
        """Complete the template, with its P and T regions, at the lag that suits its cluster."""
        self.centre += lag
        points = self.template.points
        _pick(self._window, _MOST_LAG + lag, points)
        _sample(smooth, self.centre - 116, 6, points, P, P_POINTS)
        _sample(smooth, self.centre + 28, 6, points, T, T_POINTS)
