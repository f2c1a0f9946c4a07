"""Fading histograms, which say what is usual without relying on the labels (thesis 6.3)."""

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
def _edge(bins: ptr16, way: int) -> int:
    """Walk from the highest bin to under a third of it, then on to the bottom of the slope."""
    at = 0
    for i in range(_BINS):
        if bins[i] > bins[at]:
            at = i
    top = bins[at]
    while at + way >= 0 and at + way < _BINS:
        if 3 * bins[at] <= top and bins[at + way] >= bins[at]:
            break
        at += way
    return at


class Histogram:
    """Counts values from 0 to 63. `edge` is the main mode's lower (way -1) or upper (1) end."""

    def __init__(self, way: int, edge: int) -> None:
        self.edge = edge
        self._way = way
        self._bins = filled("H", _BINS)
        self._count = 0

    def add(self, value: int) -> None:
        self._bins[clip(value, 0, _BINS - 1)] += 16
        self._count += 1
        if self._count % 6 == 0:
            self.edge = _edge(self._bins, self._way)
        if self._count == _FADE_EVERY:
            self._count = 0
            _fade(self._bins)
