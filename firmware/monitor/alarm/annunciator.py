"""The lamp and the tone: latches, acknowledgement, the audio pause and reminders."""

from micropython import const

from monitor.alarm.table import FLAGS, HIGH, PRIORITY, PRIORITY_NAMES, RANKS, TECHNICAL, by_urgency

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from monitor.settings import Settings
    from monitor.signals import Emit

SOUNDING = const(1)
QUIET = const(2)  # The lamp alone, for an alarm that has sounded lately.
ACKNOWLEDGED = const(3)
_LATCH_MINUTES = (0, 0, 15, 30)  # By priority.


class Annunciator:
    """`lamp` and `tone` are the priorities to show and to sound, or 0; see `patterns`."""

    def __init__(self, settings: "Settings", emit: "Emit") -> None:
        self.lamp = self.tone = 0
        self.flashing = False  # The lamp is steady once its alarm is acknowledged.
        self.changed = False  # A high alarm's signal has. For whoever saves them to read and reset.
        self._settings, self._emit = settings, emit
        self._signalled: dict[str, int] = {}
        self._latched: dict[str, int] = {}  # Minutes left to those whose condition has ended.
        self._unheard: list[str] = []  # They have yet to get their `sound` event.
        self._reminding = ["no_ecg"]  # These sound again as the high alarms do.
        self._now = self._pause_blocks = self._reminder_blocks = 0

    def acknowledge(self) -> None:
        """Clear the latched alarms and silence the others. A high one sounds again if it lasts."""
        for name in list(self._signalled):
            self._signal(name, 0 if name in self._latched else ACKNOWLEDGED)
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
        for name in by_urgency(self._signalled):
            state = "acknowledged" if self._signalled[name] == ACKNOWLEDGED else "active"
            rows.append(
                (name, PRIORITY[RANKS[name]], "latched" if name in self._latched else state)
            )
        return rows

    def _pause_length(self) -> int:
        return self._settings.audio_pause_s * 40 // 3

    def _signal(self, name: str, state: int) -> None:
        """A state of 0 takes the alarm off the lamp."""
        self._latched.pop(name, 0)
        self.changed |= PRIORITY[RANKS[name]] == HIGH
        if state:
            self._signalled[name] = state
        else:
            self._signalled.pop(name, 0)
        if state == SOUNDING and name not in self._unheard:
            self._unheard.append(name)

    def _release(self, name: str) -> None:
        """The condition has ended. Unless someone has seen it, the signal stays for a while."""
        rank = RANKS[name]
        state, minutes = self._signalled.get(name, ACKNOWLEDGED), _LATCH_MINUTES[PRIORITY[rank]]
        if state == ACKNOWLEDGED or FLAGS[rank] & TECHNICAL or not minutes:
            self._signal(name, 0)
        else:
            self._latched[name] = minutes + 1  # The first minute is partly gone.
            self.changed |= PRIORITY[rank] == HIGH

    def _count_down(self) -> None:
        if self._pause_blocks:
            self._pause_blocks -= 1
            if not self._pause_blocks:
                self._refresh()
        if self._reminder_blocks:
            self._reminder_blocks -= 1
            if not self._reminder_blocks:
                for name in self._signalled:
                    if PRIORITY[RANKS[name]] == HIGH or name in self._reminding:
                        self._signalled[name] = SOUNDING
                self._refresh()

    def _age_latches(self) -> None:
        for name in list(self._latched):
            self._latched[name] -= 1
            if not self._latched[name]:
                self._signal(name, 0)

    def _audible(self, name: str) -> bool:
        ended = name in self._latched and PRIORITY[RANKS[name]] < HIGH
        return self._signalled.get(name) == SOUNDING and not ended

    def _refresh(self) -> None:
        lamp = unheeded = tone = 0
        for name in self._signalled:
            priority = PRIORITY[RANKS[name]]
            lamp = max(lamp, priority)
            if self._signalled[name] != ACKNOWLEDGED:
                unheeded = max(unheeded, priority)
            if self._audible(name):
                tone = max(tone, priority)
        self.lamp, self.flashing = lamp, 0 < lamp == unheeded
        self.tone = 0 if self._pause_blocks else tone
        if self._unheard and not self._pause_blocks:
            for name in by_urgency(self._unheard):
                if self._audible(name):
                    priority = PRIORITY_NAMES[PRIORITY[RANKS[name]]]
                    self._emit("sound", self._now, {"name": name, "priority": priority})
            self._unheard = []
