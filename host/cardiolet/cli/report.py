"""`cardiolet report`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from cardiolet.cli import _common


@click.command()
@click.argument("spec", metavar="INPUT")
@click.option(
    "--out", required=True, type=_common.FILE, metavar="FILE.html|FILE.pdf", help="The report."
)
@click.option("--patient", "patient_id", default="", metavar="ID", help="Shown in the heading.")
@_common.reading_options
@_common.to_option
@_common.set_option
def command(
    spec: str, out: Path, patient_id: str, settings: dict[str, int | str], **reading: Any
) -> None:
    """Monitor a recording, and write a report as one HTML or PDF file.

    It has totals, trends, an hour-by-hour table, the beat families, and alarm strips on ECG paper.
    INPUT is a WFDB record, an EDF, BDF, CSV or text file, or sim:SCENARIO.
    """
    from cardiolet.evaluate.batch import progress_bar
    from cardiolet.inputs import open_recording
    from cardiolet.report import write_report
    from cardiolet.sim.runner import run_firmware
    from cardiolet.timeline import Event

    recording = open_recording(spec, **reading)

    def events() -> Iterator[Event]:
        with progress_bar(counted=False) as bar:
            task = bar.add_task("monitoring", total=recording.seconds)
            for event in run_firmware(recording, settings):
                if event["type"] == "quality":
                    bar.update(task, completed=event["t"])
                yield event

    write_report(recording, events(), out, patient_id)
    for warning in recording.warnings:
        _common.complain(f"warning: {recording.name}: {warning}")
    print(_common.one_line(str(out)))
    if recording.shortfall:
        _common.complain(f"{spec}: {recording.shortfall}")
        raise click.exceptions.Exit(2)
