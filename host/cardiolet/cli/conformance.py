"""`cardiolet conformance`."""

from pathlib import Path

import click

from cardiolet.cli import _common

_VERDICTS = {True: "pass", False: "FAIL", None: "disclosed"}


@click.command()
@click.option("--only", metavar="TEXT", help="Only the tests whose group or condition has this.")
@click.option(
    "--trials",
    type=click.IntRange(min=1),
    default=5,
    show_default=True,
    help="Patients for each pair of a lethal rhythm and an interruption.",
)
@click.option("--seed", type=click.IntRange(min=0), default=0, help="That of the first trial.")
@_common.jobs_option
@_common.json_option
def command(
    only: str | None, trials: int, seed: int, jobs: int | None, json_path: Path | None
) -> None:
    """Run bench tests after IEC 60601-2-27 on the simulated board, and the hazard tests.

    Those play lethal rhythms from real beats against gaps, loose leads, restarts and the like.
    They need mitdb, svdb and cudb in CARDIOLET_DATA; the irregular rhythms need aami_ec13.
    The exit status is 1 if any fails. Passing them is not certification.
    """
    from operator import call

    from cardiolet.errors import InputError
    from cardiolet.evaluate import batch
    from cardiolet.evaluate.conformance import cases as bench
    from cardiolet.evaluate.conformance import hazards
    from cardiolet.formats.output import write_json
    from cardiolet.paths import FIRMWARE
    from cardiolet.provenance import provenance

    every, left_out = bench.cases(), []
    for group, recorded in (
        ("irregular rhythm", bench.irregular_rhythms()),
        ("hazards", hazards.cases(trials, seed)),
    ):
        try:
            every += recorded
        except InputError as error:
            if only and only.lower() in group:
                raise
            left_out.append(f"Not run: {group}; {error}.")
    cases = [c for c in every if (only or "").lower() in f"{c.group} {c.condition}".lower()]
    if not cases:
        groups = ", ".join(dict.fromkeys(case.group for case in every))
        raise InputError(f"no test matches {only!r}; the groups are {groups}")
    done = dict(batch.as_finished(call, [case.run for case in cases], jobs, "conformance"))
    rows = [
        {
            "group": case.group,
            "condition": case.condition,
            "required": case.required,
            "measured": done[index].measured,
            "result": _VERDICTS[done[index].passed],
        }
        for index, case in enumerate(cases)
    ]
    lines = [list(rows[0]), *(list(row.values()) for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        click.echo("  ".join(map(str.ljust, line, widths)).rstrip())
    passed, failed, disclosed = ([r["result"] for r in rows].count(v) for v in _VERDICTS.values())
    click.echo(f"\n{passed} passed, {failed} failed, {disclosed} disclosed.")
    for line in [] if only else left_out:
        click.echo(line)
    click.echo("These tests ran on a model of the front end. They are not certification.")
    if json_path:
        write_json(json_path, {"version": 1, "tests": rows} | provenance(FIRMWARE, {}, []))
    if failed:
        raise click.exceptions.Exit(1)
