"""The lamp and the tone of `spec.tones` at any moment, by priority."""

from spec import tones

COLOURS: "list[str | None]" = [None]
PITCH_HZ = tones.PITCH_HZ
PULSE_MS = tones.PULSE_MS
_FLASH_PERIOD_MS = [0]
_BURST_PERIOD_MS = [1]
_PULSE_STARTS_MS: list[tuple] = [()]


def _keep(priority: str, colour: str, flash_ms: int, period_ms: int, starts_ms: tuple) -> None:
    COLOURS.append(colour)
    _FLASH_PERIOD_MS.append(flash_ms)
    _BURST_PERIOD_MS.append(period_ms)
    _PULSE_STARTS_MS.append(starts_ms)


tones.declare(_keep)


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
