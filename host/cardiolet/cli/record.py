"""`cardiolet record`."""

import signal
from contextlib import closing, suppress
from pathlib import Path

import click

from cardiolet.cli import _common
from cardiolet.errors import InputError, TargetError


@click.command()
@click.argument("spec", metavar="SOURCE")
@click.option(
    "--out", required=True, type=_common.FILE, metavar="NAME.hea|NAME.edf", help="WFDB or EDF+."
)
@click.option("--seconds", type=_common.POSITIVE, help="Stop after so long, not at Ctrl-C.")
@click.option(
    "--no-restart",
    is_flag=True,
    help="Let the monitor keep what it has learnt. A replay's events may then differ.",
)
@click.option(
    "--target",
    type=click.Choice(["unix", "rp2040"]),
    default="unix",
    show_default=True,
    help="Where the firmware runs, if SOURCE is not a board.",
)
@click.option("--force", is_flag=True, help="Replace a capture of that name.")
def command(
    spec: str, out: Path, seconds: float | None, no_restart: bool, target: str, force: bool
) -> None:
    """Capture a board's conversions without loss, so that `run` gives the same events.

    SOURCE is a serial port, or else a recording or sim:SCENARIO for a simulated board. The monitor
    restarts its analysis as the capture begins, and goes on monitoring.
    """
    from cardiolet.evaluate.batch import progress_bar
    from cardiolet.formats.capture.files import files_of
    from cardiolet.station import recorder
    from cardiolet.station.sources import open_sources

    out = out if out.suffix else out.with_suffix(".hea")
    if (taken := [path for path in files_of(out) if path.exists()]) and not force:
        raise InputError(f"{taken[0]} exists; choose another name, or pass --force")
    (source,) = open_sources([spec], target=target)
    signal.signal(signal.SIGTERM, signal.default_int_handler)

    def warn(message: str) -> None:
        _common.complain(f"warning: {message}")

    captured = 0.0
    with source.open(recorder.STREAMS) as board, progress_bar(counted=False) as bar:
        task = bar.add_task("recording", total=seconds)
        names = source.lead_names(board.info["leads"])
        steps = recorder.record(board, out, names, warn, seconds, not no_restart)
        try:
            with closing(steps), suppress(KeyboardInterrupt):
                for captured in steps:
                    bar.update(task, completed=captured)
        except TargetError as error:
            kept = f"; {out} holds the first {captured:.1f} s" if captured else ""
            raise TargetError(f"{error}{kept}") from None
    print(_common.one_line(f"{out}: {captured:.1f} s"))
