"""Copies the history around each alarm to a file of its own."""

from micropython import const

from bedside.record.history import LAG_CHUNKS

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from bedside.record.entries import Timebase
    from bedside.record.frozen import FrozenStrip
    from bedside.record.history import History
    from bedside.record.store import LogFolder

_SHORT_BEFORE = const(20)  # In chunks of 0.3 s: 6 s of a short strip come before its alarm,
_LONG_BEFORE = const(40)  # and up to 12 s of a long one.
_MARGIN = const(2)  # The oldest chunks may be gone before the file is open.
_LONGEST = const(200)
_MOST_TITLES = const(4)


class Strips:
    """An alarm prolongs the strip in hand, unless it is more severe or that is a minute long."""

    def __init__(self, shelf: "LogFolder", history: "History", timebase: "Timebase") -> None:
        self._shelf, self._history, self._timebase = shelf, history, timebase
        self.frozen: list[FrozenStrip] = []
        self._titles: list[bytes] = []
        self._first = self._next = self._end = self._severity = 0
        self._new = self._caught_up = False

    def request(self, title: bytes, seconds: int, severity: int) -> None:
        history = self._history
        before = _SHORT_BEFORE if seconds <= 8 else _LONG_BEFORE
        first = max(history.end + LAG_CHUNKS - before, min(history.first + _MARGIN, history.end))
        if self._next >= self._end or severity > self._severity or first > self._first + _LONGEST:
            self._first = self._next = min(first, self._next) if self._next < self._end else first
            self._severity, self._new, self._caught_up = severity, True, False
        self._end = max(self._end, first + (10 * seconds + 2) // 3)
        if len(self._titles) < _MOST_TITLES:
            self._titles.append(self._timebase.stamp("A", title))

    def cancel(self) -> None:
        self._titles.clear()
        self._end = self._next
        self._new = False

    def drop_unsaved(self) -> None:
        """Let go of the frozen strips, but for those on their way to flash."""
        self.frozen = [strip for strip in self.frozen if strip.saving()]

    def write(self) -> bool:
        """Take one step towards flash, if there is one to take."""
        shelf, history = self._shelf, self._history
        if self._new:
            self._new = False
            shelf.begin(self._severity)
        elif self._titles:
            shelf.write(self._titles.pop(0))
        elif self._next < min(self._end, history.end):
            number = max(self._next, history.first)
            self._next = number + 1
            shelf.write(self._timebase.stamp("W", history.chunk(number)))
            if self._next >= self._end or (self._next == history.end and not self._caught_up):
                self._caught_up = True  # What led to the alarm is now safe from a power cut.
                shelf.commit()
                shelf.crowded = self._next >= self._end
        else:
            return bool(self.frozen) and any(strip.write() for strip in self.frozen)
        return True
