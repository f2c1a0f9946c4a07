"""The scenario language: `sinus:60,rate=80+vt:20,muscle=50+asystole`."""

import math
import re
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from cardiolet.errors import InputError

_DEFAULT_SECONDS = 60.0
_LONGEST_SECONDS = 60 * 86400
_UNIT_SECONDS = {"": 1, "s": 1, "m": 60, "h": 3600, "d": 86400}
_PATTERN_LETTERS = "NSVWRP-"


@dataclass(frozen=True)
class Episode:
    """A stretch of one rhythm under constant conditions. Times are in seconds."""

    name: str = "sinus"
    mechanism: str = "sinus"
    start: float = 0.0
    stop: float = math.inf
    rate: float = 72
    pattern: str = "N"
    run_rate: float = 150
    variability: float = 3
    p_rate: float = 0
    pr: float = 0
    qrs: float = 0
    qt: float = 0
    size: float = 1
    st: float = 0
    capture: float = 1
    spike_mv: float = 20
    spike_ms: float = 0.5
    hum: float = 0
    hum_hz: float = 60
    muscle: float = 5
    motion: float = 0
    wander: float = 30
    off: str = ""
    noisy: str = "012"


@dataclass(frozen=True)
class Scenario:
    """A patient, how they are wired up, and what happens to them."""

    episodes: tuple[Episode, ...]
    seed: int = 0
    leads: int = 1
    pulse: int = 0
    fs: int = 500


class Preset(NamedTuple):
    summary: str
    values: dict[str, Any]
    lead_in: bool = True
    """At the start of a scenario it follows sinus rhythm, from which the monitor can learn."""


PRESETS = {
    "sinus": Preset("normal sinus rhythm", {}, False),
    "brady": Preset("sinus rhythm at 32 bpm", {"rate": 32}),
    "tachy": Preset("sinus rhythm at 190 bpm", {"rate": 190, "variability": 1}),
    "pvc": Preset("every eighth beat ventricular", {"pattern": "NNNNNNNV"}),
    "multiform": Preset("PVCs of two shapes", {"pattern": "NNNNVNNNNW"}),
    "r_on_t": Preset("PVCs on the T wave", {"pattern": "NNNNNNNR"}),
    "bigeminy": Preset("every second beat ventricular", {"pattern": "NV"}),
    "trigeminy": Preset("every third beat ventricular", {"pattern": "NNV"}),
    "couplets": Preset("pairs of PVCs", {"pattern": "NNNNNNNNVV"}),
    "salvo": Preset("runs of four PVCs", {"pattern": "NNNNNNNNNNNNVVVV"}),
    "svpb": Preset("every eighth beat atrial and early", {"pattern": "NNNNNNNS"}),
    "svt": Preset("supraventricular tachycardia", {"mechanism": "svt", "rate": 165}),
    "vt": Preset("monomorphic ventricular tachycardia", {"mechanism": "vt", "rate": 170}),
    "aivr": Preset("accelerated idioventricular rhythm", {"mechanism": "vt", "rate": 80}),
    "vflutter": Preset("ventricular flutter", {"mechanism": "vflutter", "rate": 270}),
    "vf": Preset("ventricular fibrillation", {"mechanism": "vf", "rate": 320}),
    "af": Preset("atrial fibrillation", {"mechanism": "af", "rate": 95}),
    "flutter": Preset("atrial flutter", {"mechanism": "flutter", "rate": 75}),
    "pause": Preset("sinus pauses of three cycles", {"pattern": "NNNNNNNNNNNN--"}),
    "asystole": Preset("no activity", {"mechanism": "asystole"}),
    "p_asystole": Preset("P waves alone", {"mechanism": "asystole", "p_rate": 72}),
    "av_block1": Preset("first-degree block", {"pr": 280}, False),
    "av_block2": Preset("second-degree block, every fourth P lost", {"pattern": "NNNP"}),
    "av_block3": Preset("complete block", {"mechanism": "block", "rate": 36, "p_rate": 78}),
    "bbb": Preset("bundle branch block", {"qrs": 145}, False),
    "paced": Preset("ventricular pacing", {"mechanism": "paced", "rate": 70}, False),
    "no_capture": Preset("pacer pulses alone", {"mechanism": "paced", "rate": 70, "capture": 0}),
    "st_elevation": Preset("ST raised by 250 µV", {"st": 250}),
    "st_depression": Preset("ST lowered by 250 µV", {"st": -250}),
    "mains": Preset("300 µV of mains", {"hum": 300}),
    "muscle": Preset("150 µV of muscle noise", {"muscle": 150}),
    "motion": Preset("600 µV of electrode motion", {"motion": 600}),
    "lead_off": Preset("every lead loose", {"off": "012"}),
}
_ALIASES = {
    "normal": "sinus",
    "nsr": "sinus",
    "afib": "af",
    "vfib": "vf",
    "vtach": "vt",
    "pvcs": "pvc",
    "couplet": "couplets",
    "pauses": "pause",
    "pacing": "paced",
    "av_block": "av_block2",
    "st": "st_elevation",
    "noise": "motion",
}

_EPISODE_RANGES = {
    "rate": (10, 600),
    "run_rate": (40, 300),
    "variability": (0, 20),
    "p_rate": (0, 200),
    "pr": (100, 500),
    "qrs": (50, 220),
    "qt": (200, 700),
    "size": (0, 10),
    "st": (-2000, 2000),
    "capture": (0, 1),
    "spike_mv": (-700, 700),
    "spike_ms": (0.1, 2),
    "hum": (0, 10000),
    "hum_hz": (40, 70),
    "muscle": (0, 10000),
    "motion": (0, 10000),
    "wander": (0, 10000),
}
_SCENARIO_RANGES = {
    "seed": (0, 2**32),
    "leads": (1, 3),
    "pulse": (0, 1),
    "fs": (125, 16000),
    "lead_in": (0, 3600),
}
_PACED_FS = 4000  # Fast enough for a pulse to stay narrow.


def parse(text: str) -> Scenario:
    """Episodes are joined by `+`; each is NAME[:DURATION][,KEY=VALUE]..."""
    shared: dict[str, int] = {}
    parts = [_parse_part(part, shared) for part in text.split("+")]
    first = parts[0][0]
    lead_in = shared.pop("lead_in", 30 if PRESETS[first.name].lead_in else 0)
    if lead_in:
        parts.insert(0, (Episode(size=first.size), float(lead_in)))
    episodes, start = [], 0.0
    for episode, seconds in parts:
        episodes.append(replace(episode, start=start, stop=start + seconds))
        start += seconds
    if any(episode.mechanism == "paced" for episode in episodes):
        shared.setdefault("fs", _PACED_FS)
    return Scenario(tuple(episodes), **shared)


def parse_episode(text: str) -> Episode:
    """One episode without end."""
    shared: dict[str, int] = {}
    episode, _ = _parse_part(text, shared)
    if shared:
        raise InputError(f"{', '.join(shared)} cannot change while the patient is connected")
    return episode


def _parse_part(text: str, shared: dict[str, int]) -> tuple[Episode, float]:
    head, *options = (word.strip() for word in re.split("[,:]", text))
    name = head.lower().replace("-", "_")
    name = _ALIASES.get(name, name)
    if name not in PRESETS:
        raise InputError(f"unknown scenario {head!r}; there are {', '.join(PRESETS)}")
    values = dict(PRESETS[name].values)
    seconds = _DEFAULT_SECONDS
    for option in options:
        key, equals, value = option.partition("=")
        if not equals or key == "seconds":
            seconds = _duration(value if equals else key)
        elif key in _EPISODE_RANGES:
            values[key] = _number(key, value, *_EPISODE_RANGES[key])
        elif key in _SCENARIO_RANGES:
            number = _number(key, value, *_SCENARIO_RANGES[key])
            if not number.is_integer():
                raise InputError(f"{key} must be a whole number, not {value!r}")
            shared[key] = int(number)
        elif key == "pattern":
            values[key] = _letters(key, value.upper(), _PATTERN_LETTERS)
        elif key in ("off", "noisy"):
            values[key] = _letters(key, value, "012")
        else:
            known = ["seconds", "pattern", "off", "noisy", *_EPISODE_RANGES, *_SCENARIO_RANGES]
            raise InputError(f"unknown scenario parameter {key!r}; there are {', '.join(known)}")
    return Episode(name=name, **values), seconds


def _duration(text: str) -> float:
    match = re.fullmatch(r"(\d+(?:\.\d+)?)([smhd]?)", text)
    seconds = float(match[1]) * _UNIT_SECONDS[match[2]] if match else 0
    if not 0 < seconds <= _LONGEST_SECONDS:
        raise InputError(f"{text!r} is not a duration such as 30, 5m, 2h or 1d (60 days at most)")
    return seconds


def _number(key: str, text: str, lowest: float, highest: float) -> float:
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not lowest <= number <= highest:
        raise InputError(f"{key} must be a number from {lowest} to {highest}, not {text!r}")
    return number


def _letters(key: str, text: str, alphabet: str) -> str:
    if not text or set(text) - set(alphabet):
        raise InputError(f"{key} must be made of {' '.join(alphabet)}, not {text!r}")
    return text
