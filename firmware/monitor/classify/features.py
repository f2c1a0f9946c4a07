"""Describe each beat as one lead shows it, against that lead's history."""

from micropython import const

from monitor.classify.clusters import Cluster, Clusters
from monitor.classify.histogram import Histogram
from monitor.classify.shape import (
    P_POINTS,
    QRS,
    QRS_POINTS,
    T_POINTS,
    BeatTemplate,
    Complex,
    P,
    T,
    area,
    sharpest_bend,
    similarity,
)
from monitor.classify.timing import Timing
from monitor.detect.lead_detector import LeadCandidate, LeadDetector
from monitor.detect.search import Candidate
from monitor.fixed import clip, log16, ratio
from monitor.network import store
from monitor.signals import Trace

_FEATURES = const(80)
_HISTORY_AT = const(10)  # Where the features of each kind start.
_TIMING_AT = const(47)
_NOISE_AT = const(65)
_LATER_AT = const(70)


def _closeness(distance: int) -> int:
    """A distance between shapes as a feature."""
    return (log16(distance + 4) - 100) * 3 >> 1


class BeatFeatures:
    """One lead's account of one beat."""

    closeness: int  # To the normal shape,
    previous_closeness: int  # and to the beat before.
    p_wave: int

    def __init__(
        self, extractor: "FeatureExtractor", cluster: Cluster, weight: int, normal_distance: int
    ) -> None:
        self.extractor, self.cluster = extractor, cluster
        self.weight, self.normal_distance = weight, normal_distance
        self.following: BeatFeatures | None = None
        self.features = bytearray(_FEATURES)

    def complete(self, before: int, after: int, predicted: int) -> None:
        """Fill in what only the next beat can tell, given the intervals on either side."""
        cluster, then = self.cluster, self.following
        pause = ratio(after, predicted)
        cluster.note_pause(pause)
        later = (
            pause,
            ratio(after, before),
            clip(ratio(before + after, 2 * predicted), -63, 63) << 1,
            cluster.pause_q4 >> 3,
            64 if then else -64,
            then.closeness if then else -32,
            then.previous_closeness if then else 0,
            then.p_wave if then else 0,
            64 if then and then.cluster is cluster else -64,
            clip(pause, -31, 31) << 2,
        )
        store(self.features, _LATER_AT, later)


class FeatureExtractor:
    def __init__(self, lead: int, trace: Trace, detector: LeadDetector) -> None:
        self.lead, self.detector, self._trace = lead, detector, trace
        self.beat = Complex()
        self._previous = BeatTemplate()
        self.relearn()

    def relearn(self) -> None:
        self.clusters = Clusters(self.lead)
        self._widths = Histogram(1, 20)
        self._last: BeatFeatures | None = None
        self._usual_distance_q4 = 0
        self._usual_p_wave_q4 = 640
        self._novelty_q4 = 0

    def read(self, peak: int, weight: int) -> BeatFeatures:
        """Measure the beat and find its cluster. `describe` must follow before the next `read`."""
        beat, smooth, clusters, last = self.beat, self._trace.smooth, self.clusters, self._last
        normal = clusters.normal
        beat.take(smooth, peak)
        previous_distance = beat.distance(self._previous) if last else 0
        distance = beat.distance(normal.template) if normal else 0
        lag, vertex_error, area_error = beat.last_fit() if normal else (0, 0, 0)
        cluster, lag = clusters.match(beat, distance, lag)
        beat.align(smooth, lag)

        reading = BeatFeatures(self, cluster, weight, distance)
        own = beat.template
        expected = normal.template if normal else own
        points, usual = own.points, expected.points
        reading.closeness = closeness = _closeness(distance)
        reading.previous_closeness = _closeness(previous_distance)
        reading.p_wave = p_wave = similarity(points, usual, P, P_POINTS)
        against_normal = (
            closeness,
            (vertex_error >> 1) - 80,
            (area_error >> 1) - 80,
            similarity(points, usual, QRS, QRS_POINTS),
            p_wave,
            similarity(points, usual, T, T_POINTS),
            ratio(own.area, expected.area) >> 1,
            ratio(own.perimeter, expected.perimeter) >> 1,
            ratio(area(points, P, P_POINTS), area(usual, P, P_POINTS)) >> 1,
            ratio(area(points, T, T_POINTS), area(usual, T, T_POINTS)) >> 1,
        )
        store(reading.features, 0, against_normal)
        if last:
            last.following = reading
        return reading

    def describe(
        self,
        reading: BeatFeatures,
        candidate: Candidate,
        timing: Timing,
        spiked: bool,
        flutter: bool,
    ) -> None:
        """Add the beat to its cluster; fill in the features of its history, timing and noise."""
        detector, features = self.detector, reading.features
        reading.cluster.absorb(self.beat, timing.prematurity, spiked)
        store(features, _HISTORY_AT, self._history(reading, candidate.lead_candidates[self.lead]))
        store(features, _TIMING_AT, timing.features)
        noise = (
            candidate.score >> 1,
            detector.clarity() << 1,
            (detector.drift() + 64) << 1,
            detector.familiarity - 64,
            128 * flutter - 64,
        )
        store(features, _NOISE_AT, noise)
        self._remember(reading, timing.interval, timing.prematurity)

    def _history(
        self, reading: BeatFeatures, lead_candidate: LeadCandidate | None
    ) -> "tuple[int, ...]":
        beat, cluster, clusters = self.beat, reading.cluster, self.clusters
        last, normal = self._last or reading, clusters.normal or cluster
        own, width, spread = beat.template, beat.width, beat.spread
        points, kin, usual = own.points, cluster.template.points, normal.template.points
        normal_width_q4, normal_spread_q4 = normal.width_q4, normal.spread_q4
        size, usual_p_wave = log16(own.perimeter), self._usual_p_wave_q4 >> 4
        return (
            (width - 36) * 3,
            (log16(spread) - 104) * 3,
            ratio(own.area, own.perimeter) - 32,
            (width - 2 * self._widths.edge) * 3,
            ratio(spread << 4, normal_spread_q4) >> 1,
            ((normal_width_q4 >> 4) - 36) * 3,
            normal.p_steadiness_q4 >> 4,
            normal.prematurity_q4 >> 3,
            (normal.share >> 8) - 128,
            64 if cluster is normal else -64,
            (log16(cluster.population) * 3 >> 1) - 96,
            (log16(cluster.share + 512) - 200) << 1,
            cluster.prematurity_q4 >> 3,
            (cluster.width_q4 - normal_width_q4) >> 2,
            ratio(cluster.spread_q4, normal_spread_q4) >> 1,
            cluster.p_steadiness_q4 >> 4,
            similarity(kin, usual, QRS, QRS_POINTS),
            similarity(kin, usual, P, P_POINTS),
            similarity(kin, usual, T, T_POINTS),
            _closeness(clusters.nearest_distance),
            _closeness(clusters.on_time_distance),
            reading.previous_closeness,
            last.closeness,
            _closeness(self._usual_distance_q4 >> 4),
            (self._novelty_q4 >> 3) - 64,
            lead_candidate.score >> 1 if lead_candidate else -48,
            lead_candidate.similarity - 128 if lead_candidate else -128,
            (lead_candidate.width - 40) << 1 if lead_candidate else 0,
            (log16(sharpest_bend(self._trace.wide, beat.centre)) - size + 64) << 1,
            (cluster.spiked_q4 >> 4) - 50,
            ratio(area(kin, P, P_POINTS), area(usual, P, P_POINTS)) >> 1,
            (log16(area(points, T, T_POINTS)) - size) << 1,
            (log16(normal_spread_q4) - 168) * 3,
            0 if last is reading else similarity(points, self._previous.points, P, P_POINTS),
            usual_p_wave,
            reading.p_wave - usual_p_wave,
            last.p_wave,
        )

    def _remember(self, reading: BeatFeatures, interval: int, prematurity: int) -> None:
        beat, cluster, distance = self.beat, reading.cluster, reading.normal_distance
        if prematurity > -8:
            self._widths.add(beat.width >> 1)
            self._usual_distance_q4 += (
                (clip(distance, 0, 255) << 4) - self._usual_distance_q4
            ) >> 3
            if distance < 96:
                self._usual_p_wave_q4 += ((reading.p_wave << 4) - self._usual_p_wave_q4) >> 4
        self._novelty_q4 += (1600 * (cluster.population < 3) - self._novelty_q4) >> 3
        self._previous.copy(beat.template)
        self._last = reading
        self.clusters.count(cluster, interval, prematurity)
