"""Code that is in the heap only while it is in use: the screen's pages, and the record's chores.

An overlay is a package and some of its modules, each after those that it imports. None may hold
viper or native code, whose memory an ESP32 never gets back.
"""

import sys

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

COMMANDS = "bedside.record", "commands"
OPENING = "bedside.record", "reading opening"
READING = "bedside.record", "reading"
TRANSFER = "bedside.record", "transfer"
UPKEEP = "bedside.record", "reading upkeep"

PAGES = {
    "alarms": "sheet",
    "clock": "sheet",
    "demo": "sheet",
    "display": "sheet form",
    "families": "sheet",
    "histograms": "sheet",
    "hours": "sheet archive",
    "limits": "sheet form",
    "live": "sweep",
    "log": "sheet archive form",
    "menu": "sheet",
    "patient": "sheet",
    "strips": "sheet archive",
    "trends": "sheet archive series",
}


def page(name: str) -> "tuple[str, str]":
    return "bedside.screen.pages", PAGES[name] + " " + name


def load_in_steps(overlay: "tuple[str, str]") -> "Iterator[Any]":
    """Yields each module as it is imported. Once nothing refers to them, they go.

    An import takes 20 to 45 ms on an RP2040, most of it to find the file.
    """
    package, names = overlay[0], overlay[1].split()
    try:
        for name in names:
            yield __import__(package + "." + name, None, None, ("",))
    finally:
        for name in names:
            if sys.modules.pop(package + "." + name, None):
                delattr(sys.modules[package], name)


def load_overlay(overlay: "tuple[str, str]") -> "Any":
    """Its last module."""
    return list(load_in_steps(overlay))[-1]
