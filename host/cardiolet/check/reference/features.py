"""Reference for the features of a beat in one lead."""

from dataclasses import dataclass, field

import numpy as np

from cardiolet.check.reference.clusters import (
    QRS,
    Cluster,
    Clusters,
    Complex,
    Fit,
    P,
    T,
    area,
    perimeter,
    similarity,
)
from cardiolet.check.reference.lead_detector import LeadCandidate, LeadDetector
from cardiolet.check.reference.network import clip, log16, ratio
from cardiolet.check.reference.timing import Timing
from cardiolet.sim.taps import Integers

_ONSET = slice(4, 14)


def sign(condition: object) -> int:
    return 64 if condition else -64


def _logarithmic(distance: int) -> int:
    return 3 * (log16(distance + 4) - 100) // 2


def _gap(one: Integers, other: Integers, region: slice) -> int:
    return log16(area((one - other)[region]) + 8)


def _misfit(before: int, after: int, predicted: int) -> int:
    return min(abs(ratio(before + after, 2 * predicted)), 24)


@dataclass
class BeatFeatures:
    complex: Complex
    cluster: Cluster
    weight: int
    to_normal: Fit
    previous_distance: int
    p_wave: int
    interval: int = 0
    predicted: int = 0
    features: list[int] = field(default_factory=list)


def later_features(
    before: int, after: int, predicted: int, sinus: int, then: BeatFeatures | None
) -> list[int]:
    distances = (then.to_normal.distance, then.previous_distance) if then else None
    return [
        4 * clip(ratio(after, predicted), -31, 31),
        *(ratio(after, before), 3 * ratio(after, sinus) // 2),
        4 * clip(ratio(before + after, 2 * predicted), -31, 31),
        8 * _misfit(before, after, predicted) - 64,
        sign(then),
        *(map(_logarithmic, distances) if distances else (-32, 0)),
    ]


class FeatureExtractor:
    def __init__(self, lead: int, detector: LeadDetector) -> None:
        self._detector, self._clusters = detector, Clusters(lead)
        self._last: BeatFeatures | None = None
        self._usual_distance_q4 = self._novelty_q4 = self._early_normals_q8 = self._usual_beats = 0
        self._usual_p_wave_q4 = 640
        self._usual_gaps_q4 = np.zeros(2, np.int64)  # Of the P and T waves.

    def read(self, peak: int, weight: int) -> BeatFeatures:
        beat, normal = Complex(self._detector.smooth, peak), self._clusters.normal
        previous = beat.fit(self._last.complex.template).distance if self._last else 0
        to_normal = beat.fit(normal.template) if normal else Fit(0, 0, 0, 0)
        cluster, lag = self._clusters.match(beat, to_normal.distance)
        beat.align(lag)
        p_wave = similarity(beat.template, normal.template if normal else beat.template, P)
        return BeatFeatures(beat, cluster, weight, to_normal, previous, p_wave)

    def describe(
        self,
        reading: BeatFeatures,
        seen: LeadCandidate | None,
        timing: Timing,
        interval: int,
        spiked: bool,
    ) -> None:
        beat, cluster, distance = reading.complex, reading.cluster, reading.to_normal.distance
        normal, last, early = self._clusters.normal, self._last, timing.prematurity
        usual = normal.template if normal else beat.template
        gaps = np.array([_gap(beat.template, usual, region) for region in (P, T)])
        reading.features = self._against_normal(reading, gaps)
        reading.interval, reading.predicted = interval, timing.expected
        if last and last.interval and interval:
            misfit = _misfit(last.interval, interval, last.predicted)
            last.cluster.average(pause=ratio(interval, last.predicted), misfit=misfit)
        cluster.absorb(beat, early, spiked)
        repeated = last is not None and last.cluster is cluster
        cluster.note_place(timing.coupling, _logarithmic(distance), repeated)
        reading.features += self._own(beat, seen) + self._against_history(reading)
        alike = distance < self._usual_distance_q4 // 8 + 12
        early_normal = early < -16 and alike and (last or reading).to_normal.distance < 96
        self._early_normals_q8 += (25600 * early_normal - self._early_normals_q8) // 128
        if early > -8:
            self._usual_distance_q4 += (16 * min(distance, 255) - self._usual_distance_q4) // 8
            if distance < 96:
                self._usual_beats = min(self._usual_beats + 1, 16)
                self._usual_p_wave_q4 += (16 * reading.p_wave - self._usual_p_wave_q4) // 16
                self._usual_gaps_q4 += (16 * gaps - self._usual_gaps_q4) // self._usual_beats
        self._novelty_q4 += (1600 * (cluster.population < 3) - self._novelty_q4) // 8
        self._last = reading
        self._clusters.count(cluster, interval, early)

    def _against_normal(self, reading: BeatFeatures, gaps: Integers) -> list[int]:
        beat, fit, normal = reading.complex, reading.to_normal, self._clusters.normal
        usual = normal.template if normal else beat.template
        sizes = (area(usual[QRS]), perimeter(usual)) if normal else (beat.area, beat.perimeter)
        distance = _logarithmic(fit.distance)
        both_ways = [2 * (gaps - log16(sizes[1]) + 40), 3 * (gaps - self._usual_gaps_q4 // 16)]
        return [
            *(distance, 3 * (distance - _logarithmic(self._usual_distance_q4 // 16)) // 2 - 32),
            *(fit.vertex_error // 2 - 80, fit.area_error // 2 - 80),
            *(similarity(beat.template, usual, region) for region in (QRS, _ONSET)),
            ratio(beat.area, sizes[0]) // 2,
            reading.p_wave - self._usual_p_wave_q4 // 16,
            *np.column_stack(both_ways).ravel().tolist(),
        ]

    def _own(self, beat: Complex, seen: LeadCandidate | None) -> list[int]:
        normal, size = self._clusters.normal, log16(beat.perimeter)
        bend = int(np.abs(np.diff(self._detector.wide[beat.centre + np.arange(-49, 9)], 2)).max())
        detection = (-48, -128, 0)
        if seen:
            detection = seen.score // 2, seen.similarity - 128, 2 * (seen.width - 40)
        return [
            *(3 * (beat.width - 36), 3 * (log16(beat.spread) - 104)),
            ratio(16 * beat.spread, normal["spread"] if normal else 16 * beat.spread) // 2,
            ratio(beat.area, beat.perimeter) - 32,
            *(2 * (log16(bend // 2) - size + 64), 2 * (log16(area(beat.template[T])) - size)),
            *detection,
        ]

    def _against_history(self, reading: BeatFeatures) -> list[int]:
        cluster, clusters = reading.cluster, self._clusters
        normal, last = clusters.normal or cluster, self._last or reading
        kin, usual = cluster.template, normal.template
        size = log16(perimeter(usual)) - 40
        distances = clusters.nearest_distance, clusters.on_time_distance, reading.previous_distance
        return [
            *(3 * (normal["width"] // 16 - 36), normal.share // 256 - 128),
            *(2 * (log16(area(usual[P])) - size), self._usual_p_wave_q4 // 16),
            _logarithmic(self._usual_distance_q4 // 16),
            sign(cluster is normal),
            *(3 * log16(cluster.population) // 2 - 96, 2 * (log16(cluster.share + 512) - 200)),
            *(cluster["prematurity"] // 8, cluster["scatter"] // 4 - 64),
            *(cluster["pause"] // 8, cluster["misfit"] // 2 - 64),
            *(cluster["repeating"] // 16 - 50, cluster["spiked"] // 16 - 50),
            *(cluster["distance"] // 16, (cluster["width"] - normal["width"]) // 4),
            ratio(area(kin[QRS]), area(usual[QRS])),
            *(similarity(kin, usual, region) for region in (QRS, _ONSET, P)),
            *(cluster["p_steadiness"] // 16, 2 * (_gap(kin, usual, T) - size)),
            *map(_logarithmic, (*distances, last.to_normal.distance)),
            *(last.p_wave, self._novelty_q4 // 8 - 64),
            5 * log16(self._early_normals_q8 // 32 + 2) // 4 - 96,
        ]
