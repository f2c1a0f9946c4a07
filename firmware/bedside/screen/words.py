"""How names and numbers are written on the screen."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from monitor.settings import Settings

_TITLES = {
    "vfib": "V-fib",
    "vtach": "V-tach",
    "afib": "Atrial fibrillation",
    "r_on_t": "R on T",
    "long_qtc": "Long QTc",
    "no_pvcs": "No PVCs",
    "front_end": "ECG module fault",
    "self_test": "Self-test failed",
    "storage": "Storage fault",
}
_ACRONYMS = ("av", "pr", "pvc", "st", "svt")


def title(name: str) -> str:
    words = " ".join(word.upper() if word in _ACRONYMS else word for word in name.split("_"))
    return _TITLES.get(name) or words[:1].upper() + words[1:]


def clock(seconds: int, of_day: bool) -> str:
    """Hours and minutes, of the day or since admission."""
    hours, minutes = seconds // 3600, seconds // 60 % 60
    return "%02d:%02d" % (hours % 24, minutes) if of_day else "+%d:%02d" % (hours, minutes)


def lead(settings: "Settings", channel: int) -> str:
    return "II" if channel == settings.lead_ii else "I" if channel == settings.lead_i else "V"


def label(beat_label: str) -> str:
    return "P" if beat_label == "/" else "?" if beat_label == "Q" else beat_label


def number(value: "int | None") -> str:
    return "---" if value is None else str(value)
