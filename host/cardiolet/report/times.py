"""Times in a report: by the clock if the recording has one, or else from its start."""

import math
from datetime import timedelta

from cardiolet.recording import UNKNOWN_DATE, Recording
from cardiolet.report.spans import Span
from cardiolet.wording import clock

_HOUR, _DAY = 3600, 86400
_SHORTEST_HOUR_SECONDS = 60


class Times:
    def __init__(self, recording: Recording) -> None:
        self._start, self._seconds = recording.start, recording.seconds
        self._first = recording.from_seconds
        self._has_date = bool(self._start and self._start.date() != UNKNOWN_DATE)

    @property
    def start(self) -> str:
        if not self._start:
            return ""
        date = f"{self._start.day} {self._start:%b %Y}, " * self._has_date
        return f"{date}{self._start:%H:%M:%S %Z}".strip()

    @property
    def note(self) -> str:
        return "Times are by the clock." if self._start else "Times count from the start."

    def at(self, t: float) -> str:
        """With the day, if the same time comes twice."""
        if not self._start or self._seconds <= _DAY:
            return self.of_day(t)
        moment = self._start + timedelta(seconds=t)
        number = (moment.date() - self._start.date()).days + 1
        day = f"{moment.day} {moment:%b}" if self._has_date else f"day {number}"
        return f"{day} {self.of_day(t)}"

    def of_day(self, t: float) -> str:
        if not self._start:
            return clock(self._first + t)
        return f"{self._start + timedelta(seconds=t):%H:%M:%S}"

    def ticks(self, step: int) -> list[float]:
        """The round times, so many seconds apart."""
        phase = self._first
        if start := self._start:
            phase = _HOUR * start.hour + 60 * start.minute + start.second + start.microsecond / 1e6
        first, stop = math.ceil(phase / step), math.floor((phase + self._seconds) / step) + 1
        return [round(number * step - phase + 1e-6, 6) for number in range(first, stop)]

    def hours(self) -> list[Span]:
        """A few seconds at either end join the hour beside them."""
        margin = _SHORTEST_HOUR_SECONDS
        edges = [t for t in self.ticks(_HOUR) if margin <= t <= self._seconds - margin]
        return list(map(Span, [0, *edges], [*edges, self._seconds + 1]))
