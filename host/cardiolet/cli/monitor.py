"""`cardiolet monitor`."""

import logging
import sys
from pathlib import Path
from typing import Any

import click

from cardiolet.cli import _common


def _address(_: click.Context, __: click.Parameter, text: str | None) -> tuple[str, int] | None:
    if text is None:
        return None
    host, _colon, port = text.rpartition(":")
    if not (host and port.isdecimal() and 0 < int(port) < 65536):
        raise click.BadParameter(f"{text!r} is not HOST:PORT.")
    return host.strip("[]"), int(port)


@click.command()
@click.argument("specs", nargs=-1, required=True, metavar="SOURCE...")
@click.option(
    "--target",
    type=click.Choice(["unix", "rp2040"]),
    default="unix",
    show_default=True,
    help="Where the firmware runs for recordings and simulated patients.",
)
@_common.set_option
@_common.reading_options
@click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on.")
@click.option(
    "--port", type=click.IntRange(0, 65535), help="By default 8293, or any if that one is taken."
)
@click.option(
    "--token",
    envvar="CARDIOLET_TOKEN",
    show_envvar=True,
    help="A secret that the page then needs. Required beyond loopback.",
)
@click.option(
    "--allow-host", "names", multiple=True, metavar="NAME", help="Another name of this computer."
)
@click.option("--no-browser", is_flag=True, help="Only print the page's address.")
@click.option(
    "--hl7", callback=_address, metavar="HOST:PORT", help="Send vitals and alarms here over MLLP."
)
@click.option(
    "--hl7-every",
    type=_common.POSITIVE,
    default=5.0,
    show_default=True,
    metavar="SECONDS",
    help="Between vitals.",
)
@click.option(
    "--lsl",
    type=click.Choice(["machine", "network"]),
    help="Offer the leads as Lab Streaming Layer streams, to be found from here or from afar.",
)
@click.option(
    "--data",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="Where to keep the history. By default CARDIOLET_HISTORY, or the user's data folder.",
)
@click.option(
    "--keep-days",
    type=_common.POSITIVE,
    metavar="DAYS",
    help="Forget whatever is older. By default as the history was last told, or else 7.",
)
@click.option("--seconds", type=_common.POSITIVE, help="Stop after so long, not at Ctrl-C.")
def command(
    specs: tuple[str, ...],
    host: str,
    port: int | None,
    token: str | None,
    names: tuple[str, ...],
    no_browser: bool,
    hl7: tuple[str, int] | None,
    hl7_every: float,
    lsl: str | None,
    data: Path | None,
    keep_days: float | None,
    seconds: float | None,
    **playing: Any,
) -> None:
    """Watch one or many beds live, in the browser.

    SOURCE is a board's serial port, a recording, or sim:SCENARIO. Recordings and simulated
    patients are wired to simulated boards that run the firmware in real time. The station keeps
    each bed's log, trends and whole trace, and goes on with them when it is started again.
    """
    from cardiolet.station.bed import Outlet
    from cardiolet.station.history import default_folder
    from cardiolet.station.outlets.lsl import LslOutlet
    from cardiolet.station.outlets.mllp import Hl7Outlet
    from cardiolet.station.sources import open_sources
    from cardiolet.station.ward import Ward
    from cardiolet.station.web.access import Access
    from cardiolet.station.web.browser import open_browser

    def announce(url: str) -> None:
        print(f"The station is at {url}", flush=True)
        if not no_browser and sys.stdout.isatty():
            open_browser(url)

    logging.basicConfig(format="cardiolet: %(message)s")
    access = Access(host, token, names)
    sources = open_sources(specs, **playing)
    outlets: list[Outlet] = [Hl7Outlet(*hl7, hl7_every)] if hl7 else []
    if lsl:
        outlets.append(LslOutlet(network=lsl == "network"))
    ward = Ward(sources, outlets, data or default_folder(), keep_days)
    ward.serve(access, port, announce, seconds)
