"""Strips and beat families on ECG paper."""

import warnings
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.signal import butter, sosfiltfilt

from cardiolet.plots.paper import LABEL_COLOURS
from cardiolet.recording import Recording, Signal
from cardiolet.report.beats import Beats
from cardiolet.report.document import ACCENT, FAINT, INK, WIDTH_MM, Box, Drawing, Text
from cardiolet.report.findings import Findings
from cardiolet.report.strips import ROW_SECONDS, Strip, Wish
from cardiolet.wording import BEAT_NAMES

MM_PER_SECOND = 25
MM_PER_MV = 10

_MARGIN_MM = WIDTH_MM - ROW_SECONDS * MM_PER_SECOND  # Holds the calibration pulse.
_LABELS_MM = 10
_HEADING_MM, _MOST_HEADINGS = 4.2, 9
_MOST_SQUARES = {1: 13, 2: 13, 3: 21}  # Of 5 mm, by the number of leads.
_SETTLE_SECONDS = 4
_DRAWN_HZ = 500
_BEFORE_SECONDS, _AFTER_SECONDS = 0.28, 0.52
_FAMILY_MM, _FAMILY_PITCH_MM, _FAMILIES_A_ROW = 40, 44, 6
_MEMBERS_DRAWN = 15


def strip(found: Findings, strip: Strip) -> list[Drawing]:
    """In rows of 10 s, under a heading for each thing that it shows."""
    times, mv = _read(found.recording, strip.start, strip.start + strip.rows * ROW_SECONDS)
    lanes = _lanes(mv)
    height = _LABELS_MM + sum(above + below for above, below in lanes)
    wishes = strip.wishes[:_MOST_HEADINGS]
    drawings = []
    for row in range(strip.rows):
        first, top = strip.start + row * ROW_SECONDS, 1 if row else 3.5 + _HEADING_MM * len(wishes)
        shown = (times >= first) & (times <= first + ROW_SECONDS)
        drawing = Drawing(top + height + 4, f"{wishes[0].title}, from {found.times.at(first)}")
        _rule(drawing, 0, top, WIDTH_MM, height)
        _draw_leads(drawing, top + _LABELS_MM, lanes, times[shown] - first, mv[shown], found.leads)
        _annotate(drawing, top, height, first, found)
        for level, wish in enumerate(wishes):
            _mark(drawing, top, height, first, wish, level)
        drawings.append(drawing)
    heading = drawings[0]
    heading.name = f"Strip {strip.number}"
    heading.texts.append(Text(0, 6, heading.name, 3.1, ACCENT, bold=True))
    heading.texts.append(Text(WIDTH_MM, 6, "25 mm/s   10 mm/mV", 2.6, FAINT, "end"))
    for line, wish in enumerate(wishes):
        y = 6 + _HEADING_MM * line
        heading.boxes.append(Box(17, y - 2.8, 1.2, 3.3, wish.colour))
        heading.texts.append(Text(20, y, f"{found.times.at(wish.t)}   {wish.title}", 3, bold=True))
        heading.texts.append(Text(120, y, wish.detail[:75], 2.7))
    return drawings


def find_families(beats: Beats) -> list[NDArray[np.intp]]:
    """The indices of the beats of each shape and label, from the most to the fewest."""
    keys = beats.clusters * 128 + beats.labels.view(np.uint32)
    order = np.argsort(keys, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)
    return sorted(filter(len, groups), key=len, reverse=True)


def families(found: Findings, chosen: Sequence[NDArray[np.intp]]) -> list[Drawing]:
    drawings = []
    for first in range(0, len(chosen), _FAMILIES_A_ROW):
        row = chosen[first : first + _FAMILIES_A_ROW]
        shapes = [_members(found, members) for members in row]
        with warnings.catch_warnings(action="ignore"):  # A lead may be missing in every member.
            medians = [np.nanmedian(members, axis=0) for members in shapes]
        lanes = _lanes(np.concatenate(medians))
        height = sum(above + below for above, below in lanes)
        drawing = Drawing(height + 12, "Beat families")
        for column, members in enumerate(row):
            left = column * _FAMILY_PITCH_MM
            _rule(drawing, left, 9, _FAMILY_MM, height)
            label, number = str(found.beats.labels[members[0]]), found.beats.clusters[members[0]]
            size = f"{len(members):,}, {100 * len(members) / len(found.beats.t):.1f} %"
            drawing.texts += [
                Text(left, 3.6, BEAT_NAMES[label], 2.9, LABEL_COLOURS[label], bold=True),
                Text(left, 7.3, f"Family {number}: {size}" if number else size, 2.5, FAINT),
            ]
            x = left + np.linspace(0, _FAMILY_MM, len(medians[column]))
            for lead, zero in enumerate(_zeros(9, lanes)):
                for member in shapes[column]:
                    drawing.line(x, _place(member[:, lead], zero, 9, height), "#b9bfc6", 0.12)
                drawing.line(x, _place(medians[column][:, lead], zero, 9, height), INK, 0.35)
                drawing.texts.append(
                    Text(left + 1, zero - 11, found.leads[lead][:12], 2.4, bold=True)
                )
        drawings.append(drawing)
    return drawings


def _members(found: Findings, members: NDArray[np.intp]) -> Signal:
    """Beats from all through a family, shaped (beats, samples, leads)."""
    offsets = np.linspace(-_BEFORE_SECONDS, _AFTER_SECONDS, 201)
    picks = np.unique(np.linspace(0, len(members) - 1, _MEMBERS_DRAWN).astype(int))
    shapes = []
    for t in found.beats.t[members[picks]]:
        times, mv = _read(found.recording, t + offsets[0], t + offsets[-1])
        shapes.append(np.column_stack([np.interp(t + offsets, times, lead) for lead in mv.T]))
    return np.array(shapes)


def _read(recording: Recording, start: float, stop: float) -> tuple[Signal, Signal]:
    """Times, and millivolts without their drift. The filter runs both ways and delays nothing."""
    fs = recording.fs
    first = min(max(0, int((start - _SETTLE_SECONDS) * fs)), recording.length - 1)
    mv = recording.read(first, min(recording.length, int((stop + _SETTLE_SECONDS) * fs)))
    times = (first + np.arange(len(mv))) / fs
    missing = ~np.isfinite(mv)
    bridged = np.column_stack(
        [
            np.zeros(len(lead)) if gaps.all() else np.interp(times, times[~gaps], lead[~gaps])
            for lead, gaps in zip(mv.T, missing.T, strict=True)
        ]
    )
    stride = max(1, int(fs // _DRAWN_HZ))
    band = ([0.5, 150], "bandpass") if stride > 1 else (0.5, "highpass")
    sections = butter(2, *band, fs=fs, output="sos")
    padding = min(len(mv) - 1, int(2 * fs))
    steady = sosfiltfilt(sections, bridged, axis=0, padtype="even", padlen=padding)
    steady[missing] = np.nan
    return times[::stride], steady[::stride]


def _lanes(mv: Signal) -> list[list[int]]:
    """Millimetres above and below each lead's zero line, in whole large squares. Tall leads reach
    into each other's room, as on paper, so that strips fit on their pages."""
    squares = np.nan_to_num(mv) * MM_PER_MV / 5
    sizes = np.column_stack([squares.max(axis=0), -squares.min(axis=0)]).ravel()
    least = np.tile([3, 1], mv.shape[1])
    most = _MOST_SQUARES[mv.shape[1]]
    sizes = np.ceil(np.clip(sizes, least, most - 3)).astype(int)
    while sizes.sum() > most:
        spare = sizes - least
        inner = spare[1:-1]
        sizes[1 + np.argmax(inner) if inner.any() else np.argmax(spare)] -= 1
    return (5 * sizes).reshape(-1, 2).tolist()


def _zeros(top: float, lanes: list[list[int]]) -> list[float]:
    return (top + np.cumsum(lanes)[::2]).tolist()


def _place(mv: Signal, zero: float, top: float, height: float) -> Signal:
    return np.clip(zero - mv * MM_PER_MV, top, top + height)


def _rule(drawing: Drawing, left: float, top: float, width: int, height: int) -> None:
    drawing.boxes.append(Box(left, top, width, height, "#fffafa"))
    for pitch, colour, thickness in ((1, "#f9e0de", 0.08), (5, "#eeb0ab", 0.16)):
        x, y = left + np.arange(0, width + 1, pitch), top + np.arange(0, height + 1, pitch)
        drawing.segments((x, top, x, top + height), colour, thickness)
        drawing.segments((left, y, left + width, y), colour, thickness)


def _draw_leads(
    drawing: Drawing, top: float, lanes: list[list[int]], t: Signal, mv: Signal, names: list[str]
) -> None:
    for lead, zero in enumerate(_zeros(top, lanes)):
        drawing.line([0.5, 2.5, 2.5, 7.5, 7.5, 9], zero - MM_PER_MV * np.array([0, 0, 1, 1, 0, 0]))
        drawing.line(_MARGIN_MM + t * MM_PER_SECOND, _place(mv[:, lead], zero, top, np.sum(lanes)))
        drawing.texts.append(Text(2.5, zero - 11.2, names[lead][:16], 2.7, bold=True))


def _annotate(drawing: Drawing, top: float, height: float, start: float, found: Findings) -> None:
    """Each beat's label, with the milliseconds since the beat before; and the time."""
    beats = found.beats
    for at in range(len(beats.t))[beats.between(start, start + ROW_SECONDS)]:
        x, label = _x(beats.t[at] - start), str(beats.labels[at])
        letter = label.lower() if found.relabelled[at] else label
        text = Text(x, top + 3.7, letter, 2.9, LABEL_COLOURS[label], "middle", bold=label != "N")
        drawing.texts.append(text)
        if beats.rr[at] >= 0.24:  # Shorter ones would overlap.
            x = max(x - MM_PER_SECOND * beats.rr[at] / 2, _MARGIN_MM + 2)
            drawing.texts.append(
                Text(x, top + 6.6, f"{1000 * beats.rr[at]:.0f}", 2, FAINT, "middle")
            )
    for second in range(0, ROW_SECONDS, 2):
        time = found.times.of_day(start + second)
        drawing.texts.append(Text(_x(second), top + height + 2.8, time, 2.1, FAINT, "middle"))


def _mark(
    drawing: Drawing, top: float, height: float, start: float, wish: Wish, level: int
) -> None:
    """A bar under what was measured, or a line at the moment of an alarm."""
    if not wish.is_measured:
        if start <= wish.t < start + ROW_SECONDS:
            drawing.line(_x(wish.t - start), [top + _LABELS_MM, top + height], wish.colour, 0.3)
        return
    left, right = (_x(min(max(t - start, 0), ROW_SECONDS)) for t in wish.shown)
    drawing.line([left, right], top + height - 0.5 - level, wish.colour, 0.7)


def _x(seconds: float) -> float:
    return _MARGIN_MM + seconds * MM_PER_SECOND
