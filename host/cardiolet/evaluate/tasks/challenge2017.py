"""Short single-lead records, each played four times in a row: is the AF alarm on at the end?"""

import math
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from cardiolet.evaluate.alarms import alarm_episodes, sides
from cardiolet.evaluate.figures import Figures, detection, share
from cardiolet.evaluate.request import Request
from cardiolet.evaluate.rhythms import short_record_answers
from cardiolet.evaluate.tables import print_table
from cardiolet.recording import Recording

_PLAYS = 4
_PUBLISHED_COUNTS = {"N": 5076, "A": 758, "O": 2415, "~": 279}


def evaluate(request: Request) -> dict[str, Any]:
    answers = short_record_answers(request.folder)
    records = [record for record in request.records if Path(record).name in answers]
    raised = request.map(partial(_ends_in_af, request), records)
    rows = {name: (answers[Path(name).name], af) for name, af in zip(records, raised, strict=True)}
    totals = {side: _total(chosen) for side, chosen in sides(request.folder, rows)}
    print_table(
        ["", "tp", "fn", "fp N", "fp O", "fp ~", "F1", "F1 at the full set's shares"],
        [[side, *total.values()] for side, total in totals.items()],
    )
    return {"records": {name: {"class": c, "af": af} for name, (c, af) in rows.items()}} | totals


def figures(results: dict[str, Any]) -> Figures:
    counts = {}
    for name, row in results["records"].items():
        true, raised = row["class"] == "A", row["af"]
        counts[name] = {"tp": true and raised, "fn": true and not raised, "fp": raised and not true}
    f1 = share({name: (2 * c["tp"], c["tp"] + sum(c.values())) for name, c in counts.items()})
    return detection("af", counts) | {"af.f1": f1}


def _total(rows: list[tuple[str, bool]]) -> dict[str, float | None]:
    raised = {kind: rows.count((kind, True)) for kind in _PUBLISHED_COUNTS}
    counts = {kind: raised[kind] + rows.count((kind, False)) for kind in _PUBLISHED_COUNTS}
    scaled = {
        kind: raised[kind] * _PUBLISHED_COUNTS[kind] / max(1, counts[kind]) for kind in counts
    }
    return {
        "tp": raised["A"],
        "fn": counts["A"] - raised["A"],
        "fp_normal": raised["N"],
        "fp_other": raised["O"],
        "fp_noise": raised["~"],
        "f1": 2 * raised["A"] / (counts["A"] + sum(raised.values())) if counts["A"] else None,
        "f1_published_shares": (
            2 * scaled["A"] / (_PUBLISHED_COUNTS["A"] + sum(scaled.values()))
            if all(counts.values())
            else None
        ),
    }


def _ends_in_af(request: Request, record: str) -> bool:
    once = request.open(record)
    played = Recording.from_array(np.tile(once.read(0, once.length), (_PLAYS, 1)), once.fs)
    found = alarm_episodes(request.run(played, record=record))
    return any(alarm.name == "afib" and alarm.stop == math.inf for alarm in found)
