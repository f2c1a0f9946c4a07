"""Wire the stages together. Data flows in the order of `Monitor.stages`.

Only `Block.fibrillating` goes back, from the rhythm to the next block's labels.
"""

from array import array

import micropython
from micropython import const

from monitor.acquire import Acquirer
from monitor.alarm.machine import Alarms
from monitor.classify.features import FeatureExtractor
from monitor.classify.labeller import Labeller
from monitor.clock import CLOCK_MASK
from monitor.compress import Compressor
from monitor.condition import condition
from monitor.detect.lead_detector import LeadDetector
from monitor.detect.search import Search
from monitor.heap import FRAMES_ON_HEAP, plug_holes
from monitor.models import context, label, shape
from monitor.morphs import Morphs
from monitor.network import Network
from monitor.quality.stage import Quality
from monitor.rhythm.stage import Rhythm
from monitor.settings import Settings
from monitor.signals import GAP, Block, Trace, advance, started

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from monitor.signals import Emit, Stage

_FLUSH_BLOCKS = const(6)  # Enough for the last sample to pass every delay.
_PLUG_EVENTS = const(4)  # Each leaves a few holes in the heap.


@micropython.native
def _run(stages: "list[tuple[str, Stage]]", block: Block) -> None:
    for _, stage in stages:
        stage(block)


class Lead:
    """The stages that each lead has to itself."""

    def __init__(self, index: int, start: int, network: Network, settings: Settings) -> None:
        self.index = index
        self.trace = Trace()
        self.acquirer = Acquirer(index)
        self.compressor = Compressor(self.trace, start)
        self.morphs = Morphs(self.trace, self.compressor)
        self.detector = LeadDetector(self.trace, self.morphs, network, settings)
        self.extractor = FeatureExtractor(index, self.trace, self.detector)

    def signal_path(self, settings: Settings) -> "list[tuple[str, Stage]]":
        """From frames to morphs."""
        return [
            ("acquire", started(self.acquirer.steps())),
            ("condition", started(condition(self.acquirer.samples, self.trace, settings))),
            ("compress", started(self.compressor.steps())),
            ("compress", started(self.morphs.steps())),
        ]


class Monitor:
    """Give it a block of frames every 75 ms; it calls `emit(kind, time, fields)` with events.

    A board that lacks the memory for waves, ST and identity passes `measure=False`.
    """

    def __init__(
        self,
        settings: Settings,
        lead_count: int,
        emit: "Emit",
        start: int = 0,
        measure: bool = True,
    ) -> None:
        if not 1 <= lead_count <= 3:
            raise ValueError("the monitor takes 1 to 3 leads, not %d" % lead_count)
        self.settings = settings
        self.block = Block(start & CLOCK_MASK)
        self.shedding = False
        self._listener = emit
        self._events = 0

        network = Network(shape.LAYERS)
        self.leads = leads = [Lead(n, start, network, settings) for n in range(lead_count)]
        self.traces = [lead.trace for lead in leads]
        self.search = Search([lead.detector for lead in leads], Network(context.LAYERS))
        extractors, acquirers = (
            [lead.extractor for lead in leads],
            [lead.acquirer for lead in leads],
        )
        self.labeller = Labeller(
            self.search, extractors, acquirers, Network(label.LAYERS), self._emit
        )
        self.quality = Quality(settings, self.traces, self._emit)
        self.rhythm = Rhythm(settings, self.traces, self.quality, self._emit)
        self.measure = None
        self.alarms = Alarms(settings, self.quality, self.rhythm, self._emit)

        self._signal_path: list[tuple[str, Stage]] = [("acquire", started(advance(start)))]
        for lead in leads:
            self._signal_path += lead.signal_path(settings)
        self.stages = self._signal_path + [
            ("detect", started(lead.detector.listen(1 << lead.index))) for lead in leads
        ]
        self.stages += [
            ("detect", started(self.search.steps())),
            ("classify", started(self.labeller.steps())),
            ("quality", self.quality.step),
            ("rhythm", self.rhythm.step),
            ("alarm", self.alarms.step),
        ]
        if measure:
            from monitor.measure.stage import Measure

            self.measure = Measure(settings, self.traces, self.quality, self.rhythm, self._emit)
            self.stages.insert(-1, ("measure", self.measure.step))
            self.alarms.watch(self.measure.findings)

    @micropython.native
    def process(self, frames: bytearray, flags: int, pulse: array | None = None) -> None:
        """Take 40 frames of 10 bytes, the flags of `signals`, and any pulse samples."""
        block = self.block
        block.frames, block.flags, block.pulse = frames, flags, pulse
        _run(self.stages, block)  # Two small frames, so that neither is on the heap: see `heap`.
        if self._events >= _PLUG_EVENTS:
            self._events = 0
            if FRAMES_ON_HEAP:
                plug_holes()

    def flush(self) -> None:
        """The input has ended: label the beats that are still pending."""
        block = self.block
        if not block.frames:
            return
        end, lost = block.now, block.lost
        block.flags = GAP
        for _ in range(_FLUSH_BLOCKS):
            _run(self._signal_path, block)
            self.search.propose(block.now)
        self.search.flush(block.now)
        self.labeller.flush(block, end)
        if self.measure:
            self.measure.flush(block)
        if block.beats:  # They may complete a run.
            block.now, block.lost = end, lost
            block.pulse = block.latest_qrs = None
            for stage in (self.quality, self.rhythm, self.alarms):
                stage.step(block)

    def relearn(self) -> None:
        """Forget this patient's beats, and learn them afresh."""
        for lead in self.leads:
            lead.detector.relearn()
        self.labeller.relearn()
        self.quality.relearn()
        self.rhythm.relearn()
        if self.measure:
            self.measure.relearn()

    def _emit(self, kind: str, time: int, fields: dict) -> None:
        self._events += 1
        self._listener(kind, time, fields)
