import signal
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from cardiolet.cli import _common

_TICK_SECONDS = 0.25


@click.command()
@click.argument(
    "image",
    metavar="[FILE.uf2]",
    required=False,
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
)
@click.option("--stock", is_flag=True, help="Boot MicroPython alone, for `cardiolet flash`.")
@click.option("--bootloader", is_flag=True, help="Start as if BOOTSEL were held.")
@click.option(
    "--patient",
    default="sim:sinus,leads=3",
    show_default=True,
    metavar="INPUT",
    help="What the electrodes pick up, over and over.",
)
@click.option(
    "--port",
    "link",
    type=click.Path(path_type=Path),
    required=True,
    metavar="PATH",
    help="Make this a link to the serial port. The bootloader's drive is PATH.drive.",
)
@click.option(
    "--screen", type=_common.FILE, metavar="FILE.png", help="Keep a picture of the display here."
)
@click.option("--no-flash-cache", is_flag=True, help="Let the flash answer at once.")
@_common.reading_options
def command(
    image: Path | None,
    stock: bool,
    bootloader: bool,
    patient: str,
    link: Path,
    screen: Path | None,
    no_flash_cache: bool,
    **reading: Any,
) -> None:
    """Boot an image on an emulated Pico, and serve it as a serial port until interrupted.

    With no file, the current image is built. The flash starts empty, and is lost at the end. The
    board has an ADS1293 and a display, and runs no faster than real time.
    """
    from cardiolet.device.boards import known_boards
    from cardiolet.device.bundle import build_bundle
    from cardiolet.device.image import build_image
    from cardiolet.device.image.uf2 import unpack
    from cardiolet.formats.output import whole_file
    from cardiolet.inputs import open_recording
    from cardiolet.sim.emulator import emulate, serial_port, serving
    from cardiolet.sim.panel import Panel
    from cardiolet.sim.rig import Rig

    if image and stock:
        raise click.UsageError("Give a file or --stock, not both.")
    if str(link) in ("unix", "rp2040", "rp2040-stock"):
        raise click.UsageError(f"{link} is a --target of other commands; here, try --port ./pico.")
    serving.check_free(link)
    rig, panel = Rig(serving.repeated(open_recording(patient, **reading))), Panel()
    uf2 = None
    if image:
        unpack(uf2 := image.read_bytes(), str(image))
    elif not stock:
        pico = known_boards()["pico"]
        uf2 = build_image(pico, build_bundle(pico)).content

    for ending in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(ending, signal.default_int_handler)
    drive, shown = Path(f"{link}.drive").absolute(), -1
    options = {"bootloader": bootloader, "drive": drive, "flash_cache": not no_flash_cache}
    with (
        suppress(KeyboardInterrupt),
        emulate(rig, {}, True, panel=panel, uf2=uf2, **options) as board,
        serial_port(board) as terminal,
        serving.linked(link, terminal),
    ):
        click.echo(f"The emulated board is on {link}. Ctrl-C switches it off.")
        while board.running:
            if screen and shown != panel.version:
                shown = panel.version
                with whole_file(screen) as draft:
                    draft.write_bytes(panel.png())
            time.sleep(_TICK_SECONDS)
        raise rig.error or board.failure()
