"""Collect garbage after a light block, before MicroPython has to in the middle of a heavy one."""

import gc

import micropython
from micropython import const

from monitor.heap import plug_holes

_OPEN_SPACE_WORDS = const(400)
_PLUG_ROUNDS = const(1000)
MARGIN_BYTES = const(48_000)  # Four seconds of garbage, with every part attached.
_BLOCKS_TO_LOOK = const(3)


class Collector:
    """New objects work their way up the heap, so the address of one says how full it is.

    Asking `gc` would take milliseconds.
    """

    def __init__(self) -> None:
        self.due = False
        self.open_space = 0  # The address at which allocation resumed after the last collection.
        self._limit = self._last_limit = self._least_span = 0
        self._blocks_waited = self._most_spare_ms = 0
        self._surprised = False

    def start(self) -> None:
        gc.threshold(-1)
        self.collect()
        free_bytes = gc.mem_free()
        self._limit = self.open_space + free_bytes - MARGIN_BYTES
        self._least_span = free_bytes >> 1
        self._last_limit = self.open_space + free_bytes - (free_bytes >> 2)

    def note(self, new: object) -> None:
        """Judge by an object that has just been made."""
        address = id(new)
        if address < self.open_space:  # Only a collection frees memory this early in the heap.
            self.due = self._surprised = True
        elif address > self._limit:
            # Open space creeps upwards, so near the end of the heap a shorter span must do.
            span = self._least_span >> 2 if address > self._last_limit else self._least_span
            if address > self.open_space + span:
                self.due = True

    def tend(self, spare_ms: int) -> None:
        """Call after each block while `due`.

        It waits for one as light as any that it has seen, and settles for less as time goes on.
        """
        self._most_spare_ms = max(self._most_spare_ms, spare_ms)
        waited = self._blocks_waited
        if self._surprised:
            self._tidy()
        elif waited >= _BLOCKS_TO_LOOK and spare_ms + 1 + waited // 3 >= self._most_spare_ms:
            self.collect()
        else:
            self._blocks_waited += 1

    def collect(self) -> None:
        gc.collect()
        self._tidy()

    def free_bytes(self) -> int:
        """After a collection, and with the holes that are then plugged."""
        gc.collect()
        free_bytes = gc.mem_free()
        self._tidy()
        return free_bytes

    @micropython.native  # Or its own frame would leave a hole.
    def _tidy(self) -> None:
        """A collection opens the holes that start-up left, and they slow every call: see `heap`."""
        self.due = self._surprised = False
        self._blocks_waited = 0
        try:
            self.open_space = plug_holes(_OPEN_SPACE_WORDS, _PLUG_ROUNDS)
        except MemoryError:
            self.open_space = 0  # The holes are needed.
