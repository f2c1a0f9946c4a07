"""What the columns of a table mean: their names and units, the clock and the sample rate."""

import re
from dataclasses import dataclass, field, replace
from datetime import datetime

import numpy as np

from cardiolet.formats.channels import named_as_ecg, named_as_other
from cardiolet.formats.dates import parse_date
from cardiolet.formats.source import Label
from cardiolet.formats.text.cells import (
    Numbers,
    UnreadableCell,
    is_missing,
    is_number,
    is_stamp,
    stamp_start,
)
from cardiolet.formats.text.table import Table
from cardiolet.formats.units import millivolts_per
from cardiolet.recording import Signal

_LONGEST_HEADER = 20_000
_SECONDS = {
    r"s|sec|secs|seconds?|sekunden?|secondes?": 1.0,
    r"ms|msec|millis|milliseconds?": 1e-3,
    r"[uμ]s|[uμ]sec|micros|microseconds?": 1e-6,
    r"ns|nsec|nanoseconds?": 1e-9,
    r"min|minutes?": 60.0,
}
_TIME_NAME = re.compile(r"time|stamp|elapsed|clock|zeit|temps|tiempo|tempo\b|tijd|время|^t$|^ts$")
_COUNTER_NAME = re.compile(
    r"(sample|frame|row|packet|pkt|seq|sequence)s? ?"
    r"(#|no\.?|nr\.?|num|number|index|idx|id|count|counter|interval)?"
    r"|index|idx|n|no\.?|nr\.?|#|nseq|count|counter|level 0|unnamed: 0(\.\d)*|"
)
_RATE_KEY = re.compile(
    r"sampl|\bfs\b|\bsr\b|srate|^(rate|freq\w*)\b|abtast|messrate|chantillon|muestr|campion|amostr|дискрет|サンプル|采样"
)
_NOT_RATE_KEY = re.compile(
    r"filter|pass|notch|cut|mains|heart|interval|period|samples\b(?! ?(/|per))|count|number"
)
_STATED_START = re.compile(r"(?i)(?:record|start|acqui|date\b(?! of))[^\d]{0,30}(\d.*)")
_STATED_NAMES = re.compile(
    r"(?i)(?:(?:signal|sensor|data|channel)[ _]?)?"
    r"(?:labels?|signals?|sensors?|channels?|type|modality) ?[:=, ]+(.+)"
)
_RATE_VALUE = re.compile(
    r"(?<![\w.,])(\d{1,6}(?:[.,]\d+)?) ?(k?)(hz|hertz|sps|гц|ヘルツ|赫兹)?(?!\w)"
)


@dataclass(frozen=True)
class Clock:
    """The column that says when each row was sampled."""

    column: int
    is_stamp: bool = False
    is_counter: bool = False
    unit_seconds: float | None = None


@dataclass(frozen=True)
class Layout:
    signals: dict[int, Label]
    """By column."""
    clock: Clock | None = None
    fs: float | None = None
    """As the lines above the table state it."""
    calibrations: dict[int, tuple[float, float]] = field(default_factory=dict)
    """Gain and offset of the columns that hold a converter's counts."""
    warnings: tuple[str, ...] = ()
    start: datetime | None = None


def find_layout(table: Table) -> Layout:
    columns = list(zip(*table.rows, strict=True))
    labels, notes = _labels(table, len(columns))
    clocks = [
        clock for at, cells in enumerate(columns) if (clock := _as_clock(at, labels[at], cells))
    ]
    unit = _stated_unit(notes)
    signals = {
        at: Label(label.name, label.unit or unit)
        for at, (label, cells) in enumerate(zip(labels, columns, strict=True))
        if at not in {clock.column for clock in clocks} and _holds_signal(label, cells)
    }
    if not any(label.name for label in signals.values()):
        names = _stated_names(notes, len(signals))
        signals = {
            at: signals[at]._replace(name=name) for at, name in zip(signals, names, strict=True)
        }
    best = min(
        clocks,
        key=lambda clock: (
            clock.is_counter,
            "sensor" not in labels[clock.column].name.lower(),
            clock.is_stamp,
        ),
        default=None,
    )
    start = _start(table.rows[0], notes)
    return Layout(signals, best, _stated_rate(notes), {}, _doubts(labels, notes), start)


def _start(first_row: list[str], notes: list[list[str]]) -> datetime | None:
    """From a column of clock times, or a line such as `Recorded Date,2024-01-15 12:00:00`."""
    date = next((cell for cell in first_row[:8] if parse_date(cell)), "")
    stated = (_STATED_START.fullmatch(" ".join(row)[:200]) for row in notes)
    cells = [*first_row[:8], *(found[1] for found in stated if found)]
    return next(filter(None, (stamp_start(cell, date) for cell in cells)), None)


def _stated_names(notes: list[list[str]], count: int) -> list[str]:
    """From a line such as `# Labels:= EEG`. Only known kinds of signal: no person's name."""
    for row in notes:
        if stated := _STATED_NAMES.fullmatch(" ".join(row)[:200]):
            names = re.findall(r"[\w+-]+", stated[1])
            if len(names) == count and all(named_as_ecg(n) or named_as_other(n) for n in names):
                return names
    return [""] * count


def _doubts(labels: list[Label], notes: list[list[str]]) -> tuple[str, ...]:
    """In a lone column, a bad first cell under the name looks just like a name under a title."""
    if len(labels) > 1 or not notes or not labels[0].name:
        return ()
    if _is_telling(labels[0]) or not _is_telling(split_unit(notes[-1][0])):
        return ()
    return (f"took {labels[0].name[:40]!r} for the column's name; if it is a sample, write NaN",)


def _is_telling(label: Label) -> bool:
    return bool(named_as_ecg(label.name) or millivolts_per(label.unit))


def _labels(table: Table, width: int) -> tuple[list[Label], list[list[str]]]:
    """The columns' labels, and the lines above them. A row of units may follow the names."""
    above = [row for row in table.above if not re.fullmatch(r"[-=_+| ]+", "".join(row))]
    units = [""] * width
    if len(above) > 1 and len(above[-1]) <= width and _is_unit_row(above[-1], above[-2], width):
        units = [cell.strip("[]()-") for cell in above.pop()] + units
    names = _names(above[-1], table, width) if above else None
    if names is None:
        return [Label("", unit) for unit in units[:width]], above
    if [name for name in names if name] == [str(at) for at in range(sum(map(bool, names)))]:
        names = [""] * len(names)  # pandas' numbers, for want of names.
    labels = [split_unit(name) for name in names]
    labels = [
        label._replace(unit=unit or label.unit) for label, unit in zip(labels, units, strict=False)
    ]
    return labels, above[:-1]


def _is_unit_row(row: list[str], names: list[str], width: int) -> bool:
    cells = [cell.strip("[]()-") for cell in row]
    if len(names) < width or any(map(is_number, names)):
        return False
    if any(named_as_ecg(cell) and not millivolts_per(cell) for cell in cells):
        return False
    return any(map(millivolts_per, cells)) or all(map(_seconds_per, filter(None, cells)))


def _names(row: list[str], table: Table, width: int) -> list[str] | None:
    """The row as one name a column, or None if it is a title or a note."""
    if table.separator == " " and len(row) != width:
        row = re.findall(r"[^\s(\[]+(?: ?[(\[][^)\]]*[)\]])?", " ".join(row)[:_LONGEST_HEADER])
    if width == 1:
        is_note = len(row) > 1 or re.search(r"[:=]|,(?! ?[mµμu]?V\W*$)", row[0])
        return None if is_note or _stated_unit([row]) else row
    first_column = [cells[0] for cells in table.rows[:2]]
    if len(row) == width - 1 and first_column in (["0", "1"], ["1", "2"]):
        return ["", *row]  # R leaves the column of row numbers without a name.
    if len(row) < 2 or any(
        re.search(r"=|: ", cell) and "unnamed" not in cell.lower() for cell in row
    ):
        return None
    return (row + [""] * width)[:width]


def split_unit(heading: str) -> Label:
    """`ECG (mV)`, `ecg [uV]`, `ecg_mv`, `II/mV` and plain `mV` all give a unit."""
    if bracketed := re.fullmatch(r"(.*?) ?[(\[{]([^()\[\]{}]*)[)\]}]", heading):
        name, inside = bracketed.groups()
        if millivolts_per(inside) or not named_as_ecg(inside):
            return Label(name, inside.removeprefix("in "))
    if suffixed := re.fullmatch(r"(?:(.*?)(?:[ _/,]+in)?[ _/,.]+)?((?:[uUmM] )?[^\W_]+)", heading):
        name, last = suffixed[1] or "", suffixed[2]
        is_lead_v = (
            last.lower() == "v"
            and name.lower() in ("", "lead", "ecg", "ekg")
            and "_" not in heading
        )
        if (millivolts_per(last) and not is_lead_v) or _seconds_per(last):
            return Label(name, last)
    return Label(heading, "")


def _seconds_per(unit: str) -> float | None:
    return next(
        (size for names, size in _SECONDS.items() if re.fullmatch(names, unit.lower())), None
    )


def _as_clock(at: int, label: Label, cells: tuple[str, ...]) -> Clock | None:
    if sum(map(is_stamp, cells)) > sum(map(bool, cells)) / 2 and (all(cells[:9]) or at == 0):
        return Clock(at, is_stamp=True, unit_seconds=1.0)
    name = label.name.lower().replace("_", " ")
    clock = Clock(at, unit_seconds=_seconds_per(label.unit))
    try:
        steps = np.diff(Numbers()(cells))
    except UnreadableCell:
        is_meant = _TIME_NAME.search(name) and is_number(cells[0].rstrip(" mnuμs"))
        return clock if is_meant else None
    counts = steps.size > 0 and np.mean(steps == 1) > 0.8
    rises = _rises(steps)
    if _TIME_NAME.search(name) and not millivolts_per(label.unit):
        is_epoch_ms = len(cells[0].partition(".")[0]) == 13
        return replace(clock, is_counter=bool(counts and not (clock.unit_seconds or is_epoch_ms)))
    if millivolts_per(label.unit) or named_as_ecg(name):
        return None
    if clock.unit_seconds and (rises or not name):
        return clock
    if counts and (at == 0 or _COUNTER_NAME.fullmatch(name)):
        return replace(clock, is_counter=True)
    if _COUNTER_NAME.fullmatch(name) and _counts_packets(steps) and len(cells[0]) < 10:
        return replace(clock, is_counter=True)
    return clock if rises and not named_as_other(name) and (at == 0 or len(cells) > 100) else None


def _rises(steps: Signal) -> bool:
    """As time does, though it may stand still for a packet and even slip back."""
    steps = np.clip(steps[np.isfinite(steps)], -1e30, 1e30)
    up, down = steps[steps > 0], steps[steps < 0]
    return len(up) > 2 and len(down) < len(steps) / 10 and bool(up.sum() > -5 * down.sum())


def _counts_packets(steps: Signal) -> bool:
    changes = np.flatnonzero(steps)
    sizes = np.diff(changes)
    return sizes.size > 2 and min(np.mean(steps[changes] == 1), np.mean(sizes == sizes[0])) > 0.7


def _holds_signal(label: Label, cells: tuple[str, ...]) -> bool:
    filled = [cell for cell in cells if not is_missing(cell)]
    if not filled:
        return bool(label.name) or any(cells)
    return bool(millivolts_per(label.unit)) or sum(map(is_number, filled)) > len(filled) / 2


def _stated_unit(notes: list[list[str]]) -> str:
    """From a line such as `Unit,µV`, in any language."""
    for row in reversed(notes):
        found = re.fullmatch(r"([^\d,;:=]+?) ?[,;:=] ?(\S+)", ",".join(row).replace('"', "")[:200])
        if found and (millivolts_per(found[2]) or re.search(r"(?i)^units?$", found[1])):
            return found[2]
        if inline := re.search(r"(?i)\bunits? ?[:=] ?([^\s,;]+)", " ".join(row)):
            return inline[1]
    return ""


def _stated_rate(notes: list[list[str]]) -> float | None:
    """From a line such as `Sample Rate,512 hertz`; a key in another language needs the unit."""
    fallback = None
    for row in notes:
        line = re.sub(r"^([^\d,]*),", r"\1:", ",".join(row).lower().replace("_", " ")[:400])
        line = line.replace('"', "")
        begin = 0
        for value in _RATE_VALUE.finditer(line):
            key, begin = line[begin : value.start()].strip(" ,;"), value.end()
            if _NOT_RATE_KEY.search(key):
                continue
            hz = float(value[1].replace(",", ".")) * (1000 if value[2] else 1)
            if _RATE_KEY.search(key) and (value[3] or re.search(r"[:=)\]]$|rate$|fs$", key)):
                return hz
            if value[3] and hz >= 100:
                fallback = fallback or hz
    return fallback
