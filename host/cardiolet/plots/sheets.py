"""Sheets of a dozen short strips, with labels on their beats."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cardiolet.plots import paper
from cardiolet.recording import Recording

STRIP_SECONDS = 8.0
STRIPS = 12

_COLUMNS = 2
_ROW_INCHES, _TITLE_INCHES = 1.85, 0.6


def sheet(title: str, strips: int) -> tuple[Figure, list[Axes]]:
    rows = -(-strips // _COLUMNS)
    inches = rows * _ROW_INCHES + _TITLE_INCHES
    figure = Figure(figsize=(16, inches))
    top, bottom = 1 - _TITLE_INCHES / inches, 0.3 / inches
    grid = figure.add_gridspec(
        rows, _COLUMNS, left=0.03, right=0.96, top=top, bottom=bottom, wspace=0.13, hspace=0.32
    )
    figure.suptitle(title, parse_math=False, color=paper.INK, y=1 - 0.15 / inches)
    return figure, [figure.add_subplot(grid[at]) for at in range(strips)]


def draw_leads(axes: Axes, recording: Recording, start: float, room_below: float = 1) -> None:
    """One under another. `room_below` is for so many rows of labels."""
    fs = recording.fs
    first, stop = round(start * fs), min(round((start + STRIP_SECONDS) * fs), recording.length)
    leads = np.ma.masked_invalid(recording.read(first, stop))
    top = 0.0
    for lead, colour in zip(leads.T, (paper.INK, paper.FAINT, paper.FAINT), strict=False):
        if lead.count():
            lead = lead - lead.max() + top
            axes.plot(np.arange(first, stop) / fs, lead, color=colour, linewidth=0.7)
            top = float(lead.min())
    margin = max(-top, 1.0) * 0.16
    paper.rule(axes, start, start + STRIP_SECONDS, min(top, -1.0) - room_below * margin, margin)


def highlight(axes: Axes, t: float) -> None:
    axes.axvspan(t - 0.1, t + 0.1, color="#ffd54f", alpha=0.4, lw=0)


def label(axes: Axes, t: float, height: float, text: str, bold: bool) -> None:
    """`height` is a share of the strip's."""
    axes.text(
        t,
        height,
        text,
        transform=axes.get_xaxis_transform(),
        ha="center",
        va="center",
        fontsize=9,
        parse_math=False,
        color=paper.LABEL_COLOURS.get(text, paper.INK),
        weight="bold" if bold else "normal",
    )
