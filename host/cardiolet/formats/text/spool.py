"""Parsed rows kept in a temporary file, so that a long table needs no more memory than a short."""

import tempfile
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np

from cardiolet.errors import InputError
from cardiolet.recording import Signal

PAGE_ROWS = 1 << 15


class Spool:
    def __init__(self, columns: int) -> None:
        self._columns = columns
        with _blaming_the_folder():
            self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        self._lock = threading.Lock()
        self.rows = 0
        weakref.finalize(self, self._file.close)

    def append(self, values: Signal) -> None:
        data = memoryview(values.tobytes())
        with _blaming_the_folder():
            while data:
                data = data[self._file.write(data) :]
        self.rows += len(values)

    def read(self, first: int, count: int) -> Signal:
        row_bytes = 8 * self._columns
        with self._lock:
            self._file.seek(first * row_bytes)
            return np.frombuffer(self._file.read(count * row_bytes)).reshape(-1, self._columns)


@contextmanager
def _blaming_the_folder() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        folder = "the temporary folder"
        with suppress(OSError):
            folder += f" {tempfile.gettempdir()}"
        raise InputError(
            f"{folder} cannot take the samples while they are read ({error.strerror}); "
            "free some room there, or set TMPDIR to another folder"
        ) from None
