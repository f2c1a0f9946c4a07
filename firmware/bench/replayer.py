"""The real main loop, for a given number of blocks, with every event sent to the host."""

from array import array

from micropython import const

import board
from bench import heap_in_use
from bench.host import HostFrontEnd, PatientConsole, tell
from runtime.front_end import FrontEnd
from runtime.link import Link
from runtime.loop import Loop
from runtime.parts import attach_parts
from runtime.remote import EVENTS
from runtime.store import Config

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any


class _RecordedPulse:
    def __init__(self, path: str) -> None:
        self._file: Any = open(path, "rb")
        self._samples = array("H", (0, 0, 0))

    def take(self) -> "array | None":
        return self._samples if self._file.readinto(self._samples) and self._samples[0] else None

    def stop(self) -> None:
        self._file.close()


class Replayer:
    """On the emulator the blocks enter through SPI; on a real board, through the link."""

    def __init__(self, job: dict) -> None:
        self._job = job
        self._blocks_left = job["blocks"]
        self._port: Any = PatientConsole(board.console())
        self._profiler = None

    def run(self, tools_bytes: int) -> None:
        job = self._job
        try:
            config = Config(job)
        except ValueError as error:
            tell(Link(self._port), "refused", str(error))
            return
        front_end: Any
        watchdog = board.Watchdog()
        watchdog.tripped = False
        if job["emulated"]:
            pulse_sensor = _RecordedPulse("pulse.bin") if config.pulse else None
            front_end = FrontEnd(board.front_end(), config.leads, pulse_sensor)
        else:
            front_end = HostFrontEnd(config.leads)
            watchdog.stop()  # The host sets the pace.
            watchdog.feed = lambda: None
        self._loop = loop = Loop(board, config, front_end, self._port, watchdog, job["start"])
        front_end.link = loop.link
        loop.remote.streams = EVENTS
        if job.get("parts"):
            attach_parts(loop)
        if job.get("profile"):
            from bench.profiler import Profiler

            heap_bytes = heap_in_use() - tools_bytes
            self._profiler = Profiler(loop, job, heap_bytes)
        self._step_remote = loop.remote.step
        loop.remote.step = (
            self._profiler.apart(self._after_block) if self._profiler else self._after_block
        )
        try:
            loop.run()
        finally:
            watchdog.stop()
        tell(loop.link, "done", {"dropped_frames": front_end.dropped, "left_out": loop.left_out})

    def _after_block(self, flags: int) -> None:
        self._step_remote(flags)
        self._blocks_left -= 1
        if self._profiler:
            self._profiler.end_block(not self._blocks_left)
        if not self._blocks_left:
            self._loop.monitor.flush()
            self._loop.link.leaving = True
