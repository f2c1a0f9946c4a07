"""The look of ECG paper, shared by the pictures."""

from io import BytesIO
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from cardiolet.formats.output import whole_file

INK = "#1b1f24"
FAINT = "#8a929c"
LABEL_COLOURS = {
    "N": "#4a5560",
    "V": "#c62828",
    "S": "#1565c0",
    "F": "#8e24aa",
    "Q": "#b26a00",
    "/": "#00796b",
}

_GRID = "#f3d6d3"


class Picture(Figure):
    """A figure that a notebook shows by itself, without pyplot."""

    def _repr_png_(self) -> bytes:
        self.savefig(png := BytesIO(), format="png", dpi=100)
        return png.getvalue()


def clock(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    return (
        f"{minutes // 60}:{minutes % 60:02}:{second:02}"
        if minutes >= 60
        else f"{minutes}:{second:02}"
    )


def rule(axes: Axes, start: float, stop: float, low_mv: float, high_mv: float) -> None:
    """Large squares of 0.2 s by 0.5 mV, as far as they can be told apart."""
    axes.set(xlim=(start, stop), ylim=(low_mv, high_mv))
    style = {"color": _GRID, "linewidth": 0.5, "zorder": 0}
    if stop - start <= 30:
        axes.vlines(np.arange(np.ceil(start * 5), stop * 5) / 5, low_mv, high_mv, **style)
    if high_mv - low_mv < 15:
        axes.hlines(np.arange(np.ceil(low_mv * 2), high_mv * 2) / 2, start, stop, **style)
    axes.xaxis.set_major_locator(MaxNLocator(12, steps=[1, 3, 6, 10], integer=True))
    axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    plain(axes)


def plain(axes: Axes) -> None:
    axes.xaxis.set_major_formatter(FuncFormatter(lambda seconds, _: clock(seconds)))
    axes.tick_params(labelsize=8, length=2, colors=FAINT)
    for spine in axes.spines.values():
        spine.set_visible(False)


def save(figure: Figure, path: Path) -> None:
    with whole_file(path) as draft:
        figure.savefig(draft, format="png", dpi=100)
