"""A sheet of the stretches of a record in which most has changed."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from matplotlib.axes import Axes

from cardiolet.evaluate.compare.marks import Difference, is_beat
from cardiolet.evaluate.run_log import Mark
from cardiolet.plots import paper, sheets
from cardiolet.recording import Recording

_MARGIN_SECONDS = 1.0
_KEY = "Beats that changed are yellow, and alarms that changed are dotted."
_HEIGHTS = {"reference": 0.95, "before": 0.14, "after": 0.05}


def draw_changes(
    recording: Recording,
    rows: Mapping[str, Sequence[Mark]],
    differences: Sequence[Difference],
    name: str,
    path: Path,
) -> None:
    """`rows` holds the marks of `before`, `after` and perhaps `reference`."""
    step = sheets.STRIP_SECONDS - 2 * _MARGIN_SECONDS
    busiest = Counter(int(each.t // step) for each in differences).most_common(sheets.STRIPS)
    starts = sorted(max(0.0, place * step - _MARGIN_SECONDS) for place, _ in busiest)
    title = f"{name} ({', '.join(recording.lead_names)}), in mV. {_KEY}"
    figure, places = sheets.sheet(title, len(starts))
    for start, axes in zip(starts, places, strict=True):
        sheets.draw_leads(axes, recording, start, room_below=2.2)
        shown = [each for each in differences if start <= each.t < start + sheets.STRIP_SECONDS]
        _note_alarms(axes, [each for each in shown if not each.is_beat])
        shown = [each for each in shown if each.is_beat]
        for difference in shown:
            sheets.highlight(axes, difference.t)
        for row, marks in rows.items():
            _draw_row(axes, row, marks, start, shown)
    paper.save(figure, path)


def _draw_row(
    axes: Axes, row: str, marks: Sequence[Mark], start: float, shown: list[Difference]
) -> None:
    height = _HEIGHTS[row]
    axes.text(1.012, height, row, transform=axes.transAxes, va="center", size=7, color=paper.FAINT)
    for t, label in marks:
        if start <= t < start + sheets.STRIP_SECONDS and is_beat(label):
            sheets.label(axes, t, height, label, any(abs(each.t - t) < 0.15 for each in shown))


def _note_alarms(axes: Axes, alarms: list[Difference]) -> None:
    for alarm in alarms:
        axes.axvline(alarm.t, color=paper.INK, linewidth=0.8, linestyle=":")
    words = (f"{each.after} is new" if each.after else f"{each.before} has gone" for each in alarms)
    axes.set_title("; ".join(words)[:120], loc="left", size=8, pad=2, parse_math=False)
