"""Everything on its way to flash. It goes a step at a time, and no failure stops the monitor."""

from micropython import const

from bedside.overlays import UPKEEP, load_in_steps, load_overlay

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

    from bedside.record.strips import Strips

_TWO_BLOCKS = const(8188)  # What littlefs keeps in them.
_LONGEST_QUEUE = const(16)
_UNCOMMITTED_ENTRIES = const(8)  # Of full disclosure: about 35 s.


class LogFolder:
    """A folder of files that only grow. Their names sort in the order in which they are dropped."""

    def __init__(self, folder: str, file_bytes: int, most_bytes: int) -> None:
        self.folder, self.most_bytes = "record/" + folder, most_bytes
        self.crowded = True  # It may be over its share.
        self.number = self.severity = self.size = 0  # Of the current file.
        self._file_bytes, self._reserved = file_bytes, 0
        self._file: Any = None

    def path(self) -> str:
        return "%s/%d-%08d" % (self.folder, self.severity, self.number)

    def begin(self, severity: int) -> None:
        """What is written next goes to a new file."""
        self.commit()
        self.number += (self.size > 0) + self._reserved
        self.severity, self.size, self._reserved = severity, 0, 0

    def reserve(self, severity: int) -> str:
        """The path of a new file for someone else to write, beside the current one."""
        if self.size:
            self._reserved += 1
            return "%s/%d-%08d" % (self.folder, severity, self.number + self._reserved)
        self.number += 1
        return "%s/%d-%08d" % (self.folder, severity, self.number - 1)

    def write(self, entry: bytes) -> None:
        """It is safe from a power cut after the next `commit`."""
        if self.size + len(entry) > self._file_bytes:
            self.begin(self.severity)
            self.crowded = True
        if not self._file:
            self._file = open(self.path(), "ab")
        self._file.write(entry)
        self.size += len(entry)

    def commit(self) -> None:
        file, self._file = self._file, None
        if file:
            file.close()


class Store:
    def __init__(self, complain: "Callable[[str], None]") -> None:
        self.log = LogFolder("log", _TWO_BLOCKS, 64 << 10)
        self.hours = LogFolder("hours", _TWO_BLOCKS, 16 << 10)
        self.trends = LogFolder("trends", _TWO_BLOCKS, 96 << 10)
        self.strips = LogFolder("strips", 1 << 20, 0)  # `opening` shares out the rest of the flash.
        self.disclosure = LogFolder("disclosure", 32000, 0)
        self.shelves = (self.log, self.hours, self.trends, self.strips, self.disclosure)
        self.complain = complain
        self.rest_s = 0  # Before trying again after a failure.
        self.chore: Iterator[None] | None = None
        self._queue: list[tuple[LogFolder, bytes]] = []
        self._uncommitted = 0

    def put(self, shelf: LogFolder, entry: bytes) -> None:
        if len(self._queue) < (4 if shelf is self.disclosure else _LONGEST_QUEUE):
            self._queue.append((shelf, entry))
        elif not self.rest_s:
            self.complain("the flash cannot keep up, and entries were lost")

    def work(self, strips: "Strips") -> bool:
        """Take the most urgent step, if there is one."""
        try:
            return not self.rest_s and (strips.write() or self._write() or self._tidy())
        except OSError as error:
            strips.cancel()
            load_overlay(UPKEEP).recover(self, error)
            return False

    def _write(self) -> bool:
        if not self._queue:
            return False
        shelf, entry = self._queue[0]
        if shelf is self.disclosure:
            self._queue.pop(0)  # Not worth a second try, which would hold up the log.
            self._uncommitted = (self._uncommitted + 1) % _UNCOMMITTED_ENTRIES
        shelf.write(entry)
        if shelf is not self.disclosure:
            shelf.commit()
            self._queue.pop(0)
        elif not self._uncommitted:
            shelf.commit()
        return True

    def _tidy(self) -> bool:
        if self.chore:
            if next(self.chore, True):
                self.chore = None
            return True
        for shelf in self.shelves:
            if shelf.crowded:
                self.chore = self._trim(shelf)
                return True
        return False

    def _trim(self, shelf: LogFolder) -> "Iterator[None]":
        for upkeep in load_in_steps(UPKEEP):  # noqa: B007
            yield
        yield from upkeep.trim(shelf)  # pyright: ignore[reportPossiblyUnboundVariable]
