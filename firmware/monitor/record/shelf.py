"""A folder of numbered files that only grow, and are dropped whole when the folder is full."""

import os

from micropython import const

from monitor.record import entries

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

ROOT = const("record")
_BLOCK_MASK = const(4095)
_NAME_LENGTH = const(10)


class Shelf:
    """Files are named SEVERITY-NUMBER, so they sort in the order in which they are given up."""

    def __init__(self, name: str, file_bytes: int, most_bytes: int) -> None:
        self.folder = ROOT + "/" + name
        self.most_bytes = most_bytes
        self.crowded = True  # It may be over its share.
        self.size = 0  # Of the current file.
        self._file_bytes = file_bytes
        self._number = self._severity = 0
        self._file: Any = None

    def path(self) -> str:
        return "%s/%d-%08d" % (self.folder, self._severity, self._number)

    def files(self) -> "Iterator[tuple[str, int]]":
        """The path and the flash taken of each file, in no order."""
        for listed in os.ilistdir(self.folder):
            name = listed[0]
            if len(name) == _NAME_LENGTH and name[1] == "-" and name[2:].isdigit():
                path = self.folder + "/" + name
                size = listed[3] if len(listed) > 3 else os.stat(path)[6]
                yield path, (size | _BLOCK_MASK) + 1

    def survey(self) -> int:
        """Make the folder if need be, and move on to a new file. Returns the flash taken."""
        for folder in (ROOT, self.folder):
            try:
                os.stat(folder)
            except OSError:
                os.mkdir(folder)
        taken = 0
        for path, size in self.files():
            self._number = max(self._number, int(path[-8:]) + 1)
            taken += size
        return taken

    def resume(self) -> "Iterator[int]":
        """Yield the times in the last file. If it proves whole, go on writing to it."""
        if self._number:
            path = "%s/0-%08d" % (self.folder, self._number - 1)
            for entry in entries.read(path):
                yield entry[1]
            self._number -= 1
            self.size = os.stat(path)[6]

    def begin(self, severity: int = 0) -> None:
        """What is written next goes to a new file."""
        self.commit()
        if self.size:
            self._number += 1
        self._severity, self.size, self.crowded = severity, 0, True

    def write(self, entry: bytes) -> None:
        """It is safe from a power cut after the next `commit`."""
        if self.size + len(entry) > self._file_bytes:
            self.begin(self._severity)
        if not self._file:
            self._file = open(self.path(), "ab")
        self._file.write(entry)
        self.size += len(entry)

    def commit(self) -> None:
        file, self._file = self._file, None
        if file:
            file.close()

    def recover(self) -> None:
        """After an error: never write behind a torn entry."""
        try:
            self.commit()
        except OSError:
            pass  # The caller is already reporting the cause.
        try:
            size = os.stat(self.path())[6]
        except OSError:
            size = 0
        if size != self.size:
            self.size = size
            self.begin(self._severity)

    def trim(self, most_bytes: int) -> "Iterator[None]":
        """Drop files, one a step, until the rest fit. The current one always stays."""
        self.crowded = False
        current = self.path()
        while True:
            taken, least, least_size = 0, None, 0
            for path, size in self.files():
                taken += size
                if path != current and (least is None or path < least):
                    least, least_size = path, size
                yield
            if taken <= most_bytes or least is None:
                return
            os.remove(least)
            if taken - least_size <= most_bytes:
                return
