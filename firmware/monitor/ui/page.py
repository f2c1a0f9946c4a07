"""What fills the screen between the banner and the labels of the keys."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator

    from monitor.ui import Screen


class Page:
    """Override what you need. Drawing is done in generators, which pause as the canvas does."""

    covers = True  # The live traces, which a high-priority alarm then brings back.

    def __init__(self, screen: "Screen") -> None:
        self.screen = screen

    def labels(self) -> tuple:
        """Of keys 2 to 5."""
        return "Back", "", "", ""

    def key(self, number: int) -> None:
        """One of those keys was pressed."""

    def event(self, kind: str, time: int, fields: dict) -> None:
        """Called from within a stage, so only take note."""

    def enter(self) -> "Iterable[None]":
        """Draw what never changes, on black."""
        return ()

    def paint(self) -> "Iterable[None]":
        """Draw the rest: every second, and after every key."""
        return ()

    def advance(self) -> "Iterator[None] | bool":
        """Draw a little of what moves. Returns more drawing to do, or whether to call again."""
        return False
