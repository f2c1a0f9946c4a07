"""`cardiolet check`."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from cardiolet.cli import _common

_MOST_SHOWN = 10


@click.command()
@click.argument("inputs", metavar="INPUT...", nargs=-1, required=True)
@_common.reading_options
@_common.to_option
@_common.set_option
@_common.firmware_option
@_common.jobs_option
def command(
    inputs: tuple[str, ...],
    settings: dict[str, int | str],
    firmware: Path,
    jobs: int | None,
    **options: Any,
) -> None:
    """Compare the firmware with its numpy reference, and its alarms with their promises.

    Names the first stage, time and field that differ, and the promises that were broken, and
    then exits with status 1.
    """
    from cardiolet.evaluate.batch import as_finished

    failed = False
    check = partial(_check, settings, firmware, options)
    for index, faults in as_finished(check, inputs, jobs, "check"):
        for line in faults or ["no difference"]:
            click.echo(_common.one_line(f"{inputs[index]}: {line}"))
        failed |= bool(faults)
    if failed:
        raise SystemExit(1)


def _check(
    settings: dict[str, int | str], firmware: Path, options: dict[str, Any], spec: str
) -> list[str]:
    from cardiolet.check import promises
    from cardiolet.check.reference import stages
    from cardiolet.inputs import open_recording
    from cardiolet.sim import taps
    from cardiolet.timeline import SAMPLE_HZ, latency_samples

    history = taps.record(open_recording(spec, **options), settings, firmware)
    faults = []
    if difference := stages.compare(history):
        stage, sample, field, expected, got = difference
        seconds = max(sample - latency_samples(firmware), 0) / SAMPLE_HZ
        faults.append(
            f"stage {stage} differs at sample {sample} of the monitor's {SAMPLE_HZ} Hz clock "
            f"({seconds:.3f} s into the input) in {field}: "
            f"the reference has {_or_none(expected)}, the firmware {_or_none(got)}"
        )
    broken = promises.broken(history.reported, history.settings)
    faults += [
        f"broken promise at {t:.1f} s: {name} {how}" for name, t, how in broken[:_MOST_SHOWN]
    ]
    if len(broken) > _MOST_SHOWN:
        faults.append(f"{len(broken) - _MOST_SHOWN} more broken promises")
    return faults


def _or_none(value: object) -> object:
    return "none" if value is None else value
