"""Stretches of time, in seconds from the start of a recording."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray


class Span(NamedTuple):
    start: float
    stop: float


def merged(spans: Iterable[tuple[float, float]]) -> list[Span]:
    """In order, with those that touch made one."""
    result: list[Span] = []
    for start, stop in sorted(spans):
        if result and start <= result[-1].stop:
            result[-1] = Span(result[-1].start, max(stop, result[-1].stop))
        else:
            result.append(Span(start, stop))
    return result


def overlap(spans: Iterable[Span], starts: ArrayLike, stops: ArrayLike) -> NDArray[np.bool_]:
    """For each stretch from a start to a stop, whether any of the spans reaches into it."""
    begins, ends = np.array([*merged(spans), (np.inf, np.inf)]).T
    return begins[np.searchsorted(ends, starts, "right")] <= np.asarray(stops)


def by_second(spans: Iterable[Span], seconds: int) -> NDArray[np.bool_]:
    """Durations are counted in whole seconds, so that they add up in every table."""
    covered = np.zeros(seconds, np.bool_)
    for start, stop in spans:
        covered[max(round(start), 0) : max(round(stop), 0)] = True
    return covered
