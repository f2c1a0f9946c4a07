"""The simulated board: the host's chip model in bulk, on a clock that the host paces."""

import os
import sys
from array import array

import rig
import virtual_time

from bench.bus import Bus
from drivers.ads1293 import ADS1293, NO_ACCESS
from drivers.console import Console
from monitor.clock import FRAMES_PER_BLOCK
from runtime.capture import FRAMES_BYTES, SLOT_BYTES, Capture

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from drivers.display import Display

NAME = "sim"

_BLOCK_BYTES = SLOT_BYTES + 6
_batch = bytearray(200 * _BLOCK_BYTES)  # The most that the rig sends at a time.
_pulse = array("H", (0, 0, 0))


class _BulkCapture(Capture):
    def start(self) -> None:
        self.chip.start()
        self._began_us = virtual_time.now_us + 6 * rig.period_us
        self._blocks = memoryview(b"")

    def stop(self) -> None:
        self.chip.stop()

    def take(self) -> int:
        block_us = FRAMES_PER_BLOCK * (rig.period_us or 1875)
        late_us = virtual_time.now_us - self._began_us
        waiting = max(0, late_us // block_us)
        if waiting:
            self._began_us += block_us
            if not self._blocks:
                self._blocks = rig.ask("blocks", "%de-6" % late_us, _batch)
            waiting = waiting if self._blocks else 0
        wait_us = self._began_us + block_us - virtual_time.now_us
        self.due_ms = virtual_time.ticks_add(virtual_time.ticks_ms(), max(0, wait_us + 999) // 1000)
        if waiting:
            block, self._blocks = self._blocks[:_BLOCK_BYTES], self._blocks[_BLOCK_BYTES:]
            self.frames, self.registers = block[:FRAMES_BYTES], block[FRAMES_BYTES:SLOT_BYTES]
            _pulse[:] = array("H", bytes(block[SLOT_BYTES:]))
            if self.access != NO_ACCESS:
                self.chip.write(self.access >> 8, self.access & 0xFF)
        return waiting


class _PulseSensor:
    def take(self) -> "array | None":
        return _pulse if _pulse[0] else None

    def stop(self) -> None:
        pass


def front_end() -> Capture:
    bus: Any = Bus(rig.transfer)
    return _BulkCapture(ADS1293(bus, bus), 1)


def console() -> Console:
    """Writes wait for the host, which takes none of the board's time."""
    port = Console()
    port.writable = lambda: True
    return port


def display() -> "Display | None":
    """The fourth argument is the panel's cable, or -1."""
    if int(sys.argv[4]) < 0:
        return None
    from display import wired_to

    return wired_to(open(int(sys.argv[4]), "wb"))


def controls() -> tuple:
    return None, None, None


def marker() -> "Callable[[int], None]":
    return lambda _: None


def pulse_sensor() -> _PulseSensor:
    return _PulseSensor()


class Watchdog:
    """Ends the simulation, where a board would be reset."""

    tripped = False

    def __init__(self) -> None:
        virtual_time.on_sleep = self._check
        self.feed()

    def feed(self) -> None:
        self._deadline_us = virtual_time.now_us + 4_000_000

    def stop(self) -> None:
        virtual_time.on_sleep = None

    def _check(self, until_us: int) -> None:
        if not rig.period_us:  # As in the demo. The rig must still set the pace, and switch off.
            rig.transfer(b"")
        if until_us > self._deadline_us:
            print("the watchdog has reset the board", file=sys.stderr)
            if "crash.log" in os.listdir():
                with open("crash.log") as log:
                    sys.stderr.write(log.read())
            raise SystemExit(1)
