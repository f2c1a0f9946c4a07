"""`cardiolet train`."""

import importlib
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from cardiolet.cli import _common
from cardiolet.paths import FIRMWARE

_GROUPS = ("detector", "labels", "waveform", "atrial", "waves")  # Each may learn from the earlier.


@click.command()
@click.argument("groups", nargs=-1, type=click.Choice(("beats", *_GROUPS)))
@click.option(
    "--folds",
    type=click.IntRange(2),
    metavar="N",
    help="Change no model, but cross-validate `labels` and `atrial` by patient and by database.",
)
@_common.jobs_option
def command(groups: tuple[str, ...], folds: int | None, jobs: int | None) -> None:
    """Rebuild the firmware's models from the databases in CARDIOLET_DATA.

    By default all of them. `beats` stands for `detector` and `labels`.
    """
    chosen = {*groups, "detector", "labels"} if "beats" in groups else set(groups or _GROUPS)
    if folds:
        from cardiolet.training import validation

        validation.cross_validate(chosen, folds, jobs)
        return
    models = Path("monitor", "models")
    with TemporaryDirectory() as folder:  # An interrupted group leaves the firmware as it was.
        draft = Path(shutil.copytree(FIRMWARE, Path(folder) / "firmware"))
        for group in _GROUPS:
            if group in chosen:
                importlib.import_module(f"cardiolet.training.{group}").train(draft, jobs)
                shutil.copytree(draft / models, FIRMWARE / models, dirs_exist_ok=True)
                click.echo(f"rebuilt {group}")
