"""How each priority flashes and sounds, after IEC 60601-1-8, from the lowest to the highest.

Every duration is a whole number of 75 ms blocks, so the main loop can drive both by polling.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

PITCH_HZ = 523  # As a square wave it has the harmonics that the standard asks for.
PULSE_MS = 150


# fmt: off
def declare(tone: "Callable") -> None:
    tone("low", "cyan", flash_ms=0, period_ms=60000, starts_ms=(0, 300))
    tone("medium", "yellow", flash_ms=1800, period_ms=15000, starts_ms=(0, 300, 600))
    tone("high", "red", flash_ms=450, period_ms=7500,
        starts_ms=(0, 225, 450, 900, 1125, 1875, 2100, 2325, 2775, 3000))
