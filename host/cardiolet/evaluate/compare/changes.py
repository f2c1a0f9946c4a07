"""How far a figure moved, how sure that is, and in which records."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cardiolet.evaluate.figures import Figure, defined
from cardiolet.recording import Signal

_RESAMPLES = 2000
_PERCENTILES = 2.5, 97.5
_MOST_MOVED = 3


class Move(NamedTuple):
    record: str
    before: float | None
    after: float | None
    effect: float | None
    """What the pooled figure would have moved by, had only this record changed."""


@dataclass(frozen=True)
class Change:
    before: float | None
    after: float | None
    interval: tuple[float, float] | None
    """Of the change, at 95 %. None with one patient."""
    moves: list[Move]

    @property
    def difference(self) -> float | None:
        return None if self.before is None or self.after is None else self.after - self.before


def change(before: Figure, after: Figure, patient_of: Callable[[str], str]) -> Change:
    records = sorted(before.sums.keys() | after.sums.keys())
    if not records:
        return Change(None, None, None, [])
    none = [0] * len(next(iter({**before.sums, **after.sums}.values())))
    old, new = (np.array([f.sums.get(r, none) for r in records], float) for f in (before, after))
    patients = np.unique([patient_of(record) for record in records], return_inverse=True)[1]
    interval = _interval(after, old, new, patients)
    return Change(before.value, after.value, interval, _moves(after, old, new, records))


def _interval(
    figure: Figure, old: Signal, new: Signal, patients: np.ndarray
) -> tuple[float, float] | None:
    """A paired bootstrap. Whole patients are drawn, because one patient's beats err together."""
    count = int(patients.max()) + 1
    draws = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), _RESAMPLES)
    by_patient = np.zeros((count, 2, old.shape[1]))
    np.add.at(by_patient, patients, np.stack([old, new], axis=1))
    before, after = figure.of(draws @ by_patient.swapaxes(0, 1))
    differences = after - before
    if count < 2 or np.isnan(differences).all():
        return None
    low, high = np.nanpercentile(differences, _PERCENTILES)
    return float(low), float(high)


def _moves(figure: Figure, old: Signal, new: Signal, records: list[str]) -> list[Move]:
    """The records that moved the pooled figure most, either way."""
    total = old.sum(axis=0)
    effects = figure.of(total - old + new) - figure.of(total)
    moved = np.flatnonzero((old != new).any(axis=1) & (effects != 0))
    size = np.nan_to_num(effects, nan=np.inf)
    ranked = sorted(moved, key=lambda at: -abs(size[at]))
    return [
        Move(records[at], *map(defined, (figure.of(old[at]), figure.of(new[at]), effects[at])))
        for at in ranked[:_MOST_MOVED]
    ]
