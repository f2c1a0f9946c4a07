"""The alarm machine: turns the other stages' findings into events, strips and signals."""

from micropython import const

from monitor.alarm.annunciator import ACKNOWLEDGED, QUIET, SOUNDING, Annunciator
from monitor.alarm.inhibition import Inhibition
from monitor.alarm.table import (
    FLAGS,
    GATED,
    GROUPS,
    HIGH,
    LINGER_S,
    LOW,
    PRIORITY,
    PRIORITY_NAMES,
    RANKS,
    SETTLE_S,
    STRIP_S,
    SWITCHES,
    TECHNICAL,
    by_urgency,
)
from monitor.settings import STRIPS_PREFIX
from monitor.signals import started

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from monitor.quality.stage import Quality
    from monitor.rhythm.stage import Rhythm
    from monitor.settings import Settings
    from monitor.signals import Emit, Steps

_TICK_BLOCKS = const(20)  # 1.5 s
_MINUTE_TICKS = const(40)
_SHADOW_BLOCKS = const(107)  # A strip covers any lesser alarm of the next 8 s.


class Alarms(Annunciator):
    """Events follow the conditions. The policy only decides on strips, the lamp and the tone, and
    it never keeps those two from a high-priority or a technical alarm.
    """

    def __init__(
        self, settings: "Settings", quality: "Quality", rhythm: "Rhythm", emit: "Emit"
    ) -> None:
        super().__init__(settings, emit)
        self.active: dict[str, str] = {}  # The conditions that hold, statuses too, with reasons.
        self.withheld: dict[str, str] = {}
        self.inhibition = Inhibition()
        self._quality, self._rhythm = quality, rhythm
        self._sources = [rhythm.withheld, rhythm.findings, quality.findings]
        self._seen: list[dict] = [{}, {}, {}]
        self._lingering: dict[str, int] = {}  # Ticks left to active ones that no stage finds.
        self._shadow_blocks = self._shadow_rank = 0
        self.step = started(self._steps())

    def watch(self, findings: dict) -> None:
        """Follow a dict from alarm name to reason, which its owner keeps current."""
        self._sources.append(findings)
        self._seen.append({})

    def messages(self) -> list:
        """The active alarms that have no lamp or tone, most urgent first."""
        return [name for name in _missing(self.active, self._signalled) if PRIORITY[RANKS[name]]]

    def switched_off(self) -> bool:
        return not (self._settings.medium_alarms and self._settings.low_alarms)

    def review(self) -> None:
        """Give each active alarm the signal that the settings and the time now allow it."""
        for name in self.active:
            state, allowed = self._signalled.get(name, 0), self._allowed(name)
            if not allowed or (state in (0, QUIET) and name not in self._lingering):
                self._announce(name, allowed)
        self._refresh()

    def state(self) -> dict:
        """For `resume`: each alarm's reason if it is active, its signal, and its latch."""
        return {
            name: (self.active.get(name), self._signalled.get(name, 0), self._latched.get(name, 0))
            for name in list(self.active) + list(self._latched)
            if PRIORITY[RANKS[name]]
        }

    def resume(self, state: dict, now: int) -> None:
        """Carry on after a restart. What was active stays so until it could have been found."""
        self._now = now
        for name in by_urgency(state):
            reason, signal, latch_minutes = state[name]
            if signal:
                self._signalled[name] = signal
            if signal == ACKNOWLEDGED:
                self._reminder_blocks = self._pause_length()
            if latch_minutes:
                self._latched[name] = latch_minutes
            else:
                self.active[name], self._lingering[name] = reason, _ticks(SETTLE_S[RANKS[name]])
                self._report("alarm", name, "on", reason)
        self._refresh()

    def tap(self) -> tuple:
        """What came in and what is shown, for `cardiolet check`."""
        gate = self._quality.gate_closed and self._quality.gate_reason
        return self._seen[:], gate, self.lamp, self.flashing, self.tone

    def _steps(self) -> "Steps":
        sources, seen, quality, gate_closed = self._sources, self._seen, self._quality, False
        while True:
            for _ in range(_MINUTE_TICKS):
                for _ in range(_TICK_BLOCKS):
                    block = yield
                    self._now = block.now
                    if self._shadow_blocks:
                        self._shadow_blocks -= 1
                    if self._pause_blocks or self._reminder_blocks:
                        self._count_down()
                    if sources != seen or gate_closed != quality.gate_closed:
                        gate_closed = quality.gate_closed
                        self._update()
                if self._lingering:
                    self._tick()
            self.inhibition.pass_minute()
            self._age_latches()
            self.review()

    def _update(self) -> None:
        found, withheld = self._gather()
        lingering = self._lingering
        for name in _missing(self.active, found):
            if not LINGER_S[RANKS[name]] and name not in lingering:
                self._end(name)
            elif name not in lingering:
                lingering[name] = _ticks(LINGER_S[RANKS[name]])
        for name in found:
            lingering.pop(name, 0)
        loose = found.get("lead_off")
        if loose and loose != self.active.get("lead_off", loose):  # Other leads, the same alarm.
            self._report("alarm", "lead_off", "off", self.active["lead_off"])
            self.active["lead_off"] = loose
            self._report("alarm", "lead_off", "on", loose)
        for name in _missing(found, self.active):
            self._begin(name, found[name])
        for name in _missing(self.withheld, withheld):
            self._report("withheld", name, "off", self.withheld.pop(name))
        for name in _missing(withheld, self.withheld):
            self.withheld[name] = withheld[name]
            self._report("withheld", name, "on", withheld[name])
            if PRIORITY[RANKS[name]] == HIGH and "poor_signal" in self.active:
                self._pause_blocks = 0
                if self._signalled.get("poor_signal") != SOUNDING:
                    self._signal("poor_signal", SOUNDING)
        self._refresh()

    def _gather(self) -> tuple:
        """The conditions that pass the gate and those that do not, each with its reason."""
        self._seen[:] = [source.copy() for source in self._sources]
        found = {}
        for source in self._sources[1:]:
            found.update(source)
        withheld = {name: why for name, why in self._sources[0].items() if name not in found}
        if self._quality.gate_closed:
            for name in list(found):
                if FLAGS[RANKS[name]] & GATED and name not in self.active:
                    withheld[name] = "%s; but %s" % (found.pop(name), self._quality.gate_reason)
        del self._reminding[1:]
        if "vfib" in found or "vtach" in found:
            found.pop("poor_signal", None)  # These look unlike the ensemble, and are not noise.
        elif withheld:
            name = by_urgency(withheld)[0]
            if PRIORITY[RANKS[name]] == HIGH:  # The technical alarm stands in for it.
                found.setdefault("poor_signal", "%s withheld: %s" % (name, withheld[name]))
                self._reminding.append("poor_signal")
        return found, withheld

    def _tick(self) -> None:
        lingering, ended = self._lingering, ()
        for name in lingering:
            lingering[name] -= 1
            if not lingering[name]:
                ended += (name,)
        if ended:
            for name in by_urgency(ended):
                del lingering[name]
                self._end(name)
            self._refresh()

    def _begin(self, name: str, reason: str) -> None:
        rank = RANKS[name]
        self.active[name] = reason
        self._report("alarm" if PRIORITY[rank] else "status", name, "on", reason)
        if not PRIORITY[rank]:
            return
        self.inhibition.count(rank)
        self._announce(name, self._allowed(name))
        if PRIORITY[rank] == HIGH:
            self._pause_blocks = 0
        self._document(name, rank)

    def _end(self, name: str) -> None:
        kind = "alarm" if PRIORITY[RANKS[name]] else "status"
        self._report(kind, name, "off", self.active.pop(name))
        self._release(name)

    def _allowed(self, name: str) -> int:
        """The signal that an alarm gets if it begins now."""
        rank, settings = RANKS[name], self._settings
        priority = PRIORITY[rank]
        if priority == HIGH or FLAGS[rank] & TECHNICAL:
            return SOUNDING
        if not priority or not (settings.low_alarms if priority == LOW else settings.medium_alarms):
            return 0
        if name in SWITCHES and not getattr(settings, SWITCHES[name]):
            return 0
        return QUIET if self.inhibition.silences(rank) else SOUNDING

    def _announce(self, name: str, signal: int) -> None:
        self._signal(name, signal)
        if signal == SOUNDING:
            self.inhibition.quiet_minutes[RANKS[name]] = self._settings.repeat_alarm_min

    def _document(self, name: str, rank: int) -> None:
        """Ask for a strip, unless the alarm is inhibited or a more urgent one has the stage."""
        flags, seconds = FLAGS[rank], STRIP_S[rank]
        wanted = getattr(self._settings, STRIPS_PREFIX + name) if seconds else 0
        if not wanted or self.inhibition.inhibited_minutes[rank]:
            return
        if self._shadow_blocks and self._shadow_rank > rank:
            return
        for other in self.active:
            above = RANKS[other]
            akin = PRIORITY[above] == HIGH or FLAGS[above] & flags & GROUPS
            if above > rank and akin and other not in self._lingering:
                return
        self._shadow_blocks, self._shadow_rank = _SHADOW_BLOCKS, rank
        self.inhibition.spend(rank, wanted)
        fields = {"name": name, "seconds": seconds, "per_hour": self.inhibition.per_hour(rank)}
        self._emit("strip", self._now, fields)

    def _report(self, kind: str, name: str, state: str, reason: str) -> None:
        priority = PRIORITY_NAMES[PRIORITY[RANKS[name]]]
        fields = {"name": name, "state": state, "priority": priority, "reason": reason}
        if kind == "alarm" and state == "on":
            self._rhythm.add_limits(name, fields)
        self._emit(kind, self._now, fields)


def _ticks(seconds: int) -> int:
    """The first is partly gone."""
    return seconds * 2 // 3 + 1


def _missing(names: dict, among: dict) -> list:
    """Most urgent first."""
    missing = []
    for name in names:
        if name not in among:
            missing.append(name)
    return by_urgency(missing) if len(missing) > 1 else missing
