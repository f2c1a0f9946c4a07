"""A bed's alarms as the station knows them. The monitor decides; the station adds only silence."""

from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import count
from typing import Any

from cardiolet.wording import PRIORITIES

SILENCE = "bed_silent"

_SILENCE_PRIORITY = PRIORITIES["medium"]
_LOGGED = 200
_numbers = count(1)


@dataclass
class Alarm:
    """One condition from its onset to its end, in seconds since 1970."""

    number: int
    name: str
    priority: int
    reason: str
    start: float
    stop: float | None = None
    acknowledged: bool = False


class Alarms:
    """`notify` is called with an alarm when it begins, is acknowledged, or ends."""

    def __init__(self, notify: Callable[[Alarm], None]) -> None:
        self.log: deque[Alarm] = deque(maxlen=_LOGGED)
        self.open: dict[str, Alarm] = {}
        self.audio_pause_s = 0
        self._notify = notify
        self._reasons: dict[str, str] = {}
        self._shown: list[tuple[str, int, str]] = []
        self._doubted: set[str] = set()
        self._tone = 0

    def begin(self, name: str, priority: int, reason: str, time: float) -> None:
        if name not in self.open:
            self.open[name] = alarm = Alarm(next(_numbers), name, priority, reason, time)
            self._reasons[name] = reason
            self.log.append(alarm)
            self._notify(alarm)

    def end(self, name: str, time: float) -> None:
        if alarm := self.open.pop(name, None):
            alarm.stop = time
            self._notify(alarm)

    def end_all(self, time: float) -> None:
        for name in list(self.open):
            self.end(name, time)
        self._shown, self._tone = [], 0

    def follow(self, status: Mapping[str, Any], time: float) -> None:
        """Take the monitor's own account, which makes up for any event that was missed.

        An account may overtake the events, or they it, so a difference has to be seen twice.
        """
        self._shown = [tuple(row) for row in status["shown"]]
        self._tone, self.audio_pause_s = status["tone"], status["audio_pause_s"]
        active, doubted = status["active"], self._doubted
        self._reasons |= active
        unheard = {name: rank for name, rank, _ in self._shown if name in active.keys() - self.open}
        over = self.open.keys() - active - {SILENCE}
        self._doubted = (over | unheard.keys()) - doubted
        for name in over & doubted:
            self.end(name, time)
        for name in unheard.keys() & doubted:
            self.begin(name, unheard[name], active[name], time)
        for name, _, state in self._shown:
            if name in self.open and name in active:
                self._mark(self.open[name], state == "acknowledged")

    def fall_silent(self, reason: str, time: float) -> None:
        """What the monitor showed last stays on show, and sounds, until it is acknowledged."""
        self.audio_pause_s = 0
        self.begin(SILENCE, _SILENCE_PRIORITY, reason, time)
        self.open[SILENCE].reason = reason

    def acknowledge_here(self) -> None:
        """For a monitor that cannot be reached."""
        self._shown = [(name, rank, "acknowledged") for name, rank, _ in self._shown]
        self._tone = 0
        if SILENCE in self.open:
            self._mark(self.open[SILENCE], True)

    @property
    def tone(self) -> int:
        silence = self.open.get(SILENCE)
        return max(self._tone, silence.priority if silence and not silence.acknowledged else 0)

    def shown(self) -> list[tuple[str, int, str, str]]:
        """Name, priority, state and reason, the most urgent first."""
        rows = [(*row, self._reasons.get(row[0], "")) for row in self._shown]
        if silence := self.open.get(SILENCE):
            state = "acknowledged" if silence.acknowledged else "active"
            rows.insert(0, (SILENCE, silence.priority, state, silence.reason))
        return sorted(rows, key=lambda row: (-row[1], row[2] == "latched"))

    def _mark(self, alarm: Alarm, acknowledged: bool) -> None:
        if alarm.acknowledged != acknowledged:
            alarm.acknowledged = acknowledged
            self._notify(alarm)
