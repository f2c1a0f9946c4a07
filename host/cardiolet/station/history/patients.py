"""A stay in the history, as the recording and the events that a report is made from."""

import heapq
import math
import sqlite3
from collections.abc import Iterable, Iterator
from datetime import datetime
from pathlib import Path

import numpy as np

from cardiolet.errors import InputError
from cardiolet.recording import Recording, Signal
from cardiolet.station.conditions import SILENCE
from cardiolet.station.history import queries
from cardiolet.station.history.blocks import Origin, unpack_events
from cardiolet.station.history.database import FILE_NAME, check_version, default_folder
from cardiolet.station.stay import Stay
from cardiolet.timeline import SAMPLE_HZ, Event, shifted
from cardiolet.wording import PRIORITIES

_MOST_NAMED = 10


def stored_patient(data: Path | None, patient: str) -> tuple[Recording, Iterable[Event], str]:
    """The signal, the events and the ID of the latest stay with that ID, or of stay `#NUMBER`.

    `data` is the history's folder, by default the user's. A station may be running on it.
    """
    path = (data or default_folder()) / FILE_NAME
    if not path.is_file():
        raise InputError(f"{path.parent}: no station has kept a history there")
    try:
        sql = sqlite3.connect(path, check_same_thread=False)
        sql.row_factory = sqlite3.Row
        check_version(sql, path)
        stay = _choose([stay for stay in queries.stays(sql) if stay.stop > stay.first], patient)
        first = queries.earliest_sample(sql, stay)
        start = datetime.fromtimestamp(queries.time_at(sql, stay, first))
    except sqlite3.Error as error:
        raise InputError(f"{path}: {error}") from error

    def read(begin: int, end: int) -> Signal:
        return queries.trace(sql, stay, first + begin, first + end).T.astype(np.float64) / 1000

    recording = Recording(
        stay.bed, SAMPLE_HZ, stay.stop - first, stay.lead_names, read, start=start
    )
    events = (shifted(event, -first) for event in _events(sql, stay, first))
    return recording, (e for e in events if 0 <= e["t"] <= recording.seconds), stay.patient_id


def _choose(stays: list[Stay], patient: str) -> Stay:
    for stay in stays:
        if patient in (stay.patient_id, f"#{stay.number}"):
            return stay
    names = dict.fromkeys(stay.patient_id or f"#{stay.number}" for stay in stays)
    known = ", ".join(map(repr, list(names)[:_MOST_NAMED])) or "none"
    raise InputError(f"the station has no patient {patient!r}; the latest are {known}")


def _events(sql: sqlite3.Connection, stay: Stay, first: int) -> Iterator[Event]:
    """A beat that is known twice, live or from the board's record, counts once."""

    def stored(origin: Origin) -> Iterator[Event]:
        query = "SELECT events FROM blocks WHERE stay = ? AND origin = ? ORDER BY first"
        for (packed,) in sql.execute(query, [stay.number, origin]):
            for event in unpack_events(packed):
                yield event | {"origin": origin}

    streams = [*map(stored, Origin), sorted(_alarms(sql, stay, first), key=lambda e: e["t"])]
    latest_t, latest_origin = -math.inf, None
    for event in heapq.merge(*streams, key=lambda event: event["t"]):
        origin = event.pop("origin", None)
        if event["type"] == "beat":
            near = (event["t"] - latest_t) * SAMPLE_HZ <= queries.SAME_BEAT_SAMPLES
            if near and not origin == latest_origin == Origin.LIVE:
                continue
            latest_t, latest_origin = event["t"], origin
        yield event


def _alarms(sql: sqlite3.Connection, stay: Stay, first: int) -> Iterator[Event]:
    """From the log, which also has those that only the board saw."""
    priorities = {number: name for name, number in PRIORITIES.items()}
    for row in queries.alarms_to_resume(sql, stay.number, 0):
        if row["name"] != SILENCE and (row["stop_sample"] or stay.stop) >= first:
            said = {"type": "alarm", "name": row["name"], "reason": row["reason"]}
            said["priority"] = priorities[row["priority"]]
            yield said | {"state": "on", "t": max(row["sample"], first) / SAMPLE_HZ}
            if row["stop_sample"] is not None:
                yield said | {"state": "off", "t": row["stop_sample"] / SAMPLE_HZ}
    for strip in queries.strips(sql, stay.number):
        said = {name: strip[name] for name in ("name", "seconds")}
        yield {"type": "strip", "t": strip["sample"] / SAMPLE_HZ} | said
