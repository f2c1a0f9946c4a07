"""ESP32 and ESP32-S3 at 240 MHz."""

import machine
import wiring
from capture import CallbackCapture
from machine import ADC, PWM, RTC, SPI, WDT, Pin, Timer
from micropython import const
from timed_console import TimedConsole

from drivers.ads1293 import ADS1293

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from drivers.display import Display
    from drivers.pulse_sensor import PulseSensor
    from runtime.collector import Collector

NAME = wiring.CHIP.lower()

_PIECE_US = const(5600)  # 64 bytes at 115200 baud, which the REPL's UART would wait for.
_DAY_MS = const(86_400_000)
_MONITORING = b"cardiolet"

machine.freq(240_000_000)


def front_end() -> CallbackCapture:
    sck, mosi, miso = Pin(wiring.ECG_SCK), Pin(wiring.ECG_MOSI), Pin(wiring.ECG_MISO)
    spi = SPI(wiring.ECG_SPI, 4_000_000, sck=sck, mosi=mosi, miso=miso)
    chip = ADS1293(spi, Pin(wiring.ECG_CS, Pin.OUT, value=1))
    return CallbackCapture(chip, Pin(wiring.ECG_DRDY, Pin.IN))


def console() -> TimedConsole:
    return TimedConsole(_PIECE_US)


def collector() -> "Collector":
    from collector import CountingCollector

    return CountingCollector()


def display() -> "Display":
    from drivers.display import Display

    sck, mosi = Pin(wiring.DISPLAY_SCK), Pin(wiring.DISPLAY_MOSI)
    spi = SPI(wiring.DISPLAY_SPI, 26_666_666, sck=sck, mosi=mosi, miso=None)
    dc, cs = Pin(wiring.DISPLAY_DC, Pin.OUT), Pin(wiring.DISPLAY_CS, Pin.OUT, value=1)
    reset = None if wiring.DISPLAY_RESET is None else Pin(wiring.DISPLAY_RESET, Pin.OUT, value=1)
    return Display(spi, dc, cs, reset)


def controls() -> tuple:
    """The keys, the lamp and the buzzer. A board that lacks one gives None for it."""
    from drivers.controls import Buzzer, Keys, Lamp

    keys = Keys([Pin(number, Pin.IN, Pin.PULL_UP) for number in wiring.KEYS])
    leds = (wiring.LAMP_RED, wiring.LAMP_GREEN, wiring.LAMP_BLUE)
    lamp = Lamp(*[Pin(number, Pin.OUT, value=0) for number in leds])
    return keys, lamp, Buzzer(PWM(Pin(wiring.BUZZER), freq=1000, duty_u16=0))


def marker() -> Pin:
    return Pin(wiring.MARKER, Pin.OUT, value=0)


def pulse_sensor() -> "PulseSensor":
    from drivers.pulse_sensor import PulseSensor

    converter: Any = ADC
    return PulseSensor(converter(Pin(wiring.PULSE), atten=converter.ATTN_11DB), Timer(0))


class Watchdog:
    def __init__(self) -> None:
        self._clock: Any = RTC()  # Its memory is kept across a watchdog reset.
        self.tripped = self._clock.memory() == _MONITORING
        self._clock.memory(_MONITORING)
        self.feed = WDT(timeout=4000).feed

    def stop(self) -> None:
        """This port's watchdog cannot be stopped, only put off."""
        self._clock.memory(b"")
        WDT(timeout=_DAY_MS).feed()
