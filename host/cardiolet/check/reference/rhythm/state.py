"""What the parts of the rhythm stage share."""

import math
from dataclasses import dataclass, field
from typing import Any

from cardiolet.check.reference.rhythm.witnesses import Pulse, Survey


def bpm(intervals: list[int], count: int | None = None) -> int:
    """Rounded half up. `count` is how many intervals these really are."""
    total = sum(intervals)
    return (43200 * (count or len(intervals)) + total) // (2 * total)


def milliseconds(samples: int) -> int:
    return samples * 1000 // 360


class Conditions:
    """Each has the reason that it began with, and the tick of 375 ms at which it ends."""

    def __init__(self) -> None:
        self.reasons: dict[str, str] = {}
        self._ends: dict[str, float] = {}
        self._tick = 0

    def __contains__(self, name: str) -> bool:
        return name in self.reasons

    def hold(self, name: str, reason: str, ticks: float = math.inf) -> None:
        self.reasons = {name: reason} | self.reasons
        self._ends[name] = self._tick + ticks

    def shorten(self, name: str, ticks: int) -> None:
        self._ends[name] = min(self._ends.get(name, 0), self._tick + ticks)

    def drop(self, *names: str) -> None:
        self.reasons = {name: why for name, why in self.reasons.items() if name not in names}

    def tick(self) -> None:
        self._tick += 1
        self.drop(*(name for name in self.reasons if self._ends[name] <= self._tick))


@dataclass
class State:
    settings: dict[str, Any]
    survey: Survey = field(default_factory=Survey)
    pulse: Pulse = field(default_factory=Pulse)
    found: Conditions = field(default_factory=Conditions)
    doubted: Conditions = field(default_factory=Conditions)
