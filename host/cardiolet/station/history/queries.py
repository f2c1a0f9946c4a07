"""Questions to the history. Each takes the connection first, as `Database.ask` passes it."""

import json
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from sqlite3 import Connection, Row
from typing import Any

import numpy as np

from cardiolet.station.history.blocks import (
    LABEL_DELAY_SAMPLES,
    LONGEST_SAMPLES,
    Origin,
    unpack_events,
    unpack_trace,
)
from cardiolet.station.recent import Samples
from cardiolet.station.stay import Stay
from cardiolet.station.trends import EPOCH_SECONDS, Epoch, Trends
from cardiolet.timeline import SAMPLE_HZ

SAME_BEAT_SAMPLES = 54


@dataclass(frozen=True)
class Excerpt:
    """Part of a stay's trace. Positions count from its first sample."""

    uv: Samples
    beats: list[tuple[int, str]]
    recovered: list[tuple[int, int]]
    """The spans that come from the board's record."""


def stays(sql: Connection) -> list[Stay]:
    """The latest admission first."""
    return [Stay.from_row(row) for row in sql.execute("SELECT * FROM stays ORDER BY admitted DESC")]


def stay(sql: Connection, number: int) -> Stay | None:
    row = sql.execute("SELECT * FROM stays WHERE number = ?", [number]).fetchone()
    return row and Stay.from_row(row)


def current_stay(sql: Connection, bed_key: str) -> Stay | None:
    row = sql.execute(
        "SELECT * FROM stays WHERE bed_key = ? AND discharged IS NULL AND NOT demo"
        " ORDER BY admitted DESC",
        [bed_key.encode(errors="replace").decode()],
    ).fetchone()
    return row and Stay.from_row(row)


def log(sql: Connection, stay: int, start: float = 0, stop: float = math.inf) -> Iterator[Row]:
    """The entries that touch that time, the latest first. Use them up on the history's thread."""
    return sql.execute(
        "SELECT * FROM log WHERE stay = ? AND start < ? AND (stop >= ? OR stop IS NULL)"
        " ORDER BY start DESC, number DESC",
        [stay, stop, start],
    )


def alarms_to_resume(sql: Connection, stay: int, since: float) -> list[Row]:
    """Those that had not ended by then, the earliest first."""
    return [row for row in log(sql, stay, since) if row["kind"] == "alarm"][::-1]


def strips(sql: Connection, stay: int, most: int = -1) -> list[dict[str, Any]]:
    """The latest first."""
    query = "SELECT * FROM strips WHERE stay = ? ORDER BY sample DESC, number DESC LIMIT ?"
    return [dict(row) for row in sql.execute(query, [stay, most])]


def strip(sql: Connection, stay: int, number: int) -> dict[str, Any] | None:
    row = sql.execute("SELECT * FROM strips WHERE stay = ? AND number = ?", [stay, number])
    return next(map(dict, row), None)


def trends(sql: Connection, stay: int, start: int, stop: int) -> Trends:
    found = Trends()
    query = "SELECT time, measures FROM epochs WHERE stay = ? AND time >= ? AND time < ?"
    for time, measures in sql.execute(query, [stay, start, stop]):
        rates, pvcs, svpbs, run, st_uv = json.loads(measures)
        levels = {int(lead): uv for lead, uv in st_uv.items()}
        found.epochs[time // EPOCH_SECONDS] = Epoch(rates, pvcs, svpbs, run, levels)
    return found


def earliest_sample(sql: Connection, stay: Stay) -> int:
    """Of what has not been forgotten."""
    query = "SELECT first FROM blocks WHERE stay = ? ORDER BY first LIMIT 1"
    return next((row[0] for row in sql.execute(query, [stay.number])), stay.first)


def time_at(sql: Connection, stay: Stay, sample: int) -> float:
    """By the station's clock, which a board's crystal drifts from by seconds a day."""
    first, time = _block_near(sql, stay, "first", sample)
    return time + (sample - first) / SAMPLE_HZ


def sample_at(sql: Connection, stay: Stay, time: float) -> int:
    first, then = _block_near(sql, stay, "time", time)
    return first + round((time - then) * SAMPLE_HZ)


def trace(sql: Connection, stay: Stay, first: int, stop: int) -> Samples:
    """Microvolts for each of the stay's leads, NaN where nothing is known."""
    return _paint(_blocks(sql, stay, first, stop), stay, first, stop)[0]


def excerpt(sql: Connection, stay: Stay, first: int, stop: int) -> Excerpt:
    rows = _blocks(sql, stay, first, stop + LABEL_DELAY_SAMPLES)
    uv, from_board = _paint(rows, stay, first, stop)
    beats: dict[int, str] = {}
    for row in rows:
        known = np.array([*beats, -SAMPLE_HZ] if row["origin"] != Origin.LIVE else [-SAMPLE_HZ])
        for event in unpack_events(row["events"]):
            at = round(event["t"] * SAMPLE_HZ) - first
            inside = event["type"] == "beat" and 0 <= at < stop - first
            if inside and np.abs(known - at).min() > SAME_BEAT_SAMPLES:
                beats[at] = event["label"]
    edges = np.flatnonzero(np.diff(from_board, prepend=False, append=False)).tolist()
    return Excerpt(uv, sorted(beats.items()), list(zip(edges[::2], edges[1::2], strict=True)))


def size_bytes(sql: Connection) -> int:
    pages, size = (sql.execute(f"PRAGMA disk.page_{n}").fetchone()[0] for n in ("count", "size"))
    return pages * size


def _blocks(sql: Connection, stay: Stay, first: int, stop: int) -> list[Row]:
    query = "SELECT * FROM blocks WHERE stay = ? AND first > ? AND first < ?"
    rows = sql.execute(query, [stay.number, first - LONGEST_SAMPLES, stop])
    return sorted(rows, key=lambda row: (row["origin"], row["first"]))


def _paint(rows: Iterable[Row], stay: Stay, first: int, stop: int) -> tuple[Samples, np.ndarray]:
    """The leads, and which of their samples come from the board's record."""
    uv = np.full((len(stay.lead_names), stop - first), np.nan, np.float32)
    from_board = np.zeros(stop - first, bool)
    for row in rows:
        start, end = max(first, row["first"]), min(stop, row["stop"])
        if start >= end:
            continue
        names, here = json.loads(row["leads"]), slice(start - first, end - first)
        leads = unpack_trace(row["trace"], len(names))[:, start - row["first"] : end - row["first"]]
        empty = np.isnan(uv[:, here]).all(axis=0)
        for lead, (name, samples) in enumerate(zip(names, leads, strict=True)):
            if name in stay.lead_names:
                same_place = stay.lead_names[lead : lead + 1] == (name,)
                uv[lead if same_place else stay.lead_names.index(name), here][empty] = samples[
                    empty
                ]
        from_board[here] |= empty & (row["origin"] != Origin.LIVE)
    return uv, from_board


def _block_near(sql: Connection, stay: Stay, column: str, value: float) -> tuple[int, float]:
    """The first sample and the time of the last block up to that value, or else of the next."""
    for test, order in (("<=", "DESC"), (">", "ASC")):
        query = (
            f"SELECT first, time FROM blocks WHERE stay = ? AND {column} {test} ?"
            f" ORDER BY {column} {order} LIMIT 1"
        )
        if row := sql.execute(query, [stay.number, value]).fetchone():
            return row["first"], row["time"]
    return stay.stop, stay.heard
