"""The keys, the alarm lamp and the buzzer."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from machine import PWM, Pin

_MIXES = {None: 0, "red": 0b100, "green": 0b010, "blue": 0b001, "yellow": 0b110, "cyan": 0b011}


class Keys:
    """They close to ground. Polling them once a block debounces them.

    An interrupt notes each falling edge, so that a tap between two polls counts too.
    """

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


class Lamp:
    """A red, a green and a blue LED, each lit by a high level."""

    def __init__(self, red: "Pin", green: "Pin", blue: "Pin") -> None:
        self._red, self._green, self._blue = red, green, blue

    def show(self, colour: "str | None") -> None:
        mix = _MIXES[colour]
        self._red(mix >> 2)
        self._green(mix >> 1 & 1)
        self._blue(mix & 1)


class Buzzer:
    """A passive buzzer or a small speaker, driven with a square wave."""

    def __init__(self, pwm: "PWM") -> None:
        self._pwm = pwm

    def sound(self, pitch_hz: int) -> None:
        """0 is silence."""
        if pitch_hz:
            self._pwm.freq(pitch_hz)
        self._pwm.duty_u16(0x8000 if pitch_hz else 0)
