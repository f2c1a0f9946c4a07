"""Trends over 15 minutes to 12 hours, on fixed scales (thesis 9.1)."""

from micropython import const

from bedside.screen import theme, words
from bedside.screen.pages.archive import Archive
from bedside.screen.pages.series import (
    BLANK,
    FAST_RUN,
    PVCS,
    RATE,
    SLOW_RUN,
    SPANS,
    ST,
    SVPBS,
    Series,
)
from bedside.screen.pages.sheet import FIRST_ROW

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

    from framebuf import FrameBuffer

_LEFT = const(72)
_WIDTH = const(240)
_FILE_S = const(4200)  # What a file of the trends holds.
_LINE = const(0)
_BARS = const(1)
_DASHES = const(2)

# Name, unit, height, the values at the bottom and the top, their labels, and the series drawn.
_VIEWS = (
    (
        ("HR", "bpm", 69, 0, 240, ("240", "120", "0"), ((RATE, _LINE, theme.GREEN),)),
        ("PVC", "/min", 37, 0, 40, ("40", "0"), ((PVCS, _BARS, theme.RED),)),
        ("SVPB", "/min", 37, 0, 40, ("40", "0"), ((SVPBS, _BARS, theme.CYAN),)),
    ),
    (
        ("ST", "mV", 89, 87, 167, ("+0.4", "0", "-0.4"),
         ((ST + 2, _LINE, theme.CYAN), (ST, _LINE, theme.WHITE), (ST + 1, _LINE, theme.ORANGE))),
        ("Run", "beats", 57, 0, 15, ("15", "0"),
         ((SLOW_RUN, _DASHES, theme.YELLOW), (FAST_RUN, _BARS, theme.RED))),
    ),
)  # fmt: skip


class Trends(Archive):
    title = "Trends, 15 min"
    period_s = 5
    _span = _view = 0
    _drawn = False
    _axis = None

    def labels(self) -> tuple:
        return "Back", "Shorter", "Longer", "Rates" if self._view else "ST, runs"

    def press(self, number: int) -> None:
        if number == 5:
            self._view = 1 - self._view
        else:
            self._span = (self._span + (1 if number == 4 else -1)) % len(SPANS)
        self.title, self.period_s = "Trends, " + SPANS[self._span][0], SPANS[self._span][3]
        self._drawn = False

    def body(self) -> "Iterator[None]":
        timebase, canvas = self.screen.recorder.timebase, self.screen.canvas
        _, span_s, shift_s, _, _, _ = SPANS[self._span]
        local_s = timebase.local()
        first_local_s = max((local_s // shift_s + 1) * shift_s - span_s, 0)
        self._series = Series(self._span, timebase.now - (local_s - first_local_s))
        yield from self._load(span_s)
        if not self._drawn:
            yield from canvas.area(0, FIRST_ROW, _LEFT, 156, 0)
        self._marks = 4 if span_s in (3600, 43200) else 3
        y = FIRST_ROW + 1
        for chart in _VIEWS[self._view]:
            self._chart, height = chart, chart[2]
            if not self._drawn:
                yield from self._label(y, chart)
            yield from canvas.area(_LEFT, y, _WIDTH + 1, height + 4, 0, self._paint)
            y += height + 4
        self._drawn = True
        marks = [first_local_s + span_s * mark // self._marks for mark in range(self._marks + 1)]
        if marks != self._axis:
            self._axis = marks
            yield from canvas.area(0, 204, 320, 14, 0)
            for index, local_s in enumerate(marks):
                x = min(_LEFT + _WIDTH * index // self._marks - 20, 280)
                label = words.clock(local_s, bool(timebase.wall_offset))
                yield from self._note((x, 204, 40, 14), label, theme.GREY, theme.CENTRE)

    def _load(self, span_s: int) -> "Iterator[None]":
        recorder, paths = self.screen.recorder, []
        yield from self.paths(recorder.store.trends, paths)
        for path in reversed(paths[: span_s // _FILE_S + 2]):
            for entry in self.read(path):
                yield
                if entry and recorder.timebase.now - entry[1] < span_s + 600:
                    yield from self._series.add(entry[1], entry[3])
        yield from self._series.add(
            recorder.timebase.now // 300 * 300, bytes(recorder.statistics.batch)
        )

    def _note(self, box: tuple, text: str, ink: int, align: int = 0) -> "Iterator[None]":
        """Text on ground that has been cleared since it was last written."""
        self.screen.canvas.shown.pop(box[0] << 8 | box[1], None)
        return self.write(box, text, ink, align)

    def _label(self, y: int, chart: tuple) -> "Iterator[None]":
        name, unit, height, _, _, labels, series = chart
        yield from self._note((4, y + 3, 36, 14), name, series[-1][2])
        yield from self._note((4, y + 17, 36, 14), unit, theme.GREY)
        for index, label in enumerate(labels):
            top = y - 1 + (height - 11) * index // (len(labels) - 1)
            yield from self._note((42, top, 27, 14), label, theme.GREY, theme.RIGHT)
        for row, _, colour in series:
            if 0 <= row - ST < len(self.screen.loop.monitor.traces):
                yield from self._note(
                    (4, y + 38 + 14 * (row - ST), 20, 14),
                    self.screen.loop.config.settings.lead_name(row - ST),
                    colour,
                )
            elif row in (FAST_RUN, SLOW_RUN):
                key = "Fast" if row == FAST_RUN else "Slow"
                yield from self._note((4, y + 31 + 13 * (row - FAST_RUN), 36, 13), key, colour)

    def _paint(self, frame: "FrameBuffer", first: int, count: int) -> None:
        _, _, height, low, high, _, series = self._chart
        points, floor = self._series.count, height - 1
        frame.fill_rect(0, 0, height, count, theme.PANEL)
        for line in range(0, 5, 1 if height > 60 else 2):
            frame.vline(floor * line // 4, 0, count, theme.RULE)
        for x in range(0, _WIDTH + 1, _WIDTH // self._marks):
            frame.hline(0, x - first, height, theme.RULE)
        for row, style, colour in series:
            values, before = self._series.rows[row], -1
            for x in range(max(first - 1, 0), min(first + count, _WIDTH)):
                value = values[x * points // _WIDTH]
                if value == BLANK:
                    before = -1
                    continue
                y = floor - (min(max(value, low), high) - low) * floor // (high - low)
                if style == _LINE:
                    top = y if before < 0 else min(y, before)
                    frame.hline(max(top - 1, 0), x - first, max(y, before) - top + 2, colour)
                    before = y
                elif value and style == _BARS:
                    frame.hline(min(y, floor - 1), x - first, height - min(y, floor - 1), colour)
                elif value:
                    for top in range(y, floor, 5):
                        frame.hline(top, x - first, min(3, height - top), colour)


page = Trends
