"""The date and the time of day. They are set as a whole, so no entry gets a half-set time."""

from micropython import const

from bedside.screen import theme
from bedside.screen.pages.sheet import FIRST_ROW, Sheet

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Iterator

    from bedside.screen.screen import Screen

_YEAR_2020 = 1577836800
_DAY = const(2)
_FIELDS = (
    ("Year", 2021, 2087),
    ("Month", 1, 12),
    ("Day", 1, 31),
    ("Hour", 0, 23),
    ("Minute", 0, 59),
)


def _month_days(year: int, month: int) -> int:
    return 28 + (year % 4 == 0) if month == 2 else 30 if month in (4, 6, 9, 11) else 31


def to_date(wall_s: int) -> list:
    year, month, days = 2020 + wall_s // 86400 // 1461 * 4, 1, wall_s // 86400 % 1461
    while days >= _month_days(year, month):
        days -= _month_days(year, month)
        year, month = year + month // 12, month % 12 + 1
    return [year, month, days + 1, wall_s // 3600 % 24, wall_s // 60 % 60]


def from_date(year: int, month: int, day: int, hour: int, minute: int) -> int:
    days = 365 * (year - 2020) + (year - 2017) // 4 + day - 1
    days += sum(_month_days(year, earlier) for earlier in range(1, month))
    return 60 * (60 * (24 * days + hour) + minute)


def step_date(date: list, field: int, way: int) -> None:
    """Turn one field, round its range. The day stays one that the month has."""
    _, lowest, highest = _FIELDS[field]
    if field == _DAY:
        highest = _month_days(*date[:_DAY])
    date[field] = lowest + (date[field] + way - lowest) % (highest - lowest + 1)
    date[_DAY] = min(date[_DAY], _month_days(*date[:_DAY]))


class Clock(Sheet):
    title = "Clock"
    _field = 0

    def __init__(self, screen: "Screen") -> None:
        super().__init__(screen)
        timebase = screen.recorder.timebase
        self._was = timebase.wall_offset and to_date(timebase.local())
        self._date = list(self._was or (2026, 1, 1, 0, 0))

    def labels(self) -> tuple:
        last = self._field == len(_FIELDS) - 1
        return "Cancel", theme.BACKWARD, theme.FORWARD, "Save" if last else "Next"

    def press(self, number: int) -> None:
        if number != 5:
            step_date(self._date, self._field, 1 if number == 4 else -1)
        elif self._field < len(_FIELDS) - 1:
            self._field += 1
        else:
            if self._date != self._was:  # Or the clock would lose its seconds.
                self.screen.loop.commands["set_clock"](_YEAR_2020 + from_date(*self._date))
            self.back()

    def body(self) -> "Iterator[None]":
        for field, (name, _, _) in enumerate(_FIELDS):
            y, chosen = FIRST_ROW + 24 * field, field == self._field
            paper = theme.BLUE if chosen else theme.PANEL
            yield from self.write((4, y, 186, 22), "  " + name, theme.WHITE, 0, paper)
            ink, paper = (theme.BLACK, theme.WHITE) if chosen else (theme.WHITE, paper)
            yield from self.screen.canvas.text(
                (190, y, 126, 22), "%02d" % self._date[field], theme.BOLD, ink, paper, theme.CENTRE
            )


page = Clock
