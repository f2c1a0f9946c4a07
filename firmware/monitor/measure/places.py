"""What a survey knows of each place in one region of the average beat."""

import micropython
from micropython import const

from monitor.measure import kernels
from monitor.signals import filled

_MOST_PLACES = const(63)
_REACH = const(12)
_ROW = const(87)  # One lead's places, with the first and the last repeated for _REACH.

# The offsets a, b and c of each shape |x[a] + x[c] - 2 x[b]|: chords on either side of a place
# and across it, for which a is c; then bends at it and beside it.
_SHAPES = kernels.pack_shapes(
    [
        (side * near, side * far, side * near)
        for side in (-1, 1)
        for near, far in ((0, 1), (0, 2), (0, 4), (0, 7), (0, 12), (1, 3), (3, 6), (6, 10))
    ]
    + [(-1, 1, -1), (-1, 0, 1), (-2, 0, 2), (-4, 0, 4), (-8, 0, 8), (0, -3, -6), (0, 3, 6)]
)

# Slots of the state.
_LEADS = const(0)
_COUNT = const(1)
_STRIDE = const(2)
_SIZE = const(3)
_KNEE = const(4)
_FIRST_TIME = const(5)  # Plus 256.


@micropython.viper
def _gather(points: ptr16, point: int, rows: ptr16, state: ptr32):
    """Add one lead's row, in microvolts times the stride, and its range to the size."""
    stride = state[_STRIDE]
    first = state[_LEADS] * _ROW + _REACH
    last = first + state[_COUNT] - 1
    lowest = 65535
    highest = 0
    for at in range(first, last + 1):
        total = 0
        for _ in range(stride):
            total += points[point]
            point += 1
        total >>= 2
        rows[at] = total
        if total < lowest:
            lowest = total
        if total > highest:
            highest = total
    for beyond in range(1, _REACH + 1):
        rows[first - beyond] = rows[first]
        rows[last + beyond] = rows[last]
    state[_LEADS] = state[_LEADS] + 1
    state[_SIZE] = state[_SIZE] + highest - lowest


@micropython.viper
def _sum_efforts(rows: ptr16, state: ptr32, efforts: ptr32):
    """For each place, the sum of the squared slopes up to it."""
    effort = 0
    for place in range(state[_COUNT]):
        slope = 0
        for at in range(_REACH + place, state[_LEADS] * _ROW, _ROW):
            rise = rows[at] - rows[at - 1]
            slope += rise if rise > 0 else 0 - rise
        slope = (slope << 6) // (state[_SIZE] + 1)
        effort += slope * slope
        efforts[place] = effort


@micropython.viper
def _situate(rows: ptr16, state: ptr32, features: ptr8, efforts: ptr32, place: int) -> int:
    """How far a place is from either end, in level, effort and time. Returns its shapes' plan."""
    last = state[_COUNT] - 1
    for side in range(2):
        total = 0
        for row in range(_REACH, state[_LEADS] * _ROW, _ROW):
            rise = 2 * (rows[row + place] - rows[row + side * last])
            total += rise if rise > 0 else 0 - rise
        features[23 + side] = 255 * total // (total + state[_KNEE])
    features[25] = 255 * efforts[place] // (efforts[last] + 1)
    features[26] = 255 * place // (place + 8)
    features[27] = 255 * (last - place) // (last - place + 8)
    time = state[_FIRST_TIME] - 256 + 2 * place * state[_STRIDE]
    features[28] = 0 if time < 0 else 255 if time > 255 else time
    return state[_KNEE] << 8 | place << 2 | state[_LEADS]


class Places:
    """After `load`, `size` is the region's range in microvolts times the stride, over all leads."""

    def __init__(self, lead_count: int) -> None:
        self.size = 0
        self._features = bytearray(32)
        self._rows = filled("H", _ROW * lead_count)
        self._efforts = filled("i", _MOST_PLACES)
        self._state = filled("i", 6)

    def load(self, leads: list, first: int, count: int, stride: int) -> None:
        """`count` places of `stride` points each, from point `first` of each lead's points."""
        state = self._state
        state[_LEADS] = state[_SIZE] = 0
        state[_COUNT], state[_STRIDE] = count, stride
        for points in leads:
            _gather(points, first, self._rows, state)
        _sum_efforts(self._rows, state, self._efforts)
        self.size = state[_SIZE]

    def scale(self, knee_shift: int, usual_size: int, first_time: int, interval: int) -> None:
        """Set the units of the features, and those that are the same at every place."""
        state, features, size = self._state, self._features, self.size
        state[_KNEE] = (size >> knee_shift) + 8 * state[_STRIDE]
        state[_FIRST_TIME] = first_time + 256
        features[29] = 51000 // (interval + 100) if interval > 100 else 255
        features[30] = 255 * size // (size + usual_size)
        features[31] = 4 * state[_COUNT]

    @micropython.viper
    def describe(self, place: int) -> object:
        """The features of one place."""
        rows, features = self._rows, self._features
        plan = _situate(rows, self._state, features, self._efforts, place)
        kernels.shapes(rows, _SHAPES, features, plan)
        return features
