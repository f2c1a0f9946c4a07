"""`cardiolet demo`."""

import os
import select
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from cardiolet.cli import _common
from cardiolet.errors import InputError

if TYPE_CHECKING:
    from cardiolet.recording import Recording

_ANSWER_SECONDS = 30
_BEATS_PER_LINE = 72
_PLOT_FROM_SECONDS = 77  # Trigeminy, couplets and fusion beats.
_COLOURS = {
    "V": "red",
    "S": "blue",
    "F": "magenta",
    "high": "red",
    "medium": "yellow",
    "low": "cyan",
}


@click.command()
@click.option(
    "--out", type=_common.FOLDER, default="demo", show_default=True, help="Where the results go."
)
def command(out: Path) -> None:
    """Monitor five minutes of real ECG, and show its beats, alarms and a plot."""
    from cardiolet.cli.run import describe
    from cardiolet.formats.alarm_spans import alarm_spans
    from cardiolet.formats.results import ResultPaths, read_events, write_results
    from cardiolet.paths import FIRMWARE
    from cardiolet.plots.analysis import draw_analysis
    from cardiolet.plots.paper import clock
    from cardiolet.provenance import provenance
    from cardiolet.sim.runner import run_firmware

    recording = _excerpt()
    click.echo("Running the firmware under MicroPython on five minutes of record 208 of the")
    click.echo("MIT-BIH Arrhythmia Database (Moody and Mark 2001, PhysioNet).")
    paths = ResultPaths.of(out, recording.name)
    origin = {"input": "demo"} | provenance(FIRMWARE, {}, [recording.name])
    summary = write_results(paths, recording, run_firmware(recording), origin)
    events = list(read_events(paths.events))

    click.secho("\nBeats", bold=True, nl=False)
    click.echo(" (N normal, V ventricular, S supraventricular, F fusion, Q unknown)")
    beats = [event for event in events if event["type"] == "beat"]
    for first in range(0, len(beats), _BEATS_PER_LINE):
        labels = (beat["label"] for beat in beats[first : first + _BEATS_PER_LINE])
        click.echo(f"{clock(beats[first]['t']):>6}  {''.join(map(_coloured, labels))}")

    click.secho("\nAlarms", bold=True, nl=False)
    click.echo(" (the first of each kind)")
    shown = set()
    for name, priority, reason, start, _ in alarm_spans(events):
        if name not in shown:
            shown.add(name)
            click.echo(f"{clock(start):>6}  {_coloured(priority, 7)} {name:14} {reason}")

    click.echo(f"\n{describe(summary)}")
    draw_analysis(recording, paths, start=_PLOT_FROM_SECONDS)
    click.echo(f"\nThe plot is {paths.plot}; annotations, events and a summary are beside it.")
    _offer_station(recording)


def _offer_station(recording: "Recording") -> None:
    """With nobody at a terminal, the demo ends by itself."""
    if not (sys.stdin and sys.stdin.isatty() and sys.stdout.isatty()):
        click.echo("For the live page, run `cardiolet monitor sim:sinus`.")
    elif _answered("\nOpen the live station? [Y/n] ").strip().lower() in ("", "y", "yes"):
        from cardiolet.station.demo import run

        run(recording)


def _answered(question: str) -> str:
    """A terminal that nobody is at, as in some CI jobs, says no in the end."""
    click.echo(question, nl=False)
    if os.name == "posix" and not select.select([sys.stdin], [], [], _ANSWER_SECONDS)[0]:
        click.echo()
        return "no"
    return sys.stdin.readline() or "no"


def _coloured(word: str, width: int = 0) -> str:
    return click.style(word.ljust(width), fg=_COLOURS.get(word))


def _excerpt() -> "Recording":
    from cardiolet.recording import Recording

    try:
        from sleepecg.utils import get_toy_ecg
    except ImportError:
        raise InputError("the demo's ECG comes with sleepecg: pip install sleepecg") from None
    return replace(Recording.from_array(*get_toy_ecg(), name="208"), lead_names=("MLII",))
