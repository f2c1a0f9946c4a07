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


def setting_rows(wanted_page: "str | None" = None) -> tuple:
    """The rows of the settings that `spec.settings` puts on a page, or of all."""
    rows = []

    def keep(key: str, default: object, allowed: object, title: str, **columns: "Any") -> None:
        if wanted_page in (None, columns.get("page")):
            style = columns.get("labels") or "%s " + columns.get("unit", "")
            rows.append((key, columns.get("short", title), columns.get("step", 1), style))

    spec.read("settings", keep)
    return tuple(rows)


def styled(style: "str | dict", value: object) -> str:
    return style.get(value, str(value)) if isinstance(style, dict) else (style % value).strip()


class Form(Sheet):
    """A row is a setting's key, its name, its step, and a format or a dict of names for values."""

    rows: tuple = ()
    period_s = 2  # The host may change a setting too.
    _place = 0
    _draft: "Any" = None
    _refusal = ""

    def labels(self) -> tuple:
        if self._draft is None:
            return "Back", theme.UP, theme.DOWN, "Change"
        return "Cancel", theme.BACKWARD, theme.FORWARD, "Save"

    def key(self, number: int) -> None:
        self._refusal = ""
        super().key(number)

    def back(self) -> None:
        if self._draft is None:
            super().back()
        self._draft = None

    def press(self, number: int) -> None:
        key, _, step, _ = self.rows[self._place]
        draft, allowed, way = self._draft, TABLE[key][1], 1 if number == 4 else -1
        if number == 5:
            self._draft = self._value(key) if draft is None else None
            if draft is not None and draft != self._value(key):
                self._save(key, draft)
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
                value = self._draft if editing else self._value(key)
                shown = styled(style, value)
            y, paper = FIRST_ROW + row * _ROW_HEIGHT, theme.PANEL if name else theme.BLACK
            if chosen and self._refusal:
                self.screen.canvas.shown.pop(190 << 8 | y, None)  # The reason covers the value.
                box = (4, y, 312, _ROW_HEIGHT - 2)
                yield from self.write(box, self._refusal, theme.BLACK, theme.CENTRE, theme.YELLOW)
                continue
            paper = theme.BLUE if chosen else paper
            yield from self.write((4, y, 186, _ROW_HEIGHT - 2), "  " + name, theme.WHITE, 0, paper)
            ink, paper = (theme.BLACK, theme.WHITE) if editing else (theme.WHITE, paper)
            yield from text(
                (190, y, 126, _ROW_HEIGHT - 2), shown, theme.BOLD, ink, paper, theme.CENTRE
            )

    def _value(self, key: str) -> "Any":
        return getattr(self.screen.loop.config.settings, key)

    def _save(self, key: str, value: object) -> None:
        """A limit may be refused for the sake of another, which is then named as this page does."""
        try:
            self.screen.loop.commands["set"](key, value)
        except ValueError as error:
            others = [row for row in self.rows if row[0] != key and row[0] in str(error)]
            self._refusal = "Not saved"
            for other, name, _, style in others[:1]:
                self._refusal += ": %s is %s" % (name, styled(style, self._value(other)))
