"""An emulated board on the desk: powered, wired to a patient, and plugged in."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from cardiolet.errors import InputError
from cardiolet.recording import Reader, Recording

_YEAR_SECONDS = 365 * 86_400


def repeated(recording: Recording) -> Recording:
    """A patient who starts again at the end, where holding still would be an arrest."""
    if not (length := recording.length):
        raise InputError("the recording is empty")

    def round_and_round(read: Reader) -> Reader:
        def read_span(start: int, stop: int) -> np.ndarray:
            laps = range(start - start % length, max(stop, start + 1), length)
            return np.concatenate([read(max(start - at, 0), min(stop - at, length)) for at in laps])

        return read_span

    return replace(
        recording,
        length=round(_YEAR_SECONDS * recording.fs),
        read=round_and_round(recording.read),
        read_pulse=recording.read_pulse and round_and_round(recording.read_pulse),
        capture=None,
    )


def check_free(link: Path) -> None:
    """A link to a terminal that has gone was left by an emulator that was killed."""
    if link.is_symlink() and not link.exists():
        link.unlink()
    elif link.exists():
        raise InputError(f"{link} exists: --port names the link that is to be made")
    elif not link.absolute().parent.is_dir():
        raise InputError(f"{link} cannot be made: there is no folder {link.parent}")


@contextmanager
def linked(link: Path, terminal: str) -> Iterator[None]:
    link.symlink_to(terminal)
    try:
        yield
    finally:
        if link.is_symlink() and os.readlink(link) == terminal:
            link.unlink()
