"""One picture of a run: the rate and alarms throughout, and one stretch in detail."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from cardiolet.formats.alarm_spans import Alarm, alarm_spans
from cardiolet.formats.results import ResultPaths, read_events
from cardiolet.paths import FIRMWARE
from cardiolet.plots import paper, trace
from cardiolet.recording import Recording
from cardiolet.timeline import Event

_STRIP_SECONDS = 7
_SHOWN_SECONDS = 3 * _STRIP_SECONDS
_MOST_STRIPS = 6  # A longer stretch is squeezed into these.
_PRIORITY_COLOURS = {"high": "#d32f2f", "medium": "#f2b100", "low": "#26a7c4"}
_SHOWN = "#e8f0fa"


def draw_analysis(
    recording: Recording,
    paths: ResultPaths,
    settings: Mapping[str, int | str] | None = None,
    firmware: Path = FIRMWARE,
    start: float | None = None,
) -> None:
    """Draw a finished run's events beside them."""
    events = partial(read_events, paths.events)
    paper.save(analysis_figure(recording, events, settings or {}, firmware, start), paths.plot)


def analysis_figure(
    recording: Recording,
    events: Callable[[], Iterable[Event]],
    settings: Mapping[str, int | str],
    firmware: Path,
    start: float | None = None,
    stop: float | None = None,
    lead: int = 0,
) -> Figure:
    """Without `start`, show the first high-priority alarm, or else the most varied beats."""
    first, end = recording.from_seconds, recording.from_seconds + recording.seconds
    alarms = alarm_spans(events())
    if start is None or stop is None:
        start = _most_eventful(events(), alarms) if start is None else start
        start = max(first, int(min(start, end - _SHOWN_SECONDS + 1)))
        left = math.ceil((end - start) / _STRIP_SECONDS) * _STRIP_SECONDS
        stop = start + min(max(left, _STRIP_SECONDS), _SHOWN_SECONDS)
    strips = min(_MOST_STRIPS, math.ceil(round((stop - start) / _STRIP_SECONDS, 6)) or 1)
    edges = np.linspace(start, stop, strips + 1)
    beats = [e for e in events() if e["type"] == "beat" and start <= e["t"] < stop]
    shown = trace.read_trace(recording, settings, firmware, lead, start, stop)

    lanes = max(2, len({alarm.name for alarm in alarms}))
    heights = [1.3, 0.19 * lanes + 0.2, *[2.3] * strips]
    figure = paper.Picture(figsize=(15, sum(heights) + 1), layout="constrained")
    rate_axes, alarm_axes, *strip_axes = figure.subplots(len(heights), height_ratios=heights)
    title = f"{recording.name}, lead {recording.lead_names[lead] or lead}"
    figure.suptitle(title, x=0.01, ha="left", weight="bold", color=paper.INK, parse_math=False)
    _draw_rate(rate_axes, events())
    _draw_alarms(alarm_axes, alarms, end, recording.seconds)
    for axes in (rate_axes, alarm_axes):
        paper.plain(axes)
        axes.axvspan(start, stop, color=_SHOWN, zorder=0)
        axes.set_xlim(first, max(end, first + 1))
        axes.xaxis.set_major_locator(MaxNLocator(10, steps=[1, 3, 6, 10], integer=True))
    rate_axes.tick_params(labelbottom=False, bottom=False)
    for axes, left, right in zip(strip_axes, edges, edges[1:], strict=False):
        trace.draw_strip(axes, shown, beats, left, right)
    trace.draw_legend(figure, shown)
    return figure


def _most_eventful(events: Iterable[Event], alarms: list[Alarm]) -> float:
    if urgent := [alarm.start for alarm in alarms if alarm.priority == "high"]:
        return urgent[0] - _SHOWN_SECONDS / 2
    labels = Counter(
        (int(event["t"] // _SHOWN_SECONDS), event["label"])
        for event in events
        if event["type"] == "beat" and event["label"] in "VSF"
    )
    interest: Counter[int] = Counter()
    for (place, _), count in labels.items():
        interest[place] += 3 + min(count, 5)
    return max(interest, key=interest.__getitem__, default=0) * _SHOWN_SECONDS


def _draw_rate(axes: Axes, events: Iterable[Event]) -> None:
    points = (
        (e["t"], e["hr"] if e["hr"] is not None else np.nan)
        for e in events
        if e["type"] == "vitals"
    )
    seconds, rates = np.fromiter(points, np.dtype((np.float64, 2))).T
    axes.plot(seconds, rates, color="#2e7d32", linewidth=1.2)
    axes.set_ylabel("heart rate, bpm", fontsize=9, color=paper.FAINT)
    axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    axes.grid(axis="y", color="#eceff1", linewidth=0.6)


def _draw_alarms(axes: Axes, alarms: list[Alarm], end: float, seconds: float) -> None:
    order = list(_PRIORITY_COLOURS)
    names = list(
        dict.fromkeys(a.name for a in sorted(alarms, key=lambda a: order.index(a.priority)))
    )
    for lane, name in enumerate(names):
        own = [alarm for alarm in alarms if alarm.name == name]
        spans = [(a.start, max((a.stop or end) - a.start, seconds / 800)) for a in own]
        axes.broken_barh(
            spans, (lane - 0.35, 0.7), color=[_PRIORITY_COLOURS[a.priority] for a in own], lw=0
        )
    axes.set_yticks(range(max(len(names), 1)), names or ["no alarms"])
    axes.set_ylim(max(len(names), 1) - 0.4, -0.6)
