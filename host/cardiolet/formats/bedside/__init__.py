"""Read what a board stores in its `record` folder. docs/storage.md has the formats."""

from cardiolet.formats.bedside.contents import Epoch, Hour, LogEntry, Stamp, Stretch, Strip
from cardiolet.formats.bedside.store import SHELVES, Store, read_store

__all__ = [
    "SHELVES", "Epoch", "Hour", "LogEntry", "Stamp", "Store", "Stretch", "Strip", "read_store",
]  # fmt: skip
