"""Cells of text as numbers: decimal commas, grouped digits, clock times and dates."""

import math
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime

import numpy as np

from cardiolet.formats.dates import parse_date, start_at
from cardiolet.recording import Signal

_MISSING = {
    "",
    "-",
    "--",
    "—",
    "?",
    "!",  # The usual sketch for an AD8232 prints this while a lead is off.
    "na",
    "n/a",
    "nan",
    "-nan",
    "null",
    "none",
    "inf",
    "-inf",
}
SPREADSHEET_ERRORS = ("#N/A", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "#NAME?", "#NV")
_MINUS = str.maketrans("\u2212\u2013\u2019", "--'")
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_GROUPED = re.compile(
    r"[-+]?[1-9]\d{0,2}(?P<mark>[.,' ])\d{3}(?:(?P=mark)\d{3})*(?!(?P=mark))(?:[.,]\d+)?"
)
_STAMP = re.compile(
    r"\[?(?:(?P<date>\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}"
    r"|\d{1,2}[- ][a-z]{3,9}[- ]\d{2,4}|[a-z]{3,9} \d{1,2},? \d{4})[T ,_]{1,2})?"
    r"(?:(?P<days>\d\d?) days?,? )?"
    r"(?:(?P<hours>\d{1,4}):)?(?P<minutes>\d{1,4}):(?P<seconds>\d\d(?:[.,]\d+|:\d{3})?)"
    r" ?(?P<half>[AP]M)? ?(?:Z|UTC|(?P<sign>[-+])(?P<zone>\d\d):?(?P<zone_minutes>\d\d)?)?"
    r"(?: [\d/]{8,10})?\]?",
    re.IGNORECASE,
)
_DAY_SECONDS = 86400
_LONGEST_CELL = 200


class UnreadableCell(ValueError):
    def __init__(self, row: int, cell: str) -> None:
        super().__init__(cell)
        self.row, self.cell = row, cell


def tidy(cell: str) -> str:
    """Without padding and quotes, and short enough that no pattern can take long over it."""
    if len(cell) > _LONGEST_CELL:
        cell = cell.strip()
        cell = cell if len(cell) <= _LONGEST_CELL else cell[:_LONGEST_CELL] + "~"
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).translate(_MINUS)
    return cell.strip().removeprefix('="').strip("'\"").strip()


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING or cell in SPREADSHEET_ERRORS


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell) or _GROUPED.fullmatch(cell))


def is_stamp(cell: str) -> bool:
    return bool(_STAMP.fullmatch(cell))


class Numbers:
    """Reads one column, in which the neighbours decide whether 1,234 is over a thousand."""

    def __init__(self) -> None:
        self._grouping_mark = ""

    def __call__(self, cells: Sequence[str]) -> Signal:
        if not self._grouping_mark:
            with suppress(ValueError):
                return self._read_plain(cells)
        cells = [tidy(cell) for cell in cells]
        self._grouping_mark = self._grouping_mark or _grouping_mark(cells)
        values = np.array([self._read_one(row, cell) for row, cell in enumerate(cells)])
        return np.where(np.isfinite(values), values, np.nan)

    def _read_plain(self, cells: Sequence[str]) -> Signal:
        """The quick way, which gives up on anything that needs thought."""
        values = np.array("\n".join(cells).replace(",", ".").split("\n"), dtype=np.float64)
        whole = values == np.rint(values)
        might_group = np.abs(values[whole]).max(initial=0) >= 100 and not whole.all()
        if might_group or not np.isfinite(values).all():
            raise ValueError
        return values

    def _read_one(self, row: int, cell: str) -> float:
        if is_missing(cell):
            return math.nan
        grouped = _GROUPED.fullmatch(cell)
        if grouped and (grouped["mark"] == self._grouping_mark or not _NUMBER.fullmatch(cell)):
            cell = cell.replace(grouped["mark"], "")
        if not _NUMBER.fullmatch(cell):
            raise UnreadableCell(row, cell)
        return float(cell.replace(",", "."))


def _grouping_mark(cells: list[str]) -> str:
    """A mark groups thousands if the numbers without it run up to the hundreds and no further,
    and every number with it has the shape of 1,234."""
    for mark in ",.":
        marked = [cell for cell in cells if mark in cell]
        matches = map(_GROUPED.fullmatch, marked)
        if not marked or not all(match and match["mark"] == mark for match in matches):
            continue
        certain = any(not _NUMBER.fullmatch(cell) for cell in marked)
        plain = (cell for cell in cells if mark not in cell and _NUMBER.fullmatch(cell))
        largest = max((abs(float(cell.replace(",", "."))) for cell in plain), default=0)
        if certain or 100 <= largest < 1000:
            return mark
    return ""


class Stamps:
    """Reads one column of clock times, with or without a date, as seconds from its first day."""

    def __init__(self) -> None:
        self._date = ""
        self._day = 0
        self._latest = 0.0

    def __call__(self, cells: Sequence[str]) -> Signal:
        return np.array([self._read_one(row, tidy(cell)) for row, cell in enumerate(cells)])

    def _read_one(self, row: int, cell: str) -> float:
        stamp = _STAMP.fullmatch(cell)
        if stamp is None:
            raise UnreadableCell(row, cell)
        hours, minutes, seconds = _time_of_day(stamp)
        seconds += 3600 * hours + 60 * minutes
        self._follow_day(stamp["date"] or "", seconds)
        if stamp["sign"]:
            offset = 3600 * int(stamp["zone"]) + 60 * int(stamp["zone_minutes"] or 0)
            seconds -= offset if stamp["sign"] == "+" else -offset
        return int(stamp["days"] or self._day) * _DAY_SECONDS + seconds

    def _follow_day(self, date: str, seconds: float) -> None:
        """01/02/2024 can be read two ways, but a recording only ever moves on to the next day."""
        midnights = round((self._latest - seconds) / _DAY_SECONDS)
        self._latest = seconds
        if date == self._date:
            self._day += 0 if date else midnights
            return
        steps = [
            after - before
            for before, after in zip(_days(self._date), _days(date), strict=True)
            if before and after
        ]
        self._day += min(steps, key=abs, default=bool(self._date))
        self._date = date


def stamp_start(cell: str, date: str = "") -> datetime | None:
    """The local time that a stamp shows. `date` may come from another column."""
    stamp = _STAMP.fullmatch(cell)
    if not stamp or stamp["days"] or not (stamp["hours"] or stamp["date"]):
        return None
    start = start_at(parse_date(stamp["date"] or date), *_time_of_day(stamp))
    return start.replace(tzinfo=UTC) if start and re.search("(?i)z|utc", cell[-4:]) else start


def _time_of_day(stamp: re.Match[str]) -> tuple[int, int, float]:
    hours, minutes = int(stamp["hours"] or 0), int(stamp["minutes"])
    seconds = float(re.sub("[,:]", ".", stamp["seconds"]))
    if (stamp["date"] or stamp["half"]) and not stamp["hours"] and stamp["seconds"].isdigit():
        hours, minutes, seconds = minutes, int(seconds), 0.0  # A spreadsheet drops the seconds.
    if stamp["half"]:
        hours = hours % 12 + 12 * (stamp["half"].upper() == "PM")
    return hours, minutes, seconds


def _days(date: str) -> list[int]:
    """The day's number in each order that dates are written in; 0 where that makes no sense."""
    days = []
    for order in ("%Y-%m-%d", "%d-%m-%Y", "%m-%d-%Y", "%d-%m-%y", "%m-%d-%y"):
        try:
            days.append(datetime.strptime(re.sub("[/.]", "-", date), order).toordinal())
        except ValueError:
            days.append(0)
    return days
