"""The limits form: its fields, from the spec, and saving it with refusals in the form's words."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from cardiolet.errors import InputError
from cardiolet.spec import SETTINGS, Setting
from cardiolet.station.conditions import RATE_LIMITS
from cardiolet.station.feed import Feed
from cardiolet.station.notes import setting_text, unit_of

_ALSO_OFFERED = ("mains",)


def form() -> list[dict[str, Any]]:
    offered = (s for s in SETTINGS.values() if s.page == "limits" or s.key in _ALSO_OFFERED)
    return [_field(setting) for setting in offered]


async def save(feed: Feed, typed: Mapping[str, Any]) -> None:
    """Changes nothing unless all are in order."""
    before = feed.bed.settings
    changes = {key: _checked(key, value) for key, value in typed.items()}
    after, first = before | changes, []
    for low, high in RATE_LIMITS:
        if changes.keys() & {low, high} and {low, high} <= before.keys():
            if after[low] >= after[high]:
                said = (f"{SETTINGS[k].title} ({setting_text(k, after[k])})" for k in (low, high))
                raise InputError(" must be below ".join(said))
            first.append(high if after[high] > before[high] else low)  # They never cross meanwhile.
    for key in sorted(changes, key=lambda key: key not in first):
        try:
            await feed.command("set", key, changes[key])
        except InputError as refusal:
            raise InputError(_with_titles(str(refusal)) if key in SETTINGS else refusal) from None


def _field(setting: Setting) -> dict[str, Any]:
    said = {"key": setting.key, "title": setting.title, "meaning": _with_titles(setting.meaning)}
    if isinstance(setting.allowed, list):
        return said | {"choices": [(v, setting_text(setting.key, v)) for v in setting.allowed]}
    return said | {"low": setting.allowed[0], "high": setting.allowed[1], "unit": unit_of(setting)}


def _checked(key: str, value: Any) -> Any:
    """A setting that the spec lacks is for the monitor to judge."""
    if (setting := SETTINGS.get(key)) is None:
        return value
    if isinstance(value, str) and isinstance(setting.default, int):
        with suppress(ValueError):
            value = int(value)
    allowed, fits = setting.allowed, type(value) is type(setting.default)
    if isinstance(allowed, list):
        fits, wanted = fits and value in allowed, " or ".join(map(str, allowed))
    else:
        fits = fits and value in range(allowed[0], allowed[1] + 1)
        wanted = f"a whole number from {allowed[0]} to {allowed[1]}"
    if not fits:
        raise InputError(f"{setting.title} must be {wanted} {unit_of(setting)}".strip())
    return value


def _with_titles(text: str) -> str:
    """
    >>> _with_titles("under `extreme_tachy`")
    'under Extreme tachycardia'
    """
    return re.sub(
        r"`?(\w+_\w+)`?", lambda m: SETTINGS[m[1]].title if m[1] in SETTINGS else m[0], text
    )
