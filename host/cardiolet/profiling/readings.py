"""What a profiled replay measured, whichever way it was measured."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

MISS_CYCLES = 56  # As sim/emulator/flash_cache.mjs has it.
COLLECTION, SPARE = "collection", "spare time"

Column = NDArray[np.int64]


@dataclass(frozen=True)
class Readings:
    """Each column has a value for each block."""

    cycles: dict[str, Column]
    """By stage, stalls included."""
    allocated_bytes: dict[str, Column]
    flash_misses: Column | None
    """Outside collections. None on a chip whose cache cannot be read."""
    pause_us: Column
    backlog_blocks: Column
    collection_cycles: int
    """Of one collection,"""
    collection_misses: int = 0
    """and its misses."""
    flash_accesses: Column | None = None
    facts: dict[str, Any] = field(default_factory=dict)
    """What the firmware said of its clock and its heap."""


def in_order(stages: list[str], parts: bool) -> list[str]:
    """The pipeline's stages first. Without parts, theirs are left out."""
    last = ["link", "parts", SPARE, "loop", COLLECTION]
    order = [name for name in stages if name and name not in last] + last
    return [name for name in order if parts or name not in ("parts", SPARE)]
