"""`cardiolet report`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from cardiolet.cli import _common

if TYPE_CHECKING:
    from cardiolet.recording import Recording
    from cardiolet.timeline import Event

_STATION = "station:"


@click.command()
@click.argument("spec", metavar="INPUT")
@click.option(
    "--out", required=True, type=_common.FILE, metavar="FILE.html|FILE.pdf", help="The report."
)
@click.option(
    "--patient",
    "patient_id",
    default="",
    metavar="ID",
    help="Shown in the heading. In a pulled folder, it chooses the patient.",
)
@click.option(
    "--annotations",
    type=_common.FILE,
    help="Corrected beats to report from: WFDB annotations, or the CSV or EDF+ file of `run`.",
)
@click.option(
    "--data", type=_common.FOLDER, help="The station's history, if not in its usual place."
)
@_common.reading_options
@_common.to_option
@_common.set_option
def command(
    spec: str,
    out: Path,
    patient_id: str,
    annotations: Path | None,
    data: Path | None,
    settings: dict[str, int | str],
    **reading: Any,
) -> None:
    """Write a Holter report as one HTML or PDF file.

    INPUT is a recording or sim:SCENARIO, which is then monitored; a folder that `pull` filled; or
    station:ID for a patient in the station's history.
    """
    from cardiolet.formats.opening import locate
    from cardiolet.inputs import open_recording
    from cardiolet.report import write_report
    from cardiolet.report.board import read_pulled
    from cardiolet.report.corrections import read_corrections

    is_stored = spec.startswith(_STATION) or locate(spec).is_dir()
    if is_stored and (settings or any(value is not None for value in reading.values())):
        raise click.UsageError("what a board or the station stored is reported as it is.")
    if data and not spec.startswith(_STATION):
        raise click.UsageError(f"--data goes with {_STATION}ID.")
    summaries = None
    if spec.startswith(_STATION):
        from cardiolet.station.history import stored_patient

        recording, events, stored_id = stored_patient(data, spec.removeprefix(_STATION))
        patient_id = patient_id or stored_id
    elif is_stored:
        recording, events, patient_id, summaries = read_pulled(Path(spec), patient_id)
    else:
        recording = open_recording(spec, **reading)
        events = _monitored(recording, settings)
    pause_ms = settings.get("pause_ms")
    write_report(
        recording,
        events,
        out,
        patient_id,
        corrections=annotations and read_corrections(annotations, recording),
        summaries=summaries,
        pause_ms=pause_ms if isinstance(pause_ms, int) else None,
    )
    for warning in recording.warnings:
        _common.complain(f"warning: {recording.name}: {warning}")
    print(_common.one_line(str(out)))
    if recording.shortfall:
        _common.complain(f"{spec}: {recording.shortfall}")
        raise click.exceptions.Exit(2)


def _monitored(recording: "Recording", settings: dict[str, int | str]) -> Iterator["Event"]:
    from cardiolet.evaluate.batch import progress_bar
    from cardiolet.sim.runner import run_firmware

    with progress_bar(counted=False) as bar:
        task = bar.add_task("monitoring", total=recording.seconds)
        for event in run_firmware(recording, settings):
            if event["type"] == "quality":
                bar.update(task, completed=event["t"])
            yield event
