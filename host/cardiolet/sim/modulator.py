"""What one ADS1293 channel makes of a recording: its range limit and its decimation filter."""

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


@dataclass(frozen=True)
class Converted:
    """Arrays shaped (conversions, leads)."""

    mv: Signal
    loose: NDArray[np.bool_]
    out_of_range: NDArray[np.bool_]


def convert(recording: Recording, rate_hz: float, first: int, count: int) -> Converted:
    """Conversion n ends n / rate_hz seconds into the recording, and lags by 2.5 periods.

    The first and last values are held beyond the ends. A sample that is missing or out of range
    converts as 0 V, and marks every conversion that it touches.
    """
    period = _PHASES * recording.fs / rate_hz
    kernel = _kernel(round(period))
    taps = kernel.shape[1]
    centres = np.rint((np.arange(first, first + count) - _FILTER_ORDER / 2) * period)
    whole, phases = np.divmod(centres.astype(np.int64), _PHASES)
    rows = whole - whole[0]
    start = int(whole[0]) - taps // 2 + 1
    inputs = _read_held(recording, start, start + int(rows[-1]) + taps)

    missing = np.isnan(inputs)
    unusable = missing | (np.abs(inputs) > INPUT_RANGE_MV)
    leads = np.ascontiguousarray(np.where(unusable, 0.0, inputs).T)
    windows = sliding_window_view(leads, taps, axis=1)
    mv = np.empty((count, len(leads)))
    step = max(1, _CACHE_ELEMENTS // taps)
    for at in range(0, count, step):
        part = slice(at, at + step)
        weights = kernel[phases[part]]
        for lead, window in enumerate(windows):
            mv[part, lead] = np.einsum("ij,ij->i", window[rows[part]], weights)
    return Converted(mv, _touched(missing, rows, taps), _touched(unusable, rows, taps))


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


def _touched(marks: NDArray[np.bool_], rows: NDArray[np.int64], taps: int) -> NDArray[np.bool_]:
    if not marks.any():
        return np.zeros((len(rows), marks.shape[1]), dtype=np.bool_)
    total = np.cumsum(np.pad(marks, ((1, 0), (0, 0))), axis=0)
    return total[rows + taps] > total[rows]
