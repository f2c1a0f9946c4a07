"""Pixels leave for the display by DMA, from a copy, while the processor goes on or sleeps."""

import micropython
import rp2
import wiring
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from machine import SPI, Pin

_BUFFER_BYTES = const(2160)  # As large as the canvas's.
_SSPDR = const(2)  # Words of an SPI controller.
_SSPSR = const(3)
_BUSY = const(1 << 4)
# For each chip and controller: its address in units of 4 KB, and its request for data to send.
_CONTROLLERS = {"RP2040": ((0x4003C, 16), (0x40040, 18)), "RP2350": ((0x40080, 24), (0x40088, 26))}


@micropython.viper
def _copy(target: ptr32, source: ptr32, count_bytes: int) -> bool:
    """In whole groups of 16 bytes. False if the source does not start on a word."""
    if uint(source) & 3:
        return False
    at = target
    end = uint(target) + count_bytes
    read = source
    while uint(at) < uint(end):
        at[0] = read[0]
        at[1] = read[1]
        at[2] = read[2]
        at[3] = read[3]
        at = ptr32(uint(at) + 16)
        read = ptr32(uint(read) + 16)
    return True


@micropython.viper
def _await_idle(page: int):
    spi = ptr32(page << 12)
    while spi[_SSPSR] & _BUSY:
        pass


class PixelDma:
    def __init__(self, spi: "SPI", cs: "Pin") -> None:
        self._spi, self._cs = spi, cs
        self._page, request = _CONTROLLERS[wiring.CHIP][wiring.DISPLAY_SPI]
        self._buffer = bytearray(_BUFFER_BYTES)
        self._sending = False
        channel: Any = rp2.DMA()
        control = channel.pack_ctrl(size=0, inc_write=False, treq_sel=request)
        channel.config(write=(self._page << 12) + 4 * _SSPDR, ctrl=control)
        self._channel = channel

    def select(self, level: int) -> None:
        """Takes the place of the CS pin, which after pixels stays low until the next command."""
        if self._sending:
            if level:
                return
            while self._channel.active():
                pass
            _await_idle(self._page)
            self._sending = False
            self._cs(1)
        self._cs(level)

    def write(self, pixels: memoryview) -> None:
        count, channel = len(pixels), self._channel
        if 0 < count <= _BUFFER_BYTES and _copy(self._buffer, pixels, count):
            channel.read, channel.count = self._buffer, count
            channel.active(1)
            self._sending = True
        else:
            self._spi.write(pixels)
