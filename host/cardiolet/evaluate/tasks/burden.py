"""How often the monitor sounds, by alarm and by priority. It needs no annotations."""

from collections import Counter
from collections.abc import Collection
from functools import partial
from typing import Any

import numpy as np

from cardiolet.errors import CardioletError, InputError
from cardiolet.evaluate.figures import Figures, only_shown, rate
from cardiolet.evaluate.request import Request
from cardiolet.evaluate.tables import print_table
from cardiolet.recording import Recording
from cardiolet.spec import CONDITIONS

_PRIORITIES = ("high", "medium", "low")
_LISTED_RECORDS = 10

Row = dict[str, Any]


def evaluate(request: Request) -> dict[str, Any]:
    flat_line = Recording.from_array(np.zeros(30 * 250), 250)
    if "sound" not in {event["type"] for event in request.run(flat_line)}:
        raise InputError("this firmware gives no `sound` event even in asystole, so none to count")
    results = request.map(partial(_attempt, request), request.records)
    named = dict(zip(request.records, results, strict=True))
    records = {name: row for name, row in named.items() if not isinstance(row, str)}
    failed = {name: reason for name, reason in named.items() if isinstance(reason, str)}
    if not records:
        raise CardioletError(next(iter(failed.values())))
    gross = _total(records.values())
    loudest = sorted(records, key=lambda name: -records[name]["per_hour"])[:_LISTED_RECORDS]
    print_table(
        ["loudest records", "hours", "sounds", "an hour", "most often"],
        [
            [name, row["hours"], row["sounds"], row["per_hour"], _most_often(row["alarms"])]
            for name in loudest
            if (row := records[name])["sounds"]
        ],
    )
    for title, key in (("alarm", "alarms"), ("priority", "priorities")):
        print_table(
            [title, "sounds", "an hour", "records"],
            [
                [name, count, count / gross["hours"], _heard_in(records.values(), key, name)]
                for name, count in gross[key].items()
            ],
        )
    median, worst = np.percentile([row["per_hour"] for row in records.values()], [50, 90])
    print(
        f"{gross['per_hour']:.2f} sounds an hour, {gross['high_per_hour']:.2f} of high priority, "
        f"in {gross['hours']:.1f} hours of {len(records)} records."
    )
    print(f"The median record has {median:.1f}, and the loudest tenth {worst:.1f} or more.")
    if failed:
        print(f"INCOMPLETE: {len(failed)} of {len(named)} records could not be monitored")
    spread = {"median_per_hour": float(median), "p90_per_hour": float(worst)}
    return {"gross": gross | spread, "failed": failed, "records": records}


def figures(results: dict[str, Any]) -> Figures:
    records = results["records"]

    def hourly(key: str, names: Collection[str]) -> Figures:
        return {
            name: rate({n: (r[key].get(name, 0), r["hours"]) for n, r in records.items()}, "/h")
            for name in names
        }

    every = rate({name: (row["sounds"], row["hours"]) for name, row in records.items()}, "/h")
    high, *lesser = hourly("priorities", _PRIORITIES).items()
    alarms = [name for name, row in CONDITIONS.items() if row.priority != "status"]
    shown = dict(lesser) | hourly("alarms", [*alarms, *results["gross"]["alarms"]])
    found = {"all": every} | dict([high]) | only_shown(shown)
    return {f"sounds.{name}": figure for name, figure in found.items()}


def _attempt(request: Request, record: str) -> Row | str:
    try:
        recording = request.open(record)
        alarms, priorities = Counter[str](), Counter[str]()
        for event in request.run(recording, record=record):
            if event["type"] == "sound":
                alarms[event["name"]] += 1
                priorities[event["priority"]] += 1
    except CardioletError as error:
        return str(error)
    return _row(recording.seconds / 3600, alarms, priorities)


def _row(hours: float, alarms: Counter[str], priorities: Counter[str]) -> Row:
    return {
        "hours": hours,
        "sounds": alarms.total(),
        "per_hour": alarms.total() / hours,
        "high_per_hour": priorities["high"] / hours,
        "priorities": {name: priorities[name] for name in _PRIORITIES},
        "alarms": dict(alarms.most_common()),
    }


def _total(rows: Collection[Row]) -> Row:
    alarms, priorities = (
        sum((Counter(row[key]) for row in rows), Counter[str]()) for key in ("alarms", "priorities")
    )
    return _row(sum(row["hours"] for row in rows), alarms, priorities)


def _heard_in(rows: Collection[Row], key: str, name: str) -> int:
    return sum(bool(row[key].get(name)) for row in rows)


def _most_often(alarms: dict[str, int]) -> str:
    return ", ".join(f"{name} {count}" for name, count in list(alarms.items())[:3])
