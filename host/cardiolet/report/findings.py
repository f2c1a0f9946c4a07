"""What a report has to say, gathered in one pass over the events."""

from array import array
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from cardiolet.evaluate.hours import count_hours
from cardiolet.recording import Recording
from cardiolet.timeline import Event
from cardiolet.trends import Trends

INTERVALS = ("pr_ms", "qrs_ms", "qt_ms", "qtc_ms")


@dataclass
class Episode:
    """An alarm from its onset to its end."""

    name: str
    priority: str
    reason: str
    start: float
    stop: float
    strip_seconds: int = 0


class Findings:
    def __init__(self, recording: Recording, events: Iterable[Event]) -> None:
        self.recording = recording
        self.trends = Trends()
        self.episodes: list[Episode] = []
        self.intervals_ms = {name: array("i") for name in INTERVALS}
        self.labels: list[str] = []
        self.families: dict[int, list[int]] = defaultdict(list)
        """The indices of each family's beats."""
        self._beat_times, self._rate_times, self._rates = array("d"), array("d"), array("d")
        self._open: dict[str, Episode] = {}
        for event in events:
            self.trends.add(event)
            self._add(event)
        self.beat_times = np.array(self._beat_times)
        self.rate_times, self.rates = np.array(self._rate_times), np.array(self._rates)
        """The displayed heart rate each second, NaN when there was none."""
        self.hours = count_hours(
            zip(self._beat_times, self.labels, strict=True),
            recording.seconds,
            [(episode.start, episode.stop) for episode in self.named("vfib")],
            shortest_seconds=60,
        )

    def named(self, name: str) -> list[Episode]:
        return [episode for episode in self.episodes if episode.name == name]

    def seconds_in(self, name: str, start: float, stop: float) -> float:
        return sum(max(0, min(e.stop, stop) - max(e.start, start)) for e in self.named(name))

    def rates_between(self, start: float, stop: float) -> np.ndarray:
        first, last = np.searchsorted(self.rate_times, (start, stop))
        rates = self.rates[first:last]
        return rates[~np.isnan(rates)]

    def _add(self, event: Event) -> None:
        match event["type"]:
            case "beat":
                self.families[event["cluster"]].append(len(self.labels))
                self.labels.append(event["label"])
                self._beat_times.append(event["t"])
            case "vitals":
                self._rate_times.append(event["t"])
                self._rates.append(np.nan if event["hr"] is None else event["hr"])
            case "waves":
                for name, values in self.intervals_ms.items():
                    if event.get(name) is not None:
                        values.append(round(event[name]))
            case "alarm" if event["state"] == "on":
                said = event["name"], event["priority"], event["reason"]
                self._open[event["name"]] = Episode(*said, event["t"], self.recording.seconds)
                self.episodes.append(self._open[event["name"]])
            case "alarm" if event["name"] in self._open:
                self._open.pop(event["name"]).stop = event["t"]
            case "strip" if event["name"] in self._open:
                self._open[event["name"]].strip_seconds = event["seconds"]
