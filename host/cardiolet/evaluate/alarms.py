"""What the alarm tasks share: when each alarm was on, and totals for each side of the split."""

import math
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from cardiolet.evaluate.split import database_name, for_fitting

_Row = TypeVar("_Row")


class AlarmEpisode(NamedTuple):
    """One alarm from on to off, in seconds; `stop` is infinite if the input ended first."""

    name: str
    start: float
    stop: float
    reason: str


def alarm_episodes(events: Iterable[Mapping[str, Any]]) -> list[AlarmEpisode]:
    found: list[AlarmEpisode] = []
    latest: dict[str, int] = {}
    for event in events:
        if event["type"] != "alarm":
            continue
        if event["state"] == "on":
            latest[event["name"]] = len(found)
            found.append(AlarmEpisode(event["name"], event["t"], math.inf, event["reason"]))
        else:
            index = latest.pop(event["name"])
            found[index] = found[index]._replace(stop=event["t"])
    return found


def first_on(
    found: list[AlarmEpisode], names: Iterable[str], start: float, stop: float
) -> float | None:
    """The first time from `start` to `stop` at which one of these alarms is on."""
    wanted = set(names)
    times = [s.start for s in found if s.name in wanted and s.start <= stop and s.stop > start]
    return max(start, min(times)) if times else None


def sides(folder: Path, rows: Mapping[str, _Row]) -> Iterator[tuple[str, list[_Row]]]:
    """The rows of the records that may have been fitted to, of the others, and of all."""
    database = database_name(folder)
    for side, fitted in (("fitted", True), ("unfitted", False)):
        if chosen := [row for name, row in rows.items() if for_fitting(database, name) == fitted]:
            yield side, chosen
    yield "all", list(rows.values())
