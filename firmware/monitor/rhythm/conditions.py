"""Conditions that stay on for a while after the evidence for them."""

from micropython import const

TICK_BLOCKS = const(5)  # The rhythm stage does its slow work every 375 ms.
TICK_SAMPLES = const(135)

_RELAPSE_TICKS = const(320)  # A condition that comes back within 2 min is the same episode,
# so from then on it outlasts its evidence by this many ticks more.
_LINGER = {"vfib": 27, "vtach": 40, "extreme_brady": 160, "extreme_tachy": 160}


class Conditions:
    """`reasons` maps each condition that holds to the reason that it began with."""

    def __init__(self, lingering: bool = True) -> None:
        self.reasons: dict[str, str] = {}
        self.values: dict[str, object] = {}  # The first number in each reason.
        self.changed = False  # For the owner to read and reset.
        self._ticks_left: dict[str, int] = {}
        self._extra_ticks: dict[str, int] = {}
        self._ended: dict[str, int] = {}
        self._lingering, self._ticks = lingering, 0

    def hold(self, name: str, ticks: int, reason: str, a: object = None, b: object = None) -> None:
        """Begin or prolong a condition; 0 ticks is until it is dropped.

        The reason is formatted with `a` and `b` only at the beginning, so the rest is free.
        """
        if name not in self.reasons:
            self.reasons[name] = reason if a is None else reason % (a if b is None else (a, b))
            self.values[name], self.changed = a, True
            ended = self._ended.get(name)
            relapse = ended is not None and (self._ticks - ended) & 0xFFFFFFF < _RELAPSE_TICKS
            self._extra_ticks[name] = _LINGER.get(name, 0) if relapse and self._lingering else 0
        if ticks:
            self._ticks_left[name] = ticks + self._extra_ticks[name]

    def prolong(self, name: str, ticks: int) -> None:
        """Keep a condition on, but do not begin it."""
        if name in self.reasons:
            self.hold(name, ticks, "")

    def is_evident(self, name: str) -> bool:
        """Whether a condition is on, and not only lingering."""
        return name in self.reasons and self._ticks_left.get(name, 999) > self._extra_ticks[name]

    def shorten(self, name: str, ticks: int) -> None:
        if self._ticks_left.get(name, 0) > ticks:
            self._ticks_left[name] = ticks

    def drop(self, name: str) -> None:
        if name in self.reasons:
            del self.reasons[name]
            self._ticks_left.pop(name, None)
            self._ended[name] = self._ticks
            self.changed = True

    def drop_all(self, names: "tuple | list", but: str = "") -> None:
        reasons = self.reasons
        for name in names:
            if name in reasons and name != but:
                self.drop(name)

    def tick(self) -> None:
        self._ticks = (self._ticks + 1) & 0xFFFFFFF
        left = self._ticks_left
        ended = ()
        for name in left:
            left[name] -= 1
            if not left[name]:
                ended += (name,)
            elif left[name] == self._extra_ticks[name]:
                self.changed = True
        if ended:
            self.drop_all(ended)
