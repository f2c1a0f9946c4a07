"""Features of 2.67 s of one lead, which need no beats."""

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]

POINTS = 240
STRIDE = 4
LAGS = np.arange(4, 58, 2)


def _log16(value: Integers) -> Integers:
    """16 log2(value), straight between the powers of two; 0 for 0."""
    exponent = np.frexp(np.maximum(value, 1))[1].astype(np.int64) - 1
    return 16 * exponent + (np.maximum(value, 1) << 4 >> exponent) - 16


def windows(smooth: Integers, ends: Integers) -> Integers:
    """For each end, the points at 90 Hz before it. The trace is zero before it starts."""
    at = ends[:, np.newaxis] - STRIDE * np.arange(POINTS, 0, -1)
    return np.where(at >= 0, smooth[np.maximum(at, 0)], 0).astype(np.int64)


def centre(uv: Integers) -> tuple[Integers, Integers]:
    """The windows less their means, and a column of their mean magnitudes plus 1."""
    centred = uv - uv.sum(axis=1, keepdims=True) // POINTS
    return centred, np.abs(centred).sum(axis=1, keepdims=True) // POINTS + 1


def ripple_uv(uv: Integers) -> int:
    """One window's mean magnitude, or that of its second difference over 78 ms if it is less."""
    centred, size_uv = centre(uv)
    y, at = np.clip(centred * (32 * 1024 // size_uv) >> 10, -511, 511)[0], np.arange(8, 232, 2)
    return size_uv.item() * min(int(np.abs(2 * y[at] - y[at - 7] - y[at + 7]).mean()), 32) // 32


def features(uv: Integers) -> Integers:
    """One row of bytes for each window."""
    centred, size_uv = centre(uv)
    y = np.clip(centred * (32 * 1024 // size_uv) >> 10, -511, 511)
    rise = np.diff(y, axis=1, prepend=y[:, :1])
    bend = np.abs(np.diff(rise, axis=1, prepend=0))
    slope = np.abs(rise)
    slopes = slope.sum(axis=1) + 1
    bends = bend.sum(axis=1) + 1
    relative = slope * (4 * POINTS * 256 // slopes)[:, np.newaxis] >> 8
    sixths = np.sort(slope.reshape(-1, 6, POINTS // 6).sum(axis=2), axis=1)
    halves = slope.reshape(-1, 2, POINTS // 2).sum(axis=2)
    late = np.arange(POINTS - 180, POINTS, 3)
    unlike = np.stack([np.abs(y[:, late] - y[:, late - lag]).sum(axis=1) for lag in LAGS], 1) >> 5
    dip = np.maximum.accumulate(unlike, axis=1) - unlike
    best = np.argmax(dip - np.arange(len(LAGS)), axis=1)
    rows = np.arange(len(y))
    top, bottom = y.max(axis=1, initial=0), -y.min(axis=1, initial=0)
    up, down = rise.max(axis=1), -rise.min(axis=1)
    columns = [
        _log16(size_uv[:, 0]),
        np.maximum(top, bottom) >> 1,
        np.minimum(top, bottom) >> 1,
        np.abs((y > 0).sum(axis=1) - POINTS // 2) * 2,
        np.diff(y > 0, axis=1, prepend=False).sum(axis=1) * 2,
        *_histogram(np.abs(y) >> 3).T,
        np.where(slopes >= 128, _log16(slopes) * 2 - 200, 0),
        bends * 128 // slopes,
        np.maximum(up, down) * 2400 // slopes,
        np.minimum(up, down) * 2400 // slopes,
        bend.max(axis=1) * 2400 // bends,
        np.abs(np.sign(rise).sum(axis=1)),
        np.diff(rise > 0, axis=1, prepend=False).sum(axis=1),
        sixths[:, 0] * 1024 // slopes,
        sixths[:, 5] * 384 // slopes,
        halves[:, 1] * 255 // slopes,
        *_histogram(relative).T,
        best * 8,
        dip[rows, best],
        unlike[rows, best],
        unlike.max(axis=1),
        unlike.argmax(axis=1) * 8,
        *unlike[:, [0, 1, 2, 3, 4, 6, 8, 11]].T,
    ]
    return np.clip(np.column_stack(columns), 0, 255)


def _histogram(values: Integers) -> Integers:
    """Counts of 0, 1, 2 to 3, 4 to 7, 8 to 15, and more."""
    bins = np.searchsorted([1, 2, 4, 8, 16], values, side="right")
    return np.stack([(bins == number).sum(axis=1) for number in range(6)], axis=1)
