"""Wire the stages together. Data flows one way, in the order of `Monitor.stages`."""

from array import array

from micropython import const

from monitor.acquire import Acquirer
from monitor.alarm import Alarms
from monitor.classify.labeller import Labeller
from monitor.clock import CLOCK_MASK, SAMPLES_PER_BLOCK
from monitor.compress import Compressor
from monitor.condition import Conditioner
from monitor.detect.evidence import Evidence
from monitor.detect.search import Search
from monitor.heap import plug_holes
from monitor.measure.quality import Quality
from monitor.models import context, label, shape
from monitor.morphs import Morphs
from monitor.network import Network
from monitor.rhythm import Rhythm
from monitor.settings import Settings
from monitor.signals import GAP, LEAD_OFF_SHIFT, OUT_OF_RANGE_SHIFT, Block, Trace

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

_FLUSH_BLOCKS = const(6)  # Enough for the last sample to pass every delay.


def _given(step: "Callable[[Block], None]", block: Block) -> "Callable[[], None]":
    return lambda: step(block)


class Lead:
    """The stages that each lead has to itself."""

    def __init__(self, index: int, start: int, network: Network) -> None:
        self.index = index
        self.trace = Trace()
        self.acquirer = Acquirer(index)
        self.conditioner = Conditioner(self.trace)
        self.compressor = Compressor(self.trace, start)
        self.morphs = Morphs(self.trace, self.compressor)
        self.evidence = Evidence(self.trace, self.morphs, network)


class Monitor:
    """Give it a block of frames every 75 ms; it calls `emit(kind, time, fields)` with events.

    A board that lacks the memory for waves, ST and identity passes `measure=False`.
    """

    def __init__(
        self,
        settings: Settings,
        lead_count: int,
        emit: "Callable[[str, int, dict], None]",
        start: int = 0,
        measure: bool = True,
    ) -> None:
        if not 1 <= lead_count <= 3:
            raise ValueError("the monitor takes 1 to 3 leads, not %d" % lead_count)
        self.settings = settings
        self.block = Block(start & CLOCK_MASK)
        self.shedding = False
        self._listener = emit
        self._emitted = False
        self._frames = bytearray()
        self._flags = self._start = 0

        network = Network(shape.LAYERS)
        self.leads = [Lead(index, start, network) for index in range(lead_count)]
        self.traces = [lead.trace for lead in self.leads]
        evidence = [lead.evidence for lead in self.leads]
        acquirers = [lead.acquirer for lead in self.leads]
        self.search = Search(evidence, Network(context.LAYERS))
        self.labeller = Labeller(self.traces, acquirers, evidence, Network(label.LAYERS))
        self.quality = Quality(settings, self.traces, self._emit)
        self.rhythm = Rhythm(settings, self.traces, self.quality, self._emit)
        self.measure = None
        self.alarms = Alarms(settings, self.quality, self.rhythm, self._emit)

        self.stages: list[tuple[str, Callable[[], None]]] = [
            ("acquire", self._acquire),
            ("condition", self._condition),
            ("compress", self._compress),
            ("detect", self._detect),
            ("classify", self._classify),
            ("quality", _given(self.quality.step, self.block)),
            ("rhythm", _given(self.rhythm.step, self.block)),
            ("alarm", _given(self.alarms.step, self.block)),
        ]
        if measure:
            from monitor.measure.stage import Measure

            self.measure = Measure(settings, self.traces, self.quality, self.rhythm, self._emit)
            self.stages.insert(-1, ("measure", _given(self.measure.step, self.block)))
            self.alarms.watch(self.measure.findings)

    def process(self, frames: bytearray, flags: int, pulse: array | None = None) -> None:
        """Take 40 frames of 10 bytes, the flags of `signals`, and any pulse samples."""
        self._frames, self._flags = frames, flags
        self.block.pulse = pulse
        self._run_stages()  # A frame as small as this method's is not on the heap: see `heap`.
        if self._emitted:
            self._emitted = False
            plug_holes()

    def flush(self) -> None:
        """The input has ended: label the beats that are still pending."""
        if not self._frames:
            return
        block = self.block
        end, lost = block.now, block.lost
        block.beats.clear()
        self._flags = GAP
        for _ in range(_FLUSH_BLOCKS):
            self._acquire()
            self._condition()
            self._compress()
            self._propose()
        self.search.flush(block.now)
        self._take_detections()
        self.labeller.note_blindness(end, block.now)
        self.labeller.hurry(block, None)
        self._report(end)
        if self.measure:
            self.measure.flush(block)
        if block.beats:  # They may complete a run.
            block.now, block.lost, block.gap = end, lost, False
            block.pulse = block.latest_qrs = None
            for stage in (self.quality, self.rhythm, self.alarms):
                stage.step(block)

    def relearn(self) -> None:
        """Forget this patient's beats, and learn them afresh."""
        for lead in self.leads:
            lead.evidence.relearn()
        self.labeller.relearn()
        self.quality.relearn()
        self.rhythm.relearn()
        if self.measure:
            self.measure.relearn()

    def _run_stages(self) -> None:
        for _, stage in self.stages:
            stage()

    def _emit(self, kind: str, time: int, fields: dict) -> None:
        self._emitted = True
        self._listener(kind, time, fields)

    def _acquire(self) -> None:
        block, flags = self.block, self._flags
        self._start = start = block.now
        block.now = (start + SAMPLES_PER_BLOCK) & CLOCK_MASK
        block.gap = gap = flags & GAP != 0
        lost = spikes = 0
        for lead in self.leads:
            acquirer, bit = lead.acquirer, 1 << lead.index
            off = gap or flags >> LEAD_OFF_SHIFT & bit
            acquirer.process(self._frames, off, flags >> OUT_OF_RANGE_SHIFT & bit, start)
            if acquirer.lost:
                lost |= bit
            if acquirer.spiked:
                spikes = 1
        block.lost, block.spikes = lost, spikes

    def _condition(self) -> None:
        for lead in self.leads:
            lead.conditioner.process(lead.acquirer.samples, self._start, self.settings.mains)

    def _compress(self) -> None:
        block = self.block
        flutter = False
        for lead in self.leads:
            lead.compressor.process(self._start)
            if lead.morphs.process(block.now):
                flutter = True
        block.flutter = flutter

    def _detect(self) -> None:
        block, search = self.block, self.search
        proposed = 0
        for lead in self.leads:
            lead.evidence.listen(block.now, block.lost >> lead.index & 1)
            proposed += lead.morphs.count
        if proposed:
            self._propose()
        search.step(block.now)
        block.latest_qrs = search.beats[-1].best.time if search.beats else None

    def _propose(self) -> None:
        for lead in self.leads:
            morphs = lead.morphs
            for index in range(morphs.count):
                sighting = lead.evidence.examine(morphs.candidates[index], self.block.now)
                if sighting:
                    self.search.add(sighting, lead.index)

    def _classify(self) -> None:
        block, labeller = self.block, self.labeller
        if block.beats:
            block.beats.clear()
        if block.lost and block.lost + 1 == 1 << len(self.leads):
            labeller.note_blindness(self._start, block.now)
        if self.search.beats:
            self._take_detections()
        if labeller.due(block.now):
            labeller.hurry(block, self.search.likely_next())
        if block.beats:
            self._report(block.now)

    def _take_detections(self) -> None:
        for candidate in self.search.beats:
            self.labeller.add(candidate, self.block)
        self.search.beats.clear()

    def _report(self, now: int) -> None:
        for beat in self.block.beats:
            fields = {"label": beat.label, "cluster": beat.cluster, "reported": now}
            self._emit("beat", beat.time, fields)
