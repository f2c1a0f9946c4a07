"""Heart rate, and the overlapping ranges that describe it and the rate of PVCs."""

from micropython import const

PER_MINUTE = const(21600)  # Samples.
_MOST_INTERVALS = const(12)
_ENOUGH_SAMPLES = const(1620)  # 4.5 s

# Name, lowest, highest (Schluter, Table 9-2). The two extreme ranges have limits of their own.
HEART_RANGES = (
    ("moderate_brady", 0, 55),
    ("mild_brady", 50, 65),
    ("rate_normal", 60, 120),
    ("mild_tachy", 110, 150),
    ("moderate_tachy", 140, 999),
)
PVC_RANGES = (
    ("pvc_rate_low", 0, 6),
    ("pvc_rate_moderate", 4, 12),
    ("pvc_rate_high", 10, 24),
    ("pvc_rate_very_high", 21, 999),
)


def move_range(ranges: tuple, index: int, value: int) -> int:
    """Stay in a range for as long as it holds the value, which gives hysteresis."""
    while value > ranges[index][2]:
        index += 1
    while value < ranges[index][1]:
        index -= 1
    return index


def bpm(count: int, samples: int) -> int:
    """The rate of `count` intervals that last `samples` together, rounded."""
    return (2 * PER_MINUTE * count + samples) // (2 * samples)


class HeartRate:
    """The mean of the last 12 intervals, or of as many pairs as fill 4.5 s."""

    def __init__(self) -> None:
        self.intervals: list[int] = []  # Newest first.
        self.bpm: int | None = None
        self._counted = 0  # How many of them the rate may be taken from.

    def clear(self) -> None:
        if self.intervals:  # Clearing a list allocates, even an empty one.
            self.intervals.clear()
        self.bpm, self._counted = None, 0

    def restart(self) -> None:
        """The heart has stopped: its next rate owes nothing to this silence or what came before."""
        self.bpm, self._counted = None, -1

    def usual_interval(self) -> int:
        """The median of the last three, or 0."""
        latest = sorted(self.intervals[:3])
        return latest[len(latest) // 2] if latest else 0

    def add(self, interval: int) -> None:
        intervals = self.intervals
        if len(intervals) == _MOST_INTERVALS:
            intervals.pop()
        intervals.insert(0, interval)
        self._counted += self._counted < _MOST_INTERVALS
        count, total, last_pair = 0, 0, self._counted - 2
        while count <= last_pair and total < _ENOUGH_SAMPLES:
            total += intervals[count] + intervals[count + 1]
            count += 2
        self.bpm = bpm(count, total) if count else None
