"""A fading histogram, which says what is usual without relying on the labels (thesis 6.3)."""

from micropython import const

from monitor.fixed import clip
from monitor.signals import filled

_BINS = const(64)
_FADE_EVERY = const(30)


class Histogram:
    """Counts values from 0 to 63. `edge` is the lower end of the main mode."""

    def __init__(self, edge: int) -> None:
        self.edge = edge
        self._bins = filled("H", _BINS)
        self._count = 0

    def add(self, value: int) -> None:
        self._bins[clip(value, 0, _BINS - 1)] += 16
        self._count += 1
        if self._count % 6:
            return
        bins = self._bins
        top, at = max(bins), 0
        while bins[at] != top:
            at += 1
        # Walk down to under a third of the highest bin, then on to the foot of the slope.
        while at and (3 * bins[at] > top or bins[at - 1] < bins[at]):
            at -= 1
        self.edge = at
        if self._count == _FADE_EVERY:
            self._count = 0
            for at in range(_BINS):
                bins[at] = bins[at] * 7 >> 3
