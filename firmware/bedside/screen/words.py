"""How names and numbers are written on the screen."""

import spec

_TITLES: dict[str, str] = {}


def _keep(name: str, priority: str, title: str, short: str = "", **columns: object) -> None:
    _TITLES[name] = short or title


spec.read("conditions", _keep)


def title(name: str) -> str:
    """Of a condition. Any other name, such as an event's, is only made readable."""
    return _TITLES.get(name) or name[:1].upper() + name[1:].replace("_", " ")


def clock(seconds: int, of_day: bool) -> str:
    """Hours and minutes, of the day or since admission."""
    hours, minutes = seconds // 3600, seconds // 60 % 60
    return "%02d:%02d" % (hours % 24, minutes) if of_day else "+%d:%02d" % (hours, minutes)


def label(beat_label: str) -> str:
    return "P" if beat_label == "/" else "?" if beat_label == "Q" else beat_label


def number(value: "int | None") -> str:
    return "---" if value is None else str(value)
