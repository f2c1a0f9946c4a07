"""Brief losses of every lead, which must not restart any timer, and the intervals across them."""

from micropython import const

from monitor.clock import CLOCK_MASK, elapsed
from monitor.signals import filled

UNKNOWN = const(0)  # What `bridge` gives in place of an interval.
AMBIGUOUS = const(-1)

_BLOCK_SAMPLES = const(27)
_LONG_SAMPLES = const(378)  # 1 s. From here on, the loss has an alarm of its own.
_QRS_SAMPLES = const(36)
_KEPT = const(4)


class Gaps:
    def __init__(self) -> None:
        self.long = False  # The latest one is no longer brief.
        self._ends, self._lengths = filled("i", _KEPT), filled("H", _KEPT)
        self._latest = 0
        self._suspect: int | None = None  # The end of the last interval that may hide a beat.

    def note(self, now: int) -> None:
        """The block that ends now had no signal."""
        latest, lengths = self._latest, self._lengths
        if (now - self._ends[latest]) & CLOCK_MASK != _BLOCK_SAMPLES:
            self._latest = latest = (latest + 1) % _KEPT
            lengths[latest] = 0
        self._ends[latest] = now
        if lengths[latest] < _LONG_SAMPLES:
            lengths[latest] += _BLOCK_SAMPLES
        self.long = lengths[latest] == _LONG_SAMPLES

    def bridge(self, earlier: int, later: int, usual: int) -> int:
        """The interval between two beats, unless a gap lies where the `usual` one puts another.

        Once, that is chance. If the next interval is as long, the heart has slowed, or the gaps
        keep step with it and lie in the very middle.
        """
        interval = before = after = elapsed(later, earlier)
        lost = 0
        for end, length in zip(self._ends, self._lengths):
            start = elapsed(end, earlier) - length
            if length and -length < start < interval:
                if length == _LONG_SAMPLES:
                    return UNKNOWN
                before, after = min(before, start), min(after, interval - start - length)
                lost += length
        if not lost:
            return UNKNOWN
        longest, again = max(before, after), earlier == self._suspect
        if 2 * interval < 3 * usual or 4 * longest > 5 * usual:
            return interval
        if again and 2 * longest > interval + _QRS_SAMPLES:
            return interval
        self._suspect = later
        return AMBIGUOUS if again else UNKNOWN
