"""Reference for the zero-order interpolator, its post-fit and its adaptive aperture."""

from collections.abc import Iterator

import numpy as np

from cardiolet.check.reference.difference import Difference, in_sequence
from cardiolet.sim.taps import SAMPLES, History, Integers


def vertices(smooth: Integers) -> list[tuple[int, int]]:
    """Each vertex as (block in which it is found, time). The signal is 0 before it starts."""
    values = [*smooth.tolist(), 0]  # So time -1, the first anchor, reads 0.
    found: list[tuple[int, int]] = []
    aperture, counted = 16, 0
    anchor = run_start = -1
    run = [0]
    previous_move = 0
    for time, value in enumerate(values[:-1]):
        block = time // SAMPLES
        if time and time % (8 * SAMPLES) == 0:
            aperture, counted = _adapted(aperture, len(found) - counted), len(found)
        move = (value - min(run) > aperture) or -(max(run) - value > aperture)
        if not move and len(run) < 20:
            run.append(value)
            continue
        following = anchor
        if move * previous_move < 0:
            following = run_start + run.index(max(run) if move < 0 else min(run))
        elif move != previous_move or time - anchor >= 32:
            following = run_start
        if following != anchor:
            found += [(block, vertex) for vertex in _post_fit(values, anchor, following, aperture)]
        anchor, run_start, run, previous_move = following, time, [value], move
    return found


def _adapted(aperture: int, segments: int) -> int:
    change = (segments > 28) - (segments < 20)
    return min(max(aperture + change * (aperture // 4), 16), 200)


def _post_fit(values: list[int], first: int, last: int, aperture: int) -> Iterator[int]:
    length = last - first
    if length > 1:
        line = values[first] * length + (values[last] - values[first]) * np.arange(1, length)
        errors = np.array(values[first + 1 : last]) * length - line
        worst = [int((sign * errors).argmax()) for sign in (1, -1)]
        strays = [
            at
            for at, sign in zip(worst, (1, -1), strict=True)
            if sign * errors[at] > aperture * length
        ]
        yield from sorted(first + 1 + at for at in strays)
    yield last


def check(history: History) -> Difference | None:
    for smooth, got in zip(history.smooth, history.found_vertices, strict=True):
        if difference := in_sequence("compress", vertices(smooth), got, lambda item: item[1]):
            return difference
    return None
