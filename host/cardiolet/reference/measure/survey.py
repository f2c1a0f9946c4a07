"""Find the waves of an average beat: a small network scores every place for every mark."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]

POINTS, ANCHOR = 216, 84
"""An average beat is this many points at 180 Hz, in quarter microvolts, with its QRS at ANCHOR."""
QRS, T, P = range(3)
STRIDES = (1, 3, 2)
"""Points to a place, by wave."""
FEWEST_PLACES, MOST_PLACES = 6, 52

# Each shape feature is |x[a] + x[c] - 2 x[b]|, summed over the leads: a chord if a is c.
_CHORDS = [(0, 1), (0, 2), (0, 4), (0, 7), (0, 12), (1, 3), (3, 6), (6, 10)]
SHAPES = np.array(
    [(side * a, side * b, side * a) for side in (-1, 1) for a, b in _CHORDS]
    + [(-1, 1, -1), (-1, 0, 1), (-2, 0, 2), (-4, 0, 4), (-8, 0, 8)]
    + [(0, -3, -6), (0, 3, 6)]
)


class Region(NamedTuple):
    """Where a wave is looked for: `count` places from point `first` on."""

    wave: int
    first: int
    count: int

    def place(self, samples: NDArray[np.float64]) -> NDArray[np.float64]:
        """Where times from the start of the average beat lie among the places."""
        stride = STRIDES[self.wave]
        return (samples - 2 * self.first - stride + 1) / (2 * stride)


def qrs_region() -> Region:
    return Region(QRS, ANCHOR - 24, MOST_PLACES)


def t_region(qrs_on: int, qrs_off: int, after: int) -> Region:
    """From the QRS complex to the next, `after` samples on."""
    first = qrs_off // 2 + 2
    return Region(T, first, (min(POINTS, (qrs_on + after) // 2 - 2) - first) // 3)


def p_region(qrs_on: int, t_off: int, before: int) -> Region:
    """From a little before the last T wave's end to the QRS complex."""
    last = qrs_on // 2
    count = (last - max(0, (t_off - before) // 2 - 6)) // 2
    return Region(P, last - 2 * count, count)


def features(average: Integers, region: Region, interval: int) -> Integers:
    """A row of bytes for each place. `average` is indexed by lead and point."""
    wave, first, count = region
    stride = STRIDES[wave]
    x = average[:, first : first + count * stride].reshape(len(average), count, stride).sum(2) >> 2
    size = int(np.ptp(x, axis=1).sum())
    places = np.arange(count)
    a, b, c = x[:, np.clip(places[:, None] + SHAPES.T[:, None], 0, count - 1)].swapaxes(0, 1)
    shapes = np.abs(a + c - 2 * b).sum(axis=0)
    from_ends = [2 * np.abs(x - x[:, [end]]).sum(axis=0) for end in (0, -1)]
    shapes = np.column_stack([shapes, *from_ends])
    knee = (size >> (2 if wave == QRS else 1)) + 8 * stride
    steps = np.abs(np.diff(x, prepend=x[:, :1])).sum(axis=0)
    effort = np.cumsum((steps * 64 // (size + 1)) ** 2)
    level = np.ones(count, np.int64)
    context = [
        255 * effort // (effort[-1] + 1),
        255 * places // (places + 8),
        255 * (count - 1 - places) // (count + 7 - places),
        2 * (first + places * stride - (ANCHOR if wave == T else 0)),
        level * (255 * 200 // (interval + 100)),
        level * (255 * size // (size + (1000, 900, 200)[wave])),
        level * count * 4,
    ]
    return np.clip(np.column_stack([255 * shapes // (shapes + knee), *context]), 0, 255)
