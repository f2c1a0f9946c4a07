"""Rectangles and text, drawn through one small buffer.

Both are generators that pause after each bufferful, so no drawing holds up the monitor for long.
The buffer is column by column like the panel: in its frames, x runs down and y runs across.
"""

import struct

from framebuf import GS4_HMSB, RGB565, FrameBuffer
from micropython import const

from bedside.screen.kernels import blend
from runtime.assets import open_asset

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from drivers.display import Display

_PIXELS = const(1080)
_TEXT_PIXELS = const(800)  # The rest of the buffer holds a glyph.
_DASH = const(45)  # Stands for a character that a font lacks.
_BOX = const(127)
_DOT = const(46)
_FONTS_VERSION = const(1)
_NOTHING_TO_DRAW = iter(())


def _code(point: int) -> int:
    """The accented letters of Latin-1 follow ASCII in the small font. Any other is a box."""
    return point if point < _BOX else point - 0x40 if 0xC0 <= point <= 0xFF else _BOX


class Canvas:
    """Glyphs are read from flash as they are needed. host/tools/make_fonts.py has the format."""

    def __init__(self, display: "Display") -> None:
        self.display = display
        self.pixels = memoryview(bytearray(2 * _PIXELS))
        self.shades = bytearray(32)
        self.shown: dict = {}  # The text at each position, with its ink and paper.
        self._palette = FrameBuffer(self.shades, 16, 1, RGB565)
        self._file = open_asset("bedside/screen/fonts.bin")
        version, count = self._file.read(2)
        if version != _FONTS_VERSION:
            raise ValueError("fonts.bin is of another version")
        table = [struct.unpack("<BBBH", self._file.read(5)) for _ in range(count)]
        offset = 2 + 5 * count + sum(row[1] for row in table)
        self._fonts = []
        for first, count, height, stride in table:
            self._fonts.append((first, self._file.read(count), height, stride, offset))
            offset += count * stride
        self._glyph = self.pixels[2 * _TEXT_PIXELS :]

    def area(
        self, x: int, y: int, width: int, height: int, paper: int, paint: "Callable | None" = None
    ) -> "Iterator[None]":
        """Fill a rectangle, calling `paint(frame, first, count)` for each band of its columns."""
        columns = _PIXELS // height
        frame = FrameBuffer(self.pixels, height, columns, RGB565)
        for first in range(0, width, columns):
            count = min(columns, width - first)
            frame.fill(paper)
            if paint:
                paint(frame, first, count)
            self.display.draw(x + first, y, height, self.pixels[: 2 * count * height])
            yield

    def text(
        self, box: tuple, text: str, font: int, ink: int, paper: int = 0, align: int = 0
    ) -> "Iterator[None]":
        """Fill a box (x, y, width, height) with a line of text, unless it shows that already."""
        at = box[0] << 8 | box[1]
        was = self.shown.get(at)
        if was and was[0] == text and was[1] == ink and was[2] == paper:
            return _NOTHING_TO_DRAW  # The usual case, which makes no generator and so no garbage.
        self.shown[at] = text, ink, paper
        return self._draw_text(box, text, font, ink, paper, align)

    def _draw_text(
        self, box: tuple, text: str, font: int, ink: int, paper: int, align: int
    ) -> "Iterator[None]":
        x, y, width, height = box
        codes = text.encode()
        if len(codes) != len(text):
            codes = bytes(_code(ord(letter)) for letter in text)
        first_code, widths, rows, stride, offset = self._fonts[font]
        glyphs, spare = bytearray(), width
        for code in codes:
            glyph = (
                code - first_code if 0 <= code - first_code < len(widths) else _DASH - first_code
            )
            if widths[glyph] > spare:  # Say that it is cut short.
                glyphs[-2:] = bytes((_DOT - first_code,)) * 2
                spare = 0
                break
            glyphs.append(glyph)
            spare -= widths[glyph]
        left, top = spare * align // 2, (height - rows + 1) // 2
        columns = _TEXT_PIXELS // height
        frame = FrameBuffer(self.pixels, height, columns, RGB565)
        for first in range(0, width, columns):
            count = min(columns, width - first)
            frame.fill(paper)
            blend(self.shades, ink, paper)
            at = left - first
            for glyph in glyphs:
                if -widths[glyph] < at < count and glyph + first_code != 32:
                    self._file.seek(offset + glyph * stride)
                    self._file.readinto(self._glyph, widths[glyph] * rows // 2)
                    shape = FrameBuffer(self._glyph, rows, widths[glyph], GS4_HMSB)
                    frame.blit(shape, top, at, -1, self._palette)
                at += widths[glyph]
            self.display.draw(x + first, y, height, self.pixels[: 2 * count * height])
            yield
