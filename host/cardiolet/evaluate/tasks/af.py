"""Atrial fibrillation by duration, for the monitor and for the two detectors of the thesis."""

import json
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from cardiolet.evaluate.alarms import sides
from cardiolet.evaluate.counts import Overlaps
from cardiolet.evaluate.episodes import compare_episodes
from cardiolet.evaluate.request import Request
from cardiolet.evaluate.tables import print_table
from cardiolet.formats.annotations import Annotation, from_events, read_annotations
from cardiolet.paths import BOARDS
from cardiolet.sim.runner import Probe, run_firmware

_DETECTORS = ("monitor", "markov", "predictive")
_HZ = 360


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
    plain = {name: {k: c.as_json() for k, c in row.items()} for name, row in (rows | groups).items()}
    return {"records": {name: plain[name] for name in rows}} | {key: plain[key] for key in groups}


def _score(request: Request, record: str) -> dict[str, Overlaps]:
    recording = request.open(record)
    fs = recording.fs
    reference = read_annotations(request.folder / f"{record}.atr", fs)
    with TemporaryDirectory() as folder:
        probe = Probe(BOARDS / "sim" / "atrial.py", Path(folder, "verdicts"))
        marks = {"monitor": from_events(run_firmware(recording, request.settings, probe=probe), fs)}
        changes = [json.loads(line) for line in probe.output.read_text().splitlines()]
    for column, name in enumerate(_DETECTORS[1:], start=1):
        marks[name] = [
            Annotation(round(change[0] * fs / _HZ), "+", note="(AFIB" if change[column] else "(N")
            for change in changes
        ]
    return {
        name: compare_episodes(reference, test, fs, recording.length, "AF").seconds
        for name, test in marks.items()
    }
