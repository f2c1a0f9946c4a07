"""The four histograms of thesis 9.2."""

from micropython import const

from bedside.screen import theme
from bedside.screen.pages.sheet import FIRST_ROW, Sheet

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

    from framebuf import FrameBuffer

_BINS = const(64)
_HEIGHT = const(52)

# Title, colour, bins between marks, the marks, and whether to underline the main mode.
_CHARTS = (
    ("RR interval, s", theme.GREEN, 15, ("0", "0.5", "1", "1.5", "2"), False),
    ("PVC coupling, s", theme.RED, 15, ("0", "0.5", "1", "1.5", "2"), False),
    ("Recent QRS width, ms", theme.CYAN, 18, ("0", "100", "200", "300"), True),
    ("Recent RR/predicted, %", theme.YELLOW, 16, ("0", "50", "100", "150", "200"), True),
)


def main_mode(bins: list) -> range:
    """The bins around the highest that reach a third of it."""
    top = max(bins)
    first = last = bins.index(top)
    while first and 3 * bins[first - 1] > top:
        first -= 1
    while last < _BINS - 1 and 3 * bins[last + 1] > top:
        last += 1
    return range(first, last + 1 if top else first)


class Histograms(Sheet):
    title = "Histograms"
    period_s = 5

    def body(self) -> "Iterator[None]":
        for number, (title, colour, spacing, marks, underlined) in enumerate(_CHARTS):
            x, y = 16 + number % 2 * 158, FIRST_ROW + number // 2 * 86
            bins = list(self.screen.recorder.statistics.histograms[number * _BINS :][:_BINS])
            self._bins, self._colour, self._spacing = bins, colour, spacing
            self._mode = main_mode(bins) if underlined else ()
            yield from self.write((x - 2, y, 146, 14), title, theme.WHITE)
            yield from self.screen.canvas.area(
                x, y + 15, 2 * _BINS + 1, _HEIGHT + 4, 0, self._paint
            )
            for index, mark in enumerate(marks):
                box = (x + 2 * spacing * index - 12, y + 19 + _HEIGHT, 25, 14)
                yield from self.write(box, mark, theme.GREY, theme.CENTRE)

    def _paint(self, frame: "FrameBuffer", first: int, count: int) -> None:
        top = max(max(self._bins), 1)
        frame.fill_rect(0, 0, _HEIGHT, count, theme.PANEL)
        for index in range(first // 2, (first + count + 1) // 2):
            at = 2 * index - first
            if index % self._spacing == 0:
                frame.hline(0, at, _HEIGHT + 3, theme.RULE)
            if index < _BINS:
                height = (self._bins[index] * (_HEIGHT - 2) + top - 1) // top
                frame.fill_rect(_HEIGHT - height, at, height, 2, self._colour)
            if index in self._mode:
                frame.fill_rect(_HEIGHT + 1, at, 2, 2, theme.WHITE)


page = Histograms
