"""Writes what happens during one stay to the history."""

import json
from collections.abc import Mapping
from dataclasses import astuple
from typing import Any

from cardiolet.station.alarms import Alarm
from cardiolet.station.history.blocks import block_row
from cardiolet.station.history.database import Database
from cardiolet.station.recent import Recent
from cardiolet.station.stay import Stay, fresh_number
from cardiolet.station.trends import EPOCH_SECONDS, Epoch, Trends
from cardiolet.timeline import SAMPLE_HZ, Event

_BLOCK_SAMPLES = 5 * SAMPLE_HZ
_KEPT_EVENTS = ("beat", "vitals", "rhythm", "st", "waves", "quality")


class Journal:
    """Everything is written at once, but for the block in hand: at most 5 s of trace and trends."""

    def __init__(self, database: Database, stay: Stay) -> None:
        self.stay = stay
        self._database = database
        self._first, self._time = stay.stop, stay.heard
        self._events: list[Event] = []
        self._trends = Trends(kept_seconds=3 * EPOCH_SECONDS)

    def reach(self, sample: int, time: float, recent: Recent) -> None:
        """The monitor has been heard, without a break, up to this sample."""
        stay = self.stay
        if sample <= stay.stop:
            return
        if stay.stop - self._first >= _BLOCK_SAMPLES:
            self.skip_to(stay.stop, stay.heard, recent)
        stay.stop, stay.heard = sample, time

    def skip_to(self, sample: int, time: float, recent: Recent) -> None:
        """Close the block in hand, and begin another at this sample."""
        self.save(recent)
        if self.stay.stop == self.stay.first:
            self.stay.first = sample
        self.stay.stop, self.stay.heard = sample, time
        self._first, self._time, self._events = sample, time, []

    def add_event(self, event: Event, time: float) -> None:
        """Its times are seconds on the bed's count of samples."""
        if event["type"] in _KEPT_EVENTS:
            self._events.append(event)
            self._trends.add(event | {"t": time})

    def save(self, recent: Recent) -> None:
        """Write the block in hand as far as it has got."""
        stay = self.stay
        if stay.stop > self._first and stay.lead_names:
            uv = recent.between(self._first, stay.stop)[:-1]
            self.add_block(block_row(self._first, self._time, stay.lead_names, uv, self._events))
        for number, epoch in self._trends.epochs.items():
            self.add_epoch(number * EPOCH_SECONDS, epoch)
        self.save_stay()

    def save_stay(self) -> None:
        self._database.put("stays", self.stay.row())

    def add_block(self, row: Mapping[str, Any]) -> None:
        self._put("blocks", **row)

    def add_epoch(self, time: int, epoch: Epoch) -> None:
        self._put("epochs", time=time, measures=json.dumps(astuple(epoch), separators=(",", ":")))

    def add_alarm(self, alarm: Alarm) -> None:
        """Or bring its entry up to date."""
        self._put("log", kind="alarm", **{name: getattr(alarm, name) for name in Alarm.STORED})

    def add_note(self, kind: str, text: str, time: float, sample: int, recovered: int = 0) -> None:
        """An entry in the log for something that was done, or that happened to the monitor."""
        said = {"kind": kind, "name": kind, "priority": 0, "reason": text, "recovered": recovered}
        when = {"start": time, "stop": time, "sample": sample, "stop_sample": sample}
        self._put("log", number=fresh_number(), **said, **when)

    def add_strip(self, alarm: Alarm, seconds: int, time: float, sample: int) -> None:
        """A strip is a place in the trace."""
        self.stay.strip_count += 1
        self.save_stay()
        said = {name: getattr(alarm, name) for name in ("name", "priority", "reason", "recovered")}
        where = {"time": time, "sample": sample, "seconds": seconds}
        self._put("strips", number=self.stay.strip_count, **said, **where)

    def _put(self, table: str, **row: Any) -> None:
        self._database.put(table, {"stay": self.stay.number} | row)
