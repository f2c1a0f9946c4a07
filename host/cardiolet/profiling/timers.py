"""The rows of firmware/bench/profiler.py, which times the stages where the tracer cannot."""

from typing import Any

import numpy as np

from cardiolet.profiling.readings import COLLECTION, Readings, in_order


def read_rows(rows: bytearray, facts: dict[str, Any], skipped_blocks: int, parts: bool) -> Readings:
    names, scale = facts["names"], facts["cycles_per_count"]
    table = np.frombuffer(rows, "<i4").reshape(-1, row_words(facts))[skipped_blocks:].astype(int)
    columns = {name: names.index(name) for name in in_order(names, parts)}
    hits, accesses = (table[:, -4], table[:, -3]) if facts.get("flash_cache") else (None, None)
    return Readings(
        cycles={name: np.maximum(table[:, at], 0) * scale for name, at in columns.items()},
        allocated_bytes={
            name: table[:, len(names) + at] for name, at in columns.items() if name != COLLECTION
        },
        flash_misses=None if accesses is None else accesses - hits,
        flash_accesses=accesses,
        pause_us=table[:, -2],
        backlog_blocks=table[:, -1],
        collection_cycles=facts["collection"] * scale,
        facts=facts,
    )


def row_words(facts: dict[str, Any]) -> int:
    """An early firmware has no columns for the flash cache."""
    return 2 * len(facts["names"]) + (4 if "flash_cache" in facts else 2)
