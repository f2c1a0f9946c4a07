"""WFDB records, in one segment or many, read a page at a time through the wfdb package."""

import re
from bisect import bisect_left
from functools import lru_cache, partial
from itertools import accumulate
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import wfdb

from cardiolet.errors import InputError
from cardiolet.formats.channels import Wanted, check_signal_count
from cardiolet.formats.limits import MAX_DAYS, MAX_HEADER_BYTES, MAX_HZ, MAX_SECONDS
from cardiolet.formats.source import Channel, Label, Source, piecewise
from cardiolet.formats.units import millivolts_per
from cardiolet.recording import Signal

_PAGE_SAMPLES = 1 << 18  # Of all signals together.
_MAX_FRAME_SAMPLES = 1 << 16
_MAX_UNSIZED_BYTES = 64 << 20  # Without a length in its header, wfdb reads a record only whole.
_FORMATS = ("8", "16", "24", "32", "61", "80", "160", "212", "310", "311", "508", "516", "524")
_NUMBER = r"(\d+\.?\d*|\.\d+)"
_RECORD_LINE = re.compile(rf"[-\w]+(/\d+)?\s+\d+(\s+{_NUMBER}(/\S+)?(\s+\d+(\s.*)?)?)?")
_GAIN = re.compile(rf"-?{_NUMBER}(e[-+]?\d+)?(\(-?\d+\))?(/(?P<unit>.*))?")


def read_source(header_path: Path, wanted: Wanted) -> Source:
    header = _Header(header_path)
    segments = _segments(header)
    layout = next((segment.header for segment in segments if segment.header), None)
    if layout is None:
        raise InputError("it holds no signals")
    choice = wanted.choose(layout.labels)
    claimed = sum(segment.length for segment in segments)
    if claimed * max(layout.fields.samps_per_frame) > MAX_SECONDS * MAX_HZ:
        raise InputError(f"its header claims more than {MAX_DAYS} days")

    pages: list[_Page] = []
    present = 0
    starts = accumulate((segment.length for segment in segments), initial=0)
    for segment, start in zip(segments, starts, strict=False):
        if not segment.header or not segment.length:
            present += segment.length
            continue
        signals = {at: segment.header.find(at, layout) for at in choice.all}
        reader = _SegmentReader(
            segment, {at: own for at, own in signals.items() if own is not None}
        )
        pages += [_Page(start + first, reader, first) for first in reader.page_starts]
        present += reader.frames
    if claimed and not present:
        raise InputError(
            f"its signal file is empty or unreadable, but should hold {claimed} samples"
        )
    frames = present if len(segments) == 1 else claimed

    @lru_cache(2)
    def load(number: int) -> dict[int, Signal]:
        return pages[number].reader.page(pages[number].first, layout)

    def signal(at: int, number: int) -> Signal:
        return load(number).get(at, np.empty(0))

    channels = {}
    for at in choice.all:
        per_frame = layout.fields.samps_per_frame[at]
        read = piecewise([page.start * per_frame for page in pages], partial(signal, at))
        fs = float(header.fields.fs) * per_frame
        channels[at] = Channel(layout.labels[at], fs, frames * per_frame, read)
    short = f"the file is short: it holds {present} of the {claimed} samples that its header claims"
    return Source(channels, choice, shortfall=short if present < claimed else None)


def list_files(header_path: Path) -> list[Path]:
    """A record's headers and signal files; of a record that cannot be read, only the first."""
    try:
        header = _Header(header_path)
        parts = [part for part, _ in _segments(header) if part] if header.is_segmented else [header]
    except InputError:
        return [header_path]
    signal_files = {part.path.parent / name for part in parts for name in part.fields.file_name}
    return sorted(
        {header_path, *(part.path for part in parts), *filter(Path.is_file, signal_files)}
    )


def read_extent(header_path: Path) -> tuple[float, int | None]:
    """Frames a second, and frames in all if the header says."""
    fields = _Header(header_path, needs_signals=False).fields
    return fields.fs, fields.sig_len


class _Header:
    """wfdb's reading of a header, after checks on what it would pass over in silence."""

    def __init__(self, path: Path, needs_signals: bool = True) -> None:
        self.path = path
        self.record = str(path.absolute().with_suffix(""))
        lines = self._lines()
        try:
            self.fields: Any = wfdb.rdheader(self.record)
        except Exception as error:
            raise InputError(f"{path.name} is not a valid WFDB header: {error}") from None
        self.is_segmented = isinstance(self.fields, wfdb.MultiRecord)
        if needs_signals:
            check_signal_count(self.fields.n_sig)
        expected = self.fields.n_seg if self.is_segmented else self.fields.n_sig
        if len(lines) != expected:
            raise InputError(
                f"{path.name} promises {expected} lines after its first, not {len(lines)}"
            )
        self.labels = [] if self.is_segmented else list(map(self._label, range(expected), lines))

    def _lines(self) -> list[str]:
        """Those that describe a signal or a segment."""
        if self.path.stat().st_size > MAX_HEADER_BYTES:
            raise InputError(f"{self.path.name} is over the limit of {MAX_HEADER_BYTES >> 20} MB")
        data = self.path.read_bytes()
        try:
            text = data.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = data.decode("latin-1")
        lines = [line for line in map(str.strip, text.splitlines()) if line[:1] not in ("", "#")]
        if not lines:
            raise InputError(f"{self.path.name} is empty")
        if not _RECORD_LINE.fullmatch(lines[0]):
            raise InputError(f"{self.path.name} does not begin with NAME SIGNALS RATE SAMPLES")
        if "/" not in lines[0].split()[0]:
            check_signal_count(max(len(lines) - 1, 1))
        return lines[1:]

    def _label(self, at: int, line: str) -> Label:
        """wfdb drops letters that are not ASCII, and would read µV as V."""
        words = line.split()
        gain = _GAIN.fullmatch(words[2] if len(words) > 2 else "0")
        if gain is None:
            raise InputError(f"{self.path.name} gives signal {at} the unreadable gain {words[2]!r}")
        return Label(self.fields.sig_name[at] or "", gain["unit"] or "mV")

    def find(self, at: int, layout: "_Header") -> int | None:
        """Where this segment has the record's signal number `at`."""
        names, wanted = [label.name for label in self.labels], layout.labels[at].name
        if names[at : at + 1] == [wanted]:
            return at
        return names.index(wanted) if wanted in names else None


class _Segment(NamedTuple):
    header: _Header | None  # None for a gap.
    length: int


def _segments(header: _Header) -> list[_Segment]:
    if not header.is_segmented:
        return [_Segment(header, header.fields.sig_len or _count_frames(header))]
    segments = []
    for name, length in zip(header.fields.seg_name, header.fields.seg_len, strict=True):
        path = header.path.with_name(f"{name}.hea")
        if name != "~" and not path.is_file():
            raise InputError(f"its segment {path.name} is missing")
        segment = None if name == "~" else _Header(path)
        if segment and segment.is_segmented:
            raise InputError(f"its segment {name} has segments of its own")
        segments.append(_Segment(segment, length))
    return segments


def _count_frames(header: _Header) -> int:
    size = sum(path.stat().st_size for path in _signal_files(header, range(len(header.labels))))
    if size > _MAX_UNSIZED_BYTES:
        raise InputError("a record this large needs its number of samples in its header")
    if not size or header.fields.sig_len == 0:
        return 0
    try:
        record: Any = wfdb.rdrecord(header.record, channels=[0])
    except Exception as error:
        raise InputError(f"its header gives no length, and none can be found: {error}") from None
    return record.sig_len


def _signal_files(header: _Header, signals: range | list[int]) -> set[Path]:
    for at in signals:
        if header.fields.fmt[at] not in _FORMATS:
            raise InputError(f"signal format {header.fields.fmt[at]} is not a WFDB format")
    paths = {header.path.parent / header.fields.file_name[at] for at in signals}
    if missing := sorted(path.name for path in paths if not path.is_file()):
        raise InputError(f"its signal file {missing[0]} is missing")
    return paths


class _SegmentReader:
    """`signals` maps positions in the record to positions in this segment."""

    def __init__(self, segment: _Segment, signals: dict[int, int]) -> None:
        assert segment.header
        self._header, self._signals = segment.header, signals
        self._own = sorted(set(signals.values()))
        self._sized = self._header.fields.sig_len is not None
        frame_samples = sum(self._header.fields.samps_per_frame)
        if not 0 < frame_samples <= _MAX_FRAME_SAMPLES:
            raise InputError(f"its header claims {frame_samples} samples in each frame")
        self._page_frames = _PAGE_SAMPLES // frame_samples if self._sized else segment.length
        self._last_values: dict[int, list[float]] = {}
        _signal_files(self._header, self._own)
        self.frames = segment.length
        if signals and self._sized and self._lacks(segment.length - 1):
            self.frames = bisect_left(range(segment.length), True, key=self._lacks)
        self.page_starts = range(0, self.frames if signals else 0, self._page_frames)

    def page(self, first: int, layout: _Header) -> dict[int, Signal]:
        values = self._continued(first)
        page = {}
        for at, own in self._signals.items():
            if self._header.fields.samps_per_frame[own] != layout.fields.samps_per_frame[at]:
                raise InputError(f"{layout.labels[at].name} changes its rate between segments")
            own_mv = millivolts_per(self._header.labels[own].unit)
            record_mv = millivolts_per(layout.labels[at].unit)
            scale = own_mv / record_mv if own_mv and record_mv else 1
            page[at] = values[self._own.index(own)] * scale
        return page

    def _continued(self, first: int) -> list[Signal]:
        """Format 8 holds differences, so each page must carry on from the one before."""
        stop = min(first + self._page_frames, self.frames)
        if all(self._header.fields.fmt[own] != "8" for own in self._own):
            return self._read(first, stop)
        for earlier in range(max(self._last_values, default=0), first, self._page_frames):
            self._continued(earlier)
        values = self._read(max(first - 1, 0), stop)
        for index, last in enumerate(self._last_values.get(first, [])):
            overlap = self._header.fields.samps_per_frame[self._own[index]]
            values[index] = values[index][overlap:] + np.nan_to_num(
                last - values[index][overlap - 1]
            )
        self._last_values[stop] = [signal[-1] for signal in values]
        return values

    def _read(self, first: int, stop: int) -> list[Signal]:
        end = stop if self._sized else None
        try:
            record: Any = wfdb.rdrecord(
                self._header.record, first, end, self._own, smooth_frames=False
            )
        except Exception as error:
            raise InputError(
                f"{self._header.path}: damaged after sample {first}: {error}"
            ) from None
        return record.e_p_signal

    def _lacks(self, frame: int) -> bool:
        try:
            self._read(frame, frame + 1)
        except InputError:
            return True
        return False


class _Page(NamedTuple):
    start: int
    """Its first frame, counted through the record."""
    reader: _SegmentReader
    first: int
    """The same, counted through its segment."""
