"""A recording with the monitor's beats, rhythms and alarms, as EDF+ for viewers to open."""

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from pathlib import Path

import numpy as np

from cardiolet.formats.channels import says_ecg
from cardiolet.formats.edf_header import ANNOTATIONS, DIGITAL_RANGE, SignalHeading, encode_header
from cardiolet.formats.output import whole_file
from cardiolet.recording import Recording, Signal
from cardiolet.timeline import Event
from cardiolet.wording import alarm_title

_RECORDS_AT_ONCE = 64
_CLOCK_BYTES = 24
_LARGEST_VALUE = 999_999  # The header has eight characters for it.


def write_annotated_edf(
    path: Path, recording: Recording, read_events: Callable[[], Iterable[Event]]
) -> None:
    """The signals and the events are each read twice, so that memory stays flat."""
    per_record, duration = _record_size(recording.fs)
    records = max(1, math.ceil(recording.length / per_record))
    step = per_record * _RECORDS_AT_ONCE
    low, high, gaps = _survey(recording, step)

    def annotations() -> Iterator[bytes]:
        marks = chain(_marks(read_events(), recording), gaps)
        return (_encode(*mark) for mark in marks)

    total = longest = 0
    for annotation in annotations():
        total, longest = total + len(annotation), max(longest, len(annotation))
    room = 2 * math.ceil((_CLOCK_BYTES + total / records + longest) / 2)
    signals = [
        SignalHeading(label, per_record, unit, *(_eight(limit) for limit in limits))
        for (label, unit), *limits in zip(_labels(recording), low, high, strict=True)
    ]
    headings = [*signals, SignalHeading(ANNOTATIONS, room // 2)]
    notes = _packed(annotations(), float(duration), room)
    with whole_file(path) as draft, draft.open("wb") as file:
        file.write(encode_header(headings, recording.start, records, duration))
        for first in range(0, records * per_record, step):
            count = min(step, records * per_record - first)
            digital = _digitise(_read(recording, first, first + count), count, signals)
            for record in digital.reshape(-1, per_record, len(signals)):
                file.write(record.T.tobytes() + next(notes))


def _record_size(fs: float) -> tuple[int, str]:
    """Samples and seconds in a data record: about one second, which eight characters can state."""
    counts = sorted(range(round(fs / 2), round(2 * fs)), key=lambda count: abs(count - fs))
    count = min(counts, key=lambda count: round(abs(count / fs - round(count / fs, 6)), 12))
    return count, _eight(round(count / fs, 6))


def _eight(value: float) -> str:
    return f"{value:.6f}"[:8].rstrip("0").rstrip(".")


def _labels(recording: Recording) -> list[tuple[str, str]]:
    names = [name or str(at) for at, name in enumerate(recording.lead_names)]
    leads = [(name if says_ecg(name) and name.isascii() else f"ECG {name}", "mV") for name in names]
    return leads + [("Pleth", "")] * bool(recording.read_pulse)


def _read(recording: Recording, first: int, stop: int) -> Signal:
    stop = min(stop, recording.length)
    pulse = [recording.read_pulse(first, stop)] if recording.read_pulse else []
    values = np.column_stack([recording.read(first, stop), *pulse])
    return np.clip(values, -_LARGEST_VALUE + 1, _LARGEST_VALUE - 1)


def _survey(
    recording: Recording, step: int
) -> tuple[Signal, Signal, list[tuple[float, float, str]]]:
    """Whole numbers below and above each signal, and a mark for each stretch that a lead lacks."""
    labels = [label for label, _ in _labels(recording)]
    low, high = np.full(len(labels), np.nan), np.full(len(labels), np.nan)
    edges: list[list[int]] = [[] for _ in recording.lead_names]
    for first in range(0, recording.length, step):
        values = _read(recording, first, first + step)
        low, high = np.fmin(low, np.fmin.reduce(values)), np.fmax(high, np.fmax.reduce(values))
        for found, missing in zip(edges, np.isnan(values).T, strict=False):
            found += (first + np.flatnonzero(np.diff(missing, prepend=len(found) % 2))).tolist()
    gaps = [
        (start / recording.fs, (stop - start) / recording.fs, f"No signal: {label}")
        for label, found in zip(labels, edges, strict=False)
        for start, stop in zip(found[::2], [*found[1::2], recording.length], strict=False)
    ]
    return np.ceil(np.nan_to_num(low)) - 1, np.floor(np.nan_to_num(high)) + 1, gaps


def _digitise(values: Signal, count: int, signals: list[SignalHeading]) -> np.ndarray:
    """EDF has no missing value. A sample that is missing, or lies past the end, is about zero."""
    low, high = np.array([(float(signal.low), float(signal.high)) for signal in signals]).T
    values = np.nan_to_num(np.pad(values, ((0, count - len(values)), (0, 0))))
    least, most = DIGITAL_RANGE
    share = np.clip((values - low) / (high - low), 0, 1)
    return np.rint(least + share * (most - least)).astype("<i2")


def _marks(events: Iterable[Event], recording: Recording) -> Iterator[tuple[float, float, str]]:
    """Onset, duration and text."""
    onsets: dict[str, float] = {}
    for event in events:
        t = min(max(event["t"] - recording.from_seconds, 0), recording.seconds)
        match event:
            case {"type": "beat", "label": label}:
                yield t, 0, label
            case {"type": "rhythm", "name": name}:
                yield t, 0, f"({name}"
            case {"type": "alarm", "name": name, "state": "on"}:
                onsets.setdefault(name, t)
            case {"type": "alarm", "name": name} if name in onsets:
                onset = onsets.pop(name)
                yield onset, t - onset, f"Alarm: {alarm_title(name)}"
    for name, onset in onsets.items():
        yield onset, recording.seconds - onset, f"Alarm: {alarm_title(name)}"
    yield recording.seconds, 0, "Recording ends"


def _encode(onset: float, seconds: float, text: str) -> bytes:
    duration = f"\x15{seconds:.4f}" if seconds > 0 else ""
    return f"+{onset:.4f}{duration}\x14{text}\x14\0".encode()


def _packed(annotations: Iterator[bytes], record_seconds: float, room: int) -> Iterator[bytes]:
    """Each data record's own time, then as many annotations as fit. Any may stand in any record."""
    waiting, record = next(annotations, b""), 0
    while True:
        notes = f"+{record * record_seconds:.6f}\x14\x14\0".encode()
        while waiting and len(notes) + len(waiting) <= room:
            notes, waiting = notes + waiting, next(annotations, b"")
        yield notes.ljust(room, b"\0")
        record += 1
