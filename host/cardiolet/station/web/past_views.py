"""Stays, trends, strips and full disclosure for the page. These run on the history's thread."""

import time
from collections.abc import Mapping
from sqlite3 import Connection
from typing import Any

import numpy as np

from cardiolet.station.history import queries
from cardiolet.station.stay import Stay
from cardiolet.station.web.views import View, rows, searchable, title_in
from cardiolet.timeline import SAMPLE_HZ

# Table 9-1 of the thesis, and a day. By span: seconds a point, and seconds over which ectopic
# beats count.
TREND_SPANS = {900: (5, 30), 3600: (15, 60), 10800: (60, 120), 43200: (300, 300), 86400: (600, 600)}

_MOST_STAYS = 200
_OVERVIEW_SECONDS = 300
_OVERVIEW_STEP = 12  # Samples to a column.


def stays(sql: Connection, text: str, beds: Mapping[int, str]) -> list[View]:
    """`beds` has the bed of each stay that is being monitored."""
    words = searchable(text).split()
    return [
        {name: getattr(stay, name) for name in ("number", "source", "admitted", "heard", "demo")}
        | {"patient": stay.patient_id, "name": stay.bed, "leads": stay.lead_names}
        | {"discharged": stay.discharged, "bed": beds.get(stay.number)}
        for stay in queries.stays(sql)
        if stay.stop > stay.first or stay.number in beds
        if all(w in searchable(f"{stay.patient_id} {stay.bed} {stay.source}") for w in words)
    ][:_MOST_STAYS]


def trends(sql: Connection, stay: Stay, span: int, end: float, watched: bool) -> View:
    step, averaging = TREND_SPANS[span]
    latest = time.time() - 2 if watched else stay.heard + 5
    start = int(min(end, latest)) // step * step + (step if step > 5 else 0) - span
    found = queries.trends(sql, stay.number, start - averaging, start + span)
    points = found.points(start, span // step, step, len(stay.lead_names), averaging)
    return points | {"earlier": start > stay.admitted, "later": end < latest}


def strips(sql: Connection, stay: Stay, most: int) -> list[View]:
    return [_heading(stay, strip) for strip in queries.strips(sql, stay.number, most)]


def strip(sql: Connection, stay: Stay, number: int) -> View | None:
    """An alarm follows its cause, so most of a strip lies before it."""
    if (found := queries.strip(sql, stay.number, number)) is None:
        return None
    before = (found["seconds"] // 2 + 2) * SAMPLE_HZ
    excerpt = _excerpt(sql, stay, found["sample"] - before, found["seconds"])
    return excerpt | _heading(stay, found) | {"alarm_at": before}


def trace(sql: Connection, stay: Stay, sample: int, before: float, seconds: float) -> View:
    earliest = queries.earliest_sample(sql, stay)
    last = stay.stop - round(seconds * SAMPLE_HZ)
    first = max(earliest, min(sample - round(before * SAMPLE_HZ), last))
    return _excerpt(sql, stay, first, seconds) | {"earliest": earliest, "latest": stay.stop}


def overview(sql: Connection, stay: Stay, sample: int, line: int) -> View:
    """The lowest and the highest value in each column: of lead II, or else of any with a signal."""
    late = queries.time_at(sql, stay, sample) % 60 + 60 * line
    first = sample - round(late * SAMPLE_HZ)
    excerpt = queries.excerpt(sql, stay, first, first + _OVERVIEW_SECONDS * SAMPLE_HZ)
    names = stay.lead_names
    leads = sorted(range(len(names)), key=lambda lead: names[lead] not in ("II", "MLII"))
    uv = np.full(excerpt.uv.shape[1], np.nan, np.float32)
    for lead in leads:
        uv = np.where(np.isnan(uv), excerpt.uv[lead], uv)
    columns = uv.reshape(-1, _OVERVIEW_STEP)
    low, high = rows(np.array([columns.min(axis=1), columns.max(axis=1)]))
    return {
        "first": first,
        "begins": queries.time_at(sql, stay, sample) - late,
        "step": _OVERVIEW_STEP,
        "low": low,
        "high": high,
        "beats": [beat for beat in excerpt.beats if beat[1] in "VSF"],
        "from_board": excerpt.recovered,
        "alarms": _alarms(sql, stay, first, _OVERVIEW_SECONDS),
    }


def _heading(stay: Stay, strip: Mapping[str, Any]) -> View:
    names = ("number", "priority", "reason", "time", "seconds", "sample", "recovered")
    return {name: strip[name] for name in names} | {"title": title_in(stay, strip["name"])}


def _excerpt(sql: Connection, stay: Stay, first: int, seconds: float) -> View:
    excerpt = queries.excerpt(sql, stay, first, first + round(seconds * SAMPLE_HZ))
    return {
        "first": first,
        "begins": queries.time_at(sql, stay, first),
        "seconds": seconds,
        "patient": stay.patient_id,
        "bed": stay.bed,
        "names": stay.lead_names,
        "leads": rows(excerpt.uv),
        "beats": excerpt.beats,
        "from_board": excerpt.recovered,
        "alarms": _alarms(sql, stay, first, seconds),
    }


def _alarms(sql: Connection, stay: Stay, first: int, seconds: float) -> list[View]:
    """Those that begin in these seconds."""
    stop = first + round(seconds * SAMPLE_HZ)
    start_time, stop_time = (queries.time_at(sql, stay, sample) for sample in (first, stop))
    return [
        {"at": row["sample"] - first, "priority": row["priority"]}
        | {"title": title_in(stay, row["name"])}
        for row in queries.log(sql, stay.number, start_time - 60, stop_time + 60)
        if row["kind"] == "alarm" and first <= row["sample"] < stop
    ]
