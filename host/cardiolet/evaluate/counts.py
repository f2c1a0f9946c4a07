"""Hits, misses and false detections, and the two ratios made from them."""

from collections.abc import Iterable
from dataclasses import dataclass


def percent(part: float, whole: float) -> float | None:
    return 100 * part / whole if whole else None


def mean(values: Iterable[float | None]) -> float | None:
    """The mean of the values that are defined."""
    known = [value for value in values if value is not None]
    return sum(known) / len(known) if known else None


@dataclass(frozen=True)
class Counts:
    """For things matched one to one, such as beats."""

    tp: int = 0
    fn: int = 0
    fp: int = 0

    def __add__(self, other: "Counts") -> "Counts":
        return Counts(self.tp + other.tp, self.fn + other.fn, self.fp + other.fp)

    @property
    def se(self) -> float | None:
        """Sensitivity, %."""
        return percent(self.tp, self.tp + self.fn)

    @property
    def pp(self) -> float | None:
        """Positive predictivity, %."""
        return percent(self.tp, self.tp + self.fp)

    def as_json(self) -> dict[str, float | None]:
        return vars(self) | {"se": self.se, "pp": self.pp}


@dataclass(frozen=True)
class Overlaps:
    """For runs and episodes, where one in the reference may meet several in the test."""

    found: float = 0
    reference: float = 0
    confirmed: float = 0
    test: float = 0

    def __add__(self, other: "Overlaps") -> "Overlaps":
        return Overlaps(
            *(a + b for a, b in zip(vars(self).values(), vars(other).values(), strict=True))
        )

    @property
    def se(self) -> float | None:
        return percent(self.found, self.reference)

    @property
    def pp(self) -> float | None:
        return percent(self.confirmed, self.test)

    def as_json(self) -> dict[str, float | None]:
        return vars(self) | {"se": self.se, "pp": self.pp}
