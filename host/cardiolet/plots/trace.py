"""One lead in strips with its beats' labels, and the segments and morphs that the firmware saw."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from cardiolet.errors import InputError
from cardiolet.plots import paper
from cardiolet.recording import Recording, Signal
from cardiolet.sim.stages import Stages, replay_stages
from cardiolet.timeline import Event

_DETAILED_SECONDS = 60  # Segments cannot be told apart in a longer stretch,
_LABELLED_BEATS = 100  # nor letters in a strip with more beats.
_COLUMNS = 12_000
_SEGMENT, _MORPH = "#1565c0", "#ff9f1c"


class Trace(NamedTuple):
    seconds: Signal
    mv: Signal
    vertices: Signal | None = None
    """Their times. None for the input as it is."""
    morphs: Signal = np.empty((0, 4))
    """Rows of three times and a quality."""


def read_trace(
    recording: Recording,
    settings: Mapping[str, int | str],
    firmware: Path,
    lead: int,
    start: float,
    stop: float,
) -> Trace:
    if stop - start <= _DETAILED_SECONDS:
        with suppress(InputError):  # An earlier release's firmware has no taps.
            stages = replay_stages(recording, settings, firmware, start - 1, stop + 1)
            if len(stages.t):
                return _filtered(stages, lead)
    return _envelope(recording.excerpt(start, stop), lead)


def _filtered(stages: Stages, lead: int) -> Trace:
    vertices, morphs = (
        [[row[key] for key in keys] for row in stages.rows[name] if row["lead"] == lead]
        for name, keys in (("vertices", ["t"]), ("morphs", ["start", "t", "stop", "quality"]))
    )
    return Trace(stages.t, stages.smooth[:, lead], np.ravel(vertices), np.reshape(morphs, (-1, 4)))


def _envelope(recording: Recording, lead: int) -> Trace:
    """The lowest and highest sample of each column of the picture, read piece by piece."""
    step = max(1, recording.length // _COLUMNS)
    extremes = [np.empty((0, 2))]
    for first in range(0, recording.length, 100 * step):
        mv = recording.read(first, min(first + 100 * step, recording.length))[:, lead]
        edges = np.arange(0, len(mv), step)
        extremes.append(np.column_stack([f.reduceat(mv, edges) for f in (np.fmin, np.fmax)]))
    mv = np.concatenate(extremes).ravel()
    return Trace(recording.from_seconds + np.arange(len(mv)) // 2 * step / recording.fs, mv)


def draw_strip(axes: Axes, trace: Trace, beats: list[Event], start: float, stop: float) -> None:
    known = trace.mv[np.isfinite(trace.mv)]
    low, high = (known.min(), known.max()) if known.size else (0.0, 0.0)
    spare = max(0, 0.5 - (high - low)) / 2
    low, high = low - spare, high + spare
    axes.plot(trace.seconds, trace.mv, color=paper.INK, linewidth=0.9)
    below = 0.05 * (high - low)
    if trace.vertices is not None:
        _draw_shapes(axes, trace, trace.vertices, 0.9 * (high - low))
        below = 0.95 * (high - low)
    paper.rule(axes, start, stop, low - below, high + 0.25 * (high - low))
    axes.set_yticks([tick for tick in MaxNLocator(4).tick_values(low, high) if low <= tick <= high])
    axes.set_ylabel("mV", fontsize=9, color=paper.FAINT)
    _draw_labels(axes, [beat for beat in beats if start <= beat["t"] < stop])


def _draw_shapes(axes: Axes, trace: Trace, vertices: Signal, drop: float) -> None:
    """Below the trace, the same as segments, under morphs as strong as their quality."""

    def points(seconds: Signal) -> Signal:
        return np.stack([seconds, np.interp(seconds, trace.seconds, trace.mv) - drop], axis=-1)

    if len(quality := trace.morphs[:, 3]):
        triangles = PolyCollection(list(points(trace.morphs[:, :3])), facecolors=_MORPH, lw=0)
        strength = np.clip(quality / max(np.percentile(quality, 90), 1), 0.1, 1)
        triangles.set_alpha((0.75 * strength).tolist())
        axes.add_collection(triangles)
    axes.plot(*points(vertices).T, color=_SEGMENT, linewidth=0.7, marker="o", markersize=1.6)


def _draw_labels(axes: Axes, beats: list[Event]) -> None:
    """Letters; or where they would not fit, a tick in its colour for each beat that is not N."""
    on_top = axes.get_xaxis_transform()
    for label, colour in paper.LABEL_COLOURS.items():
        times = [beat["t"] for beat in beats if beat["label"] == label]
        if len(beats) <= _LABELLED_BEATS:
            style = {"size": 11, "weight": "normal" if label == "N" else "bold", "color": colour}
            for t in times:
                axes.text(t, 0.94, label, style, transform=on_top, ha="center", va="center")
        elif label != "N":
            axes.vlines(times, 0.9, 0.98, colors=colour, linewidth=1, transform=on_top)


def draw_legend(figure: Figure, trace: Trace) -> None:
    handles: list[Line2D | Patch] = [Line2D([], [], color=paper.INK, label="input")]
    if trace.vertices is not None:
        handles = [
            Line2D([], [], color=paper.INK, label="filtered trace"),
            Line2D([], [], color=_SEGMENT, lw=0.7, marker="o", markersize=2, label="segments"),
            Patch(color=_MORPH, alpha=0.75, label="morphs, darker with R-wave quality"),
        ]
    names = "N normal", "V ventricular", "S supraventricular", "F fusion", "/ paced", "Q unknown"
    handles += [Patch(color=paper.LABEL_COLOURS[name[0]], label=name) for name in names]
    figure.legend(
        handles=handles, loc="outside lower center", ncols=len(handles), frameon=False, fontsize=9
    )
