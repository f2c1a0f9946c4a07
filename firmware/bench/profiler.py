"""Charges every cycle and byte to a stage, and sends the host one row for each block.

This is for a real board and for stock MicroPython. The emulator profiles an image from outside.
"""

import gc
import os
from array import array
from time import ticks_diff, ticks_us

import machine
import micropython
from micropython import const

from bench import heap_in_use
from bench.counters import cycle_counter, flash_cache_page, heap_counter
from bench.host import tell
from runtime.collector import MARGIN_BYTES

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from runtime.loop import Loop

_OWN = const(0)  # Columns: the profiler's own work, which is left out,
_LOOP = const(1)  # whatever no other column claims,
_CAPTURE = const(2)
_LINK = const(3)
_PARTS = const(4)  # what the parts must do in each block,
_SPARE = const(5)  # and what they do with the time that is left.
_COLLECTION = const(6)
_NAMES = ("", "loop", "capture", "link", "parts", "spare time", "collection")

_COLUMN = const(0)  # Slots of the ledger.
_SINCE = const(1)
_AMOUNT = const(2)
_WIDTH = const(3)
_CACHE_PAGE = const(4)
_ROW = const(5)

_CTR_HIT = const(3)  # Words of XIP_CTRL. A write clears each.
_CTR_ACC = const(4)

_RESERVE_BYTES = const(8192)
_ROWS_AT_ONCE = const(6)
_STRESS_BLOCKS = const(40)
_STRESS_FILE = const("stress.bin")
_CALIBRATION_CALLS = const(32)


@micropython.viper
def _switch(ledger: ptr32, column: int, overhead: int, count: object, allocated: object) -> int:
    """Charge the column in use, and return it. A ledger is five words of state and then a row."""
    counts = (int(count()) - ledger[_SINCE]) & ((int(1) << 30) - 1)  # pyright: ignore
    previous = ledger[_COLUMN]
    cache = ptr32(ledger[_CACHE_PAGE] << 16)
    if ledger[_CACHE_PAGE] and previous != _OWN and previous != _COLLECTION:
        hits = cache[_CTR_HIT]
        ledger[_ROW + 2 * ledger[_WIDTH] + 1] += cache[_CTR_ACC]
        ledger[_ROW + 2 * ledger[_WIDTH]] += hits
    amount = int(allocated())  # pyright: ignore[reportCallIssue]
    if previous != _OWN:
        ledger[_ROW + previous] += counts - overhead
        ledger[_ROW + ledger[_WIDTH] + previous] += amount - ledger[_AMOUNT]
    ledger[_COLUMN] = column
    ledger[_AMOUNT] = amount
    if ledger[_CACHE_PAGE]:
        cache[_CTR_ACC] = 0
        cache[_CTR_HIT] = 0
    ledger[_SINCE] = int(count())  # pyright: ignore[reportCallIssue]
    return previous


class Profiler:
    """A row is the counts of each column, then the bytes of each, then the flash cache's hits and
    accesses, the pause in µs and the backlog."""

    def __init__(self, loop: "Loop", job: dict, heap_bytes: int) -> None:
        self._loop, self._stress = loop, bool(job.get("stress"))
        self._count, cycles_per_count = cycle_counter(job["emulated"])
        self._allocated = heap_counter(job["emulated"])
        stages, page = loop.monitor.stages, flash_cache_page()
        names: list[str] = list(_NAMES)
        for name, _ in stages:
            if name not in names:
                names.append(name)
        self._ledger = array("i", [_OWN, 0, 0, len(names), page] + [0] * (2 * len(names) + 4))
        self._row = memoryview(self._ledger)[_ROW:]
        self._rows = array("i", list(self._row) * _ROWS_AT_ONCE)
        self._blocks = self._entry_counts = self._exit_counts = 0
        self._calibrate()

        front_end, remote, collector = loop.front_end, loop.remote, loop.collector
        front_end.take = self._timed(_CAPTURE if job["emulated"] else _OWN, front_end.take, 0)
        remote.step = self._timed(_LINK, remote.step, 1)
        streaming = _LINK if job.get("parts") else _OWN  # Or it is only how the host learns.
        remote.event = self._timed(streaming, remote.event, 3)
        self._flush, self._collect = loop.link.flush, collector.collect
        loop.link.flush = self._timed(streaming, loop.link.flush, 0)
        collector.collect = self._timed(_COLLECTION, collector.collect, 0)
        self._start, collector.start = collector.start, self._begin
        loop.send_in_spare_time = self._timed(_SPARE, loop.send_in_spare_time, 0)
        for part in loop.parts:
            part.step = self._timed(_PARTS, part.step, 1)
            part.event = self._timed(_PARTS, part.event, 3)
            part.work = self._timed(_SPARE, part.work, 1)
        for index, (name, stage) in enumerate(stages):
            stages[index] = (name, self._timed(names.index(name), stage, 1))

        facts = {"names": names, "cycles_per_count": cycles_per_count, "hz": machine.freq()}
        facts.update(heap_bytes=heap_bytes, heap_size=gc.mem_alloc() + gc.mem_free())
        facts["flash_cache"] = bool(page)
        tell(loop.link, "profile", facts)
        del names, facts
        self._tools_bytes = heap_in_use() - heap_bytes
        self._sweep_at_bytes = gc.mem_alloc() + gc.mem_free() - _RESERVE_BYTES

    def apart(self, function: "Callable") -> "Callable":
        """Leave out a function of one argument, in which `end_block` is called."""
        return self._timed(_OWN, function, 1)

    def end_block(self, last: bool) -> None:
        """The heap must not fill up within a stage, which would then be blamed."""
        loop, row, rows = self._loop, self._row, self._rows
        if loop.link.queued_bytes:
            loop.link.flush()
        filled = self._blocks % _ROWS_AT_ONCE * len(row)
        self._blocks += 1
        if self._stress and self._blocks % _STRESS_BLOCKS == 0:
            row[-2] = self._pause()
        elif self._allocated() > self._sweep_at_bytes:
            loop.collector.collect()
        row[-1] = loop.front_end.backlog
        for index in range(len(row)):
            rows[filled + index], row[index] = row[index], 0
        filled += len(row)
        if last or filled == len(rows):
            loop.link.send(0x50, bytes(memoryview(rows)[:filled]))  # P
            self._flush()
        if last:
            self._finish()

    def _begin(self) -> None:
        """The loop's start-up ends with that of its collector."""
        self._start()
        self._clear(_LOOP)

    def _clear(self, column: int) -> None:
        self._turn_to(_OWN)
        for index in range(len(self._row)):
            self._row[index] = 0
        self._turn_to(column)

    def _turn_to(self, column: int) -> None:
        _switch(self._ledger, column, 0, self._count, self._allocated)

    def _pause(self) -> int:
        began_us = ticks_us()
        with open(_STRESS_FILE, "ab" if self._blocks % 640 else "wb") as file:
            file.write(bytes(4096))
        self._collect()
        return ticks_diff(ticks_us(), began_us)

    def _finish(self) -> None:
        if self._stress and self._blocks >= _STRESS_BLOCKS:
            os.remove(_STRESS_FILE)
        heap_bytes = heap_in_use() - self._tools_bytes
        free_bytes = gc.mem_free() + self._tools_bytes
        began = self._count()
        self._collect()
        counts = ticks_diff(self._count(), began)
        facts = {"final_heap_bytes": heap_bytes, "collection": counts}
        facts["free_bytes"] = max(free_bytes - MARGIN_BYTES, free_bytes // 2)
        tell(self._loop.link, "profile", facts)

    def _timed(self, column: int, function: "Callable", arity: int) -> "Callable":
        """A wrapper for each number of arguments, because *args would allocate.

        They are native and take all they need as a default, so that they neither look up a name
        nor touch the heap. Their cost is then constant, and can be calibrated away.
        """
        tools = _switch, self._ledger, self._count, self._allocated
        needs = tools + (column, self._entry_counts, self._exit_counts, function)

        @micropython.native
        def with_none(needs: tuple = needs) -> object:
            switch, ledger, count, allocated, column, entry, leave, function = needs
            caller = switch(ledger, column, entry, count, allocated)
            result = function()
            switch(ledger, caller, leave, count, allocated)
            return result

        @micropython.native
        def with_one(first: object, needs: tuple = needs) -> object:
            switch, ledger, count, allocated, column, entry, leave, function = needs
            caller = switch(ledger, column, entry, count, allocated)
            result = function(first)
            switch(ledger, caller, leave, count, allocated)
            return result

        @micropython.native
        def with_three(first: object, second: object, third: object, needs: tuple = needs) -> None:
            switch, ledger, count, allocated, column, entry, leave, function = needs
            caller = switch(ledger, column, entry, count, allocated)
            function(first, second, third)
            switch(ledger, caller, leave, count, allocated)

        return (with_none, with_one, with_none, with_three)[arity]

    def _calibrate(self) -> None:
        """Find what a wrapper adds to its caller and to the function that it wraps."""

        def nothing(_: object) -> None:
            pass

        outside = []
        for function in (nothing, self._timed(_CAPTURE, nothing, 1)):
            self._clear(_LOOP)
            for _ in range(_CALIBRATION_CALLS):
                function(None)
            self._turn_to(_OWN)
            outside.append(self._row[_LOOP])
        self._entry_counts = (outside[1] - outside[0]) // _CALIBRATION_CALLS
        self._exit_counts = self._row[_CAPTURE] // _CALIBRATION_CALLS
