"""Which of a file's signals are ECG leads, which is the pulse, and in what unit."""

import re
import unicodedata

from cardiolet.errors import InputError
from cardiolet.formats.source import Channel

MAX_LEADS = 3

_MILLIVOLTS = {"v": 1e3, "mv": 1.0, "uv": 1e-3, "nv": 1e-6}
_PREFIXES = {"milli": "m", "micro": "u", "mikro": "u", "nano": "n", "μ": "u", "mc": "u"}
_SAYS_ECG = re.compile(r"e[ck]g|electrocardio|экг|心电|心電", re.IGNORECASE)
_LEAD_NAME = re.compile(
    r"(lead)?((ml|d)?i{1,3}|d[123]|av[rlf]|m?v\d?r?|mcl\d?|c[mcs]\d|ml\d|v[xyz])", re.IGNORECASE
)
_OTHER_SIGNAL = re.compile(
    r"e[eom]g|eda|gsr|resp|pleth|ppg|spo2|sao2|temp|accel|gyro|marker|status|trigger|annot"
    r"|\b(abp|art|bp|cvp|pap|acc|hr|rr|bpm|rate|quality|event|label|counter|nseq)\b",
    re.IGNORECASE,
)
_PULSE_NAME = re.compile(r"pleth|ppg", re.IGNORECASE)


def millivolts_per(unit: str) -> float | None:
    """The size of a unit of voltage, however it is spelled; None for anything else."""
    unit = unicodedata.normalize("NFKC", unit).strip().lower()
    unit = re.sub(r"volts?$", "v", unit)
    for prefix, letter in _PREFIXES.items():
        unit = unit.replace(prefix, letter)
    return _MILLIVOLTS.get(unit)


def choose_leads(channels: list[Channel], leads: str | None) -> list[Channel]:
    """The signals that `--leads` lists, or else the first three ECG signals."""
    if leads is None:
        return _ecg_channels(channels)[:MAX_LEADS]
    chosen = [_find(channels, word, "lead") for word in leads.split(",")]
    if len(chosen) > MAX_LEADS:
        raise InputError(f"--leads lists {len(chosen)} signals; the monitor takes {MAX_LEADS}")
    return chosen


def choose_pulse(channels: list[Channel], pulse: str | None) -> Channel | None:
    if pulse is None:
        return next((channel for channel in channels if _PULSE_NAME.search(channel.name)), None)
    return None if pulse.lower() == "none" else _find(channels, pulse, "pulse signal")


def _ecg_channels(channels: list[Channel]) -> list[Channel]:
    possible = [
        channel for channel in channels if not _OTHER_SIGNAL.search(channel.name.replace("_", " "))
    ]
    voltages = [channel for channel in possible if millivolts_per(channel.unit)]
    unitless = [channel for channel in possible if not channel.unit]
    for candidates in (
        [channel for channel in voltages if _named_as_ecg(channel)],
        [channel for channel in possible if _named_as_ecg(channel)],
        voltages if len(voltages) <= 12 else [],
        unitless if len(unitless) <= MAX_LEADS else [],
        possible if len(possible) == 1 else [],
    ):
        if candidates:
            return candidates
    raise InputError(f"no signal is clearly an ECG; choose with --leads from {_menu(channels)}")


def _named_as_ecg(channel: Channel) -> bool:
    bare = re.sub(r"[\s_-]", "", channel.name)
    return bool(_SAYS_ECG.search(bare) or _LEAD_NAME.fullmatch(bare))


def _find(channels: list[Channel], word: str, role: str) -> Channel:
    word = word.strip()
    if word.isdecimal() and int(word) < len(channels):
        return channels[int(word)]
    for fold in (str, str.casefold):
        for channel in channels:
            if word and fold(channel.name) == fold(word):
                return channel
    raise InputError(f"there is no {role} {word!r}; the signals are {_menu(channels)}")


def _menu(channels: list[Channel]) -> str:
    names = [f"{index} {channel.name[:40]}".strip() for index, channel in enumerate(channels)]
    return ", ".join(names[:32]) + (f" and {len(names) - 32} more" if len(names) > 32 else "")
