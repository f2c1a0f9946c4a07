"""Keeps the reserve of a board that is short of heap.

The beats' clusters are the one thing that grows: by up to 7 KB a lead, in noise.
"""

import gc

from micropython import const

from monitor import heap
from runtime import memory
from runtime.collector import Collector
from runtime.parts import Part

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from runtime.loop import Loop

_BLOCKS_BETWEEN_LOOKS = const(13)
_FEWEST_CLUSTERS = const(4)


class FrequentCollector(Collector):
    """If garbage ran through all that is free, what lives on among it would break it all up."""

    def start(self) -> None:
        heap.holes_needed = True
        gc.threshold(self.free_bytes() >> 2)

    def note(self, new: object) -> None:
        pass


class Relief(Part):
    def __init__(self, loop: "Loop") -> None:
        self._loop, self._blocks = loop, 0

    def step(self, spare_ms: int) -> None:
        self._blocks = (self._blocks + 1) % _BLOCKS_BETWEEN_LOOKS
        if not self._blocks and not self._has_reserve():
            self._drop_clusters()

    def _has_reserve(self) -> bool:
        try:
            bytearray(memory.COMMAND_BYTES)
        except MemoryError:
            return False
        least = memory.WORKING_BYTES
        return gc.mem_free() >= least or self._loop.collector.free_bytes() >= least

    def _drop_clusters(self) -> None:
        loop = self._loop
        for extractor in loop.monitor.labeller.extractors:
            while len(extractor.clusters.members) > _FEWEST_CLUSTERS:
                extractor.clusters._evict()
                loop.notify("low_memory", "no memory for the rarer shapes of beat", 60)


def attach(loop: "Loop") -> None:
    if loop.left_out:
        loop.parts.append(Relief(loop))
        if type(loop.collector) is Collector:  # A board's own knows its heap better.
            loop.collector = FrequentCollector()
