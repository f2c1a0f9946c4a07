"""WFDB records, in one segment or many, read a page at a time."""

from functools import lru_cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cardiolet.errors import InputError
from cardiolet.formats.channels import Wanted
from cardiolet.formats.limits import MAX_DAYS, MAX_HZ, MAX_SECONDS
from cardiolet.formats.source import Channel, Source, piecewise
from cardiolet.formats.units import millivolts_per
from cardiolet.formats.wfdb_header import Header, read_header
from cardiolet.formats.wfdb_signals import SignalFile
from cardiolet.recording import Signal

_PAGE_SAMPLES = 1 << 18  # Of all the signals in a file.


class _Segment(NamedTuple):
    header: Header | None  # None for a gap.
    frames: int | None  # None for as many as its files hold.


def read_source(header_path: Path, wanted: Wanted) -> Source:
    header = read_header(header_path)
    segments = _segments(header)
    layout = next((segment.header for segment in segments if segment.header), header)
    choice = wanted.choose(layout.labels)
    most_per_frame = max(signal.per_frame for signal in layout.signals)
    if sum(frames or 0 for _, frames in segments) * most_per_frame > MAX_SECONDS * MAX_HZ:
        raise InputError(f"its header claims more than {MAX_DAYS} days")

    pages: list[_Page] = []
    claimed = present = 0
    for part, frames in segments:
        held = frames or 0
        if part and frames != 0:
            reader = _SegmentReader(part, frames, layout, choice.all)
            pages += [_Page(claimed + first, reader, first) for first in reader.page_starts]
            held = reader.frames
        claimed += frames or held
        present += held
    if not present:
        expected = f", but should hold {claimed} samples" if claimed else ""
        raise InputError(f"its signal file is empty or unreadable{expected}")
    length = claimed if header.segments else present

    @lru_cache(2)
    def load(number: int) -> dict[int, Signal]:
        return pages[number].reader.page(pages[number].first)

    def signal(at: int, number: int) -> Signal:
        return load(number).get(at, np.empty(0))

    channels = {}
    for at in choice.all:
        line = layout.signals[at]
        read = piecewise([page.start * line.per_frame for page in pages], partial(signal, at))
        fs = header.fs * line.per_frame
        channels[at] = Channel(line.label, fs, length * line.per_frame, read, line.gain)
    short = f"the file is short: it holds {present} of the {claimed} samples that its header claims"
    return Source(channels, choice, (), short if present < claimed else None, header.start)


def list_files(header_path: Path) -> list[Path]:
    """A record's headers and signal files; of a record that cannot be read, only the first."""
    try:
        parts = [part for part, _ in _segments(read_header(header_path)) if part]
    except InputError:
        return [header_path]
    signal_files = {part.file_of(signal) for part in parts for signal in part.signals}
    return sorted(
        {header_path, *(part.path for part in parts), *filter(Path.is_file, signal_files)}
    )


def read_extent(header_path: Path) -> tuple[float, int | None]:
    """Frames a second, and frames in all if the header says."""
    header = read_header(header_path)
    return header.fs, header.frames


def _segments(header: Header) -> list[_Segment]:
    if not header.segments:
        return [_Segment(header, header.frames)]
    segments = []
    for name, frames in header.segments:
        path = header.path.with_name(f"{name}.hea")
        if name != "~" and not path.is_file():
            raise InputError(f"its segment {path.name} is missing")
        segment = None if name == "~" else read_header(path)
        if segment and segment.segments:
            raise InputError(f"its segment {name} has segments of its own")
        segments.append(_Segment(segment, frames))
    return segments


class _SegmentReader:
    """Reads those of the record's `wanted` signals that one segment has, in the record's units."""

    def __init__(
        self, header: Header, frames: int | None, layout: Header, wanted: list[int]
    ) -> None:
        files: dict[str, SignalFile] = {}
        self._signals: dict[int, tuple[SignalFile, int, float]] = {}
        for at in wanted:
            if (own := _find(header, layout, at)) is None:
                continue
            line, usual = header.signals[own], layout.signals[at]
            if line.per_frame != usual.per_frame:
                raise InputError(f"{usual.label.name} changes its rate between segments")
            sharing = [n for n, s in enumerate(header.signals) if s.file_name == line.file_name]
            if line.file_name not in files:
                lines = [header.signals[number] for number in sharing]
                files[line.file_name] = SignalFile(header.file_of(line), lines, frames)
            own_mv, usual_mv = millivolts_per(line.label.unit), millivolts_per(usual.label.unit)
            scale = own_mv / usual_mv if own_mv and usual_mv else 1.0
            self._signals[at] = files[line.file_name], sharing.index(own), scale
        self.frames = min((file.frames for file in files.values()), default=frames or 0)
        step = _PAGE_SAMPLES // max((file.frame_samples for file in files.values()), default=1)
        self.page_starts = range(0, self.frames if files else 0, max(step, 1))

    def page(self, first: int) -> dict[int, Signal]:
        stop = min(first + self.page_starts.step, self.frames)
        return {
            at: file.read(number, first, stop) * scale
            for at, (file, number, scale) in self._signals.items()
        }


def _find(header: Header, layout: Header, at: int) -> int | None:
    """Where a segment has the record's signal number `at`."""
    names, wanted = [label.name for label in header.labels], layout.labels[at].name
    if names[at : at + 1] == [wanted]:
        return at
    return names.index(wanted) if wanted in names else None


class _Page(NamedTuple):
    start: int
    """Its first frame, counted through the record."""
    reader: _SegmentReader
    first: int
    """The same, counted through its segment."""
