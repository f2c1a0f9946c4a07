"""An SPI bus whose chip is the host's model."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable


class Bus:
    """Stands for the chip select too. `transfer` makes one whole access."""

    def __init__(self, transfer: "Callable[[bytes], bytes]") -> None:
        self._transfer = transfer
        self._sent = b""

    def __call__(self, level: int) -> None:
        if level and self._sent:
            self.readinto(bytearray())

    def write(self, data: bytes) -> None:
        self._sent += data

    def readinto(self, buffer: "bytearray | memoryview") -> None:
        sent, self._sent = self._sent, b""
        buffer[:] = self._transfer(sent + bytes(len(buffer)))[len(sent) :]
