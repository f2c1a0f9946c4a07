"""The histogram of the NN intervals, their Poincaré plot and their spectrum, side by side."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cardiolet.report.document import ACCENT, FAINT, INK, RULE, Box, Drawing, Text
from cardiolet.report.variability import BANDS_HZ, Spectrum, Variability

_TOP, _HEIGHT = 7, 56
_BIN_MS = 1000 / 128  # The Task Force's.
_CELLS = 112
_SHADES = ("#8fc5c9", "#3f9aa1", "#0b5960")
_BAND_COLOURS = {"VLF": "#c9cfd6", "LF": "#7fbfc4", "HF": "#d9b38c"}


@dataclass
class _Axes:
    drawing: Drawing
    left: float
    width: float
    across: tuple[float, float]
    up: tuple[float, float]

    def x(self, values: ArrayLike) -> np.ndarray:
        return np.interp(
            np.asarray(values, float), self.across, (self.left, self.left + self.width)
        )

    def y(self, values: ArrayLike) -> np.ndarray:
        return np.interp(np.asarray(values, float), self.up, (_TOP + _HEIGHT, _TOP))

    def frame(self, title: str, unit: str, across_name: str) -> None:
        drawing, bottom, right = self.drawing, _TOP + _HEIGHT, self.left + self.width
        across, up = _ticks(*self.across), _ticks(*self.up)
        drawing.segments((self.x(across), _TOP, self.x(across), bottom), RULE, 0.15)
        drawing.segments((self.left, self.y(up), right, self.y(up)), RULE, 0.15)
        for value, x in zip(across, self.x(across), strict=True):
            drawing.texts.append(Text(x, bottom + 3.2, f"{value:g}", 2.2, FAINT, "middle"))
        for value, y in zip(up, self.y(up), strict=True):
            drawing.texts.append(Text(self.left - 1.2, y + 0.8, f"{value:g}", 2.2, FAINT, "end"))
        drawing.texts += [
            Text(self.left, 4.6, title, 2.9, bold=True),
            Text(right, 4.6, unit, 2.4, FAINT, "end"),
            Text(self.left + self.width / 2, bottom + 7, across_name, 2.4, FAINT, "middle"),
        ]


def draw(hrv: Variability) -> Drawing:
    drawing = Drawing(_TOP + _HEIGHT + 9, "NN intervals: histogram, Poincaré plot and spectrum")
    limits = (
        100 * math.floor(hrv.nn_ms.min() / 100 - 0.2),
        100 * math.ceil(hrv.nn_ms.max() / 100 + 0.2),
    )
    counts, edges = np.histogram(hrv.nn_ms, np.arange(limits[0], limits[1] + _BIN_MS, _BIN_MS))
    axes = _Axes(drawing, 10, 72, limits, (0, 1.05 * counts.max()))
    axes.frame("NN intervals", "count", "ms")
    x, width = axes.x(edges[:-1] + _BIN_MS / 2), axes.width * _BIN_MS / (limits[1] - limits[0])
    drawing.segments((x, axes.y(0), x, axes.y(counts)), ACCENT, 0.9 * width)
    _poincare(_Axes(drawing, 102, _HEIGHT, limits, limits), hrv)
    if hrv.spectrum:
        _spectrum(drawing, hrv.spectrum)
    return drawing


def _poincare(axes: _Axes, hrv: Variability) -> None:
    """Darker where the points are denser, so that a day's take no more room than an hour's."""
    axes.frame("Poincaré plot", "next NN, ms", "NN, ms")
    drawing, size = axes.drawing, _HEIGHT / _CELLS
    drawing.line(axes.x(axes.across), axes.y(axes.up), RULE, 0.2)
    counts, edges, _ = np.histogram2d(
        hrv.pairs_ms[0], hrv.pairs_ms[1], _CELLS, (axes.across, axes.up)
    )
    across, up = np.nonzero(counts)
    shades = np.minimum(3 * np.log(counts[across, up]) // np.log(counts.max() + 1), 2)
    for shade, colour in enumerate(_SHADES):
        x, y = axes.x(edges[across[shades == shade]]), axes.y(edges[up[shades == shade]]) - size / 2
        drawing.segments((x, y, x + size, y), colour, size)
    angles, centre = np.linspace(0, 2 * np.pi, 73), hrv.pairs_ms.mean()
    along, athwart = hrv.sd2_ms * np.cos(angles), hrv.sd1_ms * np.sin(angles)
    ellipse = (centre + (along + sign * athwart) / np.sqrt(2) for sign in (-1, 1))
    drawing.line(axes.x(next(ellipse)), axes.y(next(ellipse)), "#c46a00", 0.3)
    for row, (name, ms) in enumerate((("SD1", hrv.sd1_ms), ("SD2", hrv.sd2_ms))):
        drawing.texts.append(
            Text(axes.left + 1.5, _TOP + 4 + 3.6 * row, f"{name} {ms:.1f} ms", 2.5)
        )


def _spectrum(drawing: Drawing, spectrum: Spectrum) -> None:
    """Scaled to the two upper bands, above which the lowest usually towers."""
    hz, density = spectrum.hz[spectrum.hz <= 0.5], spectrum.density[spectrum.hz <= 0.5] / 1000
    top = max(2 * density[hz >= BANDS_HZ["LF"][0]].max(), 1e-3)
    axes = _Axes(drawing, 178, 80, (0, 0.5), (0, top))
    axes.frame("Spectrum", "1000 ms² / Hz", "Hz")
    for row, (band, (low, high)) in enumerate(BANDS_HZ.items()):
        inside, colour = (hz >= low) & (hz < high), _BAND_COLOURS[band]
        x = axes.x(hz[inside])
        drawing.segments((x, axes.y(0), x, axes.y(density[inside])), colour, 1.3 * (x[1] - x[0]))
        y = _TOP + 4 + 3.6 * row
        drawing.boxes.append(Box(227, y - 2, 2.2, 2.2, colour))
        drawing.texts.append(Text(230.5, y, f"{band} {low:g} to {high:g} Hz", 2.3))
    drawing.line(axes.x(hz), axes.y(density), INK, 0.2)


def _ticks(low: float, high: float) -> np.ndarray:
    decade = 10 ** math.floor(math.log10((high - low) / 6))
    step = next(size * decade for size in (1, 2, 5, 10) if (high - low) / (size * decade) <= 7)
    return step * np.arange(math.ceil(low / step), math.floor(high / step + 1e-9) + 1)
