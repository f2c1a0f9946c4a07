from pathlib import Path

import click


@click.command()
@click.argument(
    "builds", nargs=-1, required=True, type=click.Choice(["rp2040", "rp2350", "unix32", "unix64"])
)
@click.option(
    "--uf2",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    envvar="CARDIOLET_UF2",
    help="Emulate this MicroPython for the Pico, and build none.",
)
def command(builds: tuple[str, ...], uf2: Path | None) -> None:
    """Set up the emulated Pico or Pico 2, or a 32-bit or a faster MicroPython.

    A build takes a few minutes and installs Debian packages, as root or with sudo. It is kept in
    CARDIOLET_CACHE (~/.cache/cardiolet) and skipped when up to date.
    """
    from rich.console import Console

    from cardiolet.sim.builds import set_up_rp2040, set_up_rp2350, set_up_unix

    steps = {
        "rp2040": lambda: set_up_rp2040(uf2),
        "rp2350": set_up_rp2350,
        "unix32": lambda: set_up_unix(32),
        "unix64": lambda: set_up_unix(64),
    }
    for name in builds:
        with Console(stderr=True).status(f"Setting up {name}"):
            product = steps[name]()
        click.echo(f"{name} is ready: {product}")
