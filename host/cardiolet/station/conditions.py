"""What the station needs of the spec's conditions. Another firmware may have some of its own."""

from collections.abc import Mapping
from typing import Any

from cardiolet.spec import CONDITIONS, Condition
from cardiolet.wording import PRIORITIES, alarm_title

SILENCE = "bed_silent"
"""The station's own."""

FRESH_STARTS = ("new_patient", "demo", "demo_ended")
"""The causes of a restart after which no alarm goes on, since the signal is another's."""

# A rate limit is named after its alarm, and the low and the high one of a priority are a pair.
RATE_LIMITS = [
    (low.name, high.name)
    for low in CONDITIONS.values()
    for high in CONDITIONS.values()
    if (low.hl7, high.hl7, low.priority) == ("low hr", "high hr", high.priority)
]


def is_technical(name: str) -> bool:
    return CONDITIONS[name].technical if name in CONDITIONS else name == SILENCE


def priority_of(name: str) -> int:
    """0 for a status, and for a condition that is not known."""
    return PRIORITIES.get(CONDITIONS[name].priority, 0) if name in CONDITIONS else 0


def settling_seconds(name: str) -> int:
    """Of analysis, in which a restarted monitor would have found the condition again."""
    return (CONDITIONS.get(name) or Condition).settle_s


def short_title(name: str) -> str:
    return (name in CONDITIONS and CONDITIONS[name].short) or alarm_title(name)


def switched_off(settings: Mapping[str, Any]) -> str:
    """
    >>> switched_off({"medium_alarms": 0, "low_alarms": 0})
    'Medium and low alarms off'
    """
    off = [priority for priority in reversed(PRIORITIES) if settings.get(f"{priority}_alarms") == 0]
    return f"{' and '.join(off)} alarms off".capitalize() if off else ""
