"""Raspberry Pi Pico and Pico 2 at 125 MHz."""

import machine
import wiring
from capture import PioCapture
from machine import ADC, PWM, SPI, WDT, Pin, SoftSPI, Timer, mem32
from micropython import const
from usb_console import UsbConsole

from drivers.ads1293 import ADS1293

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from drivers.display import Display
    from drivers.pulse_sensor import PulseSensor

_IS_PICO_2 = wiring.CHIP == "RP2350"
NAME = "pico2" if _IS_PICO_2 else "pico"

_WATCHDOG_CTRL = 0x400D8000 if _IS_PICO_2 else 0x40058000
_WATCHDOG_SCRATCH0 = _WATCHDOG_CTRL + 0x0C  # Kept across a watchdog reset, and cleared at power-on.
_MONITORING = const(0xEC6)

# The second clock is the SPI's, which would be 48 MHz.
machine.freq(125_000_000, 125_000_000)  # pyright: ignore[reportCallIssue]


def front_end() -> PioCapture:
    sck, mosi, miso = Pin(wiring.ECG_SCK), Pin(wiring.ECG_MOSI), Pin(wiring.ECG_MISO)
    spi = SoftSPI(500_000, sck=sck, mosi=mosi, miso=miso)  # Only for set-up: PIO streams.
    cs = Pin(wiring.ECG_CS, Pin.OUT, value=1)
    return PioCapture(ADS1293(spi, cs), sck, mosi, miso, cs, wiring.ECG_DRDY)


def console() -> UsbConsole:
    return UsbConsole()


def display() -> "Display":
    from pixel_dma import PixelDma

    from drivers.display import Display

    sck, mosi = Pin(wiring.DISPLAY_SCK), Pin(wiring.DISPLAY_MOSI)
    spi = SPI(wiring.DISPLAY_SPI, 31_250_000, sck=sck, mosi=mosi, miso=None)
    dc, cs = Pin(wiring.DISPLAY_DC, Pin.OUT), Pin(wiring.DISPLAY_CS, Pin.OUT, value=1)
    reset = None if wiring.DISPLAY_RESET is None else Pin(wiring.DISPLAY_RESET, Pin.OUT, value=1)
    dma = PixelDma(spi, cs)
    display = Display(spi, dc, dma.select, reset)  # pyright: ignore[reportArgumentType]
    display.write_pixels = dma.write  # pyright: ignore[reportAttributeAccessIssue]
    return display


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

    return PulseSensor(ADC(Pin(wiring.PULSE)), Timer(-1))


class Watchdog:
    def __init__(self) -> None:
        self.tripped = mem32[_WATCHDOG_SCRATCH0] == _MONITORING
        mem32[_WATCHDOG_SCRATCH0] = _MONITORING
        self.feed = WDT(timeout=4000).feed

    def stop(self) -> None:
        mem32[_WATCHDOG_CTRL] = mem32[_WATCHDOG_SCRATCH0] = 0
