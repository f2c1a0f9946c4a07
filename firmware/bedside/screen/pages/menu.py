"""The main menu."""

from micropython import const

from bedside.screen import theme
from bedside.screen.pages.sheet import FIRST_ROW, Sheet

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

_COLUMNS = const(3)
_TILES = (
    ("trends", "Trends"),
    ("log", "Event log"),
    ("alarms", "Alarms now"),
    ("display", "Gain, speed"),
    ("limits", "Alarm limits"),
    ("strips", "Strips"),
    ("hours", "Hourly summary"),
    ("families", "Beat families"),
    ("histograms", "Histograms"),
    ("", "Relearn"),
    ("clock", "Clock"),
    ("patient", "New patient"),
    ("demo", "Demo"),
)


class Menu(Sheet):
    title = "Menu"

    def labels(self) -> tuple:
        return "Back", theme.DOWN, theme.FORWARD, "Select"

    def back(self) -> None:
        self.screen.menu_place = 0
        self.screen.open("live")

    def press(self, number: int) -> None:
        screen = self.screen
        place = screen.menu_place
        column = place % _COLUMNS
        if number == 3:
            screen.menu_place = place + _COLUMNS if place + _COLUMNS < len(_TILES) else column
        elif number == 4:
            screen.menu_place = min(place - column + (place + 1) % _COLUMNS, len(_TILES) - 1)
        elif _TILES[place][0]:
            screen.open(_TILES[place][0])
        else:
            screen.loop.commands["relearn"]()
            self.back()

    def body(self) -> "Iterator[None]":
        for place, (_, name) in enumerate(_TILES):
            box = (4 + place % _COLUMNS * 105, FIRST_ROW + 1 + place // _COLUMNS * 34, 102, 31)
            paper = theme.BLUE if place == self.screen.menu_place else theme.PANEL
            yield from self.write(box, name, theme.WHITE, theme.CENTRE, paper)


page = Menu
