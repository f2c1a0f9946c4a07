"""Tools that the host starts on a board. A monitoring board never imports them."""

import gc


def heap_in_use() -> int:
    gc.collect()
    return gc.mem_alloc()


def replay(job: dict) -> None:
    """The firmware proper is imported first, so that the tools' share of the heap is known."""
    __import__("runtime.start")
    before = heap_in_use()
    from bench.replayer import Replayer

    if job.get("profile"):
        __import__("bench.profiler")
    Replayer(job).run(heap_in_use() - before)
