"""A steady simulated heart in Gaussian noise with the paper's spectra."""

from dataclasses import dataclass

import numpy as np

from cardiolet.recording import Signal
from cardiolet.sim.patient import simulate

FS = 500
CLEAN_SECONDS = 15
"""The detectors learn from these before the noise begins."""


@dataclass(frozen=True)
class Trial:
    snr_db: float
    """The heart signal's mean power over the noise's."""
    muscle_share: float = 0.5
    """Of the noise power; the rest is motion artifact."""
    rate_bpm: int = 180
    teacher: int = 0
    """The seed of the heart that is learned. That of the heart in the noise is 0."""

    @property
    def name(self) -> str:
        name = f"{self.snr_db:g} dB"
        if self.teacher:
            name += f", heart {self.teacher}"
        if self.muscle_share not in (0.5, 1):
            name += f", {self.muscle_share:.0%} muscle"
        return name


@dataclass(frozen=True)
class Bench:
    ecg_mv: Signal
    beats: Signal
    """The times of the beats that count."""


def make(trial: Trial, beats: int) -> Bench:
    seconds = CLEAN_SECONDS + 2 + round(beats * 60 / trial.rate_bpm)
    scenario = f"sinus:{seconds},rate={trial.rate_bpm},variability=1,muscle=0,wander=0,fs={FS}"
    patient, teacher = simulate(scenario), simulate(f"{scenario},seed={trial.teacher}")
    heart = patient.recording.read(0, seconds * FS)[:, 0]
    lesson = teacher.recording.read(0, CLEAN_SECONDS * FS)[:, 0]
    noise = _noise(len(heart), trial.muscle_share) * heart.std() * 10 ** (-trial.snr_db / 20)
    ecg_mv = heart + noise
    ecg_mv[: len(lesson)] = lesson * np.ptp(heart) / np.ptp(lesson)
    times = np.array([beat.t for beat in patient.truth.beats])
    return Bench(ecg_mv, times[(times > CLEAN_SECONDS + 1) & (times < seconds - 1)])


def _noise(length: int, muscle_share: float) -> Signal:
    """Unit power. Muscle noise peaks near 70 Hz; artifact falls off from 1 Hz."""
    random = np.random.default_rng(1)
    hz = np.fft.rfftfreq(length, 1 / FS)
    muscle = hz**2 / (1 + (hz / 55) ** 2) / (1 + (hz / 100) ** 4) / (1 + (hz / 100) ** 8)
    artifact = (hz < 150) / (1 + hz**2)
    total = np.zeros(length)
    for density, share in ((muscle, muscle_share), (artifact, 1 - muscle_share)):
        shaped = np.fft.irfft(np.fft.rfft(random.normal(size=length)) * np.sqrt(density), length)
        total += shaped / shaped.std() * np.sqrt(share)
    return total
