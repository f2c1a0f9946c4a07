"""Atrial fibrillation by duration, for the monitor and for the two detectors of the thesis."""

from functools import partial
from typing import Any

from cardiolet.evaluate.alarms import sides
from cardiolet.evaluate.atrial import listen
from cardiolet.evaluate.counts import Overlaps
from cardiolet.evaluate.episodes import compare_episodes
from cardiolet.evaluate.figures import Figures, detection
from cardiolet.evaluate.request import Request
from cardiolet.evaluate.tables import print_table
from cardiolet.formats.annotations import Annotation, from_events, read_annotations

_DETECTORS = ("monitor", "markov", "predictive")


def evaluate(request: Request) -> dict[str, Any]:
    scored = request.map(partial(_score, request), request.records)
    rows = dict(zip(request.records, scored, strict=True))
    groups = {
        side: {name: sum((row[name] for row in chosen), Overlaps()) for name in _DETECTORS}
        for side, chosen in sides(request.folder, rows)
    }
    print_table(
        ["", "AF, s", "false, s", *(head for name in _DETECTORS for head in (f"{name} Se", "+P"))],
        [
            [
                name,
                round(row["monitor"].reference),
                round(row["monitor"].test - row["monitor"].confirmed),
                *(figure for seconds in row.values() for figure in (seconds.se, seconds.pp)),
            ]
            for name, row in (rows | groups).items()
            if name in groups or row["monitor"].reference or row["monitor"].test
        ],
    )
    plain = {
        name: {k: c.as_json() for k, c in row.items()} for name, row in (rows | groups).items()
    }
    return {"records": {name: plain[name] for name in rows}} | {key: plain[key] for key in groups}


def figures(results: dict[str, Any]) -> Figures:
    return detection("af", {name: row["monitor"] for name, row in results["records"].items()})


def _score(request: Request, record: str) -> dict[str, Overlaps]:
    recording = request.open(record)
    fs = recording.fs
    reference = read_annotations(request.folder / f"{record}.atr", fs)
    rhythms, readings = listen(recording, request.run, record=record)
    marks = {"monitor": from_events(rhythms, fs)}
    for name in _DETECTORS[1:]:
        marks[name] = [
            Annotation(round(reading.t * fs), "+", note="(AFIB" if getattr(reading, name) else "(N")
            for reading in readings
        ]
    return {
        name: compare_episodes(reference, test, fs, recording.length, "AF").seconds
        for name, test in marks.items()
    }
