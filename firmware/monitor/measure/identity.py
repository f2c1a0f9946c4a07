"""Whether the heart is the same as before the leads came off."""

from array import array

import micropython
from micropython import const

from monitor.measure.average import POINTS, AverageBeat
from monitor.signals import filled

_QRS_END = const(192)  # What follows stretches with the heart rate.
_STRANGER = const(20)  # Per cent.
_NOTICE_REPORTS = const(24)  # 2 min

# The P wave, the QRS complex and the T wave, in samples: half the first, count and step of their
# slopes, half a slope's span, the reach of the shift, its cost in 1024ths a sample, and a weight.
_PARTS = b"\x2a\x0f\x04\x04\x0c\x08\x01\x48\x1a\x02\x02\x08\x00\x03\x62\x1c\x04\x06\x10\x04\x02"


@micropython.viper
def _height(points: ptr16) -> int:
    """Of the QRS complex, from peak to peak."""
    lowest = highest = points[70]
    for i in range(70, 100):
        if points[i] < lowest:
            lowest = points[i]
        if points[i] > highest:
            highest = points[i]
    return highest - lowest


@micropython.viper
def _part_distance(a: ptr16, b: ptr16, part: ptr8, a_share: int, stretch_q8: int) -> int:
    """The least sum |x - y| / sum (|x| + |y|) of the slopes over the shifts, in 1024ths.

    The beats are scaled by `a_share` and the rest of 64. Bound: 28 * 2**17 * 64 < 2**28.
    """
    half = part[3]
    least = 2048
    for shift in range(0 - part[4], part[4] + 1):
        apart = 0
        size = 1
        for i in range(part[1]):
            t = 2 * part[0] + i * part[2]
            x = a_share * 2 * (a[t + half >> 1] - a[t - half >> 1])
            if t > _QRS_END:
                t = _QRS_END + ((t - _QRS_END) * stretch_q8 >> 8)
            t += shift
            y = b[t + half >> 1] + b[t + half + 1 >> 1] - b[t - half >> 1] - b[t - half + 1 >> 1]
            y *= 64 - a_share
            apart += x - y if x > y else y - x
            size += (x if x > 0 else 0 - x) + (y if y > 0 else 0 - y)
        cost = (apart << 2) // ((size >> 8) + 1) + part[5] * (shift if shift > 0 else 0 - shift)
        if cost < least:
            least = cost
    return least


def distance(a: array, a_interval: int, b: array, b_interval: int) -> int:
    """Between two average beats, in 1024ths. Half of any difference in size is forgiven."""
    a_height, b_height = _height(a) + 1, _height(b) + 1
    a_share = 16 * (a_height + 3 * b_height) // (a_height + b_height)
    stretch_q8 = 256 + 205 * (b_interval - a_interval) // (b_interval + a_interval)
    total = 0
    for at in 0, 7, 14:
        total += _PARTS[at + 6] * _part_distance(a, b, _PARTS[at:], a_share, stretch_q8)
    return total // 6


class Identity:
    """Remembers each lead's last good average beat, and compares the first after `doubt`."""

    def __init__(self, lead_count: int, findings: dict) -> None:
        self._findings = findings
        self._known = [filled("H", POINTS) for _ in range(lead_count)]
        self.clear()

    def clear(self) -> None:
        self.doubt = False
        self.unchecked: list[int] = []  # The leads that `check_one` has yet to compare.
        self._distances: list[int] = []
        self._intervals = [0] * len(self._known)  # 0 for a lead that is not known.
        self._notice_reports = 0

    def report(self, good: "list[int]", average: AverageBeat) -> None:
        """Every 5 s, with the leads whose average can be trusted."""
        if self._notice_reports:
            self._notice_reports -= 1
            if not self._notice_reports:
                del self._findings["check_patient"]
        if self.unchecked or not good:
            return
        if self.doubt:
            self._sort_out(good)
        for lead in good:
            if lead not in self.unchecked:
                self._remember(lead, average)

    def check_one(self, average: AverageBeat) -> bool:
        """A lead takes most of a block's time. After the last, say whether it is another heart."""
        lead, distances = self.unchecked.pop(), self._distances
        known, met = self._known[lead], average.points[lead]
        distances.append(distance(known, self._intervals[lead], met, average.before))
        self._remember(lead, average)
        percent = 100 * sum(distances) // (1024 * len(distances))
        if self.unchecked or percent <= _STRANGER:
            return False
        reason = "the beats differ by %d %% from those before the leads came off"
        self._findings.setdefault("check_patient", reason % percent)
        self._notice_reports = _NOTICE_REPORTS
        return True

    def _sort_out(self, good: "list[int]") -> None:
        """Known leads that are good will be compared, and the others are forgotten."""
        self.doubt, self._distances = False, []
        for lead, interval in enumerate(self._intervals):
            if interval and lead in good:
                self.unchecked.append(lead)
            else:
                self._intervals[lead] = 0

    def _remember(self, lead: int, average: AverageBeat) -> None:
        self._known[lead][:] = average.points[lead]
        self._intervals[lead] = average.before
