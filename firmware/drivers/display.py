"""A 320 x 240 SPI panel with an ILI9341 or an ST7789.

The controller is left in its upright order, so in landscape a window fills column by column. That
is the order in which a sweep and a line of text are made.
"""

from time import sleep_ms

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from machine import SPI, Pin

_SWRESET = const(b"\x01")
_SLPOUT = const(b"\x11")
_NORON = const(b"\x13")
_DISPON = const(b"\x29")
_CASET = const(b"\x2a")
_RASET = const(b"\x2b")
_RAMWR = const(b"\x2c")
_MADCTL = const(b"\x36")
_COLMOD = const(b"\x3a")

# MADCTL, and the command that turns inversion off or on, for the usual modules.
_PANELS = {"ili9341": (0x08, 0x20), "st7789": (0x40, 0x21)}
_FLIP_X = const(0x80)  # Bits of MADCTL.
_FLIP_Y = const(0x40)
_BGR = const(0x08)


class Display:
    def __init__(self, spi: "SPI", dc: "Pin", cs: "Pin", reset: "Pin | None") -> None:
        self._write, self._dc, self._cs, self._reset = spi.write, dc, cs, reset
        self.write_pixels = spi.write  # A board may have a way that does not wait.
        self._rows = bytearray(4)
        self._columns = bytearray(b"\0\0\x01\x3f")  # Every window reaches the right edge, 319.

    def start(
        self,
        controller: str,
        turned: bool = False,
        mirrored: bool = False,
        swapped: bool = False,
        inverted: bool = False,
    ) -> None:
        """The flags are for a module unlike the usual one. Takes 0.3 s; it is dark until `show`."""
        order, inversion = _PANELS[controller]
        order ^= (_FLIP_X | _FLIP_Y) * turned ^ _FLIP_X * mirrored ^ _BGR * swapped
        if self._reset:
            self._reset(0)
            sleep_ms(1)
            self._reset(1)
            sleep_ms(5)
        self._send(_SWRESET, None)
        sleep_ms(150)
        self._send(_SLPOUT, None)
        sleep_ms(120)
        self._send(_COLMOD, b"\x55")  # RGB565
        self._send(_MADCTL, bytes((order,)))
        self._send(bytes((inversion ^ inverted,)), None)
        self._send(_NORON, None)

    def show(self) -> None:
        self._send(_DISPON, None)

    def draw(self, x: int, y: int, height: int, pixels: memoryview) -> None:
        """Whole columns of big-endian RGB565, from x rightwards."""
        write, dc = self._write, self._dc
        rows, columns = self._rows, self._columns
        rows[1] = y
        rows[3] = y + height - 1
        columns[0] = x >> 8
        columns[1] = x & 0xFF
        self._cs(0)
        dc(0)
        write(_CASET)
        dc(1)
        write(rows)
        dc(0)
        write(_RASET)
        dc(1)
        write(columns)
        dc(0)
        write(_RAMWR)
        dc(1)
        self.write_pixels(pixels)
        self._cs(1)

    def _send(self, command: bytes, data: "bytes | None") -> None:
        self._cs(0)
        self._dc(0)
        self._write(command)
        if data:
            self._dc(1)
            self._write(data)
        self._cs(1)
