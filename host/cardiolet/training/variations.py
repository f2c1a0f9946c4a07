"""Make more of a real record: noise, disturbances and other rhythms."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from cardiolet.evaluate import databases
from cardiolet.inputs import open_recording
from cardiolet.recording import Signal
from cardiolet.training.labelled_signal import (
    NORMAL,
    SUPRAVENTRICULAR,
    VENTRICULAR,
    Classes,
    qrs_height_mv,
)

_RESPACED_SECONDS = 600
RESPACED_AF_SECONDS = 330


@lru_cache
def _noise_record(name: str, channel: int) -> Signal:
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
            noise = _noise_record(name, int(random.random() < 0.4))[:: random.choice([-1, 1])]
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


def respace(
    random: np.random.Generator, ecg: Signal, times: Signal, classes: Classes, fs: float
) -> tuple[Signal, Signal, Classes]:
    """The patient's own beats, set to atrial fibrillation and then to sinus with atrial ectopy."""
    out = np.zeros(round(_RESPACED_SECONDS * fs))
    seconds = np.arange(len(out)) / fs
    change = RESPACED_AF_SECONDS
    height_mv = qrs_height_mv(ecg, times, fs)
    phase = np.cumsum(random.uniform(4, 8) + random.normal(0, 15, len(out))) * 2 * np.pi / fs
    out += np.sin(phase) * (seconds < change) * height_mv * random.uniform(0.005, 0.05)
    out += random.normal(0, height_mv * 0.008, len(out))
    gaps = np.diff(times)
    usable = [i for i in range(2, len(times) - 2) if classes[i] in (NORMAL, VENTRICULAR)]
    fibrillation, scatter = random.uniform(0.42, 1.05), random.uniform(0.12, 0.3)
    sinus, coupling = random.uniform(0.65, 1.7), random.uniform(0.45, 0.85)
    p_gain, chance = random.uniform(-1, 1), random.uniform(0.05, 0.6)
    longest_run = random.choice([1, 1, 3, 12])
    placed, kinds, time, run = [], [], 1.0, 0
    for source in usable * 2:
        kind, before = classes[source], np.clip(gaps[source - 1] - 0.36, 0.1, 0.27)
        if time < change:
            interval, before = max(fibrillation * random.lognormal(0, scatter), 0.3), 0.08
        elif run or kind == VENTRICULAR:
            interval, run = max(sinus * coupling, 0.36) * random.normal(1, 0.04), max(run - 1, 0)
            kind = SUPRAVENTRICULAR if kind == NORMAL else kind
        else:
            interval = sinus * random.normal(1.1 if kinds and kinds[-1] else 1, 0.03)
            run = random.integers(longest_run) + 1 if random.random() < chance else 0
        time += interval
        if time > _RESPACED_SECONDS - 1:
            break
        lead, tail = round(before * fs), round(np.clip(gaps[source] - 0.22, 0.2, 0.46) * fs)
        piece = ecg[round(times[source] * fs) - lead :][: lead + tail]
        piece = piece - np.linspace(piece[:3].mean(), piece[-3:].mean(), len(piece))
        if kind == SUPRAVENTRICULAR:
            p_end = lead - round(0.08 * fs)
            piece[:p_end] += (p_gain - 1) * (piece[:p_end] - np.linspace(0, piece[p_end], p_end))
        out[round(time * fs) - lead :][: len(piece)] += piece
        placed.append(time)
        kinds.append(kind)
    return out[: round((placed[-1] + 1) * fs)], np.array(placed), np.array(kinds)
