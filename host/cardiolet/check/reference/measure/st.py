"""ST levels by both estimators, the correlation of their trends, and the ischemia index."""

from collections.abc import Mapping, Sequence
from math import isqrt
from typing import Any

import numpy as np
from scipy.stats import rankdata

from cardiolet.check.reference.measure.average import Signals


def _grade(uv: int) -> int:
    return min(abs(uv) // 100, 3)


def level_q3(wide: Signals, lead: int, zero: int, point: int) -> int:
    """22 ms around `point` against the 22 ms from `zero`, in eighths of a microvolt."""
    level, base = wide.at([lead], np.array([[point - 4], [zero]]) + np.arange(8))[0].sum(axis=1)
    return int(level - base)


def landmarks(signals: Signals, lead: int, peak: int) -> tuple[int, int]:
    """The start of the flattest 22 ms before Q, and J."""
    smooth = signals.at([lead], peak + np.arange(-100, 100))[0]

    def turn(way: int) -> int:
        steps = np.diff(smooth[100 + way * np.arange(3, 19)])
        turns = np.flatnonzero(steps * steps[0] <= 0)
        return 100 + way * (3 + int(turns[0]) if len(turns) else 18)

    q, s = turn(-1), turn(1)
    rises = np.abs(smooth[4:] - smooth[:-4])
    j = next((t for t in range(s + 2, s + 26) if rises[t] < 28), s + 26)
    back = np.arange(0, 28, 2)
    starts = q - 8 - back
    zero = int(starts[np.argmin(rises[starts] + rises[starts + 4] + back)])
    return peak - 100 + zero, peak - 100 + j


def correlation_percent(first: Sequence[int], second: Sequence[int]) -> int:
    """Spearman's."""
    a, b = (2 * rankdata([first, second], axis=1) - len(first) - 1).astype(np.int64)
    return int(np.clip(100 * a @ b // max(1, isqrt(a @ a) * isqrt(b @ b)), -100, 100))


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
