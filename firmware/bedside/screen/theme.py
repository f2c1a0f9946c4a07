"""Colours, fonts, symbols and the screen's fixed bands."""

from micropython import const


def _rgb(code: int) -> int:
    """RGB565 with its bytes swapped, since the panel takes the high one first."""
    value = code >> 8 & 0xF800 | code >> 5 & 0x07E0 | code >> 3 & 0x001F
    return value >> 8 | (value & 0xFF) << 8


BLACK = const(0)
PANEL = _rgb(0x182028)
RULE = _rgb(0x384450)
GREY = _rgb(0x98A4B0)
WHITE = const(0xFFFF)
GREEN = _rgb(0x30F060)
CYAN = _rgb(0x20D8F8)
YELLOW = _rgb(0xF8DC10)
RED = _rgb(0xF82828)
ORANGE = _rgb(0xF88C28)
BLUE = _rgb(0x1868C8)
PURPLE = _rgb(0xA030D8)  # Only for the demo.
BY_PRIORITY = (GREY, CYAN, YELLOW, RED)

SMALL = const(0)  # Fonts. The last two have only digits and signs.
BOLD = const(1)
MEDIUM = const(2)
LARGE = const(3)

LEFT = const(0)
CENTRE = const(1)
RIGHT = const(2)

ALARM_OFF = const("\x17")
UP = const("\x18")
DOWN = const("\x19")
FORWARD = const("\x1a")
BACKWARD = const("\x1b")
HEART = const("\x1c")
BELL = const("\x1d")
SILENCED = const("\x1e")
TICK = const("\x1f")

TOP = const(24)  # Below the banner,
BOTTOM = const(220)  # and above the labels of the keys.


def for_label(beat_label: str) -> int:
    return GREY if beat_label in "NQ" else RED if beat_label in "VF" else CYAN
