"""Everything on its way to flash. It goes a step at a time, and no failure stops the monitor."""

import os

from micropython import const

from monitor.record.shelf import Shelf

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from monitor.record.strips import Strips

PATIENT_FILE = const("record/patient")
_TWO_BLOCKS = const(8188)  # What littlefs keeps in them.
_LONGEST_QUEUE = const(16)
_UNCOMMITTED_ENTRIES = const(8)  # Of full disclosure: about 35 s.
_RETRY_BLOCKS = const(67)
_NO_SPACE = const(28)


class Store:
    def __init__(self, complain: "Callable[[str], None]") -> None:
        self.log = Shelf("log", _TWO_BLOCKS, 64 << 10)
        self.hours = Shelf("hours", _TWO_BLOCKS, 16 << 10)
        self.trends = Shelf("trends", _TWO_BLOCKS, 96 << 10)
        self.strips = Shelf("strips", 1 << 20, 0)  # `opening` shares out the rest of the flash.
        self.disclosure = Shelf("disclosure", 32000, 0)
        self.shelves = (self.log, self.hours, self.trends, self.strips, self.disclosure)
        self.complain = complain
        self.rest_blocks = 0  # Before trying again after a failure.
        self._queue: list[tuple[Shelf | None, bytes]] = []
        self._trimming: Iterator[None] | None = None
        self._uncommitted = 0

    def put(self, shelf: "Shelf | None", entry: bytes) -> None:
        """Queue an entry for a shelf, or with None for the patient's file."""
        if not shelf or len(self._queue) < (4 if shelf is self.disclosure else _LONGEST_QUEUE):
            self._queue.append((shelf, entry))
        elif not self.rest_blocks:
            self.complain("the flash cannot keep up, and entries were lost")

    def work(self, strips: "Strips") -> bool:
        """Take the most urgent step, if there is one."""
        if self.rest_blocks:
            return False
        try:
            return strips.write() or self._write() or self._trim()
        except OSError as error:
            full = error.errno == _NO_SPACE
            self.complain("the flash is full" if full else "cannot write to flash: %s" % error)
            self.rest_blocks = _RETRY_BLOCKS
            self._trimming = None
            strips.cancel()
            for shelf in self.shelves:
                shelf.recover()
            if full:
                self._give_way()
            return False

    def finish(self, strips: "Strips") -> None:
        self.rest_blocks = 0
        while self.work(strips):
            pass
        for shelf in self.shelves:
            shelf.recover()

    def _write(self) -> bool:
        if not self._queue:
            return False
        shelf, entry = self._queue[0]
        if not shelf:
            with open(PATIENT_FILE + ".new", "wb") as file:
                file.write(entry)
            os.rename(PATIENT_FILE + ".new", PATIENT_FILE)
        else:
            shelf.write(entry)
            if shelf is self.disclosure:
                self._uncommitted = (self._uncommitted + 1) % _UNCOMMITTED_ENTRIES
            if shelf is not self.disclosure or not self._uncommitted:
                shelf.commit()
        self._queue.pop(0)
        return True

    def _trim(self) -> bool:
        if self._trimming:
            try:
                next(self._trimming)
            except StopIteration:
                self._trimming = None
            return True
        for shelf in self.shelves:
            if shelf.crowded:
                self._trimming = shelf.trim(shelf.most_bytes)
                return True
        return False

    def _give_way(self) -> None:
        """Something else has taken our room. Full disclosure yields first, then the strips."""
        shelf = self.disclosure if self.disclosure.most_bytes else self.strips
        shelf.most_bytes = shelf.most_bytes * 3 // 4 & -32768
        shelf.begin()
        self._trimming = shelf.trim(shelf.most_bytes)
