"""Read a whole `record` folder, keeping all that is whole and noting what is not."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

import numpy as np

from cardiolet.errors import InputError
from cardiolet.formats.bedside import payloads
from cardiolet.formats.bedside.contents import SAMPLE_HZ, Epoch, Hour, LogEntry, Stretch, Strip
from cardiolet.formats.bedside.entries import VERSION, Entry, scan
from cardiolet.timeline import CLOCK_MASK

SHELVES = ("log", "hours", "trends", "strips", "disclosure")
FILE_NAME = re.compile(r"[0-9]-[0-9]{8}")

_LARGEST_FILE_BYTES = 2 << 20
_LONGEST_STRIP_SAMPLES = 600 * SAMPLE_HZ

_Decoded = TypeVar("_Decoded")


@dataclass
class Store:
    """Each list is oldest first."""

    log: list[LogEntry] = field(default_factory=list)
    hours: list[Hour] = field(default_factory=list)
    trends: list[Epoch] = field(default_factory=list)
    strips: list[Strip] = field(default_factory=list)
    disclosure: list[Stretch] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    """What had to be left out."""


def read_store(folder: str | Path) -> Store:
    """Read a board's `record` folder, or the folder that holds it."""
    root = Path(folder) / "record" if (Path(folder) / "record").is_dir() else Path(folder)
    if not any((root / shelf).is_dir() for shelf in SHELVES):
        raise InputError(f"{folder}: this is not a board's record; it has no log or strips folder")
    store = Store()
    for shelf in SHELVES:
        paths = [path for path in (root / shelf).glob("*") if FILE_NAME.fullmatch(path.name)]
        for path in sorted(paths, key=lambda path: path.name[2:]):
            try:
                with open(path, "rb") as file:
                    read_file(store, f"{shelf}/{path.name}", file.read(_LARGEST_FILE_BYTES))
            except OSError as error:
                store.problems.append(f"{shelf}/{path.name}: {error.strerror}")
    return store


def read_file(store: Store, name: str, data: bytes) -> None:
    """Add what is in one file, such as log/0-00000000."""
    entries, damaged_bytes, versions = scan(data)
    if damaged_bytes:
        store.problems.append(f"{name}: {damaged_bytes} bytes are damaged")
    if versions:
        store.problems.append(f"{name}: format {max(versions)}, but this reads format {VERSION}")

    def decoded(kind: str, decode: Callable[[Entry], _Decoded]) -> Iterator[_Decoded]:
        for entry in entries:
            try:
                if entry.kind == kind:
                    yield decode(entry)
            except ValueError as error:
                store.problems.append(f"{name}: an entry is malformed ({error})")

    store.log += decoded("L", payloads.log_entry)
    store.hours += decoded("H", payloads.hour)
    store.trends += [epoch for batch in decoded("T", payloads.epochs) for epoch in batch]
    store.disclosure += decoded("Z", payloads.stretch)
    titles = list(decoded("A", lambda entry: (entry, payloads.title(entry))))
    if titles:
        chunks = decoded("W", lambda entry: payloads.chunk(entry, len(titles[0][1].lead_names)))
        store.strips += _assemble(int(name[-8:]), titles, chunks)
    elif any(entry.kind == "W" for entry in entries):
        store.problems.append(f"{name}: the strip has lost its title")


def _assemble(
    number: int, titles: list[tuple[Entry, payloads.Title]], chunks: Iterable[payloads.Chunk]
) -> list[Strip]:
    placed, start = [], 0
    for chunk in chunks:
        start = start if placed else chunk.start
        if (at := (chunk.start - start) & CLOCK_MASK) < _LONGEST_STRIP_SAMPLES:
            placed.append((at, chunk))
    if not placed:
        return []
    entry, cause = titles[0]
    uv = np.full(
        (max(at for at, _ in placed) + payloads.CHUNK_SAMPLES, len(cause.lead_names)), np.nan
    )
    for at, chunk in placed:
        uv[at : at + payloads.CHUNK_SAMPLES] = chunk.uv
    beats = sorted((at + offset, label) for at, chunk in placed for offset, label in chunk.beats)
    alarms = [((t.sample - start) & CLOCK_MASK, t.name, t.reason) for _, t in titles]
    stamp = payloads.stamp(entry)
    return [Strip(number, stamp, cause.patient, cause.lead_names, start, uv, beats, alarms)]
