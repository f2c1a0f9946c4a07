"""`cardiolet score`."""

from pathlib import Path

import click

from cardiolet.cli import _common


@click.command()
@click.argument("reference", type=_common.FILE)
@click.argument("test", type=_common.FILE)
@click.option(
    "--fs",
    type=_common.POSITIVE,
    metavar="HZ",
    help="The rate of the sample numbers, if no file or header gives it.",
)
@click.option(
    "--from",
    "start_seconds",
    type=click.IntRange(min=0),
    default=300,
    show_default=True,
    metavar="SECONDS",
    help="Leave out this much at the start, for learning.",
)
@_common.to_option
@_common.json_option
def command(
    reference: Path,
    test: Path,
    fs: float | None,
    start_seconds: int,
    to_seconds: float | None,
    json_path: Path | None,
) -> None:
    """Compare two WFDB annotation files by ANSI/AAMI EC57.

    For example: cardiolet score mitdb/100.atr out/100.mon
    """
    from cardiolet.evaluate import tables
    from cardiolet.evaluate.annotation_pair import read_pair
    from cardiolet.evaluate.scores import score
    from cardiolet.formats.output import write_json
    from cardiolet.formats.results import read_summary

    pair = read_pair(reference, test, fs)
    length = min(pair.length, round(to_seconds * pair.fs)) if to_seconds else pair.length
    scores, beats = score(pair.reference, pair.test, pair.fs, length, start_seconds)
    tables.print_table(["", *tables.BEAT_HEADINGS], [tables.beat_row(test.name, scores)])
    tables.print_details(scores)
    if beats.rr_error_ms is not None:
        print(f"RR interval error: {beats.rr_error_ms:.2f} ms RMS")
    if start_seconds and not beats.pairs:
        _common.complain(f"there are no beats after the first {start_seconds} s; try --from 0")
    if json_path:
        run = read_summary(test.with_suffix(".summary.json")) if test.suffix == ".mon" else {}
        origin = {key: run.get(key) for key in ("firmware_hash", "settings")}
        heading = {"version": 1, **origin, "record_names": [reference.stem]}
        write_json(json_path, heading | scores.as_json() | {"rr_error_ms": beats.rr_error_ms})
