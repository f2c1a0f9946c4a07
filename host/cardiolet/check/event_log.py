"""One run's events and settings, arranged for questions about time. Times are in seconds."""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from cardiolet.timeline import Event


class Episode(NamedTuple):
    """A condition from on to off. `end` is infinite if the input ended first."""

    start: float
    end: float


class Beats(NamedTuple):
    """Some beats in a row."""

    events: list[Event]

    @property
    def labels(self) -> str:
        return "".join(beat["label"] for beat in self.events)

    @property
    def intervals(self) -> list[float]:
        return [b["t"] - a["t"] for a, b in zip(self.events, self.events[1:], strict=False)]

    @property
    def bpm(self) -> float:
        return 60 * (len(self.events) - 1) / max(self.events[-1]["t"] - self.events[0]["t"], 1e-3)


class EventLog:
    def __init__(self, events: Iterable[Event], settings: Mapping[str, Any]) -> None:
        self.settings = settings
        self.end = 0.0
        self._by_type: dict[str, list[Event]] = defaultdict(list)
        self._episodes: dict[tuple[str, bool], list[Episode]] = defaultdict(list)
        for event in events:
            self._by_type[event["type"]].append(event)
            self.end = max(self.end, event["t"])
            if event["type"] in ("alarm", "status", "withheld"):
                episodes = self._episodes[event["name"], event["type"] == "withheld"]
                if event["state"] == "on":
                    episodes.append(Episode(event["t"], math.inf))
                elif episodes:
                    episodes[-1] = Episode(episodes[-1].start, event["t"])
        self._times = {kind: [e["t"] for e in of] for kind, of in self._by_type.items()}

    def value(self, limit: str | float) -> float:
        """A number, or the setting of that name."""
        return self.settings[limit] if isinstance(limit, str) else limit

    def of(self, kind: str) -> list[Event]:
        return self._by_type.get(kind, [])

    def between(self, kind: str, start: float, end: float) -> list[Event]:
        times = self._times.get(kind, [])
        return self.of(kind)[bisect_left(times, start) : bisect_right(times, end)]

    def episodes(self, name: str, withheld: bool = False) -> list[Episode]:
        return self._episodes.get((name, withheld), [])

    def is_on(self, names: Iterable[str], start: float, end: float, withheld: bool = False) -> bool:
        """Whether any of these conditions holds at any time from `start` to `end`."""
        for name in names:
            episodes = self.episodes(name, withheld)
            begun = bisect_right(episodes, end, key=lambda episode: episode.start)
            if begun and episodes[begun - 1].end >= start:
                return True
        return False
