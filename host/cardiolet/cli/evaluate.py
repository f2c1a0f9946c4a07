"""`cardiolet evaluate`."""

import importlib
import math
from pathlib import Path
from typing import Any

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
@_common.firmware_option
@_common.jobs_option
@_common.scheduler_option
@_common.json_option
@click.option(
    "--compare",
    type=_common.FILE,
    metavar="BEFORE.json",
    help="Show each figure's change from this earlier --json, and exit with 1 on a loss.",
)
@click.option(
    "--tolerance",
    "tolerances",
    multiple=True,
    metavar="[FIGURE=]LOSS",
    help="The loss that --compare allows, in the figure's unit: 0.1 by default. May be repeated.",
)
@click.option(
    "--require",
    "requirements",
    multiple=True,
    metavar="FIGURE=VALUE",
    help="Exit with 1 unless the figure is at least this good: v.se=90. May be repeated.",
)
@click.option("--junit", type=_common.FILE, help="Write a test case for each figure.")
@click.option("--markdown", type=_common.FILE, help="Write the verdict and its tables.")
@click.option(
    "--strips",
    type=_common.FOLDER,
    help="Where --compare draws the beats that changed. By default beside the files written.",
)
def command(
    database: str,
    task: str,
    records: str | None,
    errors: Path | None,
    json_path: Path | None,
    compare: Path | None,
    tolerances: tuple[str, ...],
    requirements: tuple[str, ...],
    junit: Path | None,
    markdown: Path | None,
    strips: Path | None,
    **running: Any,
) -> None:
    """Score the firmware on a database, and say whether it got better.

    DATABASE is a folder, or the name of one in CARDIOLET_DATA, such as mitdb. If it is
    interrupted, the same command carries on where it stopped.
    """
    from cardiolet.evaluate import databases, run_log
    from cardiolet.evaluate.compare import pages
    from cardiolet.evaluate.compare.baseline import VERSION, read_baseline
    from cardiolet.evaluate.compare.gate import Gate
    from cardiolet.evaluate.compare.trial import judge
    from cardiolet.evaluate.request import Request
    from cardiolet.formats.output import as_json, write_json
    from cardiolet.provenance import provenance

    if not math.isfinite(running["gain"]):
        raise click.BadParameter("it must be a finite number.", param_hint="--gain")
    if (tolerances or strips) and not compare:
        raise click.UsageError("--tolerance and --strips need --compare.")
    if compare and json_path and compare.resolve() == json_path.resolve():
        raise click.UsageError("--json would replace the result that --compare reads.")
    gate = Gate.parse(tolerances, requirements)
    module = importlib.import_module(_TASKS[task])
    folder = databases.find(database)
    names = databases.records(folder, records)
    request = Request(folder, names, errors=errors and errors.absolute(), **running)
    asked = {"version": VERSION, "database": database, "task": task}
    asked |= {"leads": request.leads, "gain": request.gain}
    asked |= provenance(request.firmware, request.settings, names)
    baseline = read_baseline(compare, asked, module.figures) if compare else None
    if baseline:
        gate.check_names(baseline.figures)

    with run_log.opened() as log:
        results = as_json(asked | module.evaluate(request))
    figures = module.figures(results)
    results |= {"figures": {name: figure.value for name, figure in figures.items()}} | log.as_json()
    if json_path:  # At once, so that a misspelt limit does not cost the run.
        write_json(json_path, results)

    if compare or requirements or junit or markdown:
        beside = markdown or junit or json_path or compare
        strips = strips or (beside and beside.parent / f"{beside.stem}-strips")
        outcome = judge(request, results, figures, gate, baseline, strips)
        print(f"\n{pages.as_text(outcome)}")
        if json_path:
            write_json(json_path, results | {"verdict": outcome.as_json()})
        if junit:
            pages.write_junit(outcome, junit)
        if markdown:
            pages.write_markdown(outcome, markdown)
        if outcome.faults:
            raise click.exceptions.Exit(1)
    if failed := results.get("failed"):
        for message in failed.values():
            _common.complain(message)
        raise click.exceptions.Exit(2)
