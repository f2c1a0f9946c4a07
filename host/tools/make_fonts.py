"""Render the screen's fonts from Roboto (Apache License 2.0, copyright 2015 Google Inc.).

    sudo apt-get install fonts-roboto-unhinted
    python host/tools/make_fonts.py /usr/share/fonts/truetype/roboto/unhinted/RobotoTTF

The file is a version byte, a count of fonts, then for each font its first character, character
count, height and bytes per glyph, then the widths of all glyphs, then the glyphs. A glyph is stored
column by column, at four bits a pixel.
"""

import struct
import sys
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageFont

OUTPUT = Path(__file__).parents[2] / "firmware/bedside/screen/fonts.bin"
VERSION = 1
OVERSAMPLING = 8


class Face(NamedTuple):
    file: str
    size: int
    height: int
    baseline: int
    first: str
    last: str
    more: str = ""
    """Letters that take the codes after `last`."""


FACES = (
    Face("Roboto-Medium.ttf", 12, 14, 11, "\x17", "\x7f", "".join(map(chr, range(0xC0, 0x100)))),
    Face("Roboto-Bold.ttf", 15, 16, 12, "\x17", "~"),
    Face("Roboto-Bold.ttf", 25, 20, 19, "+", "9"),
    Face("Roboto-Bold.ttf", 49, 38, 37, "+", "9"),
)

Pen = Callable[[ImageDraw.ImageDraw, Callable[..., list[float]]], None]


def _polygon(*points: float) -> Pen:
    return lambda draw, at: draw.polygon(at(*points), fill=255)


def _heart(draw: ImageDraw.ImageDraw, at: Callable[..., list[float]]) -> None:
    draw.ellipse(at(0, 0.5, 5.4, 5.9), fill=255)
    draw.ellipse(at(4.6, 0.5, 10, 5.9), fill=255)
    draw.polygon(at(0.6, 4.9, 5, 3, 9.4, 4.9, 5, 10), fill=255)


def _bell(draw: ImageDraw.ImageDraw, at: Callable[..., list[float]]) -> None:
    draw.ellipse(at(2, 0, 8, 6), fill=255)
    draw.polygon(at(2, 3, 8, 3, 8.3, 6, 9.8, 8, 0.2, 8, 1.7, 6), fill=255)
    draw.ellipse(at(3.7, 7.6, 6.3, 10.2), fill=255)


def _silenced_bell(draw: ImageDraw.ImageDraw, at: Callable[..., list[float]]) -> None:
    _bell(draw, at)
    draw.polygon(at(-1, 0.6, 1.6, -1.6, 11.6, 8.6, 9.4, 11), fill=0)
    draw.polygon(at(-0.2, 0.6, 0.7, -0.3, 10.3, 9.3, 9.4, 10.2), fill=255)


def _alarm_off(draw: ImageDraw.ImageDraw, at: Callable[..., list[float]]) -> None:
    """A triangle crossed out, as monitors show it."""
    draw.polygon(at(-0.8, 11, 5, -0.5, 10.8, 11), outline=255, width=OVERSAMPLING * 5 // 4)
    for ends in ((-0.4, 1.5, 10.4, 12.3), (10.4, 1.5, -0.4, 12.3)):
        draw.line(at(*ends), fill=255, width=OVERSAMPLING * 5 // 4)


SYMBOLS: dict[str, Pen] = {  # On a square of side 10. bedside/screen/theme.py names them.
    "\x17": _alarm_off,
    "\x18": _polygon(0, 8.5, 5, 1.5, 10, 8.5),
    "\x19": _polygon(0, 1.5, 5, 8.5, 10, 1.5),
    "\x1a": _polygon(1.5, 0, 8.5, 5, 1.5, 10),
    "\x1b": _polygon(8.5, 0, 1.5, 5, 8.5, 10),
    "\x1c": _heart,
    "\x1d": _bell,
    "\x1e": _silenced_bell,
    "\x1f": _polygon(0, 5.6, 1.5, 4.1, 3.7, 6.3, 8.6, 0.8, 10, 2.3, 3.7, 9.4),
    "\x7f": lambda draw, at: draw.rectangle(at(2, 0, 8, 9.5), outline=255, width=OVERSAMPLING),
}


def _symbol(pen: Pen, face: Face) -> Image.Image:
    side = round(face.size * 0.8)
    top = face.baseline - side + 0.5
    image = Image.new("L", ((side + 2) * OVERSAMPLING, face.height * OVERSAMPLING))

    def at(*values: float) -> list[float]:
        return [((1, top)[n % 2] + v * side / 10) * OVERSAMPLING for n, v in enumerate(values)]

    pen(ImageDraw.Draw(image), at)
    return image.reduce(OVERSAMPLING)


def _letter(letter: str, font: ImageFont.FreeTypeFont, face: Face) -> Image.Image:
    left, _, right, _ = font.getbbox(letter, anchor="ls")
    shift = max(0, -int(left))
    width = round(font.getlength(letter)) + (
        letter in "fjrt/_" and shift + right > font.getlength(letter)
    )
    image = Image.new("L", (width, face.height))
    ImageDraw.Draw(image).text((shift, face.baseline), letter, 255, font, anchor="ls")
    return image


def _pack(image: Image.Image) -> bytes:
    light = (np.asarray(image).T / 255) ** 0.8  # Thin strokes would look faint on a real panel.
    levels = np.rint(15 * light).astype(np.uint8).ravel()
    return (levels[::2] << 4 | levels[1::2]).tobytes()


def main(folder: Path) -> None:
    table = widths = glyphs = b""
    for face in FACES:
        font = ImageFont.truetype(
            folder / face.file, face.size, layout_engine=ImageFont.Layout.BASIC
        )
        letters = [chr(code) for code in range(ord(face.first), ord(face.last) + 1)] + [*face.more]
        images = [
            _symbol(SYMBOLS[c], face) if c in SYMBOLS else _letter(c, font, face) for c in letters
        ]
        stride = max(image.width for image in images) * face.height // 2
        table += struct.pack("<BBBH", ord(face.first), len(letters), face.height, stride)
        widths += bytes(image.width for image in images)
        glyphs += b"".join(_pack(image).ljust(stride, b"\0") for image in images)
    OUTPUT.write_bytes(bytes((VERSION, len(FACES))) + table + widths + glyphs)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
