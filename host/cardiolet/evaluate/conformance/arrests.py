"""Lethal rhythms made of one real patient's own beats."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.random import Generator
from scipy.signal import resample_poly

from cardiolet.evaluate import databases
from cardiolet.evaluate.episodes import find_episodes
from cardiolet.formats.annotations import read_annotations
from cardiolet.inputs import open_recording
from cardiolet.recording import Signal

HZ = 360
OPENING_S = 25
"""Of the patient's own rhythm, before the arrest."""

_PEAK = 108  # Where the R wave lies in a beat,
_BEAT = 288  # which lasts 0.8 s.
_FEWEST_BEATS = 15
_WIDE_S = 0.13
_SHOCKABLE = ("vfib", "vtach")


@dataclass(frozen=True)
class Donor:
    """The first lead of a record, in millivolts."""

    name: str
    opening: Signal
    normal: Signal
    pvc: Signal | None
    """Only if it is wide: a narrow one, repeated, is a supraventricular tachycardia to any eye."""


@dataclass(frozen=True)
class Arrest:
    make: Callable[[Donor, Generator, int], Signal]
    """Gives so many samples."""
    alarms: tuple[str, ...]
    """Any of these is the right one."""
    needs_pvc: bool = False


def donor_records() -> list[str]:
    """All of svdb, and MIT-BIH DS1."""
    names = [f"mitdb/{name}" for name in databases.DS1]
    return names + [f"svdb/{name}" for name in databases.records(databases.find("svdb"))]


@cache
def donor(record: str) -> Donor | None:
    """None if it has too few normal beats."""
    database, name = record.split("/")
    path = databases.find(database) / name
    recording = open_recording(path)
    mv = _first_lead(
        recording.read(0, min(recording.length, int(900 * recording.fs))), recording.fs
    )
    marks = read_annotations(path.with_suffix(".atr"), recording.fs)

    def typical(symbol: str) -> Signal | None:
        peaks = [round(each.sample * HZ / recording.fs) for each in marks if each.symbol == symbol]
        cuts = [mv[at - _PEAK :][:_BEAT] for at in peaks if _PEAK <= at < len(mv) - _BEAT]
        return np.median(cuts[:60], axis=0) if len(cuts) >= _FEWEST_BEATS else None

    normal, pvc = typical("N"), typical("V")
    if normal is None:
        return None
    wide = _levelled(pvc, 60, 260) if pvc is not None and _qrs_s(pvc) >= _WIDE_S else None
    return Donor(record, mv[: OPENING_S * HZ], _levelled(normal, 15, 275), wide)


def _first_lead(mv: Signal, fs: float) -> Signal:
    lead = np.nan_to_num(mv[:, 0])
    return np.asarray(resample_poly(lead - np.median(lead), HZ, round(fs)))


def _qrs_s(beat: Signal) -> float:
    """From the first to the last slope of a quarter of the steepest, near the peak."""
    slopes = np.abs(beat[_PEAK - 32 : _PEAK + 44] - beat[_PEAK - 36 : _PEAK + 40])
    return float(np.ptp(np.flatnonzero(4 * slopes >= slopes.max()))) / HZ


def _levelled(beat: Signal, start: int, stop: int) -> Signal:
    """That part alone, from zero to zero."""
    part = beat[start:stop] - np.linspace(beat[start], beat[stop - 1], stop - start)
    return np.pad(part, (start, len(beat) - stop))


def _train(shape: Signal, bpm: float, rng: Generator, length: int) -> Signal:
    mv, step = np.zeros(length + 2 * _BEAT), 60 * HZ / bpm
    for start in np.arange(4, length, step):
        at = round(start + rng.uniform(-3, 3))
        mv[at : at + len(shape)] += rng.uniform(0.93, 1.07) * shape
    return mv[:length]


def _standstill(_: Donor, rng: Generator, length: int) -> Signal:
    """The patient is still ventilated."""
    return rng.uniform(0, 1) * np.sin(2 * np.pi * rng.uniform(0.15, 0.4) * np.arange(length) / HZ)


def _p_waves(patient: Donor, rng: Generator, length: int) -> Signal:
    """The patient's own, without the noise that its enlargement would bring out."""
    wave = _levelled(np.convolve(patient.normal, np.ones(7) / 7, "same"), 15, 84)
    return _train(wave * rng.uniform(0.12, 0.28) / np.ptp(wave), rng.uniform(55, 100), rng, length)


def _bradycardia(patient: Donor, rng: Generator, length: int) -> Signal:
    return _train(patient.normal, rng.uniform(20, 34), rng, length)


def _hyperkalaemia(patient: Donor, rng: Generator, length: int) -> Signal:
    """Slow, with peaked T waves of up to the height of the QRS complex."""
    from_peak_s = (np.arange(_BEAT) - _PEAK) / HZ - rng.uniform(0.27, 0.36)
    t_wave = np.exp(-0.5 * (from_peak_s / rng.uniform(0.022, 0.04)) ** 2)
    beat = patient.normal + rng.uniform(0.5, 1) * np.ptp(patient.normal) * t_wave
    return _train(beat, rng.uniform(24, 35), rng, length)


def _no_capture(_: Donor, rng: Generator, length: int) -> Signal:
    """Pacer pulses as a recorder's filter leaves them."""
    pulse = rng.choice((-1, 1)) * rng.uniform(0.7, 4) * np.hanning(rng.integers(5, 10))
    mv = np.zeros(length + len(pulse))
    for at in range(0, length, int(rng.integers(240, 360))):
        mv[at : at + len(pulse)] = pulse
    return mv[:length]


def _tachycardia(slowest: float, fastest: float) -> Callable[[Donor, Generator, int], Signal]:
    def make(patient: Donor, rng: Generator, length: int) -> Signal:
        assert patient.pvc is not None
        return _train(patient.pvc, rng.uniform(slowest, fastest), rng, length)

    return make


def _fibrillation(_: Donor, rng: Generator, length: int) -> Signal:
    """Another patient's, from cudb."""
    episodes = _fibrillations()
    return np.resize(episodes[rng.integers(len(episodes))], length)


@cache
def _fibrillations() -> list[Signal]:
    """The first 30 s of each episode that lasts so long."""
    folder, found = databases.find("cudb"), []
    for name in databases.records(folder):
        recording = open_recording(folder / name)
        count = round(30 * recording.fs)
        marks = read_annotations(folder / f"{name}.atr", recording.fs)
        for first, last in find_episodes(marks, "VF"):
            if min(last, recording.length) - first >= count:
                found.append(_first_lead(recording.read(first, first + count), recording.fs))
    return found


ARRESTS = {
    "asystole": Arrest(_standstill, ("asystole",)),
    "P waves alone": Arrest(_p_waves, ("asystole",)),
    "pacer pulses alone": Arrest(_no_capture, ("asystole",)),
    "bradycardia": Arrest(_bradycardia, ("extreme_brady", "asystole")),
    "peaked T waves": Arrest(_hyperkalaemia, ("extreme_brady", "asystole")),
    "slow VT": Arrest(_tachycardia(110, 135), _SHOCKABLE, needs_pvc=True),
    "fast VT": Arrest(_tachycardia(150, 200), _SHOCKABLE, needs_pvc=True),
    "VF": Arrest(_fibrillation, _SHOCKABLE),
}
