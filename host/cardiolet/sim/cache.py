"""Where the builds of MicroPython live."""

from cardiolet.paths import cache_folder

__all__ = ["cache_folder"]
