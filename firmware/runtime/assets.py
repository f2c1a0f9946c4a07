"""The firmware's data files, which an image has built in."""

import sys

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any


def open_asset(name: str) -> "Any":
    """`name` is the file's path within firmware/."""
    image: Any = sys.modules.get("cardiolet_image")
    if image:
        return image.open_file(name)
    for folder in sys.path:
        try:
            return open(folder + "/" + name, "rb")
        except OSError:
            pass
    raise OSError(name + " is missing")
