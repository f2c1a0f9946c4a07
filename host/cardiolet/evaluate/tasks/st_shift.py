"""How closely the ST level follows a known shift, added to the first ten minutes of each record."""

from functools import partial
from typing import Any

import numpy as np

from cardiolet.errors import InputError
from cardiolet.evaluate.figures import Figures, moments, share, spread
from cardiolet.evaluate.request import Request
from cardiolet.evaluate.st_shifts import Excerpt, st_levels
from cardiolet.evaluate.tables import print_table
from cardiolet.recording import Signal

_SHIFTS_UV = (50, -100, 100, -200, 200, 400)
_STEP_SECONDS = 100
_SETTLING_SECONDS = 45
_GOAL_UV = 20


def evaluate(request: Request) -> dict[str, Any]:
    errors = request.map(partial(_errors, request), request.records)
    pooled = np.concatenate(errors, axis=1)
    if np.isnan(pooled).all():
        raise InputError("no record has a valid ST level")
    shifts = {f"{uv:+d} uV": _figures(row) for uv, row in zip(_SHIFTS_UV, pooled, strict=True)}
    records = {name: _figures(each) for name, each in zip(request.records, errors, strict=True)}
    gross = _figures(pooled)
    headings = ["valid %", "mean error", "95 % within", "worst", f"% within {_GOAL_UV} uV"]
    for title, rows in ("record", records), ("shift", shifts | {"gross": gross}):
        print_table([title, *headings], [[name, *row.values()] for name, row in rows.items()])
    for row, each in zip(records.values(), errors, strict=True):
        within = int((np.abs(each) <= _GOAL_UV).sum())
        row["sums"] = {"reports": each.size, "within": within, "moments": moments(each)}
    return {"gross": gross, "shifts": shifts, "records": records}


def figures(results: dict[str, Any]) -> Figures:
    sums = {name: row["sums"] for name, row in results["records"].items()}
    return {
        "valid": share({name: (s["moments"][0], s["reports"]) for name, s in sums.items()}),
        "within_goal": share({name: (s["within"], s["moments"][0]) for name, s in sums.items()}),
        "error_sd": spread({name: s["moments"] for name, s in sums.items()}, "uV"),
    }


def _errors(request: Request, record: str) -> Signal:
    """For each shift, every settled report of every lead less the same report without it."""
    excerpt = Excerpt.of(request, record, len(_SHIFTS_UV) * _STEP_SECONDS)
    lead_count = excerpt.mv.shape[1]
    edges = _STEP_SECONDS * np.arange(len(_SHIFTS_UV))
    knots = np.add.outer(edges, [0, _STEP_SECONDS - 1]).ravel()
    mv = excerpt.shifted(knots, np.repeat(_SHIFTS_UV, 2)[:, np.newaxis] * np.ones(lead_count))
    (times, plain), (_, shifted) = (
        st_levels(request.run(excerpt.recording(signal)), lead_count) for signal in (excerpt.mv, mv)
    )
    settled = np.arange(_SETTLING_SECONDS, _STEP_SECONDS - 1, 5)
    reports = np.searchsorted(times, np.add.outer(edges, settled) - 1)
    return (shifted - plain)[reports].reshape(len(edges), -1) - np.array(_SHIFTS_UV)[:, np.newaxis]


def _figures(errors: Signal) -> dict[str, Any]:
    valid = errors[~np.isnan(errors)]
    sizes = np.abs(valid)
    return {
        "valid_percent": 100 * valid.size / errors.size,
        "mean_uv": float(valid.mean()) if valid.size else None,
        "p95_uv": float(np.percentile(sizes, 95)) if valid.size else None,
        "worst_uv": float(sizes.max()) if valid.size else None,
        "within_goal_percent": 100 * float(np.mean(sizes <= _GOAL_UV)) if valid.size else None,
    }
