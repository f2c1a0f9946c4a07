"""`cardiolet benchmark`."""

from pathlib import Path

import click

from cardiolet.cli import _common


@click.command()
@click.argument("database", default="mitdb")
@_common.records_option
@click.option(
    "--lead", default="0", show_default=True, help="The one signal that all detectors get."
)
@_common.firmware_option
@_common.jobs_option
@_common.json_option
def command(
    database: str,
    records: str | None,
    lead: str,
    firmware: Path,
    jobs: int | None,
    json_path: Path | None,
) -> None:
    """Score and time the firmware beside sleepecg, neurokit2 and XQRS.

    DATABASE is mitdb by default. Times are CPU time, so other work on the machine hardly matters.
    """
    from cardiolet.evaluate import databases
    from cardiolet.evaluate.benchmark import benchmark
    from cardiolet.evaluate.request import Request
    from cardiolet.formats.output import write_json
    from cardiolet.provenance import provenance

    if "," in lead:
        raise click.BadParameter("the peers take only one lead.", param_hint="--lead")
    folder = databases.find(database)
    request = Request(
        folder, databases.records(folder, records), lead, jobs=jobs, firmware=firmware
    )
    results = provenance(firmware, {}, request.records) | benchmark(request)
    if json_path:
        write_json(json_path, {"version": 1, "database": database} | results)
