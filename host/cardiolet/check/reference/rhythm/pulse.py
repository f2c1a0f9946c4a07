"""The pulse channel: upstrokes of the plethysmogram, and their rate."""

_LONG_AGO = 4000


class Pulse:
    """Upstrokes, and among them the pulses that count. Times are in its own samples, at 40 Hz."""

    def __init__(self) -> None:
        self._heard = 0
        self._climb = [65535]
        self._level = self._last_upstroke = self._regular = 0
        self._previous = self._usual = (0, 0, 0)
        self._intervals, self._since = [_LONG_AGO] * 4, _LONG_AGO

    def step(self, samples: list[int] | None) -> None:
        self._since += 3 if self._since < _LONG_AGO else 0
        upstrokes = [self._listen(sample) for sample in samples or ()]
        for upstroke in filter(None, upstrokes):
            self._judge(*upstroke)

    @property
    def bpm(self) -> int:
        mean = sum(self._intervals) / 4
        return 0 if self._since > 1.5 * mean + 4 else 9600 // sum(self._intervals)

    @property
    def longest_gap_ms(self) -> int:
        return 25 * max(self._since, *self._intervals)

    @property
    def steady_bpm(self) -> int:
        return self.bpm if self._regular >= 4 else 0

    def _listen(self, sample: int) -> tuple[int, int, int] | None:
        """The height, rise and interval of an upstroke that this sample ends."""
        self._heard += 1
        self._level -= self._level // 128
        if sample > self._climb[-1]:
            self._climb.append(sample)
            return None
        climb, self._climb = self._climb, [sample]
        height, interval = climb[-1] - climb[0], self._heard - self._last_upstroke
        if height < 150 or 3 * height <= self._level or interval < 8:
            return None
        self._last_upstroke = self._heard
        self._level += height if height < 3 * self._level else 3 * self._level + 150
        self._level //= 2
        return height, len(climb) - 1, min(interval, _LONG_AGO)

    def _judge(self, height: int, rise: int, interval: int) -> None:
        last_height, last_rise, last_interval = self._previous
        self._previous = height, rise, interval
        regular = (
            rise >= 3
            and 12 <= interval <= 100
            and 3 * max(height, last_height) < 5 * min(height, last_height)
            and abs(rise - last_rise) <= 3
            and abs(interval - last_interval) <= interval / 5 + 1
        )
        self._regular = self._regular + 1 if regular else 0
        if self._regular >= 4:
            self._usual = self._previous
        if self._usual[0] / 3 < height < 3 * self._usual[0] and abs(rise - self._usual[1]) <= 4:
            late = self._heard - self._last_upstroke
            self._intervals = [max(1, self._since - late), *self._intervals[:3]]
            self._since = late
