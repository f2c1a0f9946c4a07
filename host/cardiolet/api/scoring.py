"""`cardiolet score` as a function."""

import os
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from cardiolet.api import arguments
from cardiolet.api.analysis import Analysis
from cardiolet.api.arguments import Location, Seconds
from cardiolet.errors import InputError
from cardiolet.evaluate import scores
from cardiolet.evaluate.annotation_pair import header_extent
from cardiolet.evaluate.timeline import LEARNING_SECONDS
from cardiolet.formats.annotations import (
    Annotation,
    AnnotationFile,
    from_events,
    read_annotation_file,
)

Marks = Analysis | Location | Iterable[Any] | Any
"""The last stands for a `wfdb.Annotation`."""


def score(
    reference: Marks,
    test: Marks,
    fs: float | None = None,
    *,
    from_seconds: Seconds | None = None,
    to_seconds: Seconds | None = None,
) -> dict[str, Any]:
    """Compare two sets of beats as ANSI/AAMI EC57 prescribes; gives what `score --json` writes.

    Either may be an `Analysis`, an annotation file, a `wfdb.Annotation`, sample numbers, or
    (sample, label) pairs. By default the first five minutes are left out, for learning.

    >>> score([100, 400, 700], [(102, "N"), (700, "V")], 360, from_seconds=0)["qrs"]["fn"]
    1
    """
    sides = _read(reference, "reference"), _read(test, "test")
    paths = [Path(arguments.location(s, "a file")) for s in (reference, test) if _is_path(s)]
    header_fs, frames = header_extent(paths)
    rate = arguments.number(fs, "fs") if fs is not None else header_fs or sides[0].fs or sides[1].fs
    if not rate or rate < 0:
        raise InputError("the rate of the sample numbers is unknown: pass fs")
    common = max(side.fs or rate for side in sides)
    real, seen = (side.at_rate(common, rate) for side in sides)

    summaries = [side.summary for side in (reference, test) if isinstance(side, Analysis)]
    ends = [summary.get("from_seconds", 0) + summary["seconds"] for summary in summaries]
    ends += [frames / rate] if frames else []
    ends = ends or [max((mark.sample for mark in real + seen), default=0) / common]
    stop = arguments.seconds(to_seconds, "to_seconds")
    length = round(common * min(ends if stop is None else [*ends, stop]))
    if (start := arguments.seconds(from_seconds, "from_seconds")) is None:
        start = LEARNING_SECONDS + max((s.get("from_seconds", 0) for s in summaries), default=0)
    figures, beats = scores.score(real, seen, common, length, start)
    if start and not beats.pairs:
        warnings.warn(f"there are no beats after {start:g} s; try from_seconds=0", stacklevel=2)
    return figures.as_json() | {"rr_error_ms": beats.rr_error_ms}


def _is_path(marks: Marks) -> bool:
    return isinstance(marks, str | os.PathLike)


def _read(marks: Any, name: str) -> AnnotationFile:
    if isinstance(marks, Analysis):
        return AnnotationFile(from_events(marks.events, marks.summary["fs"]), marks.summary["fs"])
    if _is_path(marks):
        return read_annotation_file(arguments.location(marks, name))
    try:
        if hasattr(marks, "symbol") and hasattr(marks, "aux_note"):
            return AnnotationFile(sorted(_from_wfdb(marks), key=lambda m: m.sample), marks.fs)
        return AnnotationFile(sorted(map(_mark, marks), key=lambda mark: mark.sample), None)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"{name} must be an Analysis, an annotation file, a wfdb.Annotation, whole sample "
            "numbers, or (sample, label) pairs"
        ) from None


def _from_wfdb(marks: Any) -> Iterable[Annotation]:
    for at, (sample, symbol) in enumerate(zip(marks.sample, marks.symbol, strict=True)):
        subtype = 0 if marks.subtype is None else int(marks.subtype[at])
        note = "" if marks.aux_note is None else (marks.aux_note[at] or "").rstrip("\0")
        yield Annotation(int(sample), symbol, subtype, note)


def _mark(item: Any) -> Annotation:
    if hasattr(item, "sample") and hasattr(item, "label"):
        item = item.sample, item.label
    sample, label = item if isinstance(item, Iterable) else (item, "N")
    if sample != int(sample) or not isinstance(label, str):
        raise ValueError(item)
    return Annotation(int(sample), label)
