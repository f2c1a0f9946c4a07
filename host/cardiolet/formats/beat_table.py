"""The monitor's beats as CSV, one a row."""

import csv
from collections import deque
from collections.abc import Iterable, Iterator
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np

from cardiolet.formats.output import whole_file
from cardiolet.recording import UNKNOWN_DATE, Recording
from cardiolet.timeline import Event

INTERVALS = ("pr_ms", "qrs_ms", "qt_ms", "qtc_ms")
COLUMNS = ("t", "sample", "clock_time", "label", "cluster", "rhythm", "rr_ms", *INTERVALS)

_HELD_BEATS = 512  # A beat's waves, and a rhythm that is dated back, come within so many.
_LONGEST_INTERVAL_SECONDS = 600


def write_beat_table(path: Path, recording: Recording, events: Iterable[Event]) -> None:
    with whole_file(path) as draft, draft.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list[str](COLUMNS), extrasaction="ignore")
        writer.writeheader()
        before = None
        for beat in _beats(events):
            index = recording.inside(round(beat["t"] * recording.fs)) - recording.first
            if before and _is_unbroken(recording, before[1], index):
                beat["rr_ms"] = round(1000 * (beat["t"] - before[0]), 1)
            before = beat["t"], index
            placed = {
                "sample": recording.first + index,
                "clock_time": _clock_time(recording, index),
            }
            writer.writerow(beat | placed)


def _beats(events: Iterable[Event]) -> Iterator[dict[str, Any]]:
    """Each beat's event, with its intervals and the rhythm that it is part of."""
    held: dict[float, dict[str, Any]] = {}
    changes: deque[Event] = deque([{"t": 0, "name": ""}])

    def oldest() -> dict[str, Any]:
        beat = held.pop(next(iter(held)))
        while len(changes) > 1 and changes[1]["t"] <= beat["t"]:
            changes.popleft()
        return beat | {"rhythm": changes[0]["name"]}

    for event in events:
        if event["type"] == "beat":
            held[event["t"]] = dict(event)
            if len(held) > _HELD_BEATS:
                yield oldest()
        elif event["type"] == "waves" and event["t"] in held:
            held[event["t"]] |= {name: event.get(name) for name in INTERVALS}
        elif event["type"] == "rhythm":
            changes.append(event)
    while held:
        yield oldest()


def _is_unbroken(recording: Recording, first: int, stop: int) -> bool:
    """Where no lead had signal, a beat may have been lost."""
    if not 0 < stop - first <= _LONGEST_INTERVAL_SECONDS * recording.fs:
        return False
    return not np.isnan(recording.read(first, stop)).all(axis=1).any()


def _clock_time(recording: Recording, index: int) -> str:
    if recording.start is None:
        return ""
    moment = recording.start + timedelta(seconds=index / recording.fs)
    if recording.start.date() == UNKNOWN_DATE:
        return moment.time().isoformat("milliseconds")
    return moment.isoformat(" ", "milliseconds")
