"""What every file reader gives: all the file's signals, before any is chosen."""

from collections.abc import Callable
from dataclasses import dataclass

from cardiolet.recording import Signal


@dataclass(frozen=True)
class Channel:
    name: str
    unit: str
    """As the file spells it; empty if it does not say."""
    fs: float
    length: int
    read: Callable[[int, int], Signal]
    """read(start, stop) gives values in `unit`, NaN where one is missing."""


@dataclass(frozen=True)
class Source:
    channels: list[Channel]
    warnings: tuple[str, ...] = ()
    shortfall: str | None = None
    """Says how much is missing, if the file is shorter than its header claims."""
