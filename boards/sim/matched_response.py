"""A probe for `cardiolet roc`: freeze the matched filter once it has learned, and slide it along.

It writes the time and size of the greatest response in every 26 samples, as two 32-bit words.
A size of 128 is that of a learned beat.
"""

import struct

from micropython import const
from probing import after

from monitor.detect.matched import WINDOW, MatchedFilter, whiten
from monitor.pipeline import Monitor
from monitor.signals import Block

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import BinaryIO

_LEARNING_SAMPLES = const(14 * 360)
_STEP = const(26)
_HEADROOM = const(2)


def attach(monitor: Monitor, file: "BinaryIO") -> None:
    lead, frozen, window = monitor.leads[0], MatchedFilter(), bytearray(WINDOW)
    time = _LEARNING_SAMPLES

    def slide(block: Block) -> None:
        nonlocal time
        if block.now <= _LEARNING_SAMPLES:
            frozen.weights[:] = lead.detector.dominant.weights
            frozen.height_uv = lead.detector.dominant.height_uv
        while time + WINDOW < block.now:
            height_uv = _HEADROOM * frozen.height_uv
            whiten(lead.trace.smooth, time, height_uv, window)
            response = frozen.respond(window, height_uv)[1]
            file.write(struct.pack("<2i", time + frozen._result[0], response))
            time += _STEP

    monitor.stages[after(monitor, "classify") :] = [("slide", slide)]
