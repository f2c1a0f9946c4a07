"""Reference for beat outlines, the shape distance and the clustering."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cardiolet.check.reference.lead_detector import Trace
from cardiolet.check.reference.network import clip, log16, nearest, ratio
from cardiolet.sim.taps import Integers

QRS, P, T = slice(0, 28), slice(28, 44), slice(44, 56)
"""The regions of an template, which is in units of 2 µV."""


def area(region: Integers) -> int:
    return int(np.abs(region).sum())


def perimeter(template: Integers) -> int:
    return area(np.diff(template[QRS]))


def similarity(one: Integers, other: Integers, region: slice) -> int:
    together, apart = area((one + other)[region]), area((one - other)[region])
    return 100 * (together - apart) // (together + apart + 1)


def _levelled(smooth: Trace, first: int, stride: int, count: int) -> Integers:
    times = first + stride * np.arange(count)
    rise = smooth[times[-1] - np.array([0, 3])].sum() - smooth[first + np.array([0, 3])].sum()
    line_q8 = 256 * nearest(smooth[times].sum(), count) - 64 * rise
    line_q8 = line_q8 + nearest(128 * rise, count - 1) * np.arange(count)
    return nearest(256 * smooth[times] - line_q8, 512).clip(-32768, 32767)


class Fit(NamedTuple):
    distance: int
    lag: int
    vertex_error: int
    area_error: int


class Complex:
    """One beat in one lead."""

    def __init__(self, smooth: Trace, peak: int) -> None:
        self._smooth = smooth
        steepest = max(int(smooth.slopes(peak + np.arange(-40, 41, 2)).max()), 1)
        slopes = np.minimum(smooth.slopes(peak + np.arange(-64, 65)), steepest)
        slopes = slopes * (100 * 4096 // steepest) >> 12
        centre = 64
        for reach in (40, 30):
            offsets = np.arange(-reach, reach + 1)
            energy = slopes[centre + offsets] ** 2
            mass = int(energy.sum()) + 1
            self.spread = int(energy @ offsets**2) // mass
            centre = clip(centre + (2 * int(energy @ offsets) + mass) // (2 * mass), 40, 88)
        self.width = sum(self._extent(slopes[centre + way * np.arange(1, 41)]) for way in (-1, 1))
        self.centre = peak + centre - 64
        self._window = _levelled(smooth, self.centre - 44, 1, 98)
        self.template = self._qrs(0)
        self.perimeter, self.area = perimeter(self.template), area(self.template)

    @staticmethod
    def _extent(slopes: Integers) -> int:
        extent = 0
        for offset in (np.flatnonzero(slopes >= 20) + 1).tolist():
            if offset > max(13, extent + 8):
                break
            extent = offset
        return extent

    def _qrs(self, lag: int) -> Integers:
        return self._window[8 + lag :: 3][:28]

    def fit(self, other: Integers) -> Fit:
        """The local minimum of the distance that is reached from lag 0, trying later lags first."""
        perimeters = (self.perimeter + perimeter(other)) // 2 + 75
        areas = (self.area + area(other[QRS])) // 2 + 150

        def at(lag: int) -> Fit:
            error = self._qrs(lag) - other[QRS]
            vertices, surface = 256 * perimeter(error) // perimeters, 256 * area(error) // areas
            return Fit((vertices**2 + surface**2) // 256, lag, vertices, surface)

        best = at(0)
        way = 1 if at(1).distance < best.distance else -1
        while abs(best.lag) < 8 and (step := at(best.lag + way)).distance < best.distance:
            best = step
        return best

    def align(self, lag: int) -> None:
        self.centre += lag
        p_region = _levelled(self._smooth, self.centre - 116, 6, 16)
        t_region = _levelled(self._smooth, self.centre + 28, 6, 12)
        self.template = np.concatenate([self._qrs(lag), p_region, t_region])


@dataclass(eq=False)
class Cluster:
    number: int
    template: Integers = field(default_factory=lambda: np.zeros(56, np.int64))
    population: int = 0
    share: int = 0
    idle: int = 0
    vote_q4: int = 0
    ectopic: int = 0
    conducted: int = 0
    means_q4: dict[str, int] = field(default_factory=dict)

    def __getitem__(self, name: str) -> int:
        return self.means_q4.get(name, 0)

    def average(self, **values: int) -> None:
        """Into a plain mean over the first twelve beats, and a running one after."""
        for name, value in values.items():
            self.means_q4[name] = self[name] + (16 * value - self[name]) // min(self.population, 12)

    def absorb(self, beat: Complex, prematurity: int, spiked: bool) -> None:
        self.population, self.idle = min(self.population + 1, 255), 0
        if self.population > 1:
            self.average(p_steadiness=similarity(beat.template, self.template, P))
        divisor = min(1 << self.population.bit_length() - 1, 8)
        self.template = self.template + nearest(beat.template - self.template, divisor)
        self.average(width=beat.width, spread=beat.spread)
        self.average(prematurity=prematurity, spiked=100 * spiked)

    def note_place(self, coupling: int, distance: int, repeated: bool) -> None:
        if self.population > 1:
            scatter = min(abs(ratio(16 * coupling, self["coupling"])), 48)
            step = (16 * scatter - self["scatter"]) // min(self.population - 1, 11)
            self.means_q4["scatter"] = self["scatter"] + step
        self.average(coupling=coupling, distance=distance, repeating=100 * repeated)

    @property
    def merit(self) -> int:
        breadth = self["width"] // 16 + log16(self["spread"]) // 2
        timing = min(self["prematurity"] + 64, 0) // 8
        return log16(self.share) + timing - breadth + self["p_steadiness"] // 64

    @property
    def dormancy(self) -> int:
        weight = 8 if self["prematurity"] < -256 else 16
        return weight * (self.idle + 60) // min(self.population, 4)


class Clusters:
    def __init__(self, lead: int) -> None:
        self.normal: Cluster | None = None
        self.nearest_distance = self.on_time_distance = 0
        self._members: list[Cluster] = []
        self._lead, self._founded = lead, 0
        self._latest: Cluster | None = None
        self._streak, self._began_early = 0, False

    def match(self, beat: Complex, normal_distance: int) -> tuple[Cluster, int]:
        fits = {cluster: beat.fit(cluster.template) for cluster in self._members}
        self.on_time_distance = min(
            [normal_distance]
            + [
                fit.distance
                for cluster, fit in fits.items()
                if cluster.population >= 8 and cluster["prematurity"] > -96
            ]
        )
        self.nearest_distance = min([1024] + [fit.distance for fit in fits.values()])
        if self.nearest_distance <= 40 + min(normal_distance // 8, 48) + 2 * len(fits):
            closest = min(fits, key=lambda cluster: fits[cluster].distance)
            return closest, fits[closest].lag
        if len(fits) == 12:
            kept = self.normal, max(self._others(self.normal), key=lambda cluster: cluster.share)
            self._members.remove(max(self._others(*kept), key=lambda cluster: cluster.dormancy))
        self._members.append(Cluster(1000 * self._lead + self._founded % 999 + 1))
        self._founded += 1
        return self._members[-1], 0

    def _others(self, *kept: Cluster | None) -> list[Cluster]:
        return [cluster for cluster in self._members if cluster not in kept]

    def count(self, cluster: Cluster, interval: int, prematurity: int) -> None:
        normal = self.normal or cluster
        if cluster is not self._latest:
            self._latest, self._streak, self._began_early = cluster, 0, prematurity < -12
        self._streak += 1
        wider = cluster["spread"] > normal["spread"] * 3 // 2
        ventricular = interval < 240 and cluster.ectopic >= 3
        ectopic = cluster is not normal and (wider or self._began_early or ventricular)
        if ectopic and interval < 240 and cluster.share > normal.share // 2:
            return
        for member in self._members:
            member.share -= member.share // 128
            member.idle += 1
        cluster.share += 512
        if self._streak >= 12 and not ectopic and cluster.share < normal.share:
            cluster.share, normal.share = normal.share, cluster.share
        self.normal = cluster if cluster.merit > normal.merit + 4 and not ventricular else normal
        dormant = [m for m in self._members if m.idle > (1400 if m.population > 1 else 700)]
        if dormant and dormant[-1] is not self.normal:
            self._members.remove(dormant[-1])
