"""When to collect on an ESP32, whose heap is several areas that come and go."""

import gc

import esp32  # pyright: ignore[reportMissingImports]
from micropython import const

from runtime.collector import MARGIN_BYTES, Collector

_MALLOC_CAP_DEFAULT = const(1 << 12)
_NOTES_PER_LOOK = const(4)  # A look goes through the whole heap's table.


def _free_bytes() -> int:
    """`mem_free` includes the area that the heap might gain, which it gains only by collecting."""
    return gc.mem_free() - max(area[2] for area in esp32.idf_heap_info(_MALLOC_CAP_DEFAULT))


class CountingCollector(Collector):
    """Counts what is free in the present areas, as an address says nothing of how full they are."""

    _notes = _least_free_bytes = 0

    def note(self, new: object) -> None:
        self._notes = (self._notes + 1) % _NOTES_PER_LOOK
        if not self._notes and _free_bytes() < self._least_free_bytes:
            self.due = True

    def collect(self) -> None:
        super().collect()
        self._least_free_bytes = min(_free_bytes() >> 1, MARGIN_BYTES)
