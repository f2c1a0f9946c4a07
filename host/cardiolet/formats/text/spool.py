"""Parsed rows kept in a temporary file, so that a long table needs no more memory than a short."""

import tempfile
import threading
import weakref
from collections.abc import Iterator

import numpy as np

from cardiolet.recording import Signal

PAGE_ROWS = 1 << 15


class Spool:
    def __init__(self, columns: int) -> None:
        self._columns = columns
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        self._lock = threading.Lock()
        self.rows = 0
        weakref.finalize(self, self._file.close)

    def append(self, values: Signal) -> None:
        self._file.write(values.tobytes())
        self.rows += len(values)

    def read(self, first: int, count: int) -> Signal:
        row_bytes = 8 * self._columns
        with self._lock:
            self._file.seek(first * row_bytes)
            return np.frombuffer(self._file.read(count * row_bytes)).reshape(-1, self._columns)

    def pages(self) -> Iterator[Signal]:
        return (self.read(first, PAGE_ROWS) for first in range(0, self.rows, PAGE_ROWS))
