"""Where the firmware and its reference part ways."""

from collections.abc import Callable, Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class Difference(NamedTuple):
    stage: str
    sample: int
    expected: Any
    got: Any


def in_signal(stage: str, expected: NDArray, got: NDArray, bound: float = 0) -> Difference | None:
    """The first sample at which two signals are further apart than `bound`."""
    for sample in np.flatnonzero(np.abs(expected - got) > bound)[:1]:
        return Difference(stage, int(sample), expected[sample].item(), got[sample].item())
    return None


def in_sequence(
    stage: str, expected: Sequence[Any], got: Sequence[Any], sample: Callable[[Any], int]
) -> Difference | None:
    """The first pair of items that differ, placed at the earlier one's `sample`."""
    for pair in zip_longest(expected, got):
        if pair[0] != pair[1]:
            return Difference(stage, min(sample(item) for item in pair if item is not None), *pair)
    return None
