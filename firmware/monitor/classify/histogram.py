"""A fading histogram, which says what is usual without relying on the labels (thesis 6.3)."""

import micropython
from micropython import const

from monitor.fixed import clip
from monitor.signals import filled

_BINS = const(64)
_FADE_EVERY = const(30)


@micropython.viper
def _fade(bins: ptr16):
    for i in range(_BINS):
        bins[i] = (bins[i] * 7) >> 3


@micropython.viper
def _edge(bins: ptr16) -> int:
    """Walk down from the highest bin to under a third of it, then on to the foot of the slope."""
    at = 0
    for i in range(_BINS):
        if bins[i] > bins[at]:
            at = i
    top = bins[at]
    while at:
        if 3 * bins[at] <= top and bins[at - 1] >= bins[at]:
            break
        at -= 1
    return at


class Histogram:
    """Counts values from 0 to 63. `edge` is the lower end of the main mode."""

    def __init__(self, edge: int) -> None:
        self.edge = edge
        self._bins = filled("H", _BINS)
        self._count = 0

    def add(self, value: int) -> None:
        self._bins[clip(value, 0, _BINS - 1)] += 16
        self._count += 1
        if self._count % 6 == 0:
            self.edge = _edge(self._bins)
        if self._count == _FADE_EVERY:
            self._count = 0
            _fade(self._bins)
