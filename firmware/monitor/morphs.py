"""Join segments into triangular morphs, rate each as an R wave, and watch for flutter (thesis 5.3).

A morph is a turning point with a leg on either side. The best morph of a neighbourhood is a
candidate for a QRS complex.
"""

from array import array

import micropython
from micropython import const

from monitor.compress import Compressor
from monitor.signals import Trace, filled

PEAK = const(0)  # A morph is a row of `Morphs.rows`: the trace index of its peak,
UPRIGHT = const(1)  # 1 if that is a maximum,
SPAN_BEFORE = const(2)  # the samples and microvolts that each leg covers,
HEIGHT_BEFORE = const(3)
SPAN_AFTER = const(4)
HEIGHT_AFTER = const(5)
QUALITY = const(6)  # and its R-wave quality.
_ROW = const(8)
_ROWS_MASK = const(511)

_MASK = const(1023)
_VERTEX_MASK = const(255)
_LONGEST_LEG = const(60)  # Samples; a vertex waits this long for the segments after it.
_LOOK_AHEAD = const(12)  # Vertices.
_LEAST_QUALITY = const(100)
_NARROWEST = const(7)  # Samples. Width counts in full up to 140 ms, and for less beyond.
_FULL_WEIGHT_WIDTH = const(50)
_NEIGHBOURHOOD = const(25)

_FLUTTER_WIDTH = const(43)  # 120 ms
_FLUTTER_WAVES = const(8)
_FLUTTER_PAUSE = const(200)


@micropython.viper
def _find(smooth: ptr16, vertices: ptr16, head: int, rows: ptr16, state: ptr16, now: int) -> int:
    """Append a row for each turning point that is old enough. Return the next free row.

    A leg grows, past notches, to each vertex that it reaches at a third of its slope or more.
    """
    i = state[0]
    row = state[1]
    while i != head and (i + 1) & _VERTEX_MASK != head:
        peak = vertices[i]
        if (now - peak) & _MASK <= _LONGEST_LEG:
            break
        top = smooth[peak]
        rise = top - smooth[vertices[(i - 1) & _VERTEX_MASK]]
        sign = 1
        if rise < 0:
            sign = -1
        if rise and sign * (top - smooth[vertices[(i + 1) & _VERTEX_MASK]]) >= 0:
            for side in range(2):
                way = 2 * side - 1
                j = i
                span = height = 0
                for _ in range(_LOOK_AHEAD):
                    j = (j + way) & _VERTEX_MASK
                    reach = (way * (vertices[j] - peak)) & _MASK
                    drop = sign * (top - smooth[vertices[j]])
                    if j == head or reach > _LONGEST_LEG or drop < 0:
                        break
                    if drop > height and 3 * (drop - height) * span >= height * (reach - span):
                        span = reach
                        height = drop
                rows[row + SPAN_BEFORE + 2 * side] = span
                rows[row + HEIGHT_BEFORE + 2 * side] = height
            shorter = rows[row + HEIGHT_BEFORE]
            longer = rows[row + HEIGHT_AFTER]
            if shorter > longer:
                shorter, longer = longer, shorter
            if longer > 2 * shorter:
                longer = 2 * shorter
            quality = shorter + longer
            width = rows[row + SPAN_BEFORE] + rows[row + SPAN_AFTER]
            if width > _FULL_WEIGHT_WIDTH:
                quality = (quality * (128 + _FULL_WEIGHT_WIDTH - width)) >> 7
            if width >= _NARROWEST and quality >= _LEAST_QUALITY:
                rows[row + PEAK] = peak
                rows[row + UPRIGHT] = (sign + 1) >> 1
                rows[row + QUALITY] = quality
                row = (row + _ROW) & _ROWS_MASK
        i = (i + 1) & _VERTEX_MASK
    state[0] = i
    state[1] = row
    return row


class _FlutterTest:
    """Counts wide morphs of like quality that overlap and alternate in sign."""

    def __init__(self) -> None:
        self.waves = 0
        self._peak = self._upright = self._quality = 0

    def add(self, rows: array, row: int) -> None:
        quality = rows[row + QUALITY]
        if self.waves and 2 * quality < self._quality:
            return  # A notch.
        span_before = rows[row + SPAN_BEFORE]
        if span_before + rows[row + SPAN_AFTER] < _FLUTTER_WIDTH:
            self.waves = 0
            return
        peak, upright = rows[row + PEAK], rows[row + UPRIGHT]
        overlaps = (peak - self._peak) & _MASK <= span_before + _NEIGHBOURHOOD
        if self.waves and overlaps and upright != self._upright:
            self.waves = min(self.waves + 1, 2 * _FLUTTER_WAVES)
            self._quality += (quality - self._quality) >> 2
        else:
            self.waves = 1
            self._quality = quality
        self._peak, self._upright = peak, upright

    def expire(self, now: int) -> None:
        if (now - self._peak) & _MASK > _FLUTTER_PAUSE:
            self.waves = 0


class Morphs:
    """After `process`, the first `count` entries of `candidates` are offsets into `rows`."""

    def __init__(self, trace: Trace, compressor: Compressor) -> None:
        self.rows = filled("H", _ROWS_MASK + 1)
        self.next_row = 0
        self.candidates = filled("H", 8)
        self.count = 0
        self.flutter = False
        self._smooth = trace.smooth
        self._compressor = compressor
        self._state = array("H", (1, 0))
        self._flutter = _FlutterTest()
        self._best = -1

    def process(self, now: int) -> None:
        rows, row, best, flutter = self.rows, self.next_row, self._best, self._flutter
        compressor = self._compressor
        end = _find(self._smooth, compressor.vertices, compressor.head, rows, self._state, now)
        self.count = 0
        while row != end:
            flutter.add(rows, row)
            if best >= 0 and (rows[row + PEAK] - rows[best + PEAK]) & _MASK > _NEIGHBOURHOOD:
                self._propose(best)
                best = row
            elif best < 0 or rows[row + QUALITY] > rows[best + QUALITY]:
                best = row
            row = (row + _ROW) & _ROWS_MASK
        if best >= 0 and (now - rows[best + PEAK]) & _MASK > _LONGEST_LEG + _NEIGHBOURHOOD:
            self._propose(best)
            best = -1
        self.next_row, self._best = end, best
        if flutter.waves:
            flutter.expire(now)
            self.flutter = flutter.waves >= _FLUTTER_WAVES
        else:
            self.flutter = False

    def _propose(self, row: int) -> None:
        self.candidates[self.count] = row
        self.count += 1
