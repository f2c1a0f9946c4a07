"""Makes room in the store, and carries on after it has failed. Loaded on demand."""

import os

from micropython import const

from bedside.record.reading import list_files

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

    from bedside.record.store import LogFolder, Store

_RETRY_S = const(5)
_NO_SPACE = const(28)


def trim(shelf: "LogFolder") -> "Iterator[None]":
    """Drop files, the least severe and oldest first, until the rest fit. The current one stays."""
    shelf.crowded = False
    while True:
        yield
        taken, least, least_size = 0, "", 0
        for path, size in list_files(shelf.folder):
            taken += size
            if int(path[-8:]) < shelf.number and (path < least or not least):
                least, least_size = path, size
            yield
        if taken <= shelf.most_bytes or not least:
            return
        os.remove(least)
        if taken - least_size <= shelf.most_bytes:
            return


def recover(store: "Store", error: OSError) -> None:
    """Raise the alarm, rest, and see to it that nothing is written behind a torn entry."""
    full = error.errno == _NO_SPACE
    store.complain("the flash is full" if full else "cannot write to flash: %s" % error)
    store.rest_s, store.chore = _RETRY_S, None
    for shelf in store.shelves:
        try:
            shelf.commit()
        except OSError:
            pass  # The same fault again.
        try:
            size = os.stat(shelf.path())[6]
        except OSError:
            size = 0
        if size != shelf.size:
            shelf.size = size
            shelf.begin(shelf.severity)
    if full:
        _give_way(store)


def _give_way(store: "Store") -> None:
    """Something else has taken our room. Full disclosure yields first, then lesser strips."""
    try:
        for shelf in (store.disclosure, store.strips):
            files = sorted(list_files(shelf.folder))
            shelf.begin(shelf.severity)
            if files and files[0][0][-10] != "3":
                shelf.most_bytes = sum(size for _, size in files[1:])
                os.remove(files[0][0])
                return
            if shelf is store.disclosure:
                shelf.most_bytes = 0
    except OSError:
        pass  # The alarm is on already.
