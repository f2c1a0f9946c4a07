"""`cardiolet run`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from cardiolet.cli import _common

if TYPE_CHECKING:
    from cardiolet.jobs import Job, Outcome


@click.command()
@click.argument("inputs", nargs=-1, required=True, metavar="INPUT...")
@click.option("--out", required=True, type=_common.FOLDER, help="Where the results go.")
@_common.reading_options
@click.option(
    "--from",
    "from_seconds",
    type=click.FloatRange(min=0),
    metavar="SECONDS",
    help="Start at this time in the input. Results keep the input's clock.",
)
@_common.to_option
@click.option(
    "--target",
    default="unix",
    show_default=True,
    metavar="unix|rp2040|rp2040-stock|SERIAL_PORT",
    help="Where the firmware runs.",
)
@_common.set_option
@_common.firmware_option
@click.option("--csv", is_flag=True, help="Also write NAME.beats.csv, with a row for each beat.")
@click.option(
    "--edf", is_flag=True, help="Also write NAME.annotated.edf: the ECG with beats and alarms."
)
@click.option(
    "--plot", is_flag=True, help="Also draw trace, segments, morphs and labels in NAME.png."
)
@click.option(
    "--plot-from",
    type=click.IntRange(min=0),
    metavar="SECONDS",
    help="Plot from here, not from the most eventful place.",
)
@_common.jobs_option
@_common.scheduler_option
@click.option("--force", is_flag=True, help="Redo the inputs of a batch that are already done.")
def command(
    inputs: tuple[str, ...],
    out: Path,
    jobs: int | None,
    scheduler: str | None,
    force: bool,
    **chosen: Any,
) -> None:
    """Monitor recordings, and write their beats, alarms and a summary.

    INPUT is a WFDB record, an EDF, BDF, CSV or text file, or sim:SCENARIO. Each gives NAME.mon,
    NAME.events.jsonl and NAME.summary.json. If a batch is interrupted, the same command carries
    on where it stopped.
    """
    from cardiolet.jobs import Options, plan

    chosen["plot"] |= chosen["plot_from"] is not None
    options = Options(**chosen)
    if not options.target.startswith(("unix", "rp2040")):
        jobs = 1  # A board monitors one patient at a time.
    planned = plan(inputs, out, options, may_resume=len(inputs) > 1 and not force)
    errors = set()
    for job, outcome in _perform_all(planned, jobs, scheduler):
        if outcome.summary:
            note = " (done earlier)" if outcome.resumed else ""
            print(_common.one_line(f"{job.name}: {describe(outcome.summary)}{note}"), flush=True)
        if outcome.error is None and outcome.summary:
            for warning in outcome.summary["warnings"]:
                _common.complain(f"warning: {job.name}: {warning}")
        elif outcome.error and outcome.error not in errors:
            errors.add(outcome.error)
            _common.complain(outcome.error)
    if errors:
        raise click.exceptions.Exit(2)


def describe(summary: dict[str, Any]) -> str:
    counts = ", ".join(f"{label} {count}" for label, count in summary["beats"].items() if count)
    beats = f"{sum(summary['beats'].values())} beats ({counts})" if counts else "no beats"
    rate = "no rate yet" if summary["mean_hr"] is None else f"{summary['mean_hr']:.0f} bpm"
    alarms = ", ".join(f"{name} {count}" for name, count in summary["alarms"].items())
    return f"{summary['seconds']:.1f} s, {beats}, {rate}, alarms: {alarms or 'none'}"


def _perform_all(
    planned: list["Job"], jobs: int | None, scheduler: str | None
) -> Iterator[tuple["Job", "Outcome"]]:
    """The bar counts inputs, or follows the signal if there is only one."""
    from cardiolet.evaluate.batch import as_finished, progress_bar
    from cardiolet.jobs import perform

    if len(planned) > 1 or scheduler:
        for index, outcome in as_finished(perform, planned, jobs, "monitoring", scheduler):
            yield planned[index], outcome
        return
    with progress_bar(counted=False) as bar:
        task = bar.add_task("monitoring", total=1)
        outcome = perform(planned[0], lambda done: bar.update(task, completed=done))
    yield planned[0], outcome
