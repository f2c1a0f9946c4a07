"""Every mistaken beat of a record in its context, a dozen strips to a sheet."""

import glob
from bisect import bisect_left
from collections.abc import Sequence
from pathlib import Path

from matplotlib.axes import Axes

from cardiolet.evaluate.beats import NO_BEAT, Pair
from cardiolet.plots import paper, sheets
from cardiolet.recording import Recording

_CONTEXT_SECONDS = 2.0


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
        if not starts or seconds > starts[-1] + sheets.STRIP_SECONDS - _CONTEXT_SECONDS / 2:
            starts.append(max(0.0, seconds - _CONTEXT_SECONDS))
    title = f"{name} ({', '.join(recording.lead_names)}), in mV. Reference above, monitor below."
    for number, first in enumerate(range(0, len(starts), sheets.STRIPS), 1):
        shown = starts[first : first + sheets.STRIPS]
        figure, places = sheets.sheet(title, len(shown))
        for start, axes in zip(shown, places, strict=True):
            _draw_strip(axes, recording, pairs, start)
        paper.save(figure, folder / f"{name}-{number:03}.png")


def _draw_strip(axes: Axes, recording: Recording, pairs: Sequence[Pair], start: float) -> None:
    fs = recording.fs
    sheets.draw_leads(axes, recording, start)
    ends = start * fs, (start + sheets.STRIP_SECONDS) * fs
    low, high = (bisect_left(pairs, end, key=lambda pair: pair.sample) for end in ends)
    for pair in pairs[low:high]:
        if wrong := is_mistake(pair):
            sheets.highlight(axes, pair.sample / fs)
        for label, sample, height in (
            (pair.reference, pair.reference_sample, 0.94),
            (pair.test, pair.test_sample, 0.05),
        ):
            if sample is not None:
                sheets.label(axes, sample / fs, height, label, bold=wrong)
