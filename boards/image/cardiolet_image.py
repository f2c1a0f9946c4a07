"""Importing this makes a frozen firmware importable, with any edits that `cardiolet flash` added.

The file system may still hold the code of an earlier release. So a file there is used only if
edits.txt lists it, below the stamp of this very image.
"""

import builtins
import sys
from io import BytesIO

import cardiolet_stamp  # pyright: ignore[reportMissingImports]
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_FOLDER = "/cardiolet"
_FROZEN = ".frozen"


def _read_edits() -> "list[str] | None":
    try:
        with open(_FOLDER + "/edits.txt", "rb") as file:
            if file.readline() == cardiolet_stamp.STAMP:
                return file.read().decode().split()
    except (OSError, UnicodeError):
        pass
    return None


def commit() -> str:
    return cardiolet_stamp.COMMIT.decode().strip() + ("+edits" if EDITED else "")


def open_file(name: str) -> object:
    """A data file of the firmware. A frozen one is read where it lies."""
    if name in cardiolet_stamp.FILES and "/" + name not in (EDITED or ()):
        return BytesIO(cardiolet_stamp.FILES[name])
    return open(_FOLDER + "/" + name, "rb")


def _import_edited(name: str, *arguments: "Any") -> object:
    """MicroPython looks in only one place for a package's modules, so move that place for each."""
    edited, dotted, path = EDITED or (), "", ""
    for part in name.split("."):
        package, folder = sys.modules.get(dotted), path
        dotted, path = dotted + "." + part if dotted else part, path + "/" + part
        if dotted not in sys.modules:
            root = (
                _FOLDER if path + ".mpy" in edited or path + "/__init__.mpy" in edited else _FROZEN
            )
            if package:
                package.__path__ = root + folder  # pyright: ignore[reportAttributeAccessIssue]
            else:
                sys.path[0] = root
            _import(dotted)
    return _import(name, *arguments)


EDITED = _read_edits()  # None unless `cardiolet flash` has run since this image was put on.
_import = builtins.__import__
sys.path.insert(0, _FROZEN)
if EDITED:
    builtins.__import__ = _import_edited
