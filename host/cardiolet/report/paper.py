"""Strips and beat families on ECG paper."""

import math
import warnings
from collections import Counter
from collections.abc import Sequence

import numpy as np
from scipy.signal import butter, sosfiltfilt

from cardiolet.plots.paper import LABEL_COLOURS
from cardiolet.recording import Recording, Signal
from cardiolet.report.document import FAINT, INK, WIDTH_MM, Box, Drawing, Text
from cardiolet.report.findings import Findings
from cardiolet.wording import BEAT_NAMES, clock

MM_PER_SECOND = 25
MM_PER_MV = 10

_ROW_SECONDS = 10
_MARGIN_MM = WIDTH_MM - _ROW_SECONDS * MM_PER_SECOND  # Holds the calibration pulse.
_LABELS_MM = 5
_TALLEST_MM = 150  # All the leads of one row, so that it fits on a page.
_SETTLE_SECONDS = 4
_DRAWN_HZ = 500
_BEFORE_SECONDS, _AFTER_SECONDS = 0.28, 0.52
_FAMILY_MM, _FAMILY_PITCH_MM, _FAMILIES_A_ROW = 40, 44, 6
_MEMBERS_DRAWN = 15


def strip(
    found: Findings, t: float, seconds: int, title: str, reason: str, colour: str
) -> list[Drawing]:
    """Rows of 10 s, with `t` a little past their middle."""
    recording = found.recording
    rows = math.ceil(min(seconds, recording.seconds) / _ROW_SECONDS)
    seconds = rows * _ROW_SECONDS
    start = max(0, min(round(t - seconds / 2 - 2), math.ceil(recording.seconds - seconds)))
    times, mv = _read(recording, start, start + seconds)
    lanes = _lanes(mv)
    drawings = []
    for row in range(rows):
        first, top = start + row * _ROW_SECONDS, 1 if row else 8
        shown = (times >= first) & (times <= first + _ROW_SECONDS)
        height = _LABELS_MM + sum(above + below for above, below in lanes)
        drawing = Drawing(top + height + 4, f"{title}, from {clock(first)}")
        _rule(drawing, 0, top, WIDTH_MM, height)
        _draw_leads(drawing, top + _LABELS_MM, lanes, times[shown] - first, mv[shown], recording)
        _annotate(drawing, top, height, first, found)
        if first <= t < first + _ROW_SECONDS:
            x = _MARGIN_MM + (t - first) * MM_PER_SECOND
            drawing.line([x, x], [top + _LABELS_MM, top + height], colour, 0.2)
            drawing.boxes.append(Box(x - 0.6, top + height - 3, 1.2, 3, colour))
        drawings.append(drawing)
    rates = found.rates_between(t - 0.5, t + 1)
    rate = f"HR {rates[0]:.0f}     " if rates.size else ""
    drawings[0].boxes.append(Box(0, 2.6, 1.4, 4.2, colour))
    drawings[0].texts += [
        Text(3, 5.9, f"{clock(t)}   {title}", 3.3, bold=True),
        Text(84, 5.9, reason[:80], 2.7, FAINT),
        Text(WIDTH_MM, 5.9, f"{rate}25 mm/s   10 mm/mV", 2.7, FAINT, "end"),
    ]
    return drawings


def families(found: Findings, chosen: Sequence[tuple[int, list[int]]]) -> list[Drawing]:
    drawings = []
    for first in range(0, len(chosen), _FAMILIES_A_ROW):
        row = chosen[first : first + _FAMILIES_A_ROW]
        shapes = [_members(found, members) for _, members in row]
        with warnings.catch_warnings(action="ignore"):  # A lead may be missing in every member.
            medians = [np.nanmedian(members, axis=0) for members in shapes]
        lanes = _lanes(np.concatenate(medians))
        height = sum(above + below for above, below in lanes)
        drawing = Drawing(height + 12, "Beat families")
        for column, (number, members) in enumerate(row):
            left = column * _FAMILY_PITCH_MM
            _rule(drawing, left, 9, _FAMILY_MM, height)
            label, _ = Counter(found.labels[index] for index in members).most_common(1)[0]
            share = 100 * len(members) / len(found.labels)
            drawing.texts += [
                Text(left, 3.6, BEAT_NAMES[label], 2.9, LABEL_COLOURS[label], bold=True),
                Text(left, 7.3, f"Family {number}: {len(members):,}, {share:.1f} %", 2.5, FAINT),
            ]
            x, top = left + np.linspace(0, _FAMILY_MM, len(medians[column])), 9
            for lead, lane in enumerate(lanes):
                for member in shapes[column]:
                    drawing.line(x, _place(member[:, lead], top, lane), "#b9bfc6", 0.12)
                drawing.line(x, _place(medians[column][:, lead], top, lane), INK, 0.35)
                name = found.recording.lead_names[lead][:12]
                drawing.texts.append(Text(left + 1, top + 3.4, name, 2.4, bold=True))
                top += sum(lane)
        drawings.append(drawing)
    return drawings


def _members(found: Findings, members: list[int]) -> Signal:
    """Beats from all through a family, shaped (beats, samples, leads)."""
    offsets = np.linspace(-_BEFORE_SECONDS, _AFTER_SECONDS, 201)
    picks = np.unique(np.linspace(0, len(members) - 1, _MEMBERS_DRAWN).astype(int))
    shapes = []
    for t in found.beat_times[np.array(members)[picks]]:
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


def _lanes(mv: Signal) -> list[tuple[int, int]]:
    """Millimetres above and below each lead's zero line, in whole large squares."""
    most = _TALLEST_MM // mv.shape[1] // 5
    lanes = []
    for lead in np.nan_to_num(mv).T * MM_PER_MV / 5:
        above, below = max(3, math.ceil(lead.max())), max(1, math.ceil(-lead.min()))
        if above + below > most:
            above = min(max(3, round(most * above / (above + below))), most - 1)
            below = most - above
        lanes.append((5 * above, 5 * below))
    return lanes


def _place(mv: Signal, top: float, lane: tuple[int, int]) -> Signal:
    return np.clip(top + lane[0] - mv * MM_PER_MV, top, top + sum(lane))


def _rule(drawing: Drawing, left: float, top: float, width: int, height: int) -> None:
    drawing.boxes.append(Box(left, top, width, height, "#fffafa"))
    for pitch, colour, thickness in ((1, "#f9e0de", 0.08), (5, "#eeb0ab", 0.16)):
        x, y = left + np.arange(0, width + 1, pitch), top + np.arange(0, height + 1, pitch)
        drawing.segments((x, top, x, top + height), colour, thickness)
        drawing.segments((left, y, left + width, y), colour, thickness)


def _draw_leads(
    drawing: Drawing,
    top: float,
    lanes: list[tuple[int, int]],
    times: Signal,
    mv: Signal,
    recording: Recording,
) -> None:
    for lead, lane in enumerate(lanes):
        calibration_mv = np.array([0, 0, 1, 1, 0, 0])
        drawing.line([0.5, 2.5, 2.5, 7.5, 7.5, 9], _place(calibration_mv, top, lane))
        drawing.line(_MARGIN_MM + times * MM_PER_SECOND, _place(mv[:, lead], top, lane))
        name = recording.lead_names[lead][:16]
        drawing.texts.append(Text(2.5, top + lane[0] - 11.2, name, 2.7, bold=True))
        top += sum(lane)


def _annotate(drawing: Drawing, top: float, height: float, start: float, found: Findings) -> None:
    for index in range(*np.searchsorted(found.beat_times, (start, start + _ROW_SECONDS - 0.05))):
        x, label = (
            _MARGIN_MM + (found.beat_times[index] - start) * MM_PER_SECOND,
            found.labels[index],
        )
        colour = LABEL_COLOURS[label]
        drawing.texts.append(Text(x, top + 3.7, label, 2.9, colour, "middle", bold=label != "N"))
    for second in range(0, _ROW_SECONDS, 2):
        x = _MARGIN_MM + second * MM_PER_SECOND
        drawing.texts.append(
            Text(x, top + height + 2.8, clock(start + second), 2.1, FAINT, "middle")
        )
