"""Conditions that stay on for a while after the evidence for them."""

from micropython import const

TICK_BLOCKS = const(5)  # The rhythm stage does its slow work every 375 ms.
TICK_SAMPLES = const(135)


class Conditions:
    """`reasons` maps each condition that holds to the reason that it began with."""

    def __init__(self) -> None:
        self.reasons: dict[str, str] = {}
        self.values: dict[str, object] = {}  # The first number in each reason.
        self.changed = False  # For the owner to read and reset.
        self._ticks_left: dict[str, int] = {}

    def hold(self, name: str, ticks: int, reason: str, a: object = None, b: object = None) -> None:
        """Begin or prolong a condition; 0 ticks is until it is dropped.

        The reason is formatted with `a` and `b` only at the beginning, so the rest is free.
        """
        if name not in self.reasons:
            self.reasons[name] = reason if a is None else reason % (a if b is None else (a, b))
            self.values[name], self.changed = a, True
        if ticks:
            self._ticks_left[name] = ticks

    def shorten(self, name: str, ticks: int) -> None:
        if self._ticks_left.get(name, 0) > ticks:
            self._ticks_left[name] = ticks

    def drop(self, name: str) -> None:
        if name in self.reasons:
            del self.reasons[name]
            self._ticks_left.pop(name, None)
            self.changed = True

    def drop_all(self, names: "tuple | list", but: str = "") -> None:
        reasons = self.reasons
        for name in names:
            if name in reasons and name != but:
                self.drop(name)

    def tick(self) -> None:
        left = self._ticks_left
        ended = ()
        for name in left:
            left[name] -= 1
            if not left[name]:
                ended += (name,)
        if ended:
            self.drop_all(ended)
