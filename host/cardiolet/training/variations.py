"""Make more of a real record: other leads, widths and recorders, noise and disturbances."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.signal import butter, resample_poly, sosfilt

from cardiolet.evaluate import databases
from cardiolet.inputs import open_recording
from cardiolet.recording import Recording, Signal
from cardiolet.timeline import SAMPLE_HZ
from cardiolet.training.labelled_signal import (
    NORMAL,
    VENTRICULAR,
    Ecg,
    levelled,
    main_peaks,
    qrs_height_mv,
)

_DIRECTIONS = 6
_FEWEST_PVCS = 3
_BACKGROUND = {"ma": 0.05, "bw": 0.15, "em": 0.03}  # The most of each noise, in QRS heights.


def another_lead(random: np.random.Generator, ecg: Ecg, hide_pvcs: bool = False) -> Ecg:
    """Mix two leads into one in which the usual beat is not too small.

    `hide_pvcs` takes, of a few such leads, the one in which PVCs look most like that beat.
    """
    angles = random.uniform(0, np.pi, _DIRECTIONS)
    directions = np.array([np.cos(angles), np.sin(angles)])

    def slopes(kind: int) -> Signal:
        return (np.diff(np.median(ecg.beats(kind, -0.1, 0.1), axis=0), axis=0) @ directions).T

    usual = slopes(int(np.bincount(ecg.classes).argmax()))
    merit = random.random(_DIRECTIONS)
    if hide_pvcs and ecg.count(VENTRICULAR) >= _FEWEST_PVCS:
        pairs = zip(usual, slopes(VENTRICULAR), strict=True)
        merit = [np.correlate(a, b, "same").max() / (a @ a + b @ b) for a, b in pairs]
    sizes = np.abs(usual).sum(axis=1)
    best = np.argmax(np.where(sizes > 0.45 * sizes.max(), merit, -np.inf))
    return replace(ecg, mv=ecg.mv @ directions[:, best])


def blend_pvcs(random: np.random.Generator, ecg: Ecg) -> Ecg:
    """Move each PVC part of the way to the normal shape. Its timing and P waves stay real."""
    if min(ecg.count(VENTRICULAR), ecg.count(NORMAL)) < _FEWEST_PVCS:
        return ecg
    start_s, stop_s = -0.11, 0.4
    ecg = Ecg(ecg.mv.copy(), main_peaks(ecg.mv, ecg.times, SAMPLE_HZ), ecg.classes)
    normal = levelled(np.median(ecg.beats(NORMAL, start_s, stop_s), axis=0))
    ramps = np.interp(np.linspace(0, 1, len(normal)), [0, 0.06, 0.76, 1], [0, 1, 1, 0])
    share = random.uniform(0.3, 0.65) * ramps
    for time in ecg.times[(ecg.classes == VENTRICULAR) & (ecg.times > -start_s)]:
        piece = ecg.mv[round((time + start_s) * SAMPLE_HZ) :][: len(normal)]
        if len(piece) == len(normal):
            piece += share * (normal - levelled(piece))
    return ecg


def stretch(random: np.random.Generator, ecg: Ecg) -> Ecg:
    """Change the width of the complexes, and apart from that the heart rate."""
    width, rest = np.exp(random.uniform((-0.22, -0.2), (0.22, 0.25)))
    earlier, later = ecg.times[:-1], ecg.times[1:]
    reach = np.minimum(0.09, (later - earlier) / 3)
    knots = np.column_stack([earlier, earlier + reach, later - reach]).ravel()
    knots = np.concatenate([[0], knots, [later[-1], len(ecg.mv) / SAMPLE_HZ]])
    factors = np.concatenate([[1], np.tile([width, rest, width], len(later)), [1]])
    moved = np.concatenate([[0], np.cumsum(np.diff(knots) * factors)])
    source = np.interp(np.arange(0, moved[-1], 1 / SAMPLE_HZ), moved, knots) * SAMPLE_HZ
    mv = np.interp(source, np.arange(len(ecg.mv)), ecg.mv)
    return Ecg(mv, np.interp(ecg.times, knots, moved), ecg.classes)


def another_recorder(random: np.random.Generator, ecg: Ecg) -> Recording:
    """With its own background noise, filters, gain, sampling rate and resolution."""
    mv = ecg.mv / ecg.height_mv()
    if random.random() < 0.5:
        for name, most in _BACKGROUND.items():
            mv += noise_excerpt(random, name, len(mv)) * most * random.random() ** 2
    if random.random() < 0.3:
        mv = sosfilt(butter(1, random.uniform(0.3, 1.2), "high", fs=SAMPLE_HZ, output="sos"), mv)
    if random.random() < 0.3:
        mv = sosfilt(butter(2, random.uniform(22, 45), fs=SAMPLE_HZ, output="sos"), mv)
    fs = int(random.choice([128, 128, 200, 250, 360]))
    mv = resample_poly(mv, fs, SAMPLE_HZ) * np.exp(random.uniform(np.log(0.3), np.log(3.5)))
    step_mv = random.choice([0.002, 0.005, 0.01, 0.02])
    return Recording.from_array(np.round(mv / step_mv) * step_mv, fs)


def noise_excerpt(random: np.random.Generator, name: str, length: int) -> Signal:
    noise = noise_record(name, 1)
    return np.take(noise, random.integers(len(noise)) + np.arange(length), mode="wrap")


@lru_cache
def noise_record(name: str, channel: int) -> Signal:
    """With a power of 1 once the mean of each second is taken out."""
    source = open_recording(databases.find("nstdb") / name, leads=str(channel))
    noise = source.read(0, source.length // 360 * 360)[:, 0]
    if channel == 0:  # nstdb holds minutes 5 and 6, 9 and 10, and so on.
        minute = np.arange(len(noise)) // (60 * 360)
        noise = noise[(minute < 5) | ((minute - 5) % 4 >= 2)]
    return (noise - noise.mean()) / noise.reshape(-1, 360).std(axis=1).mean()


def noise_bursts(
    random: np.random.Generator, length: int, fs: float, qrs_height_mv: float
) -> Signal:
    """Bursts of recorded noise, at -6 to 14 dB as the noise stress test defines it."""
    total = np.zeros(length)
    start = round(20 * fs)
    while start < length:
        count = min(round(random.uniform(20, 120) * fs), length - start)
        names = [("em",), ("em",), ("em",), ("ma",), ("em", "ma", "bw")][random.integers(5)]
        rms_mv = qrs_height_mv / np.sqrt(8 * len(names)) * 10 ** (-random.uniform(-6, 14) / 20)
        for name in names:
            noise = noise_record(name, int(random.random() < 0.4))[:: random.choice([-1, 1])]
            at = np.arange(count) * 360 / fs * random.uniform(0.7, 1.3)
            at += random.uniform(0, len(noise) - at[-1] - 1)
            burst = np.interp(at, np.arange(len(noise)), noise) * random.choice([-rms_mv, rms_mv])
            total[start : start + count] += burst - np.linspace(burst[0], burst[-1], count)
        start += count + round(random.uniform(5, 25) * fs)
    return total


def disturb(
    random: np.random.Generator, ecg: Signal, times: Signal, fs: float
) -> tuple[Signal, NDArray[np.bool_]]:
    """Add steps of gain, large jolts, and spells in which only the P waves go on."""
    ecg = ecg.copy()
    kept = np.ones(len(times), bool)
    gain = np.ones(len(ecg))
    height_mv = qrs_height_mv(ecg, times, fs)
    for start in np.arange(20, len(ecg) / fs - 30, 25):
        at = round(start * fs)
        choice = random.integers(4)
        if choice == 0:
            for beat in np.flatnonzero((times > start) & (times < start + random.uniform(4, 16))):
                first = round((times[beat] - 0.075) * fs)
                last = round(max(times[beat + 1] - 0.26, times[beat] + 0.2) * fs)
                ecg[first:last] = np.linspace(ecg[first], ecg[last], last - first)
                ecg[first:last] += random.normal(0, 0.008, last - first)
                kept[beat] = False
        elif choice == 1:
            seconds = np.arange(round(4 * fs)) / fs
            rise, fall = random.uniform(0.002, 0.05), random.uniform(0.05, 0.6)
            jolt = (1 - np.exp(-seconds / rise)) * np.exp(-seconds / fall)
            ecg[at : at + len(jolt)] += jolt * height_mv * random.normal(0, 4)
        else:
            gain[at:] = np.exp(random.uniform(np.log(0.4), np.log(4))) / height_mv
    return ecg * gain, kept
