"""`cardiolet benchmark-station`."""

from pathlib import Path

import click

from cardiolet.cli import _common


@click.command()
@click.option("--beds", type=click.IntRange(1, 256), default=16, show_default=True)
@click.option("--seconds", type=_common.POSITIVE, default=60.0, show_default=True)
@click.option("--target", type=click.Choice(["unix", "rp2040"]), default="unix", show_default=True)
@_common.json_option
def command(beds: int, seconds: float, target: str, json_path: Path | None) -> None:
    """Measure whether the station keeps up with many simulated beds.

    Exits with 1 if a bed falls behind, loses a sample or is flagged silent. Processor time is in
    percent of one core, for each second of ECG played, and so holds on a busy machine too.
    """
    from cardiolet.formats.output import write_json
    from cardiolet.paths import FIRMWARE
    from cardiolet.provenance import provenance
    from cardiolet.station.benchmark import benchmark

    results = benchmark(beds, seconds, target)
    for name, value in results.items():
        print(f"{name.replace('_', ' '):24}{value}")
    if json_path:
        write_json(
            json_path, {"version": 1, "target": target} | provenance(FIRMWARE, {}, []) | results
        )
    if not results["real_time"]:
        raise click.exceptions.Exit(1)
