"""Random signals that are functions of time, so any piece can be made without the others."""

from functools import lru_cache

import numpy as np

from cardiolet.recording import Signal

_PAGE = 2048  # Knots drawn at a time.


@lru_cache(maxsize=64)
def _page(seed: int, stream: int, number: int) -> Signal:
    return np.random.default_rng([seed, 2, stream, number]).standard_normal((_PAGE, 3))


def smooth_noise(t: Signal, knots_hz: float, seed: int, stream: int) -> Signal:
    """Three channels of unit RMS, reaching up to about half of `knots_hz`, at rising times."""
    position = t * knots_hz
    index = position.astype(np.int64)
    first = int(index[0]) // _PAGE
    pages = range(first, (int(index[-1]) + 1) // _PAGE + 1)
    knots = np.concatenate([_page(seed, stream, number) for number in pages])
    share = (0.5 - 0.5 * np.cos(np.pi * (position - index)))[:, np.newaxis]
    index -= first * _PAGE
    return (knots[index] * (1 - share) + knots[index + 1] * share) / np.sqrt(0.75)
