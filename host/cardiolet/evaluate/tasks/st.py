"""The ST episodes marked in qtdb's `sele` records, or in the European or Long-Term ST Database."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from cardiolet.errors import InputError
from cardiolet.evaluate.counts import Counts
from cardiolet.evaluate.figures import Figures, detection
from cardiolet.evaluate.request import Request
from cardiolet.evaluate.st_episodes import Episode, alarms, false_alarms, read_marked
from cardiolet.evaluate.st_shifts import st_levels
from cardiolet.evaluate.tables import print_table
from cardiolet.recording import Signal

_DELAY_SECONDS = 15  # To the report whose 30 s are centred on a time.
_NEAR_SECONDS = 10


def evaluate(request: Request) -> dict[str, Any]:
    if request.leads:
        raise InputError("the marks refer to a record's own leads, so --leads cannot be used")
    names = [name for name in request.records if Path(name).name.startswith("sele")]
    names = names or request.records
    outcomes = request.map(partial(_compare, request), names)
    rows = [row for episodes, _ in outcomes for row in episodes]
    found = sum(row["alarm"] for row in rows)
    gross = Counts(found, len(rows) - found, sum(false for _, false in outcomes))
    headings = ["record", "lead", "from s", "to s", "marked uV", "change uV", "level uV", "alarm"]
    print_table(headings, [list(row.values()) for row in rows])
    print(f"{found} of {len(rows)} marked episodes met an alarm; {gross.fp} alarms met none.")
    print("Marks give the change from a resting level. Alarms go by the level itself.")
    records = {
        name: Counts(met := sum(row["alarm"] for row in own), len(own) - met, false).as_json()
        for name, (own, false) in zip(names, outcomes, strict=True)
    }
    return {"gross": gross.as_json(), "episodes": rows, "records": records}


def figures(results: dict[str, Any]) -> Figures:
    return detection("st", results["records"])


def _compare(request: Request, record: str) -> tuple[list[dict[str, Any]], int]:
    recording = request.open(record)
    marked = read_marked(request.folder / record, recording.fs, recording.seconds)
    events = [e for e in request.run(recording, record=record) if e["type"] in ("st", "alarm")]
    times, uv = st_levels(events, len(recording.lead_names))
    raised = alarms(events, recording.seconds)
    times = times - _DELAY_SECONDS
    at_rest = np.ones(len(times), bool)
    for episode in marked:
        at_rest &= (times < episode.start) | (times > episode.end)
    rows = []
    for episode in marked:
        level, rest = (
            _median(uv, _near_peak(episode, times), episode),
            _median(uv, at_rest, episode),
        )
        rows.append(
            {
                "record": record,
                "lead": episode.lead,
                "start": round(episode.start),
                "end": round(episode.end),
                "marked_uv": episode.peak_uv,
                "change_uv": None if level is None or rest is None else level - rest,
                "level_uv": level,
                "alarm": any(map(episode.meets, raised)),
            }
        )
    return rows, false_alarms(marked, raised)


def _near_peak(episode: Episode, times: Signal) -> np.ndarray:
    return abs(times - (np.inf if episode.peak is None else episode.peak)) <= _NEAR_SECONDS


def _median(uv: Signal, chosen: np.ndarray, episode: Episode) -> int | None:
    if episode.lead not in range(uv.shape[1]):
        return None
    values = uv[chosen, episode.lead]
    return None if np.isnan(values).all() else round(np.nanmedian(values))
