"""Keeps the reserve of a board that is short of heap.

The beats' clusters are the one thing that grows: by up to 7 KB a lead, in noise.
"""

import gc

from micropython import const

from runtime import memory
from runtime.parts import Part

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from runtime.loop import Loop

_BLOCKS_BETWEEN_LOOKS = const(13)
_FEWEST_CLUSTERS = const(4)


class Relief(Part):
    def __init__(self, loop: "Loop") -> None:
        self._loop, self._blocks = loop, 0

    def step(self, spare_ms: int) -> None:
        self._blocks = (self._blocks + 1) % _BLOCKS_BETWEEN_LOOKS
        loop, least = self._loop, memory.WORKING_BYTES
        if self._blocks or gc.mem_free() >= least or loop.collector.free_bytes() >= least:
            return
        for extractor in loop.monitor.labeller.extractors:
            if len(extractor.clusters.members) > _FEWEST_CLUSTERS:
                extractor.clusters._evict()
                loop.notify("low_memory", "no memory for the rarer shapes of beat", 60)


def attach(loop: "Loop") -> None:
    if loop.left_out:
        loop.parts.append(Relief(loop))
