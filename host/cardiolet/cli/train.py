"""`cardiolet train`."""

import importlib.util
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from cardiolet.cli import _common
from cardiolet.errors import InputError
from cardiolet.paths import FIRMWARE

_GROUPS = ("beats", "waveform", "atrial", "waves")  # The later ones learn from the beats.


@click.command()
@click.argument("groups", nargs=-1, type=click.Choice(_GROUPS))
@click.option(
    "--folds",
    type=click.IntRange(2),
    metavar="N",
    help="Change no model, but cross-validate the beat models on svdb, by record.",
)
@_common.jobs_option
def command(groups: tuple[str, ...], folds: int | None, jobs: int | None) -> None:
    """Rebuild the firmware's models from the databases in CARDIOLET_DATA.

    By default all of them, which takes about an hour on two cores.
    """
    if importlib.util.find_spec("sklearn") is None:
        raise InputError("training needs scikit-learn: install the `train` extra")
    if folds:
        from cardiolet.training.validation import cross_validate

        cross_validate(folds, jobs)
        return
    models = Path("monitor", "models")
    with TemporaryDirectory() as folder:  # An interrupted group leaves the firmware as it was.
        draft = Path(shutil.copytree(FIRMWARE, Path(folder) / "firmware"))
        for group in _GROUPS:
            if group in groups or not groups:
                importlib.import_module(f"cardiolet.training.{group}").train(draft, jobs)
                shutil.copytree(draft / models, FIRMWARE / models, dirs_exist_ok=True)
                click.echo(f"rebuilt {group}")
