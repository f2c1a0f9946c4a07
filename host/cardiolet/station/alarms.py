"""A bed's alarms as the station knows them.

The monitor decides. The station adds only its own silence, and remembers what a restart made the
monitor forget.
"""

from collections import deque
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

from cardiolet.station.conditions import SILENCE, is_technical, priority_of, settling_seconds
from cardiolet.station.stay import Stay, fresh_number
from cardiolet.wording import PRIORITIES

_MEDIUM, _HIGH = PRIORITIES["medium"], PRIORITIES["high"]
_REMEMBERED = 200


class Now(NamedTuple):
    time: float
    sample: int
    stay: Stay


class Shown(NamedTuple):
    name: str
    priority: int
    state: str
    """active, acknowledged, latched, or message for a condition that has no lamp or tone."""
    reason: str = ""


@dataclass
class Alarm:
    """One condition from its onset to its end, in seconds since 1970 and on the bed's samples."""

    STORED: ClassVar = (
        "number", "name", "priority", "reason", "start", "stop", "sample", "stop_sample",
        "acknowledged_at", "recovered",
    )  # fmt: skip

    number: int
    name: str
    priority: int
    reason: str
    start: float
    stop: float | None = None
    acknowledged: bool = False
    """At present: a high alarm that goes on sounds again."""
    acknowledged_at: float | None = None
    sample: int = 0
    stop_sample: int | None = None
    recovered: int = 0
    """Whether it comes from the board's record (1), and its time is only approximate (2)."""
    measure: Mapping[str, Any] = field(default_factory=dict)
    """For a limit alarm, the `value` that raised it and the limits, `low` and `high`."""
    announced: bool = False
    stay: Stay | None = None


class Alarms:
    """`save` is called with an alarm at every change, and `announce` when it begins, is silenced
    or ends."""

    def __init__(
        self,
        now: Callable[[], Now],
        save: Callable[[Alarm], None],
        announce: Callable[[Alarm], None],
    ) -> None:
        self.log: deque[Alarm] = deque(maxlen=_REMEMBERED)
        self.open: dict[str, Alarm] = {}
        self.audio_pause_s = 0
        self._now, self._save, self._announce = now, save, announce
        self._reasons: dict[str, str] = {}
        self._shown: list[Shown] = []
        self._shown_before: list[Shown] = []
        self._active: Mapping[str, str] = {}
        self._doubted: set[str] = set()
        self._tone = 0
        self._held: dict[str, int] = {}  # Unacknowledged at a restart, with their priorities.
        self._unconfirmed: dict[str, int] = {}  # Open at a restart, with the seconds left to them.

    def begin(
        self, name: str, priority: int, reason: str, measure: Mapping[str, Any] | None = None
    ) -> None:
        self._reasons[name] = reason
        self._unconfirmed.pop(name, None)
        self._held.pop(name, None)
        if name not in self.open:
            time, sample, stay = self._now()
            alarm = Alarm(fresh_number(), name, priority, reason, time, sample=sample, stay=stay)
            alarm.measure = measure or {}
            self.open[name] = alarm
            self.add(alarm)

    def add(self, alarm: Alarm) -> None:
        self.log.append(alarm)
        self._reasons.setdefault(alarm.name, alarm.reason)
        self._publish(alarm)

    def end(self, name: str, when: Now | None = None) -> None:
        self._unconfirmed.pop(name, None)
        if alarm := self.open.pop(name, None):
            alarm.stop, alarm.stop_sample, _ = when or self._now()
            self._publish(alarm)

    def end_all(self, when: Now | None = None) -> None:
        """For a patient who has gone."""
        for name in list(self.open):
            self.end(name, when)
        self._shown, self._shown_before, self._held, self._tone = [], [], {}, 0

    def resume(self, alarms: Iterable[Alarm]) -> None:
        """Take up those of the station's last run."""
        for alarm in alarms:
            self.log.append(alarm)
            self._reasons[alarm.name] = alarm.reason
            if alarm.stop is None:
                self.open[alarm.name] = alarm
            if alarm.priority == _HIGH and alarm.acknowledged_at is None:
                self._shown_before.append(Shown(alarm.name, alarm.priority, "latched"))

    def outlast_restart(self) -> None:
        """The monitor has forgotten its alarms, which is not to say that they are over.

        What nobody has acknowledged stays on show until someone does. What was on stays open until
        the monitor has had the time to find it again. Its first account after the restart can
        overtake the news of it, so the account before counts too.
        """
        for name, priority, state, _ in (*self._shown_before, *self._shown):
            if state == "acknowledged":
                if name in self.open:
                    self.open[name].acknowledged = True
            elif priority >= _MEDIUM and not is_technical(name):
                self._held[name] = priority
        for name in self.open.keys() - {SILENCE}:
            self._unconfirmed[name] = settling_seconds(name)
        self._shown, self._shown_before, self._tone = [], [], 0

    def pass_second(self, has_rate: bool) -> None:
        """A monitor that cannot analyse learns nothing about the patient's conditions."""
        analysing = has_rate or any(
            alarm.priority == _HIGH and name not in self._unconfirmed and not is_technical(name)
            for name, alarm in self.open.items()
        )
        for name in list(self._unconfirmed):
            self._unconfirmed[name] -= analysing or is_technical(name)
            if not self._unconfirmed[name]:
                del self._unconfirmed[name]  # `follow` now ends it, if the monitor lacks it.

    def follow(self, status: Mapping[str, Any]) -> None:
        """Take the monitor's own account, which makes up for any event that was missed.

        An account may overtake the events, or they it, so a difference has to be seen twice.
        """
        self._shown_before, self._shown = self._shown, [Shown(*row[:3]) for row in status["shown"]]
        self._tone, self.audio_pause_s = status["tone"], status["audio_pause_s"]
        self._active = active = status["active"]
        doubted = self._doubted
        self._reasons |= active
        priorities = {name: priority_of(name) for name in active}
        priorities |= {row.name: row.priority for row in self._shown}
        unheard = {name for name in active.keys() - self.open if priorities[name]}
        over = self.open.keys() - active - self._unconfirmed.keys() - {SILENCE}
        self._doubted = (over | unheard) - doubted
        for name in over & doubted:
            self.end(name)
        for name in unheard & doubted:
            self.begin(name, priorities[name], active[name])
        for name, _, state, _ in self._shown:
            if name in self.open and name in active:
                self._mark(self.open[name], state == "acknowledged")

    def fall_silent(self, reason: str) -> None:
        """What the monitor showed last stays on show, and sounds, until it is acknowledged."""
        self.audio_pause_s = 0
        self.begin(SILENCE, _MEDIUM, reason)
        self.open[SILENCE].reason = reason

    def acknowledge(self) -> None:
        """Someone has, on the monitor. That covers each episode of an alarm on show."""
        names = {row.name for row in (*self._shown_before, *self._shown)} | self._held.keys()
        for alarm in self.log:
            if alarm.acknowledged_at is None and alarm.name in names:
                alarm.acknowledged_at = self._now().time
                self._save(alarm)
        for name in self._unconfirmed:
            self._mark(self.open[name], True)
        self._shown = [
            row._replace(state="acknowledged") for row in self._shown if row.state != "latched"
        ]
        self._shown_before, self._held, self._tone = [], {}, 0

    def acknowledge_here(self) -> None:
        """For a monitor that cannot be reached."""
        self.acknowledge()
        if SILENCE in self.open:
            self._mark(self.open[SILENCE], True)

    @property
    def tone(self) -> int:
        silence = self.open.get(SILENCE)
        return max(
            self._tone,
            silence.priority if silence and not silence.acknowledged else 0,
            _HIGH if _HIGH in self._held.values() and not self.audio_pause_s else 0,
        )

    def shown(self) -> list[Shown]:
        """Alarms that go on, then latched ones, then messages; the most urgent of each first."""
        rows = {
            row.name: row._replace(reason=self._reasons.get(row.name, "")) for row in self._shown
        }
        if silence := self.open.get(SILENCE):
            state = "acknowledged" if silence.acknowledged else "active"
            rows = {SILENCE: Shown(SILENCE, silence.priority, state, silence.reason)} | rows
        for name, alarm in self.open.items():
            row = Shown(name, alarm.priority, "message", self._reasons[name])
            if name in self._unconfirmed and (name in self._held or alarm.acknowledged):
                state = "active" if name in self._held else "acknowledged"
                reason = f"from before the monitor restarted: {row.reason}"
                rows.setdefault(name, row._replace(state=state, reason=reason))
            elif name in self._active:
                rows.setdefault(name, row)
        for name, priority in self._held.items():
            rows.setdefault(name, Shown(name, priority, "latched", self._reasons.get(name, "")))
        places = {"latched": 1, "message": 2}
        return sorted(rows.values(), key=lambda row: (places.get(row.state, 0), -row.priority))

    def _mark(self, alarm: Alarm, acknowledged: bool) -> None:
        if alarm.acknowledged != acknowledged:
            alarm.acknowledged = acknowledged
            alarm.acknowledged_at = alarm.acknowledged_at or self._now().time
            self._publish(alarm)

    def _publish(self, alarm: Alarm) -> None:
        self._save(alarm)
        self._announce(alarm)
        alarm.announced = True
