"""Where the builds of MicroPython live: outside any checkout, so that all share them."""

import os
from pathlib import Path


def cache_folder(name: str) -> Path:
    """A folder under CARDIOLET_CACHE, which is ~/.cache/cardiolet by default."""
    shared = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return Path(os.environ.get("CARDIOLET_CACHE") or shared / "cardiolet").absolute() / name
