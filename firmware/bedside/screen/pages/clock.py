"""The date and the time of day."""

from bedside.screen.pages.form import Form

_YEAR_2020 = 1577836800
_RANGES = ((2021, 2087), (1, 12), (1, 31), (0, 23), (0, 59))
_KEYS = "ymdHM"


def _month_days(year: int, month: int) -> int:
    return 28 + (year % 4 == 0) if month == 2 else 30 if month in (4, 6, 9, 11) else 31


def to_date(wall_s: int) -> list:
    year, month, days = 2020 + wall_s // 86400 // 1461 * 4, 1, wall_s // 86400 % 1461
    while days >= _month_days(year, month):
        days -= _month_days(year, month)
        year, month = year + month // 12, month % 12 + 1
    return [year, month, days + 1, wall_s // 3600 % 24, wall_s // 60 % 60]


def from_date(year: int, month: int, day: int, hour: int, minute: int) -> int:
    days = 365 * (year - 2020) + (year - 2017) // 4 + min(day, _month_days(year, month)) - 1
    days += sum(_month_days(year, earlier) for earlier in range(1, month))
    return 60 * (60 * (24 * days + hour) + minute)


class Clock(Form):
    title = "Clock"
    rows = (
        ("y", "Year", 1, "%d"),
        ("m", "Month", 1, "%d"),
        ("d", "Day", 1, "%d"),
        ("H", "Hour", 1, "%02d"),
        ("M", "Minute", 1, "%02d"),
    )

    def value(self, key: str) -> int:
        return self._date()[_KEYS.index(key)]

    def allowed(self, key: str) -> tuple:
        return _RANGES[_KEYS.index(key)]

    def save(self, key: str, value: object) -> None:
        date = self._date()
        date[_KEYS.index(key)] = value
        self.screen.loop.commands["set_clock"](_YEAR_2020 + from_date(*date))

    def _date(self) -> list:
        timebase = self.screen.recorder.timebase
        return to_date(timebase.local()) if timebase.wall_offset else [2026, 1, 1, 0, 0]


page = Clock
