"""The screen. It draws in slices, in the time that the monitor leaves over."""

from micropython import const

from bedside import overlays
from bedside.record.recorder import Recorder
from bedside.screen import theme
from bedside.screen.banner import paint_banner, paint_sign, rank_alarms
from bedside.screen.canvas import Canvas
from runtime.parts import Part

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from bedside.controls import Controls
    from bedside.screen.pages import Page
    from drivers.display import Display
    from runtime.loop import Loop

_PAGE_SECONDS = const(120)  # Without a key, before the traces come back.
_MOST_KEYS = const(4)
_TOP = const(24)
_KEYS_Y = const(221)
_IMPORT_MS = const(45)


class Screen(Part):
    def __init__(
        self, loop: "Loop", display: "Display", controls: "Controls", recorder: Recorder
    ) -> None:
        self.loop, self.canvas, self.recorder = loop, Canvas(display), recorder
        self._controls = controls
        self.lead = -1  # All of them.
        self.menu_place = self.seconds = self._touched_s = self._spare_ms = 0
        self.sign: tuple = "", 0, 0  # Of the banner, with its ink and paper.
        self.lit = False
        self._keys: list[int] = []
        self._forget()
        settings = loop.config.settings
        display.start(
            settings.display,
            settings.display_rotation == 180,
            bool(settings.display_mirror),
            bool(settings.display_swap_colours),
            bool(settings.display_invert),
        )
        self._clear("")
        display.show()

    def open(self, name: str) -> None:
        """Turn to a module of `pages`."""
        self._wanted = name

    def take_back(self) -> None:
        """Bring back the live traces unasked. A key on its way down was meant for the page."""
        self._keys.clear()
        self.menu_place = 0
        self._controls.wait("2345")
        self.open("live")

    def await_time(self) -> "Iterator[Any]":
        """Pause until an import will be over before the next block, or for a few blocks at most."""
        yield
        for _ in range(4):
            if self._spare_ms < _IMPORT_MS:
                yield False

    def event(self, kind: str, time: int, fields: dict) -> None:
        page = self._page
        if kind == "vitals":
            self.rate, self.pvc_rate = fields["hr"], fields["pvc_rate"]
            self.seconds += 1
            self._alarms_changed = self._page_changed = True
            if self._controls.page_open and self.seconds - self._touched_s > _PAGE_SECONDS:
                self.take_back()
        elif kind == "st":
            self.st_uv[fields["lead"]] = fields["uv"] if fields["valid"] else None
        elif kind in ("alarm", "acknowledge", "pause_audio"):
            self._alarms_changed = self._page_changed = True
            urgent = fields.get("priority") == "high" and fields["state"] == "on"
            if urgent and (not page or page.covers):
                self.take_back()
        elif page:
            self._alarms_changed |= kind == "setting"
            page.event(kind, time, fields)

    def key(self, name: str) -> None:
        self._touched_s = self.seconds
        heeded = name in ("2", "3", "4", "5") and name not in self._controls.waiting
        if heeded and len(self._keys) < _MOST_KEYS:
            self._keys.append(int(name))

    def step(self, spare_ms: int) -> None:
        lost = self.loop.monitor.block.lost
        self.steady_blocks = min(self.steady_blocks + 1, 1000) if lost == self._lost else 0
        self._lost = lost
        if not self._banner and (self._alarms_changed or self.lit != self._controls.lit):
            self.lit = self._controls.lit
            if self._alarms_changed:
                self.alarms = rank_alarms(self.loop.monitor.alarms)
            self._banner = paint_banner(self) if self._alarms_changed else paint_sign(self)
            self._alarms_changed = False
        if spare_ms < 10:  # The loop will not call `work`, and the alarms must still show.
            self.work(0)

    def work(self, spare_ms: int) -> bool:
        self._spare_ms = spare_ms
        if not self._banner:
            return next(self._drawing) is None
        if next(self._banner, True):
            self._banner = None
        return True

    def release(self) -> None:
        if self._page and self._page.covers:
            self.take_back()
        self._forget()

    def stop(self) -> None:
        self._controls.page_open = False
        self._clear("Not monitoring")

    def _forget(self) -> None:
        """All that came from a monitor. What is not known is None, and is shown as dashes."""
        self.rate: int | None = None
        self.pvc_rate: int | None = None
        self.st_uv: list[int | None] = [None] * 3
        self.alarms: list[tuple] = []
        self.steady_blocks = self._lost = 0  # Since the same leads have had a signal.
        self._page: Page | None = None
        self._labelled: tuple = ()
        self._banner: Iterator[None] | None = None
        self._drawing, self._wanted, self._alarms_changed = self._draw(), "live", True
        self.canvas.shown.clear()

    def _clear(self, message: str) -> None:
        list(self.canvas.area(0, 0, 320, 240, theme.BLACK))
        list(self.canvas.text((0, 108, 320, 24), message, theme.BOLD, theme.YELLOW, 0, 1))

    def _draw(self) -> "Iterator[bool | None]":
        """Yields None after each slice, and False when there is nothing to draw."""
        while True:
            try:
                if self._wanted or not self._page:
                    yield from self._turn_page()
                elif self._keys:
                    self._page.key(self._keys.pop(0))
                    self._page_changed = True
                    yield
                elif self._page_changed:
                    self._page_changed = False
                    yield
                    yield from self._page.paint()
                    keys = self._page.labels(), self._controls.waiting
                    if keys != self._labelled:
                        self._labelled = keys
                        yield from self._label_keys(keys[0])
                elif more := self._page.advance():
                    yield from (None,) if more is True else more
                else:
                    yield False
            except Exception as error:
                if not self._controls.page_open:
                    raise
                self.loop.notify("restarted", "a page of the screen failed: %r" % error, 10)
                self.take_back()

    def _turn_page(self) -> "Iterator[None]":
        name, self._wanted, self._page = self._wanted, "", None
        if self._controls.page_open and name == "live":
            self._controls.wait("2")  # One Back too many must not pause the audio.
        self._controls.page_open = name != "live"
        self.recorder.strips.drop_unsaved()
        shown = self.canvas.shown
        self.canvas.shown = {at: shown[at] for at in shown if at & 0xFF in (0, _KEYS_Y)}
        yield from self.await_time()
        for module in overlays.load_in_steps(overlays.page(name)):  # noqa: B007
            yield from self.await_time()
        yield from self.canvas.area(0, _TOP, 320, _KEYS_Y - _TOP, theme.BLACK)
        self._page = page = module.page(self)  # pyright: ignore[reportPossiblyUnboundVariable]
        self._page_changed = True
        yield from page.enter()

    def _label_keys(self, labels: tuple) -> "Iterator[None]":
        for number, label in enumerate((theme.TICK + " Ack",) + labels):
            box, paper = (64 * number + 1, _KEYS_Y, 62, 19), theme.RULE if label else theme.PANEL
            ink = theme.GREY if str(number + 1) in self._controls.waiting else theme.WHITE
            yield from self.canvas.text(box, label, theme.SMALL, ink, paper, theme.CENTRE)


def attach_screen(loop: "Loop", display: "Display", controls: "Controls") -> None:
    recorders = [part for part in loop.parts if isinstance(part, Recorder)]
    if not recorders:
        raise ValueError("the screen needs the recorder")
    loop.parts.append(Screen(loop, display, controls, recorders[0]))
