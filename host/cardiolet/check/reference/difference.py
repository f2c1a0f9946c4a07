"""Where the firmware and its reference part ways."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import is_dataclass
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


class Difference(NamedTuple):
    stage: str
    sample: int
    field: str
    expected: Any
    got: Any


def in_signal(stage: str, expected: NDArray, got: NDArray, bound: float = 0) -> Difference | None:
    """The first sample at which two signals are further apart than `bound`."""
    for at in np.flatnonzero(np.abs(expected - got) > bound)[:1]:
        return Difference(stage, int(at), "microvolts", expected[at].item(), got[at].item())
    return None


def in_sequence(
    stage: str,
    expected: Sequence[Any],
    got: Sequence[Any],
    sample: Callable[[Any], int],
    names: Sequence[str] = ("block", "time"),
) -> Difference | None:
    """The first pair of tuples that differ, at the earlier one's `sample`.

    `names` are those of a tuple's parts.
    """
    for pair in zip_longest(expected, got):
        if pair[0] != pair[1]:
            earlier = min(sample(item) for item in pair if item is not None)
            named = (item and dict(zip(names, item, strict=True)) for item in pair)
            return in_fields(stage, earlier, *named)
    return None


def in_fields(stage: str, sample: int, expected: Any, got: Any) -> Difference | None:
    """The first innermost value that differs, named by its path, such as `features[3]`."""
    if expected == got:
        return None
    path = ""
    while True:
        ours, theirs = _parts(expected), _parts(got)
        if ours is None or theirs is None or ours == theirs:
            return Difference(stage, sample, path.lstrip(".") or "presence", expected, got)
        key = next(k for k in ours | theirs if k not in ours or ours[k] != theirs.get(k, ...))
        path, expected, got = path + key, ours.get(key), theirs.get(key)


def _parts(value: Any) -> dict[str, Any] | None:
    if is_dataclass(value):
        value = vars(value)
    elif hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, Mapping):
        return {f".{name}": part for name, part in value.items()}
    if isinstance(value, list | tuple):
        return {f"[{at}]": part for at, part in enumerate(value)}
    return None
