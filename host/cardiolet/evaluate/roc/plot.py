"""Detection against false detection, one panel for each series of trials."""

from collections.abc import Mapping
from pathlib import Path

from matplotlib.figure import Figure

from cardiolet.evaluate.roc.curves import Outcome
from cardiolet.formats.output import whole_file

_STYLES = {"matched filter": "-", "band-pass": "--", "zero crossing": ":"}


def draw_roc(series: Mapping[str, Mapping[str, Outcome]], path: Path) -> None:
    figure = Figure(figsize=(13, 8), layout="constrained")
    panels = figure.subplots(2, 3).ravel()
    for panel, (title, outcomes) in zip(panels, series.items(), strict=False):
        for index, (name, outcome) in enumerate(outcomes.items()):
            colour = f"C{index}"
            for detector, points in outcome.curves.items():
                found, false = zip(*points, strict=True)
                label = name if detector == "matched filter" else None
                panel.plot(false, found, _STYLES[detector], color=colour, label=label, lw=1.2)
            for point, marker in ((outcome.learned_threshold, "o"), (outcome.monitor, "*")):
                panel.plot(point.false_detection, point.detection, marker, color=colour, ms=8)
        panel.set(title=title, xlabel="false detection", ylabel="detection")
        panel.set(xlim=(-0.01, 0.5), ylim=(0.5, 1.01))
        panel.legend(loc="lower right", fontsize=8)
    key = panels[-1]
    for label, style in (*_STYLES.items(), ("learned threshold", "o"), ("whole monitor", "*")):
        key.plot([], [], style, color="black", label=label)
    key.legend(loc="center", frameon=False)
    key.set_axis_off()
    with whole_file(path) as draft:
        figure.savefig(draft, format=path.suffix[1:] or "png", dpi=100)
