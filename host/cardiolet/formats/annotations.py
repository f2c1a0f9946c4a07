"""WFDB annotation files, in the MIT format.

The wfdb package cannot write one piece by piece, or an empty one, and reads any file of even
length as if it were valid. Hence this module; the tests compare the two.

A file is 16-bit words: six bits of code and ten of value. For an annotation the value is the time
since the one before. Other codes skip a long time, or add a field to the annotation before them.
"""

import heapq
import struct
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from cardiolet.errors import InputError

_SYMBOLS = ' NLRaVFJASEj/Q~ | sT*D"=pB^t+u?![]en@xf()r'  # By code; a space is an unused one.
_SKIP, _SUBTYPE, _NOTE = 59, 61, 63
_LAST_ANNOTATION_CODE = 49
_MAX_VALUE = 1023
_RATE_NOTE = "## time resolution: "
_MAX_FILE_BYTES = 32 << 20  # A hundred days of beats.
_REORDERED_MARKS = 4096


class Annotation(NamedTuple):
    sample: int
    symbol: str
    subtype: int = 0
    note: str = ""


class AnnotationFile(NamedTuple):
    annotations: list[Annotation]
    fs: float | None
    """The rate of the sample numbers, if the file states it."""

    def at_rate(self, fs: float, unstated_fs: float) -> list[Annotation]:
        ratio = fs / (self.fs or unstated_fs)
        return [mark._replace(sample=round(mark.sample * ratio)) for mark in self.annotations]


def read_annotations(path: str | Path, fs: float | None = None) -> list[Annotation]:
    """The annotations in a file such as 100.atr, converted to `fs` if the file states its own."""
    file = read_annotation_file(path)
    return file.at_rate(fs, fs) if fs else file.annotations


def read_annotation_file(path: str | Path) -> AnnotationFile:
    path = Path(path)
    if not path.is_file():
        raise InputError(f"{path}: no such annotation file")
    try:
        if path.stat().st_size > _MAX_FILE_BYTES:
            raise ValueError(f"it is over {_MAX_FILE_BYTES >> 20} MB")
        annotations, fs = [], None
        for mark in _decode(path.read_bytes()):
            if mark.sample == 0 and mark.note.startswith(_RATE_NOTE):
                fs = float(mark.note.removeprefix(_RATE_NOTE))
                if not 0 < fs < 1e9:
                    raise ValueError(f"its time resolution is {fs}")
            elif mark.symbol != " ":
                annotations.append(mark)
    except (ValueError, IndexError, struct.error) as error:
        cause = error if isinstance(error, ValueError) else "it is cut short or of another kind"
        raise InputError(f"{path} is not a whole WFDB annotation file: {cause}") from None
    return AnnotationFile(sorted(annotations, key=lambda mark: mark.sample), fs)


def _decode(data: bytes) -> list[Annotation]:
    marks: list[Annotation] = []
    sample = position = 0
    while word := struct.unpack_from("<H", data, position)[0]:
        code, value = word >> 10, word & _MAX_VALUE
        position += 2
        if code == _SKIP:
            high, low = struct.unpack_from("<hH", data, position)
            sample += (high << 16) + low
            position += 4
        elif code == _SUBTYPE:
            marks[-1] = marks[-1]._replace(subtype=((value & 0xFF) ^ 0x80) - 0x80)
        elif code == _NOTE:
            note = data[position : position + value].partition(b"\0")[0].decode("latin-1")
            marks[-1] = marks[-1]._replace(note=note)
            position += value + value % 2
        elif code <= _LAST_ANNOTATION_CODE:
            sample += value
            marks.append(Annotation(sample, _SYMBOLS[code] if code < len(_SYMBOLS) else " "))
        elif code < _SKIP:
            raise ValueError(f"byte {position - 2} holds the unknown code {code}")
    if data[position:].strip(b"\0"):
        raise ValueError(f"it goes on after its end mark at byte {position}")
    return marks


def write_annotations(file: BinaryIO, annotations: Iterable[Annotation], fs: float) -> None:
    """Write annotations that come in time order, and the rate of their sample numbers."""
    file.write(_encode(Annotation(0, '"', note=f"{_RATE_NOTE}{fs:.12g}"), 0))
    previous = 0
    for mark in annotations:
        file.write(_encode(mark, mark.sample - previous))
        previous = mark.sample
    file.write(bytes(2))


def _encode(mark: Annotation, interval: int) -> bytes:
    data = b""
    while not 0 <= interval <= _MAX_VALUE:
        step = min(interval, 2**31 - 1)
        data += struct.pack("<HhH", _SKIP << 10, step >> 16, step & 0xFFFF)
        interval -= step
    data += struct.pack("<H", _SYMBOLS.index(mark.symbol) << 10 | interval)
    if mark.subtype:
        data += struct.pack("<H", _SUBTYPE << 10 | mark.subtype & 0xFF)
    if note := mark.note.encode("latin-1", "replace")[:255]:
        data += struct.pack("<H", _NOTE << 10 | len(note)) + note + bytes(len(note) % 2)
    return data


def from_events(events: Iterable[dict[str, Any]], fs: float) -> list[Annotation]:
    """The beats and rhythm changes among the monitor's events, in time order."""
    return list(stream_from_events(events, fs))


def stream_from_events(events: Iterable[dict[str, Any]], fs: float) -> Iterator[Annotation]:
    """The same with flat memory. The monitor dates a rhythm back, but not by thousands of beats."""
    waiting: list[tuple[int, int, Annotation]] = []
    for order, mark in enumerate(_marks(events, fs)):
        heapq.heappush(waiting, (mark.sample, order, mark))
        if len(waiting) > _REORDERED_MARKS:
            yield heapq.heappop(waiting)[2]
    yield from (mark for _, _, mark in sorted(waiting))


def _marks(events: Iterable[dict[str, Any]], fs: float) -> Iterator[Annotation]:
    fibrillating = False
    for event in events:
        sample = max(0, round(event["t"] * fs))
        if event["type"] == "beat":
            yield Annotation(sample, event["label"])
        elif event["type"] == "rhythm":
            if fibrillating != (event["name"] == "VF"):
                fibrillating = not fibrillating
                yield Annotation(sample, "[" if fibrillating else "]")
            if not fibrillating:
                yield Annotation(sample, "+", note="(" + event["name"])
