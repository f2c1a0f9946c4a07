"""Feed the monitor made-up signals, as the chip would send them."""

from monitor.pipeline import Monitor
from monitor.settings import Settings

ZERO_CODE = 0x798000
FRAME_HZ = 1600 / 3


def frames_of(microvolts):
    """Forty values as a block of frames, the same in every channel."""
    block = bytearray(400)
    for index, value in enumerate(microvolts):
        code = (ZERO_CODE + round(value * 11.61216)).to_bytes(3, "big")
        block[10 * index + 1 : 10 * index + 10] = code * 3
    return block


def blocks_of(signal, seconds):
    """`signal` maps seconds to microvolts."""
    for first in range(0, int(seconds * FRAME_HZ), 40):
        yield frames_of([signal(frame / FRAME_HZ) for frame in range(first, first + 40)])


def triangles(t):
    """1 mV by 80 ms, 75 a minute."""
    return 1000 * max(1 - abs(t % 0.8 - 0.4) / 0.04, 0)


def monitor_with_events(leads=1, **settings):
    events = []
    return Monitor(Settings(settings), leads, lambda *event: events.append(event)), events
