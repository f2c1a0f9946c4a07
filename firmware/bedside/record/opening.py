"""Sets up the record at power-on, from what is in flash. Loaded on demand."""

import os

from micropython import const

from bedside.record.entries import Timebase
from bedside.record.reading import list_files, read_entries
from bedside.record.statistics import BATCH_S
from bedside.record.store import LogFolder, Store

_RESERVE_BYTES = const(112 << 10)  # For the files being written, the settings and a crash log.
_MOST_ROOM = const(1 << 20)
_LEAST_ROOM = const(64 << 10)
_UNKNOWN = const(0x3FFFFFFF)


def open_store(store: Store, timebase: Timebase) -> str:
    """Share out the room, and set the time beyond all that is stored. Returns the patient's ID."""
    patient = ""
    try:
        _share_room(store)
        patient = _read_patient(store, timebase)
    except OSError as error:
        store.complain("cannot use the flash: %s" % error)
    latest = timebase.admitted if 0 < timebase.admitted < _UNKNOWN else -1
    for shelf in (store.log, store.hours, store.trends):
        if shelf.number:
            latest = max(latest, _resume(shelf, store))
    if latest >= 0:  # A batch is stamped with its start, and the one after it was never stored.
        timebase.now = timebase.powered_on = (latest // BATCH_S + 2) * BATCH_S
    timebase.admitted = min(timebase.admitted, timebase.now)
    return patient


def _share_room(store: Store) -> None:
    room = sum(_survey(shelf, store) - shelf.most_bytes for shelf in store.shelves) - _RESERVE_BYTES
    block_bytes, _, _, free_blocks = os.statvfs(".")[:4]
    room = min(room + block_bytes * free_blocks, _MOST_ROOM)
    if room < _LEAST_ROOM:
        store.complain("the flash is nearly full, so few strips are kept")
    store.strips.most_bytes = max(room // 2, _LEAST_ROOM)
    store.disclosure.most_bytes = max(room - store.strips.most_bytes, 0)


def _survey(shelf: LogFolder, store: Store) -> int:
    """Make the folder if need be, and move on to a new file. Returns the flash taken."""
    for folder in ("record", shelf.folder):
        try:
            os.mkdir(folder)
        except OSError:
            pass  # It is there already, or else the listing will fail.
    taken = 0
    try:
        for path, size in list_files(shelf.folder):
            shelf.number = max(shelf.number, int(path[-8:]) + 1)
            taken += size
    except OSError as error:
        store.complain("cannot use %s in flash: %s" % (shelf.folder, error))
    return taken


def _resume(shelf: LogFolder, store: Store) -> int:
    """Go on writing to the last file if it is whole. Returns the latest time in the last two."""
    latest = -1
    for number in range(max(shelf.number - 2, 0), shelf.number):
        path = "%s/0-%08d" % (shelf.folder, number)
        try:
            for entry in read_entries(path):
                latest = max(latest, entry[1])
            if number + 1 == shelf.number:
                shelf.size, shelf.number = os.stat(path)[6], number
        except (ValueError, OSError):
            if number + 1 == shelf.number:
                store.complain("%s is damaged; what can be read is kept" % path)
    return latest


def _read_patient(store: Store, timebase: Timebase) -> str:
    if "patient" not in os.listdir("record"):
        return ""
    try:
        ((_, timebase.admitted, _, name),) = read_entries("record/patient")
        return name.decode()
    except ValueError:
        store.complain("the patient's ID is damaged; enter it again")
        timebase.admitted = _UNKNOWN  # What is stored may be another patient's.
        return ""
