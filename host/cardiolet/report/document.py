"""A report before it is HTML or PDF: figures, tables, and drawings in millimetres."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

WIDTH_MM = 260  # Fits across both A4 and Letter.

INK = "#16202a"
FAINT = "#66727f"
RULE = "#d9dfe5"
PANEL = "#f3f6f9"
ACCENT = "#0b6e75"
PRIORITY_COLOURS = {"high": "#c62828", "medium": "#c98a00", "low": "#0b8ca6"}

NONE = "\N{EN DASH}"

Anchor = Literal["start", "middle", "end"]


def printable(text: str) -> str:
    return "".join(c if c.isprintable() else "\N{REPLACEMENT CHARACTER}" for c in text)


class Link(str):
    """A cell that names the drawing with that `name`."""


class Stroke(NamedTuple):
    """A line through points shaped (n, 2), lifted at each NaN."""

    points: np.ndarray
    colour: str
    width: float


class Box(NamedTuple):
    x: float
    y: float
    width: float
    height: float
    colour: str


class Text(NamedTuple):
    x: float
    y: float
    text: str
    size: float = 2.6
    colour: str = INK
    anchor: Anchor = "start"
    bold: bool = False


@dataclass
class Drawing:
    """WIDTH_MM wide, with y downward. Boxes lie under strokes, and strokes under texts."""

    height: float
    description: str = ""
    name: str = ""
    boxes: list[Box] = field(default_factory=list)
    strokes: list[Stroke] = field(default_factory=list)
    texts: list[Text] = field(default_factory=list)

    def line(self, x: ArrayLike, y: ArrayLike, colour: str = INK, width: float = 0.25) -> None:
        points = np.column_stack(np.broadcast_arrays(np.array(x, float), np.array(y, float)))
        self.strokes.append(Stroke(points, colour, width))

    def segments(self, ends: Sequence[ArrayLike], colour: str, width: float) -> None:
        """Many separate lines, from the arrays (x0, y0, x1, y1)."""
        x0, y0, x1, y1 = np.broadcast_arrays(*(np.array(end, float, ndmin=1) for end in ends))
        gap = np.full(x0.shape, np.nan)
        x, y = np.column_stack((x0, x1, gap)), np.column_stack((y0, y1, gap))
        self.line(x.ravel(), y.ravel(), colour, width)


@dataclass(frozen=True)
class Table:
    headings: Sequence[str]
    """One for each column, or a single title."""
    shares: Sequence[float]
    """Of the width. A negative share is a column of words; the others hold figures."""
    rows: Sequence[Sequence[str]]
    colours: Sequence[str] = ()
    """Of a mark before each row."""
    total: Sequence[str] = ()


@dataclass(frozen=True)
class Columns:
    """Stacks of small tables, side by side."""

    stacks: Sequence[Sequence[Table]]


class Figure(NamedTuple):
    name: str
    value: str
    detail: str = ""


@dataclass(frozen=True)
class Section:
    title: str
    parts: Sequence[Drawing | Table]
    note: str = ""
    starts_page: bool = False


@dataclass(frozen=True)
class Document:
    name: str
    facts: Sequence[tuple[str, str]]
    warnings: Sequence[str]
    figures: Sequence[Figure]
    summary: Columns
    in_words: str
    note: str
    sections: Sequence[Section]
    footer: str
