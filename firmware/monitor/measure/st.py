"""One lead's ST level over 30 s, and the two gates between it and the episode machine."""

import micropython
from micropython import const

from monitor.clock import samples
from monitor.measure.episode import Episode
from monitor.measure.trend import Trend, estimate
from monitor.settings import Settings
from monitor.signals import Trace

_WINDOW_REPORTS = const(6)
_FEWEST_BEATS = const(8)
_GATE_OFF_DB = const(-20)
_LEAST_CORRELATION = const(38)
_AGREEMENT_UV = const(50)


@micropython.viper
def _level(wide: ptr16, zero: int, point: int) -> int:
    """22 ms around `point` against the 22 ms from `zero`, in eighths of a microvolt."""
    level = 0
    for i in range(8):
        level += wide[(point - 4 + i) & 1023] - wide[(zero + i) & 1023]
    return level


class _Mean:
    """Sums and counts for each 5 s. The mean of levels is the level of the mean beat."""

    def __init__(self) -> None:
        self._sums, self._counts = [0] * _WINDOW_REPORTS, [0] * _WINDOW_REPORTS

    def add(self, level_q3: int) -> None:
        self._sums[-1] += level_q3
        self._counts[-1] += 1

    def take_uv(self) -> "int | None":
        """The mean, after which the window moves on."""
        total, count = sum(self._sums), sum(self._counts)
        for bins in self._sums, self._counts:
            bins.append(0 * bins.pop(0))
        return (total + 4 * count) // (8 * count) if count >= _FEWEST_BEATS else None


class StLead:
    """After `report`, `closed` names the gate that froze the machine, if one did."""

    def __init__(self, settings: Settings, trace: Trace) -> None:
        self._settings, self._trace = settings, trace
        self._trend = Trend()
        self.clear()

    def clear(self) -> None:
        self.uv = self.second_uv = self.closed = None
        self.episode = Episode()
        self._first, self._second = _Mean(), _Mean()
        self._trend.clear()

    def add(self, qrs_on: int, qrs_off: int) -> None:
        point = qrs_off + samples(self._settings.st_point_ms)
        self._first.add(_level(self._trace.wide, qrs_on - 10, point))

    def add_unaided(self, peak: int) -> None:
        trace = self._trace
        self._second.add(
            estimate(trace.wide, trace.smooth, peak, samples(self._settings.st_point_ms))
        )

    def report(self, sqi_db_x10: "int | None", connected: bool) -> None:
        uv, second_uv = self._first.take_uv(), self._second.take_uv()
        self.uv, self.second_uv = (uv, second_uv) if connected else (None, None)
        self.closed = None
        if uv is None or second_uv is None or not connected:
            self.uv = None
            return
        settings = self._settings
        gate_db = settings.st_quality_gate
        if gate_db > _GATE_OFF_DB and (sqi_db_x10 is None or sqi_db_x10 < 10 * gate_db):
            self.closed = "quality"
            return
        self._trend.add(uv, second_uv)
        # Two steady estimates have no trend to correlate, so those that agree pass as well.
        disputed = settings.st_trend_gate and abs(uv - second_uv) > _AGREEMENT_UV + abs(uv) // 4
        if disputed and self._trend.correlation_percent() < _LEAST_CORRELATION:
            self.closed = "trend"
        else:
            self.episode.step(uv, settings.st_limit_uv)
