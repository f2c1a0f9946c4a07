"""One lead's own resting ST level, and the episodes in which the level leaves it."""

from micropython import const

from monitor.fixed import clip

_LEARNING_REPORTS = const(24)  # 2 min, in which a change must be twice as large.
_DRIFT_REPORTS = const(240)  # The time constant with which the baseline follows: 20 min.
_ONSET_REPORTS = const(4)
_END_REPORTS = const(7)  # The first and 30 s more.
_CREEP_Q8 = const(21)  # 1 uV a minute.
_STEADY_BPM = const(20)
_UV_PER_BPM = const(2)
_HIGH_REST_UV = const(150)
_MOST_ERROR_UV = const(25)
_TURN_REPORTS = const(9)  # A step takes 30 s to pass through the mean, and the turn takes some.


class Baseline:
    """Step it with each valid level, every 5 s. `name` is the alarm that holds, or None.

    An episode begins at three quarters of the limit and ends within half of it: with the default
    limit, those are the 75 and 50 uV of the Long-Term ST Database's protocol A.
    """

    def __init__(self) -> None:
        self.uv: int | None = None
        self.reports = 0  # That have been learnt from, up to the time constant.
        self.name: str | None = None
        self.reason = ""
        self._uv_q8 = self._bpm_q8 = 0
        self._beyond = self._within = 0  # Reports in a row; `_beyond` has the change's sign.
        self._turn_reports = self._turn_from_uv = self._turn_baseline_uv = self._last_uv = 0

    def step(self, uv: int, error_uv: int, bpm: int, turned: bool, limit_uv: int) -> None:
        """`turned` says that the QRS complex has just changed, as it does with posture."""
        if self.uv is None:
            self._uv_q8, self._bpm_q8, self._last_uv = uv << 8, bpm << 8, uv
        self._follow_turn(uv, turned, limit_uv)
        change = uv - (self._uv_q8 + 128 >> 8)
        if error_uv > _MOST_ERROR_UV and abs(change) < 2 * limit_uv and self.reports:
            return  # A few wild beats can move the mean this far.
        beyond = abs(change) >= self._threshold_uv(uv, change, bpm, limit_uv)
        self._judge(change, beyond, limit_uv)
        if not (beyond or self.name):
            self.reports = min(self.reports + 1, _DRIFT_REPORTS)
            self._uv_q8 += ((uv << 8) - self._uv_q8) // self.reports
            self._bpm_q8 += ((bpm << 8) - self._bpm_q8) // self.reports
        elif abs(change) < 2 * limit_uv:  # A slight shift that lasts for hours is the new rest.
            self._uv_q8 += _CREEP_Q8 if change > 0 else -_CREEP_Q8
        self.uv = self._uv_q8 + 128 >> 8

    def _follow_turn(self, uv: int, turned: bool, limit_uv: int) -> None:
        """A step that comes with a turn moves the baseline too, unless it is twice the limit."""
        if self._turn_reports:
            self._turn_reports -= 1
        elif turned and self.uv is not None:
            self._turn_reports = _TURN_REPORTS
            self._turn_from_uv, self._turn_baseline_uv = self._last_uv, self.uv
        self._last_uv += uv - self._last_uv >> 2
        if self._turn_reports:
            step = uv - self._turn_from_uv
            self._uv_q8 = self._turn_baseline_uv + (step if abs(step) <= 2 * limit_uv else 0) << 8

    def _threshold_uv(self, uv: int, change: int, bpm: int, limit_uv: int) -> int:
        if change > 0 and 4 * uv < 3 * limit_uv:  # A depression that eases is no elevation.
            return 2 * limit_uv
        threshold = 3 * limit_uv >> (1 if self.reports < _LEARNING_REPORTS else 2)
        # A faster heart lowers the J point and brings the T wave forward.
        excess_bpm = abs(bpm - (self._bpm_q8 >> 8)) - _STEADY_BPM
        threshold += clip(_UV_PER_BPM * excess_bpm, 0, limit_uv)
        # A level that is high at rest belongs to a large or wide complex, and varies with it.
        threshold += max(0, uv - change - _HIGH_REST_UV >> 1)
        return min(threshold, 2 * limit_uv)

    def _judge(self, change: int, beyond: bool, limit_uv: int) -> None:
        sign = 1 if change > 0 else -1
        self._beyond = sign * clip(sign * self._beyond + 1, 1, _ONSET_REPORTS) if beyond else 0
        name = "st_elevation" if change > 0 else "st_depression"
        if sign * self._beyond == _ONSET_REPORTS and name != self.name:
            self.name = name
            self.reason = "%+d uV from its baseline of %+d" % (change, self._uv_q8 + 128 >> 8)
        if name == self.name and 2 * abs(change) >= limit_uv:
            self._within = 0
        elif self.name:
            self._within += 1
            if self._within == _END_REPORTS:
                self.name, self._within = None, 0
