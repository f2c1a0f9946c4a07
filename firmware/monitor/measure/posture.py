"""Notice a sudden change in one lead's QRS complex, as when the patient turns over."""

from array import array

import micropython
from micropython import const

_QRS_FIRST = const(70)  # The points of an average beat that hold the complex,
_QRS_END = const(100)
_ZERO = const(32768)  # which are quarter microvolts plus this.
_SHARE = const(7)  # The change must be over one in so many of its height.


@micropython.viper
def _extreme(points: ptr16, sign: int) -> int:
    """The height of the R wave for a sign of 1, or the depth of the Q or S wave for -1."""
    most = 0
    for at in range(_QRS_FIRST, _QRS_END):
        if sign * (points[at] - _ZERO) > most:
            most = sign * (points[at] - _ZERO)
    return most >> 2


class Posture:
    """Sets the last 10 s of the R wave, the S wave and the ST level against the last 40 s."""

    def __init__(self) -> None:
        self._recent: list[int] = []
        self._earlier: list[int] = []

    def turned(self, points: array, st_uv: int) -> bool:
        """Every 5 s. A shift of ST takes the end of the complex along, so that much is allowed."""
        now = [_extreme(points, 1), _extreme(points, -1), st_uv]
        if not self._recent:
            self._recent, self._earlier = now, now[:]
        recent, earlier, change = self._recent, self._earlier, 0
        for at in range(3):
            recent[at] += now[at] - recent[at] + 1 >> 1
            earlier[at] += now[at] - earlier[at] + 4 >> 3
            change += abs(recent[at] - earlier[at]) * (1 if at < 2 else -1)
        if _SHARE * change <= earlier[0] + earlier[1]:
            return False
        earlier[:] = recent
        return True
