"""Work on many records at once, on this machine's cores or a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, as_completed
from functools import cache
from pathlib import Path
from typing import TypeVar

from rich.console import Console
from rich.markup import escape
from rich.progress import MofNCompleteColumn, Progress

from cardiolet.errors import TargetError
from cardiolet.paths import BOARDS, FIRMWARE
from cardiolet.provenance import folder_hash

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_CONNECT_SECONDS = 10


def progress_bar(counted: bool = True) -> Progress:
    """On standard error, and only if that is a terminal."""
    console = Console(stderr=True)
    columns = (*Progress.get_default_columns(), *([MofNCompleteColumn()] if counted else []))
    return Progress(
        *columns,
        console=console,
        transient=True,
        disable=not console.is_terminal,
        redirect_stdout=Console().is_terminal,
    )


def as_finished(
    function: Callable[[_Item], _Result],
    items: Sequence[_Item],
    jobs: int | None,
    title: str,
    scheduler: str | None = None,
) -> Iterator[tuple[int, _Result]]:
    """Yield each item's index and result, in the order in which they finish."""
    jobs = min(jobs or _cores(), len(items))
    if scheduler:
        results = _on_cluster(function, items, scheduler)
    elif jobs > 1:
        results = _on_cores(function, items, jobs)
    else:
        results = enumerate(map(function, items))
    with progress_bar() as bar:
        yield from bar.track(results, len(items), description=escape(title))


@cache
def code_version() -> str:
    """Changes whenever any code does, so that a resumed batch never mixes two versions."""
    return "".join(map(folder_hash, (Path(__file__).parents[1], FIRMWARE, BOARDS)))


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _on_cores(
    function: Callable[[_Item], _Result], items: Sequence[_Item], jobs: int
) -> Iterator[tuple[int, _Result]]:
    pool = ProcessPoolExecutor(jobs, initializer=_end_with_parent)
    try:
        futures = {pool.submit(function, item): index for index, item in enumerate(items)}
        for future in as_completed(futures):
            yield futures[future], future.result()
    except BrokenExecutor:
        raise TargetError("a worker was killed; run the same command again to resume") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _end_with_parent() -> None:
    """A worker leaves quietly on Ctrl-C, and does not linger if the command is killed."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=watch, daemon=True).start()


def _on_cluster(
    function: Callable[[_Item], _Result], items: Sequence[_Item], address: str
) -> Iterator[tuple[int, _Result]]:
    """The scheduler gives a lost worker's records to another."""
    try:
        import distributed
    except ImportError:
        raise TargetError("--scheduler needs Dask: pip install 'cardiolet[cluster]'") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise TargetError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        futures = {client.submit(function, item, pure=False): at for at, item in enumerate(items)}
        for future in distributed.as_completed(futures, loop=client.loop):
            if future.cancelled() or isinstance(future.exception(), distributed.KilledWorker):
                raise TargetError("the cluster lost a record; run the same command again to resume")
            yield futures[future], future.result()
