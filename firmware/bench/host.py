"""The link as a replay uses it: nothing may be dropped, so here it does wait."""

import json
import struct
import sys
from array import array
from time import ticks_ms

from micropython import const

from bench.bus import Bus
from drivers.ads1293 import ADS1293, REGISTER_BYTES, decode_flags
from runtime.capture import FRAMES_BYTES
from runtime.link import decode

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from drivers.console import Console
    from runtime.link import Link


class PatientConsole:
    """Waits for room, and leaves Ctrl-C alive."""

    def __init__(self, console: "Console") -> None:
        self.read, self.write, self._writable = console.read, console.write, console.writable
        self.open = self.close = lambda: None

    def writable(self) -> bool:
        while not self._writable():
            pass
        return True


def tell(link: "Link", topic: str, body: object = None) -> None:
    link.send(0x4A, json.dumps((topic, body)).encode())  # J
    link.flush()


class HostFrontEnd:
    """Takes the place of FrontEnd, asking the host's model of the chip for every block."""

    link: "Link"

    def __init__(self, lead_count: int) -> None:
        self.backlog = self.dropped = self._tag = 0
        self.due_ms = ticks_ms()
        self.findings: dict[str, str] = {}
        self._lead_count = lead_count

    def start(self) -> None:
        bus: Any = Bus(lambda sent: self._ask("spi", list(sent)))
        chip = ADS1293(bus, bus)
        chip.identify()
        chip.configure(self._lead_count)
        chip.start()

    def stop(self) -> None:
        pass

    def take(self) -> int:
        block = memoryview(self._ask("block"))
        self.frames = block[:FRAMES_BYTES]
        pulse = array("H", bytes(block[FRAMES_BYTES + REGISTER_BYTES :]))
        self.pulse = pulse if pulse[0] else None
        self.due_ms = ticks_ms()
        return decode_flags(block[FRAMES_BYTES:], self._lead_count)

    def _ask(self, topic: str, body: object = None) -> bytes:
        """Asks again, under the same tag, if the answer comes damaged."""
        self._tag += 1
        source: Any = sys.stdin.buffer
        packet = None
        while not packet or packet[:5] != struct.pack("<BI", 0x42, self._tag):  # B
            if not packet:
                tell(self.link, topic, (self._tag, body))
            packet = decode(source.readline().rpartition(b"~")[2])
        return packet[5:]
