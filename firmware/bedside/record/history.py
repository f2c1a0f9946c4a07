"""The last seconds of every lead, packed without loss, so that a strip can start before its alarm.

A chunk is packed just before it leaves the traces. That makes their 2.4 s part of the history at
no cost, and by then its beats have their labels.
"""

import struct

import micropython
from micropython import const

from monitor.clock import CLOCK_MASK

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from monitor.signals import Beat, Trace

CHUNK_SAMPLES = const(108)  # Four blocks.
LAG_CHUNKS = const(8)

_LAG_SAMPLES = const((LAG_CHUNKS + 1) * CHUNK_SAMPLES)
_RING_BYTES = const(4608)  # About 5.5 s of three leads.
_MOST_CHUNKS = const(36)
_HEADER_BYTES = const(8)
_MASK = const(1023)
_ESCAPE = const(12)


@micropython.viper
def _pack_lead(ring: ptr8, at: int, trace: ptr16, start: int) -> int:
    """Rice-code the second differences. Returns the end, or _RING_BYTES if they do not fit.

    Bound: samples span 32000, so a folded difference is under 2**17, and `bits` under 2**25.
    """
    before = latest = 32768
    mean_x4 = 64
    bits = count = 0
    for t in range(start, start + CHUNK_SAMPLES):
        if at > _RING_BYTES - 6:
            return _RING_BYTES
        x = trace[t & _MASK]
        folded = (x - 2 * latest + before) << 1
        if folded < 0:
            folded = -1 - folded
        before = latest
        latest = x
        width = 0
        while mean_x4 >> width >= 8:
            width += 1
        zeros = folded >> width
        if zeros >= _ESCAPE:
            zeros = _ESCAPE
            width = 17
        if t == start:
            before = x
        else:
            mean_x4 += folded - (mean_x4 >> 2)
        count += zeros
        while count >= 8:
            ring[at] = bits
            at += 1
            bits = 0
            count -= 8
        folded = (folded & ((1 << width) - 1)) | (1 << width)
        count += width + 1
        while count >= 8:
            count -= 8
            ring[at] = bits | (folded >> count)
            at += 1
            bits = 0
        bits |= (folded << (8 - count)) & 0xFF
    if count:
        ring[at] = bits
        at += 1
    return at


class History:
    """Chunks are numbered; those from `first` to before `end` are held."""

    def __init__(self) -> None:
        self.end = 0
        self._ring = memoryview(bytearray(_RING_BYTES))
        self.reset([], 0)

    def reset(self, traces: "list[Trace]", now: int) -> None:
        self.start = now  # Of the next chunk.
        self.first = self.end
        self._traces = traces
        self._starts: list[int] = []
        self._beats: list[int] = []
        self._head = self._lost = 0
        self._unripe = LAG_CHUNKS

    def note(self, beat: "Beat") -> None:
        self._beats.append((beat.time & _MASK) << 8 | ord(beat.label))

    def chunk(self, number: int) -> memoryview:
        at = self._starts[number - self.first]
        return self._ring[at + 2 : self._ring[at] | self._ring[at + 1] << 8]

    def advance(self, lost: int) -> None:
        """Call every CHUNK_SAMPLES, with the leads that were without signal meanwhile."""
        self._lost = (self._lost & 0xFFFFFF) << 3 | lost
        if self._unripe:
            self._unripe -= 1
            return
        start, self.start = self.start, (self.start + CHUNK_SAMPLES) & CLOCK_MASK
        beats, starts, at = self._take_beats(start), self._starts, self._head
        end = self._pack(at + _HEADER_BYTES + len(beats), start)
        if end == _RING_BYTES:
            self._forget(at, end)
            at = 0
            end = self._pack(_HEADER_BYTES + len(beats), start)
        self._forget(at, end)
        struct.pack_into("<HIBB", self._ring, at, end, start, self._lost >> 24, len(beats) // 2)
        self._ring[at + _HEADER_BYTES : at + _HEADER_BYTES + len(beats)] = beats
        starts.append(at)
        self._head = end
        self.end += 1

    def _pack(self, at: int, start: int) -> int:
        for trace in self._traces:
            at = _pack_lead(self._ring, at, trace.wide, start & _MASK)
        return at

    def _take_beats(self, start: int) -> bytes:
        taken, beats = b"", self._beats
        while beats:
            offset = ((beats[0] >> 8) - start) & _MASK
            if CHUNK_SAMPLES <= offset <= _LAG_SAMPLES:
                break
            label = beats.pop(0) & 0xFF
            if offset < CHUNK_SAMPLES:  # Or else it came before the history began.
                taken += bytes((offset, label))
        return taken

    def _forget(self, start: int, end: int) -> None:
        starts = self._starts
        while starts and (start <= starts[0] < end or len(starts) == _MOST_CHUNKS):
            starts.pop(0)
            self.first += 1
