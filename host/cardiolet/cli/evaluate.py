"""`cardiolet evaluate`."""

import importlib
import math
from pathlib import Path

import click

from cardiolet.cli import _common

_TASKS = {
    path.stem: f"cardiolet.evaluate.tasks.{path.stem}"
    for path in Path(__file__).parents[1].glob("evaluate/tasks/[!_]*.py")
} | {"waves_unseen": "cardiolet.training.waves_unseen"}  # It fits models of its own.


@click.command()
@click.argument("database")
@click.option(
    "--task",
    type=click.Choice(sorted(_TASKS)),
    default="beats",
    show_default=True,
    help="What to score.",
)
@_common.records_option
@_common.leads_option
@click.option(
    "--gain",
    default=1.0,
    metavar="FACTOR",
    help="Scale the ECG first. A negative factor inverts it.",
)
@click.option(
    "--errors", type=_common.FOLDER, help="Draw each mistaken beat in context, in this folder."
)
@_common.set_option
@_common.jobs_option
@_common.scheduler_option
@_common.json_option
def command(
    database: str,
    task: str,
    records: str | None,
    leads: str | None,
    gain: float,
    errors: Path | None,
    settings: dict[str, int | str],
    jobs: int | None,
    scheduler: str | None,
    json_path: Path | None,
) -> None:
    """Score the firmware on an annotated database.

    DATABASE is a folder, or the name of one in CARDIOLET_DATA, such as mitdb. If it is
    interrupted, the same command carries on where it stopped.
    """
    from cardiolet.evaluate import databases
    from cardiolet.evaluate.request import Request
    from cardiolet.formats.output import write_json

    if not math.isfinite(gain):
        raise click.BadParameter("it must be a finite number.", param_hint="--gain")
    folder = databases.find(database)
    names = databases.records(folder, records)
    request = Request(
        folder, names, leads, settings, jobs, scheduler, gain, errors and errors.absolute()
    )
    results = importlib.import_module(_TASKS[task]).evaluate(request)
    if json_path:
        asked = {
            "database": database,
            "task": task,
            "leads": leads,
            "gain": gain,
            "settings": settings,
        }
        write_json(json_path, {"version": 1} | asked | results)
    if failed := results.get("failed"):
        for message in failed.values():
            _common.complain(message)
        raise click.exceptions.Exit(2)
