"""Beat detection and labelling, scored as ANSI/AAMI EC57 prescribes."""

from functools import partial
from typing import Any

from cardiolet.evaluate import databases
from cardiolet.evaluate.beats import compare_beats
from cardiolet.evaluate.counts import Counts, mean
from cardiolet.evaluate.request import Request
from cardiolet.formats.annotations import from_events, read_annotations
from cardiolet.sim.runner import run_firmware

_KINDS = ("qrs", "v", "s")


def evaluate(request: Request) -> dict[str, Any]:
    rows = dict(
        zip(request.records, request.map(partial(_score, request), request.records), strict=True)
    )
    groups = {"gross": list(rows)}
    groups |= {
        k: list(v)
        for k, v in (("DS1", databases.DS1), ("DS2", databases.DS2))
        if set(v) < set(rows)
    }
    totals = {
        group: {kind: sum((rows[name][kind] for name in names), Counts()) for kind in _KINDS}
        for group, names in groups.items()
    }
    print(
        " " * 8 + "".join(f"{kind.upper() + ' tp':>9}    fn    fp     Se     +P" for kind in _KINDS)
    )
    for name, row in (rows | totals).items():
        print(
            f"{name:8}"
            + "".join(f"{c.tp:9}{c.fn:6}{c.fp:6}{_cell(c.se)}{_cell(c.pp)}" for c in row.values())
        )
    average = {
        k: {"se": mean(r[k].se for r in rows.values()), "pp": mean(r[k].pp for r in rows.values())}
        for k in _KINDS
    }
    print(
        "average " + "".join(f"{'':21}{_cell(a['se'])}{_cell(a['pp'])}" for a in average.values())
    )
    plain = {
        name: {k: c.as_json() for k, c in row.items()} for name, row in (rows | totals).items()
    }
    return {"records": {name: plain[name] for name in rows}, "average": average} | {
        name: plain[name] for name in totals
    }


def _cell(value: float | None) -> str:
    return "      -" if value is None else f"{value:7.2f}"


def _score(request: Request, record: str) -> dict[str, Counts]:
    recording = request.open(record)
    reference = read_annotations(request.folder / f"{record}.atr", recording.fs)
    test = from_events(run_firmware(recording, request.settings), recording.fs)
    comparison = compare_beats(reference, test, recording.fs, recording.length)
    return {kind: getattr(comparison, kind) for kind in _KINDS}
