"""The body of a table as arrays of numbers."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import repeat

import numpy as np
from numpy.typing import NDArray

from cardiolet.errors import InputError
from cardiolet.formats.channels import named_as_measurement
from cardiolet.formats.text.cells import UnreadableCell, is_missing, is_number, is_stamp, tidy
from cardiolet.formats.text.lines import SPACES, Chunk, split
from cardiolet.formats.text.table import Table, is_comment
from cardiolet.recording import Signal

Parser = Callable[[Sequence[str]], Signal]

_GAP_ROWS = 10  # With no clock, this many empty rows together are missing samples, not layout.
_SUMMARY_WORDS = ("total", "sum", "mean", "average")
_MAX_FOOTER_LINES = 200
_ABSURD = 1e30  # No time or sample is this large, and no arithmetic on it overflows.
_MAX_EMPTY_ROWS = 10_000_000


class Rows:
    """Parses the columns that `parsers` names. The first is the clock if `timed`."""

    def __init__(self, table: Table, parsers: dict[int, Parser], timed: bool) -> None:
        self._separator, self._parsers, self._timed = table.separator, parsers, timed
        self._header = {tuple(row) for row in table.above[-2:]}
        self._width = len(table.rows[0])
        self._most_cells = max(
            [self._width, *map(len, table.above[-1:] if self._width > 1 else [])]
        )
        self._empty_rows, self._has_rows = 0, False
        self._footer: tuple[int, str] | None = None
        self._skipped = self._filled = self._measurements = 0

    def read(self, chunks: Iterable[Chunk]) -> Iterator[tuple[NDArray[np.int64], Signal]]:
        """Line numbers, and values shaped (rows, columns)."""
        for chunk in chunks:
            if not any(chunk.lines):
                self._empty_rows += len(chunk.lines)
                continue
            try:
                yield self._read_regular(chunk)
            except ValueError:
                yield from self._read_carefully(chunk)
        if self._footer and not self._has_rows:
            raise _unreadable(*self._footer)

    @property
    def warnings(self) -> list[str]:
        notes = []
        if self._footer:
            notes.append(f"ignored the text from line {self._footer[0]} to the end")
        if self._skipped:
            notes.append(f"skipped {self._skipped} empty rows; if they are lost samples, write NaN")
        if self._filled:
            notes.append(f"took {self._filled} empty rows for missing samples")
        if self._measurements:
            notes.append(f"left out {self._measurements} row(s) of other measurements")
        return notes

    def _read_regular(self, chunk: Chunk) -> tuple[NDArray[np.int64], Signal]:
        """The quick way, for lines that all have the same number of cells and no surprises."""
        separator, lines = self._separator, chunk.lines
        if separator == SPACES:
            lines = [" ".join(line.split()) for line in lines]
        counts = set(map(str.count, lines, repeat(separator)))
        text, width = separator.join(lines), max(counts) + 1
        cells = text.split(separator)
        surplus = any(any(cells[at::width]) for at in range(self._most_cells, width))
        unsettled = self._footer or self._empty_rows or width <= max(self._parsers)
        if (
            len(counts) > 1
            or surplus
            or unsettled
            or any(mark in text for mark in '"#%')
            or cells[-width].isalpha()
        ):
            raise ValueError
        columns = [cells[at::width] for at in self._parsers]
        if not all(map(str.strip, columns[0])):
            raise ValueError
        return np.array(chunk.numbers), self._parse(columns)

    def _read_carefully(self, chunk: Chunk) -> Iterator[tuple[NDArray[np.int64], Signal]]:
        numbers: list[int] = []
        rows: list[list[str]] = []
        for number, line in zip(*chunk, strict=True):
            if (row := self._row(number, line)) is None:
                continue
            if missing := self._settle_empty_rows():
                yield self._parse_rows(numbers, rows)
                yield np.full(missing, number), np.full((missing, len(self._parsers)), np.nan)
                numbers, rows = [], []
            numbers.append(number)
            rows.append(row)
        yield self._parse_rows(numbers, rows)

    def _row(self, number: int, line: str) -> list[str] | None:
        """The wanted cells, or None for a line that holds no sample."""
        cells = [tidy(cell) for cell in split(line, self._separator)]
        while cells and not cells[-1]:
            cells.pop()
        if not cells and line.strip() != '""':  # That is how pandas writes a lone NaN.
            self._empty_rows += 1
            return None
        if is_comment(line) or tuple(cells) in self._header:
            return None
        row = [cells[at] if at < len(cells) else "" for at in self._parsers]
        if (flaw := self._flaw(cells, row)) is not None:
            if _is_measurement(line):
                self._measurements += 1
                return None
            self._footer = self._footer or (number, flaw)
            if number - self._footer[0] > _MAX_FOOTER_LINES:
                raise _unreadable(*self._footer)
            return None
        if self._footer:
            raise _unreadable(*self._footer)
        if len(cells) > self._most_cells and is_number(cells[self._most_cells]):
            raise InputError(
                f"line {number} has {len(cells)} cells, not {self._width}; "
                "numbers with a decimal comma need quotes or another separator"
            )
        return row

    def _flaw(self, cells: list[str], row: list[str]) -> str | None:
        """The cell that keeps a line from being a sample. Only the last lines may have one."""
        if cells and cells[0].lower() in _SUMMARY_WORDS:
            return cells[0]
        for cell in row:
            if not (is_number(cell) or is_stamp(cell) or is_missing(cell)):
                return cell
        if all(map(is_missing, row)) and not any(map(is_number, cells)):
            words = [cell for cell in cells if not (is_missing(cell) or is_stamp(cell))]
            if words:
                return words[0]
        return row[0] if self._timed and is_missing(row[0]) else None

    def _settle_empty_rows(self) -> int:
        """How many samples the empty rows just passed stand for."""
        count, self._empty_rows = self._empty_rows, 0
        if self._timed:
            return 0
        if count > _MAX_EMPTY_ROWS:
            raise InputError(f"it has more than {_MAX_EMPTY_ROWS} empty rows together")
        missing = count if count >= _GAP_ROWS else 0
        self._filled += missing
        self._skipped += count - missing
        return missing

    def _parse_rows(
        self, numbers: list[int], rows: list[list[str]]
    ) -> tuple[NDArray[np.int64], Signal]:
        try:
            values = (
                self._parse(list(zip(*rows, strict=True)))
                if rows
                else np.empty((0, len(self._parsers)))
            )
        except UnreadableCell as error:
            raise _unreadable(numbers[error.row], error.cell) from None
        return np.array(numbers, dtype=np.int64), values

    def _parse(self, columns: Sequence[Sequence[str]]) -> Signal:
        parsers = self._parsers.values()
        values = np.column_stack(
            [parse(cells) for parse, cells in zip(parsers, columns, strict=True)]
        )
        if self._timed and not (usable := np.abs(values[:, 0]) < _ABSURD).all():
            row = int(np.argmin(usable))
            raise UnreadableCell(row, columns[0][row])
        self._has_rows = True
        return np.clip(values, -_ABSURD, _ABSURD)


def _is_measurement(line: str) -> bool:
    """Such as `BPM: 72` or `12.5,battery,80`."""
    named = re.search(r"([A-Za-z][A-Za-z2 _]*)[^\d\n]{1,12}\d", line[:200])
    return bool(named and named_as_measurement(named[1]))


def _unreadable(line: int, cell: str) -> InputError:
    if is_missing(cell):
        return InputError(f"line {line} has no time")
    return InputError(f"line {line}: {cell[:40]!r} is not a number; write NaN for a missing sample")
