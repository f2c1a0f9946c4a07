"""ST episodes: the monitor's, and those marked in the European and Long-Term ST databases."""

import csv
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from cardiolet.errors import InputError
from cardiolet.formats.annotations import read_annotations
from cardiolet.timeline import Event

# "(ST0+", "AST0+200" and "ST0+)"; or "(st0-55", "ast0-160" and "st0-40)", with "rt" before "st"
# where the heart rate is the cause.
_NOTE = re.compile(r"([(a]?)(rt)?st(\d)([+-])(\d*)(\)?)", re.IGNORECASE)
_SIGNS = {"st_elevation": 1, "st_depression": -1}
_LAG_SECONDS = 30  # The level is a mean over this long.


@dataclass
class Episode:
    """Times are in seconds."""

    start: float
    end: float
    sign: int
    lead: int | None = None
    peak: float | None = None
    peak_uv: int | None = None
    rate_related: bool = False
    """Caused by the heart rate, and not ischaemic."""

    def holds(self, t: float) -> bool:
        """Whether a report at this time tells of the episode."""
        return self.start <= t <= self.end + _LAG_SECONDS

    def meets(self, alarm: "Episode") -> bool:
        overlap = alarm.start < self.end + _LAG_SECONDS and self.start < alarm.end
        return overlap and self.sign == alarm.sign


def read_episodes(record: Path, fs: float, seconds: float) -> list[Episode]:
    """From the `EPISODES.csv` beside a record, or else from its annotations."""
    table = record.with_name("EPISODES.csv")
    return _read_listed(table, record.name) if table.is_file() else read_marked(record, fs, seconds)


def _read_listed(table: Path, name: str) -> list[Episode]:
    """A quiet record has a row without an onset."""
    with table.open(encoding="utf-8-sig", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row.get("record") == name]
    if not rows:
        raise InputError(f"{table} does not list the record {name}")
    try:
        numbers = [
            (float(row["onset_s"]), float(row["end_s"]), int(row["peak_uv"]))
            for row in rows
            if row["onset_s"]
        ]
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{table}: {name} needs numbers for onset_s, end_s, peak_uv") from None
    return [Episode(start, end, 1 if uv > 0 else -1, 0, None, uv) for start, end, uv in numbers]


def read_marked(record: Path, fs: float, seconds: float) -> list[Episode]:
    """From the record's `.sta` file, or else its `.atr`. An excerpt may cut an episode short."""
    long_term = Path(f"{record}.sta").is_file()
    if not long_term and re.fullmatch(r"s[23]\d{4}", record.name):
        raise InputError(f"{record}.sta is missing, and it alone marks the record's ST episodes")
    first_lead = 1 if record.name.startswith("sele") else 0  # qtdb counts its leads from 1.
    episodes: list[Episode] = []
    running: dict[int, Episode] = {}
    for mark in read_annotations(f"{record}.{'sta' if long_term else 'atr'}", fs):
        note = _NOTE.fullmatch(mark.note.strip())
        if not note or not (long_term or "ST" in mark.note):
            continue  # In an `.atr` file, small letters are axis shifts.
        opening, by_rate, number, sign, size, closing = note.groups()
        lead, time = int(number) - first_lead, mark.sample / fs
        if opening == "(" or lead not in running:
            running[lead] = Episode(time if opening == "(" else 0, seconds, int(f"{sign}1"), lead)
            episodes.append(running[lead])
        episode = running[lead]
        episode.rate_related = bool(by_rate)
        if opening.lower() == "a" and size:
            episode.peak, episode.peak_uv, episode.sign = time, int(sign + size), int(f"{sign}1")
        if closing:
            running.pop(lead).end = time
    return episodes


def alarms(events: Iterable[Event], seconds: float) -> list[Episode]:
    episodes: list[Episode] = []
    running: dict[str, Episode] = {}
    for event in events:
        if event["type"] == "alarm" and (name := event["name"]) in _SIGNS:
            if event["state"] == "on":
                running[name] = Episode(event["t"], seconds, _SIGNS[name])
                episodes.append(running[name])
            else:
                running.pop(name).end = event["t"]
    return episodes


def false_alarms(truth: list[Episode], raised: list[Episode]) -> int:
    return sum(not any(episode.meets(alarm) for episode in truth) for alarm in raised)
