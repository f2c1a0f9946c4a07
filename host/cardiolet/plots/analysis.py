"""One picture of a run: the rate and alarms throughout, and twenty seconds in detail."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from cardiolet.api import Alarm, alarm_spans
from cardiolet.formats.results import read_events
from cardiolet.plots import paper
from cardiolet.recording import Recording, Signal
from cardiolet.sim import taps
from cardiolet.timeline import SAMPLE_HZ, Event, latency_samples

_STRIP_SECONDS = 7
_STRIPS = 3
_SHOWN_SECONDS = _STRIP_SECONDS * _STRIPS
_REPLAYED_SECONDS = 600  # A later place is replayed from this long before it, not from the start.
_REPLAY_STEP_SECONDS = 3  # A whole number of blocks, and of the compressor's adaptations.
_PRIORITY_COLOURS = {"high": "#d32f2f", "medium": "#f2b100", "low": "#26a7c4"}
_SEGMENT, _MORPH, _SHOWN = "#1565c0", "#ff9f1c", "#e8f0fa"


class _Lead(NamedTuple):
    """One lead as the firmware saw it. Vertices and morphs index its samples."""

    seconds: Signal
    mv: Signal
    vertices: taps.Integers
    morphs: taps.Integers


def draw_analysis(
    recording: Recording,
    settings: Mapping[str, int | str],
    events: Path,
    picture: Path,
    start: float | None = None,
) -> None:
    """Without `start`, show the first high-priority alarm, or else the most varied beats."""
    alarms = alarm_spans(read_events(events))
    if start is None:
        start = _most_eventful(read_events(events), alarms)
    start = max(0, int(min(start, recording.seconds - _SHOWN_SECONDS + 1)))
    strips = min(_STRIPS, max(1, int(np.ceil((recording.seconds - start) / _STRIP_SECONDS))))
    stop = start + strips * _STRIP_SECONDS
    beats = [e for e in read_events(events) if e["type"] == "beat" and start <= e["t"] < stop]
    lead = _replay(recording, settings, start, stop)

    lanes = max(2, len({alarm.name for alarm in alarms}))
    heights = [1.3, 0.19 * lanes + 0.2, *[2.3] * strips]
    figure = Figure(figsize=(15, sum(heights) + 1), layout="constrained")
    rate_axes, alarm_axes, *strip_axes = figure.subplots(len(heights), height_ratios=heights)
    title = f"{recording.name}, lead {recording.lead_names[0] or 0}"
    figure.suptitle(title, x=0.01, ha="left", weight="bold", color=paper.INK, parse_math=False)
    _draw_rate(rate_axes, read_events(events))
    _draw_alarms(alarm_axes, alarms, recording.seconds)
    for axes in (rate_axes, alarm_axes):
        paper.plain(axes)
        axes.axvspan(start, stop, color=_SHOWN, zorder=0)
        axes.set_xlim(0, max(recording.seconds, 1))
        axes.xaxis.set_major_locator(MaxNLocator(10, steps=[1, 3, 6, 10], integer=True))
    rate_axes.tick_params(labelbottom=False, bottom=False)
    for number, axes in enumerate(strip_axes):
        _draw_strip(axes, lead, beats, start + number * _STRIP_SECONDS)
    _draw_legend(figure)
    paper.save(figure, picture)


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


def _replay(
    recording: Recording, settings: Mapping[str, int | str], start: int, stop: int
) -> _Lead:
    """Run the firmware again with taps, which would be too much data for a whole day."""
    begin = max(0, start - _REPLAYED_SECONDS) // _REPLAY_STEP_SECONDS * _REPLAY_STEP_SECONDS
    first = round(begin * recording.fs)
    excerpt = replace(
        recording,
        length=min(recording.length, round((stop + 1) * recording.fs)) - first,
        read=lambda low, high: recording.read(first + low, first + high),
        read_pulse=None,
    )
    history = taps.record(excerpt, settings)
    mv = history.smooth[0] / 1000
    seconds = begin + (np.arange(len(mv)) - latency_samples()) / SAMPLE_HZ
    vertices, morphs = history.vertices[0], history.morphs[0]
    low = int(np.searchsorted(seconds, start - 1))
    inside = (morphs[:, 0] >= low) & (morphs[:, 2] < len(mv))
    return _Lead(
        seconds[low:],
        mv[low:],
        vertices[vertices >= low] - low,
        morphs[inside] - [low, low, low, 0],
    )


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


def _draw_alarms(axes: Axes, alarms: list[Alarm], end: float) -> None:
    order = list(_PRIORITY_COLOURS)
    names = list(
        dict.fromkeys(a.name for a in sorted(alarms, key=lambda a: order.index(a.priority)))
    )
    for lane, name in enumerate(names):
        own = [alarm for alarm in alarms if alarm.name == name]
        spans = [(a.start, max((a.stop or end) - a.start, end / 800)) for a in own]
        axes.broken_barh(
            spans, (lane - 0.35, 0.7), color=[_PRIORITY_COLOURS[a.priority] for a in own], lw=0
        )
    axes.set_yticks(range(max(len(names), 1)), names or ["no alarms"])
    axes.set_ylim(max(len(names), 1) - 0.4, -0.6)


def _draw_strip(axes: Axes, lead: _Lead, beats: list[Event], start: int) -> None:
    """The trace, and below it the same as segments, under morphs as strong as their quality."""
    stop = start + _STRIP_SECONDS
    low, high = min(lead.mv.min(initial=0), -0.25), max(lead.mv.max(initial=0), 0.25)
    drop = 0.9 * (high - low)
    points = np.column_stack([lead.seconds, lead.mv - drop])
    quality = lead.morphs[:, 3]
    strength = np.clip(quality / np.percentile(quality, 90), 0.1, 1) if len(quality) else np.ones(1)
    axes.plot(lead.seconds, lead.mv, color=paper.INK, linewidth=0.9)
    triangles = PolyCollection(list(points[lead.morphs[:, :3]]), facecolors=_MORPH, linewidths=0)
    triangles.set_alpha((0.75 * strength).tolist())
    axes.add_collection(triangles)
    axes.plot(*points[lead.vertices].T, color=_SEGMENT, linewidth=0.7, marker="o", markersize=1.6)
    paper.rule(axes, start, stop, low - drop * 1.05, high + drop * 0.28)
    axes.set_yticks([tick for tick in MaxNLocator(4).tick_values(low, high) if low <= tick <= high])
    axes.set_ylabel("mV", fontsize=9, color=paper.FAINT)
    for beat in (beat for beat in beats if start <= beat["t"] < stop):
        axes.text(
            beat["t"],
            0.94,
            beat["label"],
            transform=axes.get_xaxis_transform(),
            ha="center",
            va="center",
            fontsize=11,
            weight="normal" if beat["label"] == "N" else "bold",
            color=paper.LABEL_COLOURS[beat["label"]],
        )


def _draw_legend(figure: Figure) -> None:
    labels = "N normal  V ventricular  S supraventricular  F fusion  / paced  Q unknown"
    handles = [
        Line2D([], [], color=paper.INK, label="filtered trace"),
        Line2D([], [], color=_SEGMENT, linewidth=0.7, marker="o", markersize=2, label="segments"),
        Patch(color=_MORPH, alpha=0.75, label="morphs, darker with R-wave quality"),
        Patch(color="none", label=labels.replace("  ", "     ")),
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=4, frameon=False, fontsize=9)
