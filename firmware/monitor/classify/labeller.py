"""Give each detected beat its label, once the next beat has come or is overdue."""

from micropython import const

from monitor.classify.atrial_run import AtrialRun
from monitor.classify.features import BeatFeatures, FeatureExtractor
from monitor.classify.timing import Timing
from monitor.clock import CLOCK_MASK, LONGEST_INTERVAL, SAMPLES_PER_BLOCK, elapsed
from monitor.fixed import clip
from monitor.signals import Beat, Block

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from monitor.acquire import Acquirer
    from monitor.detect.search import Candidate, Search
    from monitor.network import Network
    from monitor.signals import Emit, Steps

_DEADLINE = const(496)  # With the front end's delay and a block, a beat is out within 1.5 s.
_LEARNING_BEATS = const(6)
_SURE = const(48)
_SURE_ENOUGH = const(40)
_DOUBTFUL = const(16)
_RUN_ODDS = const(8)  # One ventricular beat makes the next more likely to be one.
_EARLY_RUN_ODDS = const(20)  # So does a supraventricular one,
_FIBRILLATION_ODDS = const(-32)  # but in atrial fibrillation no conducted beat is early.
_SPIKED_Q4 = const(800)
_SLOW_INTERVAL = const(216)  # 100 bpm
_OWN_DISTANCE = const(40)  # From the normal shape. An early beat must be closer.
_EARLY_DISTANCE = const(16)


class Labeller:
    def __init__(
        self,
        search: "Search",
        extractors: "list[FeatureExtractor]",
        acquirers: "list[Acquirer]",
        network: "Network",
        emit: "Emit",
    ) -> None:
        self.extractors = extractors
        self._search, self._acquirers, self._network, self._emit = search, acquirers, network, emit
        self._waiting: Beat | None = None
        self._readings: list[BeatFeatures] = []
        self._clearest: BeatFeatures | None = None
        self._spiked = self._in_run = self._early = False
        self._cut = False  # Every lead lost its signal close to the waiting beat.
        self._last_centre: int | None = None
        self._blind_from: int | None = None
        self._blind_until = 0
        self._timing, self._atrial_run = Timing(), AtrialRun()
        self._learning = _LEARNING_BEATS

    def relearn(self) -> None:
        for extractor in self.extractors:
            extractor.relearn()
        self._timing, self._atrial_run = Timing(), AtrialRun()
        self._learning = _LEARNING_BEATS

    def steps(self) -> "Steps":
        """Fill `block.beats` with the beats whose labels can now be decided."""
        search, detected = self._search, self._search.beats
        every_lead = (1 << len(self.extractors)) - 1
        while True:
            block = yield
            now, beats = block.now, block.beats
            if beats:
                beats.clear()
            if block.lost == every_lead:
                self._note_blindness((now - SAMPLES_PER_BLOCK) & CLOCK_MASK, now)
            if detected:
                self._take_detections(block)
            if waiting := self._waiting:
                if elapsed(now, waiting.time) >= _DEADLINE:
                    self._hurry(block, waiting, search.likely_next())
            elif (last := self._last_centre) is not None and elapsed(now, last) > LONGEST_INTERVAL:
                self._last_centre = None
            if beats:
                self._report(beats, now)

    def flush(self, block: Block, end: int) -> None:
        """The signal stopped at `end`: label every beat that is left."""
        block.beats.clear()
        self._take_detections(block)
        self._note_blindness(end, block.now)
        if self._waiting:
            self._hurry(block, self._waiting, None)
        self._report(block.beats, end)

    def _report(self, beats: "list[Beat]", now: int) -> None:
        for beat in beats:
            fields = {"label": beat.label, "cluster": beat.cluster, "reported": now}
            self._emit("beat", beat.time, fields)

    def _note_blindness(self, start: int, end: int) -> None:
        """No lead had signal between two times, so no interval spans them."""
        if self._blind_from is None:
            self._blind_from = start
        self._blind_until = end

    def _take_detections(self, block: Block) -> None:
        detected = self._search.beats
        for candidate in detected:
            self._add(candidate, block)
        detected.clear()

    def _add(self, candidate: "Candidate", block: Block) -> None:
        """Take a newly detected beat, which lets the one before it be labelled."""
        time, best = candidate.time, candidate.best
        readings: list[BeatFeatures] = []
        clearest, cut = None, True
        offset = weights = most_weight = 0
        for extractor in self.extractors:
            if weight := extractor.detector.weight():
                cut = False
            elif extractor.lead == candidate.lead:
                weight = 1
            else:
                continue
            reading = extractor.read(time, weight)
            readings.append(reading)
            offset += weight * (extractor.beat.centre - time)
            weights += weight
            if weight > most_weight:
                clearest, most_weight = reading, weight
        assert clearest
        interval = self._interval_to((time + offset // weights) & CLOCK_MASK)
        if self._waiting:
            self._decide(block, self._waiting, interval)

        beat, timing, shape = Beat(best.time, interval), self._timing, clearest.extractor.beat
        beat.lead, beat.cluster = clearest.extractor.lead, readings[0].cluster.number
        beat.centre, beat.width = shape.centre & CLOCK_MASK, shape.width
        beat.height_uv, beat.certainty = best.height_uv, candidate.score
        beat.p_wave = clearest.p_wave
        beat.predicted = timing.predicted
        timing.observe(interval, clearest.normal_distance)
        spiked = False
        for acquirer in self._acquirers:
            spiked = spiked or acquirer.paced(best.time)
        for reading in readings:
            reading.extractor.describe(reading, candidate, timing, spiked, block.flutter)
        self._waiting, self._readings, self._clearest = beat, readings, clearest
        self._cut, self._spiked = cut, spiked

    def _hurry(self, block: Block, beat: Beat, likely_next: int | None) -> None:
        """Label the waiting beat by when the next seems to be, or by its not having come yet."""
        until = elapsed(block.now - 90 if likely_next is None else likely_next, beat.time)
        blind = self._blind_from is not None and elapsed(self._blind_until, beat.time) > 0
        self._decide(block, beat, 0 if blind else max(until, 1))

    def _interval_to(self, centre: int) -> int:
        last, self._last_centre = self._last_centre, centre
        blind_from = self._blind_from
        if last is None:
            self._blind_from = None
            return 0
        if blind_from is not None and elapsed(centre, blind_from) > 0:
            if elapsed(centre, self._blind_until) >= 0:
                self._blind_from = None
            return 0
        return clip(elapsed(centre, last), 1, CLOCK_MASK)

    def _decide(self, block: Block, beat: Beat, after: int) -> None:
        """Label the waiting beat, given the interval `after` it (0 if unknown)."""
        network, before = self._network, beat.interval
        predicted = beat.predicted or before or after or 1
        sinus = self._timing.sinus or predicted
        run_odds = self._in_run * _RUN_ODDS
        early_odds = _FIBRILLATION_ODDS if block.fibrillating else self._early * _EARLY_RUN_ODDS
        ventricular = early = fused = paced = weights = 0  # Weighted log odds of each against N.
        for reading in self._readings:
            weight = reading.weight
            reading.complete(before or predicted, after or predicted, predicted, sinus)
            own_ventricular, own_early = network.run(reading.features), network.output(1)
            history = reading.cluster.weigh_in(own_ventricular - clip(own_early, 0, 256))
            ventricular += weight * (own_ventricular + history + run_odds)
            early += weight * (own_early + early_odds)
            fused += weight * network.output(2)
            paced += weight * network.output(3)
            weights += weight
        likeliest, odds = "V", ventricular
        for label, other in (("S", early), ("F", fused), ("/", paced)):
            if other > odds:
                likeliest, odds = label, other
        beat.ventricular = ventricular // weights
        label = self._label(beat, likeliest, odds // weights)
        beat.label = label = self._atrial_run.relabel(label, before, sinus)
        for reading in self._readings:
            reading.cluster.note_label(label, before, sinus)
        self._in_run, self._early = label == "V", label == "S"
        block.beats.append(beat)
        self._waiting = None

    def _label(self, beat: Beat, likeliest: str, odds: int) -> str:
        assert self._clearest
        cluster, learning = self._clearest.cluster, self._learning
        if learning:
            self._learning = learning - 1
        elif self._spiked and cluster.spiked_q4 >= _SPIKED_Q4:
            return "/"
        if odds < 0:
            return "N"
        if likeliest == "V" and self._is_conducted(beat):
            return "S" if 4 * beat.interval < 3 * beat.predicted else "N"
        if self._cut or not beat.interval or (learning and odds < _SURE):
            return "Q"
        if beat.certainty < _DOUBTFUL and cluster.population <= 2:
            return "Q"  # Like almost no beat before it, and hardly like a beat: artifact.
        if likeliest == "V" and odds + beat.certainty < _SURE_ENOUGH:
            return "Q"  # Motion is wide and early too, so a V must be sure one way or the other.
        return likeliest

    def _is_conducted(self, beat: Beat) -> bool:
        """The patient's own shape does not turn ventricular, however wide and fast."""
        if self._in_run and beat.interval < _SLOW_INTERVAL:
            return False
        limit = _EARLY_DISTANCE if 8 * beat.interval < 7 * beat.predicted else _OWN_DISTANCE
        for reading in self._readings:
            if not reading.cluster.is_conducted() or reading.normal_distance > limit:
                return False
        return True
