"""The log's words for what was done to a monitor, whether the station saw it or read it later."""

from collections.abc import Mapping
from typing import Any

from cardiolet.spec import SETTINGS, Setting
from cardiolet.station.conditions import FRESH_STARTS


def note_for(kind: str, fields: Mapping[str, Any]) -> str | None:
    """None for an event that the log leaves out, or has in another form."""
    match kind:
        case "acknowledge":
            return "Alarms acknowledged"
        case "pause_audio":
            return "Audio paused" if fields.get("paused", True) else "Audio resumed"
        case "relearn":
            return "Relearning"
        case "setting":
            key = str(fields.get("key"))
            title = SETTINGS[key].title if key in SETTINGS else key
            return f"Setting changed: {title}, {setting_text(key, fields.get('value'))}"
        case "patient":
            return "Patient admitted"
        case "start" if "board" in fields:
            return "Monitor switched on"
        case "restart" if fields.get("cause") not in FRESH_STARTS:
            return f"Analysis restarted: {fields.get('detail') or 'by a host'}"
    return None


def setting_text(key: str, value: Any) -> str:
    """
    >>> setting_text("st_limit_uv", 150), setting_text("low_alarms", 0)
    ('150 µV', 'Off')
    """
    if (setting := SETTINGS.get(key)) is None:
        return str(value)
    if isinstance(setting.labels, dict):
        return setting.labels.get(value, str(value))
    return f"{value} {unit_of(setting)}".strip()


def unit_of(setting: Setting) -> str:
    return setting.unit.replace("uV", "µV")
