"""A replay that names its stages to the emulator's profiler, sim/emulator/tracer.mjs.

That is all it does for the profile: no wrapper stands between the firmware's functions. It is put
in the emulated board's file system, and is no part of an image.
"""

import gc
import os
from time import ticks_diff, ticks_us

import machine
from machine import mem32

from bench import heap_in_use
from bench.host import tell
from bench.replayer import Replayer
from runtime.collector import MARGIN_BYTES
from runtime.loop import Loop

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_HEAP_SIZE = 0x40070004
_STAGE, _OBJECT, _BACKLOG, _PAUSE, _FINISH = [0x40074000 + 4 * word for word in range(5)]
_NAMES = ["", "loop", "collection", "spare time", "streaming", "trial", "capture", "link", "parts"]
_NEW_BLOCK, _END = 254, 255
_STRESS_BLOCKS = 40
_STRESS_FILE = "stress.bin"


def _mark(stage: "str | int", *callables: object) -> None:
    if isinstance(stage, str) and stage not in _NAMES:
        _NAMES.append(stage)
    mem32[_STAGE] = _NAMES.index(stage) if isinstance(stage, str) else stage
    for each in callables:
        mem32[_OBJECT] = id(each)


class _MarkedReplayer(Replayer):
    def watch(self, loop: Loop, run: "Callable", tools_bytes: int) -> None:
        for name, stage in loop.monitor.stages:
            _mark(name, stage)
        for part in map(type, loop.parts):
            _mark("parts", part.step, part.event)
            _mark("spare time", part.work)
        _mark("spare time", getattr(Loop, "send_in_spare_time", None))
        _mark("capture", type(loop.front_end).take)
        _mark("link", type(loop.remote).step)
        _mark("streaming", type(loop.remote).event, type(loop.link).flush)
        _mark("collection", type(loop.collector).collect)
        _mark("", _MarkedReplayer._after_block)
        _mark(_NEW_BLOCK, type(loop.monitor).process)
        _mark(_END, type(loop.monitor).flush)
        facts = {"names": _NAMES, "hz": machine.freq(), "heap_bytes": heap_in_use() - tools_bytes}
        mem32[_HEAP_SIZE] = facts["heap_size"] = gc.mem_alloc() + gc.mem_free()
        run(loop)
        facts["final_heap_bytes"] = heap_in_use() - tools_bytes
        free_bytes = gc.mem_free() + tools_bytes
        facts["free_bytes"] = max(free_bytes - MARGIN_BYTES, free_bytes // 2)
        for count in range((facts["free_bytes"] - tools_bytes) // 48):
            _ = (count,) * 9  # As much garbage as a collection finds.
        _mark("trial", type(loop.collector).collect)
        loop.collector.collect()
        mem32[_FINISH] = 1
        tell(loop.link, "profile", facts)

    def _after_block(self, flags: int) -> None:
        mem32[_BACKLOG] = self._loop.front_end.backlog
        blocks = self._job["blocks"] - self._blocks_left + 1
        if self._job["stress"] and blocks % _STRESS_BLOCKS == 0:
            began_us = ticks_us()
            with open(_STRESS_FILE, "wb") as file:
                file.write(bytes(4096))
            os.remove(_STRESS_FILE)
            gc.collect()
            mem32[_PAUSE] = ticks_diff(ticks_us(), began_us)
        super()._after_block(flags)


def replay(job: dict, heap_before_bytes: int) -> None:
    """`heap_before_bytes` is what was in use with the firmware proper imported, and no tool."""
    replayer, run = _MarkedReplayer(job), Loop.run
    Loop.run = lambda self: replayer.watch(self, run, tools_bytes)
    tools_bytes = heap_in_use() - heap_before_bytes
    replayer.run(tools_bytes)
