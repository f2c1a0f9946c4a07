"""An analog pulse sensor, sampled at 40 Hz on the board's own clock."""

from array import array

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from machine import ADC, Timer


class PulseSensor:
    def __init__(self, adc: "ADC", timer: "Timer") -> None:
        self._adc, self._timer = adc, timer
        self._latest = array("H", (0, 0, 0))
        self._taken = array("H", (0, 0, 0))
        self._fresh = 0
        timer.init(period=25, callback=self._sample)

    def take(self) -> "array | None":
        """The last three samples, or None for a block that was caught up on too late for them."""
        fresh, self._fresh = self._fresh, 0
        for index in range(3):
            self._taken[index] = self._latest[index]
        return self._taken if 2 <= fresh <= 4 else None

    def stop(self) -> None:
        self._timer.deinit()

    def _sample(self, _: object) -> None:
        latest = self._latest
        latest[0], latest[1], latest[2] = latest[1], latest[2], self._adc.read_u16()
        self._fresh += 1
