"""One lead's ST episodes by the absolute level, for `st_mode=absolute`. Stepped every 5 s."""

from micropython import const

_MINUTE = const(12)
_COOL_DOWN = const(6)
_MOST_HIDDEN = const(60)  # Half of the ten minutes.


class Episode:
    """`name` is the alarm that holds, through its cool-down, or None."""

    def __init__(self) -> None:
        self.name: str | None = None
        self.reason = ""
        self._raised = self._hidden = self._high = self._lowered = self._cooling = 0

    def step(self, uv: "int | None", limit_uv: int) -> None:
        """Without a valid level the machine is frozen.

        That time counts towards the ten minutes of a slight elevation if it is still there after,
        and a dip to no less than three quarters of the limit only halts them.
        """
        if uv is None:
            if self._raised and self._hidden < _MOST_HIDDEN:
                self._hidden += 1
            return
        if uv >= limit_uv:
            self._raised = min(self._raised + 1, 10 * _MINUTE)
        elif 4 * uv < 3 * limit_uv:
            self._raised = self._hidden = 0
        self._high = min(self._high + 1, _MINUTE) if uv >= 2 * limit_uv else 0
        self._lowered = min(self._lowered + 1, _MINUTE) if uv <= -limit_uv else 0
        if abs(uv) >= limit_uv:
            self._cooling = 0
        elif self.name and (self._cooling or 2 * abs(uv) <= limit_uv):
            self._cooling += 1
            if self._cooling > _COOL_DOWN:
                self.name, self._cooling = None, 0
        if self._lowered == _MINUTE:
            self._begin("st_depression", uv, -limit_uv, 1)
        elif self._high == _MINUTE:
            self._begin("st_elevation", uv, 2 * limit_uv, 1)
        elif uv >= limit_uv and self._raised + self._hidden >= 10 * _MINUTE:
            self._begin("st_elevation", uv, limit_uv, 10)

    def _begin(self, name: str, uv: int, limit_uv: int, minutes: int) -> None:
        if name != self.name:
            self.name = name
            self.reason = "%+d uV, beyond %+d for %d min" % (uv, limit_uv, minutes)
