"""What `--tolerance` and `--require` allow, and each figure's verdict."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any, NamedTuple, Self

from cardiolet.errors import InputError
from cardiolet.evaluate.compare.changes import Change, change
from cardiolet.evaluate.figures import Figure, Figures

DEFAULT_TOLERANCE = 0.1

_ROUNDING = 1e-9


class Limit(NamedTuple):
    pattern: str
    """A figure's name, perhaps with `*`; empty for every figure that gates."""
    relation: str
    value: float


@dataclass(frozen=True)
class Verdict:
    name: str
    figure: Figure
    change: Change | None
    """None without an earlier result."""
    is_held: bool
    """Whether any limit applies."""
    faults: list[str]

    @property
    def word(self) -> str:
        if self.faults:
            return "FAILED"
        if not self.change or self.change.before == self.change.after:
            return "same" if self.change else "passed" if self.is_held else ""
        if self.change.difference is None:
            return "changed"
        return "better" if (self.change.difference < 0) == self.figure.lower_is_better else "worse"

    def as_json(self) -> dict[str, Any]:
        told: dict[str, Any] = {"after": self.figure.value, "unit": self.figure.unit}
        if self.change:
            told |= {
                "before": self.change.before,
                "change": self.change.difference,
                "interval": self.change.interval,
                "moved_most": [move._asdict() for move in self.change.moves],
            }
        return told | {"faults": self.faults}


@dataclass(frozen=True)
class Gate:
    tolerances: Sequence[Limit] = ()
    requirements: Sequence[Limit] = ()

    @classmethod
    def parse(cls, tolerances: Iterable[str], requirements: Iterable[str]) -> Self:
        return cls(
            [_limit(text, r"(?:(.+?)(=))?", "--tolerance", "0.5 or v.se=2") for text in tolerances],
            [_limit(text, r"(.+?)([<>]?=)", "--require", "v.se=90") for text in requirements],
        )

    def check_names(self, figures: Figures) -> None:
        """A misspelt limit would hold nothing, in silence."""
        for pattern, relation, _ in (*self.tolerances, *self.requirements):
            named = [figure for name, figure in figures.items() if fnmatchcase(name, pattern)]
            if pattern and not named:
                raise InputError(f"there is no figure {pattern}; there are {', '.join(figures)}")
            if any(relation == (">=" if f.lower_is_better else "<=") for f in named):
                raise InputError(f"{pattern}{relation} would require a worse figure, not a better")

    def judge(
        self, figures: Figures, earlier: Figures | None, patient_of: Callable[[str], str]
    ) -> list[Verdict]:
        self.check_names(figures)
        verdicts = []
        for name, figure in figures.items():
            moved = None
            if earlier is not None and name in earlier:
                moved = change(earlier[name], figure, patient_of)
            tolerance = self._tolerance(name, figure) if moved else None
            floors = [each.value for each in self.requirements if fnmatchcase(name, each.pattern)]
            faults = [_shortfall(figure, floor) for floor in floors]
            if moved and tolerance is not None:
                faults.append(_loss(figure, moved, tolerance))
            verdicts.append(Verdict(name, figure, moved, bool(faults), list(filter(None, faults))))
        return verdicts

    def _tolerance(self, name: str, figure: Figure) -> float | None:
        """The last that names the figure, or else the last that names none."""
        named = [limit.value for limit in self.tolerances if fnmatchcase(name, limit.pattern)]
        general = [limit.value for limit in self.tolerances if not limit.pattern]
        return (named or ([DEFAULT_TOLERANCE, *general] if figure.gates else [None]))[-1]


def _limit(text: str, start: str, option: str, example: str) -> Limit:
    found = re.fullmatch(start + r"(\d+\.?\d*|\.\d+)", text.replace(" ", "").lower())
    if not found or not math.isfinite(float(found[3])):
        raise InputError(f"{option} takes something like {example}, not {text!r}")
    return Limit(found[1] or "", found[2] or "=", float(found[3]))


def _shortfall(figure: Figure, required: float) -> str | None:
    value = figure.value
    if value is None:
        return f"has no cases, and {required:g} {figure.unit} is required"
    if (value - required if figure.lower_is_better else required - value) > _ROUNDING:
        side = "over" if figure.lower_is_better else "under"
        return f"is {value:.2f} {figure.unit}, {side} the required {required:g}"
    return None


def _loss(figure: Figure, moved: Change, tolerance: float) -> str | None:
    if moved.difference is None:
        only_errors = moved.before is None and moved.after == 0 and not figure.lower_is_better
        return "had no cases, and now has only wrong ones" if only_errors else None
    if (moved.difference if figure.lower_is_better else -moved.difference) > tolerance + _ROUNDING:
        return (
            f"{'rose' if figure.lower_is_better else 'fell'} from {moved.before:.2f} to "
            f"{moved.after:.2f} {figure.unit}, by more than the tolerance of {tolerance:g}"
        )
    return None
