"""The alarm machine, with deadlines where the firmware counts down.

Time is the index of a block. Its input is what the firmware's machine saw of the other stages.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from cardiolet.check.reference.changes import Event, compare
from cardiolet.check.reference.difference import Difference
from cardiolet.sim.taps import SAMPLES, History
from cardiolet.spec import CONDITIONS, Condition

_PRIORITIES = ("status", "low", "medium", "high")
_HIGH = 3
_MINUTE, _SHADOW = 800, 107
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
    latched_until: int | None = None
    inhibited_until: int = 0
    rate_q8: int = 0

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

    def step(self, sources: Sequence[Mapping[str, str]], gate_reason: str | None) -> None:
        """`sources` is what the rhythm stage withholds, and then everyone's findings."""
        self._index += 1
        if self._index == self._remind_at:
            for alarm in self._alarms:
                alarm.acknowledged &= alarm.priority < _HIGH
        if self._inputs != (sources, bool(gate_reason)):
            self._inputs = sources, bool(gate_reason)
            self._follow(*self._gate(sources, gate_reason))
        if (self._index + 1) % _MINUTE == 0:
            self._pass_minute()

    def acknowledge(self) -> None:
        for alarm in self._alarms:
            alarm.shown &= alarm.latched_until is None
            alarm.acknowledged, alarm.latched_until = alarm.shown, None
        if self._remind_at <= self._index:
            self._remind_at = self._pause_end()

    def pause_audio(self) -> None:
        self._paused_until = self._pause_end()

    def signals(self) -> tuple[int, bool, int]:
        """The lamp's priority, whether it flashes, and the tone's priority."""
        shown = [alarm for alarm in self._alarms if alarm.shown]
        lamp = max((alarm.priority for alarm in shown), default=0)
        unheeded = [alarm for alarm in shown if not alarm.acknowledged]
        audible = [a.priority for a in unheeded if a.priority == _HIGH or a.reason is not None]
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
        if found.keys() & {"vtach", "vfib"}:
            found.pop("poor_signal", None)
        elif grave:
            found.setdefault("poor_signal", f"{grave[-1]} withheld: {doubts[grave[-1]]}")
        return found, doubts

    def _follow(self, found: Mapping[str, str], doubts: Mapping[str, str]) -> None:
        urgent_first = self._alarms[::-1]
        for alarm in urgent_first:
            if alarm.reason is not None and alarm.name not in found:
                self._end(alarm)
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

    def _end(self, alarm: _Alarm) -> None:
        self._report(alarm, "off", alarm.reason)
        alarm.reason = None
        latches = alarm.priority in _LATCH_MINUTES and not alarm.row.technical
        alarm.shown &= latches and not alarm.acknowledged
        if alarm.shown:
            alarm.latched_until = self._minute + 1 + _LATCH_MINUTES[alarm.priority]

    def _begin(self, alarm: _Alarm, reason: str) -> None:
        self._report(alarm, "on", reason)
        alarm.reason, alarm.latched_until, alarm.acknowledged = reason, None, False
        alarm.rate_q8 = min(alarm.rate_q8 + 256, 255 * 256)
        alarm.shown |= self._allowed(alarm)
        if alarm.priority == _HIGH:
            self._paused_until = -1
        if alarm.row.strips:
            self._ask_for_strip(alarm, alarm.row.strips[0])

    def _allowed(self, alarm: _Alarm) -> bool:
        if alarm.priority == _HIGH or alarm.row.technical:
            return True
        enabled = self.settings.get(f"{_PRIORITIES[alarm.priority]}_alarms")
        return bool(enabled) and self._minute >= alarm.inhibited_until

    def _ask_for_strip(self, alarm: _Alarm, seconds: int) -> None:
        rank, wanted = self._alarms.index(alarm), self.settings[f"strips_{alarm.name}"]
        greater = [other for other in self._alarms[rank + 1 :] if other.reason is not None]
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
            elif alarm.reason is not None:
                alarm.shown |= self._allowed(alarm)

    def _report(self, alarm: _Alarm, state: str, reason: str | None, kind: str = "") -> None:
        priority = _PRIORITIES[alarm.priority]
        fields = {"name": alarm.name, "state": state, "priority": priority, "reason": reason}
        self._emit(kind or ("alarm" if alarm.priority else "status"), fields)

    def _emit(self, kind: str, fields: dict[str, Any]) -> None:
        self.events.append((self._index, kind, SAMPLES * (self._index + 1), fields))


def check(history: History) -> Difference | None:
    machine = Machine(history.settings)
    tapped = dict(history.states.get("alarms", []))
    states: list[tuple[Any, ...]] = []
    for index in range(len(history.blocks)):
        sources, gate = (tapped.get(index) or states[-1])[:2]
        machine.step(sources, gate or None)
        settled = index not in tapped and (index + 1) % _MINUTE
        states.append(states[-1] if settled else (sources, gate, *machine.signals()))
    kinds = ("alarm", "status", "withheld", "strip")
    return compare("alarms", history, kinds, machine.events, states)
