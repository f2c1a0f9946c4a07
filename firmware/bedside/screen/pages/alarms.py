"""Every alarm on show, with its reason."""

from micropython import const

from bedside.screen import theme, words
from bedside.screen.pages.sheet import FIRST_ROW, Sheet

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

_ROWS = const(5)
_STATES = {"active": "Active", "acknowledged": "Acknowledged", "latched": "Ended"}
_STATES["message"] = "No lamp or tone"


class AlarmList(Sheet):
    title = "Alarms now"
    period_s = 1
    _first = _count = 0

    def labels(self) -> tuple:
        return "Back", "", "More" if self._count > _ROWS else "", ""

    def press(self, number: int) -> None:
        self._first += _ROWS if number == 4 else 0

    def body(self) -> "Iterator[None]":
        alarms, text = self.screen.loop.monitor.alarms, self.screen.canvas.text
        shown = self.screen.alarms
        self._count = len(shown)
        self._first = self._first if self._first < len(shown) else 0
        for row in range(_ROWS):
            title, state, reason, ink, paper = "" if shown or row else "None", "", "", theme.GREY, 0
            if self._first + row < len(shown):
                name, priority, state = shown[self._first + row]
                title, state, reason = (
                    words.title(name),
                    _STATES[state],
                    alarms.active.get(name, "Shown until it is acknowledged"),
                )
                ink, paper = theme.BY_PRIORITY[priority], theme.PANEL
            y = FIRST_ROW + 34 * row
            yield from text((4, y, 216, 18), " " + title, theme.BOLD, ink, paper)
            yield from self.write((220, y, 96, 18), state + "  ", theme.WHITE, theme.RIGHT, paper)
            yield from self.write((4, y + 18, 312, 14), " " + reason, theme.GREY, 0, paper)


page = AlarmList
