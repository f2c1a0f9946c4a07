"""Options and messages that several commands share."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from cardiolet.paths import FIRMWARE


def one_line(text: str) -> str:
    """Text that cannot break a line or steer a terminal, whatever file it came from."""
    return "".join(
        letter if letter.isprintable() else ascii(letter)[1:-1]
        for letter in " ".join(part.strip() for part in text.splitlines())
    )


def complain(message: str) -> None:
    click.echo(f"cardiolet: {one_line(message)}", err=True)


class _Positive(click.ParamType):
    name = "number"

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        number = click.FLOAT.convert(value, param, ctx)
        if not 0 < number < math.inf:
            self.fail(f"{value} is not a positive number.", param, ctx)
        return number


def _settings(
    _: click.Context, __: click.Parameter, pairs: tuple[str, ...]
) -> dict[str, int | str]:
    settings: dict[str, int | str] = {}
    for pair in pairs:
        key, equals, value = (part.strip() for part in pair.partition("="))
        if not (key and equals):
            raise click.BadParameter(f"{pair!r} is not KEY=VALUE.")
        settings[key] = int(value) if value.removeprefix("-").isdecimal() else value
    return settings


def _firmware(_: click.Context, __: click.Parameter, folder: Path | None) -> Path:
    if folder and not (folder / "monitor" / "pipeline.py").is_file():
        raise click.BadParameter(f"{folder} is not a copy of the folder {FIRMWARE}.")
    return folder.resolve() if folder else FIRMWARE


POSITIVE = _Positive()
FILE = click.Path(dir_okay=False, path_type=Path)
FOLDER = click.Path(file_okay=False, path_type=Path)

leads_option = click.option(
    "--leads", metavar="LIST", help="Up to three signals, by number or name: 0,1 or MLII,V1."
)
pulse_option = click.option(
    "--pulse", metavar="NAME|none", help="The pulse signal. By default PLETH, if there is one."
)
fs_option = click.option(
    "--fs", type=POSITIVE, metavar="HZ", help="The sample rate, if the file lacks it or is wrong."
)
units_option = click.option(
    "--units", metavar="mV|uV|V", help="The ECG's unit, if the file lacks it or is wrong."
)
counts_option = click.option(
    "--counts-per-mv",
    type=POSITIVE,
    metavar="N",
    help="The gain, if the file holds a converter's raw counts.",
)
to_option = click.option(
    "--to", "to_seconds", type=POSITIVE, metavar="SECONDS", help="Stop at this time in the input."
)
set_option = click.option(
    "--set",
    "settings",
    multiple=True,
    callback=_settings,
    metavar="KEY=VALUE",
    help="Change a setting of the monitor, such as mains=50. May be repeated.",
)
firmware_option = click.option(
    "--firmware",
    type=FOLDER,
    callback=_firmware,
    metavar="DIR",
    help="Run this copy of the firmware folder, not the installed one.",
)
jobs_option = click.option(
    "--jobs",
    type=click.IntRange(min=1),
    metavar="N",
    help="Records at a time. By default one a core.",
)
json_option = click.option("--json", "json_path", type=FILE, help="Also write the results as JSON.")
records_option = click.option(
    "--records", metavar="LIST|DS1|DS2", help="Only these records: 100,101 or DS1."
)
scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="Use the Dask cluster whose scheduler is here."
)
port_option = click.option("--port", help="The board's serial port. By default the only board.")


def reading_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """How to read an INPUT. The parameters are those of `open_recording`."""
    for option in (counts_option, units_option, fs_option, pulse_option, leads_option):
        command = option(command)
    return command
