"""Turns what the heart did into voltages and a pulse wave."""

from bisect import bisect_left
from collections.abc import Sequence
from operator import attrgetter
from typing import TypeVar

import numpy as np

from cardiolet.recording import Signal
from cardiolet.sim.patient.anatomy import P_SECONDS, Anatomy, bump
from cardiolet.sim.patient.heart import Beat, Heart, PWave, Spike
from cardiolet.sim.patient.noise import smooth_noise
from cardiolet.sim.patient.scenario import Episode

_Timed = TypeVar("_Timed", Beat, PWave, Spike)
_TRANSIT_SECONDS = 0.22  # From the QRS complex to the finger.
_FADE_SECONDS = 0.15
_SPIKE_SHARES = np.array([1.0, -0.6, 0.5])


class Renderer:
    """Any range of samples has the same values however it is cut into pieces."""

    def __init__(
        self, heart: Heart, anatomy: Anatomy, episodes: Sequence[Episode], seed: int, fs: float
    ) -> None:
        self._heart, self._anatomy, self._episodes = heart, anatomy, episodes
        self._seed, self._fs = seed, fs

    def ecg(self, start: int, stop: int) -> Signal:
        """Millivolts shaped (samples, 3); NaN where a lead is off."""
        t = np.arange(start, stop) / self._fs
        mv = np.zeros((len(t), 3))
        if not len(t):
            return mv
        for wave in _near(self._heart.p_waves, t):
            span = _span(t, wave.t, wave.t + P_SECONDS)
            mv[span] += wave.size * self._anatomy.p_wave(t[span] - wave.t)
        for beat in _near(self._heart.beats, t):
            span = _span(t, beat.qrs_on, beat.t_off)
            mv[span] += self._complex(beat, t[span] - beat.qrs_on)
        for spike in _near(self._heart.spikes, t):
            # A sample takes the part of the pulse that falls in its period: the area is kept.
            half = 0.5 / self._fs
            span = _span(t, spike.t - half, spike.t + spike.seconds + half)
            begun = np.clip(t[span, np.newaxis] - spike.t + [-half, half], 0, spike.seconds)
            mv[span] += np.diff(begun) * self._fs * spike.mv * _SPIKE_SHARES
        for episode in self._episodes:
            span = _span(t, episode.start, episode.stop)
            if span.stop > span.start:
                mv[span] += self._undulation(episode, t[span]) + self._noise(episode, t[span])
                mv[span, [int(lead) for lead in episode.off]] = np.nan
        return mv

    def pulse(self, start: int, stop: int) -> Signal:
        """A finger plethysmogram: a beat that comes early has had little time to fill."""
        t = np.arange(start, stop) / self._fs
        if not len(t):
            return t
        wave = 0.004 * self._random(t, 30, 0)[:, 0] + 0.02 * self._random(t, 0.4, 1)[:, 0]
        for beat in _near(self._heart.beats, t):
            stroke = min(1.0, max(0.1, (beat.interval - 0.15) / 0.6))
            stroke *= 0.5 if beat.label == "V" else 1
            span = _span(t, beat.t + _TRANSIT_SECONDS, beat.t + 1)
            since = t[span] - beat.t - _TRANSIT_SECONDS
            wave[span] += stroke * (
                bump(since, 0, 0.12, 0.4) + 0.35 * bump(since, 0.15, 0.36, 0.75)
            )
        return wave

    def _complex(self, beat: Beat, since: Signal) -> Signal:
        qrs_ms, qt_ms = (round(1000 * (end - beat.qrs_on)) for end in (beat.qrs_off, beat.t_off))
        grid, leads, plateau = self._anatomy.complex(beat.form, qrs_ms, qt_ms)
        mv = beat.size * np.column_stack([np.interp(since, grid, lead) for lead in leads.T])
        return mv + beat.st_uv / 1000 * np.interp(since, grid, plateau)[:, np.newaxis]

    def _undulation(self, episode: Episode, t: Signal) -> Signal | float:
        """Activity that never rests: fibrillation and flutter."""
        turn = 2 * np.pi * t[:, np.newaxis]
        if episode.mechanism == "af":
            phase = 6.3 * turn + 1.5 * self._random(t, 2, 2)[:, :1]
            mv = (np.sin(phase) + 0.3 * np.sin(2 * phase)) * [0.035, 0.05, 0.02]
        elif episode.mechanism == "flutter":
            mv = sum(np.sin(5 * n * turn) / n**1.5 for n in (1, 2, 3)) * np.array([0.1, 0.06, 0.03])
        elif episode.mechanism == "vflutter":
            phase = episode.rate / 60 * turn + [0, 2, 0.7]
            mv = (np.sin(phase) + 0.12 * np.sin(2 * phase)) * [1.0, 0.8, 0.6]
        elif episode.mechanism == "vf":
            phase = episode.rate / 60 * turn + 1.1 * self._random(t, 2.2, 3)
            swell = np.exp(0.35 * self._random(t, 1.3, 4))
            mv = swell * (np.sin(phase) + 0.15 * np.sin(2 * phase)) + 0.2 * self._random(t, 16, 5)
            mv *= [0.42, 0.36, 0.26]
        else:
            return 0.0
        fade = np.minimum(1, (t - episode.start) / _FADE_SECONDS)
        return episode.size * mv * fade[:, np.newaxis]

    def _noise(self, episode: Episode, t: Signal) -> Signal:
        turn = 2 * np.pi * t[:, np.newaxis]
        uv = episode.wander * np.sin(self._anatomy.breaths_hz * turn + [0, 1, 2])
        if episode.muscle:
            uv += episode.muscle * (self._random(t, 240, 6) - 0.3 * self._random(t, 60, 7)) / 1.044
        if episode.hum:
            uv += episode.hum * np.sin(episode.hum_hz * turn + [0, 0.5, 1])
        if episode.motion:
            jolts = self._random(t, 14, 8) * self._random(t, 1.5, 9)
            slow = 0.7 * self._random(t, 1.2, 10) + 0.6 * self._random(t, 5, 11)
            uv += episode.motion * (slow + 0.39 * jolts)
        return uv / 1000 * [str(lead) in episode.noisy for lead in range(3)]

    def _random(self, t: Signal, knots_hz: float, stream: int) -> Signal:
        return smooth_noise(t, knots_hz, self._seed, stream)


def _near(items: list[_Timed], t: Signal) -> list[_Timed]:
    """Those that may reach into the times `t`."""
    first, last = (
        bisect_left(items, edge, key=attrgetter("t")) for edge in (t[0] - 1.5, t[-1] + 1)
    )
    return items[first:last]


def _span(t: Signal, start: float, stop: float) -> slice:
    return slice(*t.searchsorted((start, stop)))
