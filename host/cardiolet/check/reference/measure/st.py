"""ST levels by both estimators, their gates, the episode machine and the ischemia index."""

from collections import deque
from collections.abc import Mapping, Sequence
from math import isqrt
from typing import Any

import numpy as np
from scipy.stats import rankdata

from cardiolet.check.reference.measure.average import Signals
from cardiolet.check.reference.measure.delineate import Integers

_GRADES = ("none", "mild", "moderate", "severe")


def _grade(uv: int) -> int:
    return min(abs(uv) // 100, 3)


def _landmarks(smooth: Integers) -> tuple[int, int]:
    """The start of the flattest 22 ms before Q, and J, in a beat whose peak is at 100."""

    def turn(way: int) -> int:
        steps = np.diff(smooth[100 + way * np.arange(3, 19)])
        turns = np.flatnonzero(steps * steps[0] <= 0)
        return 100 + way * (3 + int(turns[0]) if len(turns) else 18)

    q, s = turn(-1), turn(1)
    rises = np.abs(smooth[4:] - smooth[:-4])
    j = next((t for t in range(s + 2, s + 26) if rises[t] < 28), s + 26)
    back = np.arange(0, 28, 2)
    starts = q - 8 - back
    return int(starts[np.argmin(rises[starts] + rises[starts + 4] + back)]), j


def correlation_percent(pairs: Sequence[tuple[int, int]]) -> int:
    """Spearman's, between levels in steps of 8 microvolts."""
    steps = (np.array(pairs) // 8).clip(-128, 127)
    a, b = (2 * rankdata(steps, axis=0) - len(steps) - 1).astype(np.int64).T
    return int(100 * a @ b // max(1, isqrt(a @ a) * isqrt(b @ b)))


class Episodes:
    """The machine. A level is None unless it passed the gates."""

    def __init__(self, limit_uv: int) -> None:
        self.name: str | None = None
        self._limit_uv = limit_uv
        self._levels: deque[int] = deque([0] * 12, maxlen=12)
        self._spell: list[bool] = []  # Of slight elevation: whether each report of it was seen.
        self._calm: int | None = None

    def step(self, uv: int | None) -> None:
        limit = self._limit_uv
        if uv is None:
            if self._spell and self._spell.count(False) < 60:
                self._spell.append(False)
            return
        if uv >= limit:
            self._spell.append(True)
        elif uv < 0.75 * limit:
            self._spell = []
        self._levels.append(uv)
        if abs(uv) >= limit:
            self._calm = None
        elif self._calm is not None:
            self._calm += 1
        elif self.name and abs(uv) <= limit / 2:
            self._calm = 0
        if self._calm == 6:
            self.name = self._calm = None
        if max(self._levels) <= -limit:
            self.name = "st_depression"
        elif min(self._levels) >= 2 * limit or (uv >= limit and len(self._spell) >= 120):
            self.name = "st_elevation"


class StLead:
    def __init__(
        self, lead: int, wide: Signals, smooth: Signals, settings: Mapping[str, Any]
    ) -> None:
        self._lead, self._wide, self._smooth, self._settings = lead, wide, smooth, settings
        self._delay = round(settings["st_point_ms"] * 0.36)
        self._windows: list[deque[list[int]]] = [deque([[]], maxlen=6) for _ in range(2)]
        self._pairs: deque[tuple[int, int]] = deque(maxlen=120)
        self.episodes = Episodes(settings["st_limit_uv"])

    def add(self, qrs_on: int, qrs_off: int) -> None:
        self._windows[0][-1].append(self._level(qrs_on - 10, qrs_off))

    def add_unaided(self, peak: int) -> None:
        zero, j = _landmarks(self._smooth.at([self._lead], peak + np.arange(-100, 100))[0])
        self._windows[1][-1].append(self._level(peak - 100 + zero, peak - 100 + j))

    def _level(self, zero: int, j: int) -> int:
        starts = np.array([[j + self._delay - 4], [zero]])
        point, base = self._wide.at([self._lead], starts + np.arange(8))[0].sum(axis=1)
        return int(point - base)

    def report(self, sqi_db_x10: int | None, connected: bool) -> dict[str, Any]:
        means = []
        for window in self._windows:
            levels = [level for five_seconds in window for level in five_seconds]
            enough = connected and len(levels) >= 8
            means.append((sum(levels) + 4 * len(levels)) // (8 * len(levels)) if enough else None)
            window.append([])
        uv, second_uv = means
        fields = {"lead": self._lead, "uv": None, "second_uv": second_uv}
        if uv is None or second_uv is None:
            self.episodes.step(None)
            return fields | {"valid": False, "gate": None, "grade": None}
        gate = self._closed_gate(uv, second_uv, sqi_db_x10)
        self.episodes.step(None if gate else uv)
        grade = None if gate else _GRADES[_grade(uv)]
        return fields | {"uv": uv, "valid": not gate, "gate": gate, "grade": grade}

    def _closed_gate(self, uv: int, second_uv: int, sqi_db_x10: int | None) -> str | None:
        gate_db = self._settings["st_quality_gate"]
        if gate_db != -20 and (sqi_db_x10 is None or sqi_db_x10 < 10 * gate_db):
            return "quality"
        self._pairs.append((uv, second_uv))
        if not self._settings["st_trend_gate"] or abs(uv - second_uv) <= 50 + abs(uv) // 4:
            return None
        return None if correlation_percent(self._pairs) >= 38 else "trend"


def ischemia(levels: Mapping[int, int], lead_i: int, lead_ii: int, others: int) -> dict[str, Any]:
    """From the valid levels by channel, and the points of the table's other rows."""
    weights = {lead_ii: 3, lead_i: 2}
    rows = [(weights.get(lead, 2), uv) for lead, uv in levels.items()]
    derived: dict[str, Any] = dict.fromkeys(["iii_uv", "avr_uv", "avl_uv", "avf_uv"])
    if lead_i != lead_ii and lead_i in levels and lead_ii in levels:
        i, ii = levels[lead_i], levels[lead_ii]
        values = ii - i, -((i + ii) // 2), i - ii // 2, ii - i // 2
        derived = dict(zip(derived, values, strict=True))
        rows += zip((1, 0, 1, 1), values, strict=True)
    if not rows:
        return derived | {"st_points": None, "index": None}
    points = sum(weight * _grade(uv) for weight, uv in rows)
    most = 3 * sum(weight for weight, _ in rows) + 12
    return derived | {"st_points": points, "index": 100 * (points + others) // most}
