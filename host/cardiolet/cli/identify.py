"""`cardiolet identify`."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from cardiolet.cli import _common
from cardiolet.errors import InputError

if TYPE_CHECKING:
    from cardiolet.identity import IdentityTemplate


class _ListsCommand(click.Command):
    """Lets --enrol and --probe take every word up to the next option."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        spelled_out: list[str] = []
        option = None
        for word in args:
            if word.startswith("--"):
                option = word.partition("=")[0]
            elif option in ("--enrol", "--probe") and spelled_out[-1] != option:
                spelled_out.append(option)
            spelled_out.append(word)
        return super().parse_args(ctx, spelled_out)


@click.command(cls=_ListsCommand)
@click.option(
    "--enrol", multiple=True, required=True, metavar="INPUT...", help="One for each known person."
)
@click.option(
    "--probe", multiple=True, required=True, metavar="INPUT...", help="The ones to identify."
)
@click.option(
    "--method",
    type=click.Choice(["elastic", "wavelet", "correlation"]),
    default="elastic",
    show_default=True,
    help="The distance between two average beats.",
)
@click.option(
    "--gate",
    "gate_db",
    default=1.0,
    show_default=True,
    metavar="DB",
    help="Match no probe whose signal quality is lower.",
)
@_common.leads_option
@_common.fs_option
@_common.units_option
@_common.counts_option
@_common.jobs_option
@_common.json_option
def command(
    enrol: tuple[str, ...],
    probe: tuple[str, ...],
    method: str,
    gate_db: float,
    jobs: int | None,
    json_path: Path | None,
    **reading: Any,
) -> None:
    """Say which enrolled recording each probe is most like.

    It compares the average beats of the first lead, over the first two minutes.
    """
    from cardiolet.evaluate import batch
    from cardiolet.formats.output import write_json
    from cardiolet.identity import nearest

    inputs = list(dict.fromkeys(enrol + probe))
    finished = batch.as_finished(partial(_portray, reading), inputs, jobs, "inputs", None)
    portraits = {inputs[index]: portrait for index, portrait in finished}
    enrolled = {name: portrait for name in enrol if (portrait := portraits[name])}
    if not enrolled:
        raise InputError("nobody is enrolled: too few normal beats in every --enrol recording")
    for name in enrol:
        if name not in enrolled:
            _common.complain(f"{name} is not enrolled: it has too few normal beats")
    results = []
    for name in probe:
        match, distance = nearest(portraits[name], enrolled, method, gate_db)
        results.append({"probe": name, "match": match, "distance": distance})
        verdict = f"{match} at {distance:.3f}" if match else "the signal is too poor"
        click.echo(_common.one_line(f"{name}: {verdict}"))
    if json_path:
        write_json(json_path, results)


def _portray(reading: dict[str, Any], spec: str) -> "IdentityTemplate | None":
    from cardiolet.identity import portray
    from cardiolet.inputs import open_recording

    return portray(open_recording(spec, **reading))
