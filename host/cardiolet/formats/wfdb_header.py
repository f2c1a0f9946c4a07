"""WFDB headers, as the standard has them and as PhysioNet has published them.

The wfdb package refuses some of those, such as the 2020 Challenge's, and reads µV as V.
"""

import re
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from cardiolet.errors import InputError
from cardiolet.formats.channels import check_signal_count
from cardiolet.formats.dates import parse_date, start_at
from cardiolet.formats.limits import MAX_HEADER_BYTES
from cardiolet.formats.source import Label

_DEFAULT_HZ, _DEFAULT_GAIN = 250.0, 200.0
_NUMBER = r"(?:\d{1,30}\.?\d*|\.\d+)(?:[eE][-+]?\d\d?)?"
_RECORD_LINE = re.compile(
    rf"\S+?(?:/(?P<segments>\d{{1,9}}))?\s+(?P<signals>\d{{1,9}})"
    rf"(?:\s+(?P<fs>{_NUMBER})(?:/\S+)?(?:\s+(?P<frames>\d{{1,40}})(?:\.0*)?(?P<rest>\s.*)?)?)?"
)
_TIME = re.compile(r"(?:(\d\d?):)?(\d\d?):(\d\d?(?:\.\d+)?)")
_FORMAT = re.compile(r"(\d{1,4})(?:x(\d{1,9}))?(?::(\d{1,9}))?(?:\+(\d{1,15}))?")
_GAIN = re.compile(
    rf"(?P<gain>[-+]?{_NUMBER})(?:\((?P<baseline>[-+]?{_NUMBER})\))?(?:/(?P<unit>.*))?"
)
_INTEGER_FIELDS = 5  # Resolution, zero, first value, checksum and block size.


@dataclass(frozen=True)
class SignalLine:
    label: Label
    file_name: str
    format: int
    per_frame: int
    skew: int
    """Sample n is in frame n + skew."""
    byte_offset: int
    gain: float
    baseline: float
    first_value: float


class SegmentLine(NamedTuple):
    name: str
    """~ for a gap."""
    frames: int


@dataclass(frozen=True)
class Header:
    """It lists either signals or segments."""

    path: Path
    fs: float
    """Frames a second."""
    frames: int | None
    start: datetime | None
    signals: list[SignalLine]
    segments: list[SegmentLine]

    @property
    def labels(self) -> list[Label]:
        return [signal.label for signal in self.signals]

    def file_of(self, signal: SignalLine) -> Path:
        """Beside the header, whichever folder the header remembers."""
        return self.path.parent / re.split(r"[/\\]", signal.file_name)[-1]


def read_header(path: Path) -> Header:
    first, *lines = _lines(path)
    record = _RECORD_LINE.fullmatch(first)
    if not record:
        raise InputError(f"{path.name} does not begin with NAME SIGNALS RATE SAMPLES")
    is_segmented = bool(record["segments"])
    check_signal_count(int(record["signals"]) or 1)
    expected = int(record["segments"] or record["signals"])
    if len(lines) != expected:
        raise InputError(f"{path.name} promises {expected} lines after its first, not {len(lines)}")
    try:
        return Header(
            path,
            float(record["fs"] or 0) or _DEFAULT_HZ,
            int(record["frames"] or 0) or None,
            _start((record["rest"] or "").split()),
            signals=[] if is_segmented else [_signal(line) for line in lines],
            segments=[_segment(line) for line in lines] if is_segmented else [],
        )
    except InputError as error:
        raise InputError(f"{path.name} {error}") from None


def _lines(path: Path) -> list[str]:
    """Those that are not comments."""
    if path.stat().st_size > MAX_HEADER_BYTES:
        raise InputError(f"{path.name} is over the limit of {MAX_HEADER_BYTES >> 20} MB")
    data = path.read_bytes()
    try:
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("latin-1")
    lines = (line.strip() for line in re.split(r"[\r\n]", re.sub("[\0\x1a]", "", text)))
    if kept := [line for line in lines if line[:1] not in ("", "#")]:
        return kept
    raise InputError(f"{path.name} is empty")


def _start(words: list[str]) -> datetime | None:
    """From a time and a date, in either order."""
    clock = next(filter(None, map(_TIME.fullmatch, words)), None)
    day = next(filter(None, (parse_date(word, day_first=True) for word in words[:2])), None)
    return start_at(day, int(clock[1] or 0), int(clock[2]), float(clock[3])) if clock else None


def _signal(line: str) -> SignalLine:
    file_name, *words = line.split()
    layout = _FORMAT.fullmatch(words[0]) if words else None
    if not layout:
        raise InputError(f"gives no signal format in the line {line[:40]!r}")
    scale = _GAIN.fullmatch(words[1] if len(words) > 1 else "0")
    if not scale:
        raise InputError(f"gives the unreadable gain {words[1][:40]!r}")
    numbers, name = [], words[2:]
    while name and len(numbers) < _INTEGER_FIELDS and re.fullmatch(rf"[-+]?{_NUMBER}", name[0]):
        numbers.append(float(name.pop(0)))
    zero = numbers[1] if len(numbers) > 1 else 0.0
    return SignalLine(
        Label(" ".join(name), scale["unit"] or "mV"),
        file_name,
        format=int(layout[1]),
        per_frame=int(layout[2] or 1) or 1,
        skew=int(layout[3] or 0),
        byte_offset=int(layout[4] or 0),
        gain=float(scale["gain"]) or _DEFAULT_GAIN,
        baseline=float(scale["baseline"] or zero),
        first_value=numbers[2] if len(numbers) > 2 else zero,
    )


def _segment(line: str) -> SegmentLine:
    if found := re.fullmatch(r"(?:\S*[/\\])?([^\s/\\]+?)(?:\.hea)?\s+(\d{1,40})", line):
        return SegmentLine(found[1], int(found[2]))
    raise InputError(f"does not give a segment as NAME SAMPLES in the line {line[:40]!r}")
