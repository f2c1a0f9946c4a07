from pathlib import Path

import click

from cardiolet.cli import _common


@click.command()
@click.argument("board")
@click.option(
    "--out", type=_common.FILE, required=True, help="The image: FILE.uf2, or for an ESP32 FILE.bin."
)
@click.option(
    "--micropython",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    metavar="DIR",
    help="A checkout of MicroPython 1.25 or later, with submodules. By default Debian's sources.",
)
@_common.firmware_option
def command(board: str, out: Path, micropython: Path | None, firmware: Path) -> None:
    """Make the image: MicroPython with the whole monitor built in, as one file.

    BOARD is pico, pico_w (the same image), pico2, esp32 or esp32s3. The first build compiles
    MicroPython, which takes a few minutes; later ones take seconds. Without --micropython it
    installs Debian packages, as root or with sudo. An ESP32 needs --micropython and ESP-IDF.
    """
    from rich.console import Console

    from cardiolet.device.boards import known_boards
    from cardiolet.device.bundle import build_bundle
    from cardiolet.device.image.build import build_image, image_suffix
    from cardiolet.formats.output import whole_file

    boards = known_boards()
    boards["pico_w"] = boards["pico"]
    chosen = {name.replace("_", ""): boards[name] for name in boards}.get(
        board.lower().replace("_", "").replace("-", "")
    )
    if not chosen:
        raise click.BadParameter(f"choose from {', '.join(boards)}.", param_hint="BOARD")
    if out.suffix.lower() != (suffix := image_suffix(chosen)):
        raise click.BadParameter(f"the image for {board} is a {suffix} file.", param_hint="--out")
    with Console(stderr=True).status("Building. The first time, this takes a few minutes"):
        image = build_image(chosen, build_bundle(chosen, firmware), micropython, firmware)
    with whole_file(out) as draft:
        draft.write_bytes(image.content)
    room = f" of the {image.room_bytes:,} before the file system" if image.room_bytes else ""
    click.echo(f"{out}: commit {image.commit}, {image.code_bytes:,} bytes{room}.")
    if suffix == ".uf2":
        click.echo("Hold BOOTSEL, plug the board in, and copy this file to the drive that appears.")
    else:
        click.echo(f"Write it with esptool, as {micropython}/ports/esp32/README.md says.")
