"""Where the code that runs on the device is, in a checkout or an installed wheel."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_CHECKOUT = _PACKAGE.parents[1]
_DEVICE = _CHECKOUT if (_CHECKOUT / "firmware" / "monitor").is_dir() else _PACKAGE / "_device"

FIRMWARE = _DEVICE / "firmware"
BOARDS = _DEVICE / "boards"
