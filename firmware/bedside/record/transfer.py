"""Lets the host read the stored files while monitoring goes on. Loaded on demand."""

from binascii import b2a_base64

from micropython import const

from bedside.overlays import READING, load_overlay

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from bedside.record.recorder import Recorder

_PIECE_BYTES = const(720)
_MOST_NAMES = const(40)


def stored(recorder: "Recorder", folder: str, name: str = "", offset: int = -1) -> "list | str":
    """With an offset, a piece of a file in base 64. Without, the next names after `name`."""
    shelves = [shelf for shelf in recorder.store.shelves if shelf.folder.endswith("/" + folder)]
    if not shelves or "/" in name:
        raise ValueError("there is no %s/%s" % (folder, name))
    if offset < 0:
        shelves[0].commit()
        files = load_overlay(READING).list_files(shelves[0].folder)
        return sorted(path[-10:] for path, _ in files if path[-10:] > name)[:_MOST_NAMES]
    with open(shelves[0].folder + "/" + name, "rb") as file:
        file.seek(offset)
        return b2a_base64(file.read(_PIECE_BYTES)).decode().strip()


def moment(recorder: "Recorder") -> dict:
    """What the host needs to put a time of day on entries made before the clock was set."""
    timebase = recorder.timebase
    since = max(timebase.powered_on, timebase.admitted)
    return {"now": timebase.now, "since": since, "time": recorder.loop.monitor.block.now}
