"""Events as the firmware emits them, turned into events as users see them."""

import re
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

from cardiolet.errors import InputError
from cardiolet.paths import FIRMWARE
from cardiolet.spec import EVENTS

Event = dict[str, Any]

SAMPLE_HZ = 360
SAMPLES_PER_BLOCK = 27
CLOCK_MASK = 0x1FFFFFFF

_HALF = 0x10000000
_TIME_FIELDS = frozenset(name for kind in EVENTS.values() for name in kind.times.split())


def latency_samples(firmware: Path = FIRMWARE) -> int:
    """The delay from the electrodes to a trace, as a firmware folder declares it."""
    clock = firmware / "monitor" / "clock.py"
    text = clock.read_text() if clock.is_file() else ""
    if found := re.search(r"^LATENCY_SAMPLES = const\((\d+)\)", text, re.MULTILINE):
        return int(found[1])
    raise InputError(f"{firmware} is not a firmware folder: it declares no LATENCY_SAMPLES")


LATENCY_SAMPLES = latency_samples()


class Timeline:
    """Follows the firmware's sample counter across its wrap. `start` is at `from_seconds`."""

    def __init__(
        self, start: int = 0, latency: int = LATENCY_SAMPLES, from_seconds: float = 0
    ) -> None:
        self._from_seconds = from_seconds
        self._zero = start + latency
        self._latest = start

    def seek(self, time: int) -> None:
        """Join a counter that has been running for some time, taking it not to have wrapped."""
        self._latest = time

    def seconds(self, time: int) -> float:
        """When the signal at this count of samples was on the electrodes."""
        self._latest += ((time - self._latest + _HALF) & CLOCK_MASK) - _HALF
        return round(self._from_seconds + (self._latest - self._zero) / SAMPLE_HZ, 6)

    def event(self, kind: str, time: int, fields: Mapping[str, Any]) -> Event:
        event: Event = {"type": kind, "t": self.seconds(time)}
        for name, shown, is_time in _layout(tuple(fields)):
            value = fields[name]
            if is_time and value is not None:
                value = self.seconds(value)
            event[shown] = value if shown == name else _tenth(value)
        return event


@lru_cache(maxsize=256)
def _layout(names: tuple[str, ...]) -> list[tuple[str, str, bool]]:
    """Each field's name in the firmware and for users. Sorted, as MicroPython's order varies."""
    return [(name, name.removesuffix("_x10"), name in _TIME_FIELDS) for name in sorted(names)]


def shifted(event: Event, samples: int) -> Event:
    """The event with each of its times so much later."""
    return event | {
        name: round((round(value * SAMPLE_HZ) + samples) / SAMPLE_HZ, 6)
        for name, value in event.items()
        if value is not None and (name == "t" or name in _TIME_FIELDS)
    }


def _tenth(value: Any) -> Any:
    if isinstance(value, list):
        return [_tenth(item) for item in value]
    return None if value is None else value / 10
