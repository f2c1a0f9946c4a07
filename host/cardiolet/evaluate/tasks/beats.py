"""Beats, runs and episodes, scored as ANSI/AAMI EC57 prescribes."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from cardiolet.errors import CardioletError
from cardiolet.evaluate import databases
from cardiolet.evaluate.counts import mean
from cardiolet.evaluate.figures import Figures, detection, only_shown
from cardiolet.evaluate.request import Request
from cardiolet.evaluate.runs import RUN_LENGTHS
from cardiolet.evaluate.scores import BEAT_KINDS, Scores, score, total
from cardiolet.evaluate.tables import BEAT_HEADINGS, Cell, beat_row, print_details, print_table
from cardiolet.evaluate.timeline import BEAT_CLASS
from cardiolet.formats.annotations import Annotation, from_events, read_annotations
from cardiolet.recording import Signal

_WORST = 5


@dataclass(frozen=True)
class _Outcome:
    scores: Scores
    latencies: Signal
    """Seconds from each beat to its report."""


def evaluate(request: Request) -> dict[str, Any]:
    results = request.map(partial(_attempt, request), request.records)
    named = list(zip(request.records, results, strict=True))
    outcomes = {name: result for name, result in named if isinstance(result, _Outcome)}
    failed = {name: result for name, result in named if isinstance(result, str)}
    if not outcomes:
        raise CardioletError(next(iter(failed.values())))

    records = {name: outcome.scores for name, outcome in outcomes.items()}
    groups = {
        name: total(records[r] for r in group) for name, group in _groups(list(records)).items()
    }
    average = {
        kind: {
            "se": mean(scores.beats[kind].se for scores in records.values()),
            "pp": mean(scores.beats[kind].pp for scores in records.values()),
        }
        for kind in BEAT_KINDS
    }
    worst = {kind: _worst(records, kind) for kind in BEAT_KINDS}
    latency = _latency(np.concatenate([outcome.latencies for outcome in outcomes.values()]))

    rows = [beat_row(name, scores) for name, scores in (records | groups).items()]
    averages: list[Cell] = [x for a in average.values() for x in ("", "", "", a["se"], a["pp"])]
    print_table(["record", *BEAT_HEADINGS], [*rows, ["average", *averages]])
    print_details(groups["gross"])
    for kind, errors in worst.items():
        listed = ", ".join(f"{name} ({count})" for name, count in errors.items())
        print(f"Most {kind.upper()} errors: {listed or 'none'}")
    if latency:
        print(
            f"Beats reported within {latency['p99']:.2f} s (99 %) and {latency['max']:.2f} s (all)"
        )
    if failed:
        print(f"INCOMPLETE: {len(failed)} of {len(named)} records could not be scored")
    return {name: scores.as_json() for name, scores in groups.items()} | {
        "average": average,
        "worst": worst,
        "latency_seconds": latency,
        "failed": failed,
        "records": {name: scores.as_json() for name, scores in records.items()},
    }


def figures(results: dict[str, Any]) -> Figures:
    records = results["records"]

    def of(group: str, names: Iterable[str]) -> Figures:
        found: Figures = {}
        for name in names:
            rows = {record: row[group] if group else row for record, row in records.items()}
            found |= detection(name, {r: row[name] for r, row in rows.items() if name in row})
        return found

    runs = (f"{kind}_{length}" for kind in "vs" for length in RUN_LENGTHS)
    shown = of("runs", runs) | of("episodes", ("af_episodes", "vf_episodes"))
    return of("", BEAT_KINDS) | of("episodes", ("af_seconds", "vf_seconds")) | only_shown(shown)


def _attempt(request: Request, record: str) -> _Outcome | str:
    try:
        return _score_record(request, record)
    except CardioletError as error:
        return str(error)


def _score_record(request: Request, record: str) -> _Outcome:
    recording = request.open(record)
    reference = read_annotations(request.folder / f"{record}.atr", recording.fs)
    events = [e for e in request.run(recording, record=record) if e["type"] in ("beat", "rhythm")]
    test = from_events(events, recording.fs)
    scores, beats = score(reference, test, recording.fs, recording.length)
    scores = _where_annotated(scores, reference)
    if request.errors and scores.matrix:
        from cardiolet.evaluate.mistakes import draw_mistakes

        draw_mistakes(recording, beats.pairs, request.errors, record.replace("/", "_"))
    return _Outcome(
        scores, np.array([e["reported"] - e["t"] for e in events if e["type"] == "beat"])
    )


def _where_annotated(scores: Scores, reference: list[Annotation]) -> Scores:
    """vfdb marks no beats and svdb no rhythms, so their silence proves nothing."""
    symbols = {mark.symbol for mark in reference}
    if not symbols & {"+", "["}:
        scores = replace(scores, episodes={})
    return scores if symbols & BEAT_CLASS.keys() else Scores(episodes=scores.episodes)


def _groups(records: list[str]) -> dict[str, list[str]]:
    """All the records, and each usual part of MIT-BIH that is wholly among them."""
    parts = {"DS1": databases.DS1, "DS2": databases.DS2, "unpaced": databases.DS1 + databases.DS2}
    present = {name: list(part) for name, part in parts.items() if set(part) < set(records)}
    return present | {"gross": records}


def _worst(records: dict[str, Scores], kind: str) -> dict[str, int]:
    errors = {
        name: scores.beats[kind].fn + scores.beats[kind].fp for name, scores in records.items()
    }
    ranked = sorted(errors, key=errors.__getitem__, reverse=True)
    return {name: errors[name] for name in ranked[:_WORST] if errors[name]}


def _latency(seconds: Signal) -> dict[str, float] | None:
    if not seconds.size:
        return None
    return {"p99": float(np.percentile(seconds, 99)), "max": float(seconds.max())}
