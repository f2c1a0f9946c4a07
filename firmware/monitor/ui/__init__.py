"""The screen. It draws in slices, in the time that the monitor leaves over."""

import sys

from micropython import const
from runtime.controls import Controls
from runtime.parts import Part

from drivers.display import HEIGHT, WIDTH
from monitor.record import Recorder
from monitor.ui import theme
from monitor.ui.banner import paint_banner
from monitor.ui.canvas import Canvas
from monitor.ui.live import Live
from monitor.ui.page import Page

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from runtime.loop import Loop

    from drivers.display import Display

_PAGES = const("monitor.ui.pages")
_PAGE_SECONDS = const(120)  # Without a key, before the traces come back.
_MOST_KEYS = const(4)
_KEY_WIDTH = const(64)


class Screen(Part):
    def __init__(self, loop: "Loop", display: "Display") -> None:
        self.loop, self.canvas = loop, Canvas(display)
        self.recorder: Recorder = _find(loop, Recorder)
        self.lead = -1  # All of them.
        self.menu_place = 0
        self.seconds = 0
        self.alarm: Any = None  # On the banner, as a row of `Alarms.shown`.
        self.lit = False
        self._controls: Controls = _find(loop, Controls)
        self._page = Page(self)
        self._wanted: str | None = ""
        self._keys: list[int] = []
        self._touched_s = 0
        self._alarms_changed = self._page_changed = True
        self._banner: Iterator[None] | None = None
        self._drawing = self._draw()
        display.start(loop.config.settings.display)
        self._clear("")
        display.show()

    def open(self, name: str) -> None:
        """A module of `pages`; or with no name, the traces."""
        self._wanted = name

    def event(self, kind: str, time: int, fields: dict) -> None:
        if kind == "vitals":
            self.seconds += 1
            self._alarms_changed = self._page_changed = True
            if self._controls.page_open and self.seconds - self._touched_s > _PAGE_SECONDS:
                self.open("")
        elif kind == "alarm" or kind == "operator":
            self._alarms_changed = self._page_changed = True
            if fields.get("priority") == "high" and fields["state"] == "on" and self._page.covers:
                self.open("")
        elif (
            kind == "setting"
            and fields["key"].startswith("display")
            and not self._controls.page_open
        ):
            self.open("")
        else:
            self._page.event(kind, time, fields)

    def key(self, name: str) -> None:
        self._touched_s = self.seconds
        if name in ("2", "3", "4", "5") and len(self._keys) < _MOST_KEYS:
            self._keys.append(int(name))

    def step(self, spare_ms: int) -> None:
        if not self._banner and (self._alarms_changed or self.lit != self._controls.lit):
            self.lit = self._controls.lit
            self._banner = paint_banner(self, self._alarms_changed)
            self._alarms_changed = False
        if not spare_ms:
            self.work(0)

    def work(self, spare_ms: int) -> bool:
        if not self._banner:
            return next(self._drawing) is None
        for _ in self._banner:
            return True
        self._banner = None
        return True

    def release(self) -> None:
        self._page, self._drawing, self._banner = Page(self), self._draw(), None
        self._alarms_changed = True
        self.canvas.shown.clear()
        self.open("")

    def stop(self) -> None:
        self._controls.page_open = False
        try:
            self._clear("Not monitoring")
        finally:
            self.canvas.close()

    def _clear(self, message: str) -> None:
        canvas = self.canvas
        for _ in canvas.area(0, 0, WIDTH, HEIGHT, theme.BLACK):
            pass
        for _ in canvas.text((0, 108, WIDTH, 24), message, theme.BOLD, theme.YELLOW, 0, 1):
            pass

    def _draw(self) -> "Iterator[bool | None]":
        """Yields None after each slice, and False when there is nothing to draw."""
        while True:
            try:
                if self._wanted is not None:
                    yield from self._turn_page()
                elif self._keys:
                    self._page.key(self._keys.pop(0))
                    self._page_changed = True
                    yield
                elif more := self._page.advance():
                    yield from (None,) if more is True else more
                elif self._page_changed:
                    self._page_changed = False
                    yield
                    yield from self._page.paint()
                    yield from self._label_keys()
                else:
                    yield False
            except (MemoryError, OSError) as error:
                if not self._controls.page_open:
                    raise
                name = "storage" if isinstance(error, OSError) else "overload"
                self.loop.notify(name, "a page of the screen failed: %r" % error, 10)
                self.open("")

    def _turn_page(self) -> "Iterator[None]":
        name, self._wanted = self._wanted, None
        self._controls.page_open = bool(name)
        self._page = Page(self)
        for module in [module for module in sys.modules if module.startswith(_PAGES)]:
            del sys.modules[module]
        globals().pop("pages", None)
        yield from self.canvas.area(0, theme.TOP, WIDTH, theme.BOTTOM - theme.TOP, theme.BLACK)
        shown = self.canvas.shown
        self.canvas.shown = {at: shown[at] for at in shown if at & 0xFF in (0, theme.BOTTOM + 1)}
        if name:
            __import__(_PAGES)
            yield
            self._page = __import__(_PAGES + "." + name, None, None, ("page",)).page(self)
        else:
            self._page = Live(self)
        self._page_changed = True
        yield
        yield from self._page.enter()

    def _label_keys(self) -> "Iterator[None]":
        x = 1
        for label in (theme.TICK + " Ack",) + self._page.labels():
            box = (x, theme.BOTTOM + 1, _KEY_WIDTH - 2, HEIGHT - theme.BOTTOM - 1)
            paper = theme.RULE if label else theme.PANEL
            yield from self.canvas.text(box, label, theme.SMALL, theme.WHITE, paper, theme.CENTRE)
            x += _KEY_WIDTH


def _find(loop: "Loop", kind: type) -> "Any":
    for part in loop.parts:
        if isinstance(part, kind):
            return part
    raise ValueError("the screen needs the %s" % kind.__name__)


def attach(loop: "Loop") -> None:
    display = loop.config.settings.display != "none" and loop.board.display()
    if display:
        loop.parts.append(Screen(loop, display))
