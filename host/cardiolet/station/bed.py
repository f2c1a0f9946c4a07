"""What the station knows about one bed. A feed tells it; the page and the outlets read it."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

from cardiolet.station.alarms import Alarm, Alarms, Now
from cardiolet.station.conditions import FRESH_STARTS, SILENCE
from cardiolet.station.history import Database, queries
from cardiolet.station.history.journal import Journal
from cardiolet.station.notes import note_for
from cardiolet.station.readings import Readings
from cardiolet.station.recent import Recent, Samples
from cardiolet.station.stay import Anchor, Gap, Stay
from cardiolet.timeline import CLOCK_MASK, LATENCY_SAMPLES, SAMPLE_HZ, Event, shifted
from cardiolet.wording import PRIORITIES

SILENT_AFTER_SECONDS = 2.0
SHORTEST_GAP_SECONDS = 1.5  # The vitals come every second, even while the traces are shed.
DEMO_ID = "DEMO"

_STARTING_SECONDS = 60
_LATCH_SECONDS = 1800  # As long as the monitor itself keeps a high alarm that has ended.
_BOOT_SECONDS = 5
_STATUSES_TO_BELIEVE = 3

State = Literal["starting", "live", "silent", "ended"]


class Outlet:
    """Passes news of the beds to another system. Its methods must not wait."""

    def samples(self, bed: "Bed", first: int, samples: Samples) -> None:
        """The leads in microvolts, and then the pulse."""

    def alarm(self, bed: "Bed", alarm: Alarm) -> None:
        """It began, was acknowledged or ended; or all of that, if the station was away."""


class Bed:
    """Used from the station's event loop alone. It goes on with the last stay from its source."""

    def __init__(
        self,
        number: int,
        source: str,
        outlets: Sequence[Outlet] = (),
        history: Database | None = None,
    ) -> None:
        self.number, self.name, self.source = number, f"Bed {number}", source
        self.history = history or Database()
        self.state: State = "starting"
        self.settings: dict[str, Any] = {}
        self.alarms = Alarms(self.now, self._save_alarm, self._announce)
        self.rhythm = ""
        self.lost_samples = 0
        self.gaps: list[tuple[Journal, Gap]] = []
        """Those still to be filled, each with the stay that it belongs to."""
        self._outlets = outlets
        self._readings = Readings()
        self._heard = time.monotonic()
        self._origin = 0  # The number of the sample at zero on this connection's clock.
        self._was_reset = False
        self._statuses_against = 0
        self.journal = self._patients_journal = Journal(self.history, self._resume())
        self.recent = Recent(len(self.lead_names) + 1, self.stay.stop)
        self.gaps += [(self.journal, gap) for gap in self.stay.gaps]
        self.journal.save_stay()

    @property
    def stay(self) -> Stay:
        return self.journal.stay

    @property
    def patient_id(self) -> str:
        return self.stay.patient_id

    @property
    def lead_names(self) -> tuple[str, ...]:
        return self.stay.lead_names

    def now(self) -> Now:
        return Now(time.time(), self.stay.stop, self.stay)

    def connect(
        self, lead_names: Sequence[str], settings: Mapping[str, Any], uptime: float = 0
    ) -> None:
        """Times in what follows are on the monitor's clock, which now reads `uptime`."""
        stay = self.stay
        away_seconds = max(0.0, time.time() - stay.heard)
        self._was_reset = uptime < away_seconds + _BOOT_SECONDS
        if self._was_reset and away_seconds > _LATCH_SECONDS:
            self.alarms.end_all(Now(stay.heard, stay.stop, stay))
        elif self._was_reset:
            self.alarms.outlast_restart()
        present = stay.stop + round(max(away_seconds, min(uptime, 1)) * SAMPLE_HZ)
        if stay.anchor and not self._was_reset:  # Then its own count is the better clock.
            counter = round(uptime * SAMPLE_HZ) + LATENCY_SAMPLES
            counted = stay.anchor.sample + ((counter - stay.anchor.counter) & CLOCK_MASK)
            if stay.stop <= counted <= present + _BOOT_SECONDS * SAMPLE_HZ:
                present = counted
        self._origin = present - round(uptime * SAMPLE_HZ)
        self._pass_gap(max(stay.stop, self._origin, present - SAMPLE_HZ))
        if tuple(lead_names) != self.lead_names:
            stay.lead_names = tuple(lead_names)
            self.recent = Recent(len(lead_names) + 1, stay.stop)
        self.settings, self.rhythm = dict(settings), ""

    def catch_up(self, settings: Mapping[str, Any]) -> None:
        """They may have been changed at the bedside during a gap."""
        self.settings = dict(settings)

    def identify(self, patient_id: str | None, anchor: Anchor | None = None) -> None:
        """Whom the monitor says it has, if it knows. The anchor's sample is on its own clock."""
        stay, journal = self.stay, self.journal
        if stay.demo:
            return
        anchor = anchor and anchor._replace(sample=self._origin + anchor.sample)
        gap = next((gap for gap in stay.gaps if gap.after is None), None)
        if gap and anchor is None:
            self.close_gap(journal, gap)
            gap = None
        elif gap:
            gap.after = anchor
        readmitted = gap and anchor and anchor.since > gap.before.since and not self._was_reset
        if patient_id is not None and (
            patient_id != stay.patient_id or (readmitted and not patient_id)
        ):
            self.admit(patient_id)
            if gap and self.journal is not journal:
                gap.side = "before"
                self._add_gap(replace(gap, side="after"))
        self.stay.anchor, self._was_reset = anchor, False
        self.journal.save_stay()

    def admit(self, patient_id: str) -> None:
        """Nothing of one patient is shown under another's name."""
        self.set_demo(False)
        stay = self.stay
        if stay.stop > stay.first:
            stay.discharged = time.time()
            self._turn_to(Journal(self.history, self._new_stay(settings=dict(stay.settings))))
            self._patients_journal = self.journal
        self.stay.patient_id, self.stay.anchor = patient_id, None
        self.journal.save_stay()

    def set_demo(self, on: bool) -> None:
        """A demo is a stay of its own, and the patient's only notes that it took place."""
        if on == self.stay.demo:
            return
        if on:
            self.note("demo", "DEMO began: the patient is not monitored")
            self.stay.anchor = None
            self._turn_to(Journal(self.history, self._new_stay(patient_id=DEMO_ID, demo=True)))
        else:
            self.stay.discharged = time.time()
            self._turn_to(self._patients_journal)
            self.note("demo", "DEMO ended")

    def close_gap(self, journal: Journal, gap: Gap) -> None:
        """It is filled, or cannot be."""
        self.gaps.remove((journal, gap))
        journal.stay.gaps.remove(gap)
        journal.save_stay()

    def note(self, kind: str, text: str) -> None:
        self.journal.add_note(kind, text, time.time(), self.stay.stop)

    def reach(self, t: float) -> None:
        """The monitor has been heard up to this time on its clock."""
        sample = self._number(t)
        if sample - self.stay.stop > SHORTEST_GAP_SECONDS * SAMPLE_HZ:
            self._pass_gap(sample)
        self.journal.reach(sample, time.time(), self.recent)

    def take_samples(self, t: float, samples: Samples) -> None:
        first = self._number(t)
        if first < self.recent.stop:
            return  # It waited in the port from before this connection.
        if self.state == "live" and self.recent.stop > self._origin:
            self.lost_samples += first - self.recent.stop
        self.reach(t)
        self._hear()
        self.recent.add(first, samples)
        self.journal.reach(self.recent.stop, time.time(), self.recent)
        for outlet in self._outlets:
            outlet.samples(self, first, samples)

    def take_status(self, status: Mapping[str, Any]) -> None:
        self._hear()
        differs = status.get("demo", False) != self.stay.demo
        self._statuses_against = self._statuses_against + 1 if differs else 0
        if self._statuses_against == _STATUSES_TO_BELIEVE:  # The event was lost.
            self.set_demo(not self.stay.demo)
        self.alarms.follow(status)

    def take_event(self, event: Event) -> None:
        self._hear()
        number, now = self._number(event["t"]), time.time()
        self._readings.add(event, now)
        self.journal.add_event(shifted(event, self._origin), now)
        match event["type"]:
            case "beat":
                self.recent.beats.append((number, event["label"]))
            case "vitals":
                self.reach(event["t"] - 0.1)  # It comes just ahead of its block's samples.
                self.alarms.pass_second(event["hr"] is not None)
            case "rhythm":
                self.rhythm = event["name"]
            case "alarm" if event["state"] == "on":
                measure = {key: event[key] for key in ("value", "low", "high") if key in event}
                priority = PRIORITIES[event["priority"]]
                self.alarms.begin(event["name"], priority, event["reason"], measure)
            case "alarm":
                self.alarms.end(event["name"])
            case "strip" if alarm := self.alarms.open.get(event["name"]):
                self.journal.save(self.recent)
                self.journal.add_strip(alarm, event["seconds"], now, number)
            case "acknowledge":
                self.alarms.acknowledge()
            case "setting":
                self.settings[event["key"]] = event["value"]
                self._patients_journal.stay.settings[event["key"]] = event["value"]
                self._patients_journal.save_stay()
            case "patient":
                self.admit(event["id"])
            case "demo":
                self.set_demo(event["on"])
            case "restart" if event.get("cause") in FRESH_STARTS:
                self.alarms.end_all()
            case "restart":
                self.alarms.outlast_restart()
                self.rhythm = ""
        if text := note_for(event["type"], event):
            self.note(event["type"], text)

    def acknowledge_here(self) -> None:
        self.alarms.acknowledge_here()
        self.note("acknowledge", "Alarms acknowledged at the station, with the bed out of contact")

    def lose(self, reason: str) -> None:
        self._stop("silent")
        self.alarms.fall_silent(reason)

    def end(self) -> None:
        """The recording is over."""
        self._stop("ended")
        self.rhythm = ""
        self.alarms.end_all()

    def save(self) -> None:
        """Bring the history up to the present."""
        self.journal.save(self.recent)

    def check_silence(self) -> None:
        quiet_seconds = time.monotonic() - self._heard
        if self.state == "live" and quiet_seconds > SILENT_AFTER_SECONDS:
            self.lose("the monitor has stopped sending; reconnecting")
        elif self.state == "starting" and quiet_seconds > _STARTING_SECONDS:
            self.lose("the monitor has not started")

    def numbers(self) -> dict[str, Any]:
        """The current measurements. One that is unknown, or not renewed in time, is None."""
        return self._readings.current(len(self.lead_names), time.time(), "vfib" in self.alarms.open)

    def measure(self, alarm_name: str) -> dict[str, Any]:
        return self._readings.measure(alarm_name, self.settings, len(self.lead_names), time.time())

    def _resume(self) -> Stay:
        key, now = self.history.claim(self.source), time.time()
        stay = self.history.ask(queries.current_stay, key).result()
        if stay is None:
            return Stay(key, self.name, self.source, now, now)
        stay.bed = self.name
        since = min(stay.heard, now - _LATCH_SECONDS)
        self.alarms.resume(
            Alarm(**{name: row[name] for name in Alarm.STORED}, announced=True, stay=stay)
            for row in self.history.ask(queries.alarms_to_resume, stay.number, since).result()
        )
        Journal(self.history, stay).add_note("station", "Station started", now, stay.stop)
        return stay

    def _new_stay(self, **values: Any) -> Stay:
        last, now = self.stay, time.time()
        place = last.bed_key, self.name, self.source
        return Stay(*place, now, now, last.stop, last.stop, lead_names=last.lead_names, **values)

    def _turn_to(self, journal: Journal) -> None:
        self.alarms.end_all()
        self.alarms.log.clear()
        self.save()
        self.recent = Recent(len(self.lead_names) + 1, self.recent.stop)
        self._readings, self.rhythm = Readings(), ""
        stop, self.journal = self.stay.stop, journal
        journal.skip_to(stop, time.time(), self.recent)

    def _pass_gap(self, sample: int) -> None:
        stay, now = self.stay, time.time()
        if stay.gaps and stay.gaps[-1].after is None:  # The board has said nothing of it yet.
            stay.gaps[-1].stop, stay.gaps[-1].stop_time = sample, now
        elif stay.anchor and sample > stay.stop:
            self._add_gap(Gap(stay.stop, sample, stay.heard, now, stay.anchor))
        self.journal.skip_to(sample, now, self.recent)

    def _add_gap(self, gap: Gap) -> None:
        self.stay.gaps.append(gap)
        self.gaps.append((self.journal, gap))

    def _stop(self, state: State) -> None:
        if self.state == "live":
            self.save()
        self.state, self._readings = state, Readings()

    def _number(self, t: float) -> int:
        return self._origin + round(t * SAMPLE_HZ)

    def _hear(self) -> None:
        self._heard, self.state = time.monotonic(), "live"
        self.alarms.end(SILENCE)

    def _save_alarm(self, alarm: Alarm) -> None:
        self.journal.add_alarm(alarm)

    def _announce(self, alarm: Alarm) -> None:
        for outlet in self._outlets:
            outlet.alarm(self, alarm)
