"""How far the firmware's wave marks are from a database's."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from cardiolet.errors import InputError
from cardiolet.evaluate.figures import Figures, moments, only_shown, share, spread
from cardiolet.evaluate.request import Request
from cardiolet.evaluate.tables import print_table
from cardiolet.evaluate.wave_marks import MARKS, P_PEAK, QRS_PEAK, reference_marks
from cardiolet.recording import Signal

_LEAD_IN_SECONDS = 120
_LEAD_OUT_SECONDS = 4
_SAME_BEAT_SECONDS = 0.15


class Errors(NamedTuple):
    """Tables with a row for each marked beat and a column for each of `MARKS`."""

    marked: np.ndarray
    ms: Signal
    """NaN where either side has no mark."""
    extra_p: int
    """Beats given a P wave that the database does not mark."""


def measure_record(request: Request, record: str) -> Errors:
    """Run the firmware from two minutes before a record's first mark."""
    whole = request.open(record)
    reference = reference_marks(request.folder / record, whole.fs, whole.lead_names)
    if not len(reference):
        raise InputError(f"{request.folder / record} marks no beat")
    first = max(0, round((reference[0, QRS_PEAK] - _LEAD_IN_SECONDS) * whole.fs))
    last = min(whole.length, round((reference[-1, QRS_PEAK] + _LEAD_OUT_SECONDS) * whole.fs))
    part = replace(
        whole, length=last - first, read=lambda start, stop: whole.read(first + start, first + stop)
    )
    events = request.run(part)
    rows = [[e[name] for name in (*MARKS, "t")] for e in events if e["type"] == "waves"]
    test = np.array([*rows, [None] * len(MARKS) + [-np.inf]], float) + first / whole.fs
    apart = np.abs(test[:, -1] - reference[:, [QRS_PEAK]])
    test = test[np.where(apart.min(axis=1) < _SAME_BEAT_SECONDS, apart.argmin(axis=1), -1), :-1]
    marked = ~np.isnan(reference)
    extra_p = int((~marked[:, P_PEAK] & ~np.isnan(test[:, P_PEAK])).sum())
    return Errors(marked, 1000 * (test - reference), extra_p)


def summarise(title: str, records: Mapping[str, Errors]) -> dict[str, Any]:
    """Print and return the figures over all beats. No error is too large to count."""
    marked = np.concatenate([errors.marked for errors in records.values()])
    results: dict[str, Any] = {}
    for column, name in enumerate(MARKS):
        found = [each.ms[~np.isnan(each.ms[:, column]), column] for each in records.values()]
        pooled, count = np.concatenate(found), int(marked[:, column].sum())
        spreads = [float(each.std(ddof=1)) for each in found if len(each) > 1]
        results[name] = {
            "marked": count,
            "found_percent": 100 * len(pooled) / count if count else None,
            "mean_ms": float(pooled.mean()) if len(pooled) else None,
            "sd_ms": float(pooled.std(ddof=1)) if len(pooled) > 1 else None,
            "mean_record_sd_ms": float(np.mean(spreads)) if spreads else None,
        }
    print(f"{title}: {len(records)} records")
    headings = ["mark", "marked", "found %", "mean ms", "SD ms", "mean of records' SDs"]
    print_table(headings, [[name, *figures.values()] for name, figures in results.items()])
    without, extra = int((~marked[:, P_PEAK]).sum()), sum(e.extra_p for e in records.values())
    print(f"Given a P wave: {extra} of the {without} beats marked without one\n")
    return results | {"records": len(records), "without_p": without, "given_p": extra}


def by_record(records: Mapping[str, Errors]) -> dict[str, Any]:
    """Each record's marks missed and mean errors."""
    return {
        record: {
            name: {
                "missed": int((errors.marked[:, column] & np.isnan(ms)).sum()),
                "mean_ms": None if np.isnan(ms).all() else float(np.nanmean(ms)),
                "moments": moments(ms),
            }
            for column, (name, ms) in enumerate(zip(MARKS, errors.ms.T, strict=True))
        }
        | {"given_p": (errors.extra_p, int((~errors.marked[:, P_PEAK]).sum()))}
        for record, errors in records.items()
    }


def figures(results: dict[str, Any]) -> Figures:
    """The boundaries gate. The peaks are only shown."""
    records = results["records"]
    found: Figures = {}
    for mark in MARKS:
        sums = {name: row[mark]["moments"] for name, row in records.items()}
        counts = {name: (n, n + records[name][mark]["missed"]) for name, (n, *_) in sums.items()}
        own = {f"{mark}.found": share(counts), f"{mark}.sd": spread(sums, "ms")}
        found |= only_shown(own) if mark.endswith("peak") else own
    return found | {"given_p": share({n: row["given_p"] for n, row in records.items()}, lower=True)}
