from pathlib import Path

import click

from cardiolet.cli import _common


@click.command()
@click.argument("source", metavar="[PORT|FOLDER]", required=False)
@click.option("--out", type=_common.FOLDER, required=True, help="Where to put everything.")
@click.option("--no-disclosure", is_flag=True, help="Leave out full disclosure, which is long.")
def command(source: str | None, out: Path, no_disclosure: bool) -> None:
    """Fetch a board's log, summaries, trends and strips, as CSV and WFDB.

    The board goes on monitoring. By default it is the only one plugged in; a FOLDER is a copy of a
    board's files. Pulling to the same place again fetches only what is new.
    """
    from rich.console import Console
    from rich.progress import track

    from cardiolet.formats.bedside import read_store
    from cardiolet.formats.bedside.export import export

    if source and Path(source).is_dir():
        store, clock = read_store(source), lambda stamp: stamp.local
    else:
        from cardiolet.link import connect, pull

        errors = Console(stderr=True)
        with connect(source, streams=()) as board:
            paths = pull.list_stored(board)
            paths = [path for path in paths if not (no_disclosure and "disclosure" in path)]
            (out / "record" / "log").mkdir(parents=True, exist_ok=True)
            for path in track(paths, "Pulling", console=errors, disable=not errors.is_terminal):
                pull.copy_stored(board, path, out / "record")
            clock = pull.board_clock(board)
        store = read_store(out)
    if no_disclosure:
        store.disclosure.clear()
    export(store, out, clock)
    for problem in store.problems:
        _common.complain(problem)
    minutes = sum(stretch.times[-1] - stretch.times[0] for stretch in store.disclosure) / 360 / 60
    click.echo(
        f"{len(store.log)} log entries, {len(store.hours)} hourly summaries, "
        f"{len(store.strips)} strips and {minutes:.1f} min of full disclosure "
        f"in {_common.one_line(str(out))}"
    )
