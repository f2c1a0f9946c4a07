"""How each priority flashes and sounds, after IEC 60601-1-8.

Every duration is a whole number of 75 ms blocks, so the main loop can drive both by polling.
"""

from micropython import const

COLOURS = (None, "cyan", "yellow", "red")
PITCH_HZ = const(523)  # As a square wave it has the harmonics that the standard asks for.
PULSE_MS = const(150)

# By priority: when each pulse of a burst starts, and how often the burst repeats.
_PULSE_STARTS_MS = (
    (),
    (0, 300),
    (0, 300, 600),
    (0, 225, 450, 900, 1125, 1875, 2100, 2325, 2775, 3000),
)
_BURST_PERIOD_MS = (1, 60000, 15000, 7500)
_FLASH_PERIOD_MS = (0, 0, 1800, 450)


def lamp_lit(priority: int, since_ms: int) -> bool:
    """Whether the lamp of an unacknowledged alarm is lit, so long after it began."""
    period_ms = _FLASH_PERIOD_MS[priority]
    return since_ms % period_ms < period_ms // 2 if period_ms else priority > 0


def sounding(priority: int, since_ms: int) -> bool:
    """Whether the tone is in one of its pulses, so long after it began."""
    since_ms %= _BURST_PERIOD_MS[priority]
    for start_ms in _PULSE_STARTS_MS[priority]:  # noqa: SIM110 (a generator would allocate)
        if 0 <= since_ms - start_ms < PULSE_MS:
            return True
    return False
