"""Where the table begins in a text file, and what separates its cells."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from cardiolet.errors import InputError
from cardiolet.formats.channels import check_signal_count
from cardiolet.formats.text.cells import SPREADSHEET_ERRORS, is_missing, is_number, is_stamp, tidy
from cardiolet.formats.text.lines import SPACES, split

_SEPARATORS = ("\t", ";", "|", SPACES, ",")  # In a tie, the first wins.
_COMMENT_MARKS = ("#", "%", "//")
_SAMPLED_CELLS = 5000


@dataclass(frozen=True)
class Table:
    separator: str
    start: int
    """How many lines come before the first row of samples."""
    above: list[list[str]]
    """Those lines as cells, without the empty ones."""
    rows: list[list[str]]
    """The first rows, all of one width."""


def is_comment(line: str) -> bool:
    line = line.lstrip(' \t"')
    return line.startswith(_COMMENT_MARKS) and not line.startswith(SPREADSHEET_ERRORS)


def find_separator(head: list[str]) -> str:
    candidates = [line for line in head if re.search(r"\d", line) and not is_comment(line)]
    sample = _limited(candidates[::-1], 100)
    return max(_SEPARATORS, key=lambda mark: sum(_numeric_share(line, mark) for line in sample))


def find_table(head: list[str]) -> Table:
    """Work out the layout from a file's first lines."""
    table = _table(head, find_separator(head))
    if len(table.rows[0]) == 1 and any("," in row[0] for row in table.rows):
        return _one_column_or_two(table, head)
    return table


def _limited(lines: list[str], most: int) -> list[str]:
    """Fewer lines if they are long, so that a wide file is judged as quickly as a narrow one."""
    longest = max(map(len, lines[:most]), default=1)
    return lines[: max(3, min(most, 50 * _SAMPLED_CELLS // max(longest, 1)))]


def _cells(line: str, separator: str) -> list[str]:
    cells = [tidy(cell) for cell in split(line, separator)]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_stamp(cell) or cell.lower() == "nan"


def _numeric_share(line: str, separator: str) -> float:
    """Ties are common, since 0,5 is one number or two; but 0.5,1 and 1 234 are more likely two."""
    cells = [cell for cell in _cells(line, separator) if not is_missing(cell)]
    doubtful = len(cells) == 1 and bool(re.search(r",.*[.,]|\..*,|\d \d{3}$", cells[0]))
    return sum(map(_is_value, cells)) / max(len(cells), 1) - doubtful / 10


def _table(head: list[str], separator: str) -> Table:
    lines = [[] if is_comment(line) else _cells(line, separator) for line in head]
    shapes = [frozenset(at for at, cell in enumerate(row) if _is_value(cell)) for row in lines]
    if not any(shapes):
        raise InputError("it holds no rows of numbers, or none near its start")
    usual = Counter([shape for shape in shapes if shape][:-201:-1]).most_common(1)[0][0]
    check_signal_count(max(usual) + 1)

    flags = [_is_data(row, usual) for row in lines]
    start = _first_row(lines, flags, usual)
    start += _numbers_the_columns(lines[start : start + 9]) and any(flags[start + 1 :])
    body = zip(lines[start:], flags[start:], strict=True)
    rows = [row for row, flag in body if flag or _fills_other_columns(row, usual)]
    above = [row for line in head[:start] if (row := _cells(line.lstrip(" #%/"), separator))]
    named = min(len(above[-1]), len(split(head[start], separator))) if above else 0
    width = max(Counter(map(len, rows)).most_common(1)[0][0], max(usual) + 1, named)
    return Table(separator, start, above, [(row + [""] * width)[:width] for row in rows])


def _is_data(row: list[str], usual: frozenset[int]) -> bool:
    """`usual` holds the columns in which most rows have a value."""
    cells = [row[at] for at in usual if at < len(row)]
    if not all(_is_value(cell) or is_missing(cell) for cell in cells):
        return False
    return any(map(_is_value, cells)) if len(usual) > 1 else any(cells)


def _fills_other_columns(row: list[str], usual: frozenset[int]) -> bool:
    return any(map(_is_value, row)) and not any(row[at] for at in usual if at < len(row))


def _first_row(lines: list[list[str]], flags: list[bool], usual: frozenset[int]) -> int:
    def is_header(at: int) -> bool:
        return len(lines[at]) > max(usual) and not flags[at] and not any(map(_is_value, lines[at]))

    start = flags.index(True)
    for at in range(start, min(start + 20, len(lines))):
        if is_header(at) and sum(flags[:at]) <= 2 < sum(flags[at:]):
            start = flags.index(True, at)  # The numbers before were part of a title.
    if start >= 2 and is_header(start - 2) and len(lines[start - 1]) == len(lines[start]) > 1:
        return start - any(map(_is_value, lines[start - 1]))  # A first row with a bad cell.
    return start


def _numbers_the_columns(rows: list[list[str]]) -> bool:
    """pandas names columns 0, 1, 2 and so on, and leaves the index without a name."""
    first, *others = rows
    has_index = not first[0]
    if any(len(row) > len(first) for row in others):
        return False
    if first[has_index:] != [str(number) for number in range(len(first) - has_index)]:
        return False
    fractions = [re.search(r"[.,]", row[-1]) for row in others if row]
    return has_index or len(first) > 2 or (len(fractions) > 2 and all(fractions))


def _one_column_or_two(table: Table, head: list[str]) -> Table:
    """Rows such as 12,345 hold a decimal comma or two whole numbers."""
    cells = [row[0] for row in table.rows]
    quoted = any('"' in line for line in head[table.start : table.start + 20] if "," in line)
    halves = [cell.partition(",") for cell in cells]
    decimal = any(
        re.fullmatch(r"-0|", left) or re.match(r"0\d", right) or not comma
        for left, comma, right in halves
    )
    if quoted or decimal or any(map(is_stamp, cells)):
        return table
    as_two = _table(head, ",")
    header = as_two.above[-1] if as_two.above else []
    lefts = [float(left) if re.fullmatch(r"\d+", left) else 0.0 for left, _, _ in halves]
    counting = len(lefts) > 2 and all(later > earlier for earlier, later in pairwise(lefts))
    if counting or (len(header) == 2 and not re.search(r"(?i)volt|^[mµμu]?v$", header[1])):
        return as_two
    if header:
        return table
    raise InputError(
        f"line {table.start + 1}: {cells[0]!r} may be one number or two; "
        "add a first line that names the columns"
    )
