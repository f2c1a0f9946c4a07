from pathlib import Path

import click

from cardiolet.cli import _common


@click.command()
@click.argument("board")
@click.option("--out", type=_common.FOLDER, required=True, help="A folder for the modules.")
def command(board: str, out: Path) -> None:
    """Export the firmware for a build of MicroPython of your own. `build` does it all.

    BOARD is pico, pico2, esp32 or esp32s3.
    """
    from cardiolet.device.boards import known_boards
    from cardiolet.device.bundle import build_bundle
    from cardiolet.device.freeze import commit_of, write_manifest
    from cardiolet.paths import FIRMWARE

    boards = known_boards()
    if board not in boards:
        raise click.BadParameter(f"choose from {', '.join(boards)}.", param_hint="BOARD")
    if (out / "manifest.py").exists() and not (out / "cardiolet_stamp.py").exists():
        raise click.BadParameter("it holds another manifest.py.", param_hint="--out")
    manifest = write_manifest(build_bundle(boards[board]), out, commit_of(FIRMWARE)).resolve()
    click.echo(
        "In a checkout of MicroPython 1.25 or later, run\n"
        f"    make -C {boards[board].wiring['BUILD']} FROZEN_MANIFEST={manifest} submodules all\n"
        "and put the result on the board."
    )
