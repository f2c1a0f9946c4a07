"""Ventricular couplets and runs, by the run-by-run comparison of ANSI/AAMI EC57."""

from functools import partial
from pathlib import Path
from typing import Any

from cardiolet.evaluate.alarms import sides
from cardiolet.evaluate.counts import Overlaps
from cardiolet.evaluate.databases import PACED
from cardiolet.evaluate.figures import Figures, detection
from cardiolet.evaluate.request import Request
from cardiolet.evaluate.runs import compare_runs
from cardiolet.evaluate.tables import print_table
from cardiolet.formats.annotations import from_events, read_annotations

_KINDS = ("couplets", "runs")


def evaluate(request: Request) -> dict[str, Any]:
    records = [record for record in request.records if Path(record).name not in PACED]
    rows = dict(zip(records, request.map(partial(_score, request), records), strict=True))
    groups = {
        side: {kind: sum((row[kind] for row in chosen), Overlaps()) for kind in _KINDS}
        for side, chosen in sides(request.folder, rows)
    }
    print_table(
        ["", *(heading for kind in _KINDS for heading in (kind, "Se", "reported", "+P"))],
        [
            [name, *(x for c in row.values() for x in (c.reference, c.se, c.test, c.pp))]
            for name, row in (rows | groups).items()
            if name in groups or any(c.reference or c.test for c in row.values())
        ],
    )
    plain = {
        name: {k: c.as_json() for k, c in row.items()} for name, row in (rows | groups).items()
    }
    return {"records": {name: plain[name] for name in rows}} | {key: plain[key] for key in groups}


def figures(results: dict[str, Any]) -> Figures:
    couplets, runs = (
        detection(kind, {name: row[kind] for name, row in results["records"].items()})
        for kind in _KINDS
    )
    return couplets | runs


def _score(request: Request, record: str) -> dict[str, Overlaps]:
    recording = request.open(record)
    reference = read_annotations(request.folder / f"{record}.atr", recording.fs)
    test = from_events(request.run(recording, record=record), recording.fs)
    comparison = compare_runs(reference, test, recording.fs, recording.length)
    real, seen = comparison.sensitivity[3:], comparison.predictivity.T[3:]
    runs = Overlaps(*(int(part.sum()) for part in (real[:, 3:], real, seen[:, 3:], seen)))
    return {"couplets": comparison.counts("couplet"), "runs": runs}
