"""What fills the screen between the banner and the labels of the keys.

Only the page on show is in memory. Its module has a class called `page`.
"""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator
    from typing import Protocol

    from bedside.screen.screen import Screen

    class Page(Protocol):
        """Drawing is done in generators, which pause as the canvas does."""

        covers: bool  # The live traces, which a high-priority alarm then brings back.

        def __init__(self, screen: Screen) -> None: ...

        def labels(self) -> tuple:
            """Of keys 2 to 5."""
            ...

        def key(self, number: int) -> None:
            """One of those keys was pressed."""

        def event(self, kind: str, time: int, fields: dict) -> None:
            """Called from within a stage, so only take note."""

        def enter(self) -> Iterable[None]:
            """Draw what never changes, on black."""
            ...

        def paint(self) -> Iterable[None]:
            """Draw the rest: every second, and after every key."""
            ...

        def advance(self) -> Iterator[None] | bool:
            """Draw a little of what moves. Returns more drawing to do, or whether to call again."""
            ...
