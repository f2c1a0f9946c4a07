"""Keys that close to ground, polled every few tens of milliseconds, which also debounces them."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from machine import Pin


class Keys:
    """An interrupt notes each falling edge, so that a tap between two polls counts too."""

    def __init__(self, pins: "list[Pin]") -> None:
        self.held = 0  # Bit n: key n was down at some time between the last two polls.
        self._pins = pins
        self._touched = 0
        for pin in pins:
            pin.irq(self._touch, pin.IRQ_FALLING)

    def poll(self) -> int:
        """The bits of the keys that have gone down since the last poll."""
        down, self._touched = self._touched, 0
        if not down | self.held:
            return 0
        for number in range(len(self._pins)):
            if not self._pins[number]():
                down |= 1 << number
        pressed, self.held = down & ~self.held, down
        return pressed

    def close(self) -> None:
        for pin in self._pins:
            pin.irq(None)

    def _touch(self, pin: "Pin") -> None:
        self._touched |= 1 << self._pins.index(pin)
