"""Work on many records at once, with a progress bar."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from typing import TypeVar

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def as_finished(
    function: Callable[[_Item], _Result], items: Sequence[_Item], jobs: int | None, title: str
) -> Iterator[tuple[int, _Result]]:
    """Yield each item's index and result, in the order in which they finish."""
    jobs = min(jobs or os.cpu_count() or 1, len(items))
    console = Console(stderr=True)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        if jobs <= 1:
            yield from bar.track(enumerate(map(function, items)), len(items), description=title)
            return
        with ProcessPoolExecutor(jobs) as pool:
            futures = {pool.submit(function, item): index for index, item in enumerate(items)}
            for future in bar.track(as_completed(futures), len(items), description=title):
                yield futures[future], future.result()
