"""What people read in place of the monitor's names."""

from cardiolet.spec import CONDITIONS, TONES

NOTICE = "Not a certified medical device. Not for diagnosis or patient care."

PRIORITIES = {priority: level for level, priority in enumerate(TONES, 1)}

BEAT_NAMES = {
    "N": "Normal",
    "S": "Supraventricular",
    "V": "Ventricular",
    "F": "Fusion",
    "/": "Paced",
    "Q": "Unclassified",
}


def alarm_title(name: str) -> str:
    """Another firmware may have alarms of its own."""
    return CONDITIONS[name].title if name in CONDITIONS else name.replace("_", " ").capitalize()


def clock(seconds: float) -> str:
    """
    >>> clock(3725.8)
    '1:02:05'
    """
    minutes, second = divmod(int(max(seconds, 0)), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"
