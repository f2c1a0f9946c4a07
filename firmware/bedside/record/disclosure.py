"""Full disclosure: one lead's line segments from the compressor, at two bytes each."""

import struct

from micropython import const

from monitor.clock import CLOCK_MASK, elapsed

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from monitor.pipeline import Lead, Monitor
    from monitor.signals import Beat

_MASK = const(1023)
_ENTRY_BYTES = const(380)
_LONGEST_STEP = const(127)  # Samples across, and units of 16 uV up or down.
_BEAT = const(0x80)


class Disclosure:
    """Follows lead II, or another while that has no signal."""

    def reset(self, monitor: "Monitor") -> None:
        self._leads = leads = monitor.leads
        self._usual = leads[min(max(monitor.settings.lead_ii, 0), len(leads) - 1)]
        self._begin(self._usual, False, monitor.block.now)

    def note(self, beat: "Beat") -> None:
        offset = elapsed(beat.time, self._time)
        self.payload.extend(struct.pack("<Bh", _BEAT | ord(beat.label), offset))

    def advance(self, now: int, lost: int) -> "bytearray | None":
        """Call at least every two seconds. Returns a payload whenever one is complete."""
        compressor, smooth = self._lead.compressor, self._lead.trace.smooth
        vertices, payload = compressor.vertices, self.payload
        tail, time, level = self._tail, self._time, self._level
        while tail != compressor.head:
            vertex = vertices[tail]
            tail = (tail + 1) % len(vertices)
            across, up = (vertex - time) & _MASK, (smooth[vertex] + 8 >> 4) - level
            time, level = (time + across) & CLOCK_MASK, level + up
            while across > _LONGEST_STEP or not -_LONGEST_STEP <= up <= _LONGEST_STEP:
                pieces = max(across, abs(up)) // _LONGEST_STEP + 1
                payload.extend(struct.pack("Bb", across // pieces, up // pieces))
                across, up = across - across // pieces, up - up // pieces
            payload.append(across)
            payload.append(up & 0xFF)
        self._tail, self._time, self._level = tail, time, level
        lead = self._choose(lost)
        blind = lost >> lead.index & 1
        if len(payload) < _ENTRY_BYTES and lead is self._lead and blind == self._blind:
            return None
        self._begin(lead, blind, now)
        return payload

    def _choose(self, lost: int) -> "Lead":
        if lost >> self._usual.index & 1:
            for lead in self._leads:
                if not lost >> lead.index & 1:
                    return lead
        return self._usual

    def _begin(self, lead: "Lead", blind: int, now: int) -> None:
        self._lead, self._blind, self._tail = lead, blind, lead.compressor.head
        vertex = lead.compressor.vertices[self._tail - 1]
        self._time = (now - ((now - vertex) & _MASK)) & CLOCK_MASK
        self._level = lead.trace.smooth[vertex] + 8 >> 4
        header = struct.pack("<IBBh", self._time, lead.index, blind, self._level - 2048)
        self.payload = bytearray(header)
