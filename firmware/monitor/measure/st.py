"""One lead's ST level over 30 s, and the two gates between it and the alarms."""

import micropython
from micropython import const

from monitor.fixed import clip
from monitor.measure.average import AverageBeat
from monitor.measure.baseline import Baseline
from monitor.measure.episode import Episode
from monitor.measure.intervals import root
from monitor.measure.posture import Posture
from monitor.measure.trend import Trend, estimate
from monitor.settings import Settings
from monitor.signals import Trace

_WINDOW_REPORTS = const(6)
_FEWEST_BEATS = const(8)
_GATE_OFF_DB = const(-20)
_PRECISE_UV = const(12)  # A level with so small a standard error
_PRECISE_CREDIT_DB = const(6)  # passes this far below the quality gate.
_OFFSET_REPORTS = const(240)
_LEAST_CORRELATION = const(38)
_AGREEMENT_UV = const(50)
_GRADE_UV = const(100)
_GRADES = ("none", "mild", "moderate", "severe")


def grade(uv: int) -> int:
    return min(3, abs(uv) // _GRADE_UV)


@micropython.viper
def _level(wide: ptr16, zero: int, point: int) -> int:
    """22 ms around `point` against the 22 ms from `zero`, in eighths of a microvolt."""
    level = 0
    for i in range(8):
        level += wide[(point - 4 + i) & 1023] - wide[(zero + i) & 1023]
    return level


class _Mean:
    """The mean of levels is the level of the mean beat. `error_uv` is its standard error."""

    def __init__(self) -> None:
        self.error_uv = 0
        self._bins = [0, 0, 0] * _WINDOW_REPORTS  # Sum, count and squares for each 5 s.

    def add(self, level_q3: int) -> None:
        bins, uv = self._bins, clip(level_q3 >> 3, -2000, 2000)
        bins[0] += level_q3
        bins[1] += 1
        bins[2] += uv * uv

    def take_uv(self) -> "int | None":
        """The mean, after which the window moves on."""
        bins = self._bins
        total = count = squares = 0
        for at in range(0, 3 * _WINDOW_REPORTS, 3):
            total += bins[at]
            count += bins[at + 1]
            squares += bins[at + 2]
        for _ in range(3):
            bins.pop()
            bins.insert(0, 0)
        if count < _FEWEST_BEATS:
            return None
        uv = (total + 4 * count) // (8 * count)
        self.error_uv = root(max(0, squares // count - uv * uv) // count, 2)
        return uv


class StLead:
    """`uv` is the level last reported, or None unless that was valid.

    `alarm` has the `name` and `reason` of the ST alarm that holds, in the mode that is set.
    """

    def __init__(self, settings: Settings, trace: Trace) -> None:
        self._settings, self._trace = settings, trace
        self._trend = Trend()
        self.clear()

    def clear(self) -> None:
        self.uv: int | None = None
        self.baseline, self._episode, self._posture = Baseline(), Episode(), Posture()
        self.alarm: Baseline | Episode = self.baseline
        self._first, self._second = _Mean(), _Mean()
        self._offset_q8 = self._offset_reports = 0  # What the two estimates usually differ by.
        self._trend.clear()

    def add(self, qrs_on: int, point: int) -> None:
        self._first.add(_level(self._trace.wide, qrs_on - 10, point))

    def add_unaided(self, peak: int, delay: int) -> None:
        self._second.add(estimate(self._trace.wide, self._trace.smooth, peak, delay))

    def report(self, sqi_db_x10: "int | None", usual: "AverageBeat | None", lead: int) -> dict:
        """Every 5 s: judge the level, and give an `st` event. Without `usual` there is none."""
        uv, second_uv = self._first.take_uv(), self._second.take_uv()
        if not usual or second_uv is None:
            uv = second_uv = None
        absolute, limit_uv = self._settings.st_mode == "absolute", self._settings.st_limit_uv
        gate = None if uv is None else self._closed_gate(uv, second_uv or 0, sqi_db_x10, absolute)
        self.uv = valid_uv = None if gate else uv
        self._episode.step(valid_uv, limit_uv)
        if usual and valid_uv is not None:
            turned = self._posture.turned(usual.points[lead], valid_uv)
            bpm = 21600 // max(usual.before, 72)
            self.baseline.step(valid_uv, self._first.error_uv, bpm, turned, limit_uv)
        self.alarm = self._episode if absolute else self.baseline
        return {
            "uv": uv,
            "baseline_uv": 0 if absolute else self.baseline.uv,
            "second_uv": second_uv,
            "gate": gate,
            "valid": valid_uv is not None,
            "grade": None if valid_uv is None else _GRADES[grade(valid_uv)],
        }

    def _closed_gate(
        self, uv: int, second_uv: int, sqi_db_x10: "int | None", absolute: bool
    ) -> "str | None":
        """A change asks less than a level does: that it be precise, and that both see it."""
        gate_db = self._settings.st_quality_gate
        if gate_db > _GATE_OFF_DB:
            if not absolute and self._first.error_uv <= _PRECISE_UV:
                gate_db -= _PRECISE_CREDIT_DB
            if sqi_db_x10 is None or sqi_db_x10 < 10 * gate_db:
                return "quality"
        self._trend.add(uv, second_uv)
        self._offset_reports = min(self._offset_reports + 1, _OFFSET_REPORTS)
        self._offset_q8 += ((uv - second_uv << 8) - self._offset_q8) // self._offset_reports
        apart_uv = abs(uv - second_uv)
        if not absolute:
            apart_uv = min(apart_uv, abs(uv - second_uv - (self._offset_q8 >> 8)))
        # Two steady estimates have no trend to correlate, so those that agree pass as well.
        if not self._settings.st_trend_gate or apart_uv <= _AGREEMENT_UV + abs(uv) // 4:
            return None
        return "trend" if self._trend.correlation_percent() < _LEAST_CORRELATION else None
