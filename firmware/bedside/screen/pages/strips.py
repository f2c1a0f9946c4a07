"""The stored strips, about 8 s at a time, at the largest gain that clips nothing."""

import json
import struct
from array import array

from micropython import const

from bedside.screen import theme, words
from bedside.screen.kernels import unpack_lead
from bedside.screen.pages.archive import Archive
from bedside.screen.pages.sheet import FIRST_ROW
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
_LABEL_HEIGHT = const(14)
_TRACE_HEIGHT = const(60)
_MIDDLE = const(45)

# Millimetres to the millivolt, and microvolts to the pixel. The first is only chosen by hand.
_GAINS = (("20", 9), ("10", 18), ("5", 36), ("2.5", 72), ("1.25", 144), ("0.6", 288), ("0.3", 576))


class Strips(Archive):
    title = "Strips"
    _part = _gain = 0
    _longer = _fitted = _found = False

    def labels(self) -> tuple:
        earlier = "Earlier" if self._part else "Older" if self.more else ""
        later = "Later" if self._longer else "Newer" if self.skipped else ""
        return "Back", earlier, later, "Gain" if self._found else ""

    def press(self, number: int) -> None:
        """Keys 3 and 4 go back and on in time, through a strip and then to the next one."""
        if number == 5:
            self._gain = (self._gain - 1) % len(_GAINS)
        elif number == 3 and self._part:
            self._part -= 1
        elif number == 4 and self._longer:
            self._part += 1
        elif self.more if number == 3 else self.skipped:
            self.skipped += 1 if number == 3 else -1
            self._part, self._fitted = 0, False

    def body(self) -> "Iterator[None]":
        paths: list[str] = []
        yield from self.paths(self.screen.recorder.store.strips, paths)
        path = paths[self.skipped] if self.skipped < len(paths) else ""
        self._samples = array("H", bytes(2 * _SAMPLES))
        self._heading, self._ink = "None yet", theme.GREY
        self._longer = self.more = False
        middles: list[int] = []
        yield from self._fit(path, middles)
        self._found, self._last_y, drawn = bool(middles), -1, 0
        self.title = "Strips, at %s mm/mV" % _GAINS[self._gain][0] if middles else "Strips"
        yield from self.paint_title()
        for place in self._chunks(path, self._part):
            yield
            if place is not None and place // _CHUNKS < len(middles):  # The file may have grown.
                self._middle, drawn = middles[place // _CHUNKS], place + 1
                yield from self._draw(place)
        self._chunk = None
        for blank in range(drawn, _ROWS * _CHUNKS):
            yield from self._draw(blank)
        yield from self.write((6, FIRST_ROW, 308, 14), self._heading, self._ink)
        for path in paths[self.skipped + 1 : self.skipped + 2]:
            for entry in self.read(path):
                self.more = bool(entry)
                break

    def _fit(self, path: str, middles: "list[int]") -> "Iterator[None]":
        """Find the middle of each row on show and, for a strip just opened, the gain for all."""
        spans: list[tuple[int, int]] = []
        for place in self._chunks(path, None):
            yield
            if place is None:
                continue
            if not place % _CHUNKS:
                spans.append((0xFFFF, 0))
            if self._chunk and not self._chunk[0]:
                low, high = spans[-1]
                spans[-1] = min(low, min(self._samples)), max(high, max(self._samples))
        if spans and not self._fitted:
            tallest_uv = max(high - low for low, high in spans)
            self._gain, self._fitted = 1, True
            while tallest_uv > _TRACE_HEIGHT * _GAINS[self._gain][1]:
                self._gain += 1
        self._longer = len(spans) > _ROWS * (self._part + 1)
        middles += [(low + high) // 2 for low, high in spans[_ROWS * self._part :][:_ROWS]]

    def _chunks(self, path: str, part: "int | None") -> "Iterator[int | None]":
        """Unpack each chunk of a part, or of all, and yield its place there. None is a pause."""
        title, place = None, -_ROWS * _CHUNKS * (part or 0)
        for entry in self.read(path) if path else ():
            yield None
            if entry and entry[0] == "A" and not title:
                title = json.loads(entry[3])
                when, name = self.when(entry[1], entry[2], True), words.title(title["name"])
                self._heading = "%s  %s: %s" % (when, name, title["reason"])
                self._ink = theme.BY_PRIORITY[title["priority"]]
            elif entry and title and entry[0] == "W":
                if part is not None and place == _ROWS * _CHUNKS:
                    break
                if place >= 0:
                    self._unpack(entry[3], title)
                    yield place
                place += 1

    def _unpack(self, chunk: bytes, title: dict) -> None:
        start, lost, beats = struct.unpack_from("<IBB", chunk)
        lead = self.screen.lead if self.screen.lead >= 0 else title["lead_ii"]
        lead = min(max(lead, 0), title["leads"] - 1)
        at = 6 + 2 * beats
        for _ in range(lead + 1):
            at = unpack_lead(chunk, at, len(chunk), self._samples)
        self._chunk: tuple | None = (
            lost >> lead & 1,
            chunk[6 : 6 + 2 * beats],
            elapsed(title["sample"] - 1, start),
        )

    def _draw(self, place: int) -> "Iterator[None]":
        canvas = self.screen.canvas
        self._x = x = 6 + place % _CHUNKS * _COLUMNS
        y = FIRST_ROW + 16 + place // _CHUNKS * (_HEIGHT + 2)
        if not place % _CHUNKS:
            self._last_y = -1  # Each row has its own level.
        yield from canvas.area(x, y, _COLUMNS, _HEIGHT, theme.PANEL, self._paint)
        beats = self._chunk[1] if self._chunk else b""
        for at in range(0, len(beats), 2):
            left, label = x + min(max(beats[at] // _STEP - 4, 0), _COLUMNS - 9), chr(beats[at + 1])
            box, ink = (left, y, 9, _LABEL_HEIGHT), theme.for_label(label)
            yield from self.write(box, words.label(label), ink, theme.CENTRE, theme.PANEL)
            del canvas.shown[left << 8 | y]

    def _paint(self, frame: "FrameBuffer", first: int, count: int) -> None:
        for column in range(count):
            if (self._x - 6 + first + column) * 3 % 44 < 3:  # A dot every 0.2 s and 2.5 mm.
                for row in range(_MIDDLE - 28, _HEIGHT, 14):
                    frame.pixel(row, column, theme.GREY)
            if not self._chunk:
                continue
            lost, _, alarm_at = self._chunk
            at = (first + column) * _STEP
            if at <= alarm_at < min(at + _STEP, _SAMPLES):
                frame.hline(0, column, _HEIGHT, theme.BLUE)
            if lost:
                frame.pixel(_MIDDLE, column, theme.GREY if column & 4 else theme.PANEL)
                self._last_y = -1
                continue
            samples = self._samples[at : at + _STEP]
            top, bottom, last = self._y(max(samples)), self._y(min(samples)), self._y(samples[-1])
            if self._last_y >= 0:
                top, bottom = min(top, self._last_y), max(bottom, self._last_y)
            frame.hline(top, column, bottom - top + 1, theme.GREEN)
            self._last_y = last

    def _y(self, sample: int) -> int:
        uv_per_pixel = _GAINS[self._gain][1]
        rise = (sample - self._middle + uv_per_pixel // 2) // uv_per_pixel
        return min(max(_MIDDLE - rise, 0), _HEIGHT - 1)


page = Strips
