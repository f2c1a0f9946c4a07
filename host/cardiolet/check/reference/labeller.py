"""Reference for the features of a beat and its label."""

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
from cardiolet.check.reference.network import Network, clip, log16, ratio
from cardiolet.check.reference.search import Candidate
from cardiolet.check.reference.timing import Histogram, Timing
from cardiolet.sim.taps import Integers, TappedBeat


def _closeness(distance: int) -> int:
    return 3 * (log16(distance + 4) - 100) // 2


def _sign(condition: object) -> int:
    return 64 if condition else -64


def _area_ratio(one: Integers, other: Integers, region: slice) -> int:
    return ratio(area(one[region]), area(other[region])) // 2


@dataclass
class _BeatFeatures:
    complex: Complex
    cluster: Cluster
    weight: int
    to_normal: Fit
    previous_distance: int
    p_wave: int
    features: list[int] = field(default_factory=list)


class _FeatureExtractor:
    def __init__(self, lead: int, detector: LeadDetector) -> None:
        self._detector, self._clusters = detector, Clusters(lead)
        self._widths = Histogram(1, 20)
        self._last: _BeatFeatures | None = None
        self._usual_distance_q4 = self._novelty_q4 = 0
        self._usual_p_wave_q4 = 640

    def read(self, peak: int, weight: int) -> _BeatFeatures:
        beat, normal = Complex(self._detector.smooth, peak), self._clusters.normal
        previous = beat.fit(self._last.complex.template).distance if self._last else 0
        to_normal = beat.fit(normal.template) if normal else Fit(0, 0, 0, 0)
        cluster, lag = self._clusters.match(beat, to_normal.distance)
        beat.align(lag)
        p_wave = similarity(beat.template, normal.template if normal else beat.template, P)
        return _BeatFeatures(beat, cluster, weight, to_normal, previous, p_wave)

    def describe(
        self,
        reading: _BeatFeatures,
        lead_candidate: LeadCandidate | None,
        interval: int,
        early: int,
        spiked: bool,
    ) -> None:
        beat, cluster, distance = reading.complex, reading.cluster, reading.to_normal.distance
        reading.features = self._against_normal(reading)
        cluster.absorb(beat, early, spiked)
        reading.features += self._against_history(reading, lead_candidate)
        if early > -8:
            self._widths.add(beat.width // 2)
            self._usual_distance_q4 += (16 * min(distance, 255) - self._usual_distance_q4) // 8
            if distance < 96:
                self._usual_p_wave_q4 += (16 * reading.p_wave - self._usual_p_wave_q4) // 16
        self._novelty_q4 += (1600 * (cluster.population < 3) - self._novelty_q4) // 8
        self._last = reading
        self._clusters.count(cluster, interval, early)

    def _against_normal(self, reading: _BeatFeatures) -> list[int]:
        beat, fit, normal = reading.complex, reading.to_normal, self._clusters.normal
        own = beat.template
        usual = normal.template if normal else own
        sizes = (area(usual[QRS]), perimeter(usual)) if normal else (beat.area, beat.perimeter)
        return [
            *(_closeness(fit.distance), fit.vertex_error // 2 - 80, fit.area_error // 2 - 80),
            *(similarity(own, usual, region) for region in (QRS, P, T)),
            *(ratio(beat.area, sizes[0]) // 2, ratio(beat.perimeter, sizes[1]) // 2),
            *(_area_ratio(own, usual, region) for region in (P, T)),
        ]

    def _against_history(
        self, reading: _BeatFeatures, lead_candidate: LeadCandidate | None
    ) -> list[int]:
        beat, cluster, clusters = reading.complex, reading.cluster, self._clusters
        normal, last = clusters.normal or cluster, self._last or reading
        distances = clusters.nearest_distance, clusters.on_time_distance, reading.previous_distance
        distances += last.to_normal.distance, self._usual_distance_q4 // 16
        seen = [-48, -128, 0]
        if lead_candidate:
            seen = [
                lead_candidate.score // 2,
                lead_candidate.similarity - 128,
                2 * (lead_candidate.width - 40),
            ]
        bend = int(np.abs(np.diff(self._detector.wide[beat.centre + np.arange(-49, 9)], 2)).max())
        return [
            *(3 * (beat.width - 36), 3 * (log16(beat.spread) - 104)),
            ratio(beat.area, beat.perimeter) - 32,
            3 * (beat.width - 2 * self._widths.edge),
            ratio(16 * beat.spread, normal["spread"]) // 2,
            *(3 * (normal["width"] // 16 - 36), normal["p_steadiness"] // 16),
            *(normal["prematurity"] // 8, normal.share // 256 - 128),
            _sign(cluster is normal),
            *(3 * log16(cluster.population) // 2 - 96, 2 * (log16(cluster.share + 512) - 200)),
            *(cluster["prematurity"] // 8, (cluster["width"] - normal["width"]) // 4),
            *(ratio(cluster["spread"], normal["spread"]) // 2, cluster["p_steadiness"] // 16),
            *(similarity(cluster.template, normal.template, region) for region in (QRS, P, T)),
            *map(_closeness, distances),
            self._novelty_q4 // 8 - 64,
            *seen,
            2 * (log16(bend // 2) - log16(beat.perimeter) + 64),
            cluster["spiked"] // 16 - 50,
            _area_ratio(cluster.template, normal.template, P),
            2 * (log16(area(beat.template[T])) - log16(beat.perimeter)),
            3 * (log16(normal["spread"]) - 168),
            similarity(beat.template, last.complex.template, P) if self._last else 0,
            *(self._usual_p_wave_q4 // 16, reading.p_wave - self._usual_p_wave_q4 // 16),
            last.p_wave,
        ]


class Labeller:
    """`add` and `hurry` return the beats that they label."""

    def __init__(self, leads: list[LeadDetector], network: Network) -> None:
        self._leads, self._network = leads, network
        self._extractors = [_FeatureExtractor(index, lead) for index, lead in enumerate(leads)]
        self._timing = Timing()
        self._waiting: tuple[TappedBeat, dict[int, _BeatFeatures], bool, bool] | None = None
        self._last_centre: int | None = None
        self._blind: tuple[int, int] | None = None
        self._labelled, self._last_label = 0, ""

    def note_blindness(self, start: int, end: int) -> None:
        self._blind = self._blind[0] if self._blind else start, end

    def add(self, candidate: Candidate, spikes: list[int], flutter: bool) -> list[TappedBeat]:
        weights = [max(lead.weight, i == candidate.lead) for i, lead in enumerate(self._leads)]
        readings = {
            lead: self._extractors[lead].read(candidate.time, weight)
            for lead, weight in enumerate(weights)
            if weight
        }
        centre = sum(each.weight * each.complex.centre for each in readings.values()) // sum(
            weights
        )
        beat = TappedBeat(candidate.best.time, self._interval_to(centre), self._timing.predicted)
        labelled = self._decide(beat.interval, readings)
        beat.lead = weights.index(max(weights))
        clearest = readings[beat.lead]
        timing = self._timing.observe(beat.interval, clearest.to_normal.distance)
        spiked = any(0 <= beat.time - spike <= 54 for spike in spikes)
        for index, reading in readings.items():
            lead, lead_candidate = self._leads[index], candidate.lead_candidates.get(index)
            self._extractors[index].describe(
                reading, lead_candidate, beat.interval, timing[0], spiked
            )
            reading.features += [*timing, candidate.score // 2, 2 * lead.clarity]
            reading.features += [2 * (lead.drift + 64), lead.familiarity - 64, _sign(flutter)]
        beat.cluster = readings[min(readings)].cluster.number
        beat.centre, beat.width = clearest.complex.centre, clearest.complex.width
        beat.height_uv, beat.certainty = candidate.best.height_uv, candidate.score
        beat.p_wave = clearest.p_wave
        self._waiting = beat, readings, spiked, not any(lead.weight for lead in self._leads)
        return labelled

    def hurry(self, now: int, likely_next: int | None) -> list[TappedBeat]:
        if not self._waiting:
            if self._last_centre is not None and now - self._last_centre > 21600:
                self._last_centre = None
            return []
        time = self._waiting[0].time
        if now - time < 496:
            return []
        if self._blind and self._blind[1] > time:
            return self._decide(0, {})
        return self._decide(max((now - 90 if likely_next is None else likely_next) - time, 1), {})

    def _interval_to(self, centre: int) -> int:
        last, self._last_centre = self._last_centre, centre
        if last is None:
            self._blind = None
            return 0
        if self._blind and centre > self._blind[0]:
            if centre >= self._blind[1]:
                self._blind = None
            return 0
        return max(centre - last, 1)

    def _decide(self, after: int, following: dict[int, _BeatFeatures]) -> list[TappedBeat]:
        if not self._waiting:
            return []
        (beat, readings, spiked, cut), self._waiting = self._waiting, None
        predicted = beat.predicted or beat.interval or after or 1
        before, after = beat.interval or predicted, after or predicted
        odds = np.zeros(4, np.int64)
        for lead, reading in readings.items():
            reading.cluster.average(pause=ratio(after, predicted))
            next_beat = [-64, -32, 0, 0, -64]
            if then := following.get(lead):
                distances = then.to_normal.distance, then.previous_distance
                next_beat = [
                    64,
                    *map(_closeness, distances),
                    then.p_wave,
                    _sign(then.cluster is reading.cluster),
                ]
            later = [ratio(after, predicted), ratio(after, before)]
            later += [2 * clip(ratio(before + after, 2 * predicted), -63, 63)]
            later += [
                reading.cluster["pause"] // 8,
                *next_beat,
                4 * clip(ratio(after, predicted), -31, 31),
            ]
            own, cluster = np.array(self._network(reading.features + later)), reading.cluster
            margin = clip(int(own[0] - max(own[1], 0)), -96, 96)
            own[0] += 3 * cluster.vote // 4 + 16 * (self._last_label == "V")
            cluster.vote += (margin - cluster.vote) // min(cluster.population + 1, 8)
            odds += reading.weight * own
        likeliest = "VSF/"[odds.argmax()]
        odds //= sum(reading.weight for reading in readings.values())
        cluster, learning = readings[beat.lead].cluster, self._labelled < 6
        artifact = beat.certainty < 16 and cluster.population <= 2
        artifact |= likeliest == "V" and odds.max() + beat.certainty < 48
        unsure = not beat.interval or (learning and odds.max() < 48)
        limit = 40 if beat.interval >= 7 / 8 * beat.predicted else 16
        own_shape = all(
            each.cluster.conducted >= 8 and each.to_normal.distance <= limit
            for each in readings.values()
        )
        fast_run = self._last_label == "V" and beat.interval < 216
        if spiked and cluster["spiked"] >= 800 and not learning:
            beat.label = "/"
        elif odds.max() < 0:
            beat.label = "N"
        elif likeliest == "V" and own_shape and not fast_run:
            beat.label = "S" if beat.interval < 0.75 * beat.predicted else "N"
        elif not (cut or artifact or unsure):
            beat.label = likeliest
        for reading in readings.values():
            reading.cluster.conducted += beat.label == "N" and before >= 216
        beat.ventricular = int(odds[0])
        self._labelled, self._last_label = self._labelled + 1, beat.label
        return [beat]
