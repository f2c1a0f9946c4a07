"""A task's figures, each kept as sums by record, so that any set of patients can be pooled."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cardiolet.recording import Signal

Sums = Mapping[str, Sequence[float]]


@dataclass(frozen=True)
class Figure:
    sums: Sums
    """For each record, numbers that add up over records."""
    formula: Callable[..., Signal]
    """From the totals of those numbers to the figure."""
    unit: str
    lower_is_better: bool
    gates: bool = True
    """If not, it is shown, and a loss fails only when `--tolerance` names the figure."""

    def of(self, totals: Signal) -> Signal:
        """The figure for each row of totals; NaN where it has no cases."""
        with np.errstate(all="ignore"):
            values = self.formula(*np.moveaxis(np.asarray(totals, float), -1, 0))
        return np.where(np.isfinite(values), values, np.nan)

    @property
    def value(self) -> float | None:
        """Pooled over all the records."""
        return defined(self.of(np.sum(list(self.sums.values()), axis=0))) if self.sums else None


Figures = dict[str, Figure]


def defined(value: float | Signal) -> float | None:
    return None if np.isnan(value) else float(value)


def share(sums: Sums, lower: bool = False) -> Figure:
    """In percent, from each record's (part, whole)."""
    return Figure(sums, lambda part, whole: 100 * part / whole, "%", lower)


def rate(sums: Sums, unit: str) -> Figure:
    """A mean or a rate of something unwanted, from each record's (sum, count)."""
    return Figure(sums, np.divide, unit, lower_is_better=True)


def count(counts: Mapping[str, float], unit: str, lower: bool = True) -> Figure:
    """A plain total."""
    return Figure({name: (number,) for name, number in counts.items()}, np.positive, unit, lower)


def spread(sums: Sums, unit: str) -> Figure:
    """A pooled standard deviation, from each record's (count, sum, sum of squares)."""

    def deviation(count: Signal, total: Signal, squares: Signal) -> Signal:
        return np.sqrt(np.maximum(squares - total**2 / count, 0) / (count - 1))

    return Figure(sums, deviation, unit, lower_is_better=True)


def moments(values: Signal) -> tuple[int, float, float]:
    """What `spread` takes, of the values that are not NaN."""
    known = values[~np.isnan(values)]
    return known.size, float(known.sum()), float((known**2).sum())


def detection(prefix: str, counts: Mapping[str, Mapping[str, float]]) -> Figures:
    """Sensitivity and positive predictivity, from each record's `Counts` or `Overlaps` as JSON."""
    se, pp = {}, {}
    for record, c in counts.items():
        if "tp" in c:
            se[record], pp[record] = (c["tp"], c["tp"] + c["fn"]), (c["tp"], c["tp"] + c["fp"])
        else:
            se[record], pp[record] = (c["found"], c["reference"]), (c["confirmed"], c["test"])
    return {f"{prefix}.se": share(se), f"{prefix}.pp": share(pp)}


def only_shown(figures: Figures) -> Figures:
    """For figures of so few cases that any change moves them, or that are not the monitor's."""
    return {name: replace(figure, gates=False) for name, figure in figures.items()}
