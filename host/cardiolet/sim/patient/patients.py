"""A scenario of fixed length, and a patient without end."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from hashlib import sha256

from cardiolet.recording import Recording, Signal
from cardiolet.sim.patient.anatomy import LEAD_NAMES, Anatomy
from cardiolet.sim.patient.heart import Beat, Heart
from cardiolet.sim.patient.render import Renderer
from cardiolet.sim.patient.scenario import PRESETS, Episode, parse, parse_episode

SCENARIOS = {name: preset.summary for name, preset in PRESETS.items()}

_LOOKAHEAD_SECONDS = 0.7  # A P wave can begin this long before the peak of its beat.
_LONGEST_NAME = 80


@dataclass(frozen=True)
class Truth:
    """What really happened. Fibrillation and flutter of the ventricles have no beats."""

    beats: list[Beat]
    episodes: tuple[Episode, ...]
    pacer_pulses: list[float]


class Patient:
    """A scenario as a recording. Samples are made when they are read, so it may last for days."""

    def __init__(self, scenario: str) -> None:
        plan = parse(scenario)
        self._episodes, self._leads, self._fs = plan.episodes, plan.leads, plan.fs
        anatomy = Anatomy(plan.seed)
        self._heart = Heart(anatomy, plan.seed)
        self._renderer = Renderer(self._heart, anatomy, plan.episodes, plan.seed, plan.fs)
        self._heart.begin(plan.episodes[0])
        self._playing = 0
        self.recording = Recording(
            name=_file_name(scenario),
            fs=plan.fs,
            length=round(plan.episodes[-1].stop * plan.fs),
            lead_names=LEAD_NAMES[: plan.leads],
            read=self._read,
            read_pulse=self._read_pulse if plan.pulse else None,
        )

    @cached_property
    def truth(self) -> Truth:
        self._play(self.recording.length)
        return Truth(self._heart.beats, self._episodes, [spike.t for spike in self._heart.spikes])

    def _read(self, start: int, stop: int) -> Signal:
        return self._renderer.ecg(start, self._play(stop))[:, : self._leads]

    def _read_pulse(self, start: int, stop: int) -> Signal:
        return self._renderer.pulse(start, self._play(stop))

    def _play(self, stop: int) -> int:
        """Run the heart far enough for the samples before `stop`, which is cut to the length."""
        until = stop / self._fs + _LOOKAHEAD_SECONDS
        while True:
            end = self._episodes[self._playing].stop
            self._heart.advance(min(until, end))
            if until <= end or self._playing == len(self._episodes) - 1:
                return min(stop, self.recording.length)
            self._playing += 1
            self._heart.begin(self._episodes[self._playing])


class LivePatient:
    """A patient without end, in three leads, whose condition can be changed between reads.

    >>> patient = LivePatient("sinus,rate=60")
    >>> patient.change("vt,rate=180,muscle=40,off=2")
    >>> ecg_mv, pulse = patient.read(120)
    >>> ecg_mv.shape
    (120, 3)
    """

    lead_names = LEAD_NAMES

    def __init__(self, episode: str = "sinus", seed: int = 0, fs: float = 1600) -> None:
        self.fs = fs
        self._position = 0
        self._episodes = [parse_episode(episode)]
        anatomy = Anatomy(seed)
        self._heart = Heart(anatomy, seed)
        self._renderer = Renderer(self._heart, anatomy, self._episodes, seed, fs)
        self._heart.begin(self.episode)

    @property
    def episode(self) -> Episode:
        """The latest one asked for."""
        return self._episodes[-1]

    def change(self, episode: str) -> None:
        """Go over to one episode of the scenario language, 0.7 s after the samples read so far."""
        start = self._position / self.fs + _LOOKAHEAD_SECONDS
        following = replace(parse_episode(episode), start=start)
        self._heart.advance(start)
        self._episodes[-1:] = [replace(self.episode, stop=start), following]
        self._heart.begin(following)

    def read(self, count: int) -> tuple[Signal, Signal]:
        """The next millivolts, shaped (count, 3) and NaN where a lead is off, and the pulse."""
        start, self._position = self._position, self._position + count
        self._forget(start / self.fs - 2)
        self._heart.advance(self._position / self.fs + _LOOKAHEAD_SECONDS)
        renderer = self._renderer
        return renderer.ecg(start, self._position), renderer.pulse(start, self._position)

    def _forget(self, before: float) -> None:
        self._episodes[:] = [episode for episode in self._episodes if episode.stop > before]
        for fired in (self._heart.beats, self._heart.p_waves, self._heart.spikes):
            while len(fired) > 1 and fired[0].t < before:
                del fired[0]


def simulate(scenario: str) -> Patient:
    """The patient for a scenario, given without the `sim:` prefix."""
    return Patient(scenario)


def _file_name(scenario: str) -> str:
    name = re.sub(r"[^A-Za-z0-9_-]+", "_", scenario).strip("_")
    if len(name) > _LONGEST_NAME:
        name = f"{name[: _LONGEST_NAME - 9]}_{sha256(scenario.encode()).hexdigest()[:8]}"
    return name
