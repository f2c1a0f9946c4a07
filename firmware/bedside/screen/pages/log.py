"""The event log."""

import json

from micropython import const

from bedside.screen import theme, words
from bedside.screen.pages.archive import Archive
from bedside.screen.pages.sheet import FIRST_ROW
from monitor.alarm.table import PRIORITY_NAMES

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

_ROWS = const(9)
_COLUMNS = ((62, theme.CENTRE), (114, theme.LEFT), (144, theme.LEFT))
_TITLES = {
    "start": "Power on",
    "stop": "Stopped",
    "clock": "Clock set",
    "patient": "New patient",
    "acknowledge": "Acknowledged",
    "pause_audio": "Audio pause",
}


def _describe(kind: str, fields: dict) -> tuple:
    if "state" in fields:
        title = words.title(fields["name"])
        if fields["state"] == "off":
            return title, "ended", theme.GREY
        if kind == "withheld":
            return title, "withheld", theme.GREY
        title += " x%d" % (fields["repeats"] + 1) if "repeats" in fields else ""
        return title, fields["reason"], theme.BY_PRIORITY[PRIORITY_NAMES.index(fields["priority"])]
    detail = fields.get("id") or fields.get("cause", "").replace("_", " ")
    if kind == "setting":
        detail = "%s = %s" % (fields["key"], fields["value"])
    elif kind == "pause_audio" and not fields["paused"]:
        detail = "ended"
    return _TITLES.get(kind) or words.title(kind), detail, theme.WHITE


class Log(Archive):
    title = "Event log"
    period_s = 5

    def press(self, number: int) -> None:
        self.turn(number, _ROWS)

    def body(self) -> "Iterator[None]":
        found: list[tuple] = []
        yield from self.newest(self.screen.recorder.store.log, self.skipped, _ROWS, found)
        for row in range(_ROWS):
            texts, ink = ("", "", ""), 0
            if row < len(found):
                _, time_s, wall_s, payload = found[row]
                title, detail, ink = _describe(*json.loads(payload))
                texts = (self.when(time_s, wall_s, True), title, detail)
            paper = theme.PANEL if row & 1 and row < len(found) else theme.BLACK
            yield from self.cells(FIRST_ROW + 1 + 18 * row, _COLUMNS, texts, ink, paper)


page = Log
