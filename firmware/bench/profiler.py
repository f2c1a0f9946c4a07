"""Charges every cycle and byte to a stage, and sends the host one row for each block."""

import gc
import os
from array import array
from time import ticks_diff, ticks_us

import machine
import micropython
from micropython import const

from bench import heap_in_use
from bench.counters import cycle_counter, heap_counter
from bench.host import tell

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from runtime.loop import Loop

_OWN = const(0)  # Columns: the profiler's own work, which is left out,
_LOOP = const(1)  # and whatever no other column claims.
_RESERVE_BYTES = const(12288)
_STRESS_BLOCKS = const(40)
_STRESS_FILE = const("stress.bin")
_CALIBRATION_CALLS = const(32)


class Profiler:
    """A row is the counts of each column, then its bytes, then the pause in µs and the backlog."""

    def __init__(self, loop: "Loop", job: dict, heap_bytes: int) -> None:
        self._loop, self._stress = loop, bool(job.get("stress"))
        self._count, cycles_per_count = cycle_counter(job["emulated"])
        self._allocated = heap_counter(job["emulated"])
        stages = loop.monitor.stages
        names = ["", "loop", "capture", "link", "parts"] + [name for name, _ in stages]
        self._width = len(names)
        self._row = array("i", [0] * (2 * len(names) + 2))
        self._column = self._since = self._amount = self._blocks = 0
        self._entry_counts = self._exit_counts = 0
        self._calibrate()

        front_end, remote = loop.front_end, loop.remote
        front_end.take = self._timed(2 if job["emulated"] else _OWN, front_end.take, 0)
        remote.step = self._timed(3, remote.step, 1)
        remote.event = self._timed(3, remote.event, 3)
        loop.link.flush = self._timed(3, loop.link.flush, 0)
        for part in loop.parts:
            part.step, part.event = self._timed(4, part.step, 1), self._timed(4, part.event, 3)
            part.work = self._timed(4, part.work, 1)
        for index, (name, stage) in enumerate(stages):
            stages[index] = (name, self._timed(5 + index, stage, 0))
        self._flush = loop.link.__class__.flush

        facts = {"names": names, "cycles_per_count": cycles_per_count, "hz": machine.freq()}
        facts.update(heap_bytes=heap_bytes, heap_size=gc.mem_alloc() + gc.mem_free())
        tell(loop.link, "profile", facts)
        del names, facts
        self._tools_bytes = heap_in_use() - heap_bytes
        self._sweep_at_bytes = gc.mem_alloc() + gc.mem_free() - _RESERVE_BYTES
        self._clear(_OWN)

    @micropython.native
    def end_block(self, last: bool) -> None:
        """Collections are made here, so that they do not land on whichever stage is running."""
        self._switch(_OWN, self._entry_counts)
        link, row = self._loop.link, self._row
        link.flush()
        self._blocks += 1
        stress = self._stress and self._blocks % _STRESS_BLOCKS == 0
        if stress or self._amount > self._sweep_at_bytes:
            row[-2] = self._pause(stress)
        row[-1] = self._loop.front_end.backlog
        sent = bytes(row)
        self._clear(_OWN)
        link.send(0x50, sent)  # P
        self._flush(link)
        if last:
            self._finish()
        self._switch(_LOOP, 0)
        row[_LOOP] -= self._exit_counts

    def _pause(self, stress: bool) -> int:
        began_us = ticks_us()
        gc.collect()
        if stress:
            with open(_STRESS_FILE, "ab" if self._blocks % 640 else "wb") as file:
                file.write(bytes(4096))
        self._loop.tidy_heap()
        return ticks_diff(ticks_us(), began_us)

    def _finish(self) -> None:
        if self._stress and self._blocks >= _STRESS_BLOCKS:
            os.remove(_STRESS_FILE)
        heap_bytes = heap_in_use() - self._tools_bytes
        began = self._count()
        gc.collect()
        self._loop.tidy_heap()
        counts = ticks_diff(self._count(), began)
        facts = {"final_heap_bytes": heap_bytes, "collection": counts}
        facts["free_bytes"] = gc.mem_free() + self._tools_bytes
        tell(self._loop.link, "profile", facts)

    @micropython.native
    def _switch(self, column: int, overhead: int) -> int:
        counts = ticks_diff(self._count(), self._since)
        amount, previous = self._allocated(), self._column
        self._row[previous] += counts - overhead
        self._row[self._width + previous] += amount - self._amount
        self._column, self._amount = column, amount
        self._since = self._count()
        return previous

    def _clear(self, column: int) -> None:
        for index in range(len(self._row)):
            self._row[index] = 0
        self._column, self._amount, self._since = column, self._allocated(), self._count()

    def _timed(self, column: int, function: "Callable", arity: int) -> "Callable":
        """A wrapper for each number of arguments, because *args would allocate.

        They are native so that their frames are on the stack, and leave the heap as it would be.
        """
        switch, entry, leave = self._switch, self._entry_counts, self._exit_counts

        @micropython.native
        def with_none() -> object:
            caller = switch(column, entry)
            result = function()
            switch(caller, leave)
            return result

        @micropython.native
        def with_one(first: object) -> object:
            caller = switch(column, entry)
            result = function(first)
            switch(caller, leave)
            return result

        @micropython.native
        def with_three(first: object, second: object, third: object) -> None:
            caller = switch(column, entry)
            function(first, second, third)
            switch(caller, leave)

        return (with_none, with_one, with_none, with_three)[arity]

    def _calibrate(self) -> None:
        """Find what a wrapper adds to its caller and to the function that it wraps."""

        def nothing() -> None:
            pass

        outside = []
        for function in (nothing, self._timed(2, nothing, 0)):
            self._clear(_LOOP)
            for _ in range(_CALIBRATION_CALLS):
                function()
            self._switch(_OWN, 0)
            outside.append(self._row[_LOOP])
        self._entry_counts = (outside[1] - outside[0]) // _CALIBRATION_CALLS
        self._exit_counts = self._row[2] // _CALIBRATION_CALLS
