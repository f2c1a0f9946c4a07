"""The event log: alarms and what the operator did. Statuses are left to `cardiolet pull`."""

import json

from micropython import const

from bedside.screen import theme, words
from bedside.screen.pages.archive import Archive
from bedside.screen.pages.form import setting_rows, styled
from bedside.screen.pages.sheet import FIRST_ROW
from monitor.alarm.table import PRIORITY_NAMES
from monitor.settings import STRIPS_PREFIX

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

_ROWS = const(9)
_COLUMNS = ((62, theme.CENTRE), (114, theme.LEFT), (144, theme.LEFT))
_SETTINGS = setting_rows()
_TITLES = {
    "start": "Power on",
    "stop": "Stopped",
    "clock": "Clock set",
    "patient": "New patient",
    "acknowledge": "Acknowledged",
    "pause_audio": "Audio pause",
}
_RESTARTS = {"host": "by the host", "crash": "after a fault"}  # The others have their own entries.


def _describe(kind: str, fields: dict) -> tuple:
    """The title, the detail and their colour."""
    if "name" in fields:
        return _describe_condition(kind, fields)
    if kind == "setting":
        return _describe_setting(fields["key"], fields["value"]) + (theme.WHITE,)
    detail = fields.get("id") or _RESTARTS.get(fields.get("cause", ""), "")
    if kind == "demo":
        return "DEMO", "began" if fields["on"] else "ended", theme.WHITE
    if kind == "pause_audio" and not fields["paused"]:
        detail = "ended"
    return _TITLES.get(kind) or words.title(kind), detail, theme.WHITE


def _describe_condition(kind: str, fields: dict) -> tuple:
    title, repeats = words.title(fields["name"]), fields.get("repeats", 0)
    if fields.get("state") == "off":
        return title, "ended", theme.GREY
    if kind == "withheld":
        return title, "withheld", theme.GREY
    ink = theme.BY_PRIORITY[PRIORITY_NAMES.index(fields["priority"])]
    if kind == "repeated":
        return title, "%d more time%s" % (repeats, "s" * (repeats > 1)), ink
    return title, ("%d times: " % (repeats + 1) if repeats else "") + fields["reason"], ink


def _describe_setting(key: str, value: object) -> tuple:
    if key.startswith(STRIPS_PREFIX):
        return words.title(key[len(STRIPS_PREFIX) :]), "set to %s strips an hour" % value
    for other, name, _, style in _SETTINGS:
        if other == key:
            return name, "set to " + styled(style, value)
    return words.title(key), "set to %s" % value


class Log(Archive):
    title = "Event log"
    period_s = 5

    def press(self, number: int) -> None:
        self.turn(number, _ROWS)

    def lists(self, entry: tuple) -> bool:
        kind, fields = json.loads(entry[3])
        if kind == "restart":
            return fields["cause"] in _RESTARTS
        if kind == "withheld":
            return fields["state"] == "on" and fields["priority"] != "status"
        return kind != "status"

    def body(self) -> "Iterator[None]":
        """The repeats that are still being counted come first."""
        recorder, found = self.screen.recorder, []
        counted = recorder.unlogged_repeats()
        rows = [("so far", "repeated", fields) for fields in counted[self.skipped :][:_ROWS]]
        skipped = max(self.skipped - len(counted), 0)
        yield from self.newest(recorder.store.log, skipped, _ROWS - len(rows), found)
        for _, time_s, wall_s, payload in found:
            kind, fields = json.loads(payload)
            rows.append((self.when(time_s, wall_s, True), kind, fields))
        for row in range(_ROWS):
            texts, ink = ("", "", ""), 0
            if row < len(rows):
                title, detail, ink = _describe(*rows[row][1:])
                texts = (rows[row][0], title, detail)
            paper = theme.PANEL if row & 1 and row < len(rows) else theme.BLACK
            yield from self.cells(FIRST_ROW + 1 + 18 * row, _COLUMNS, texts, ink, paper)


page = Log
