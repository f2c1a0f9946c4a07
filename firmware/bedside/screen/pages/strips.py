"""The stored strips, newest first, about 8 s at a time."""

import json
import struct
from array import array

from micropython import const

from bedside.screen import theme, words
from bedside.screen.pages.archive import Archive
from bedside.screen.pages.sheet import FIRST_ROW
from bedside.screen.pages.unpacking import unpack_lead
from monitor.clock import elapsed

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

    from framebuf import FrameBuffer

_SAMPLES = const(108)
_STEP = const(5)  # Samples to a column, and so 72 columns a second.
_COLUMNS = const(22)  # To a chunk.
_CHUNKS = const(14)  # To a row,
_ROWS = const(2)
_HEIGHT = const(76)
_UV_PER_PIXEL = const(36)  # 5 mm/mV


class Strips(Archive):
    title = "Strips, at 5 mm/mV"
    _part = 0
    _longer = False

    def labels(self) -> tuple:
        return super().labels()[:3] + ("Onward" if self._longer else "Start" if self._part else "",)

    def press(self, number: int) -> None:
        self._part = self._part + 1 if number == 5 and self._longer else 0
        self.turn(number, 1)

    def body(self) -> "Iterator[None]":
        paths: list[str] = []
        yield from self.paths(self.screen.recorder.store.strips, paths)
        self.more = self._longer = False
        heading, ink, place = "None yet", theme.GREY, -_ROWS * _CHUNKS * self._part
        self._chunk: tuple | None = None
        self._samples = array("H", bytes(2 * _SAMPLES))
        self._level = self._last_y = -1
        title = None
        for entry in self.read(paths[self.skipped]) if self.skipped < len(paths) else ():
            yield
            if entry and entry[0] == "A" and not title:
                title = json.loads(entry[3])
                when, ink = (
                    self.when(entry[1], entry[2], True),
                    theme.BY_PRIORITY[title["priority"]],
                )
                heading = "%s  %s: %s" % (when, words.title(title["name"]), title["reason"])
            elif entry and title and entry[0] == "W":
                self._longer = place == _ROWS * _CHUNKS
                if self._longer:
                    break
                if place >= 0:
                    self._unpack(entry[3], title)
                    yield from self._draw(place)
                place += 1
        self._chunk = None
        for blank in range(max(place, 0), _ROWS * _CHUNKS):
            yield from self._draw(blank)
        yield from self.write((6, FIRST_ROW, 308, 14), heading, ink)
        for path in paths[self.skipped + 1 : self.skipped + 2]:
            for entry in self.read(path):
                self.more = bool(entry)
                break

    def _unpack(self, chunk: bytes, title: dict) -> None:
        start, lost, beats = struct.unpack_from("<IBB", chunk)
        lead = self.screen.lead if self.screen.lead >= 0 else title["lead_ii"]
        lead = min(max(lead, 0), title["leads"] - 1)
        at = 6 + 2 * beats
        for _ in range(lead + 1):
            at = unpack_lead(chunk, at, len(chunk), self._samples)
        middle = sum(self._samples) // _SAMPLES
        self._level = middle if self._level < 0 else self._level + (middle - self._level) // 8
        self._chunk = (
            lost >> lead & 1,
            chunk[6 : 6 + 2 * beats],
            elapsed(title["sample"] - 1, start),
        )

    def _draw(self, place: int) -> "Iterator[None]":
        canvas = self.screen.canvas
        self._x = x = 6 + place % _CHUNKS * _COLUMNS
        y = FIRST_ROW + 16 + place // _CHUNKS * (_HEIGHT + 2)
        yield from canvas.area(x, y, _COLUMNS, _HEIGHT, theme.PANEL, self._paint)
        beats = self._chunk[1] if self._chunk else b""
        for at in range(0, len(beats), 2):
            left, label = x + min(max(beats[at] // _STEP - 4, 0), _COLUMNS - 9), chr(beats[at + 1])
            ink = theme.for_label(label)
            yield from self.write(
                (left, y, 9, 14), words.label(label), ink, theme.CENTRE, theme.PANEL
            )
            del canvas.shown[left << 8 | y]

    def _paint(self, frame: "FrameBuffer", first: int, count: int) -> None:
        for column in range(count):
            if (self._x - 6 + first + column) * 3 % 44 < 3:  # A dot every 0.2 s and 0.5 mV.
                for row in range(20, _HEIGHT, 14):
                    frame.pixel(row, column, theme.GREY)
            if not self._chunk:
                continue
            lost, _, alarm_at = self._chunk
            at = (first + column) * _STEP
            if at <= alarm_at < min(at + _STEP, _SAMPLES):
                frame.hline(0, column, _HEIGHT, theme.BLUE)
            if lost:
                frame.pixel(_HEIGHT * 5 // 8, column, theme.GREY if column & 4 else theme.PANEL)
                continue
            samples = self._samples[at : at + _STEP]
            top, bottom, last = self._y(max(samples)), self._y(min(samples)), self._y(samples[-1])
            if self._last_y >= 0:
                top, bottom = min(top, self._last_y), max(bottom, self._last_y)
            frame.hline(top, column, bottom - top + 1, theme.GREEN)
            self._last_y = last

    def _y(self, sample: int) -> int:
        return min(max(_HEIGHT * 5 // 8 - (sample - self._level) // _UV_PER_PIXEL, 0), _HEIGHT - 1)


page = Strips
