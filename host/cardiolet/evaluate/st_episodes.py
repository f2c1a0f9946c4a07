"""ST episodes: the monitor's, and those marked in the European and Long-Term ST databases."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from cardiolet.formats.annotations import read_annotations
from cardiolet.timeline import Event

# "(ST0+", "AST0+200" and "ST0+)"; or "(st0-55", "ast0-160" and "st0-40)", with "rt" before "st"
# where the heart rate is the cause.
_NOTE = re.compile(r"([(a]?)(?:rt)?st(\d)([+-])(\d*)(\)?)", re.IGNORECASE)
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

    def meets(self, alarm: "Episode") -> bool:
        overlap = alarm.start < self.end + _LAG_SECONDS and self.start < alarm.end
        return overlap and self.sign == alarm.sign


def read_marked(record: Path, fs: float, seconds: float) -> list[Episode]:
    """From the record's `.sta` file, or else its `.atr`. An excerpt may cut an episode short."""
    long_term = Path(f"{record}.sta").is_file()
    first_lead = 1 if record.name.startswith("sele") else 0  # qtdb counts its leads from 1.
    episodes: list[Episode] = []
    running: dict[int, Episode] = {}
    for mark in read_annotations(f"{record}.{'sta' if long_term else 'atr'}", fs):
        note = _NOTE.fullmatch(mark.note.strip())
        if not note or not (
            long_term or "ST" in mark.note
        ):  # There, small letters are axis shifts.
            continue
        opening, number, sign, size, closing = note.groups()
        lead, time = int(number) - first_lead, mark.sample / fs
        if opening == "(" or lead not in running:
            running[lead] = Episode(time if opening == "(" else 0, seconds, int(f"{sign}1"), lead)
            episodes.append(running[lead])
        episode = running[lead]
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
