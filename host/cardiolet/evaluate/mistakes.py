"""Every mistaken beat of a record in its context, a dozen strips to a sheet."""

import glob
from bisect import bisect_left
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cardiolet.evaluate.beats import NO_BEAT, Pair
from cardiolet.plots import paper
from cardiolet.recording import Recording

_STRIP_SECONDS = 8.0
_CONTEXT_SECONDS = 2.0
_ROWS, _COLUMNS = 6, 2


def is_mistake(pair: Pair) -> bool:
    """Whether it counts against the QRS, V or S figures."""
    if pair.reference in NO_BEAT or pair.test in NO_BEAT:
        return True
    blamed = {"N": "VS", "F": "S", "Q": "", "V": "NSFQ", "S": "NVFQ"}
    return pair.test in blamed[pair.reference]


def draw_mistakes(recording: Recording, pairs: Sequence[Pair], folder: Path, name: str) -> None:
    """Write NAME-001.png and so on, in place of any earlier sheets."""
    for stale in folder.glob(f"{glob.escape(name)}-[0-9][0-9][0-9].png"):
        stale.unlink()
    starts: list[float] = []
    for seconds in (pair.sample / recording.fs for pair in pairs if is_mistake(pair)):
        if not starts or seconds > starts[-1] + _STRIP_SECONDS - _CONTEXT_SECONDS / 2:
            starts.append(max(0.0, seconds - _CONTEXT_SECONDS))
    for sheet, first in enumerate(range(0, len(starts), _ROWS * _COLUMNS), 1):
        figure = Figure(figsize=(16, 11))
        grid = figure.add_gridspec(
            _ROWS, _COLUMNS, left=0.03, right=0.99, top=0.95, bottom=0.03, wspace=0.06
        )
        figure.suptitle(
            f"{name} ({', '.join(recording.lead_names)}), in mV. Reference above, monitor below.",
            parse_math=False,
            color=paper.INK,
            y=0.985,
        )
        for start, place in zip(starts[first:], grid, strict=False):  # pyright: ignore[reportArgumentType]
            _draw_strip(figure.add_subplot(place), recording, pairs, start)
        paper.save(figure, folder / f"{name}-{sheet:03}.png")


def _draw_strip(axes: Axes, recording: Recording, pairs: Sequence[Pair], start: float) -> None:
    fs = recording.fs
    first, stop = round(start * fs), min(round((start + _STRIP_SECONDS) * fs), recording.length)
    leads = np.ma.masked_invalid(recording.read(first, stop))
    top = 0.0
    for lead, colour in zip(leads.T, (paper.INK, paper.FAINT, paper.FAINT), strict=False):
        if lead.count():
            lead = lead - lead.max() + top
            axes.plot(np.arange(first, stop) / fs, lead, color=colour, linewidth=0.7)
            top = float(lead.min())
    margin = max(-top, 1.0) * 0.16
    paper.rule(axes, start, start + _STRIP_SECONDS, min(top, -1.0) - margin, margin)
    low, high = (bisect_left(pairs, at, key=lambda pair: pair.sample) for at in (first, stop))
    for pair in pairs[low:high]:
        if wrong := is_mistake(pair):
            axes.axvspan(
                pair.sample / fs - 0.1, pair.sample / fs + 0.1, color="#ffd54f", alpha=0.4, lw=0
            )
        for label, sample, height in (
            (pair.reference, pair.reference_sample, 0.94),
            (pair.test, pair.test_sample, 0.05),
        ):
            if sample is not None:
                axes.text(
                    sample / fs,
                    height,
                    label,
                    transform=axes.get_xaxis_transform(),
                    ha="center",
                    va="center",
                    fontsize=9,
                    color=paper.LABEL_COLOURS[label],
                    weight="bold" if wrong else "normal",
                )
