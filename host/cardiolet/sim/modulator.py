"""What one ADS1293 channel makes of a recording: its range limit and its decimation filter."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from cardiolet.recording import Recording, Signal

INPUT_RANGE_MV = 400.0

_PHASES = 1600  # Every 533.33 Hz conversion falls on one of these, whatever the whole-number rate.
_SINC_HALF_WIDTH = 8
_FILTER_ORDER = 5
_CACHE_ELEMENTS = 32768
_LONGEST_CYCLE = 50  # Conversions. Enough for the usual rates, from 128 Hz up.
_ONE_THREAD_PRODUCTS = 200_000  # For more, BLAS starts threads, which cost more than they save.

Integers = NDArray[np.int64]


@dataclass(frozen=True)
class Converted:
    """Arrays shaped (conversions, leads)."""

    mv: Signal
    loose: NDArray[np.bool_]
    out_of_range: NDArray[np.bool_]


def convert(recording: Recording, rate_hz: float, first: int, count: int) -> Converted:
    """Conversion n ends n / rate_hz seconds into the recording, and lags by 2.5 periods.

    The first and last values are held beyond the ends. A sample that is missing or out of range
    converts as 0 V, and marks every conversion that it touches. But the chip has no
    interpolation filter, so in that filter's tails a missing sample takes the central one's value.
    """
    period = _PHASES * recording.fs / rate_hz
    kernel = _kernel(round(period))
    taps = kernel.shape[1]
    whole, _ = _places(np.array([first, first + count - 1]), period)
    start, stop = int(whole[0]) - taps // 2 + 1, int(whole[1]) + taps // 2 + 1
    inputs = _read_held(recording, start, stop)
    unusable = ~(np.abs(inputs) <= INPUT_RANGE_MV)
    leads = np.ascontiguousarray(np.where(unusable, 0.0, inputs).T)

    cycle = _PHASES // math.gcd(round(period), _PHASES)
    repeats = abs(period - 2 * round(period / 2)) < 1e-9 and cycle <= min(
        _LONGEST_CYCLE, count // 4
    )
    rows, phases = _places(np.arange(first, first + (cycle if repeats else count)), period)
    if repeats:
        stride = cycle * round(period) // _PHASES
        mv = _filter_cycles(leads, kernel[phases], rows - rows[0], stride, count)
    else:
        mv = _filter_each(leads, kernel, phases, rows - rows[0])
    if not unusable.any():
        never = np.zeros(mv.shape, dtype=np.bool_)
        return Converted(mv, never, never)
    rows, phases = _places(np.arange(first, first + count), period)
    rows, missing = rows - whole[0], np.isnan(inputs)
    tail = _SINC_HALF_WIDTH - 1
    loose = _touched(missing, rows + tail, taps - 2 * tail)
    out_of_range = loose | _touched(unusable & ~missing, rows, taps)
    at, lead = np.nonzero(_touched(missing, rows, taps) & ~out_of_range)
    windows = inputs[rows[at, np.newaxis] + np.arange(taps), lead[:, np.newaxis]]
    windows = np.where(np.isnan(windows), windows[:, [taps // 2]], windows)
    mv[at, lead] = np.einsum("ij,ij->i", windows, kernel[phases[at]])
    return Converted(mv, loose, out_of_range)


def _places(conversions: Integers, period: float) -> tuple[Integers, Integers]:
    """The input sample on which each conversion is centred, and its phase after that sample."""
    centres = np.rint((conversions - _FILTER_ORDER / 2) * period)
    return np.divmod(centres.astype(np.int64), _PHASES)


def _filter_each(leads: Signal, kernel: Signal, phases: Integers, rows: Integers) -> Signal:
    windows = sliding_window_view(leads, kernel.shape[1], axis=1)
    mv = np.empty((len(rows), len(leads)))
    step = max(1, _CACHE_ELEMENTS // kernel.shape[1])
    for at in range(0, len(rows), step):
        part = slice(at, at + step)
        weights = kernel[phases[part]]
        for lead, window in enumerate(windows):
            mv[part, lead] = np.einsum("ij,ij->i", window[rows[part]], weights)
    return mv


def _filter_cycles(
    leads: Signal, weights: Signal, rows: Integers, stride: int, count: int
) -> Signal:
    """The same where the phases repeat every `stride` samples, so that one matrix does a cycle."""
    cycle, taps = weights.shape
    matrix = np.zeros((rows[-1] + taps, cycle))
    matrix[rows[:, np.newaxis] + np.arange(taps), np.arange(cycle)[:, np.newaxis]] = weights
    cycles = -(-count // cycle)
    padded = np.pad(leads, ((0, 0), (0, stride + taps)))
    windows = sliding_window_view(padded, len(matrix), axis=1)[:, ::stride][:, :cycles]
    step = max(1, _ONE_THREAD_PRODUCTS // matrix.size)
    parts = [windows[:, at : at + step].copy() @ matrix for at in range(0, cycles, step)]
    return np.concatenate(parts, axis=1).reshape(len(leads), -1)[:, :count].T


@lru_cache(maxsize=4)
def _kernel(period: int) -> Signal:
    """Band-limited interpolation, then the chip's fifth-order sinc: a row of taps per phase."""
    reach = _SINC_HALF_WIDTH * _PHASES
    half_taps = _SINC_HALF_WIDTH + -(-_FILTER_ORDER * period // (2 * _PHASES))
    response = np.sinc(np.arange(-reach, reach + 1) / _PHASES) * np.kaiser(2 * reach + 1, 7.0)
    for _ in range(_FILTER_ORDER):
        total = np.cumsum(np.pad(response, (period, period - 1)))
        response = (total[period:] - total[:-period]) / period
    response = np.pad(response, 2 * _PHASES)
    offsets = np.arange(1 - half_taps, half_taps + 1) * _PHASES - np.arange(_PHASES)[:, np.newaxis]
    kernel = response[len(response) // 2 + offsets]
    return kernel / kernel.sum(axis=1, keepdims=True)


def _read_held(recording: Recording, start: int, stop: int) -> Signal:
    low = min(max(start, 0), recording.length - 1)
    high = min(max(stop, low + 1), recording.length)
    values = recording.read(low, high)
    if (low, high) == (start, stop):
        return values
    return values[np.clip(np.arange(start, stop), low, high - 1) - low]


def _touched(marks: NDArray[np.bool_], rows: Integers, taps: int) -> NDArray[np.bool_]:
    if not marks.any():
        return np.zeros((len(rows), marks.shape[1]), dtype=np.bool_)
    total = np.cumsum(np.pad(marks, ((1, 0), (0, 0))), axis=0)
    return total[rows + taps] > total[rows]
