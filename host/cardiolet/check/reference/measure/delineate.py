"""Find the waves of an average beat: a small network scores every place for every mark."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cardiolet.check.reference.network import Network, log16

Integers = NDArray[np.int64]

POINTS, ANCHOR = 216, 84
"""An average beat is this many points at 180 Hz, in quarter microvolts, with its QRS at ANCHOR."""
QRS, T, P = range(3)
STRIDES = (1, 3, 2)
"""Points to a place, by wave."""
FEWEST_PLACES, MOST_PLACES = 6, 63
_LEAST_UV, _MOST_T_SPREAD = 40, 13
_LEAST_P_ODDS, _HOPELESS = -12, -40  # Eight to a factor of e.

# Each shape feature is |x[a] + x[c] - 2 x[b]|, summed over the leads: a chord if a is c.
_CHORDS = [(0, 1), (0, 2), (0, 4), (0, 7), (0, 12), (1, 3), (3, 6), (6, 10)]
SHAPES = np.array(
    [(side * a, side * b, side * a) for side in (-1, 1) for a, b in _CHORDS]
    + [(-1, 1, -1), (-1, 0, 1), (-2, 0, 2), (-4, 0, 4), (-8, 0, 8)]
    + [(0, -3, -6), (0, 3, 6)]
)


class Region(NamedTuple):
    """Where a wave is looked for: so many `places` from point `first` on."""

    wave: int
    first: int
    places: int

    def place(self, samples: NDArray[np.float64]) -> NDArray[np.float64]:
        """Where times from the start of the average beat lie among the places."""
        stride = STRIDES[self.wave]
        return (samples - 2 * self.first - stride + 1) / (2 * stride)


def qrs_region() -> Region:
    return Region(QRS, ANCHOR - 26, MOST_PLACES)


def t_region(qrs_on: int, qrs_off: int, after: int) -> Region:
    """From the QRS complex to the next, `after` samples on."""
    first = qrs_off // 2 + 2
    return Region(T, first, (min(POINTS, (qrs_on + after) // 2 - 2) - first) // 3)


def p_region(qrs_on: int, t_off: int, before: int) -> Region:
    """From a little before the last T wave's end to the QRS complex."""
    last = qrs_on // 2
    count = (last - max(0, (t_off - before) // 2 - 6)) // 2
    return Region(P, last - 2 * count, count)


def _places(average: Integers, region: Region) -> Integers:
    stride = STRIDES[region.wave]
    points = average[:, region.first : region.first + region.places * stride]
    return points.reshape(len(average), region.places, stride).sum(axis=2) // 4


def features(average: Integers, region: Region, interval: int) -> Integers:
    """A row of bytes for each place. `average` is indexed by lead and point."""
    wave, first, count = region
    stride = STRIDES[wave]
    x = _places(average, region)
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


Marks = tuple[int, int, int]
"""Onset, peak and end, in samples from the start of the average beat."""


class Delineation:
    """Finds the QRS complex, the T wave and the P wave in turn. Each bounds the next."""

    def __init__(self, networks: Sequence[Network]) -> None:
        self._networks = networks
        self._qrs_on = self._qrs_off = self._t_off = 0

    def find(
        self, wave: int, average: Integers, before: int, after: int
    ) -> tuple[int, dict[str, Any]]:
        """How many places were searched; and the wave's marks, with the odds of a P wave."""
        if wave == QRS:
            region = qrs_region()
        elif wave == T:
            region = t_region(self._qrs_on, self._qrs_off, after)
        else:
            region = p_region(self._qrs_on, self._t_off, before)
        if region.places < FEWEST_PLACES:
            return 0, {}
        interval = after if wave == T else before
        marks, odds, (on_spread, _, spread) = _read(self._networks[wave], average, region, interval)
        if wave == QRS:
            on, peak, off = marks
            self._qrs_on, self._qrs_off = min(on, peak - 4), max(off, peak + 4)
            self._t_off = self._qrs_on + 100
            return region.places, {"marks": [self._qrs_on, peak, self._qrs_off]}
        if wave == T:
            self._t_off = marks[2]
        sure = spread <= _MOST_T_SPREAD if wave == T else odds >= _LEAST_P_ODDS
        found = {"marks": list(marks) if sure and _usable(marks, average, region) else []}
        return region.places, found | ({"odds": odds - max(0, on_spread - 6)} if wave == P else {})


def _usable(marks: Marks, average: Integers, region: Region) -> bool:
    size = np.ptp(_places(average, region), axis=1).sum()
    return size >= _LEAST_UV * STRIDES[region.wave] and marks[0] < marks[1] < marks[2]


def _scores(network: Network, rows: Integers) -> Integers:
    """Eight times the log odds. In each half of a region, a hopeless place skips the next."""
    scores = np.array([network(row - 128) for row in rows]) // 2
    skip = False
    for place, row in enumerate(scores):
        if skip and place != len(scores) // 2:
            row[:], skip = -128, False
        else:
            skip = row.max() < _HOPELESS
    return scores


def _read(
    network: Network, average: Integers, region: Region, interval: int
) -> tuple[Marks, int, Integers]:
    """A wave's marks, the odds that its peak is anywhere, and the variance of each mark."""
    scores = _scores(network, features(average, region, interval))
    top = scores.max(axis=0)
    halvings, elevenths = np.divmod(2 * (top - scores), 11)
    odds = np.where(halvings < 8, (2048 - 93 * elevenths) >> halvings, 0)
    places = np.arange(region.places)
    mass = odds.sum(axis=0)
    mean_q4 = 16 * places @ odds // mass
    spread = places**2 @ odds // mass - mean_q4**2 // 256
    stride = STRIDES[region.wave]
    on, peak, off = (2 * region.first + stride - 1 + (mean_q4 * stride + 4) // 8).tolist()
    return (on, peak, off), top[1] + 11 * (log16(mass[1]) - 176) // 32, spread
