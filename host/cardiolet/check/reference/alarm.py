"""The alarm machine, with deadlines where the firmware counts down.

Time is the index of a block. Its input is what the firmware's machine saw of the other stages.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from cardiolet.check.reference.changes import Event, compare
from cardiolet.check.reference.difference import Difference
from cardiolet.sim.taps import SAMPLES, History
from cardiolet.spec import CONDITIONS, Condition

_PRIORITIES = ("status", "low", "medium", "high")
_HIGH = 3
_MINUTE, _TICK, _SHADOW = 800, 20, 107
_LATCH_MINUTES = {2: 15, 3: 30}


@dataclass
class _Alarm:
    name: str
    priority: int
    row: Condition
    reason: str | None = None
    doubt: str | None = None
    shown: bool = False
    acknowledged: bool = False
    quiet: bool = False
    unheard: bool = False
    ends_at: int | None = None
    quiet_until: int = 0
    latched_until: int | None = None
    inhibited_until: int = 0
    rate_q8: int = 0

    @property
    def audible(self) -> bool:
        goes_on = self.priority == _HIGH or self.reason is not None
        return self.shown and goes_on and not self.acknowledged and not self.quiet

    def akin(self, other: "_Alarm") -> bool:
        return bool(set(self.row.groups.split()) & set(other.row.groups.split()))


class Machine:
    """Call `step` for every block; the keys may be pressed between steps."""

    def __init__(self, settings: Mapping[str, Any]) -> None:
        self.settings = dict(settings)
        self.events: list[Event] = []
        self._alarms = [
            _Alarm(name, _PRIORITIES.index(row.priority), row) for name, row in CONDITIONS.items()
        ]
        self._index = -1
        self._minute = 0
        self._inputs: object = None
        self._paused_until = self._remind_at = self._shadow_until = -1
        self._shadow_rank = 0
        self._standing_in = False
        self._named = {alarm.name: alarm for alarm in self._alarms}

    def step(self, sources: Sequence[Mapping[str, str]], gate_reason: str | None) -> None:
        """`sources` is what the rhythm stage withholds, and then everyone's findings."""
        self._index += 1
        if self._index == self._remind_at:
            for alarm in self._alarms:
                standing_in = alarm.name == "poor_signal" and self._standing_in
                if alarm.priority == _HIGH or alarm.name == "no_ecg" or standing_in:
                    alarm.acknowledged = False
        if self._index == self._paused_until:
            self._sound()
        if self._inputs != (sources, bool(gate_reason)):
            self._inputs = sources, bool(gate_reason)
            self._follow(*self._gate(sources, gate_reason))
            self._sound()
        if (self._index + 1) % _TICK == 0:
            for alarm in self._alarms[::-1]:
                if alarm.ends_at == self._index:
                    self._end(alarm)
        if (self._index + 1) % _MINUTE == 0:
            self._pass_minute()

    def acknowledge(self) -> None:
        for alarm in self._alarms:
            alarm.shown &= alarm.latched_until is None
            alarm.acknowledged, alarm.latched_until = alarm.shown, None
        if self._remind_at <= self._index:
            self._remind_at = self._pause_end()

    def review(self) -> None:
        """After a setting has changed, and every minute."""
        for alarm in self._alarms:
            if alarm.reason is not None:
                waiting = not alarm.shown or (alarm.quiet and not alarm.acknowledged)
                if not self._enabled(alarm) or (waiting and alarm.ends_at is None):
                    self._signal(alarm)
        self._sound()

    def pause_audio(self) -> None:
        self._paused_until = self._pause_end()

    def signals(self) -> tuple[int, bool, int]:
        """The lamp's priority, whether it flashes, and the tone's priority."""
        shown = [alarm for alarm in self._alarms if alarm.shown]
        lamp = max((alarm.priority for alarm in shown), default=0)
        unheeded = [alarm for alarm in shown if not alarm.acknowledged]
        audible = [alarm.priority for alarm in shown if alarm.audible]
        tone = max(audible, default=0) if self._index >= self._paused_until else 0
        return lamp, any(alarm.priority == lamp for alarm in unheeded), tone

    def _pause_end(self) -> int:
        return self._index + self.settings["audio_pause_s"] * 360 // SAMPLES

    def _gate(
        self, sources: Sequence[Mapping[str, str]], gate_reason: str | None
    ) -> tuple[dict[str, str], dict[str, str]]:
        found = {name: reason for source in sources[1:] for name, reason in source.items()}
        doubts = {name: reason for name, reason in sources[0].items() if name not in found}
        for alarm in self._alarms:
            if gate_reason and alarm.row.gated and alarm.name in found and alarm.reason is None:
                doubts[alarm.name] = f"{found.pop(alarm.name)}; but {gate_reason}"
        grave = [a.name for a in self._alarms if a.priority == _HIGH and a.name in doubts]
        self._standing_in = bool(grave) and not found.keys() & {"vtach", "vfib"}
        if found.keys() & {"vtach", "vfib"}:
            found.pop("poor_signal", None)
        elif grave:
            found.setdefault("poor_signal", f"{grave[-1]} withheld: {doubts[grave[-1]]}")
        return found, doubts

    def _follow(self, found: Mapping[str, str], doubts: Mapping[str, str]) -> None:
        urgent_first = self._alarms[::-1]
        for alarm in urgent_first:
            if alarm.reason is None or alarm.name in found:
                alarm.ends_at = None
            elif not alarm.row.linger_s:
                self._end(alarm)
            elif alarm.ends_at is None:
                ticks = self._index // _TICK + alarm.row.linger_s * 2 // 3 + 1
                alarm.ends_at = ticks * _TICK - 1
        loose = self._named["lead_off"]
        if loose.reason not in (None, found.get("lead_off")):
            self._report(loose, "off", loose.reason)
            loose.reason = found["lead_off"]
            self._report(loose, "on", loose.reason)
        for alarm in urgent_first:
            if alarm.reason is None and alarm.name in found:
                self._begin(alarm, found[alarm.name])
        for alarm in urgent_first:
            if alarm.doubt is not None and alarm.name not in doubts:
                self._report(alarm, "off", alarm.doubt, "withheld")
                alarm.doubt = None
        for alarm in urgent_first:
            if alarm.doubt is None and alarm.name in doubts:
                alarm.doubt = doubts[alarm.name]
                self._report(alarm, "on", alarm.doubt, "withheld")
                stand_in = self._named["poor_signal"]
                if alarm.priority == _HIGH and stand_in.reason is not None:
                    self._paused_until = -1
                    if stand_in.acknowledged:
                        self._signal(stand_in)

    def _end(self, alarm: _Alarm) -> None:
        self._report(alarm, "off", alarm.reason)
        alarm.reason = alarm.ends_at = None
        latches = alarm.priority in _LATCH_MINUTES and not alarm.row.technical
        alarm.shown &= latches and not alarm.acknowledged
        if alarm.shown:
            alarm.latched_until = self._minute + 1 + _LATCH_MINUTES[alarm.priority]

    def _begin(self, alarm: _Alarm, reason: str) -> None:
        self._report(alarm, "on", reason)
        alarm.reason = reason
        alarm.rate_q8 = min(alarm.rate_q8 + 256, 255 * 256)
        self._signal(alarm)
        if alarm.priority == _HIGH:
            self._paused_until = -1
        if alarm.row.strips:
            self._ask_for_strip(alarm, alarm.row.strips[0])

    def _enabled(self, alarm: _Alarm) -> bool:
        if alarm.priority == _HIGH or alarm.row.technical:
            return True
        switches = filter(None, [f"{alarm.row.priority}_alarms", alarm.row.switch])
        return all(self.settings.get(switch) for switch in switches)

    def _signal(self, alarm: _Alarm) -> None:
        minor = alarm.priority < _HIGH and not alarm.row.technical
        alarm.shown, alarm.acknowledged, alarm.latched_until = self._enabled(alarm), False, None
        alarm.quiet = minor and self._minute < max(alarm.inhibited_until, alarm.quiet_until)
        if alarm.shown and not alarm.quiet:
            alarm.unheard = True
            alarm.quiet_until = self._minute + self.settings["repeat_alarm_min"]

    def _sound(self) -> None:
        if self._index < self._paused_until:
            return
        for alarm in self._alarms[::-1]:
            if alarm.unheard and alarm.audible:
                self._emit("sound", {"name": alarm.name, "priority": alarm.row.priority})
            alarm.unheard = False

    def _ask_for_strip(self, alarm: _Alarm, seconds: int) -> None:
        rank, wanted = self._alarms.index(alarm), self.settings[f"strips_{alarm.name}"]
        greater = [other for other in self._alarms[rank + 1 :] if other.reason is not None]
        greater = [other for other in greater if other.ends_at is None]
        if (
            not wanted
            or self._minute < alarm.inhibited_until
            or (self._index < self._shadow_until and rank < self._shadow_rank)
            or any(other.priority == _HIGH or other.akin(alarm) for other in greater)
        ):
            return
        self._shadow_until, self._shadow_rank = self._index + _SHADOW, rank
        if wanted <= 60 and alarm.rate_q8 > 256 * (wanted - 1):
            for other in [alarm, *filter(alarm.akin, self._alarms[:rank])]:
                other.inhibited_until = max(other.inhibited_until, self._minute + 60 // wanted)
        per_hour = (alarm.rate_q8 + 128) // 256
        self._emit("strip", {"name": alarm.name, "seconds": seconds, "per_hour": per_hour})

    def _pass_minute(self) -> None:
        self._minute += 1
        for alarm in self._alarms:
            alarm.rate_q8 = alarm.rate_q8 * 63 // 64
            if alarm.latched_until == self._minute:
                alarm.shown, alarm.latched_until = False, None
        self.review()

    def _report(self, alarm: _Alarm, state: str, reason: str | None, kind: str = "") -> None:
        priority = _PRIORITIES[alarm.priority]
        fields = {"name": alarm.name, "state": state, "priority": priority, "reason": reason}
        self._emit(kind or ("alarm" if alarm.priority else "status"), fields)

    def _emit(self, kind: str, fields: dict[str, Any]) -> None:
        self.events.append((self._index, kind, SAMPLES * (self._index + 1), fields))


def without_limits(fields: Mapping[str, Any]) -> dict[str, Any]:
    """The rate and its limits come from the rhythm stage, and the machine only passes them on."""
    return {key: value for key, value in fields.items() if key not in ("value", "low", "high")}


def check(history: History) -> Difference | None:
    machine = Machine(history.settings)
    tapped = dict(history.states.get("alarms", []))
    states: list[tuple[Any, ...]] = []
    for index in range(len(history.blocks)):
        sources, gate = (tapped.get(index) or states[-1])[:2]
        machine.step(sources, gate or None)
        settled = index not in tapped and (index + 1) % _TICK
        states.append(states[-1] if settled else (sources, gate, *machine.signals()))
    kinds = ("alarm", "status", "withheld", "strip", "sound")
    events = [(*event[:3], without_limits(event[3])) for event in history.events]
    return compare("alarms", replace(history, events=events), kinds, machine.events, states)
