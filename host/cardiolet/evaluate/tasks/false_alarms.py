"""High-priority alarms that the reference's beats do not bear out."""

from collections import Counter
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from cardiolet.evaluate.alarms import alarm_episodes, sides
from cardiolet.evaluate.episodes import find_episodes
from cardiolet.evaluate.figures import Figures, count, only_shown
from cardiolet.evaluate.request import Request
from cardiolet.evaluate.tables import print_table
from cardiolet.evaluate.timeline import Span, read_timeline
from cardiolet.formats.annotations import Annotation, read_annotations

_NAMES = ("vfib", "vtach", "asystole")
_COLUMNS = [*(f"{kind} {name}" for name in _NAMES for kind in ("true", "false")), "poor_signal"]
_LOOK_BACK_SECONDS = 10
_PAUSE_SECONDS = 3.5


def evaluate(request: Request) -> dict[str, Any]:
    counted = request.map(partial(_count, request), request.records)
    rows = dict(zip(request.records, counted, strict=True))
    groups = {side: sum(chosen, Counter[str]()) for side, chosen in sides(request.folder, rows)}
    plain = {name: {key: row[key] for key in _COLUMNS} for name, row in (rows | groups).items()}
    print_table(["", *_COLUMNS], [[name, *row.values()] for name, row in plain.items()])
    return {"records": {name: plain[name] for name in rows}} | {key: plain[key] for key in groups}


def figures(results: dict[str, Any]) -> Figures:
    def of(column: str, lower: bool) -> Figures:
        counts = {name: row[column] for name, row in results["records"].items()}
        return {column.replace(" ", "."): count(counts, "alarms", lower)}

    found: Figures = {}
    for name in _NAMES:
        found |= of(f"false {name}", lower=True) | only_shown(of(f"true {name}", lower=False))
    return found | only_shown(of("poor_signal", lower=True))


def _count(request: Request, record: str) -> Counter[str]:
    recording = request.open(record)
    grounds = _grounds(
        read_annotations(request.folder / f"{record}.atr", recording.fs), recording.fs
    )
    counts = Counter[str]()
    for name, start, _, _ in alarm_episodes(request.run(recording, record=record)):
        if name in _NAMES:
            first, last = np.array([start - _LOOK_BACK_SECONDS, start]) * recording.fs
            true = any(begin <= last and end >= first for begin, end in grounds[name])
            counts[f"{'true' if true else 'false'} {name}"] += 1
        elif name == "poor_signal":
            counts[name] += 1
    return counts


def _grounds(reference: list[Annotation], fs: float) -> dict[str, list[Span]]:
    """For each alarm, the spans of which one must lie in the 10 s before it."""
    beats = read_timeline(reference, fs).beats
    fibrillation = find_episodes(reference, "VF")
    triplets = [
        (c.sample, c.sample)
        for a, b, c in zip(beats, beats[1:], beats[2:], strict=False)
        if a.label == b.label == c.label == "V"
    ]
    pauses = [
        (a.sample, b.sample)
        for a, b in pairwise(beats)
        if b.sample - a.sample >= _PAUSE_SECONDS * fs
        and not any(a.sample <= start <= b.sample for start, _ in fibrillation)
    ]
    return {"vfib": fibrillation, "vtach": triplets + fibrillation, "asystole": pauses}
