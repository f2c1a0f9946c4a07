"""Time columns as loggers and Bluetooth straps make them, each with the truth behind it."""

from dataclasses import dataclass

import numpy as np

RATES = (100, 125, 128, 130, 200, 250, 256, 360, 500, 512, 15625 / 16, 1000, 1024, 2000)


@dataclass
class Log:
    how: str
    fs: float
    samples: np.ndarray
    """The sample number of each row."""
    seconds: np.ndarray
    """What its clock says."""
    slack_seconds: float
    """How far from its true time the stamps let a reader put a sample."""


def make_log(seed):
    random = np.random.default_rng(seed)
    fs = random.choice(RATES) * (1 + random.choice([0, 1]) * random.uniform(-2e-4, 2e-4))
    count = int(fs * random.choice([12, 20, 40, 40, 90, 300 if fs < 400 else 30]))
    kind = random.choice(list(KINDS))
    how, seconds, size, slack = KINDS[kind](random, np.arange(count), fs)
    kept = np.ones(count, bool)
    if random.random() < 0.5:
        # A loss shows only if it is longer than the stamps are vague.
        shortest = int(np.ceil(max(4 * slack, 0.004) * fs / size))
        for _ in range(random.integers(1, 5)):
            length = size * (shortest + random.choice([0, 0, 1, 3, 20]))
            first = size * random.integers(1, max(2, count // size))
            if 2 * fs < first < count - length - 3 * fs and kept.mean() - length / count > 0.7:
                kept[first : first + length] = False
    samples = np.flatnonzero(kept)
    return Log(f"{kind}: {how}", fs, samples, seconds[samples], slack)


def _floored(seconds, quantum):
    return np.floor(seconds / quantum + 1e-9) * quantum


def _rounded(random, samples, fs):
    quantum = random.choice([1e-6, 1e-4, 1e-3, 1e-3, 1e-2, 0.015625, 0.1])
    seconds = _floored(samples / fs + random.uniform(0, 1), quantum)
    return f"to {quantum} s", seconds, 1, quantum if quantum < 0.3 / fs else max(quantum, 2 / fs)


def _whole_seconds(random, samples, fs):
    return "", _floored(samples / fs + random.uniform(0, 1), 1), 1, 1.0


def _jittered(random, samples, fs):
    late, quantum = random.choice([0.05, 0.3, 0.9, 3]) / fs, random.choice([1e-6, 1e-3])
    seconds = np.maximum.accumulate(samples / fs + random.uniform(0, late, len(samples)))
    return f"by {late:.5f} s, to {quantum} s", _floored(seconds, quantum), 1, late + quantum


def _arrivals(random, samples, fs):
    """When each packet arrives: late by chance, at a connection interval, and in order."""
    size = random.choice([size for size in (4, 10, 16, 20, 32, 73, 120, 250) if size < fs])
    late, interval = random.choice([0, 0.002, 0.01, 0.03]), random.choice([1e-6, 0.0075, 0.03])
    due = (np.arange(len(samples) // size + 1) + 1) * size / fs
    arrival = due + late * random.exponential(1, len(due))
    stalls = random.random(len(due)) < random.choice([0, 0.05]) * size / fs
    stalls[due > due[-1] - 3] = False
    arrival = np.maximum.accumulate(_floored(arrival + stalls * random.uniform(0, 1.5), interval))
    slack = 4 * late + interval + 0.005 + 1.5 * stalls.any()
    return f"{size} a packet, {late} s late, every {interval} s", arrival, size, slack


def _shared(random, samples, fs):
    how, arrival, size, slack = _arrivals(random, samples, fs)
    return how, _floored(arrival[samples // size], 1e-3), size, slack


def _bursts(random, samples, fs):
    how, arrival, size, slack = _arrivals(random, samples, fs)
    writing = random.choice([0.003, 0.03, 0.15]) / fs * random.uniform(0.5, 1.5, len(samples))
    written = np.cumsum(writing)
    seconds = written + np.maximum.accumulate(arrival[samples // size] - written)
    quantum = random.choice([1e-6, 1e-3])
    return f"{how}, to {quantum} s", _floored(seconds, quantum), size, slack


def _dated_back(random, samples, fs):
    how, arrival, size, slack = _arrivals(random, samples, fs)
    seconds = arrival[samples // size] - (size - 1 - samples % size) / round(fs)
    return how, _floored(seconds, random.choice([1e-6, 1e-3])), size, slack


KINDS = {
    "rounded": _rounded,
    "whole seconds": _whole_seconds,
    "jittered": _jittered,
    "one stamp a packet": _shared,
    "bursts": _bursts,
    "dated back": _dated_back,
}

_MV_PER_SECOND = 0.5


def as_text(log, random):
    """The signal is a ramp, so that each value tells when it was sampled."""
    heading, spell = [
        ("time (s)", lambda t: f"{t:.6f}"),
        ("timestamp", lambda t: f"{1.7e12 + 1000 * t:.3f}"),
        ("micros", lambda t: str((round(1e6 * t) + 2**32 - 5_000_000) % 2**32)),
        ("time", _time_of_day),
    ][random.choice(4, p=[0.35, 0.35, 0.2, 0.1])]
    values = (_MV_PER_SECOND * log.samples / log.fs).tolist()
    rows = [f"{spell(t)},{mv:.6f}\n" for t, mv in zip(log.seconds.tolist(), values, strict=True)]
    return f"{heading},ECG (mV)\n" + "".join(rows)


def _time_of_day(seconds):
    minutes, micros = divmod(round(1e6 * (seconds + 86390)), 60_000_000)
    return f"{minutes // 60 % 24:02}:{minutes % 60:02}:{micros / 1e6:09.6f}"


def misplacement(log, recording):
    """What is wrong with a reading of `as_text(log)`, if anything."""
    true_seconds = recording.read(0, recording.length)[:, 0] / _MV_PER_SECOND
    errors = np.abs(true_seconds - np.arange(recording.length) / recording.fs)
    gaps = np.sum(np.diff(np.isnan(errors).astype(int)) > 0)
    lost = np.sum(np.diff(log.samples) > 1)
    worst = np.nanpercentile(errors, 90)
    if worst > 0.05:
        return f"misplaced: by {worst:.3f} s, at {recording.fs:.2f} Hz for {log.fs:.2f}"
    if gaps != lost:
        return f"{'extra' if gaps > lost else 'unnoticed'} gap: {gaps} for {lost}"
    return None
