"""The alarm machine: turns the other stages' findings into events, strips, a lamp and a tone."""

from micropython import const

from monitor.alarm.inhibition import Inhibition
from monitor.alarm.table import (
    FLAGS,
    GATED,
    GROUPS,
    HIGH,
    LOW,
    PRIORITY,
    PRIORITY_NAMES,
    RANKS,
    STRIP_S,
    TECHNICAL,
)
from monitor.settings import STRIPS_PREFIX
from monitor.signals import started

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from monitor.quality.stage import Quality
    from monitor.rhythm.stage import Rhythm
    from monitor.settings import Settings
    from monitor.signals import Steps

_BLOCKS_PER_MINUTE = const(800)
_SHADOW_BLOCKS = const(107)  # A strip covers any lesser alarm of the next 8 s.
_LATCH_MINUTES = (0, 0, 15, 30)  # By priority.


class Alarms:
    """`lamp` and `tone` are the priorities to show and to sound, or 0; see `patterns`.

    Events follow the conditions. The policy only decides on strips, the lamp and the tone, and it
    never keeps those two from a high-priority or a technical alarm.
    """

    def __init__(
        self, settings: "Settings", quality: "Quality", rhythm: "Rhythm", emit: "Callable"
    ) -> None:
        self.active: dict[str, str] = {}  # The conditions that hold, statuses too, with reasons.
        self.withheld: dict[str, str] = {}
        self.lamp = 0
        self.flashing = False  # The lamp is steady once its alarm is acknowledged.
        self.tone = 0
        self.inhibition = Inhibition()
        self._settings, self._quality, self._rhythm, self._emit = settings, quality, rhythm, emit
        self._sources = [rhythm.withheld, rhythm.findings, quality.findings]
        self._seen: list[dict] = [{}, {}, {}]
        self._signalled: dict[str, bool] = {}  # Whether each alarm on show is acknowledged.
        self._latched: dict[str, int] = {}  # Minutes left to those whose condition has ended.
        self._now = 0
        self._pause_blocks = self._reminder_blocks = self._shadow_blocks = self._shadow_rank = 0
        self._counting = 0  # One of those three may be running.
        self.step = started(self._steps())

    def watch(self, findings: dict) -> None:
        """Follow a dict from alarm name to reason, which its owner keeps current."""
        self._sources.append(findings)
        self._seen.append({})

    def acknowledge(self) -> None:
        """Clear the latched alarms and silence the others. A high one sounds again if it lasts."""
        for name in self._latched:
            del self._signalled[name]
        self._latched.clear()
        for name in self._signalled:
            self._signalled[name] = True
        self._reminder_blocks = self._reminder_blocks or self._pause_length()
        self._refresh()

    def pause_audio(self, paused: bool = True) -> None:
        """Silence the tone for `audio_pause_s`. A new high-priority alarm ends the pause."""
        self._pause_blocks = self._pause_length() if paused else 0
        self._refresh()

    def pause_left_s(self) -> int:
        return (self._pause_blocks * 3 + 39) // 40

    def shown(self) -> list:
        """(name, priority, state), most urgent first; state is active, acknowledged or latched."""
        rows = []
        for name in _by_urgency(self._signalled):
            state = "acknowledged" if self._signalled[name] else "active"
            rows.append(
                (name, PRIORITY[RANKS[name]], "latched" if name in self._latched else state)
            )
        return rows

    def tap(self) -> tuple:
        """What came in and what is shown, for `cardiolet check`."""
        gate = self._quality.gate_closed and self._quality.gate_reason
        return self._seen[:], gate, self.lamp, self.flashing, self.tone

    def _steps(self) -> "Steps":
        sources, seen, quality, gate_closed = self._sources, self._seen, self._quality, False
        while True:
            for _ in range(_BLOCKS_PER_MINUTE):
                block = yield
                if self._counting:
                    self._count_down()
                if sources != seen or gate_closed != quality.gate_closed:
                    gate_closed, self._now = quality.gate_closed, block.now
                    self._update()
            self._pass_minute()

    def _pause_length(self) -> int:
        self._counting = True
        return self._settings.audio_pause_s * 40 // 3

    def _update(self) -> None:
        found, withheld = self._gather()
        for name in _missing(self.active, found):
            self._end(name)
        for name in _missing(found, self.active):
            self._begin(name, found[name])
        for name in _missing(self.withheld, withheld):
            self._report("withheld", name, "off", self.withheld.pop(name))
        for name in _missing(withheld, self.withheld):
            self.withheld[name] = withheld[name]
            self._report("withheld", name, "on", withheld[name])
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
        if "vfib" in found or "vtach" in found:
            found.pop("poor_signal", None)  # These look unlike the ensemble, and are not noise.
        elif withheld and "poor_signal" not in found:
            for name in _by_urgency(withheld):
                if PRIORITY[RANKS[name]] == HIGH:
                    found["poor_signal"] = "%s withheld: %s" % (name, withheld[name])
                    break
        return found, withheld

    def _begin(self, name: str, reason: str) -> None:
        rank = RANKS[name]
        self.active[name] = reason
        self._report("alarm" if PRIORITY[rank] else "status", name, "on", reason)
        if not PRIORITY[rank]:
            return
        self.inhibition.count(rank)
        if self._latched.pop(name, 0) or self._may_signal(rank):
            self._signalled[name] = False
        if PRIORITY[rank] == HIGH:
            self._pause_blocks = 0
        self._document(name, rank)

    def _end(self, name: str) -> None:
        priority, flags = PRIORITY[RANKS[name]], FLAGS[RANKS[name]]
        self._report("alarm" if priority else "status", name, "off", self.active.pop(name))
        if name not in self._signalled:
            return
        if self._signalled[name] or flags & TECHNICAL or not _LATCH_MINUTES[priority]:
            del self._signalled[name]
        else:
            self._latched[name] = _LATCH_MINUTES[priority] + 1  # The first minute is partly gone.

    def _may_signal(self, rank: int) -> bool:
        priority, flags = PRIORITY[rank], FLAGS[rank]
        if priority == HIGH or flags & TECHNICAL:
            return True
        enabled = self._settings.low_alarms if priority == LOW else self._settings.medium_alarms
        return bool(priority and enabled and not self.inhibition.inhibited_minutes[rank])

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
            if above > rank and (PRIORITY[above] == HIGH or FLAGS[above] & flags & GROUPS):
                return
        self._shadow_blocks, self._shadow_rank, self._counting = _SHADOW_BLOCKS, rank, True
        self.inhibition.spend(rank, wanted)
        fields = {"name": name, "seconds": seconds, "per_hour": self.inhibition.per_hour(rank)}
        self._emit("strip", self._now, fields)

    def _report(self, kind: str, name: str, state: str, reason: str) -> None:
        priority = PRIORITY_NAMES[PRIORITY[RANKS[name]]]
        fields = {"name": name, "state": state, "priority": priority, "reason": reason}
        self._emit(kind, self._now, fields)

    def _count_down(self) -> None:
        if self._shadow_blocks:
            self._shadow_blocks -= 1
        if self._pause_blocks:
            self._pause_blocks -= 1
            if not self._pause_blocks:
                self._refresh()
        if self._reminder_blocks:
            self._reminder_blocks -= 1
            if not self._reminder_blocks:
                for name in self._signalled:
                    if PRIORITY[RANKS[name]] == HIGH:
                        self._signalled[name] = False
                self._refresh()
        self._counting = self._shadow_blocks or self._pause_blocks or self._reminder_blocks

    def _pass_minute(self) -> None:
        self.inhibition.pass_minute()
        for name in list(self._latched):
            self._latched[name] -= 1
            if not self._latched[name]:
                del self._latched[name], self._signalled[name]
        for name in self.active:
            if name not in self._signalled and self._may_signal(RANKS[name]):
                self._signalled[name] = False  # It has outlasted its inhibition.
        self._refresh()

    def _refresh(self) -> None:
        lamp = unheeded = tone = 0
        for name in self._signalled:
            priority = PRIORITY[RANKS[name]]
            lamp = max(lamp, priority)
            if not self._signalled[name]:
                unheeded = max(unheeded, priority)
                if priority == HIGH or name not in self._latched:
                    tone = max(tone, priority)
        self.lamp, self.flashing = lamp, 0 < lamp == unheeded
        self.tone = 0 if self._pause_blocks else tone


def _by_urgency(names: "dict | list") -> list:
    return sorted(names, key=RANKS.__getitem__, reverse=True)


def _missing(names: dict, among: dict) -> list:
    """Most urgent first."""
    missing = []
    for name in names:
        if name not in among:
            missing.append(name)
    return _by_urgency(missing) if len(missing) > 1 else missing
