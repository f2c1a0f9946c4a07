"""Files with a signal in each row, turned so that they have one in each column."""

from collections.abc import Iterator
from itertools import chain, islice, zip_longest
from pathlib import Path

from cardiolet.errors import InputError
from cardiolet.formats.limits import MAX_LINE_CHARACTERS, MAX_SIGNALS
from cardiolet.formats.text.cells import is_number, tidy
from cardiolet.formats.text.lines import SPACES, Chunk, Lines, read_text, split
from cardiolet.formats.text.table import find_separator, is_comment

_MOST_LINES = 64
_SEEN_CHARACTERS = 30 * MAX_SIGNALS
_SHAPES = ((200, 4), (MAX_SIGNALS, 16))  # With more cells than this, up to so many rows.
_CHUNK_ROWS = 1 << 14
_NO_BRACKETS = str.maketrans("", "", "[]")


def turned(path: Path) -> Lines | None:
    """None unless the file is a few long rows of numbers."""
    starts = _line_starts(path)
    if not starts:
        return None
    separator = find_separator([max(starts, key=len)[:2000]])
    counts = [
        0 if is_comment(line) else sum(is_number(tidy(cell)) for cell in split(line, separator))
        for line in starts
    ]
    rows = [at for at, count in enumerate(counts) if count > _SHAPES[0][0]]
    if not rows or any(counts[at] for at in range(rows[0], len(starts)) if at not in rows):
        return None
    if not any(max(counts) > cells and len(rows) <= most for cells, most in _SHAPES):
        return None

    def lines() -> Iterator[Chunk]:
        yield Chunk(range(1, rows[0] + 1), starts[: rows[0]])
        signals = (chain.from_iterable(_cells(path, row, separator)) for row in rows)
        samples = map("\t".join, zip_longest(*signals, fillvalue=""))
        while part := list(islice(samples, _CHUNK_ROWS)):
            yield Chunk([rows[0] + 1] * len(part), part)

    return lines


def _line_starts(path: Path) -> list[str]:
    """The beginning of each line; nothing if there are many."""
    starts = [""]
    for text in read_text(path):
        first, *others = text.split("\n", _MOST_LINES)
        starts[-1] = (starts[-1] + first)[:_SEEN_CHARACTERS]
        starts += [line[:_SEEN_CHARACTERS] for line in others]
        if len(starts) > _MOST_LINES:
            return []
    return [line.translate(_NO_BRACKETS) for line in starts]


def _cells(path: Path, row: int, separator: str) -> Iterator[list[str]]:
    line, rest = 0, ""
    for text in read_text(path):
        parts = text.split("\n")
        if row - line < len(parts):
            rest += parts[row - line].translate(_NO_BRACKETS)
            if row - line < len(parts) - 1:
                break
            whole, rest = _cut(rest.replace("\t", " ") if separator == SPACES else rest, separator)
            if len(rest) > MAX_LINE_CHARACTERS:
                raise InputError(f"line {row + 1} has a cell without an end")
            yield _split(whole, separator) if whole else []
        line += len(parts) - 1
    yield _split(rest, separator)


def _cut(text: str, separator: str) -> tuple[str, str]:
    """At the last separator that is not within quotes."""
    end = text.rfind('"') if text.count('"') % 2 else len(text)
    at = text.rfind(separator, 0, end)
    return text[: max(at, 0)], text[at + 1 :]


def _split(text: str, separator: str) -> list[str]:
    """Quoted text is split in halves that the csv module can take."""
    if '"' in text and len(text) > _SEEN_CHARACTERS:
        first, _ = _cut(text[:_SEEN_CHARACTERS], separator)
        if first:
            return split(first, separator) + _split(text[len(first) + 1 :], separator)
    return split(text, separator)
