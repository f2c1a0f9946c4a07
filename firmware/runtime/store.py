"""Settings, high alarms and the crash log, on a file system that may be full, damaged or new."""

import json
import os
import sys
from binascii import crc32

from micropython import const

from monitor.alarm.table import HIGH, PRIORITY, RANKS
from monitor.settings import TABLE, Settings

_VERSION = const(1)
_SETTINGS_FILE = const("settings.json")
_ALARMS_FILE = const("alarms.json")
_CRASH_LOG = const("crash.log")
_CHECKSUM = const(b', "crc32": ')  # Of all that comes before. A file written by hand may omit it.
_LARGEST_BYTES = const(4096)
_TAIL_BYTES = const(600)

crashes = 0  # Logged since power-on.


class Config:
    """How this board is wired and set. Raises ValueError for values that cannot be used."""

    def __init__(self, values: dict, source: str = "given") -> None:
        self.leads = values.get("leads", 3)
        if type(self.leads) is not int or not 1 <= self.leads <= 3:
            raise ValueError("leads must be 1, 2 or 3")
        self.pulse = bool(values.get("pulse"))
        self.marker = bool(values.get("marker"))
        self.settings = Settings(values.get("settings"))
        self.source = source  # Or "file"; or "missing" or "damaged", with defaults in use.

    def save(self) -> None:
        """Replace the file in one step, or raise OSError and leave it as it was."""
        changed = {k: v for k, v in self.settings.values().items() if v != TABLE[k][0]}
        values = {"leads": self.leads, "pulse": self.pulse, "marker": self.marker}
        values.update(version=_VERSION, settings=changed)
        text = json.dumps(values).encode()[:-1]
        with open(_SETTINGS_FILE + ".new", "wb") as file:
            file.write(text + _CHECKSUM + b"%d}" % crc32(text))
        if self.source == "damaged":
            os.rename(_SETTINGS_FILE, _SETTINGS_FILE + ".bad")
            self.source = "missing"
        os.rename(_SETTINGS_FILE + ".new", _SETTINGS_FILE)
        self.source = "file"


def load() -> Config:
    try:
        os.stat(_SETTINGS_FILE)
    except OSError:
        return Config({}, "missing")
    try:
        with open(_SETTINGS_FILE, "rb") as file:
            text = file.read(_LARGEST_BYTES)
        values = json.loads(text)
        whole = "crc32" not in values or values["crc32"] == crc32(text.rpartition(_CHECKSUM)[0])
        if whole and values["version"] == _VERSION:
            return Config(values, "file")
    except Exception:  # Damage can take any form.
        pass
    return Config({}, "damaged")


def save_alarms(state: dict) -> None:
    """Keep the high alarms of `Alarms.state` over a reset. With none there is no file."""
    high = {name: row for name, row in state.items() if PRIORITY[RANKS[name]] == HIGH}
    if high:
        with open(_ALARMS_FILE, "w") as file:  # LittleFS replaces it in one step, on closing.
            file.write(json.dumps({"version": _VERSION, "alarms": high}))
    elif _ALARMS_FILE in os.listdir():
        os.remove(_ALARMS_FILE)


def load_alarms() -> dict:
    try:
        with open(_ALARMS_FILE) as file:
            saved = json.load(file)["alarms"]
        return {
            name: (None if minutes else str(reason), int(signal), int(minutes))
            for name, (reason, signal, minutes) in saved.items()
            if name in RANKS
        }
    except Exception:  # There is none, or it is damaged.
        return {}


def log_crash(error: Exception) -> None:
    """Append the traceback if there is room for it, keeping one older log."""
    global crashes
    crashes += 1
    try:
        with open(_CRASH_LOG, "a") as file:
            full = file.seek(0, 2) > _LARGEST_BYTES
        if full:
            os.rename(_CRASH_LOG, _CRASH_LOG + ".old")
        with open(_CRASH_LOG, "a") as file:
            sys.print_exception(error, file)  # pyright: ignore[reportAttributeAccessIssue]
    except (OSError, MemoryError):
        pass


def crash_log_end() -> str:
    """Its last whole lines."""
    try:
        with open(_CRASH_LOG, "rb") as file:
            start = file.seek(max(file.seek(0, 2) - _TAIL_BYTES, 0))
            if start:
                file.readline()
            return file.read().decode()
    except (OSError, ValueError):
        return ""
