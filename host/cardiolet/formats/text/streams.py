"""Logs in which rows of other data lie among those of the ECG."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from cardiolet.formats.channels import named_as_ecg, named_as_measurement, named_as_other, says_ecg
from cardiolet.formats.text.cells import is_missing, is_number, is_stamp, tidy
from cardiolet.formats.text.layout import Layout
from cardiolet.formats.text.lines import Chunk, Lines, skipping, split
from cardiolet.formats.text.table import Table, find_separator, is_comment

_TAG_HEADING = re.compile(
    r"(?i)(\w+[ _])?(stream|type|sensor|channel|lead|signal|kind|source|tag|metric|variable"
    r"|measurement|topic)([ _]?(name|id|type))?"
)
_PAIR = re.compile(r"([A-Za-z][\w()\[\]]{0,30}) ?[:=] ?([-+]?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?)")
_VALUE_HEADING = re.compile(r"(?i)(signal|lead|measurement|e[ck]g.channel)$")
_MOST_TAGS, _MOST_CODES, _TAG_COLUMNS, _FOOTER_ROWS = 32, 6, 8, 3


@dataclass(frozen=True)
class Streams:
    """A column of tags says what each row holds, as in `0.004,ecg,0.12` and `0.005,hr,70`."""

    tags: list[str]
    column: int
    separator: str
    start: int
    """How many lines come before the first such row."""
    commonest: str | None
    """The tag that clearly has the most rows, unless it names some other signal."""

    @property
    def ecg_tags(self) -> list[str]:
        return list(filter(named_as_ecg, self.tags)) or _beside_measurements(self.tags)

    def only(self, tag: str, lines: Lines) -> Lines:
        def has_tag(line: str) -> bool:
            may_have = tag in line or not line.isascii()
            return may_have and _cell(split(line, self.separator), self.column) == tag

        return _filtered(lines, self.start, has_tag)


def find_streams(head: list[str]) -> Streams | None:
    separator = find_separator(head)
    lines = [
        [] if is_comment(line) else split(line, separator)[: 2 * _TAG_COLUMNS] for line in head
    ]
    rows = {at: row for at, row in enumerate(lines) if any(is_number(tidy(c)) for c in row)}
    if len(rows) < 20:
        return None
    body = list(rows.values())[len(rows) // 20 :]  # Titles may hold numbers too.
    for column in range(min(max(map(len, body)), _TAG_COLUMNS)):
        cells = [_cell(row, column) for row in body]
        counts = Counter(cells)
        values = [tag for tag in counts if is_number(tag) or is_stamp(tag)]
        is_coded = sum(counts[tag] for tag in values) > _FOOTER_ROWS
        if len(counts) > (_MOST_CODES if is_coded else _MOST_TAGS):
            continue
        for tag in () if is_coded else values:
            del counts[tag]
        start = min(at for at, row in rows.items() if _cell(row, column) in counts)
        names = [tidy(cell) for cell in next(filter(any, lines[:start][::-1]), [])]
        tags = list(dict.fromkeys(_cell(row, column) for at, row in rows.items() if at >= start))
        tags = [tag for tag in tags if tag in counts]
        if _take_turns(cells, _cell(names, column)) or (
            not is_coded and _are_streams(tags, names, column)
        ):
            (first, most), *others = counts.most_common(2)
            is_clear = all(most > 1.5 * count for _, count in others) and not named_as_other(first)
            return Streams(tags, column, separator, start, first if is_clear else None)
    return None


def _take_turns(tags: list[str], heading: str) -> bool:
    """Under a heading such as `type`, short turns are streams, and long ones states."""
    turns = [len(list(rows)) for _, rows in groupby(tags)]
    is_headed = _TAG_HEADING.fullmatch(heading) and not _VALUE_HEADING.search(heading)
    return bool(is_headed and len(turns) > 4 and min(turns[1:-1]) < 100 and not {"", "N"} & {*tags})


def _beside_measurements(tags: list[str]) -> list[str]:
    """The one tag, if all the others are such as HR or battery."""
    rest = [tag for tag in tags if not named_as_measurement(tag)]
    return rest if len(rest) == 1 < len(tags) and not named_as_other(rest[0]) else []


def _are_streams(tags: list[str], names: list[str], column: int) -> bool:
    """As opposed to beat labels, states or notes, which stand beside samples of the ECG."""
    if _beside_measurements(tags):
        return True
    if "" in tags:
        return False
    if any(re.fullmatch(r"(?i)\W*(\w+[ _/.-])?e[ck]g([ _/.-]?\w{1,4})?\W*", tag) for tag in tags):
        return True
    if any(map(says_ecg, names)):
        return False
    if len(tags) > 1 and all(map(named_as_ecg, tags)):
        return True
    is_telling = any(tag != "V" and (named_as_ecg(tag) or named_as_other(tag)) for tag in tags)
    is_numbered = len(tags) > 1 and len({tag.rstrip("0123456789") for tag in tags}) == 1
    return (is_telling or is_numbered) and bool(_TAG_HEADING.fullmatch(_cell(names, column)))


def without_other_rows(
    lines: Lines, table: Table, layout: Layout, leads: list[int]
) -> Lines | None:
    """For sensors merged into one table, each filling its own columns in rows of its own."""
    filled = np.array([[not is_missing(cell) for cell in row] for row in table.rows])
    has_ecg = filled[:, leads].any(axis=1)
    if has_ecg.all() or not has_ecg.any():
        return None
    alternates = np.mean(np.diff(has_ecg)) > 0.1
    others = [
        at
        for at, label in layout.signals.items()
        if at not in leads
        and filled[~has_ecg, at].any()
        and (alternates or filled[has_ecg, at].mean() < 0.5)
        and (layout.clock or named_as_measurement(label.name))
    ]
    if not others:
        return None

    def is_ecg(line: str) -> bool:
        cells = split(line, table.separator)
        has_sample = not all(is_missing(_cell(cells, at)) for at in leads)
        return has_sample or all(is_missing(_cell(cells, at)) for at in others)

    return _filtered(lines, table.start, is_ecg)


def from_pairs(lines: Lines, head: list[str]) -> Lines | None:
    """For lines such as `ecg:512,bpm:70`, which the Arduino plotter takes."""

    def pairs(line: str) -> dict[str, str]:
        is_all_pairs = len(line) < 500 and not _PAIR.sub("", line).strip(",; \t>")
        return dict(_PAIR.findall(line)) if is_all_pairs else {}

    last = head[-50:]
    if len(last) < 50 or sum(map(bool, map(pairs, last))) < 40:
        return None
    counts = Counter(key for line in head for key in pairs(line))
    keys = [key for key, count in counts.items() if count > 1]
    start = next((at for at, line in enumerate(head) if pairs(line).keys() & keys), None)
    if start is None:
        return None

    def as_row(line: str) -> str:
        found = pairs(line)
        return "\t".join(found.get(key, "") for key in keys) if found else line

    def chunks() -> Iterator[Chunk]:
        yield Chunk(range(1, start + 2), [*head[:start], "\t".join(keys)])
        for numbers, rows in skipping(lines, start):
            yield Chunk(numbers, [as_row(line) for line in rows])

    return chunks


def _cell(cells: list[str], column: int) -> str:
    return tidy(cells[column]) if column < len(cells) else ""


def _filtered(lines: Lines, start: int, is_kept: Callable[[str], bool]) -> Lines:
    """The first `start` lines stay."""

    def chunks() -> Iterator[Chunk]:
        index = 0
        for numbers, rows in lines():
            kept = [at for at, line in enumerate(rows) if index + at < start or is_kept(line)]
            yield Chunk([numbers[at] for at in kept], [rows[at] for at in kept])
            index += len(rows)

    return chunks
