"""Which of a file's signals are ECG leads, and which is the pulse."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from cardiolet.errors import InputError
from cardiolet.formats.limits import MAX_SIGNALS
from cardiolet.formats.source import Choice, Label
from cardiolet.formats.units import millivolts_per

MAX_LEADS = 3

_SAYS_ECG = re.compile(r"e[ck]g|[eé]le[ck]tro[ck]ardio|экг|心电|心電")
_LEAD_NAME = re.compile(
    r"(lead)?((ml|d)?i{1,3}|d[123]|av[rlf]|m?v\d?r?|mcl\d?|c[mcs]\d|ml\d|v[xyz])"
)
_OTHER_SIGNAL = re.compile(
    r"\be[eom]g|resp|pleth|ppg|s[ap]o2|temp|accel|gyro|marker|status|trigger|annot"
    r"|\b(eda|gsr|abp|art|bp|cvp|pap|acc|hr|rr|bpm|rate|quality|peaks|event|label|id)\b"
)
_OTHER_UNLESS_ECG = re.compile(
    r"\b(e[eom]g|egg|ecog|chin|leg|[lr]oc|snore|(air)?flow|press(ure)?|pcg|audio|sound|mic|bvp"
    r"|pulse|(et)?co2|icp|force|batt(ery)?|rssi|lod?|leads? ?off|ir|red|green|packet|seq"
    r"|acc?[xyz]|g[xyz]|mag)\d*\b"
    r"|emg|eeg|electro(encephal|myo|oculo)"
)
_MEASUREMENT = re.compile(
    r"(hr|bpm|heart ?rate|pulse|rri?|ibi|hrv|s[ap]o2|batt(ery)?|temp(erature)?|acc(el\w*)?|gyro"
    r"|rssi|steps)\b.*"
)
_SCALP_SITE = r"(fp|af|f[ct]?|cp?|tp?|po?|o)(z|\d\d?)"
_EEG_NAME = re.compile(rf"{_SCALP_SITE}\.*(\s*[-:/]\s*\w+)*")
_CHEST_NAME = re.compile(r"c[1-6]")  # The IEC's for V1 to V6, of which some are scalp sites too.
_PULSE_NAME = re.compile(r"pleth|ppg")
_MOST_ECG_SIGNALS = 15  # More voltages than this, none named as a lead, are an EEG.


@dataclass(frozen=True)
class Wanted:
    """The options of `cardiolet run` that a reader needs."""

    leads: str | None = None
    pulse: str | None = None
    fs: float | None = None
    to_seconds: float | None = None
    units: str | None = None
    counts_per_mv: float | None = None

    def choose(self, labels: Sequence[Label]) -> Choice:
        check_signal_count(len(labels))
        leads = self._leads(labels)
        if self.pulse is None:
            pulses = (
                at for at, label in enumerate(labels) if _PULSE_NAME.search(label.name.lower())
            )
            return Choice(leads, next((at for at in pulses if at not in leads), None))
        no_pulse = self.pulse.lower() == "none"
        return Choice(leads, None if no_pulse else _find(labels, self.pulse, "pulse signal"))

    def _leads(self, labels: Sequence[Label]) -> list[int]:
        if self.leads is None:
            return _ecg_signals(labels)[:MAX_LEADS]
        chosen = [_find(labels, word, "lead") for word in self.leads.split(",")]
        if len(chosen) > MAX_LEADS:
            raise InputError(f"--leads lists {len(chosen)} signals; the monitor takes {MAX_LEADS}")
        return chosen


def check_signal_count(count: int) -> None:
    if count < 1:
        raise InputError("it holds no signals")
    if count > MAX_SIGNALS:
        raise InputError(f"it has {count} signals or columns; the limit is {MAX_SIGNALS}")


def says_ecg(name: str) -> bool:
    return bool(_SAYS_ECG.search(re.sub(r"[\s_-]", "", name.lower())))


def named_as_ecg(name: str) -> bool:
    return says_ecg(name) or bool(_LEAD_NAME.fullmatch(re.sub(r"[\s_-]", "", name.lower())))


def named_as_other(name: str) -> bool:
    """As a signal of some other kind."""
    name = _plain(name)
    is_other = _OTHER_UNLESS_ECG.search(name) or _is_eeg(name)
    return bool(_OTHER_SIGNAL.search(name) or (is_other and not says_ecg(name)))


def named_as_measurement(name: str) -> bool:
    """As one of the slow values that loggers write among the samples."""
    return bool(_MEASUREMENT.fullmatch(_plain(name)))


def _plain(name: str) -> str:
    return name.lower().replace("_", " ").strip()


def _is_eeg(name: str) -> bool:
    return bool(_EEG_NAME.fullmatch(name) and not _CHEST_NAME.fullmatch(name)) or "eeg" in name


def _ecg_signals(labels: Sequence[Label]) -> list[int]:
    """The signals with the best claim: by name and unit, by name, by unit, or by default."""
    names = [_plain(label.name) for label in labels]
    possible = [at for at, name in enumerate(names) if not named_as_other(name)]
    if any(map(_is_eeg, names)) or "d16" in names:  # Among an EEG, D1 is a site on a BioSemi cap.
        possible = [
            at for at in possible if named_as_ecg(names[at]) and not re.match(r"d\d", names[at])
        ]
    if {"x", "y", "z"} <= {*names} and not any(millivolts_per(label.unit) for label in labels):
        possible = [at for at in possible if names[at] not in ("x", "y", "z")]  # Motion.
    named = [at for at in possible if named_as_ecg(names[at])]
    voltages = [at for at in possible if millivolts_per(labels[at].unit)]
    unitless = [at for at in possible if not labels[at].unit]
    few_voltages = voltages if len(voltages) <= _MOST_ECG_SIGNALS else []
    lead_names_only = not any(says_ecg(names[at]) for at in named)
    for candidates in (
        few_voltages if lead_names_only and set(named) & set(voltages) else [],  # D3 and D4, say.
        [at for at in named if at in voltages],
        named,
        few_voltages,
        unitless if len(unitless) <= MAX_LEADS else [],
        possible if len(possible) == 1 else [],
    ):
        if candidates:
            return candidates
    raise InputError(f"no signal is clearly an ECG; choose with --leads from {_menu(labels)}")


def _find(labels: Sequence[Label], word: str, role: str) -> int:
    word = word.strip()
    if word.isdecimal() and len(word) < 9 and int(word) < len(labels):
        return int(word)
    for fold in (str, str.casefold):
        for at, (name, unit) in enumerate(labels):
            spellings = name, f"{name} ({unit})", f"{name} [{unit}]", f"{name}_{unit}"
            if word and fold(word) in map(fold, spellings):
                return at
    raise InputError(f"there is no {role} {word!r}; the signals are {_menu(labels)}")


def _menu(labels: Sequence[Label]) -> str:
    names = [f"{at} {label.name[:40]}".strip() for at, label in enumerate(labels)]
    return ", ".join(names[:32]) + (f" and {len(names) - 32} more" if len(names) > 32 else "")
