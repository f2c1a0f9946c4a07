"""A report's trends, one above another on a common time axis."""

import math
from dataclasses import dataclass

import numpy as np

from cardiolet.report.document import (
    ACCENT,
    FAINT,
    PRIORITY_COLOURS,
    RULE,
    WIDTH_MM,
    Box,
    Drawing,
    Text,
)
from cardiolet.report.findings import Findings
from cardiolet.trends import Series
from cardiolet.wording import PRIORITIES, clock

_LEFT, _RIGHT = 42, WIDTH_MM - 1
_GAP = 4.5
_STEPS_SECONDS = (5, 15, 30, 60, 300, 900, 1800, 3600, 3 * 3600, 6 * 3600, 86400, 7 * 86400)
_LEAD_COLOURS = (ACCENT, "#7b4bb7", "#c46a00")


def trends(found: Findings) -> list[Drawing]:
    seconds, leads = found.recording.seconds, found.recording.lead_names
    step = _step(seconds, 400)
    points = found.trends.points(0, math.ceil(seconds / step), step, len(leads), averaging=30)
    sheet = _Sheet(
        Drawing(0, "Trends of heart rate, ectopic beats, ST level and alarms"), seconds, step
    )

    sheet.panel("Heart rate", "bpm, mean and range", 26, 0, _top(points["hr_high"], 50, 150))
    sheet.bars(points["hr_low"], points["hr_high"], "#bfe0e2")
    sheet.curve(points["hr"], ACCENT)
    for key, title, unit, colour, least in (
        ("pvc", "PVCs", "a minute", "#c62828", 20),
        ("run", "Longest run", "ventricular beats", "#8e2450", 10),
        ("svpb", "SVPBs", "a minute", "#1565c0", 20),
    ):
        sheet.panel(title, unit, 11, 0, _top(points[key], 10, least))
        sheet.bars([0] * len(points[key]), points[key], colour)
    reach = _top([abs(uv) for lead in points["st"] for uv in lead if uv is not None], 100, 200)
    sheet.panel("ST level", "µV", 16, -reach, reach)
    for index, (name, levels) in enumerate(zip(leads, points["st"], strict=True)):
        sheet.curve(levels, _LEAD_COLOURS[index])
        sheet.key(index, name[:8], _LEAD_COLOURS[index])
    sheet.panel("Alarms", "high, medium, low", 9, 0, 3, scale=False)
    for episode in found.episodes:
        rank, colour = PRIORITIES[episode.priority], PRIORITY_COLOURS[episode.priority]
        sheet.span(episode.start, episode.stop, rank, colour)
    sheet.time_axis()
    return [sheet.drawing]


def _step(seconds: float, most: int) -> int:
    return next((step for step in _STEPS_SECONDS if seconds <= step * most), _STEPS_SECONDS[-1])


def _top(values: Series, unit: int, least: int) -> int:
    return max(least, unit * math.ceil(max(filter(None, values), default=0) / unit))


@dataclass
class _Sheet:
    """Draws in the panel added last."""

    drawing: Drawing
    seconds: float
    step: int
    top: float = 0
    height: float = 0
    low: float = 0
    high: float = 1

    def panel(
        self, title: str, unit: str, height: float, low: int, high: int, scale: bool = True
    ) -> None:
        drawing = self.drawing
        self.top, self.height, self.low, self.high = drawing.height + 1.5, height, low, high
        drawing.height += height + _GAP
        drawing.texts.append(Text(0, self.top + 2.6, title, 2.9, bold=True))
        drawing.texts.append(Text(0, self.top + 6.2, unit, 2.4, FAINT))
        levels = np.linspace(low, high, 3 if height > 12 else 2)
        y, x = self._y(levels), self._x(self._ticks())
        drawing.segments((_LEFT, y, _RIGHT, y), RULE, 0.15)
        drawing.segments((x, self.top, x, self.top + height), RULE, 0.15)
        for level, at in zip(levels, y, strict=True) if scale else ():
            drawing.texts.append(Text(_LEFT - 1.5, at + 0.8, f"{level:g}", 2.2, FAINT, "end"))

    def key(self, index: int, name: str, colour: str) -> None:
        self.drawing.texts.append(
            Text(6, self.top + 6.2 + 3.2 * index, name, 2.4, colour, bold=True)
        )

    def curve(self, values: Series, colour: str) -> None:
        self.drawing.line(self._centres(len(values)), self._y(values), colour, 0.35)

    def bars(self, lows: Series, highs: Series, colour: str) -> None:
        x = self._centres(len(lows))
        width = min(2, 0.85 * (_RIGHT - _LEFT) * self.step / self.seconds)
        self.drawing.segments((x, self._y(lows), x, self._y(highs)), colour, width)

    def span(self, start: float, stop: float, level: int, colour: str) -> None:
        left, right = self._x(np.array([start, stop]))
        box = Box(left, self._y([level])[0] + 0.3, max(right - left, 0.4), 2.4, colour)
        self.drawing.boxes.append(box)

    def time_axis(self) -> None:
        ticks = self._ticks()
        for t, x in zip(ticks, self._x(ticks), strict=True):
            anchor = "end" if x > _RIGHT - 5 else "middle"
            self.drawing.texts.append(
                Text(x, self.drawing.height + 0.6, clock(t), 2.3, FAINT, anchor)
            )
        self.drawing.height += 2

    def _ticks(self) -> np.ndarray:
        return np.arange(0, self.seconds + 1e-6, _step(self.seconds, 13))

    def _centres(self, count: int) -> np.ndarray:
        return self._x((np.arange(count) + 0.5) * self.step)

    def _x(self, seconds: np.ndarray) -> np.ndarray:
        return _LEFT + (_RIGHT - _LEFT) * np.clip(seconds / self.seconds, 0, 1)

    def _y(self, values: Series | np.ndarray) -> np.ndarray:
        share = (np.array(values, dtype=float) - self.low) / (self.high - self.low)
        return self.top + self.height * (1 - share)
