"""A 320 x 240 panel with an ILI9341 or an ST7789, which turns a board's SPI traffic into pixels.

The traffic comes as records: the level of the D/C line, a 16-bit little-endian length, the bytes.
"""

import io
import os
import struct
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

from cardiolet.errors import InputError

WIDTH, HEIGHT = 320, 240

_RECORD = struct.Struct("<BH")
_NOP, _SWRESET, _SLPIN, _SLPOUT, _NORON = 0x00, 0x01, 0x10, 0x11, 0x13
_INVOFF, _INVON, _DISPOFF, _DISPON = 0x20, 0x21, 0x28, 0x29
_CASET, _RASET, _RAMWR, _MADCTL, _COLMOD = 0x2A, 0x2B, 0x2C, 0x36, 0x3A
_PARAMETER_BYTES = {_CASET: 4, _RASET: 4, _MADCTL: 1, _COLMOD: 1}
_MY, _MX, _MV, _BGR = 0x80, 0x40, 0x20, 0x08


class Panel:
    """The usual modules: an ILI9341's glass is BGR; an ST7789's is mirrored, and inverts.

    Safe to read from one thread while another feeds it.
    """

    def __init__(self, controller: str = "ili9341") -> None:
        if controller not in ("ili9341", "st7789"):
            raise InputError(f"unknown display {controller!r}; there are ili9341 and st7789")
        self.controller = controller
        self.version = 0
        """Grows whenever the picture may have changed."""
        self.pixels_written = 0
        self.faults: set[str] = set()
        """What the controller would have refused or ignored."""
        self._lock = threading.RLock()
        self._memory = np.zeros((WIDTH, HEIGHT), np.uint16)  # By page, then by column.
        self._memory[::2] = 0x8410  # Its memory holds anything at power-on.
        self._unread = b""
        self._reset()

    def feed(self, traffic: bytes) -> None:
        """Take more traffic, cut anywhere."""
        with self._lock:
            data, at = self._unread + traffic, 0
            while at + _RECORD.size <= len(data):
                is_data, length = _RECORD.unpack_from(data, at)
                end = at + _RECORD.size + length
                if end > len(data):
                    break
                if is_data:
                    self._take_data(data[end - length : end])
                else:
                    for command in data[end - length : end]:
                        self._take_command(command)
                at = end
            self._unread = data[at:]

    @contextmanager
    def cable(self) -> Iterator[int]:
        """A file descriptor for a simulated board to write its traffic to."""
        ours, theirs = os.pipe()
        reader = threading.Thread(target=self._listen, args=(ours,), daemon=True)
        reader.start()
        try:
            yield theirs
        finally:
            os.close(theirs)
            reader.join(5)

    def pixels(self) -> NDArray[np.uint8]:
        """What a person would see, as [row, column, RGB]."""
        with self._lock:
            if self._asleep or not self._on:
                return np.zeros((HEIGHT, WIDTH, 3), np.uint8)
            st7789 = self.controller == "st7789"
            words = (self._memory[:, ::-1] if st7789 else self._memory).T.copy()
            if self._inverted != st7789:
                words = ~words
            swapped = bool(self._order & _BGR) == st7789
        red, green, blue = words >> 11, words >> 5 & 63, words & 31
        planes = [red << 3 | red >> 2, green << 2 | green >> 4, blue << 3 | blue >> 2]
        return np.stack(planes[::-1] if swapped else planes, axis=-1).astype(np.uint8)

    def png(self, scale: int = 1) -> bytes:
        from PIL import Image

        file = io.BytesIO()
        Image.fromarray(self.pixels().repeat(scale, 0).repeat(scale, 1)).save(file, "PNG")
        return file.getvalue()

    def _listen(self, descriptor: int) -> None:
        with open(descriptor, "rb", buffering=0) as pipe:
            while traffic := pipe.read(1 << 16):
                self.feed(traffic)

    def _reset(self) -> None:
        self._asleep, self._on, self._inverted = True, False, False
        self._order, self._format = 0, 0x66
        self._spans = {_CASET: (0, HEIGHT - 1), _RASET: (0, WIDTH - 1)}
        self._command, self._pending, self._cursor = 0, b"", 0

    def _take_command(self, command: int) -> None:
        self._command, self._pending, self._cursor = command, b"", 0
        if command == _SWRESET:
            self._reset()
        elif command in (_SLPIN, _SLPOUT):
            self._asleep = command == _SLPIN
        elif command in (_DISPOFF, _DISPON):
            self._on = command == _DISPON
        elif command in (_INVOFF, _INVON):
            self._inverted = command == _INVON
        elif command in (_NOP, _RAMWR, _NORON, *_PARAMETER_BYTES):
            return
        else:
            self.faults.add(f"unknown command 0x{command:02X}")
        self.version += 1

    def _take_data(self, data: bytes) -> None:
        command, data = self._command, self._pending + data
        self._pending = data
        if command == _RAMWR:
            self._pending = data[len(data) & ~1 :]
            self._write(np.frombuffer(data, ">u2", len(data) // 2))
        elif len(data) > _PARAMETER_BYTES.get(command, 0):
            self.faults.add(f"too many parameters for 0x{command:02X}")
        elif command == _MADCTL and data:
            self._order = data[0]
        elif command == _COLMOD and data:
            self._format = data[0]
        elif len(data) == 4:
            self._spans[command] = struct.unpack(">HH", data)

    def _write(self, words: NDArray[np.uint16]) -> None:
        memory = self._memory[:: -1 if self._order & _MY else 1, :: -1 if self._order & _MX else 1]
        memory = memory.T if self._order & _MV else memory
        (left, right), (top, bottom) = self._spans[_CASET], self._spans[_RASET]
        if self._format & 7 != 5:
            self.faults.add("pixels in another format than RGB565")
        elif not (left <= right < memory.shape[1] and top <= bottom < memory.shape[0]):
            self.faults.add("a window outside the panel")
        else:
            window = memory[top : bottom + 1, left : right + 1]
            end = self._cursor + len(words)
            if end > window.size:
                self.faults.add("more pixels than the window holds")
                return
            window.flat[self._cursor : end] = words
            self._cursor = end
            self.pixels_written += len(words)
            self.version += 1
