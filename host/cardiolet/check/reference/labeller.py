"""Reference for a beat's label."""

import numpy as np

from cardiolet.check.reference.features import BeatFeatures, FeatureExtractor, later_features, sign
from cardiolet.check.reference.lead_detector import LeadDetector
from cardiolet.check.reference.network import Network, clip
from cardiolet.check.reference.search import Candidate
from cardiolet.check.reference.timing import AtrialRun, Timing
from cardiolet.sim.taps import TappedBeat


class Labeller:
    """`add` and `hurry` return the beats that they label."""

    def __init__(self, leads: list[LeadDetector], network: Network) -> None:
        self._leads, self._network = leads, network
        self._extractors = [FeatureExtractor(index, lead) for index, lead in enumerate(leads)]
        self._timing, self._atrial_run = Timing(), AtrialRun()
        self._waiting: tuple[TappedBeat, dict[int, BeatFeatures], bool, bool] | None = None
        self._last_centre: int | None = None
        self._blind: tuple[int, int] | None = None
        self._labelled, self._last_label = 0, ""
        self.fibrillating = False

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
                reading, lead_candidate, self._timing, beat.interval, spiked
            )
            reading.features += [*timing, candidate.score // 2, 2 * lead.clarity]
            reading.features += [2 * (lead.drift + 64), lead.familiarity - 64, sign(flutter)]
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

    def _decide(self, after: int, following: dict[int, BeatFeatures]) -> list[TappedBeat]:
        if not self._waiting:
            return []
        (beat, readings, spiked, cut), self._waiting = self._waiting, None
        predicted = beat.predicted or beat.interval or after or 1
        before, after = beat.interval or predicted, after or predicted
        odds, sinus = np.zeros(4, np.int64), self._timing.sinus or predicted
        for lead, reading in readings.items():
            later = later_features(before, after, predicted, sinus, following.get(lead))
            own, cluster = np.array(self._network(reading.features + later)), reading.cluster
            margin = clip(int(own[0] - max(own[1], 0)), -96, 96)
            own[0] += 3 * cluster.vote_q4 // 64 + 8 * (self._last_label == "V")
            cluster.vote_q4 += (16 * margin - cluster.vote_q4) // min(cluster.population + 1, 24)
            own[1] += -32 if self.fibrillating else 20 * (self._last_label == "S")
            odds += reading.weight * own
        likeliest = "VSF/"[odds.argmax()]
        odds //= sum(reading.weight for reading in readings.values())
        cluster, learning = readings[beat.lead].cluster, self._labelled < 6
        artifact = beat.certainty < 16 and cluster.population <= 2
        artifact |= likeliest == "V" and odds.max() + beat.certainty < 40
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
        beat.label = self._atrial_run.relabel(beat.label, beat.interval, sinus)
        ectopic = (beat.label == "V" and 10 * beat.interval < 9 * sinus) - (beat.label == "N")
        for reading in readings.values():
            reading.cluster.conducted += beat.label == "N" and beat.interval >= 216
            reading.cluster.ectopic = clip(reading.cluster.ectopic + ectopic, 0, 8)
        beat.ventricular = int(odds[0])
        self._labelled, self._last_label = self._labelled + 1, beat.label
        return [beat]
