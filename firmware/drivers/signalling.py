"""The alarm lamp and the buzzer."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from machine import PWM, Pin

_MIXES = {None: 0b000, "red": 0b100, "yellow": 0b110, "cyan": 0b011}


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
