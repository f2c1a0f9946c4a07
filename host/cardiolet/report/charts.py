"""A report's trends, one above another on a common time axis."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cardiolet.plots.paper import LABEL_COLOURS
from cardiolet.recording import Signal
from cardiolet.report.document import (
    ACCENT,
    FAINT,
    INK,
    PRIORITY_COLOURS,
    RULE,
    WIDTH_MM,
    Drawing,
    Text,
)
from cardiolet.report.findings import Findings
from cardiolet.report.spans import merged
from cardiolet.report.strips import long_runs
from cardiolet.wording import BEAT_NAMES

_LEFT, _RIGHT = 42, WIDTH_MM - 1
_GAP, _LANE_MM = 4.5, 3.4
_STEPS_SECONDS = (
    5,
    15,
    30,
    60,
    300,
    900,
    1800,
    3600,
    7200,
    3 * 3600,
    6 * 3600,
    12 * 3600,
    86400,
    7 * 86400,
)
_LEAD_COLOURS = (ACCENT, "#7b4bb7", "#c46a00")


def trends(found: Findings) -> list[Drawing]:
    seconds, beats = max(found.recording.seconds, 1), found.beats
    step = _step(seconds, 400)
    bins = _Bins(step, math.ceil(seconds / step))
    sheet = _Sheet(
        Drawing(0, "Trends of rate, ectopy, ST level and episodes"), found, seconds, step
    )
    _heart_rate(sheet, bins, found)
    _ectopy(sheet, step if seconds <= 600 else max(step, 60), found)
    _st(sheet, bins, found)
    runs = [long_runs(beats.ventricular), long_runs(beats.supraventricular)]
    sheet.lanes(
        "Episodes",
        [
            ("VF", found.spans("vfib"), INK),
            ("V runs", runs[0], LABEL_COLOURS["V"]),
            ("S runs", runs[1], LABEL_COLOURS["S"]),
            ("AF", found.spans("afib"), LABEL_COLOURS["F"]),
            ("Pauses", found.pauses, ACCENT),
            ("No ECG", _stretches(~found.analysed), FAINT),
        ],
    )
    alarms = found.log.alarms
    sheet.lanes(
        "Alarms",
        [
            (priority, [(a.start, a.stop) for a in alarms if a.priority == priority], colour)
            for priority, colour in PRIORITY_COLOURS.items()
        ],
    )
    sheet.time_axis()
    return [sheet.drawing]


class _Bins(NamedTuple):
    step: int
    size: int

    def sum(self, t: Signal, values: Signal | None = None) -> Signal:
        return np.bincount(self._places(t), values, self.size).astype(float)

    def mean(self, t: Signal, values: Signal) -> Signal:
        """NaN where there are none, here and below."""
        known = ~np.isnan(values)
        counts = self.sum(t[known])
        return self.sum(t[known], values[known]) / np.where(counts, counts, np.nan)

    def extremes(self, t: Signal, values: Signal) -> tuple[Signal, Signal]:
        low, high = np.full((2, self.size), np.nan)
        np.fmin.at(low, self._places(t), values)
        np.fmax.at(high, self._places(t), values)
        return low, high

    def _places(self, t: Signal) -> np.ndarray:
        return np.clip(t // self.step, 0, self.size - 1).astype(int)


def _heart_rate(sheet: "_Sheet", bins: _Bins, found: Findings) -> None:
    beats = found.beats
    mean = 60 / bins.mean(beats.t, 60 / beats.window_bpm)
    mean = np.where(np.isnan(mean), 60 / bins.mean(beats.t, beats.rate_intervals), mean)
    low, high = bins.extremes(beats.t, beats.window_bpm)
    kept = [(t, epoch.hr) for t, epoch in found.summaries.epochs if epoch.hr]
    mean = np.where(np.isnan(mean), bins.mean(*np.array(kept, float).reshape(-1, 2).T), mean)
    sheet.panel("Heart rate", "bpm, mean and range", 44, 0, _top(np.fmax(high, mean), 50, 150), 50)
    sheet.bars(low, high, bins.step, "#bfe0e2")
    sheet.curve(mean, ACCENT)


def _ectopy(sheet: "_Sheet", step: int, found: Findings) -> None:
    beats, bins = found.beats, _Bins(step, math.ceil(sheet.seconds / step))
    unit = f"beats in {step} s" if step < 60 else f"beats in {step // 60} min"
    for label, field in (("V", "pvcs"), ("S", "svpbs")):
        counts = bins.sum(beats.t[beats.labels == label])
        kept = [(t, getattr(epoch, field)) for t, epoch in found.summaries.epochs]
        t, by_the_board = np.array(kept).reshape(-1, 2).T
        counts = np.where(bins.sum(beats.t), counts, bins.sum(t, by_the_board))
        sheet.panel(BEAT_NAMES[label], unit, 16, 0, _top(counts, 10, 10))
        sheet.bars(0 * counts, counts, step, LABEL_COLOURS[label])


def _st(sheet: "_Sheet", bins: _Bins, found: Findings) -> None:
    rows = [found.log.st(lead).T for lead in range(len(found.leads))]
    # A level stands for the 5 s before it, and may just miss their bin.
    levels = [bins.mean(np.append(t - 2.5, t), np.tile(uv, 2)) for t, uv, _ in rows]
    reach = _top(np.abs(np.concatenate(levels)), 100, 200)
    sheet.panel("ST level", "µV", 28, -reach, reach, reach // 2)
    for index, (name, uv) in enumerate(zip(found.leads, levels, strict=True)):
        sheet.curve(uv, _LEAD_COLOURS[index])
        sheet.key(index, name[:14], _LEAD_COLOURS[index])


def _stretches(seconds: np.ndarray) -> list[tuple[float, float]]:
    edges = np.flatnonzero(np.diff(seconds, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _step(seconds: float, most: int) -> int:
    return next((step for step in _STEPS_SECONDS if seconds <= step * most), _STEPS_SECONDS[-1])


def _top(values: Signal, unit: int, least: int) -> int:
    return max(least, unit * math.ceil(np.nan_to_num(values).max() / unit))


@dataclass
class _Sheet:
    """Draws in the panel added last."""

    drawing: Drawing
    found: Findings
    seconds: float
    step: int
    top: float = 0
    height: float = 0
    low: float = 0
    high: float = 1

    def panel(self, title: str, unit: str, height: float, low: int, high: int, by: int = 0) -> None:
        self._begin(title, height)
        self.low, self.high = low, high
        self.drawing.texts.append(Text(0, self.top + 6.2, unit, 2.4, FAINT))
        levels = np.arange(low, high + 1, max(by or high // 2, (high - low) // 8))
        y = self._y(levels)
        self.drawing.segments((_LEFT, y, _RIGHT, y), RULE, 0.15)
        for level, at in zip(levels, y, strict=True):
            self.drawing.texts.append(Text(_LEFT - 1.5, at + 0.8, f"{level:g}", 2.2, FAINT, "end"))

    def lanes(self, title: str, lanes: Sequence[tuple[str, Sequence[tuple], str]]) -> None:
        """Each has a name, things that begin with their start and stop, and a colour."""
        self._begin(title, _LANE_MM * len(lanes))
        for index, (name, spans, colour) in enumerate(lanes):
            y = self.top + _LANE_MM * (index + 0.5)
            self.drawing.texts.append(Text(_LEFT - 1.5, y + 0.8, name, 2.2, FAINT, "end"))
            self.drawing.line([_LEFT, _RIGHT], y, RULE, 0.15)
            edges = self._x(np.array([span[:2] for span in spans]).reshape(-1, 2))
            for left, right in merged((left, max(right, left + 0.4)) for left, right in edges):
                self.drawing.line([left, right], y, colour, _LANE_MM - 0.8)

    def _begin(self, title: str, height: float) -> None:
        drawing, x = self.drawing, self._x(self._ticks())
        self.top, self.height = drawing.height + 1.5, height
        drawing.height += height + _GAP
        drawing.texts.append(Text(0, self.top + 2.6, title, 2.9, bold=True))
        drawing.segments((x, self.top, x, self.top + height), RULE, 0.15)

    def key(self, index: int, name: str, colour: str) -> None:
        self.drawing.texts.append(
            Text(0, self.top + 10 + 3.4 * index, name, 2.4, colour, bold=True)
        )

    def curve(self, values: Signal, colour: str) -> None:
        x = self._x((np.arange(len(values)) + 0.5) * self.step)
        self.drawing.line(x, self._y(values), colour, 0.35)

    def bars(self, lows: Signal, highs: Signal, step: int, colour: str) -> None:
        edges = self._x(np.arange(len(lows) + 1) * step)
        x, width = (edges[:-1] + edges[1:]) / 2, 0.85 * (edges[1] - edges[0])
        last = np.arange(len(lows)) == len(lows) - 1
        for part, wide in ((~last, width), (last, 0.85 * (edges[-1] - edges[-2]))):
            ends = x[part], self._y(lows[part]), x[part], self._y(highs[part])
            self.drawing.segments(ends, colour, wide)

    def time_axis(self) -> None:
        ticks = self._ticks()
        for t, x in zip(ticks, self._x(ticks), strict=True):
            anchor = "end" if x > _RIGHT - 5 else "middle"
            self.drawing.texts.append(
                Text(x, self.drawing.height + 0.6, self.found.times.at(t), 2.3, FAINT, anchor)
            )
        self.drawing.height += 2

    def _ticks(self) -> np.ndarray:
        return np.array(
            self.found.times.ticks(_step(self.seconds, 13 if self.seconds <= 86400 else 9))
        )

    def _x(self, seconds: np.ndarray) -> np.ndarray:
        return _LEFT + (_RIGHT - _LEFT) * np.clip(seconds / self.seconds, 0, 1)

    def _y(self, values: np.ndarray) -> np.ndarray:
        share = (np.array(values, dtype=float) - self.low) / (self.high - self.low)
        return self.top + self.height * (1 - share)
