"""Works the display, the keys, the lamp and the buzzer for `cardiolet doctor`.

It uses only their drivers, so that it also runs on a board that has no memory for the screen.
"""

from time import sleep_ms, ticks_diff, ticks_ms

import wiring
from framebuf import RGB565, FrameBuffer
from machine import Pin
from micropython import const

import board

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from drivers.display import Display

_WHITE = const(0xFFFF)
_BARS = (("RED", 0x00F8), ("GREEN", 0xE007), ("BLUE", 0x1F00))  # RGB565, high byte first.

_keys, _lamp, _buzzer = board.controls()
if _keys:
    _keys.close()  # They are read by their levels here, which also finds one that is stuck.


def show_card(*set_up: "str | bool") -> None:
    """On black: a white frame, a white square at the top left, and three bars with their names."""
    display = board.display()
    display.start(*set_up)  # pyright: ignore[reportArgumentType]
    _fill(display, 0, 0, 320, 240, _WHITE)
    _fill(display, 2, 2, 316, 236, 0)
    _fill(display, 10, 10, 40, 40, _WHITE)
    _write(display, 60, 22, "TOP LEFT")
    for number, (name, colour) in enumerate(_BARS):
        _fill(display, 20 + 96 * number, 80, 88, 90, colour)
        _write(display, 64 + 96 * number - 8 * len(name), 180, name)
    display.show()


def keys_down(wait_ms: int = 0) -> "list[int]":
    """The numbers of the keys that are down, once any is or the time is over."""
    pins, began_ms = [Pin(gpio) for gpio in wiring.KEYS], ticks_ms()
    while True:
        down = [number for number, pin in enumerate(pins, 1) if not pin()]
        if down or ticks_diff(ticks_ms(), began_ms) >= wait_ms:
            return down
        sleep_ms(10)


def light(colour: "str | None") -> None:
    _lamp.show(colour)


def beep(pitch_hz: int, length_ms: int) -> None:
    _buzzer.sound(pitch_hz)
    sleep_ms(length_ms)
    _buzzer.sound(0)


def _fill(display: "Display", x: int, y: int, width: int, height: int, colour: int) -> None:
    pixels = bytearray(4 * height)
    FrameBuffer(pixels, height, 2, RGB565).fill(colour)
    for left in range(x, x + width, 2):
        display.draw(left, y, height, memoryview(pixels))


def _write(display: "Display", x: int, y: int, text: str) -> None:
    """In MicroPython's own font, at twice its size."""
    letters = FrameBuffer(bytearray(128 * len(text)), 8 * len(text), 8, RGB565)
    letters.text(text, 0, 0, _WHITE)
    pixels = bytearray(64)
    column = FrameBuffer(pixels, 16, 2, RGB565)
    for across in range(8 * len(text)):
        for down in range(8):
            column.fill_rect(2 * down, 0, 2, 2, letters.pixel(across, down) or 0)
        display.draw(x + 2 * across, y, 16, memoryview(pixels))
