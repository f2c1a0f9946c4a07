"""A prelude for `cardiolet soak`: start just below the counter's wrap, and report the heap."""

import gc
import sys

from monitor.clock import CLOCK_MASK, SAMPLE_HZ
from runtime import parts

TYPE_CHECKING = False
if TYPE_CHECKING:
    from runtime.loop import Loop

_REPORT_BLOCKS = 8000  # Ten minutes, which is once round the soak's recording.


class _Watch(parts.Part):
    def __init__(self, loop: "Loop") -> None:
        self._loop = loop
        self._blocks = 0

    def step(self, spare_ms: int) -> None:
        self._blocks = (self._blocks + 1) % _REPORT_BLOCKS
        if not self._blocks:
            gc.collect()
            fields = {"bytes": gc.mem_alloc(), "word_bits": 64 if sys.maxsize >> 32 else 32}
            self._loop.emit("heap", self._loop.monitor.block.now, fields)


def attach(loop: "Loop") -> None:
    loop.monitor.block.now = CLOCK_MASK + 1 - 300 * SAMPLE_HZ
    loop.restart("soak")
    loop.parts.append(_Watch(loop))


parts.MODULES = (__name__,) + parts.MODULES
