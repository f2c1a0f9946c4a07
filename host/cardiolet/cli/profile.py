from pathlib import Path
from typing import Any

import click

from cardiolet.cli import _common


@click.command()
@click.argument("spec", metavar="INPUT")
@_common.reading_options
@click.option(
    "--from",
    "from_seconds",
    type=_common.POSITIVE,
    metavar="SECONDS",
    help="Analyse from the start, but count only from this time.",
)
@_common.to_option
@_common.set_option
@click.option(
    "--target", default="rp2040", metavar="rp2040|rp2040-stock|SERIAL_PORT", help="Where to run."
)
@click.option("--stress", is_flag=True, help="Force a collection and a flash write every 3 s.")
@click.option("--parts", is_flag=True, help="Attach the optional parts, and count them too.")
@click.option("--pin", is_flag=True, help="Hold the marker pin high while a block is analysed.")
@click.option("--compare", type=_common.FILE, help="Show changes since this --json file.")
@click.option("--plot", type=_common.FILE, help="Draw a timeline, as PNG, SVG or PDF.")
@_common.json_option
def command(
    spec: str,
    from_seconds: float | None,
    to_seconds: float | None,
    settings: dict[str, int | str],
    target: str,
    stress: bool,
    parts: bool,
    pin: bool,
    compare: Path | None,
    plot: Path | None,
    json_path: Path | None,
    **reading: Any,
) -> None:
    """Count the cycles and bytes of each stage, on the emulator or a board.

    Without --to, 60 seconds are profiled.
    """
    from rich.console import Console
    from rich.progress import Progress

    from cardiolet.formats.output import write_json
    from cardiolet.inputs import open_recording
    from cardiolet.profiling import report
    from cardiolet.profiling.measure import profile_firmware
    from cardiolet.sim.blocks import count_blocks

    if plot and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise click.BadParameter("the name must end in .png, .svg or .pdf.", param_hint="--plot")
    earlier = report.load_summary(compare) if compare else None
    from_seconds = from_seconds or 0
    recording = open_recording(spec, to_seconds=to_seconds or from_seconds + 60, **reading)
    errors = Console(stderr=True)
    with Progress(console=errors, transient=True, disable=not errors.is_terminal) as progress:
        task = progress.add_task("Profiling", total=count_blocks(recording))
        profile = profile_firmware(
            recording,
            settings,
            target,
            stress,
            parts,
            pin,
            on_block=lambda: progress.advance(task),
            from_seconds=from_seconds,
        )
    if json_path:
        write_json(json_path, profile.summary)
    if plot:
        from cardiolet.profiling.plot import plot_profile

        plot_profile(profile, plot)
    if left_out := profile.summary["left_out"]:
        _common.complain(f"left out for lack of memory: {', '.join(left_out)}")
    console = Console()
    console.print(report.stage_table(profile.summary, earlier))
    console.print(report.figure_table(profile.summary, earlier))
