"""The distance between two hearts' average beats."""

from typing import NamedTuple

import numpy as np

from cardiolet.check.reference.measure.delineate import Integers

_QRS_END = 192


class Template(NamedTuple):
    """One lead's average beat, as in `survey`, and its usual interval in samples."""

    points: Integers
    interval: int


class _Part(NamedTuple):
    times: range
    half_span: int
    reach: int
    shift_cost: int
    weight: int


_PARTS = (
    _Part(range(84, 144, 4), 4, 12, 8, 1),
    _Part(range(144, 196, 2), 2, 8, 0, 3),
    _Part(range(196, 308, 4), 6, 16, 4, 2),
)


def distance(known: Template, met: Template) -> int:
    """How far the slopes differ, in 1024ths, with the P, QRS and T waves each free to slide.

    The T wave is first stretched for the heart rate, and half of any change in size forgiven.
    """
    a, b = known.points, met.points
    a_height, b_height = (int(np.ptp(points[70:100])) + 1 for points in (a, b))
    share = 16 * (a_height + 3 * b_height) // (a_height + b_height)
    stretch = 256 + 205 * (met.interval - known.interval) // (met.interval + known.interval)
    b_at_360_hz = np.repeat(b, 2)[:-1] + np.repeat(b, 2)[1:]
    total = 0
    for part in _PARTS:
        times, half = np.array(part.times), part.half_span
        shifts = np.arange(-part.reach, part.reach + 1)
        x = 2 * share * (a[(times + half) // 2] - a[(times - half) // 2])
        late = np.maximum(times - _QRS_END, 0)
        moved = times - late + late * stretch // 256 + shifts[:, np.newaxis]
        y = (64 - share) * (b_at_360_hz[moved + half] - b_at_360_hz[moved - half])
        size = (np.abs(x) + np.abs(y)).sum(axis=1) + 1
        costs = 4 * np.abs(x - y).sum(axis=1) // (size // 256 + 1)
        total += part.weight * int((costs + part.shift_cost * np.abs(shifts)).min())
    return total // 6
