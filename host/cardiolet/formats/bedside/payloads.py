"""Decode each kind of entry. Whatever is malformed raises ValueError."""

import json
import struct
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cardiolet.formats.bedside.contents import Epoch, Hour, LogEntry, Stamp, Stretch
from cardiolet.formats.bedside.entries import Entry

CHUNK_SAMPLES = 108

_YEAR_2020 = datetime(2020, 1, 1)
_ESCAPE, _ESCAPED_BITS = 12, 17
_EPOCH_SECONDS, _EPOCHS, _UNKNOWN = 5, 60, 255
_STEP_UV = 16


class Title(NamedTuple):
    name: str
    reason: str
    patient: str
    sample: int
    lead_names: tuple[str, ...]


class Chunk(NamedTuple):
    start: int
    uv: NDArray[np.float64]
    beats: list[tuple[int, str]]


def stamp(entry: Entry) -> Stamp:
    local = _YEAR_2020 + timedelta(seconds=entry.wall_s) if entry.wall_s else None
    return Stamp(entry.time_s, local)


def log_entry(entry: Entry) -> LogEntry:
    match _json(entry.payload):
        case [str(kind), dict(fields)]:
            return LogEntry(stamp(entry), kind, fields)
    raise ValueError("not a log entry")


def hour(entry: Entry) -> Hour:
    values: list[Any] = list(_unpack("<14H", entry.payload))
    values[3:7] = [None if value == 0xFFFF else value for value in values[3:7]]
    return Hour(stamp(entry), *values)


def epochs(entry: Entry) -> list[Epoch]:
    found = []
    columns = np.frombuffer(entry.payload, np.uint8).reshape(9, _EPOCHS).T.tolist()
    for index, (rate, svpbs, pvcs, fast, slow, artifact, *levels) in enumerate(columns):
        if artifact != _UNKNOWN:
            when = stamp(entry).shifted(index * _EPOCH_SECONDS)
            st_uv = [None if level == _UNKNOWN else 10 * (level - 127) for level in levels]
            hr = None if rate == _UNKNOWN else rate
            found.append(Epoch(when, hr, svpbs, pvcs, fast, slow, 75 * artifact, *st_uv))
    return found


def title(entry: Entry) -> Title:
    match _json(entry.payload):
        case {
            "name": str(name),
            "reason": str(reason),
            "patient": str(patient),
            "sample": int(sample),
            "leads": int(leads),
            "lead_i": int(lead_i),
            "lead_ii": int(lead_ii),
        } if 1 <= leads <= 3 and 0 <= sample < 1 << 29:
            names = ({lead_i: "I", lead_ii: "II"}.get(lead, f"ECG{lead}") for lead in range(leads))
            return Title(name, reason, patient, sample, tuple(names))
    raise ValueError("not a strip's title")


def chunk(entry: Entry, leads: int) -> Chunk:
    start, lost, count = _unpack("<IBB", entry.payload[:6])
    marks = _unpack(f"{2 * count}B", entry.payload[6 : 6 + 2 * count])
    bits = "".join(f"{byte:08b}" for byte in entry.payload[6 + 2 * count :])
    uv = np.empty((CHUNK_SAMPLES, leads))
    for lead in range(leads):
        uv[:, lead], bits = _rice(bits)
        if lost >> lead & 1:
            uv[:, lead] = np.nan
    return Chunk(start, uv, list(zip(marks[::2], map(chr, marks[1::2]), strict=True)))


def stretch(entry: Entry) -> Stretch:
    time, lead, lost, level = _unpack("<IBBh", entry.payload[:8])
    vertices, beats, at = [(time, level)], [], 8
    while at < len(entry.payload):
        if entry.payload[at] & 0x80:
            label, offset = _unpack("<Bh", entry.payload[at : at + 3])
            beats.append((time + offset, chr(label & 0x7F)))
            at += 3
        else:
            across, up = _unpack("Bb", entry.payload[at : at + 2])
            time, level = time + across, level + up
            vertices.append((time, level))
            at += 2
    times, levels = np.array(vertices, np.int64).T
    return Stretch(stamp(entry), lead, bool(lost), times, _STEP_UV * levels, beats)


def _rice(bits: str) -> tuple[list[int], str]:
    """One lead's samples, and the bits from the next whole byte on."""
    samples: list[int] = []
    before = latest = at = 0
    mean_x4 = 64
    for _ in range(CHUNK_SAMPLES):
        stop = bits.index("1", at, at + _ESCAPE + 1)
        zeros, width = stop - at, max(mean_x4.bit_length() - 3, 0)
        if zeros == _ESCAPE:
            zeros, width = 0, _ESCAPED_BITS
        at = stop + 1 + width
        if at > len(bits) or width > _ESCAPED_BITS:
            raise ValueError("the samples are cut short")
        folded = zeros << width | int("0" + bits[stop + 1 : at], 2)
        value = 2 * latest - before + (~(folded >> 1) if folded & 1 else folded >> 1)
        before, latest = latest if samples else value, value
        if samples:
            mean_x4 += folded - (mean_x4 >> 2)
        samples.append(value)
    return samples, bits[at + -at % 8 :]


def _unpack(layout: str, data: bytes) -> tuple[Any, ...]:
    try:
        return struct.unpack(layout, data)
    except struct.error as error:
        raise ValueError(error) from error


def _json(data: bytes) -> Any:
    try:
        return json.loads(data.decode(errors="replace"), strict=False)
    except RecursionError as error:
        raise ValueError("nested too deeply") from error
