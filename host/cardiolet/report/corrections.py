"""Beats and rhythms that a person has checked, from a WFDB annotation file, CSV or EDF+."""

import csv
import io
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from cardiolet.errors import InputError
from cardiolet.evaluate.annotation_pair import header_extent
from cardiolet.evaluate.timeline import BEAT_CLASS, read_timeline
from cardiolet.formats import edf
from cardiolet.formats.annotations import Annotation, read_annotation_file
from cardiolet.recording import Recording
from cardiolet.report.spans import Span, merged

_LABELS = BEAT_CLASS | {"/": "/", "f": "/"}
_CONDITIONS = {
    "(AFIB": "afib",
    "(VT": "vtach",
    "(VF": "vfib",
    "(VFIB": "vfib",
    "(VFL": "vfib",
    "(ASYS": "asystole",
}
_HZ = 1e6  # Marks that come with seconds get sample numbers at this rate.
_UNMARKED_SECONDS = 30


@dataclass(frozen=True)
class Corrections:
    name: str
    beat_times: list[float]
    labels: list[str]
    rhythms: dict[str, list[Span]] | None
    """By the name of the condition. None if the file marks no rhythm."""
    unreadable: list[Span]
    """Marked so, or left without marks at either end."""


def read_corrections(path: Path, recording: Recording) -> Corrections:
    if not path.is_file():
        raise InputError(f"{path}: no such annotation file")
    marks, fs = _read_marks(path, recording)
    seconds = recording.seconds

    def at(sample: int) -> float:
        return sample / fs - recording.from_seconds

    def span(first: int, last: int) -> Span:
        return Span(max(at(first), 0), min(at(last), seconds))

    beats = [mark for mark in marks if mark.symbol in _LABELS and 0 <= at(mark.sample) < seconds]
    if not beats:
        raise InputError(f"{path} marks no beat within the {seconds:.0f} s of {recording.name}")
    timeline, rhythms = read_timeline(marks, fs), defaultdict(list)
    rhythms["vfib"] += [span(*samples) for samples in timeline.fibrillation]
    changes = [mark for mark in marks if mark.symbol == "+" and mark.note.startswith("(")]
    for change, after in pairwise([*changes, Annotation(1 << 62, "+")]):
        if name := _CONDITIONS.get(change.note.strip()):
            rhythms[name].append(span(change.sample, after.sample))
    rhythms = {
        name: merged(s for s in spans if s.start < s.stop) for name, spans in rhythms.items()
    }
    ends = Span(0, at(marks[0].sample)), Span(at(marks[-1].sample), seconds)
    arrests = [span for name in ("vfib", "asystole") for span in rhythms.get(name, [])]
    unmarked = [
        end
        for end in ends
        if end.stop - end.start > _UNMARKED_SECONDS and all(s.stop < end.stop for s in arrests[-1:])
    ]
    return Corrections(
        path.name,
        [at(mark.sample) for mark in beats],
        [_LABELS[mark.symbol] for mark in beats],
        rhythms if changes or timeline.fibrillation else None,
        [*unmarked, *(span(*samples) for samples in timeline.shutdowns)],
    )


def _read_marks(path: Path, recording: Recording) -> tuple[list[Annotation], float]:
    """In time order, and the rate of their sample numbers."""
    if path.suffix.lower() not in (".csv", ".edf"):
        file = read_annotation_file(path)
        return file.annotations, file.fs or header_extent([path])[0] or recording.fs
    try:
        timed = _csv_marks(path) if path.suffix.lower() == ".csv" else edf.read_annotations(path)
        marks = [
            Annotation(round(t * _HZ), "+", note=text)
            if text[:1] == "("
            else Annotation(round(t * _HZ), text)
            for t, text in timed
        ]
    except (InputError, csv.Error) as error:
        raise InputError(f"{path}: {error}") from None
    return sorted(marks), _HZ


def _csv_marks(path: Path) -> Iterator[tuple[float, str]]:
    """The table of `run --csv`, perhaps after a spreadsheet has saved it its own way."""
    data = path.read_bytes()
    text = data.decode("utf-16" if data[:2] == b"\xff\xfe" else "utf-8-sig", "replace")
    separator = max(",;\t", key=text.partition("\n")[0].count)
    rows = csv.DictReader(io.StringIO(text, newline=""), delimiter=separator, restval="")
    if not {"t", "label"} <= {*(rows.fieldnames or ())}:
        raise InputError("a table of beats needs the columns t, in seconds, and label")
    rhythm = ""
    for row in rows:
        if not (label := row["label"].strip()):
            continue
        try:
            t = float(row["t"].replace(",", "."))
        except ValueError:
            t = math.nan
        if not abs(t) < 1e9 or label not in _LABELS:
            raise InputError(
                f"line {rows.line_num}: {row['t'][:20]!r} and {label[:20]!r} are not a time in "
                "seconds and a beat label such as N, S, V or F"
            )
        if (named := row.get("rhythm", "").strip()) and named != rhythm:
            rhythm = named
            yield t, f"({rhythm}"
        yield t, label
