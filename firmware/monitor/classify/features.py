"""Describe each beat as one lead shows it, against that lead's history.

The comment after each feature is its name in `models.feature_names`; a test holds them together.
"""

from micropython import const

from monitor.classify.clusters import Cluster, Clusters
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
    gap,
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
_HISTORY_AT = const(12)  # Where the features of each kind start.
_TIMING_AT = const(50)
_NOISE_AT = const(67)
_LATER_AT = const(72)
_ONSET = const(4)  # The first half of the QRS complex, which aberrant conduction leaves alone.
_ONSET_POINTS = const(10)
_NEAR_NORMAL = const(96)  # A distance.


def _logarithmic(distance: int) -> int:
    """A distance between shapes as a feature."""
    return (log16(distance + 4) - 100) * 3 >> 1


def _misfit(before: int, after: int, predicted: int) -> int:
    """How far two intervals are from two normal ones. A PVC leaves the sinus node in step."""
    return clip(abs(ratio(before + after, 2 * predicted)), 0, 24)


class BeatFeatures:
    """One lead's account of one beat. An instance is refilled for the beat after next."""

    cluster: Cluster
    weight: int
    normal_distance: int
    distance: int  # To the normal shape and
    previous_distance: int  # to the beat before, as features.
    p_wave: int  # Similarity to the normal beats'.
    p_gap: int  # log16 of the area between its wave and theirs.
    t_gap: int
    interval: int
    predicted: int

    def __init__(self, extractor: "FeatureExtractor") -> None:
        self.extractor = extractor
        self.following: BeatFeatures | None = None
        self.features = bytearray(_FEATURES)

    def complete(self, before: int, after: int, predicted: int, sinus: int) -> None:
        """Fill in what only the next beat can tell, given the intervals on either side."""
        then = self.following
        later = (
            clip(ratio(after, predicted), -31, 31) << 2,  # pause
            ratio(after, before),  # pause_vs_interval
            ratio(after, sinus) * 3 >> 1,  # pause_vs_sinus
            clip(ratio(before + after, 2 * predicted), -31, 31) << 2,  # compensation
            (_misfit(before, after, predicted) << 3) - 64,  # compensation_misfit
            64 if then else -64,  # has_next
            then.distance if then else -32,  # next_distance_to_normal
            then.previous_distance if then else 0,  # distance_to_next
        )
        store(self.features, _LATER_AT, later)


class FeatureExtractor:
    """What is "usual" is so of the beats that come on time."""

    def __init__(self, lead: int, trace: Trace, detector: LeadDetector) -> None:
        self.lead, self.detector, self._trace = lead, detector, trace
        self.beat = Complex()
        self._previous = BeatTemplate()
        self._readings = [BeatFeatures(self), BeatFeatures(self)]
        self.relearn()

    def relearn(self) -> None:
        self.clusters = Clusters(self.lead)
        self._last: BeatFeatures | None = None
        self._usual_beats = 0
        self._usual_distance_q4 = self._usual_p_gap_q4 = self._usual_t_gap_q4 = 0
        self._usual_p_wave_q4 = 640
        self._novelty_q4 = 0
        self._early_normals_q8 = 0  # Percent of beats that are early, but of the normal shape.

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

        self._readings.reverse()
        reading = self._readings[0]
        reading.cluster, reading.weight, reading.normal_distance = cluster, weight, distance
        reading.following = None
        own = beat.template
        expected = normal.template if normal else own
        points, usual, size = own.points, expected.points, log16(expected.perimeter) - 40
        reading.distance = distance = _logarithmic(distance)
        reading.previous_distance = _logarithmic(previous_distance)
        reading.p_wave = p_wave = similarity(points, usual, P, P_POINTS)
        reading.p_gap = p_gap = log16(gap(points, usual, P, P_POINTS) + 8)
        reading.t_gap = t_gap = log16(gap(points, usual, T, T_POINTS) + 8)
        usual_distance = _logarithmic(self._usual_distance_q4 >> 4)
        against_normal = (
            distance,  # distance_to_normal
            ((distance - usual_distance) * 3 >> 1) - 32,  # distance_vs_usual
            (vertex_error >> 1) - 80,  # vertex_error
            (area_error >> 1) - 80,  # area_error
            similarity(points, usual, QRS, QRS_POINTS),  # qrs_similarity
            similarity(points, usual, _ONSET, _ONSET_POINTS),  # onset_similarity
            ratio(own.area, expected.area) >> 1,  # area_vs_normal
            p_wave - (self._usual_p_wave_q4 >> 4),  # p_similarity_vs_usual
            (p_gap - size) << 1,  # p_gap
            (p_gap - (self._usual_p_gap_q4 >> 4)) * 3,  # p_gap_vs_usual
            (t_gap - size) << 1,  # t_gap
            (t_gap - (self._usual_t_gap_q4 >> 4)) * 3,  # t_gap_vs_usual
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
        """Add the beat to its cluster, and fill in its features of history, timing and noise."""
        detector, features, cluster = self.detector, reading.features, reading.cluster
        reading.interval = interval = timing.interval
        reading.predicted = timing.expected
        last = self._last
        if last and last.interval and interval:  # Even a pause that the label did not wait for.
            misfit = _misfit(last.interval, interval, last.predicted)
            last.cluster.note_pause(ratio(interval, last.predicted), misfit)
        cluster.absorb(self.beat, timing.prematurity, spiked)
        repeated = last is not None and last.cluster is cluster
        cluster.note_place(timing.coupling, reading.distance, repeated)
        store(features, _HISTORY_AT, self._history(reading, candidate.lead_candidates[self.lead]))
        store(features, _TIMING_AT, timing.features)
        noise = (
            candidate.score >> 1,  # score
            detector.clarity() << 1,  # clarity
            (detector.drift() + 64) << 1,  # drift
            detector.familiarity - 64,  # familiarity
            128 * flutter - 64,  # flutter
        )
        store(features, _NOISE_AT, noise)
        self._remember(reading, timing.prematurity)

    def _history(self, reading: BeatFeatures, seen: LeadCandidate | None) -> "tuple[int, ...]":
        beat, cluster, clusters = self.beat, reading.cluster, self.clusters
        last, normal = self._last or reading, clusters.normal or cluster
        own, spread, size = beat.template, beat.spread, log16(beat.template.perimeter)
        kin, usual = cluster.template.points, normal.template.points
        normal_size = log16(normal.template.perimeter) - 40
        bend = sharpest_bend(self._trace.wide, beat.centre)
        return (
            (beat.width - 36) * 3,  # width
            (log16(spread) - 104) * 3,  # spread
            ratio(spread << 4, normal.spread_q4) >> 1,  # spread_vs_normal
            ratio(own.area, own.perimeter) - 32,  # area_vs_perimeter
            (log16(bend) - size + 64) << 1,  # sharpest_bend
            (log16(area(own.points, T, T_POINTS)) - size) << 1,  # t_area
            seen.score >> 1 if seen else -48,  # lead_score
            seen.similarity - 128 if seen else -128,  # dominant_similarity
            (seen.width - 40) << 1 if seen else 0,  # morph_width
            ((normal.width_q4 >> 4) - 36) * 3,  # normal_width
            (normal.share >> 8) - 128,  # normal_share
            (log16(area(usual, P, P_POINTS)) - normal_size) << 1,  # normal_p_area
            self._usual_p_wave_q4 >> 4,  # usual_p_similarity
            _logarithmic(self._usual_distance_q4 >> 4),  # usual_distance
            64 if cluster is normal else -64,  # cluster_is_normal
            (log16(cluster.population) * 3 >> 1) - 96,  # cluster_population
            (log16(cluster.share + 512) - 200) << 1,  # cluster_share
            cluster.prematurity_q4 >> 3,  # cluster_prematurity
            (cluster.coupling_scatter_q4 >> 2) - 64,  # cluster_coupling_scatter
            cluster.pause_q4 >> 3,  # cluster_pause
            (cluster.misfit_q4 >> 1) - 64,  # cluster_compensation_misfit
            (cluster.repeating_q4 >> 4) - 50,  # cluster_repeating
            (cluster.spiked_q4 >> 4) - 50,  # cluster_spiked
            cluster.distance_q4 >> 4,  # cluster_distance_to_normal
            (cluster.width_q4 - normal.width_q4) >> 2,  # cluster_width_vs_normal
            ratio(cluster.template.area, normal.template.area),  # cluster_area_vs_normal
            similarity(kin, usual, QRS, QRS_POINTS),  # cluster_qrs_similarity
            similarity(kin, usual, _ONSET, _ONSET_POINTS),  # cluster_onset_similarity
            similarity(kin, usual, P, P_POINTS),  # cluster_p_similarity
            cluster.p_steadiness_q4 >> 4,  # cluster_p_steadiness
            (log16(gap(kin, usual, T, T_POINTS) + 8) - normal_size) << 1,  # cluster_t_gap
            _logarithmic(clusters.nearest_distance),  # distance_to_nearest
            _logarithmic(clusters.on_time_distance),  # distance_to_on_time
            reading.previous_distance,  # distance_to_previous
            last.distance,  # previous_distance_to_normal
            last.p_wave,  # previous_p_similarity
            (self._novelty_q4 >> 3) - 64,  # novelty
            (log16((self._early_normals_q8 >> 5) + 2) * 5 >> 2) - 96,  # early_normals
        )

    def _remember(self, reading: BeatFeatures, prematurity: int) -> None:
        cluster, distance, last = reading.cluster, reading.normal_distance, self._last or reading
        early_normal = (
            prematurity < -16
            and distance < (self._usual_distance_q4 >> 3) + 12
            and last.normal_distance < _NEAR_NORMAL
        )
        self._early_normals_q8 += (25600 * early_normal - self._early_normals_q8) >> 7
        if prematurity > -8:
            self._usual_distance_q4 += (
                (clip(distance, 0, 255) << 4) - self._usual_distance_q4
            ) >> 3
            if distance < _NEAR_NORMAL:
                self._usual_beats = beats = clip(self._usual_beats + 1, 0, 16)
                self._usual_p_wave_q4 += ((reading.p_wave << 4) - self._usual_p_wave_q4) >> 4
                self._usual_p_gap_q4 += ((reading.p_gap << 4) - self._usual_p_gap_q4) // beats
                self._usual_t_gap_q4 += ((reading.t_gap << 4) - self._usual_t_gap_q4) // beats
        self._novelty_q4 += (1600 * (cluster.population < 3) - self._novelty_q4) >> 3
        self._previous.copy(self.beat.template)
        self._last = reading
        self.clusters.count(cluster, reading.interval, prematurity)
