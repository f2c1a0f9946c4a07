"""What the pages under the menu have in common."""

from micropython import const

from bedside.screen import theme, words

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator

    from bedside.screen.screen import Screen

FIRST_ROW = const(48)


class Sheet:
    """A page with a heading, beside which the heart rate stays in view."""

    covers = True
    title = ""
    period_s = 0  # Between repaints of the body; with 0, only keys cause one.
    stale = True
    _painted_s = 0

    def __init__(self, screen: "Screen") -> None:
        self.screen = screen

    def labels(self) -> tuple:
        return "Back", "", "", ""

    def event(self, kind: str, time: int, fields: dict) -> None:
        pass

    def advance(self) -> bool:
        return False

    def body(self) -> "Iterable[None]":
        return ()

    def press(self, number: int) -> None:
        """Key 3, 4 or 5."""

    def back(self) -> None:
        self.screen.open("menu")

    def key(self, number: int) -> None:
        self.stale = True
        if number == 2:
            self.back()
        else:
            self.press(number)

    def enter(self) -> "Iterator[None]":
        yield from self.screen.canvas.area(0, FIRST_ROW - 4, 320, 1, theme.RULE)

    def paint_title(self) -> "Iterator[None]":
        return self.screen.canvas.text((6, 26, 250, 16), self.title, theme.BOLD, theme.WHITE)

    def paint(self) -> "Iterator[None]":
        screen = self.screen
        yield from self.paint_title()
        rate = theme.HEART + " " + words.number(screen.rate)
        yield from screen.canvas.text(
            (260, 26, 56, 16), rate, theme.BOLD, theme.GREEN, 0, theme.RIGHT
        )
        if self.stale or 0 < self.period_s <= screen.seconds - self._painted_s:
            self.stale, self._painted_s = False, screen.seconds
            yield from self.body()

    def write(
        self, box: tuple, text: str, ink: int = theme.GREY, align: int = 0, paper: int = 0
    ) -> "Iterator[None]":
        return self.screen.canvas.text(box, text, theme.SMALL, ink, paper, align)
