"""EDF, EDF+ and BDF: a text header, then data records that each hold a slice of every signal.

Read here and not with a library, because those at hand load or map the whole file, and read
the discontinuous kinds as if they had no gaps.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from functools import lru_cache, partial
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cardiolet.errors import InputError
from cardiolet.formats.channels import Wanted, check_signal_count
from cardiolet.formats.dates import parse_date, start_at
from cardiolet.formats.edf_header import BLOCK_BYTES
from cardiolet.formats.limits import MAX_GAP_HOURS, MAX_GAPS, MAX_RECORD_BYTES
from cardiolet.formats.source import Channel, Label, Source, piecewise
from cardiolet.recording import Signal

SAMPLE_BYTES = {b"0       ": 2, b"\xffBIOSEMI": 3}  # By the file's first eight bytes.

_PAGE_BYTES = 1 << 20
_SIGNAL_FIELDS = {
    "name": 16, "transducer": 80, "unit": 8, "physical minimum": 8, "physical maximum": 8,
    "digital minimum": 8, "digital maximum": 8, "filter": 80, "samples": 8, "reserved": 32,
}  # fmt: skip
_NO_DATE = date(1985, 1, 1)
_ANNOTATION = re.compile(rb"([+-]\d{1,12}(?:\.\d*)?)(?:\x15[\d.]*)?\x14([^\0]*)\0")
_ONSET = re.compile(rb"([+-]\d{1,12}(\.\d*)?)\x14")


@dataclass(frozen=True)
class _Signal:
    fields: dict[str, str]
    place: slice
    """Its bytes within a data record."""

    @property
    def is_annotation(self) -> bool:
        return self.fields["name"] in ("EDF Annotations", "BDF Annotations")

    def calibration(self) -> tuple[float, float]:
        """Gain and offset from digital to physical values."""
        low, high, digital_low, digital_high = (
            _number(self.fields[f"{kind} {end}"], f"{kind} {end}")
            for kind in ("physical", "digital")
            for end in ("minimum", "maximum")
        )
        if low == high or digital_low == digital_high:
            raise InputError(f"its header gives {self.fields['name']} a range of zero")
        gain = (high - low) / (digital_high - digital_low)
        return gain, low - gain * digital_low


class _Header(NamedTuple):
    signals: list[_Signal]
    sample_bytes: int
    record_bytes: int
    record_seconds: float
    claimed_records: int
    """-1 if the recorder never came back to fill it in."""
    has_gaps: bool
    start: datetime | None

    def offset(self, record: int) -> int:
        return BLOCK_BYTES * (len(self.signals) + 1) + record * self.record_bytes


class _Page(NamedTuple):
    seconds: float
    first_record: int
    records: int


def read_source(path: Path, wanted: Wanted) -> Source:
    with path.open("rb") as file:
        header = _read_header(file)
        signals = [signal for signal in header.signals if not signal.is_annotation]
        labels = [Label(signal.fields["name"], signal.fields["unit"]) for signal in signals]
        choice = wanted.choose(labels)
        claimed = header.claimed_records
        records = (path.stat().st_size - header.offset(0)) // header.record_bytes
        records = min(records, claimed) if claimed > 0 else records
        if not records:
            expected = f", but its header claims {claimed} data records" if claimed > 0 else ""
            raise InputError(f"it is empty{expected}")
        pages = list(_pages(file, header, records))

    @lru_cache(2)
    def load(number: int) -> NDArray[np.uint8]:
        _, first, count = pages[number]
        data = np.fromfile(path, np.uint8, count * header.record_bytes, offset=header.offset(first))
        return data.reshape(-1, header.record_bytes)

    def decode(signal: _Signal, number: int) -> Signal:
        gain, offset = signal.calibration()
        parts = load(number)[:, signal.place].reshape(-1, header.sample_bytes).astype(np.int32)
        unsigned = (parts << 8 * np.arange(header.sample_bytes)).sum(axis=1)
        sign = 1 << 8 * header.sample_bytes - 1
        return ((unsigned ^ sign) - sign) * gain + offset

    channels = {}
    for at in choice.all:
        per_record = (signals[at].place.stop - signals[at].place.start) // header.sample_bytes
        fs = per_record / header.record_seconds
        starts = [round(page.seconds * fs) for page in pages]
        length = starts[-1] + pages[-1].records * per_record
        read = piecewise(starts, partial(decode, signals[at]))
        channels[at] = Channel(labels[at], fs, length, read, 1 / signals[at].calibration()[0])
    short = f"the file is short: it holds {records} of the {claimed} records that its header claims"
    return Source(channels, choice, (), short if records < claimed else None, header.start)


def read_annotations(path: Path) -> Iterator[tuple[float, str]]:
    """Each text of an EDF+ file, with its seconds from the first sample."""
    with path.open("rb") as file:
        header = _read_header(file)
        places = [signal.place for signal in header.signals if signal.is_annotation]
        file.seek(header.offset(0))
        origin = None
        while record := file.read(header.record_bytes):
            for onset, texts in _ANNOTATION.findall(b"".join(record[at] for at in places)):
                origin = float(onset) if origin is None else origin
                for text in filter(None, texts.split(b"\x14")):
                    yield float(onset) - origin, text.decode(errors="replace").strip()


def _read_header(file: BinaryIO) -> _Header:
    start = _read_block(file, BLOCK_BYTES)
    if start[:8] not in SAMPLE_BYTES:
        raise InputError("it does not begin as an EDF or BDF file does")
    sample_bytes = SAMPLE_BYTES[start[:8]]
    count = int(_number(_text(start[252:256]), "number of signals"))
    check_signal_count(count)
    columns = {
        field: [_text(_read_block(file, width)) for _ in range(count)]
        for field, width in _SIGNAL_FIELDS.items()
    }
    signals, record_bytes = [], 0
    for values in zip(*columns.values(), strict=True):
        fields = dict(zip(columns, values, strict=True))
        size = sample_bytes * int(_number(fields["samples"], "number of samples"))
        if not 0 < size <= MAX_RECORD_BYTES - record_bytes:
            raise InputError(f"its data records are empty or over {MAX_RECORD_BYTES >> 20} MB")
        signals.append(_Signal(fields, slice(record_bytes, record_bytes + size)))
        record_bytes += size
    seconds = _number(_text(start[244:252]), "record duration")
    if seconds < 1e-6:
        raise InputError("its data records have no duration, so it holds no signals")
    claimed = int(_number(_text(start[236:244]), "number of records"))
    has_gaps = start[195:197] == b"+D"
    return _Header(signals, sample_bytes, record_bytes, seconds, claimed, has_gaps, start_of(start))


def start_of(header: bytes) -> datetime | None:
    """EDF+ gives the year in full, and a file without a date gives X or the earliest one."""
    in_full = re.match(r"Startdate (\S+)", _text(header[88:168]))
    day = parse_date(in_full[1] if in_full else _text(header[168:176]), day_first=True)
    clock = re.fullmatch(r"(\d\d)\D(\d\d)\D(\d\d)", _text(header[176:184]))
    return clock and start_at(None if day == _NO_DATE else day, *map(int, clock.groups()))


def _pages(file: BinaryIO, header: _Header, records: int) -> Iterator[_Page]:
    """Runs of data records that follow each other without a gap, of about a megabyte each."""
    most = max(1, _PAGE_BYTES // header.record_bytes)
    if not header.has_gaps:
        for first in range(0, records, most):
            yield _Page(first * header.record_seconds, first, min(most, records - first))
        return
    page, gaps = _Page(0.0, 0, 0), 0
    origin = _onset(file, header, 0)
    for record in range(records):
        seconds = _onset(file, header, record) - origin
        late = seconds - page.seconds - page.records * header.record_seconds
        if late < -header.record_seconds / 2:
            raise InputError(f"data record {record} begins before the one before it has ended")
        if late > 3600 * MAX_GAP_HOURS:
            raise InputError(f"data record {record} follows a gap of over {MAX_GAP_HOURS} hours")
        is_gap = late > 0.001
        gaps += is_gap
        if gaps > MAX_GAPS:
            raise InputError(f"it has more than {MAX_GAPS} gaps")
        if is_gap or page.records == most:
            yield page
            page = _Page(seconds if is_gap else seconds - late, record, 0)
        page = page._replace(records=page.records + 1)
    yield page


def _onset(file: BinaryIO, header: _Header, record: int) -> float:
    clock = next((signal for signal in header.signals if signal.is_annotation), None)
    if clock:
        file.seek(header.offset(record) + clock.place.start)
        if onset := _ONSET.match(file.read(64)):
            return float(onset[1])
    raise InputError(f"it has gaps, but data record {record} does not say when it begins")


def _read_block(file: BinaryIO, size: int) -> bytes:
    data = file.read(size)
    if len(data) < size:
        raise InputError("it ends inside its header")
    return data


def _text(field: bytes) -> str:
    """The standard allows only ASCII, but µV is written in three other ways."""
    field = field.strip(b" \0").replace(b"\x83\xcaV", b"uV")  # Shift JIS
    try:
        return field.decode()
    except UnicodeDecodeError:
        return field.decode("latin-1")


def _number(text: str, field: str) -> float:
    try:
        if math.isfinite(value := float(text.replace(",", "."))):
            return value
    except ValueError:
        pass
    raise InputError(f"its header gives the {field} as {text!r}")
