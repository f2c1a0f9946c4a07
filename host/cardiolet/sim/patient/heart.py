"""When the atria, the ventricles and the pacemaker fire."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cardiolet.sim.patient.anatomy import P_SECONDS, PEAK_SHARE, Anatomy
from cardiolet.sim.patient.scenario import Episode

_ST_SETTLING_SECONDS = 4.0
_FLUTTER_BPM = 300
_VENTRICULAR_FORMS = {"V": "left", "R": "left", "W": "right"}


@dataclass(frozen=True, slots=True)
class Beat:
    """One true heartbeat. Times are in seconds, and `t` is the main peak of the QRS complex."""

    t: float
    label: str
    form: str
    p_on: float | None
    qrs_on: float
    qrs_off: float
    t_off: float
    st_uv: float
    size: float
    interval: float

    @property
    def p_off(self) -> float | None:
        return None if self.p_on is None else self.p_on + P_SECONDS


@dataclass(frozen=True, slots=True)
class PWave:
    """Atrial activity from `t` on, conducted or not. An ectopic one has a negative size."""

    t: float
    size: float


@dataclass(frozen=True, slots=True)
class Spike:
    """A pacemaker pulse from `t` on."""

    t: float
    mv: float
    seconds: float


class Heart:
    """Plays episodes one after another, and notes what fired in three lists in order of time."""

    def __init__(self, anatomy: Anatomy, seed: int) -> None:
        self.beats: list[Beat] = []
        self.p_waves: list[PWave] = []
        self.spikes: list[Spike] = []
        self._anatomy = anatomy
        self._rng = np.random.default_rng([seed, 1])
        self._last = -math.inf
        self._cycle = 0.8  # The recent interval, which the QT interval follows.
        self._st_uv = 0.0
        self._episode = Episode()
        self._plan: Iterator[tuple[float, str]] = iter(())
        self._next = (math.inf, "")
        self._next_free_p = math.inf

    def begin(self, episode: Episode) -> None:
        """Change rhythm. Call `advance` up to the episode's start first."""
        self._episode = episode
        interval = 60 / episode.rate
        if episode.mechanism in ("vt", "svt"):
            interval = max(interval, 0.42)
        first = max(episode.start, self._last + interval, 0.4)
        self._plan = self._schedule(episode, first)
        self._next = next(self._plan, (math.inf, ""))
        self._next_free_p = episode.start + 0.2 if episode.p_rate else math.inf

    def advance(self, until: float) -> None:
        """Fire everything that is due before `until`."""
        while (due := min(self._next[0], self._next_free_p)) < until:
            if due == self._next_free_p:
                self.p_waves.append(PWave(due, self._episode.size))
                self._next_free_p += 60 / self._episode.p_rate
            else:
                self._fire(*self._next)
                self._next = next(self._plan)

    def _schedule(self, episode: Episode, t: float) -> Iterator[tuple[float, str]]:
        """Times and pattern letters; besides those, J has no P wave and / is a pacer pulse."""
        interval = 60 / episode.rate
        if episode.mechanism in ("asystole", "vf", "vflutter"):
            return
        if episode.mechanism == "sinus":
            yield from self._sinus(episode, t)
        if episode.mechanism == "flutter":
            interval = max(1, round(_FLUTTER_BPM / episode.rate)) * 60 / _FLUTTER_BPM
        letter = {"vt": "V", "svt": "S", "paced": "/"}.get(episode.mechanism, "J")
        while True:
            yield t, letter
            if episode.mechanism == "af":
                t += interval * (0.55 + self._rng.gamma(4, 0.45 / 4))
            elif episode.mechanism in ("paced", "flutter"):
                t += interval
            else:
                t += interval * (1 + self._rng.normal(0, episode.variability / 400))

    def _sinus(self, episode: Episode, due: float) -> Iterator[tuple[float, str]]:
        """`due` is the sinus node's next turn. A PVC hides a turn; an atrial beat resets it."""
        t, before = due - 60 / episode.rate, "N"
        while True:
            for letter in episode.pattern:
                breath = math.sin(2 * math.pi * self._anatomy.breaths_hz * due)
                swing = episode.variability / 100 * (breath + self._rng.normal(0, 0.3))
                interval = 60 / episode.rate * (1 + swing)
                if letter in "NP-":
                    t, due = due, due + interval
                else:
                    in_run = before not in "NP-"
                    early = 0.4 * math.sqrt(interval) if letter == "R" else 0.62 * interval
                    t += 60 / episode.run_rate if in_run else early
                    if letter == "S":
                        due = t + 1.08 * interval
                    while letter != "S" and due < t + 0.75 * interval:
                        due += interval
                yield t, letter
                before = letter

    def _fire(self, t: float, letter: str) -> None:
        episode, anatomy = self._episode, self._anatomy
        wide = letter in _VENTRICULAR_FORMS or letter == "/"
        qrs = anatomy.wide_qrs_seconds if wide else episode.qrs / 1000 or anatomy.qrs_seconds
        qrs_on = t - PEAK_SHARE * qrs
        p_on = None
        if letter in "NSP":
            p_on = qrs_on - (episode.pr / 1000 or anatomy.pr_seconds * min(1, self._cycle + 0.4))
            self.p_waves.append(PWave(p_on, episode.size * (-0.7 if letter == "S" else 1)))
        if letter == "/":
            self.spikes.append(Spike(qrs_on - 0.004, episode.spike_mv, episode.spike_ms / 1000))
        if letter in "P-" or (letter == "/" and self._rng.random() >= episode.capture):
            return
        interval = min(t - self._last, 60 / episode.rate if not self.beats else 10)
        self._last = t
        self._cycle += (min(interval, 1.5) - self._cycle) / (4 if self.beats else 1)
        self._st_uv += (episode.st - self._st_uv) * -math.expm1(-interval / _ST_SETTLING_SECONDS)
        qt = episode.qt / 1000 or anatomy.qtc_seconds * self._cycle**0.4 + (qrs - 0.09) * 0.6
        qt = max(round(qt * 250) / 250, qrs + 0.08)
        if wide:
            form, label = _VENTRICULAR_FORMS.get(letter, "paced"), "/" if letter == "/" else "V"
        else:
            form, label = "bundle" if qrs >= 0.12 else "narrow", "S" if letter == "S" else "N"
        size = episode.size * (1 + 0.04 * math.sin(2 * math.pi * anatomy.breaths_hz * t + 1))
        self.beats.append(
            Beat(
                t, label, form, p_on, qrs_on, qrs_on + qrs, qrs_on + qt, self._st_uv, size, interval
            )
        )
