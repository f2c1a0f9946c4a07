"""`cardiolet check`."""

from functools import partial
from typing import Any

import click

from cardiolet.cli import _common


@click.command()
@click.argument("inputs", metavar="INPUT...", nargs=-1, required=True)
@_common.leads_option
@_common.pulse_option
@_common.fs_option
@_common.units_option
@_common.to_option
@_common.set_option
@_common.jobs_option
def command(
    inputs: tuple[str, ...], settings: dict[str, int | str], jobs: int | None, **options: Any
) -> None:
    """Compare the firmware with its numpy reference, stage by stage.

    Names the first stage and sample that differ, and then exits with status 1.
    """
    from cardiolet.evaluate.batch import as_finished

    findings = as_finished(partial(_check, settings, options), inputs, jobs, "check")
    differs = False
    for index, finding in findings:
        click.echo(_common.one_line(f"{inputs[index]}: {finding or 'no difference'}"))
        differs |= finding is not None
    if differs:
        raise SystemExit(1)


def _check(settings: dict[str, int | str], options: dict[str, Any], spec: str) -> str | None:
    from cardiolet.check.reference.stages import first_difference
    from cardiolet.inputs import open_recording
    from cardiolet.timeline import latency_samples

    difference = first_difference(open_recording(spec, **options), settings)
    if difference is None:
        return None
    stage, sample, expected, got = difference
    return (
        f"stage {stage} differs at sample {sample} of the monitor's 360 Hz clock "
        f"({max(sample - latency_samples(), 0) / 360:.3f} s into the input): "
        f"the reference has {expected}, the firmware {got}"
    )
