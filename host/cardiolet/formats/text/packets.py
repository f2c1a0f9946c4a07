"""Rows that hold a packet of samples each, spread out so that the samples share the row's time."""

import re
from collections.abc import Callable, Iterator
from itertools import groupby

import numpy as np

from cardiolet.formats.limits import MAX_HZ
from cardiolet.formats.text.cells import Numbers, UnreadableCell
from cardiolet.formats.text.layout import Layout
from cardiolet.formats.text.lines import SPACES, Chunk, Lines, split
from cardiolet.formats.text.table import Table, is_comment

_NUMBER = r"[-+]?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?"
_LIST = re.compile(
    rf'"?[\[(] *((?:{_NUMBER}[,; ]+)*{_NUMBER}) *[\])]"?'
    rf'|"((?:{_NUMBER}[,;| ]+){{3,}}{_NUMBER})"'
    rf"|(?<=,)((?:{_NUMBER}[;| ]){{3,}}{_NUMBER})(?=,|$)"
)
_NUMBERING = re.compile(r"[ _#.\[]*\d+\]?(?=$| ?[(\[]|_[a-zA-Z]+$)")
_JUDGED_ROWS = 300


def from_lists(lines: Lines, head: list[str]) -> Lines | None:
    """For cells such as "[12, 15, 9, 4]"."""
    last = [line for line in head[-20:] if line.strip() and not is_comment(line)]
    if 2 * sum(any(len(values) > 3 for values in _lists(line)) for line in last) <= len(last):
        return None

    def spread(_: int, line: str) -> list[str]:
        if is_comment(line) or not (lists := _lists(line)):
            return [line]
        pattern = _LIST.sub("{}", line.replace("{", "{{").replace("}", "}}"))
        return [pattern.format(*values) for values in zip(*lists, strict=False)]

    return _spread(lines, spread)


def from_columns(lines: Lines, table: Table, layout: Layout) -> Lines | None:
    """For columns such as sample0 to sample15, which follow each other in time."""
    groups = [group for group in _groups(layout) if _are_successive(group, table, layout)]
    if not groups or len({len(group) for group in groups}) > 1:
        return None
    firsts, last = {min(group): group for group in groups}, max(groups[-1])
    later = {at for group in groups for at in group} - firsts.keys()
    is_open_ended = groups == [list(range(min(firsts), len(table.rows[0])))]

    def spread(index: int, line: str) -> list[str]:
        cells = split(line, table.separator)
        if index < table.start and len(cells) > max(firsts) + 1:
            cells = [_NUMBERING.sub("", c) if at in firsts else c for at, c in enumerate(cells)]
            return ["\t".join(cell for at, cell in enumerate(cells) if at not in later)]
        if index < table.start or is_comment(line) or len(cells) <= max(firsts):
            return [line if table.separator == SPACES else "\t".join(cells)]
        if is_open_ended:  # The packets may differ in size.
            first = min(firsts)
            while len(cells) > first + 1 and not cells[-1].strip():
                cells.pop()
            return ["\t".join([*cells[:first], sample]) for sample in cells[first:]]
        cells += [""] * (last + 1 - len(cells))
        kept = [at for at in range(len(cells)) if at not in later]
        return [
            "\t".join(cells[firsts[at][step] if at in firsts else at] for at in kept)
            for step in range(len(groups[0]))
        ]

    return _spread(lines, spread)


def with_stamps_repeated(lines: Lines, table: Table, layout: Layout) -> Lines | None:
    """For a time that stands only in the first row of each packet, or only in the last."""
    if layout.clock is None:
        return None
    column = layout.clock.column
    stamps = [row[column] for row in table.rows]
    if not 2 <= sum(map(bool, stamps)) <= len(stamps) / 2:
        return None
    waiting: list[list[str]] = []
    stamp = ""

    def stamped(cells: list[str]) -> str:
        return "\t".join([*cells[:column], stamp, *cells[column + 1 :]])

    def spread(index: int, line: str) -> list[str]:
        nonlocal stamp
        cells = split(line, table.separator)
        if index < table.start or is_comment(line) or not any(map(str.strip, cells)):
            return ["\t".join(cells)]
        if index == table.start:
            waiting.clear()
        waiting.append(cells)
        own = "".join(cells[column : column + 1]).strip()
        stamp = own or stamp
        if not (own or stamps[0] or len(waiting) > MAX_HZ):
            return []
        rows = [stamped(cells) for cells in waiting]
        waiting.clear()
        return rows

    return _spread(lines, spread)


def _lists(line: str) -> list[list[str]]:
    return [re.split(r"[,;| ]+", "".join(found)) for found in _LIST.findall(line)]


def _spread(lines: Lines, spread: Callable[[int, str], list[str]]) -> Lines:
    """`spread` is given each line with its index."""

    def chunks() -> Iterator[Chunk]:
        index = 0
        for chunk in lines():
            numbers: list[int] = []
            rows: list[str] = []
            for number, line in zip(*chunk, strict=True):
                made = spread(index, line)
                numbers += [number] * len(made)
                rows += made
                index += 1
            yield Chunk(numbers, rows)

    return chunks


def _groups(layout: Layout) -> Iterator[list[int]]:
    """Neighbouring columns that have one name but for a number, or a name only on the first.
    They come in the order of their numbers, which a program may have sorted as words."""

    def number(at: int) -> int:
        found = re.findall(r"\d+", layout.signals[at].name)
        return int(found[-1]) if found else at

    stems, stem = {}, ""
    for at, label in layout.signals.items():
        stem = stems[at] = _NUMBERING.sub("", label.name) if label.name else stem
    for _, group in groupby(stems, stems.get):
        columns = list(group)
        if len(columns) == columns[-1] - columns[0] + 1 > 1:
            is_numbered = all(layout.signals[at].name for at in columns)
            yield sorted(columns, key=number) if is_numbered else columns


def _are_successive(group: list[int], table: Table, layout: Layout) -> bool:
    """Then a row's last value leads on to the next row's first, and the columns are far apart."""
    if re.fullmatch(r"(?i)(.*[ _])?(samples?|smp)[ _#.\[]*\d+\]?", layout.signals[group[0]].name):
        return True
    rows = table.rows[:_JUDGED_ROWS]
    try:
        values = np.column_stack([Numbers()([row[at] for row in rows]) for at in group])
    except UnreadableCell:
        return False
    values = np.clip(values[np.isfinite(values).all(axis=1)], -1e30, 1e30)
    if len(values) < 8:
        return False
    along = np.abs(np.diff(values, axis=1)).mean()
    onward = np.abs(values[1:, 0] - values[:-1, -1]).mean()
    return bool(max(along, onward) < 0.8 * np.abs(np.diff(values, axis=0)).mean())
