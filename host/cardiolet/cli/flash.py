import click

from cardiolet.cli import _common


@click.command()
@_common.port_option
@click.option("--leads", type=click.IntRange(1, 3), help="How many leads. At first, 3.")
@click.option("--pulse/--no-pulse", default=None, help="Whether a pulse sensor is wired.")
@click.option("--marker/--no-marker", default=None, help="Show the hot loop on the marker pin.")
@_common.set_option
def command(
    port: str | None,
    leads: int | None,
    pulse: bool | None,
    marker: bool | None,
    settings: dict[str, int | str],
) -> None:
    """Compile the firmware, copy it to a board, verify it and start it.

    The board needs MicroPython 1.25 or later. Settings that you do not name stay as they were.
    """
    from rich.console import Console
    from rich.progress import Progress

    from cardiolet.device.flash import flash_board
    from cardiolet.link.ports import find_port

    port = port or find_port()
    given = {"leads": leads, "pulse": pulse, "marker": marker}
    wiring = {key: value for key, value in given.items() if value is not None}
    errors = Console(stderr=True)
    with Progress(console=errors, transient=True, disable=not errors.is_terminal) as progress:
        task = progress.add_task("Flashing", total=None)
        result = flash_board(
            port,
            wiring,
            settings,
            on_progress=lambda done, total: progress.update(task, completed=done, total=total),
        )
    click.echo(f"{result.title} on {port}, MicroPython {result.micropython}")
    click.echo(f"{result.copied} of {result.files} files copied, and all verified.")
    for note in result.notes:
        click.echo(note)
    faults = [result.alarms[name] for name in ("front_end", "self_test") if name in result.alarms]
    if faults:
        click.echo(f"Running, but {_common.one_line(faults[0])}. Run `cardiolet doctor`.")
    else:
        loose = " An electrode is off." if "lead_off" in result.alarms else ""
        click.echo(f"The self-test has passed, and the monitor is running.{loose}")
