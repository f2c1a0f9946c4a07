import sys
from pathlib import Path

import click

from cardiolet.cli import _common


@click.command()
@_common.port_option
@click.option("--image", is_flag=True, help="Replace MicroPython by the image: the whole monitor.")
@click.option("--demo", is_flag=True, help="Then play a made-up ECG, until power-off.")
@click.option("--leads", type=click.IntRange(1, 3), help="How many leads. At first, 3.")
@click.option("--pulse/--no-pulse", default=None, help="Whether a pulse sensor is wired.")
@click.option("--marker/--no-marker", default=None, help="Show the hot loop on the marker pin.")
@_common.set_option
@click.option("--yes", is_flag=True, help="With --image: do not ask first.")
@click.option(
    "--drive", type=_common.FOLDER, help="With --image: where the bootloader's drive is mounted."
)
@click.option(
    "--micropython",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    metavar="DIR",
    help="With --image: a checkout to build from, as for `cardiolet build`.",
)
def command(
    port: str | None,
    image: bool,
    demo: bool,
    settings: dict[str, int | str],
    yes: bool,
    drive: Path | None,
    micropython: Path | None,
    **wiring: int | bool | None,
) -> None:
    """Put the firmware on a board, verify it and start it.

    With --image the board may be in its bootloader, or have any MicroPython; its files are kept.
    Without, only the files that differ are copied to MicroPython 1.25 or later, which is quick, but
    stock MicroPython has no memory for the whole monitor. Settings that you do not name stay.
    """
    from rich.console import Console
    from rich.progress import Progress

    from cardiolet.device.bootloader import find_drives
    from cardiolet.device.flash import Request, flash_board
    from cardiolet.device.flash_image import flash_image
    from cardiolet.errors import InputError
    from cardiolet.link.ports import board_ports, find_port

    if (drive or micropython) and not image:
        raise click.UsageError("--drive and --micropython go with --image.")
    errors = Console(stderr=True)
    progress = Progress(console=errors, transient=True, disable=not errors.is_terminal)
    task = progress.add_task("Copying", total=None)

    def confirm(question: str) -> bool:
        progress.stop()
        try:
            return yes or click.confirm(_common.one_line(question))
        except click.Abort:
            if sys.stdin.isatty():
                raise
            raise InputError("there is nobody to answer; pass --yes. Nothing is changed") from None

    def show_progress(done: int, total: int) -> None:
        progress.start()
        progress.update(task, completed=done, total=total)
        if done == total:
            progress.stop()

    given = {key: value for key, value in wiring.items() if value is not None}
    request = Request(given, settings, demo, confirm=confirm, tell=_say, on_progress=show_progress)
    try:
        if image:
            result = flash_image(port, request, drive, micropython)
        elif (Path(f"{port}.drive").is_dir() or not (port or board_ports())) and find_drives(
            port, None
        ):
            raise InputError("the board is in its bootloader: use `cardiolet flash --image`")
        else:
            result = flash_board(port or find_port(), request)
    finally:
        progress.stop()

    _say(f"{result.title} on {result.port}, MicroPython {result.micropython}")
    if not image:
        _say(f"{result.copied} of {result.files} files copied, and all verified.")
    for note in result.notes:
        _say(note)
    faults = [result.alarms[name] for name in ("front_end", "self_test") if name in result.alarms]
    if demo:
        _say("The DEMO is playing. No patient is monitored until it is ended, or the power is cut.")
    elif faults:
        _say(f"Running, but {faults[0]}. Run `cardiolet doctor`, or with no chip `flash --demo`.")
    else:
        loose = " An electrode is off." if "lead_off" in result.alarms else ""
        _say(f"The self-test has passed, and the monitor is running.{loose}")


def _say(text: str) -> None:
    click.echo(_common.one_line(text))
