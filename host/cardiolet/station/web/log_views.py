"""A stay's log, for the page and as CSV. These run on the history's thread."""

import csv
import io
from collections.abc import Callable, Iterator
from datetime import datetime
from itertools import islice
from sqlite3 import Connection
from typing import NamedTuple

from cardiolet.formats.output import spreadsheet_text
from cardiolet.station.history import queries
from cardiolet.station.stay import Stay
from cardiolet.station.web.views import View, searchable, title_in
from cardiolet.wording import PRIORITIES

SHOWS: dict[str, Callable[[View], bool]] = {
    "all": lambda entry: True,
    "alarms": lambda entry: entry["kind"] == "alarm",
    "medium": lambda entry: entry["priority"] >= PRIORITIES["medium"],
    "high": lambda entry: entry["priority"] >= PRIORITIES["high"],
    "unacknowledged": lambda entry: entry["kind"] == "alarm" and not entry["acknowledged"],
    "actions": lambda entry: entry["kind"] != "alarm",
    "recovered": lambda entry: bool(entry["recovered"]),
}

_ORIGINS = ("live", "board's record", "board's record, time approximate")
_COLUMNS = (
    "start", "end", "seconds", "bed", "patient", "kind", "priority", "entry", "reason",
    "acknowledged", "origin",
)  # fmt: skip


class Filter(NamedTuple):
    show: str
    text: str
    start: float
    stop: float


def entries(sql: Connection, stay: Stay, wanted: Filter, most: int) -> list[View]:
    return list(islice(_entries(sql, stay, wanted), most))


def as_csv(sql: Connection, stay: Stay, wanted: Filter) -> str:
    """The earliest first, in local time."""
    priorities = {number: name for name, number in PRIORITIES.items()}
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(_COLUMNS)
    for entry in reversed(list(_entries(sql, stay, wanted))):
        start, stop = entry["start"], entry["stop"] if entry["kind"] == "alarm" else None
        said = stay.bed, stay.patient_id, entry["kind"], priorities.get(entry["priority"], "")
        writer.writerow(
            [
                *(_local(start), _local(stop), "" if stop is None else round(stop - start, 1)),
                *map(spreadsheet_text, (*said, entry["title"], entry["reason"])),
                *(_local(entry["acknowledged_at"]), _ORIGINS[entry["recovered"]]),
            ]
        )
    return text.getvalue()


def _entries(sql: Connection, stay: Stay, wanted: Filter) -> Iterator[View]:
    words = searchable(wanted.text).split()
    for row in queries.log(sql, stay.number, wanted.start, wanted.stop):
        entry = dict(row) | {"acknowledged": row["acknowledged_at"] is not None}
        if row["kind"] == "alarm":
            entry["title"] = title_in(stay, row["name"])
        else:
            title, _, entry["reason"] = row["reason"].partition(": ")
            entry["title"] = f"DEMO {title}" if stay.demo else title
        text = searchable(f"{entry['title']} {entry['name']} {entry['reason']}") if words else ""
        if SHOWS[wanted.show](entry) and all(word in text for word in words):
            yield entry


def _local(time: float | None) -> str:
    return "" if time is None else datetime.fromtimestamp(time).isoformat(" ", "seconds")
