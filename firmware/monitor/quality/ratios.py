"""The signal-to-noise ratios of the beats of the last 30 s."""

import micropython
from micropython import const

_WINDOW_REPORTS = const(6)
_FEWEST_BEATS = const(4)
_OFFSET = const(128)  # Ratios are kept as bytes: half decibels plus this.


@micropython.viper
def _quartile(values: ptr8, count: int) -> int:
    """sorted(values)[count // 4], a bit at a time: sorting equal values is very slow."""
    found = 0
    bit = 128
    while bit:
        below = 0
        for i in range(count):
            if values[i] < found + bit:
                below += 1
        if below <= count >> 2:
            found += bit
        bit >>= 1
    return found


class Ratios:
    def __init__(self) -> None:
        self._values = bytearray()  # Oldest first,
        self._counts = [0] * _WINDOW_REPORTS  # and how many there are for each 5 s.

    def add(self, half_db: "int | None") -> None:
        if half_db is not None:
            self._values.append(half_db + _OFFSET)
            self._counts[-1] += 1

    def lately_above(self, db: int) -> bool:
        """Whether this 5 s has had several beats, and every one of them reached a ratio."""
        count = self._counts[-1]
        return count > 2 and min(self._values[-count:]) >= 2 * db + _OFFSET

    def take_db_x10(self) -> "tuple[int, int] | None":
        """The mean and the 25th percentile, if there are enough. The window then moves on."""
        values = self._values
        if not values:
            return None
        self._values = values[self._counts.pop(0) :]
        self._counts.append(0)
        count = len(values)
        if count < _FEWEST_BEATS:
            return None
        return 5 * sum(values) // count - 5 * _OFFSET, 5 * (_quartile(values, count) - _OFFSET)
