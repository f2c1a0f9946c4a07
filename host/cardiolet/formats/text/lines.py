"""A text file as numbered lines, whatever its encoding and line ends, a few thousand at a time."""

import codecs
import csv
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import islice, takewhile
from pathlib import Path
from typing import NamedTuple

from cardiolet.errors import InputError
from cardiolet.formats import foreign
from cardiolet.formats.limits import MAX_LINE_CHARACTERS, MAX_TEXT_BYTES

SPACES = " "  # As a separator: any run of white space.

_SNIFFED_BYTES = 1 << 16
_HEAD_LINES, _HEAD_CHUNKS = 3000, 4
_MARKED = {
    codecs.BOM_UTF32_LE: "utf-32",  # Before UTF-16, whose mark it begins with.
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = ("cp1252", "shift_jis", "gb18030", "cp949", "cp850", "cp1253")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\x00\x1a]")


class Chunk(NamedTuple):
    numbers: Sequence[int]
    """Where each line is in the file, for messages."""
    lines: list[str]


Lines = Callable[[], Iterator[Chunk]]
"""Each call reads the lines afresh."""


def read_text(path: Path) -> Iterator[str]:
    if path.stat().st_size > MAX_TEXT_BYTES:
        raise InputError(f"it is over the limit of {MAX_TEXT_BYTES >> 30} GB for text")
    with path.open(encoding=_find_encoding(path), errors="replace") as file:
        while text := file.read(MAX_LINE_CHARACTERS):
            yield _INVISIBLE.sub("", text)


def read_chunks(path: Path) -> Iterator[Chunk]:
    number, rest = 1, ""
    for text in read_text(path):
        lines = (rest + text).split("\n")
        if len(lines[0]) > MAX_LINE_CHARACTERS:
            raise InputError(
                f"line {number} is over the limit of {MAX_LINE_CHARACTERS} characters; "
                "give each sample a row, or each signal a row and the file no others"
            )
        rest = lines.pop()
        if '"' in text:
            _join_broken_cells(lines)
        yield Chunk(range(number, number + len(lines)), lines)
        number += len(lines)
    if rest:
        yield Chunk([number], [rest])


def head_of(lines: Lines) -> list[str]:
    head: list[str] = []
    for chunk in islice(lines(), _HEAD_CHUNKS):
        head += chunk.lines
        if len(head) >= _HEAD_LINES:
            break
    return head[:_HEAD_LINES]


def skipping(lines: Lines, count: int) -> Iterator[Chunk]:
    for numbers, rows in lines():
        yield Chunk(numbers[count:], rows[count:])
        count = max(0, count - len(rows))


def split(line: str, separator: str) -> list[str]:
    if '"' not in line or len(line) > csv.field_size_limit():
        return line.split() if separator == SPACES else line.split(separator)
    if separator == SPACES:
        line = " ".join(line.split())
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def _join_broken_cells(lines: list[str]) -> None:
    """Undo a line break inside a quoted note. Comments keep the later lines' numbers right."""
    for at, line in enumerate(lines):
        if line.count('"') % 2:
            after = list(
                takewhile(lambda rest: not re.match(r"[-+\d]", rest), lines[at + 1 : at + 9])
            )
            count = next((n for n, rest in enumerate(after, 1) if rest.count('"') % 2), 0)
            lines[at : at + count + 1] = [" ".join([line, *after[:count]]), *["#"] * count]


def _find_encoding(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(_SNIFFED_BYTES)
    foreign.refuse_known_formats(start)
    encoding = next((name for mark, name in _MARKED.items() if start.startswith(mark)), None)
    encoding = encoding or _unmarked_encoding(start)
    text = start.decode(encoding, "replace").rstrip("\0")
    if len(_CONTROL.findall(text)) > len(text) // 100:
        raise foreign.unknown_binary(path)
    foreign.refuse_json(text.removeprefix("\ufeff"))
    return encoding


def _unmarked_encoding(start: bytes) -> str:
    """Digits are the same in every code page; only the unit and the names depend on this."""
    zeros = [start[at:4096:4].count(0) > len(start[:4096]) / 8 for at in range(4)]
    wide = {(0, 1, 1, 1): "utf-32-le", (1, 1, 1, 0): "utf-32-be"}
    wide |= {(0, 1, 0, 1): "utf-16-le", (1, 0, 1, 0): "utf-16-be"}
    if encoding := wide.get(tuple(zeros)):  # pyright: ignore[reportArgumentType]
        return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
        return "utf-8"
    except UnicodeDecodeError:
        pass
    for page in ("utf-8", *_CODE_PAGES):
        if re.search("[µμ][Vv]", start.decode(page, "replace")):
            return page
    from charset_normalizer import from_bytes

    words = b"\n".join(line for line in start.splitlines() if not line.isascii())
    guess = from_bytes(words, cp_isolation=[*_CODE_PAGES, "cp1251"]).best()
    return guess.encoding if guess else "cp1252"
