"""Takes stock of the flash at power-on. It is loaded for that, and then unloaded."""

import os

from micropython import const

from monitor.record import entries
from monitor.record.shelf import ROOT
from monitor.record.store import PATIENT_FILE

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from monitor.record.store import Store
    from monitor.record.timebase import Timebase

_BATCH_S = const(300)
_RESERVE_BYTES = const(112 << 10)  # For the files being written, the settings and a crash log.
_MOST_ROOM = const(1 << 20)
_LEAST_ROOM = const(64 << 10)
_UNKNOWN = const(0x3FFFFFFF)


def open_store(store: "Store", timebase: "Timebase") -> str:
    """Share out the room, and set the time beyond all that is stored. Returns the patient's ID."""
    patient = ""
    try:
        _share_room(store)
        patient = _read_patient(store, timebase)
    except OSError as error:
        store.complain("cannot use the flash: %s" % error)
    latest = timebase.admitted if 0 < timebase.admitted < _UNKNOWN else -1
    for shelf in (store.log, store.hours, store.trends):
        try:
            for time_s in shelf.resume():
                latest = max(latest, time_s)
        except (ValueError, OSError):
            store.complain("%s is damaged; what can be read is kept" % shelf.folder)
    if latest >= 0:  # A batch is stamped with its start, and the one after it was never stored.
        timebase.now = timebase.powered_on = (latest // _BATCH_S + 2) * _BATCH_S
    timebase.admitted = min(timebase.admitted, timebase.now)
    return patient


def _share_room(store: "Store") -> None:
    room = sum(shelf.survey() - shelf.most_bytes for shelf in store.shelves) - _RESERVE_BYTES
    block_bytes, _, _, free_blocks = os.statvfs(".")[:4]
    room = min(room + block_bytes * free_blocks, _MOST_ROOM)
    if room < _LEAST_ROOM:
        store.complain("the flash is nearly full, so few strips are kept")
    store.strips.most_bytes = max(room // 2, _LEAST_ROOM)
    store.disclosure.most_bytes = max(room - store.strips.most_bytes, 0)


def _read_patient(store: "Store", timebase: "Timebase") -> str:
    if PATIENT_FILE.split("/")[1] not in os.listdir(ROOT):
        return ""
    try:
        ((_, timebase.admitted, _, name),) = entries.read(PATIENT_FILE)
        return name.decode()
    except ValueError:
        store.complain("the patient's ID is damaged; enter it again")
        timebase.admitted = _UNKNOWN  # What is stored may be another patient's.
        return ""
