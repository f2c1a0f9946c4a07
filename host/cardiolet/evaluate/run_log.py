"""What the firmware was given and what it found, kept in a result so that `--compare` can show it.

A task need not know of this: `Request.open` and `Request.run` write to the log that is open.
"""

import base64
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any, Self

import numpy as np

from cardiolet.recording import Recording
from cardiolet.timeline import Event

Mark = tuple[float, str]
"""Seconds, and a beat's label or the name of an alarm that came on."""

_SAMPLED_SECONDS = 10


@dataclass
class RunLog:
    checksums: dict[str, str] = field(default_factory=dict)
    """Of each record's rate, length, first samples and `.atr` file, however it is packed."""
    marks: dict[str, str] = field(default_factory=dict)
    """Each record's beats and alarms: words of ms since the last, a colon and the label, packed."""

    @classmethod
    def from_json(cls, results: dict[str, Any]) -> Self:
        return cls(dict(results.get("record_checksums", {})), dict(results.get("marks", {})))

    def as_json(self) -> dict[str, Any]:
        return {"record_checksums": self.checksums, "marks": self.marks}

    def update(self, other: "RunLog") -> None:
        self.checksums |= other.checksums
        self.marks |= other.marks

    def note_input(self, name: str, recording: Recording, annotations: Path) -> None:
        start = recording.read(0, min(recording.length, round(_SAMPLED_SECONDS * recording.fs)))
        facts = np.append([recording.fs, recording.length], np.nan_to_num(1000 * start))
        reference = annotations.read_bytes() if annotations.is_file() else b""
        checksum = zlib.crc32(np.rint(facts).astype("<i8").tobytes() + reference)
        self.checksums[name] = f"{checksum:08x}"

    def note_events(self, name: str, events: Iterable[Event]) -> Iterator[Event]:
        """Passes the events on. The marks are noted when the caller has done with them."""
        marks = [(0, "")]
        try:
            for event in events:
                if event["type"] == "beat":
                    marks.append((round(1000 * event["t"]), event["label"]))
                elif event["type"] == "alarm" and event["state"] == "on":
                    marks.append((round(1000 * event["t"]), event["name"]))
                yield event
        finally:
            words = (f"{ms - last}:{label}" for (last, _), (ms, label) in pairwise(marks))
            self.marks[name] = base64.b64encode(zlib.compress(" ".join(words).encode())).decode()

    def marks_of(self, name: str) -> list[Mark]:
        text = zlib.decompress(base64.b64decode(self.marks[name])).decode()
        words = [word.split(":", 1) for word in text.split()]
        times = accumulate(int(step) for step, _ in words)
        return sorted((ms / 1000, label) for ms, (_, label) in zip(times, words, strict=True))


_open: ContextVar[RunLog | None] = ContextVar("run_log", default=None)


def current() -> RunLog:
    """The innermost open log, or else one that nobody reads."""
    return _open.get() or RunLog()


@contextmanager
def opened() -> Iterator[RunLog]:
    token = _open.set(log := RunLog())
    try:
        yield log
    finally:
        _open.reset(token)
