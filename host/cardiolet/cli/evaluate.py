"""`cardiolet evaluate`."""

import importlib
from pathlib import Path

import click

from cardiolet.cli import _common

_TASKS = sorted(path.stem for path in Path(__file__).parents[1].glob("evaluate/tasks/[!_]*.py"))


@click.command()
@click.argument("database")
@click.option(
    "--task", type=click.Choice(_TASKS), default="beats", show_default=True, help="What to score."
)
@click.option("--records", metavar="LIST|DS1|DS2", help="Only these records: 100,101 or DS1.")
@_common.leads_option
@_common.set_option
@_common.jobs_option
@_common.json_option
def command(
    database: str,
    task: str,
    records: str | None,
    leads: str | None,
    settings: dict[str, int | str],
    jobs: int | None,
    json_path: Path | None,
) -> None:
    """Score the firmware on an annotated database.

    DATABASE is a folder, or the name of one in CARDIOLET_DATA, such as mitdb.
    """
    from cardiolet.evaluate import databases
    from cardiolet.evaluate.request import Request
    from cardiolet.formats.output import write_json

    folder = databases.find(database)
    request = Request(folder, databases.records(folder, records), leads, settings, jobs)
    results = importlib.import_module(f"cardiolet.evaluate.tasks.{task}").evaluate(request)
    if json_path:
        write_json(json_path, {"version": 1, "database": folder.name, "task": task} | results)
