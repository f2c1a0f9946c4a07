"""`cardiolet roc`."""

from functools import partial
from pathlib import Path

import click

from cardiolet.cli import _common


@click.command()
@click.option(
    "--plot", type=_common.FILE, default="roc.png", show_default=True, help="The picture."
)
@click.option(
    "--beats", type=click.IntRange(20), default=1000, show_default=True, help="In each trial."
)
@_common.jobs_option
@_common.json_option
def command(plot: Path, beats: int, jobs: int | None, json_path: Path | None) -> None:
    """Plot detection against false detection in simulated noise.

    The table gives detection/false detection for each detector at its best threshold, for the
    matched filter at its learned one, and for the whole monitor.
    """
    from dataclasses import asdict

    from cardiolet.evaluate.batch import as_finished
    from cardiolet.evaluate.roc import curves
    from cardiolet.evaluate.roc.plot import draw_roc
    from cardiolet.evaluate.tables import print_table
    from cardiolet.formats.output import write_json
    from cardiolet.paths import FIRMWARE
    from cardiolet.provenance import provenance

    if plot.suffix.lower() not in ("", ".png", ".svg", ".pdf"):
        raise click.BadParameter("it must end in .png, .svg or .pdf.", param_hint="--plot")
    trials = [(title, trial) for title, series in curves.SERIES.items() for trial in series]
    work = partial(curves.run, beats=beats)
    outcomes = dict(as_finished(work, [trial for _, trial in trials], jobs, "trials"))
    series: dict[str, dict[str, curves.Outcome]] = {title: {} for title in curves.SERIES}
    for index, (title, trial) in enumerate(trials):
        series[title][trial.name] = outcomes[index]
    for title, named in series.items():
        rows = []
        for name, outcome in named.items():
            points = *map(outcome.best, outcome.curves), outcome.learned_threshold, outcome.monitor
            rows.append([name, *(f"{found:.2f}/{false:.2f}" for found, false in points)])
        print_table([title, *outcomes[0].curves, "learned threshold", "monitor"], rows)
    draw_roc(series, plot)
    if json_path:
        plain = {title: {k: asdict(v) for k, v in named.items()} for title, named in series.items()}
        write_json(json_path, {"version": 1, "series": plain} | provenance(FIRMWARE, {}, []))
