"""Lets the host read the stored files while monitoring goes on. Loaded when it first asks."""

from binascii import b2a_base64

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from monitor.record import Recorder
    from monitor.record.shelf import Shelf

_PIECE_BYTES = const(720)
_MOST_NAMES = const(40)


def stored(recorder: "Recorder", folder: str, name: str = "", offset: int = -1) -> "list | str":
    """With an offset, a piece of a file in base 64. Without, the next names after `name`."""
    for shelf in recorder.store.shelves:
        if shelf.folder.endswith("/" + folder):
            return _names(shelf, name) if offset < 0 else _piece(shelf, name, offset)
    raise ValueError("no folder %r" % folder)


def _names(shelf: "Shelf", after: str) -> list:
    shelf.commit()
    names = [path.rsplit("/", 1)[1] for path, _ in shelf.files()]
    return sorted(name for name in names if name > after)[:_MOST_NAMES]


def _piece(shelf: "Shelf", name: str, offset: int) -> str:
    if "/" in name:
        raise ValueError("no file %r" % name)
    with open(shelf.folder + "/" + name, "rb") as file:
        file.seek(offset)
        return b2a_base64(file.read(_PIECE_BYTES)).decode().strip()
