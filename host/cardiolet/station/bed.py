"""What the station knows about one bed. A feed tells it; the page and the outlets read it."""

import time
from collections.abc import Mapping, Sequence
from itertools import count
from typing import Any, Literal

from cardiolet.station.alarms import SILENCE, Alarm, Alarms
from cardiolet.station.strips import Recent, Samples, Strip, Strips
from cardiolet.timeline import SAMPLE_HZ, Event
from cardiolet.trends import Trends
from cardiolet.wording import PRIORITIES

SILENT_AFTER_SECONDS = 2.0

_STARTING_SECONDS = 60
_TREND_SECONDS = 12 * 3600
_FRESH_SECONDS = {"vitals": 4, "waves": 10, "st": 15, "quality": 15}
_INTERVALS = ("pr_ms", "qrs_ms", "qt_ms", "qtc_ms")

State = Literal["starting", "live", "silent", "ended"]


class Outlet:
    """Passes news of the beds to another system. Its methods must not wait."""

    def samples(self, bed: "Bed", first: int, samples: Samples) -> None:
        """The leads in microvolts, and then the pulse."""

    def alarm(self, bed: "Bed", alarm: Alarm) -> None:
        """It began, was acknowledged or ended."""


class Bed:
    """Used from the station's event loop alone."""

    def __init__(self, number: int, source: str, outlets: Sequence[Outlet] = ()) -> None:
        self.number, self.name, self.source = number, f"Bed {number}", source
        self.state: State = "starting"
        self.patient_id = ""
        self.lead_names: tuple[str, ...] = ()
        self.settings: dict[str, Any] = {}
        self.alarms = Alarms(self._pass_on)
        self.recent = Recent(1)  # The pulse, and no lead yet.
        self.trends, self.strips = Trends(_TREND_SECONDS), Strips()
        self.rhythm = ""
        self.lost_samples = 0
        self._outlets = outlets
        self._latest: dict[tuple[str, int], Event] = {}
        self._strip_numbers = count(1)
        self._heard = time.monotonic()
        self._origin = 0  # The number of the sample at which this connection began.

    def connect(self, lead_names: Sequence[str], settings: Mapping[str, Any]) -> None:
        """Times in what follows count from now."""
        self._origin = self.recent.stop + round((time.monotonic() - self._heard) * SAMPLE_HZ)
        if tuple(lead_names) != self.lead_names:
            self.lead_names = tuple(lead_names)
            self.recent, self.strips = Recent(len(lead_names) + 1, self._origin), Strips()
        self.settings = dict(settings)
        self.rhythm = ""

    def admit(self, patient_id: str) -> None:
        """Nothing of one patient is shown under another's name."""
        self.patient_id, self.rhythm = patient_id, ""
        self.trends, self.strips = Trends(_TREND_SECONDS), Strips()
        self.recent = Recent(len(self.lead_names) + 1, self.recent.stop)
        self.alarms.log.clear()
        self.alarms.log.extend(self.alarms.open.values())
        self._latest.clear()

    def identify(self, patient_id: str) -> None:
        if patient_id != self.patient_id:
            self.admit(patient_id)

    def take_samples(self, t: float, samples: Samples) -> None:
        first = self._number(t)
        if self.state == "live" and self.recent.stop > self._origin:
            self.lost_samples += max(0, first - self.recent.stop)
        self._hear()
        self.recent.add(first, samples)
        self.strips.fill(self.recent)
        for outlet in self._outlets:
            outlet.samples(self, first, samples)

    def take_status(self, status: Mapping[str, Any]) -> None:
        self._hear()
        self.alarms.follow(status, time.time())

    def take_event(self, event: Event) -> None:
        self._hear()
        number, now = self._number(event["t"]), time.time()
        event = event | {"t": now}
        self.trends.add(event)
        match event["type"]:
            case "beat":
                self.recent.beats.append((number, event["label"]))
            case "waves" if event.get("qt_ms") is None:
                pass  # An ectopic or noisy beat leaves the intervals as they were.
            case kind if kind in _FRESH_SECONDS:
                self._latest[kind, event.get("lead", 0) if kind in ("st", "quality") else 0] = event
            case "rhythm":
                self.rhythm = event["name"]
            case "alarm" if event["state"] == "on":
                self.alarms.begin(
                    event["name"], PRIORITIES[event["priority"]], event["reason"], now
                )
            case "alarm":
                self.alarms.end(event["name"], now)
            case "strip" if alarm := self.alarms.open.get(event["name"]):
                said = next(self._strip_numbers), alarm.name, alarm.priority, alarm.reason, now
                self.strips.begin(Strip(*said, number, event["seconds"]))
                self.strips.fill(self.recent)
            case "setting":
                self.settings[event["key"]] = event["value"]
            case "patient":
                self.admit(event["id"])
            case "restart":
                self.alarms.end_all(now)
                self.rhythm = ""

    def lose(self, reason: str) -> None:
        self.state = "silent"
        self._latest.clear()
        self.alarms.fall_silent(reason, time.time())

    def end(self) -> None:
        """The recording is over."""
        self.state, self.rhythm = "ended", ""
        self._latest.clear()
        self.alarms.end_all(time.time())

    def check_silence(self) -> None:
        quiet_seconds = time.monotonic() - self._heard
        if self.state == "live" and quiet_seconds > SILENT_AFTER_SECONDS:
            self.lose("the monitor has stopped sending; reconnecting")
        elif self.state == "starting" and quiet_seconds > _STARTING_SECONDS:
            self.lose("the monitor has not started")

    def numbers(self) -> dict[str, Any]:
        """The current measurements. One that has not been renewed in time is None."""
        now = time.time()

        def latest(kind: str, lead: int = 0) -> Event:
            event = self._latest.get((kind, lead))
            return event if event and now - event["t"] <= _FRESH_SECONDS[kind] else {}

        leads = range(len(self.lead_names))
        levels = [latest("st", lead) for lead in leads]
        qualities = [latest("quality", lead).get("sqi_db") for lead in leads]
        rate = latest("vitals").get("hr")
        return {
            "hr": rate,
            "pvc_rate": None if rate is None else latest("vitals").get("pvc_rate"),
            "st_uv": [level["uv"] if level.get("valid") else None for level in levels],
            "sqi_db": max((db for db in qualities if db is not None), default=None),
            **{name: latest("waves").get(name) for name in _INTERVALS},
        }

    def _number(self, t: float) -> int:
        return self._origin + round(t * SAMPLE_HZ)

    def _hear(self) -> None:
        self._heard, self.state = time.monotonic(), "live"
        self.alarms.end(SILENCE, time.time())

    def _pass_on(self, alarm: Alarm) -> None:
        for outlet in self._outlets:
            outlet.alarm(self, alarm)
