"""The wires of the simulated board: standard input and output, with the host at the far end."""

import json
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

source: "Any" = sys.stdin.buffer


def tell(topic: str, body: object = None) -> None:
    """One line, marked so that the host can tell it from a stray print()."""
    sys.stdout.write("\x1e" + json.dumps((topic, body)) + "\n")


class Bus:
    """Stands for both the SPI bus and the chip select of the host's ADS1293 model."""

    def __init__(self) -> None:
        self._sent = b""

    def __call__(self, level: int) -> None:
        if level and self._sent:
            self._exchange(0)

    def write(self, data: bytes) -> None:
        self._sent += data

    def readinto(self, buffer: bytearray) -> None:
        buffer[:] = self._exchange(len(buffer))

    def _exchange(self, count: int) -> bytes:
        sent, self._sent = self._sent, b""
        tell("spi", list(sent + bytes(count)))
        return source.read(len(sent) + count)[len(sent) :]
