"""When a recording began, from the ways in which headers and time columns write it."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, time

from cardiolet.recording import UNKNOWN_DATE

_NAMED_MONTHS = ("%Y-%m-%d", "%d-%b-%Y", "%d-%b-%y", "%d-%B-%Y", "%b-%d-%Y", "%B-%d-%Y")
_DAY_FIRST, _MONTH_FIRST = ("%d-%m-%Y", "%d-%m-%y"), ("%m-%d-%Y", "%m-%d-%y")
_EPOCH_RANGE = (1e9, 4e9)  # 2001 to 2096. A clock that counts from power-on stays below.


def parse_date(text: str, day_first: bool = False) -> date | None:
    """None also for 01/02/2024, unless the format says that the day comes first."""
    text = re.sub(r"[/., ]+", "-", text)
    dates = set()
    for pattern in (*_NAMED_MONTHS, *_DAY_FIRST, *(() if day_first else _MONTH_FIRST)):
        with suppress(ValueError):
            dates.add(datetime.strptime(text, pattern).date())
    return dates.pop() if len(dates) == 1 else None


def start_at(day: date | None, hours: int, minutes: int, seconds: float) -> datetime | None:
    """None for no time of day, and for midnight on no date, which is how elapsed time begins."""
    if hours > 23 or minutes > 59 or seconds >= 60 or not (day or hours or minutes):
        return None
    clock = time(hours, minutes, int(seconds), int(seconds % 1 * 1e6))
    return datetime.combine(day or UNKNOWN_DATE, clock)


def from_epoch(seconds: float) -> datetime | None:
    """The time in UTC, if this can be a count of seconds since 1970."""
    low, high = _EPOCH_RANGE
    return datetime.fromtimestamp(seconds, UTC) if low < seconds < high else None
