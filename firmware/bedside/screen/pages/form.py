"""A list of values to change."""

from micropython import const

import spec
from bedside.screen import theme
from bedside.screen.pages.sheet import FIRST_ROW, Sheet
from monitor.settings import TABLE

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

_ROWS = const(7)
_ROW_HEIGHT = const(24)


def setting_rows(wanted_page: str) -> tuple:
    """The rows of the settings that `spec.settings` puts on a page."""
    rows = []

    def keep(key: str, default: object, allowed: object, title: str, **columns: "Any") -> None:
        if columns.get("page") == wanted_page:
            style = columns.get("labels") or "%d " + columns["unit"]
            rows.append((key, columns.get("short", title), columns.get("step", 1), style))

    spec.read("settings", keep)
    return tuple(rows)


class Form(Sheet):
    """A row is a setting's key, its name, its step, and a format or a dict of names for values."""

    rows: tuple = ()
    period_s = 2  # The host may change a setting too.
    _place = 0
    _draft: "Any" = None

    def value(self, key: str) -> "Any":
        return getattr(self.screen.loop.config.settings, key)

    def allowed(self, key: str) -> "tuple | list":
        return TABLE[key][1]

    def save(self, key: str, value: object) -> None:
        self.screen.loop.commands["set"](key, value)

    def labels(self) -> tuple:
        if self._draft is None:
            return "Back", theme.UP, theme.DOWN, "Change"
        return "Cancel", theme.BACKWARD, theme.FORWARD, "Save"

    def back(self) -> None:
        if self._draft is None:
            super().back()
        self._draft = None

    def press(self, number: int) -> None:
        key, _, step, _ = self.rows[self._place]
        draft, allowed, way = self._draft, self.allowed(key), 1 if number == 4 else -1
        if number == 5:
            self._draft = self.value(key) if draft is None else None
            if draft is not None and draft != self.value(key):
                self.save(key, draft)
        elif draft is None:
            self._place = (self._place + way) % len(self.rows)
        elif isinstance(allowed, list):
            self._draft = allowed[(allowed.index(draft) + way) % len(allowed)]
        else:
            on_step = (draft // step + 1 if way > 0 else (draft - 1) // step) * step
            self._draft = min(max(on_step, allowed[0]), allowed[1])

    def body(self) -> "Iterator[None]":
        first, text = self._place - self._place % _ROWS, self.screen.canvas.text
        for row in range(min(_ROWS, len(self.rows))):
            name = shown = ""
            chosen, editing = first + row == self._place, False
            if first + row < len(self.rows):
                key, name, _, style = self.rows[first + row]
                editing = chosen and self._draft is not None
                value = self._draft if editing else self.value(key)
                shown = style[value] if isinstance(style, dict) else style % value
            y, paper = FIRST_ROW + row * _ROW_HEIGHT, theme.PANEL if name else theme.BLACK
            paper = theme.BLUE if chosen else paper
            yield from self.write((4, y, 186, _ROW_HEIGHT - 2), "  " + name, theme.WHITE, 0, paper)
            ink, paper = (theme.BLACK, theme.WHITE) if editing else (theme.WHITE, paper)
            yield from text(
                (190, y, 126, _ROW_HEIGHT - 2), shown, theme.BOLD, ink, paper, theme.CENTRE
            )
