"""Give each detected beat its label, once the next beat has come or is overdue."""

from micropython import const

from monitor.classify.reader import LATER_AT, TIMING_AT, Reader, Reading, closeness
from monitor.classify.shape import Complex
from monitor.classify.timing import Timing
from monitor.clock import CLOCK_MASK, elapsed
from monitor.detect.search import Candidate
from monitor.fixed import clip, ratio
from monitor.network import Network, store
from monitor.signals import Beat, Block, Trace

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from monitor.acquire import Acquirer
    from monitor.detect.evidence import Evidence

_LABELS = ("V", "S", "F", "/")  # The model's outputs: the log odds of each against N.
_DEADLINE = const(496)  # With the front end's delay and a block, a beat is out within 1.5 s.
_LONGEST_INTERVAL = const(21600)
_LEARNING_BEATS = const(6)
_SURE = const(48)
_DOUBTFUL = const(16)
_RUN_ODDS = const(16)  # One ventricular beat makes the next more likely to be one.
_SPIKED_Q4 = const(800)


class Labeller:
    def __init__(
        self,
        traces: "list[Trace]",
        acquirers: "list[Acquirer]",
        evidence: "list[Evidence]",
        network: Network,
    ) -> None:
        self.readers = [Reader(lead, trace, Complex()) for lead, trace in enumerate(traces)]
        self._acquirers, self._evidence, self._network = acquirers, evidence, network
        self._waiting: Beat | None = None
        self._readings: list[Reading | None] = []
        self._spiked = self._in_run = False
        self._cut = False  # Every lead lost its signal close to the waiting beat.
        self._last_centre: int | None = None
        self._blind_from: int | None = None
        self._blind_until = 0
        self._timing = Timing()
        self._learning = _LEARNING_BEATS

    def relearn(self) -> None:
        for reader in self.readers:
            reader.relearn()
        self._timing = Timing()
        self._learning = _LEARNING_BEATS

    def note_blindness(self, start: int, end: int) -> None:
        """No lead had signal between two times, so no interval spans them."""
        if self._blind_from is None:
            self._blind_from = start
        self._blind_until = end

    def add(self, candidate: Candidate, block: Block) -> None:
        """Take a newly detected beat, which lets the one before it be labelled."""
        weights = [evidence.weight() for evidence in self._evidence]
        cut = not any(weights)
        weights[candidate.lead] = max(weights[candidate.lead], 1)
        readings = [
            reader.read(candidate.time) if weight else None
            for reader, weight in zip(self.readers, weights)
        ]
        lead = weights.index(max(weights))
        clearest = readings[lead]
        assert clearest
        offset = 0
        for reading, weight in zip(readings, weights):
            if reading:
                reading.weight = weight
                offset += weight * (reading.centre - candidate.time)
        centre = (candidate.time + offset // sum(weights)) & CLOCK_MASK
        beat = Beat(candidate.best.time, self._interval_to(centre))
        if self._waiting:
            self._decide(block, beat.interval, readings)
        beat.lead, beat.width = lead, clearest.width
        beat.centre = clearest.centre & CLOCK_MASK
        beat.height_uv, beat.certainty = candidate.best.height_uv, candidate.score
        beat.predicted = self._timing.predicted
        self._describe(beat, candidate, readings, block.flutter)
        self._waiting, self._readings, self._cut = beat, readings, cut

    def due(self, now: int) -> bool:
        """Whether a beat can wait no longer for the next."""
        if self._waiting:
            return elapsed(now, self._waiting.time) >= _DEADLINE
        if self._last_centre is not None and elapsed(now, self._last_centre) > _LONGEST_INTERVAL:
            self._last_centre = None
        return False

    def hurry(self, block: Block, likely_next: int | None) -> None:
        """Label the waiting beat by when the next seems to be, or by its not having come yet."""
        if self._waiting:
            until = elapsed(
                block.now - 90 if likely_next is None else likely_next, self._waiting.time
            )
            blind = (
                self._blind_from is not None and elapsed(self._blind_until, self._waiting.time) > 0
            )
            self._decide(block, 0 if blind else max(until, 1), None)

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
        return max(elapsed(centre, last), 1)

    def _describe(
        self, beat: Beat, candidate: Candidate, readings: "list[Reading | None]", flutter: bool
    ) -> None:
        clearest = readings[beat.lead]
        assert clearest
        timing = self._timing.observe(beat.interval, clearest.normal_distance)
        prematurity = self._timing.prematurity
        self._spiked = spiked = any([each.paced(beat.time) for each in self._acquirers])
        for lead, reading in enumerate(readings):
            if reading:
                sighting = candidate.sightings[lead]
                self.readers[lead].describe(reading, sighting, beat.interval, prematurity, spiked)
                rest = (
                    candidate.score >> 1,
                    self._evidence[lead].clarity() << 1,
                    (self._evidence[lead].drift() + 64) << 1,
                    self._evidence[lead].familiarity - 64,
                    128 * flutter - 64,
                )
                store(reading.features, TIMING_AT, timing + rest)
                if not beat.cluster:
                    beat.cluster = reading.family.number
        beat.p_wave = clearest.p_wave

    def _decide(self, block: Block, after: int, following: "list[Reading | None] | None") -> None:
        """Label the waiting beat, given the interval `after` it (0 if unknown)."""
        beat = self._waiting
        assert beat
        predicted = beat.predicted or beat.interval or after or 1
        before, after = beat.interval or predicted, after or predicted
        pause = ratio(after, predicted)
        odds = [0] * len(_LABELS)
        weights = 0
        for lead, reading in enumerate(self._readings):
            if reading is None:
                continue
            family = reading.family
            family.note_pause(pause)
            then = following[lead] if following else None
            later = (
                pause,
                ratio(after, before),
                clip(ratio(before + after, 2 * predicted), -63, 63) << 1,
                family.pause_q4 >> 3,
                64 if then else -64,
                closeness(then.normal_distance) if then else -32,
                closeness(then.previous_distance) if then else 0,
                then.p_wave if then else 0,
                64 if then and then.family is family else -64,
                clip(pause, -31, 31) << 2,
            )
            store(reading.features, LATER_AT, later)
            ventricular = self._network.run(reading.features)
            history = family.weigh_in(ventricular - clip(self._network.output(1), 0, 256))
            odds[0] += reading.weight * (history + self._in_run * _RUN_ODDS)
            for index in range(len(odds)):
                odds[index] += reading.weight * self._network.output(index)
            weights += reading.weight
        beat.ventricular = odds[0] // weights
        beat.label = self._label(beat, _LABELS[odds.index(max(odds))], max(odds) // weights)
        for reading in self._readings:
            if reading:
                reading.family.label = beat.label
        self._in_run = beat.label == "V"
        block.beats.append(beat)
        self._waiting = None

    def _label(self, beat: Beat, likeliest: str, odds: int) -> str:
        reading = self._readings[beat.lead]
        assert reading
        learning = self._learning
        self._learning = max(learning - 1, 0)
        if self._spiked and reading.family.spiked_q4 >= _SPIKED_Q4 and not learning:
            return "/"
        if odds < 0:
            return "N"
        if self._cut or not beat.interval or (learning and odds < _SURE):
            return "Q"
        if beat.certainty < _DOUBTFUL and reading.family.population <= 2:
            return "Q"  # Like almost no beat before it, and hardly like a beat: artifact.
        return likeliest
