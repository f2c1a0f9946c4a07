"""A bench simulator: a patient who follows a scenario until someone turns the knobs."""

import threading
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from cardiolet.errors import InputError
from cardiolet.recording import Recording, Signal
from cardiolet.sim.patient import Episode, LivePatient, scenario

KNOBS = ("rate", "size", "st", "hum", "muscle", "motion", "wander", "off")

_FS = 1600
_ENDLESS_SAMPLES = 10 * 365 * 86400 * _FS
_DEFAULTS = ",leads=3,pulse=1"


class Simulator:
    """The last episode of the scenario never ends. Safe to use from two threads."""

    def __init__(self, text: str, seed: int = 0) -> None:
        head, *rest = text.split("+")
        name, *options = head.split(",")
        plan = scenario.parse(
            "+".join([",".join([f"{name}{_DEFAULTS},seed={seed}", *options]), *rest])
        )
        first, *self._script = plan.episodes
        self._plan = plan
        self._patient = LivePatient(_spell(first), plan.seed, _FS)
        self._lock = threading.Lock()
        self._signals = np.empty((0, 4))  # The latest: three leads and the pulse.
        self._made = 0

    @property
    def seconds(self) -> float:
        """Played so far."""
        return self._made / _FS

    def panel(self) -> dict[str, Any]:
        episode = self._patient.episode
        return {"rhythm": episode.name} | {knob: getattr(episode, knob) for knob in KNOBS}

    def turn(self, changes: Mapping[str, Any]) -> None:
        """A new rhythm brings its own rate and ST level, and leaves noise and leads as they are."""
        if unknown := changes.keys() - {"rhythm", *KNOBS}:
            raise InputError(f"the simulator has no knob {min(unknown)!r}")
        with self._lock:
            episode = self._patient.episode
            values = _changed(episode)
            if "rhythm" in changes:
                values = {k: v for k, v in values.items() if k in KNOBS and k not in ("rate", "st")}
            values |= changes
            name = values.pop("rhythm", episode.name)
            self._patient.change(_join(name, values))
            self._script.clear()

    def recording(self) -> Recording:
        """The patient from now on, to be read forward."""
        origin, leads = self._made, self._plan.leads

        def read(start: int, stop: int) -> Signal:
            return self._read(origin + start, origin + stop)[:, :leads]

        def read_pulse(start: int, stop: int) -> Signal:
            if stop - start > 5 * _FS:  # Not the signal itself: the sensor is finding its gain.
                return LivePatient(fs=100).read(500)[1]
            return self._read(origin + start, origin + stop)[:, 3]

        names = LivePatient.lead_names[:leads]
        pulse = read_pulse if self._plan.pulse else None
        return Recording("simulator", _FS, _ENDLESS_SAMPLES, names, read, pulse)

    def _read(self, start: int, stop: int) -> Signal:
        with self._lock:
            if stop > self._made:
                self._make(max(stop - self._made, _FS // 4))
            first = self._made - len(self._signals)
            return self._signals[np.maximum(np.arange(start, stop) - first, 0)]

    def _make(self, count: int) -> None:
        while self._script and self._script[0].start <= self.seconds + 0.7:
            self._patient.change(_spell(self._script.pop(0)))
        made = np.column_stack(self._patient.read(count))
        self._signals = np.concatenate((self._signals[-_FS:], made))
        self._made += count


def _changed(episode: Episode) -> dict[str, Any]:
    """What sets an episode apart from the preset of its name."""
    preset = asdict(scenario.parse_episode(episode.name))
    values = asdict(episode).items()
    return {k: v for k, v in values if v != preset[k] and k not in ("start", "stop")}


def _join(name: str, values: Mapping[str, Any]) -> str:
    if name == "lead_off" and values.get("off") == "":
        name = "sinus"
    return ",".join(
        [str(name), *(f"{key}={value}" for key, value in values.items() if value != "")]
    )


def _spell(episode: Episode) -> str:
    return _join(episode.name, _changed(episode))
