"""Trends: events gathered into 5 s epochs, and epochs into points (thesis, section 9.1)."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from statistics import fmean
from typing import Any

from cardiolet.timeline import Event

EPOCH_SECONDS = 5

Series = list[float | None]


@dataclass(slots=True)
class Epoch:
    rates: list[int] = field(default_factory=list)
    pvcs: int = 0
    svpbs: int = 0
    longest_run: int = 0
    st_uv: dict[int, int] = field(default_factory=dict)


class Trends:
    """With `kept_seconds`, older epochs are forgotten."""

    def __init__(self, kept_seconds: int | None = None) -> None:
        self.epochs: dict[int, Epoch] = {}
        """By their start over EPOCH_SECONDS."""
        self._kept = kept_seconds and kept_seconds // EPOCH_SECONDS
        self._run = 0

    def add(self, event: Event) -> None:
        kind = event["type"]
        if kind == "vitals" and event["hr"] is not None:
            self._epoch(event["t"]).rates.append(event["hr"])
        elif kind == "vitals":
            self._run = 0
        elif kind == "st" and event["valid"]:
            for t in (event["t"] - EPOCH_SECONDS / 2, event["t"]):  # It may just miss an epoch.
                self._epoch(t).st_uv[event["lead"]] = event["uv"]
        elif kind == "beat":
            epoch = self._epoch(event["t"])
            self._run = self._run + 1 if event["label"] == "V" else 0
            epoch.pvcs += event["label"] == "V"
            epoch.svpbs += event["label"] == "S"
            epoch.longest_run = max(epoch.longest_run, self._run)

    def points(
        self, start: int, count: int, step: int, lead_count: int, averaging: int = 0
    ) -> dict[str, Any]:
        """`count` points of `step` seconds each; None where nothing could be analysed.

        Ectopic beats are counted a minute, over the last `averaging` seconds if that is longer.
        """
        ends = [start + step * (index + 1) for index in range(count)]
        groups = [self._between(end - step, end) for end in ends]
        rates = [[rate for epoch in group for rate in epoch.rates] for group in groups]
        windows = [
            self._between(end - max(step, averaging), end) if group else []
            for end, group in zip(ends, groups, strict=True)
        ]
        return {
            "start": start,
            "step": step,
            "hr": [_mean(values) for values in rates],
            "hr_low": [min(values, default=None) for values in rates],
            "hr_high": [max(values, default=None) for values in rates],
            "pvc": [_mean(e.pvcs * 60 / EPOCH_SECONDS for e in window) for window in windows],
            "svpb": [_mean(e.svpbs * 60 / EPOCH_SECONDS for e in window) for window in windows],
            "run": [max((e.longest_run for e in group), default=None) for group in groups],
            "st": [
                [_mean(e.st_uv[lead] for e in group if lead in e.st_uv) for group in groups]
                for lead in range(lead_count)
            ],
        }

    def _between(self, start: int, stop: int) -> list[Epoch]:
        numbers = range(start // EPOCH_SECONDS, stop // EPOCH_SECONDS)
        return [self.epochs[number] for number in numbers if number in self.epochs]

    def _epoch(self, t: float) -> Epoch:
        number = int(t // EPOCH_SECONDS)
        if number not in self.epochs:
            self.epochs[number] = Epoch()
            while self._kept and (oldest := next(iter(self.epochs))) < number - self._kept:
                del self.epochs[oldest]
        return self.epochs[number]


def _mean(values: Iterable[float]) -> float | None:
    values = list(values)
    return round(fmean(values), 1) if values else None
