"""Where the code that runs on the device is, in a checkout or an installed wheel, and the cache."""

import os
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_CHECKOUT = _PACKAGE.parents[1]
_DEVICE = _CHECKOUT if (_CHECKOUT / "firmware" / "monitor").is_dir() else _PACKAGE / "_device"

FIRMWARE = _DEVICE / "firmware"
BOARDS = _DEVICE / "boards"


def cache_folder(name: str) -> Path:
    """A folder under CARDIOLET_CACHE, ~/.cache/cardiolet by default, which all checkouts share."""
    shared = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return Path(os.environ.get("CARDIOLET_CACHE") or shared / "cardiolet").absolute() / name
