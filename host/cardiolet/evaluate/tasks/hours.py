"""The severest ventricular activity of each hour, by the monitor and by the annotations.

This is the comparison of the thesis's chapter 11. "Reviewed" is the monitor's report after every
false ventricular beat has been struck out, as a reader of its strips would do.
"""

from bisect import bisect_left
from functools import partial
from typing import Any

import numpy as np
from scipy.stats import binomtest

from cardiolet.errors import CardioletError, InputError
from cardiolet.evaluate import databases
from cardiolet.evaluate.figures import Figures, only_shown, rate, share
from cardiolet.evaluate.hours import GRADES, Hour, count_hours
from cardiolet.evaluate.request import Request
from cardiolet.evaluate.tables import print_table
from cardiolet.evaluate.timeline import AnnotatedBeat, Timeline, match_window, read_timeline, within
from cardiolet.formats.annotations import from_events, read_annotations
from cardiolet.recording import Recording

_SHORTEST_HOUR_SECONDS = 900
_VERSIONS = ("monitor", "reviewed")

Row = dict[str, Any]


def evaluate(request: Request) -> dict[str, Any]:
    results = request.map(partial(_attempt, request), request.records)
    named = dict(zip(request.records, results, strict=True))
    failed = {name: result for name, result in named.items() if isinstance(result, str)}
    rows = [row for result in results if not isinstance(result, str) for row in result]
    if not rows:
        raise CardioletError(next(iter(failed.values())))

    columns = ("record", "hour", "reference", *_VERSIONS, "strips")
    print_table(columns, [[row[column] for column in columns] for row in rows])
    parts = {"DS1": databases.DS1, "DS2": databases.DS2}
    groups = {name: part for name, part in parts.items() if set(part) < set(named)}
    summaries = {
        name: _summarise([row for row in rows if row["record"] in records])
        for name, records in (groups | {"all": list(named)}).items()
    }
    for version in _VERSIONS:
        matrix = summaries["all"][version]["matrix"]
        print_table(
            [f"reference \\ {version}", *GRADES],
            [[grade, *counts] for grade, counts in zip(GRADES, matrix, strict=True)],
        )
    keys = ("same", "severer", "milder", "same_percent", "sign_test_p")
    print_table(
        ["hours", "same", "severer", "milder", "% same", "sign test p"],
        [
            [f"{name}, {version}", *(summary[version][key] for key in keys)]
            for name, summary in summaries.items()
            for version in _VERSIONS
        ],
    )
    print(f"Strips an hour: {summaries['all']['strips_per_hour']:.1f}")
    if failed:
        print(f"INCOMPLETE: {len(failed)} of {len(named)} records could not be scored")
    return summaries | {"grades": GRADES, "hours": rows, "failed": failed}


def figures(results: dict[str, Any]) -> Figures:
    records: dict[str, list[Row]] = {}
    for row in results["hours"]:
        records.setdefault(row["record"], []).append(row)
    found: Figures = {}
    for version in _VERSIONS:
        compared = {name: (_compare(rows, version), len(rows)) for name, rows in records.items()}
        for key in ("same", "milder"):
            sums = {name: (counts[key], hours) for name, (counts, hours) in compared.items()}
            found[f"{version}.{key}"] = share(sums, lower=key == "milder")
    strips = {
        name: (sum(row["strips"] for row in rows), sum(row["seconds"] for row in rows) / 3600)
        for name, rows in records.items()
    }
    return found | only_shown({"strips": rate(strips, "/h")})


def _attempt(request: Request, record: str) -> list[Row] | str:
    try:
        return _grade_record(request, record)
    except CardioletError as error:
        return str(error)


def _grade_record(request: Request, record: str) -> list[Row]:
    recording = request.open(record)
    fs = recording.fs
    reference = read_timeline(read_annotations(request.folder / f"{record}.atr", fs), fs)
    if not reference.beats:
        raise InputError(f"{request.folder / record}: its annotations mark no beats")
    kinds = ("beat", "rhythm", "strip")
    events = [e for e in request.run(recording, record=record) if e["type"] in kinds]
    test = read_timeline(from_events(events, fs), fs)
    strips = [event["t"] for event in events if event["type"] == "strip"]
    versions = reference, test, _review(test, reference, match_window(fs))
    return [
        {
            "record": record,
            "hour": index + 1,
            "seconds": round(truth.stop - truth.start, 1),
            "reference": GRADES[truth.grade],
            "monitor": GRADES[found.grade],
            "reviewed": GRADES[kept.grade],
            "strips": sum(truth.start <= t < truth.stop for t in strips),
        }
        for index, (truth, found, kept) in enumerate(
            zip(*(_hours(version, recording) for version in versions), strict=True)
        )
    ]


def _hours(timeline: Timeline, recording: Recording) -> list[Hour]:
    fs = recording.fs
    return count_hours(
        ((sample / fs, label) for sample, label in timeline.beats),
        recording.seconds,
        [(start / fs, stop / fs) for start, stop in timeline.fibrillation],
        _SHORTEST_HOUR_SECONDS,
    )


def _review(test: Timeline, reference: Timeline, window: int) -> Timeline:
    """Give each beat wrongly called ventricular its true class, and drop false fibrillation."""
    samples = [beat.sample for beat in reference.beats]

    def corrected(beat: AnnotatedBeat) -> AnnotatedBeat:
        if beat.label not in "VF" or within(reference.fibrillation, beat.sample):
            return beat
        at = bisect_left(samples, beat.sample - window)
        matched = at < len(samples) and samples[at] <= beat.sample + window
        true = reference.beats[at].label if matched else "Q"
        return beat if true == "V" else AnnotatedBeat(beat.sample, true)

    real = [
        (start, stop)
        for start, stop in test.fibrillation
        if any(start < end and stop > onset for onset, end in reference.fibrillation)
    ]
    return Timeline([corrected(beat) for beat in test.beats], real, [])


def _summarise(rows: list[Row]) -> dict[str, Any]:
    hours = sum(row["seconds"] for row in rows) / 3600
    strips = sum(row["strips"] for row in rows)
    return {"strips_per_hour": strips / hours} | {v: _compare(rows, v) for v in _VERSIONS}


def _compare(rows: list[Row], version: str) -> dict[str, Any]:
    matrix = np.zeros((len(GRADES), len(GRADES)), dtype=int)
    for row in rows:
        matrix[GRADES.index(row["reference"]), GRADES.index(row[version])] += 1
    severer, milder = int(np.triu(matrix, 1).sum()), int(np.tril(matrix, -1).sum())
    same = len(rows) - severer - milder
    return {
        "matrix": matrix.tolist(),
        "same": same,
        "severer": severer,
        "milder": milder,
        "same_percent": 100 * same / len(rows) if rows else None,
        "sign_test_p": float(binomtest(severer, severer + milder).pvalue)
        if severer + milder
        else None,
    }
