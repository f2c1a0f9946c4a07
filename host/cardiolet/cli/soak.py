import math
import os

import click

from cardiolet.cli import _common


@click.command()
@click.option("--days", type=_common.POSITIVE, default=7, show_default=True, help="Simulated time.")
def command(days: float) -> None:
    """Run the whole firmware for simulated days, and check that its heap does not grow.

    It uses the 32-bit MicroPython if that is set up. Exits with 1 on growth or on any fault.
    """
    from rich.console import Console
    from rich.progress import Progress

    from cardiolet.paths import cache_folder
    from cardiolet.sim.soak import ROUND_SECONDS, soak

    if (narrow := cache_folder("unix32") / "micropython32").exists():
        os.environ.setdefault("CARDIOLET_MICROPYTHON", str(narrow))
    rounds = math.ceil(days * 86400 / ROUND_SECONDS)
    errors = Console(stderr=True)
    with Progress(console=errors, transient=True, disable=not errors.is_terminal) as progress:
        task = progress.add_task("Soaking", total=rounds)
        result = soak(rounds, lambda: progress.advance(task))
    if heap := result.heap_bytes:
        click.echo(
            f"{len(heap) * ROUND_SECONDS / 3600:.1f} hours on {result.word_bits}-bit MicroPython: "
            f"{result.events['beat']:,} beats, {result.events['alarm']:,} alarm events\n"
            f"Heap: {heap[0]:,} bytes after ten minutes, {heap[-1]:,} at the end, "
            f"{max(heap):,} at most"
        )
    for problem in dict.fromkeys(result.problems):
        _common.complain(problem)
    if result.problems:
        raise click.exceptions.Exit(1)
