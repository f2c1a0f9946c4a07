"""Admit a new patient, with an ID."""

from micropython import const

from bedside.screen import theme
from bedside.screen.pages.sheet import Sheet
from runtime.remote import LONGEST_ID

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

_LETTERS_SHOWN = const(18)
_COLUMNS = const(10)
_LETTERS = const("1234567890ABCDEFGHIJKLMNOPQRSTUVWXYZ-")
_DELETE = const(37)
_ADMIT = const(38)  # Two keys wide.


class Patient(Sheet):
    title = "New patient"
    _place = 0
    _typed = ""

    def labels(self) -> tuple:
        action = (
            "Admit" if self._place >= _ADMIT else "Delete" if self._place == _DELETE else "Type"
        )
        return "Cancel", theme.DOWN, theme.FORWARD, action

    def press(self, number: int) -> None:
        place = self._place
        if number == 3:
            self._place = min((place + _COLUMNS) % 40, _ADMIT)
        elif number == 4:
            self._place = place - place % _COLUMNS + (place + 1 + (place == _ADMIT)) % _COLUMNS
        elif place == _ADMIT:
            self.screen.menu_place = 0
            self.screen.loop.commands["new_patient"](self._typed)
        elif place == _DELETE:
            self._typed = self._typed[:-1]
        else:
            self._typed = (self._typed + _LETTERS[place])[:LONGEST_ID]

    def body(self) -> "Iterator[None]":
        text = self.screen.canvas.text
        yield from self.write((6, 51, 60, 24), "Patient ID")
        typed = self._typed
        typed = " " + typed if len(typed) <= _LETTERS_SHOWN else ".." + typed[-_LETTERS_SHOWN:]
        yield from text((70, 51, 244, 24), typed + "_", theme.BOLD, theme.BLACK, theme.WHITE)
        for place in range(_ADMIT + 1):
            label = _LETTERS[place : place + 1] or (theme.BACKWARD if place == _DELETE else "Admit")
            x, y = 6 + place % _COLUMNS * 31, 82 + place // _COLUMNS * 29
            paper = theme.BLUE if place == self._place else theme.PANEL
            box = (x, y, 60 if place == _ADMIT else 29, 27)
            yield from text(box, label, theme.BOLD, theme.WHITE, paper, theme.CENTRE)
        note = "Admitting starts the trends and the learning afresh."
        yield from self.write((0, 202, 320, 14), note, theme.GREY, theme.CENTRE)


page = Patient
